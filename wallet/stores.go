package wallet

import (
	"context"
	"errors"
	"sync"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/clients"
	"github.com/spoqchain/spoq/clients/local"
)

// stores are the wallet's stores, each opened at its first use.
type stores struct {
	locations []string
	given     clients.Store // replaces them all

	mu     sync.Mutex
	opened map[string]clients.Store
}

func newStores(locations []string, given clients.Store) *stores {
	return &stores{locations: locations, given: given, opened: map[string]clients.Store{}}
}

// createStores checks the locations of new settings, and makes their folders.
func createStores(locations []string) error {
	for _, location := range locations {
		if isURL(location) {
			return badInput("a store is a folder")
		}
		store, err := local.CreateStore(location)
		if err != nil {
			return err
		}
		if err := store.Close(); err != nil {
			return err
		}
	}
	return nil
}

func (s *stores) open(location string) (clients.Store, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.opened[location] == nil {
		store, err := local.OpenStore(location)
		if err != nil {
			return nil, err
		}
		s.opened[location] = store
	}
	return s.opened[location], nil
}

var errNoStore = errors.New("this wallet has no store: name one with `spoq init --update --store`")

// writer returns the store for this wallet's own entries, and its URL if it has one.
func (s *stores) writer() (store clients.Store, host string, err error) {
	if s.given != nil {
		return s.given, "", nil
	}
	if len(s.locations) == 0 {
		return nil, "", errNoStore
	}
	if isURL(s.locations[0]) {
		host = s.locations[0]
	}
	store, err = s.open(s.locations[0])
	return store, host, err
}

// reader returns one store made of the wallet's own, the hosts, and the host
// that each request names.
func (s *stores) reader(hosts ...string) access.Getter {
	if s.given != nil {
		return s.given
	}
	return reader{s, hosts}
}

type reader struct {
	*stores
	hosts []string
}

// Get returns the first true copy. Failing that, it prefers an altered copy to
// a failure, and a failure to a denial, so that the caller learns the most.
func (r reader) Get(ctx context.Context, request access.Request) (access.Sealed, error) {
	var altered access.Sealed
	failure := errNoStore
	for i, location := range r.locations {
		store, err := r.open(location)
		if err == nil {
			var sealed access.Sealed
			if sealed, err = store.Get(ctx, request); err == nil && sealed.Locator() == request.Locator {
				return sealed, nil
			} else if err == nil {
				altered = append(access.Sealed{}, sealed...)
			}
		}
		if err != nil && (i == 0 || !errors.Is(err, access.ErrDenied)) {
			failure = err
		}
	}
	if altered != nil {
		return altered, nil
	}
	return nil, failure
}

func (s *stores) close() error {
	var err error
	for _, store := range s.opened {
		err = errors.Join(err, store.Close())
	}
	return err
}
