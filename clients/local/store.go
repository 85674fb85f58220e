package local

import (
	"context"
	"database/sql"
	"errors"
	"fmt"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/codec"
	"github.com/spoqchain/spoq/internal/sqlite"
)

var storeFormat = sqlite.Format{Name: "store", ID: 0x73707153, Mode: 0o666, Migrations: []string{`
	CREATE TABLE objects (locator BLOB NOT NULL UNIQUE, policy BLOB NOT NULL, sealed BLOB NOT NULL);
`}}

// Store is the embedded store of sealed entries. It is safe for concurrent use.
type Store struct{ db *sql.DB }

// CreateStore opens the store in a folder, and makes both if need be.
func CreateStore(dir string) (*Store, error) { return openStore(dir, true) }

// OpenStore opens the store in a folder that has one.
func OpenStore(dir string) (*Store, error) { return openStore(dir, false) }

func openStore(dir string, create bool) (*Store, error) {
	db, err := open(storeFormat, dir, create)
	if err != nil {
		return nil, err
	}
	return &Store{db}, nil
}

// Kind returns [entries.FolderStore].
func (*Store) Kind() entries.StoreKind { return entries.FolderStore }

// Put keeps all of the objects or none.
func (s *Store) Put(ctx context.Context, objects ...access.Object) error {
	return sqlite.Update(ctx, s.db, func(tx *sql.Tx) error {
		insert, err := tx.PrepareContext(ctx, `INSERT OR IGNORE INTO objects VALUES (?, ?, ?)`)
		if err != nil {
			return err
		}
		defer insert.Close()
		for i, o := range objects {
			if err := o.Validate(); err != nil {
				return fmt.Errorf("entry %d: %w", i+1, err)
			}
			locator := o.Sealed.Locator()
			if _, err := insert.Exec(locator[:], codec.Encode(o.Policy), []byte(o.Sealed)); err != nil {
				return err
			}
		}
		return nil
	})
}

// Get returns a sealed entry to a request with its token.
func (s *Store) Get(ctx context.Context, request access.Request) (access.Sealed, error) {
	var rawPolicy, sealed []byte
	err := s.db.QueryRowContext(ctx, `SELECT policy, sealed FROM objects WHERE locator = ?`, request.Locator[:]).Scan(&rawPolicy, &sealed)
	if errors.Is(err, sql.ErrNoRows) {
		return nil, access.ErrDenied
	} else if err != nil {
		return nil, err
	}
	policy, err := codec.Decode[access.Policy](rawPolicy)
	if err != nil {
		return nil, fmt.Errorf("the store's file is damaged: %w", err)
	}
	if !policy.Allows(request.Token) {
		return nil, access.ErrDenied
	}
	return sealed, nil
}

// Close closes the store's file.
func (s *Store) Close() error { return s.db.Close() }
