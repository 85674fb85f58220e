package storeapi

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/spoqchain/spoq/access"
)

// NoCopy sums up the errors of the stores that were asked for an entry in vain.
// It prefers an altered copy to a failure, that to a store that may not be asked,
// and that to a denial. So it gives [access.ErrDenied] only if all said so.
func NoCopy(first error, others ...error) error {
	gravest, denied := first, errors.Is(first, access.ErrDenied)
	for _, err := range others {
		if weigh(err) > weigh(gravest) {
			gravest = err
		}
		denied = denied || errors.Is(err, access.ErrDenied)
	}
	switch {
	case denied && weigh(gravest) == failure && !errors.Is(gravest, access.ErrPartlyDenied):
		return fmt.Errorf("%w; %w", gravest, access.ErrPartlyDenied)
	case errors.Is(gravest, ErrFenced) && !errors.Is(gravest, access.ErrUnlisted):
		return fmt.Errorf("%w: %w", access.ErrUnlisted, gravest)
	}
	return gravest
}

type weight int

const (
	denial weight = iota
	unasked
	failure
	alteration
)

func weigh(err error) weight {
	switch {
	case errors.Is(err, access.ErrInvalid):
		return alteration
	case errors.Is(err, access.ErrDenied):
		return denial
	case errors.Is(err, access.ErrUnlisted) || errors.Is(err, ErrFenced):
		return unasked
	}
	return failure
}

// Listed is one of a verifier's stores, with its URL as [Name] spells it.
type Listed struct {
	Name string
	access.Getter
}

// A Search asks a verifier's stores for the entries of one verification. It is safe
// for concurrent use.
type Search struct {
	mu     sync.Mutex
	stores []Listed         // the one that had the last entry comes first
	silent map[string]error // those that let a request time out, and are not asked again
}

// NewSearch starts with the stores in this order.
func NewSearch(stores []Listed) *Search {
	return &Search{stores: slices.Clone(stores), silent: map[string]error{}}
}

// Stores returns the stores, the most promising first.
func (s *Search) Stores() []Listed {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.stores)
}

// Prefer puts the store of this name first, if it is listed.
func (s *Search) Prefer(name string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if i := slices.IndexFunc(s.stores, func(s Listed) bool { return s.Name == name }); i > 0 {
		s.stores[0], s.stores[i] = s.stores[i], s.stores[0]
	}
}

// Get returns the first copy that a store gives.
func (s *Search) Get(ctx context.Context, request access.Request) (access.Sealed, error) {
	var failures []error
	host, _ := Name(request.Host)
	listed := host == ""
	for _, store := range s.Stores() {
		sealed, err := s.ask(ctx, store, request)
		if err == nil {
			s.Prefer(store.Name)
			return sealed, nil
		}
		failures, listed = append(failures, err), listed || store.Name == host
	}
	if failures == nil || !listed {
		failures = append(failures, access.ErrUnlisted)
	}
	return nil, NoCopy(failures[0], failures[1:]...)
}

func (s *Search) ask(ctx context.Context, store Listed, request access.Request) (access.Sealed, error) {
	s.mu.Lock()
	err := s.silent[store.Name]
	s.mu.Unlock()
	if err != nil {
		return nil, err
	}
	sealed, err := store.Get(ctx, request)
	if errors.Is(err, context.DeadlineExceeded) {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.silent[store.Name] = err
	}
	return sealed, err
}
