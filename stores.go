package spoq

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/clients/httpstore"
	"github.com/spoqchain/spoq/internal/store/storeapi"
)

// A store is one of a verifier's, with its URL as [storeapi.Name] spells it.
type store struct {
	*httpstore.Store
	name string
}

func openStores(urls []string, transport http.RoundTripper) ([]store, error) {
	stores := make([]store, len(urls))
	for i, url := range urls {
		var err error
		if stores[i].name, err = storeapi.Name(url); err == nil {
			stores[i].Store, err = httpstore.New(url, httpstore.Options{Transport: transport})
		}
		if err != nil {
			return nil, fmt.Errorf("store %d: %w", i+1, err)
		}
	}
	return stores, nil
}

// A search asks a verifier's stores for the entries of one verification.
type search struct {
	stores []store          // the one that had the last entry comes first
	silent map[string]error // those that let a request time out, and are not asked again
}

func newSearch(stores []store) *search { return &search{slices.Clone(stores), map[string]error{}} }

func (s *search) Get(ctx context.Context, request access.Request) (access.Sealed, error) {
	var failures []error
	for i, store := range s.stores {
		err := s.silent[store.name]
		if err == nil {
			var sealed access.Sealed
			if sealed, err = store.Get(ctx, request); err == nil {
				s.stores[0], s.stores[i] = store, s.stores[0]
				return sealed, nil
			}
		}
		if errors.Is(err, context.DeadlineExceeded) {
			s.silent[store.name] = err
		}
		failures = append(failures, err)
	}
	host, _ := storeapi.Name(request.Host)
	if failures == nil || host != "" && !slices.ContainsFunc(s.stores, func(s store) bool { return s.name == host }) {
		failures = append(failures, access.ErrUnlisted)
	}
	return nil, storeapi.NoCopy(failures[0], failures[1:]...)
}
