package stores

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/clients"
	"github.com/spoqchain/spoq/clients/httpstore"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/exchange/handover"
	"github.com/spoqchain/spoq/internal/store/storeapi"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
)

// maxStrangers is how many stores one piece of work contacts besides the
// wallet's own. Each part of a product can name another.
const maxStrangers = 64

var errNoStore = errors.New("this wallet has no store: name one with `spoq init --update --store`")

// A Reader makes one store of the wallet's own, the host that each request
// names, and the hosts that hand-overs named. It serves one piece of work.
type Reader struct {
	stores *Set
	hosts  []string
	silent *sync.Map // the errors of the stores that let a request time out

	mu        sync.Mutex
	strangers map[string]clients.Store
	last      string // the store that had the last entry
}

// Reader returns a reader that also asks these hosts.
func (s *Set) Reader(hosts ...string) *Reader {
	return &Reader{stores: s, hosts: hosts, strangers: map[string]clients.Store{}, silent: cmp.Or(s.silent, new(sync.Map))}
}

// KeyReader returns a reader that knows the stores of a root.
func (s *Set) KeyReader(record *keystore.Root) *Reader {
	return s.Reader(append([]string{record.Host}, record.Hosts...)...)
}

// Get returns the first true copy.
func (r *Reader) Get(ctx context.Context, request access.Request) (access.Sealed, error) {
	return r.search(ctx, request.Locator, request.Host, func(store clients.Store) (access.Sealed, error) { return store.Get(ctx, request) })
}

// search asks one store after another, until one has a true copy.
func (r *Reader) search(ctx context.Context, locator entries.Locator, host string, get func(clients.Store) (access.Sealed, error)) (access.Sealed, error) {
	host, _ = storeapi.Name(host)
	var failures []error
	for _, location := range r.order(host) {
		sealed, err := r.ask(location, locator, get)
		switch {
		case err == nil:
			return sealed, nil
		case ctx.Err() != nil:
			return nil, err
		case errors.Is(err, access.ErrInvalid) && !slices.Contains(r.stores.locations, location):
			// No address in a label or a hand-over is signed by the producer, so
			// this may be a former holder's store, which must not fail honest goods.
			err = fmt.Errorf("%s sent other bytes than the entry's", location)
		}
		failures = append(failures, err)
	}
	if failures == nil {
		return nil, errNoStore
	}
	return nil, storeapi.NoCopy(failures[0], failures[1:]...)
}

// order returns the locations to ask. The wallet's own come first, so that with
// a mirror the label's store learns nothing of a verification.
func (r *Reader) order(host string) []string {
	locations := slices.Clone(r.stores.locations)
	if r.stores.given != nil {
		return locations
	}
	for _, other := range append([]string{host}, r.hosts...) {
		if name, err := storeapi.Name(other); err == nil && !slices.Contains(locations, name) {
			locations = append(locations, name)
		}
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if i := slices.Index(locations, r.last); i > 0 {
		locations = slices.Insert(slices.Delete(locations, i, i+1), 0, r.last)
	}
	return locations
}

func (r *Reader) ask(location string, locator entries.Locator, get func(clients.Store) (access.Sealed, error)) (access.Sealed, error) {
	store, err := r.open(location)
	if err != nil {
		return nil, err
	}
	sealed, err := get(store)
	if err == nil && sealed.Locator() != locator {
		err = fmt.Errorf("%w: its bytes do not match its address", access.ErrInvalid)
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if err == nil {
		r.last = location
	} else if errors.Is(err, context.DeadlineExceeded) {
		r.silent.Store(location, err)
	}
	return sealed, err
}

func (r *Reader) open(location string) (clients.Store, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	switch timeout, silent := r.silent.Load(location); {
	case silent:
		return nil, timeout.(error)
	case slices.Contains(r.stores.locations, location):
		return r.stores.open(location)
	case r.stores.fence == nil:
		return nil, access.ErrUnlisted
	case r.strangers[location] != nil:
		return r.strangers[location], nil
	case len(r.strangers) == maxStrangers:
		return nil, fmt.Errorf("at most %d stores are asked besides the wallet's own: add others with `spoq init --update --store`", maxStrangers)
	}
	store, err := httpstore.New(location, httpstore.Options{Transport: r.stores.fence})
	if err != nil {
		return nil, err
	}
	r.strangers[location] = store // its connections are the fence's to close
	return store, nil
}

// A Getter is a function that serves as a store.
type Getter func(context.Context, access.Request) (access.Sealed, error)

// Get calls the function.
func (g Getter) Get(ctx context.Context, request access.Request) (access.Sealed, error) {
	return g(ctx, request)
}

// OrFrom asks a product's own store for what a part's store does not give. The
// part's seller named that one, and could otherwise spoil the product for good.
func OrFrom(host string, store access.Getter) access.Getter {
	return Getter(func(ctx context.Context, request access.Request) (access.Sealed, error) {
		sealed, err := store.Get(ctx, request)
		if err != nil && host != "" && request.Host != host {
			request.Host = host
			if mirrored, err := store.Get(ctx, request); err == nil {
				return mirrored, nil
			}
		}
		return sealed, err
	})
}

// MergeHosts returns as many different hosts as a hand-over names, in order.
func MergeHosts(lists ...[]string) []string {
	var hosts []string
	for _, host := range slices.Concat(lists...) {
		if host != "" && !slices.Contains(hosts, host) && len(hosts) < handover.MaxHosts {
			hosts = append(hosts, host)
		}
	}
	return hosts
}
