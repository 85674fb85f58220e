package stores

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/clients"
	"github.com/spoqchain/spoq/clients/local"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/digest"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
)

// ProducerToken stands in for an entry's token under a root that is served by
// ownership. With it the producer reads before the root exists and after its sale.
func ProducerToken(batchKey entries.Key, token access.Token) access.Token {
	return digest.Derive(batchKey, "store-producer-token", token[:])
}

func servesOwners(store clients.Store) bool {
	switch store.(type) {
	case clients.OwnerStore, *local.Store:
		return true
	}
	return false
}

// An OwnerReader reads by ownership. A proof tells a store who is asking, so it
// goes to the wallet's stores and the root's, and never where a label says.
type OwnerReader struct {
	*Reader
	host string

	folders sync.Map // of *local.Store to clients.OwnerStore
}

// OwnerReader returns the reader for what lies under a root.
func (s *Set) OwnerReader(record *keystore.Root) *OwnerReader {
	return &OwnerReader{Reader: s.KeyReader(record), host: record.Host}
}

// GetOwned returns the first true copy that is served to an owner, with its key.
func (r *OwnerReader) GetOwned(ctx context.Context, locator entries.Locator, owner access.Owner) (sealed access.Sealed, key entries.Key, err error) {
	sealed, err = r.search(ctx, locator, r.host, func(store clients.Store) (access.Sealed, error) {
		server, err := r.forOwners(store)
		if err == nil {
			sealed, key, err = server.GetOwned(ctx, locator, owner)
		}
		return sealed, err
	})
	return sealed, key, err
}

func (r *OwnerReader) forOwners(store clients.Store) (clients.OwnerStore, error) {
	switch store := store.(type) {
	case clients.OwnerStore:
		return store, nil
	case *local.Store:
		server, ok := r.folders.Load(store)
		if !ok {
			ledger, network, err := r.stores.ledger()
			if err != nil {
				return nil, err
			}
			server, _ = r.folders.LoadOrStore(store, store.WithOwners(ledger, network))
		}
		return server.(clients.OwnerStore), nil
	}
	return nil, access.ErrDenied
}

// A Holder finds an asset that the wallet owns under a root, or nil.
type Holder func(context.Context) (*access.Owner, error)

var errNoHolder = fmt.Errorf("%w: the producer has its entries served to present holders only, and this wallet is none", access.ErrDenied)

// RootReader returns the store for all entries under a root. Where the producer's
// are served by ownership, it asks as their producer or as a holder first.
func (s *Set) RootReader(record *keystore.Root, find Holder) access.Getter {
	byKey := s.KeyReader(record)
	if !record.ByOwnership {
		return byKey
	}
	owners := s.OwnerReader(record)
	var once sync.Once
	var held *access.Owner
	var findErr error
	privileged := func(ctx context.Context, request access.Request) (access.Sealed, error) {
		if record.BatchKey != nil {
			request.Token, request.Host = ProducerToken(*record.BatchKey, request.Token), record.Host
			return owners.Get(ctx, request)
		}
		if once.Do(func() { held, findErr = find(ctx) }); findErr != nil {
			return nil, findErr
		} else if held == nil {
			return nil, errNoHolder
		}
		sealed, _, err := owners.GetOwned(ctx, request.Locator, *held)
		return sealed, err
	}
	return Getter(func(ctx context.Context, request access.Request) (access.Sealed, error) {
		sealed, err := privileged(ctx, request)
		if err == nil {
			return sealed, nil
		}
		sealed, keyErr := byKey.Get(ctx, request)
		switch {
		case keyErr == nil:
			return sealed, nil
		case errors.Is(keyErr, access.ErrInvalid), errors.Is(err, access.ErrDenied) && !errors.Is(keyErr, access.ErrDenied):
			return nil, keyErr
		}
		return nil, err
	})
}

// ServesByOwnership reports whether a root's store refuses the key of the root's
// entry and takes the owner's proof. Only the store can tell that.
func (r *OwnerReader) ServesByOwnership(ctx context.Context, top entries.Locator, key entries.Key, owner access.Owner) bool {
	if _, err := r.Get(ctx, access.Request{Locator: top, Token: access.NewToken(key), Host: r.host}); err == nil {
		return false
	}
	_, _, err := r.GetOwned(ctx, top, owner)
	return err == nil
}
