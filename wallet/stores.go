package wallet

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/spoqchain/spoq/clients"
	"github.com/spoqchain/spoq/clients/httpstore"
	"github.com/spoqchain/spoq/clients/local"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/store/storeapi"
)

// stores are the stores that a wallet lists, each opened at its first use.
type stores struct {
	locations []string
	given     clients.Store // replaces them all
	// fence leads to the stores that others name. It is nil if none may be asked.
	fence *storeapi.Fence

	mu     sync.Mutex
	opened map[string]clients.Store
}

// givenStore is the location of [Options].Store.
const givenStore = "the given store"

func newStores(settings Settings, options Options) *stores {
	s := &stores{locations: settings.Stores, given: options.Store, opened: map[string]clients.Store{}}
	if s.given != nil {
		s.locations = []string{givenStore}
	} else if !options.ListedStoresOnly {
		// All who share an embedded ledger share a machine, and so their stores may.
		s.fence = storeapi.NewFence(options.Ledger == nil && !slices.ContainsFunc(settings.Ledger, isURL))
	}
	return s
}

// probeStores spells the URLs in new settings as proofs do, and makes their
// folders. A server that does not answer may just not have been started yet.
func (w *Wallet) probeStores(ctx context.Context, locations []string) (err error) {
	for i, location := range locations {
		if locations[i], err = storeLocation(location); err != nil {
			return err
		}
	}
	for i, location := range locations {
		store, err := openStore(location, true)
		if err != nil {
			return err
		}
		if server, ok := store.(*httpstore.Store); ok {
			ctx, cancel := context.WithTimeout(ctx, 5*time.Second)
			if _, err := server.Terms(ctx); err != nil {
				w.warn("the store cannot be used just now: %v", err)
			}
			cancel()
			if i == 0 && !storeapi.NewFence(true).Admits(location) {
				w.warn("%s is no public https address, so only wallets that list it will read what this one writes", location)
			}
		}
		if err := store.Close(); err != nil {
			return err
		}
	}
	return nil
}

// storeLocation returns the one spelling of a URL, and a folder as it is.
func storeLocation(location string) (string, error) {
	if !isURL(location) {
		return location, nil
	}
	name, err := storeapi.Name(location)
	if err != nil {
		return "", inputError{err}
	}
	return name, nil
}

func openStore(location string, create bool) (clients.Store, error) {
	switch {
	case isURL(location):
		return httpstore.New(location, httpstore.Options{})
	case create:
		return local.CreateStore(location)
	}
	return local.OpenStore(location)
}

// open returns one of the listed stores.
func (s *stores) open(location string) (clients.Store, error) {
	if s.given != nil {
		return s.given, nil
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.opened[location] == nil {
		store, err := openStore(location, false)
		if err != nil {
			return nil, err
		}
		s.opened[location] = store
	}
	return s.opened[location], nil
}

func (s *stores) close() error {
	if s.fence != nil {
		s.fence.CloseIdleConnections()
	}
	var err error
	for _, store := range s.opened {
		err = errors.Join(err, store.Close())
	}
	return err
}

// Ledger returns the ledger and the network that the wallet trusts, for a store
// that is to trust the same. The wallet closes the ledger.
func (w *Wallet) Ledger(ctx context.Context) (clients.Ledger, entries.NetworkID, error) {
	network := w.Settings().Network
	if network == (entries.NetworkID{}) {
		var err error
		if network, err = look(ctx, w, func(s *session) (entries.NetworkID, error) { return s.view.Network, nil }); err != nil {
			return nil, network, err
		}
	}
	ledger, err := w.connect()
	return ledger, network, err
}
