package wallet

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/clients"
	"github.com/spoqchain/spoq/clients/local"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/digest"
	"github.com/spoqchain/spoq/internal/core/ledgerview"
)

// Access says what a store demands before it serves an entry.
type Access string

// The access schemes. The empty one is ByKey.
const (
	// ByKey serves whoever was given the entry's key, for good. The store cannot
	// read the entry.
	ByKey Access = "key"
	// ByOwnership serves whoever the ledger shows as a present holder.
	//
	// For an action, that is a holder whose history has it. The store keeps the
	// action's key for them, and so can read it.
	//
	// For a publication, it is a holder of anything in it, and its producer. Keys
	// still travel in labels and hand-overs, and the store gets none. A label
	// alone then gives the verdict "unknown".
	ByOwnership Access = "ownership"
)

func (a Access) validate() error {
	if a != "" && a != ByKey && a != ByOwnership {
		return badInput("%q is no access scheme: use key or ownership", string(a))
	}
	return nil
}

func (a *asset) asOwner() access.Owner {
	return access.Owner{Asset: a.Address, Key: entries.NewSigner(*a.owner)}
}

// producerToken stands in for an entry's token under a root that is served by
// ownership. With it the producer reads before the root exists and after its sale.
func producerToken(batchKey entries.Key, token access.Token) access.Token {
	return digest.Derive(batchKey, "store-producer-token", token[:])
}

// seal seals one of the producer's entries.
func (b *builder) seal(entry *entries.Entry, key entries.Key) (access.Object, entries.Ref, error) {
	if b.access != ByOwnership {
		return access.Seal(entry, key)
	}
	// With the key in escrow, each holder could open its products' siblings.
	token := producerToken(b.batchKey, access.NewToken(key))
	return access.SealWith(entry, key, access.Policy{Token: &token, Escrow: &access.Escrow{Asset: b.address}})
}

func servesOwners(store clients.Store) bool {
	switch store.(type) {
	case clients.OwnerStore, *local.Store:
		return true
	}
	return false
}

// An ownerReader reads by ownership. A proof tells a store who is asking, so it
// goes to the wallet's stores and the root's, and never where a label says.
type ownerReader struct {
	*reader
	wallet *Wallet
	host   string

	folders sync.Map // of *local.Store to clients.OwnerStore
}

func (w *Wallet) ownerReader(record *rootRecord) *ownerReader {
	return &ownerReader{reader: w.keyReader(record), wallet: w, host: record.Host}
}

func (r *ownerReader) getOwned(ctx context.Context, locator entries.Locator, owner access.Owner) (sealed access.Sealed, key entries.Key, err error) {
	sealed, err = r.search(ctx, locator, r.host, func(store clients.Store) (access.Sealed, error) {
		server, err := r.forOwners(store)
		if err == nil {
			sealed, key, err = server.GetOwned(ctx, locator, owner)
		}
		return sealed, err
	})
	return sealed, key, err
}

func (r *ownerReader) forOwners(store clients.Store) (clients.OwnerStore, error) {
	switch store := store.(type) {
	case clients.OwnerStore:
		return store, nil
	case *local.Store:
		server, ok := r.folders.Load(store)
		if !ok {
			ledger, err := r.wallet.connect()
			if err != nil {
				return nil, err
			}
			server, _ = r.folders.LoadOrStore(store, store.WithOwners(ledger, r.wallet.Settings().Network))
		}
		return server.(clients.OwnerStore), nil
	}
	return nil, access.ErrDenied
}

type getter func(context.Context, access.Request) (access.Sealed, error)

func (g getter) Get(ctx context.Context, request access.Request) (access.Sealed, error) {
	return g(ctx, request)
}

// A holder finds an asset that the wallet owns under a root, or nil.
type holder func(context.Context) (*asset, error)

var errNoHolder = errors.New("the producer has its entries served to present holders only, and this wallet is none")

