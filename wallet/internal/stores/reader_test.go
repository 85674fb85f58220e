package stores

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/clients"
	"github.com/spoqchain/spoq/internal/exchange/handover"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
	wt "github.com/spoqchain/spoq/wallet/internal/wallettest"
)

func TestOneVerificationContactsFewStores(t *testing.T) {
	var requests atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { requests.Add(1) }))
	defer server.Close()
	s := New(Config{Loopback: true})
	defer s.Close()
	r := s.Reader()
	var err error
	for i := range 2 * maxStrangers {
		_, err = r.Get(t.Context(), access.Request{Host: fmt.Sprint(server.URL, "/", i)})
	}
	if requests.Load() != maxStrangers || !strings.Contains(err.Error(), "at most 64 stores") {
		t.Fatalf("got %v after %d requests", err, requests.Load())
	}
	if _, err = r.Get(t.Context(), access.Request{Host: server.URL + "/0"}); requests.Load() != maxStrangers+1 {
		t.Fatalf("a store that was contacted is not asked again: %v", err)
	}
}

type silentStore struct {
	clients.Store
	requests int
}

func (s *silentStore) Get(context.Context, access.Request) (access.Sealed, error) {
	s.requests++
	return nil, context.DeadlineExceeded
}

func TestSilentStoreCostsOneTimeout(t *testing.T) {
	store := new(silentStore)
	r := New(Config{Given: store}).Reader()
	for range 3 {
		if _, err := r.Get(t.Context(), access.Request{}); err == nil {
			t.Fatal("got an entry")
		}
	}
	if store.requests != 1 {
		t.Fatalf("the store was asked %d times", store.requests)
	}
}

func TestOtherStoresAreAskedOnlyAfterTheWalletsOwnAndIfAllowed(t *testing.T) {
	r, ctx := newRig(t), t.Context()
	mirrored, mirroredRequest := entry(t)
	object, request := entry(t)
	own, named, handed := r.serve(access.Rules{}, mirrored), r.serve(access.Rules{}, mirrored), r.serve(access.Rules{}, object)
	mirroredRequest.Host, request.Host = named.URL, named.URL
	record := &keystore.Root{Host: own.URL + "/", Hosts: []string{badURL, handed.URL}}

	reader := r.set(own.URL).KeyReader(record)
	wt.Must(reader.Get(ctx, mirroredRequest))
	own.saw(t, "key")
	named.saw(t)
	// The store that had the last entry is the first to be asked for the next.
	wt.Must(reader.Get(ctx, request))
	wt.Must(reader.Get(ctx, request))
	own.saw(t, "key")
	named.saw(t, "key")
	handed.saw(t, "key", "key")

	listedOnly := r.setWith(Config{Locations: []string{own.URL}, ListedOnly: true})
	wt.WantError(t, wt.Err(listedOnly.KeyReader(record).Get(ctx, request)), "no other store is asked")
	fenced := New(Config{})
	defer fenced.Close()
	wt.WantError(t, wt.Err(fenced.KeyReader(record).Get(ctx, request)), "only to a public https address")
	if _, err := r.setWith(Config{Given: r.Store}).KeyReader(record).Get(ctx, request); !errors.Is(err, access.ErrDenied) {
		t.Errorf("a given store that lacks the entry gives %v", err)
	}
	named.saw(t)
	handed.saw(t)
	wt.WantError(t, wt.Err(r.set().Reader().Get(ctx, access.Request{})), "this wallet has no store")
}

func TestOnlyAListedStoresAlteredCopyCountsAgainstTheGoods(t *testing.T) {
	r := newRig(t)
	object, request := entry(t)
	honest, empty := r.folder(object), r.folder()
	liar, stopped := r.serve(access.Rules{}), r.serve(access.Rules{})
	liar.mu.Lock()
	liar.lies = true
	liar.mu.Unlock()
	stopped.Close()
	altering := testnet.NewStore()
	wt.Check(altering.Put(t.Context(), object))
	altering.Alter(request.Locator)

	for name, c := range map[string]struct {
		reader *Reader
		want   string
	}{
		"a true copy after all":      {r.set(liar.URL, stopped.URL, empty, honest).Reader(), ""},
		"a failure beats a denial":   {r.set(empty, stopped.URL, empty).Reader(), stopped.URL},
		"an altered copy beats both": {r.set(stopped.URL, liar.URL, empty).Reader(), "altered or forged"},
		"a store that checks none":   {r.setWith(Config{Given: altering}).Reader(), "altered or forged"},
		"a stranger's altered copy":  {r.set(empty).Reader(liar.URL), "sent other bytes"},
	} {
		t.Run(name, func(t *testing.T) {
			sealed, err := c.reader.Get(t.Context(), request)
			if c.want == "" {
				if err != nil || sealed.Locator() != request.Locator {
					t.Fatalf("got %d bytes: %v", len(sealed), err)
				}
				return
			}
			if wt.WantError(t, err, c.want); sealed != nil || errors.Is(err, access.ErrInvalid) != (c.want == "altered or forged") {
				t.Fatalf("got %d bytes and %v", len(sealed), err)
			}
		})
	}
}

func TestACancelledSearchAsksNoFurtherStore(t *testing.T) {
	r := newRig(t)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	asked := 0
	_, err := r.set(r.folder(), r.folder()).Reader().search(ctx, [32]byte{}, "", func(clients.Store) (access.Sealed, error) {
		asked++
		cancel()
		return nil, ctx.Err()
	})
	if !errors.Is(err, context.Canceled) || asked != 1 {
		t.Fatalf("got %v after asking %d stores", err, asked)
	}
}

func TestAProductsStoreStandsInForItsParts(t *testing.T) {
	for _, c := range []struct {
		own, has string
		asked    []string
		want     string
	}{
		{"own", "part's", []string{"part's"}, "part's"},
		{"own", "own", []string{"part's", "own"}, "own"},
		{"own", "none", []string{"part's", "own"}, "part's lacks it"},
		{"part's", "none", []string{"part's"}, "part's lacks it"},
		{"", "none", []string{"part's"}, "part's lacks it"},
	} {
		var asked []string
		sealed, err := OrFrom(c.own, Getter(func(_ context.Context, request access.Request) (access.Sealed, error) {
			if asked = append(asked, request.Host); request.Host != c.has {
				return nil, errors.New(request.Host + " lacks it")
			}
			return access.Sealed(request.Host), nil
		})).Get(t.Context(), access.Request{Host: "part's"})
		got := string(sealed)
		if err != nil {
			got = err.Error()
		}
		if got != c.want || !slices.Equal(asked, c.asked) {
			t.Errorf("got %q from %q, want %q from %q", got, asked, c.want, c.asked)
		}
	}
}

func TestMergedHostsFitAHandOver(t *testing.T) {
	letters := strings.Split("abcdefghijklmnopqrstuvwxyz", "")
	if got := MergeHosts([]string{"a", "", "b"}, letters); !slices.Equal(got, letters[:handover.MaxHosts]) {
		t.Fatalf("got %q", got)
	}
}
