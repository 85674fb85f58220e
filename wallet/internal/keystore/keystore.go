// Package keystore is a wallet's file: sealed records in typed tables, under a
// master key that leaves this package only for the journal. records.go lists what
// is stored, and turn.go says how a change reaches the journal.
package keystore

import (
	"context"
	"crypto/aes"
	"crypto/cipher"
	"database/sql"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"

	"github.com/rogpeppe/go-internal/lockedfile"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/digest"
	"github.com/spoqchain/spoq/internal/system/sqlite"
)

var format = sqlite.Format{Name: "wallet", ID: 0x73707157, Mode: 0o600, Deferred: 1, Migrations: []string{`
	CREATE TABLE master (only INTEGER PRIMARY KEY CHECK (only = 1), value BLOB NOT NULL);
	CREATE TABLE records (kind TEXT NOT NULL, id BLOB NOT NULL, value BLOB NOT NULL, UNIQUE (kind, id));
	CREATE TABLE serials (id BLOB PRIMARY KEY, position INTEGER NOT NULL) WITHOUT ROWID;
`, `
	CREATE TABLE journal (only INTEGER PRIMARY KEY CHECK (only = 1), value BLOB NOT NULL);
`}}

// journalled is the version of a wallet that has a phrase. Earlier releases
// refuse it, as they would change it behind its journal's back.
const journalled = 2

// A Keystore is the wallet's file. Every record is sealed under a master key,
// and found by a keyed hash, so a passphrase need only protect that one key.
type Keystore struct {
	// Link is set once, before a wallet with a phrase is used.
	Link Link

	dir    string
	db     *sql.DB
	master entries.Key
	aead   cipher.AEAD
	// turn repeats the lock on the file, which orders no memory between goroutines.
	turn   sync.Mutex
	writer atomic.Pointer[writer] // of the present turn, if there is a journal
}

func newKeystore(dir string, db *sql.DB, master entries.Key) *Keystore {
	return &Keystore{dir: dir, db: db, master: master, aead: newAEAD(digest.Derive(master, "wallet-record"))}
}

func newAEAD(key entries.Key) cipher.AEAD {
	return must(cipher.NewGCMWithRandomNonce(must(aes.NewCipher(key[:]))))
}

// must is for calls that fail only on a wrong constant or Go type.
func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func walletFile(dir string) string { return filepath.Join(dir, "wallet.db") }

// Create makes a wallet's file with a new master key and its first record. The
// caller has made sure with [Absent] that there is none.
func Create(ctx context.Context, dir string, first func(*Keystore) Row) (*Keystore, error) {
	return create(ctx, dir, entries.NewKey(), func(k *Keystore, tx *sql.Tx) error { return putRows(tx, []Row{first(k)}) })
}

func create(ctx context.Context, dir string, master entries.Key, fill func(*Keystore, *sql.Tx) error) (*Keystore, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	db, err := format.Open(walletFile(dir), true)
	if err != nil {
		return nil, err
	}
	k := newKeystore(dir, db, master)
	err = sqlite.Update(ctx, db, func(tx *sql.Tx) error {
		if _, err := tx.Exec(`INSERT INTO master VALUES (1, ?)`, wrapMaster(k.master, "")); err != nil {
			return err
		}
		return fill(k, tx)
	})
	if err != nil {
		return nil, errors.Join(err, db.Close())
	}
	return k, nil
}

// Absent returns nil if a folder has no wallet, or only the start of one.
func Absent(dir string) error {
	db, _, err := openFile(walletFile(dir))
	if errors.Is(err, os.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	return errors.Join(fmt.Errorf("there is a wallet in %s: %w", dir, os.ErrExist), db.Close())
}

// openFile returns a wallet's database and its wrapped master key.
func openFile(path string) (*sql.DB, []byte, error) {
	db, err := format.Open(path, false)
	if err != nil {
		return nil, nil, err
	}
	var wrapped []byte
	if err = db.QueryRow(`SELECT value FROM master`).Scan(&wrapped); errors.Is(err, sql.ErrNoRows) {
		err = os.ErrNotExist
	}
	if err != nil {
		return nil, nil, errors.Join(err, db.Close())
	}
	return db, wrapped, nil
}

// Open opens the wallet's file in a folder, and asks for its passphrase if it has
// one. If there is no wallet, the error wraps [os.ErrNotExist].
func Open(dir string, passphrase func() (string, error)) (*Keystore, error) {
	db, wrapped, err := openFile(walletFile(dir))
	if errors.Is(err, os.ErrNotExist) {
		return nil, fmt.Errorf("there is no wallet in %s: %w", dir, os.ErrNotExist)
	} else if err != nil {
		return nil, err
	}
	master, err := unwrapMaster(wrapped, passphrase)
	if err != nil {
		return nil, errors.Join(err, db.Close())
	}
	return newKeystore(dir, db, master), nil
}

// Close closes the file.
func (k *Keystore) Close() error { return k.db.Close() }

// Lock waits until no other goroutine or process is changing the wallet.
func (k *Keystore) Lock() (unlock func(), err error) {
	file, err := lockedfile.OpenFile(filepath.Join(k.dir, "turn.lock"), os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return nil, err
	}
	k.turn.Lock()
	return func() {
		k.turn.Unlock()
		_ = file.Close()
	}, nil
}

// WriterKey returns the key that the wallet has for the store of this name.
func (k *Keystore) WriterKey(store string) entries.Signer {
	return entries.NewSigner(digest.Derive(k.master, "wallet-store-writer", []byte(store)))
}