// rootReader returns the store for all entries under a root. Where the producer's
// are served by ownership, it asks as their producer or as a holder first.
func (w *Wallet) rootReader(record *rootRecord, find holder) access.Getter {
	byKey := w.keyReader(record)
	if !record.ByOwnership {
		return byKey
	}
	owners := w.ownerReader(record)
	var once sync.Once
	var held *asset
	var findErr error
	privileged := func(ctx context.Context, request access.Request) (access.Sealed, error) {
		if record.BatchKey != nil {
			request.Token, request.Host = producerToken(*record.BatchKey, request.Token), record.Host
			return owners.Get(ctx, request)
		}
		if once.Do(func() { held, findErr = find(ctx) }); findErr != nil {
			return nil, findErr
		} else if held == nil {
			return nil, errNoHolder
		}
		sealed, _, err := owners.getOwned(ctx, request.Locator, held.asOwner())
		return sealed, err
	}
	return getter(func(ctx context.Context, request access.Request) (access.Sealed, error) {
		sealed, err := privileged(ctx, request)
		if err == nil {
			return sealed, nil
		}
		sealed, keyErr := byKey.Get(ctx, request)
		if keyErr != nil && weight(err) > weight(keyErr) {
			return nil, err
		}
		return sealed, keyErr
	})
}

func (s *session) holderUnder(root entries.Address) holder {
	return func(ctx context.Context) (*asset, error) {
		assets, err := s.matching(ctx, func(*holding) bool { return true })
		for _, a := range present(assets) {
			if a.Root == root && a.BuiltInto == nil {
				return a, nil
			}
		}
		return nil, err
	}
}

// openStore gives the acceptance its store. Only the store can tell that a root
// is served by ownership: it refuses the key of its entry, and takes the proof.
func (a *acceptance) openStore(ctx context.Context) error {
	seed, err := ownerTable.get(a.keys, a.node.Owner)
	if err != nil {
		return err
	}
	var held *asset
	record, top := &a.tree.record, a.tree.root.Entry
	if seed != nil {
		held = &asset{Node: a.node, owner: seed}
	}
	if g := a.offered[top.Hash]; g != nil && held != nil && record.BatchKey == nil {
		key, owners := g.Key, a.ownerReader(record)
		if g.Secret {
			key = access.Secret(key).Key()
		}
		if _, err := owners.Get(ctx, access.Request{Locator: top.Locator, Token: access.NewToken(key), Host: record.Host}); err != nil {
			_, _, err = owners.getOwned(ctx, top.Locator, held.asOwner())
			record.ByOwnership = record.ByOwnership || err == nil
		}
	}
	a.tree.store = a.reader(record, func(context.Context) (*asset, error) { return held, nil })
	return nil
}

// escrowReader returns what reads the actions in escrow on a label's trail. For
// one that is in the history of nothing that the wallet owns, it gives nil.
func (s *session) escrowReader(ctx context.Context, label entries.Label, record *rootRecord) func(entries.Address, entries.Ref) (*entries.Entry, error) {
	owners := s.ownerReader(record)
	var held *asset
	owned := sync.OnceValues(func() ([]ledgerview.Node, error) {
		root, err := s.view.Asset(ctx, label.Root)
		if root == nil {
			return nil, err
		}
		trail, err := s.view.Trail(ctx, ledgerview.Node{Address: label.Root, Asset: root}, label.Position)
		for i, node := range slices.Backward(trail) {
			seed, err := ownerTable.get(s.keys, node.Owner)
			if err != nil || seed != nil && node.BuiltInto == nil {
				held = &asset{Node: node, owner: seed}
				return trail[:i+1], err
			}
		}
		return nil, err
	})
	return func(address entries.Address, ref entries.Ref) (*entries.Entry, error) {
		trail, err := owned()
		if err != nil || !slices.ContainsFunc(trail, func(n ledgerview.Node) bool { return n.Address == address }) {
			return nil, err
		}
		sealed, key, err := owners.getOwned(ctx, ref.Locator, held.asOwner())
		if err != nil {
			return nil, err
		}
		entry, _, err := access.Open(sealed, key) // origin compares the hash
		return entry, err
	}
}

// checkPartAccess refuses a part whose entries are served by ownership. Once it
// is built in it has no holder, and its product would verify for nobody.
func (w *Wallet) checkPartAccess(ctx context.Context, part *asset, t *tree, n *node) error {
	if !t.record.ByOwnership {
		return nil
	}
	// The record rests on a store's word, which may have been a former holder's.
	if _, _, err := access.Fetch(ctx, w.keyReader(&t.record), n.Locator, n.key); err != nil {
		return fmt.Errorf("%v is served to its holder only, so no product with it could be verified: ask its producer for one with access by key", part)
	}
	return nil
}
