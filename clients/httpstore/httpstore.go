// Package httpstore is the client of "spoq store serve", with or without an IPFS
// node behind it. Call [New] to read, and [Store.As] to write.
//
// The server is not trusted. The client follows no redirect, bounds the size
// and the time of every reply, hashes what it reads, and shows none of the
// server's text. It never sends a token except with the entry that it guards,
// and it lets an access key travel only over TLS or loopback.
//
// The protocols themselves are in package access.
package httpstore

import (
	"context"
	"net/http"
	"time"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/store/box"
	"github.com/spoqchain/spoq/internal/store/storeapi"
	"github.com/spoqchain/spoq/internal/store/storeclient"
	"github.com/spoqchain/spoq/internal/system/httpcall"
)

// Options change how a store is reached. The zero value suits most.
type Options struct {
	// Transport replaces the default one, for instance to trust a private CA.
	Transport http.RoundTripper
	// Timeout bounds one read; an upload gets 20 times as long. The default is
	// 15 seconds.
	Timeout time.Duration
}

// Store is a [clients.OwnerStore] at a URL. It is safe for concurrent use.
type Store struct {
	objects *storeclient.Client
	boxes   *storeclient.Client // the same store, with connections and challenges that link no box to an entry
	writer  Writer
}

// New returns the store at an http or https URL, without calling it.
func New(address string, options Options) (s *Store, err error) {
	s = new(Store)
	for _, client := range []**storeclient.Client{&s.objects, &s.boxes} {
		if *client, err = storeclient.New(address, caller{httpcall.New(options.Transport)}, options.Timeout); err != nil {
			return nil, err
		}
	}
	return s, nil
}

// Terms is what a store says about itself.
type Terms struct {
	Kind entries.StoreKind
	// Network is the one whose owners the store serves, or zero for none.
	Network entries.NetworkID
	// Slots is how many anonymous uploads a member has in each role and epoch.
	Slots uint64
}

// Terms asks the store for its terms.
func (s *Store) Terms(ctx context.Context) (Terms, error) {
	terms, err := s.objects.Terms(ctx)
	return termsOf(terms), err
}

func termsOf(t storeapi.Terms) Terms { return Terms{t.Kind, t.Network, t.Slots} }

// Kind returns [entries.IPFSStore] once the store has said that it is a
// gateway, and else [entries.HTTPStore]. To be sure, call [Store.Terms] first.
func (s *Store) Kind() entries.StoreKind { return s.objects.Kind() }

// Close drops the idle connections.
func (s *Store) Close() error {
	s.objects.Close()
	s.boxes.Close()
	return nil
}

// Get answers the store's challenge with the request's token. It ignores the
// request's host. Bytes that do not match the locator give [access.ErrInvalid].
func (s *Store) Get(ctx context.Context, request access.Request) (access.Sealed, error) {
	return s.objects.Get(ctx, request)
}

// GetOwned answers the store's challenge with an owner's signature, as
// [clients.OwnerStore] describes. The store learns which asset is asking.
func (s *Store) GetOwned(ctx context.Context, locator entries.Locator, owner access.Owner) (access.Sealed, entries.Key, error) {
	return s.objects.GetOwned(ctx, locator, owner)
}

// Boxes returns the store's journals and inboxes, for package wallet.
func (s *Store) Boxes() box.Service { return s.boxes.Box }
