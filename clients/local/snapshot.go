package local

import (
	"bytes"
	"context"
	"database/sql"
	"errors"
	"iter"

	"github.com/spoqchain/spoq/entries"
)

// A snapshot is a connection in a reading transaction.
type snapshot struct {
	conn *sql.Conn
	from tables
}

// tables are the names of a ledger's tables, which change when it is retired.
type tables struct{ state, payloads string }

var liveTables, finalTables = tables{"state", "payloads"}, tables{"final_state", "final_payloads"}

type preparer interface {
	PrepareContext(ctx context.Context, query string) (*sql.Stmt, error)
}

func read(ctx context.Context, db preparer, from tables, addresses []entries.Address) ([][]byte, error) {
	query, err := db.PrepareContext(ctx, `SELECT value FROM `+from.state+` WHERE address = ?`)
	if err != nil {
		return nil, err
	}
	defer query.Close()
	values := make([][]byte, len(addresses))
	for i, address := range addresses {
		if err := query.QueryRow(address[:]).Scan(&values[i]); err != nil && !errors.Is(err, sql.ErrNoRows) {
			return nil, err
		}
	}
	return values, nil
}

func (s snapshot) Read(ctx context.Context, addresses ...entries.Address) ([][]byte, error) {
	return read(ctx, s.conn, s.from, addresses)
}

func (s snapshot) Records(ctx context.Context, prefix []byte) iter.Seq2[entries.Record, error] {
	first := append([]byte{}, prefix...)
	last := append(bytes.Clone(first), bytes.Repeat([]byte{0xff}, len(entries.Address{}))...)
	return each(func(rows *sql.Rows) (r entries.Record, err error) {
		var address []byte
		if err = rows.Scan(&address, &r.Value); err == nil && len(address) != len(r.Address) {
			err = errors.New("the ledger's file holds an address of the wrong length")
		}
		copy(r.Address[:], address)
		return r, err
	}, func() (*sql.Rows, error) {
		return s.conn.QueryContext(ctx, `SELECT address, value FROM `+s.from.state+` WHERE address BETWEEN ? AND ? ORDER BY address`, first, last)
	})
}

func (s snapshot) Payloads(ctx context.Context) iter.Seq2[[]byte, error] {
	return each(func(rows *sql.Rows) (payload []byte, err error) {
		err = rows.Scan(&payload)
		return payload, err
	}, func() (*sql.Rows, error) {
		return s.conn.QueryContext(ctx, `SELECT payload FROM `+s.from.payloads+` ORDER BY number`)
	})
}

func each[T any](scan func(*sql.Rows) (T, error), query func() (*sql.Rows, error)) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		var none T
		rows, err := query()
		if err != nil {
			yield(none, err)
			return
		}
		defer rows.Close()
		for rows.Next() {
			if value, err := scan(rows); !yield(value, err) || err != nil {
				return
			}
		}
		if err := rows.Err(); err != nil {
			yield(none, err)
		}
	}
}

func (s snapshot) Close() error {
	_, err := s.conn.ExecContext(context.Background(), `ROLLBACK`)
	return errors.Join(err, s.conn.Close())
}
