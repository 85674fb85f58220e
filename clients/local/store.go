package local

import (
	"context"
	"fmt"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/clients"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/store/box"
	"github.com/spoqchain/spoq/internal/store/storedb"
)

// Store is the embedded store of sealed entries. It is safe for concurrent use.
// Its checks do not bind those who can read the folder: they get every sealed
// entry, and the keys that are in escrow.
type Store struct{ db *storedb.DB }

// CreateStore opens the store in a folder, and makes both if need be.
func CreateStore(dir string) (*Store, error) { return openStore(dir, true) }

// OpenStore opens the store in a folder that has one.
func OpenStore(dir string) (*Store, error) { return openStore(dir, false) }

func openStore(dir string, create bool) (*Store, error) {
	s, err := storedb.Open(dir, storedb.Options{Create: create})
	if err != nil {
		return nil, err
	}
	return &Store{s}, nil
}

// Kind returns [entries.FolderStore].
func (*Store) Kind() entries.StoreKind { return entries.FolderStore }

// Put keeps all of the objects or none.
func (s *Store) Put(ctx context.Context, objects ...access.Object) error {
	return s.db.Put(ctx, objects)
}

// Get returns a sealed entry to a request with its token.
func (s *Store) Get(ctx context.Context, request access.Request) (access.Sealed, error) {
	object, err := s.db.Find(ctx, request.Locator, func(p access.Policy) bool { return p.Allows(request.Token) })
	return object.Sealed, err
}

// Boxes returns the store's journals and inboxes, for package wallet. A folder
// checks no signature, and sets no quota.
func (s *Store) Boxes() box.Service {
	return func(ctx context.Context, call box.Call, record []byte, _ box.Keys) (*box.Page, error) {
		return s.db.Box(ctx, call, record, storedb.Admission{})
	}
}

// Close closes the store's file.
func (s *Store) Close() error { return s.db.Close() }

// WithOwners returns the same store, serving also the owners of one network on
// a ledger. Closing it closes s and leaves the ledger open.
func (s *Store) WithOwners(ledger clients.Ledger, network entries.NetworkID) clients.OwnerStore {
	return &ownerStore{s, ledger, access.NewGate(access.Rules{Names: []string{folderName}, Network: network})}
}

// An ownerStore plays both sides of a server's protocol, so that a folder and a
// server cannot differ in whom they serve.
type ownerStore struct {
	*Store
	ledger clients.Ledger
	gate   *access.Gate
}

const folderName = "folder"

func (s *ownerStore) GetOwned(ctx context.Context, locator entries.Locator, owner access.Owner) (access.Sealed, entries.Key, error) {
	snapshot, err := s.ledger.Snapshot(ctx)
	if err != nil {
		return nil, entries.Key{}, fmt.Errorf("reading the ledger: %w", err)
	}
	defer snapshot.Close()
	occasion := access.Occasion{Store: folderName, Challenge: s.gate.Challenge()}
	allows, err := s.gate.Read(ctx, snapshot, occasion.ReadAsOwner(locator, owner))
	if err != nil {
		return nil, entries.Key{}, err
	}
	object, err := s.db.Find(ctx, locator, allows)
	if err != nil {
		return nil, entries.Key{}, err
	}
	return object.Sealed, object.Policy.Escrow.Key, nil
}
