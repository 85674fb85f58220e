package local

import (
	"context"
	"database/sql"
	"errors"
	"fmt"

	"github.com/spoqchain/spoq/clients"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/system/sqlite"
)

// ErrRetired is what a ledger answers to every payload and snapshot after
// [Ledger.Retire].
var ErrRetired = errors.New("this ledger is closed, as its network has moved to nodes: run `spoq init --update --ledger URL --require-proof`")

// Views of a missing table take the tables' places. So every query fails, even
// in an earlier release that has the file open, and SQLite's error quotes why.
var retirement = fmt.Sprintf(`
	ALTER TABLE state RENAME TO final_state;
	ALTER TABLE payloads RENAME TO final_payloads;
	CREATE TABLE successors (network BLOB PRIMARY KEY, successor BLOB NOT NULL);
	CREATE VIEW state AS SELECT * FROM %[1]q;
	CREATE VIEW payloads AS SELECT * FROM %[1]q;
`, "this ledger is closed, as its network has moved to nodes: upgrade spoq, and run spoq init --update --ledger URL")

// Retire closes the ledger for good, to writes and to reads, for every network
// on it and every process that uses it. It notes a hash that names what succeeds
// it for one network, provided that [Ledger.Successor] still gives inPlaceOf.
func (l *Ledger) Retire(ctx context.Context, network entries.NetworkID, successor, inPlaceOf entries.Hash) error {
	return sqlite.Update(ctx, l.db, func(tx *sql.Tx) error {
		noted, err := successorOf(ctx, tx, network)
		if err != nil {
			return err
		} else if noted != inPlaceOf && noted != successor {
			return errors.New("the ledger has just been closed for another successor")
		}
		closed, err := retired(ctx, tx)
		if err == nil && !closed {
			_, err = tx.ExecContext(ctx, retirement)
		}
		if err == nil {
			_, err = tx.ExecContext(ctx, `INSERT OR REPLACE INTO successors VALUES (?, ?)`, network[:], successor[:])
		}
		return err
	})
}

// Successor returns what [Ledger.Retire] noted for a network, or the zero hash.
func (l *Ledger) Successor(ctx context.Context, network entries.NetworkID) (entries.Hash, error) {
	return successorOf(ctx, l.db, network)
}

func successorOf(ctx context.Context, db rowQuerier, network entries.NetworkID) (entries.Hash, error) {
	var successor entries.Hash
	if closed, err := retired(ctx, db); !closed {
		return successor, err
	}
	var noted []byte
	err := db.QueryRowContext(ctx, `SELECT successor FROM successors WHERE network = ?`, network[:]).Scan(&noted)
	if errors.Is(err, sql.ErrNoRows) {
		err = nil
	}
	copy(successor[:], noted)
	return successor, err
}

// Archive returns the final state of a retired ledger. That is for moving it, and
// never for a verdict: it lacks every later recall.
func (l *Ledger) Archive(ctx context.Context) (clients.Snapshot, error) {
	return l.snapshot(ctx, finalTables)
}

type rowQuerier interface {
	QueryRowContext(ctx context.Context, query string, args ...any) *sql.Row
}

func retired(ctx context.Context, db rowQuerier) (closed bool, err error) {
	err = db.QueryRowContext(ctx, `SELECT EXISTS (SELECT 1 FROM sqlite_schema WHERE name = 'successors')`).Scan(&closed)
	return closed, err
}

// explain returns [ErrRetired] in place of a failure that retirement caused.
func explain(ctx context.Context, db rowQuerier, failure error) error {
	if closed, _ := retired(ctx, db); closed {
		return ErrRetired
	}
	return failure
}
