// Package storedb is the SQLite file behind every store: the embedded one, the
// HTTP server and the IPFS gateway.
package storedb

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"iter"
	"os"
	"path/filepath"

	"golang.org/x/sync/semaphore"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/system/sqlite"
)

// An object whose bytes are in [Blocks] has an empty sealed column. Nothing
// says which account an object was counted against.
var format = sqlite.Format{Name: "store", ID: 0x73707153, Mode: 0o666, Migrations: []string{`
	CREATE TABLE objects (locator BLOB NOT NULL UNIQUE, policy BLOB NOT NULL, sealed BLOB NOT NULL);
	CREATE TABLE accounts (account BLOB PRIMARY KEY, epoch INTEGER NOT NULL, bytes INTEGER NOT NULL) WITHOUT ROWID;
	CREATE INDEX accounts_by_epoch ON accounts (epoch);
`}}

// ErrLost means that the database lists an object whose bytes its [Blocks] lack.
var ErrLost = errors.New("the IPFS node has lost it")

// Blocks keeps sealed bytes in place of the database, and is told no policy.
type Blocks interface {
	access.Getter
	Add(ctx context.Context, blocks ...access.Sealed) error
}

// Options say how to open a database.
type Options struct {
	Create  bool   // make the folder and the file if need be
	Private bool   // make them readable by their owner alone
	Blocks  Blocks // or nil
}

// DB keeps objects. It is safe for concurrent use.
type DB struct {
	db             *sql.DB
	policy, sealed *sql.Stmt
	blocks         Blocks
	// turn queues this process's writers, which would else poll SQLite's lock.
	turn *semaphore.Weighted
}

// Open opens the database in a folder. If there is none, and none is to be made,
// the error wraps os.ErrNotExist.
func Open(dir string, options Options) (*DB, error) {
	format, dirMode := format, os.FileMode(0o777)
	if options.Private {
		format.Mode, dirMode = 0o600, 0o700
	}
	if options.Create {
		if err := os.MkdirAll(dir, dirMode); err != nil {
			return nil, err
		}
	}
	db, err := format.Open(filepath.Join(dir, "store.db"), options.Create)
	if errors.Is(err, os.ErrNotExist) {
		return nil, fmt.Errorf("the folder %s holds no store: %w", dir, os.ErrNotExist)
	} else if err != nil {
		return nil, err
	}
	db.SetMaxOpenConns(8) // a crowd of readers waits, and opens no more files
	s := &DB{db: db, blocks: options.Blocks, turn: semaphore.NewWeighted(1)}
	if s.policy, err = db.Prepare(`SELECT policy FROM objects WHERE locator = ?`); err == nil {
		s.sealed, err = db.Prepare(`SELECT sealed FROM objects WHERE locator = ?`)
	}
	if err != nil {
		return nil, errors.Join(err, db.Close())
	}
	return s, nil
}

// Close closes the database's file.
func (s *DB) Close() error { return s.db.Close() }

// Find returns an object whose policy passes the test, or [access.ErrDenied].
// A missing object takes the same steps as a forbidden one.
func (s *DB) Find(ctx context.Context, locator entries.Locator, allows func(access.Policy) bool) (access.Object, error) {
	raw := noPolicy
	err := lookup(ctx, s.policy, locator, &raw)
	if err != nil && !errors.Is(err, sql.ErrNoRows) {
		return access.Object{}, err
	}
	found := err == nil
	policy, err := decodePolicy(raw)
	if err != nil {
		return access.Object{}, err
	}
	if !allows(policy) || !found {
		return access.Object{}, access.ErrDenied
	}
	var sealed []byte
	if err := lookup(ctx, s.sealed, locator, &sealed); err != nil {
		return access.Object{}, err
	}
	return s.object(ctx, locator, policy, sealed)
}

var noPolicy = codec.Encode(access.Policy{})

// lookup reads one row by its index. That is over before a cancellation could
// help, and the driver would start a goroutine to wait for one.
func lookup(ctx context.Context, query *sql.Stmt, locator entries.Locator, into *[]byte) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	return query.QueryRow(locator[:]).Scan(into)
}

func decodePolicy(raw []byte) (access.Policy, error) {
	policy, err := codec.Decode[access.Policy](raw)
	if err != nil {
		return access.Policy{}, fmt.Errorf("the store's file is damaged: %w", err)
	}
	return *policy, nil
}

func (s *DB) object(ctx context.Context, locator entries.Locator, policy access.Policy, sealed access.Sealed) (access.Object, error) {
	if len(sealed) > 0 {
		return access.Object{Sealed: sealed, Policy: policy}, nil
	}
	if s.blocks == nil {
		return access.Object{}, errors.New("this is a gateway's folder, and the entry is in its IPFS node: name the node with --kubo")
	}
	sealed, err := s.blocks.Get(ctx, access.Request{Locator: locator})
	if errors.Is(err, access.ErrDenied) {
		return access.Object{}, fmt.Errorf("entry %v: %w", locator, ErrLost)
	}
	return access.Object{Sealed: sealed, Policy: policy}, err
}

// All lists every object, oldest first, and checks each against its address.
func (s *DB) All(ctx context.Context) iter.Seq2[access.Object, error] {
	return func(yield func(access.Object, error) bool) {
		rows, err := s.db.QueryContext(ctx, `SELECT locator, policy, sealed FROM objects ORDER BY rowid`)
		if err != nil {
			yield(access.Object{}, err)
			return
		}
		defer rows.Close()
		for rows.Next() {
			if !yield(s.scan(ctx, rows)) {
				return
			}
		}
		if err := rows.Err(); err != nil {
			yield(access.Object{}, err)
		}
	}
}

func (s *DB) scan(ctx context.Context, rows *sql.Rows) (access.Object, error) {
	var rawLocator, rawPolicy, sealed []byte
	if err := rows.Scan(&rawLocator, &rawPolicy, &sealed); err != nil {
		return access.Object{}, err
	}
	var locator entries.Locator
	copy(locator[:], rawLocator)
	damaged := func() error { return fmt.Errorf("entry %v: %w", locator, access.ErrInvalid) }
	policy, err := decodePolicy(rawPolicy)
	if err != nil {
		return access.Object{}, damaged()
	}
	object, err := s.object(ctx, locator, policy, sealed)
	if err == nil && (object.Sealed.Locator() != locator || object.Validate() != nil) {
		return access.Object{}, damaged()
	}
	return object, err
}
