// Package sqlite opens the SQLite files of wallets, ledgers and stores. It uses
// SQLite in C where there is cgo, and else its translation to Go.
package sqlite

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/rogpeppe/go-internal/lockedfile"

	"github.com/spoqchain/spoq/internal/core/codec"
)

// Format is one kind of file.
type Format struct {
	Name string // for messages
	ID   int32  // SQLite's application_id
	Mode os.FileMode
	// Migrations[n] takes a file from version n to n+1. Version 0 is empty.
	Migrations []string
	// Deferred is how many of the last migrations wait for [Format.Upgrade], so
	// that earlier releases can use a file that has no need of them.
	Deferred int
}

// Open opens a file, and migrates it. With create, a
// missing or empty file is made; without, that is an error wrapping
// os.ErrNotExist.
//
// Several processes may share the file. A commit that has returned survives a
// loss of power. Transactions begin by taking the write lock.
//
// A file that this process may not write can still be read: in place if it has a
// log, and else through a temporary copy. A format for its owner alone gets none.
func (f Format) Open(path string, create bool) (*sql.DB, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	if _, err := os.Stat(path); err != nil && (!create || !errors.Is(err, os.ErrNotExist)) {
		return nil, err
	}
	// SQLite keeps the log beside a link's target.
	if target, err := filepath.EvalSymlinks(path); err == nil && f.Mode&0o004 != 0 && readOnly(target) {
		if exists(target+"-wal") && exists(target+"-shm") {
			if db, err := f.ready(pool(path), path, false); err == nil {
				return db, nil
			}
		}
		return f.ready(openMirror(target), path, false)
	}
	if create {
		// The switch to write-ahead logging does not wait for other openers.
		unlock, err := lockedfile.MutexAt(path + ".lock").Lock()
		if err != nil {
			return nil, err
		}
		defer unlock()
		_ = os.Chmod(path+".lock", f.Mode) // another user's lock file keeps its mode
		if err := touch(path, f.Mode); err != nil {
			return nil, err
		}
	}
	return f.ready(pool(path), path, create)
}

func pool(path string) *sql.DB {
	db := sql.OpenDB(connector(path))
	db.SetMaxIdleConns(8)
	return db
}

// ready returns db migrated, or closes it.
func (f Format) ready(db *sql.DB, path string, create bool) (*sql.DB, error) {
	if err := f.migrate(db, create); err != nil {
		return nil, errors.Join(fmt.Errorf("the %s %s: %w", f.Name, path, err), db.Close())
	}
	return db, nil
}

// touch makes a missing file with the mode that SQLite then gives its journal.
// It never opens an existing one: closing that would drop this process's locks.
func touch(path string, mode os.FileMode) error {
	file, err := os.OpenFile(path, os.O_CREATE|os.O_EXCL, mode)
	if errors.Is(err, os.ErrExist) {
		return nil
	} else if err != nil {
		return err
	}
	return file.Close()
}

type querier interface {
	QueryRow(query string, args ...any) *sql.Row
}

func (f Format) version(q querier) (int, error) {
	var id int32
	var version, tables int
	err := q.QueryRow(`SELECT application_id, user_version, (SELECT count(*) FROM sqlite_schema)
		FROM pragma_application_id, pragma_user_version`).Scan(&id, &version, &tables)
	switch {
	case err != nil:
		return 0, err
	case tables > 0 && id != f.ID || version < 0:
		return 0, fmt.Errorf("this file is no spoq %s", f.Name)
	case version > len(f.Migrations):
		return 0, fmt.Errorf("format version %d is newer than the version %d that this build reads: %w", version, len(f.Migrations), codec.ErrNewer)
	}
	return version, nil
}

func (f Format) migrate(db *sql.DB, create bool) error {
	version, err := f.version(db)
	target := len(f.Migrations) - f.Deferred
	if err != nil || version >= target {
		return err
	}
	// Only a creator holds the lock that the next step needs, and a file that
	// was cut to nothing must not pass for one with nothing in it.
	if version == 0 && !create {
		return fmt.Errorf("it is empty: %w", os.ErrNotExist)
	}
	if _, err := db.Exec(`PRAGMA journal_mode = WAL`); err != nil {
		return err
	}
	return Update(context.Background(), db, func(tx *sql.Tx) error { return f.migrateTo(tx, target) })
}

// Upgrade brings an open file to the latest version.
func (f Format) Upgrade(tx *sql.Tx) error { return f.migrateTo(tx, len(f.Migrations)) }

func (f Format) migrateTo(tx *sql.Tx, target int) error {
	version, err := f.version(tx)
	if err != nil || version >= target {
		return err
	}
	for _, step := range f.Migrations[version:target] {
		if _, err := tx.Exec(step); err != nil {
			return err
		}
	}
	_, err = tx.Exec(fmt.Sprintf(`PRAGMA application_id = %d; PRAGMA user_version = %d`, f.ID, target))
	return err
}

// Update runs do in a transaction, and commits it unless do fails.
func Update(ctx context.Context, db *sql.DB, do func(*sql.Tx) error) error {
	tx, err := db.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	defer tx.Rollback() //nolint:errcheck // it does nothing after a commit
	if err := do(tx); err != nil {
		return err
	}
	return tx.Commit()
}
