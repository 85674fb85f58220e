// Package local is the embedded ledger and store: SQLite files in a folder that
// several wallets and processes on one machine may share.
//
// It runs the same rules as a Sawtooth node, but there is no consensus: whoever
// can write to the folder can rewrite the ledger.
package local

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"golang.org/x/sync/semaphore"

	"github.com/spoqchain/spoq/clients"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/system/sqlite"
	"github.com/spoqchain/spoq/tp"
)

var ledgerFormat = sqlite.Format{Name: "ledger", ID: 0x7370714c, Mode: 0o666, Migrations: []string{`
	CREATE TABLE state (address BLOB PRIMARY KEY, value BLOB NOT NULL);
	CREATE TABLE payloads (number INTEGER PRIMARY KEY, payload BLOB NOT NULL);
`}}

// Ledger is the embedded [clients.Ledger]. It is safe for concurrent use.
type Ledger struct {
	db        *sql.DB
	processor tp.Processor
	// turn queues this process's writers, which would else poll SQLite's lock.
	turn *semaphore.Weighted
}

// CreateLedger opens the ledger in a folder, and makes both if need be.
func CreateLedger(dir string) (*Ledger, error) { return openLedger(dir, true) }

// OpenLedger opens the ledger in a folder that has one.
func OpenLedger(dir string) (*Ledger, error) { return openLedger(dir, false) }

func openLedger(dir string, create bool) (*Ledger, error) {
	db, err := open(ledgerFormat, dir, create)
	if err != nil {
		return nil, err
	}
	return &Ledger{db: db, turn: semaphore.NewWeighted(1)}, nil
}

func open(format sqlite.Format, dir string, create bool) (*sql.DB, error) {
	if create {
		if err := os.MkdirAll(dir, 0o777); err != nil {
			return nil, err
		}
	}
	db, err := format.Open(filepath.Join(dir, format.Name+".db"), create)
	if errors.Is(err, os.ErrNotExist) {
		return nil, fmt.Errorf("the folder %s holds no %s: %w", dir, format.Name, os.ErrNotExist)
	}
	return db, err
}

// Submit applies a payload. Like a Sawtooth validator, it shows the rules only
// the addresses that the payload declares, and takes no write to any other.
func (l *Ledger) Submit(ctx context.Context, raw []byte) error {
	payload, err := tp.Parse(raw)
	if err != nil {
		return err
	}
	if err := l.turn.Acquire(ctx, 1); err != nil {
		return err
	}
	defer l.turn.Release(1)
	reads, writes := payload.Addresses()
	return sqlite.Update(ctx, l.db, func(tx *sql.Tx) error {
		values, err := read(ctx, tx, liveTables, reads)
		if err != nil {
			return explain(ctx, tx, err)
		}
		state := make(tp.State, len(reads))
		for i, address := range reads {
			state[address] = values[i]
		}
		records, err := l.processor.Apply(payload, state)
		if err != nil {
			return err
		}
		if err := write(ctx, tx, records, writes); err != nil {
			return err
		}
		_, err = tx.ExecContext(ctx, `INSERT INTO payloads (payload) VALUES (?)`, raw)
		return err
	})
}

func write(ctx context.Context, tx *sql.Tx, records []entries.Record, declared []entries.Address) error {
	for _, r := range records {
		if !slices.Contains(declared, r.Address) {
			return fmt.Errorf("the rules wrote to %v, which the payload does not declare", r.Address)
		}
		const upsert = `INSERT INTO state VALUES (?, ?) ON CONFLICT DO UPDATE SET value = excluded.value`
		if _, err := tx.ExecContext(ctx, upsert, r.Address[:], r.Value); err != nil {
			return err
		}
	}
	return nil
}

// Snapshot returns the present state. It holds up no writer.
func (l *Ledger) Snapshot(ctx context.Context) (clients.Snapshot, error) {
	s, err := l.snapshot(ctx, liveTables)
	if err != nil {
		return nil, explain(ctx, l.db, err)
	}
	return s, nil
}

func (l *Ledger) snapshot(ctx context.Context, from tables) (clients.Snapshot, error) {
	conn, err := l.db.Conn(ctx)
	if err != nil {
		return nil, err
	}
	s := snapshot{conn, from}
	// The first read is what fixes a transaction's view.
	if _, err := conn.ExecContext(ctx, `BEGIN DEFERRED; SELECT 1 FROM `+from.payloads+` LIMIT 1`); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

// Close closes the ledger's file.
func (l *Ledger) Close() error { return l.db.Close() }
