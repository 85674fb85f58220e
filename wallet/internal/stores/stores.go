// Package stores reads from and writes to a wallet's stores and those that labels
// and hand-overs name, and shows each no more of the wallet than it must.
package stores

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/spoqchain/spoq/clients"
	"github.com/spoqchain/spoq/clients/httpstore"
	"github.com/spoqchain/spoq/clients/local"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/store/fence"
	"github.com/spoqchain/spoq/internal/store/storeapi"
	"github.com/spoqchain/spoq/wallet/internal/badinput"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
	"github.com/spoqchain/spoq/wallet/internal/ledger"
)

// A Set is the stores that a wallet lists, each opened at its first use.
type Set struct {
	locations []string
	given     clients.Store // replaces them all
	// fence leads to the stores that others name. It is nil if none may be asked.
	fence  *fence.Fence
	keys   *keystore.Keystore
	ledger func() (clients.Ledger, entries.NetworkID, error)

	opened *openStores
	silent *sync.Map // if set, all readers share it: see [Reader]
}

type openStores struct {
	sync.Mutex
	at map[string]clients.Store
}

// ForOneJob returns the same stores for work with many readers, which together
// wait only once for a store that does not answer.
func (s *Set) ForOneJob() *Set {
	shared := *s
	shared.silent = new(sync.Map)
	return &shared
}

// Config says which stores a wallet has, and what else they need of it.
type Config struct {
	Locations []string
	Given     clients.Store // replaces them all
	// ListedOnly bars the stores that labels and hand-overs name. Else those may be
	// public https addresses and, with Loopback, on this machine.
	ListedOnly, Loopback bool

	Keys *keystore.Keystore
	// Ledger is what a folder checks a proof of ownership against.
	Ledger func() (clients.Ledger, entries.NetworkID, error)
}

// givenStore is the location of [Config].Given.
const givenStore = "the given store"

// New returns a wallet's stores. It opens none yet.
func New(c Config) *Set {
	s := &Set{locations: c.Locations, given: c.Given, keys: c.Keys, ledger: c.Ledger, opened: &openStores{at: map[string]clients.Store{}}}
	if s.given != nil {
		s.locations = []string{givenStore}
	} else if !c.ListedOnly {
		s.fence = fence.New(c.Loopback)
	}
	return s
}

// Probe spells the URLs in new settings as proofs do, and makes their
// folders. A server that does not answer may just not have been started yet.
func Probe(ctx context.Context, locations []string, warn func(format string, args ...any)) (err error) {
	for i, location := range locations {
		if locations[i], err = Location(location); err != nil {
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
				warn("the store cannot be used just now: %v", err)
			}
			cancel()
			if i == 0 && !fence.New(true).Admits(location) {
				warn("%s is no public https address, so only wallets that list it will read what this one writes", location)
			}
		}
		if err := store.Close(); err != nil {
			return err
		}
	}
	return nil
}

// Location returns the one spelling of a URL, and a folder as it is.
func Location(location string) (string, error) {
	if location == "" {
		return "", badinput.Errorf("a store is a folder or a URL, and this one is empty")
	}
	if !ledger.IsURL(location) {
		return location, nil
	}
	name, err := storeapi.Name(location)
	if err != nil {
		return "", badinput.Wrap(err)
	}
	return name, nil
}

func openStore(location string, create bool) (clients.Store, error) {
	switch {
	case ledger.IsURL(location):
		return httpstore.New(location, httpstore.Options{})
	case create:
		return local.CreateStore(location)
	}
	return local.OpenStore(location)
}

// open returns one of the listed stores.
func (s *Set) open(location string) (clients.Store, error) {
	if s.given != nil {
		return s.given, nil
	}
	s.opened.Lock()
	defer s.opened.Unlock()
	if s.opened.at[location] == nil {
		store, err := openStore(location, false)
		if err != nil {
			return nil, err
		}
		s.opened.at[location] = store
	}
	return s.opened.at[location], nil
}

// Close closes the stores that the set opened.
func (s *Set) Close() error {
	if s.fence != nil {
		s.fence.CloseIdleConnections()
	}
	var err error
	for _, store := range s.opened.at {
		err = errors.Join(err, store.Close())
	}
	return err
}
