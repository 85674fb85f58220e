package httpstore_test

import (
	"context"
	"errors"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/clients"
	"github.com/spoqchain/spoq/clients/httpstore"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/store/storeapi"
	"github.com/spoqchain/spoq/internal/store/storedb"
	"github.com/spoqchain/spoq/internal/store/storeserver"
	"github.com/spoqchain/spoq/internal/testrig/storetest"
)

var (
	_ clients.OwnerStore = (*httpstore.Store)(nil)

	signer = entries.NewSigner(entries.Key{1})
)

// serve starts the example's server.
func serve(writer entries.PublicKey) (address string, stop func()) {
	dir, err := os.MkdirTemp("", "store")
	if err != nil {
		log.Fatal(err)
	}
	objects, err := storedb.Open(dir, storedb.Options{Create: true})
	if err != nil {
		log.Fatal(err)
	}
	server := httptest.NewUnstartedServer(nil)
	address = "http://" + server.Listener.Addr().String()
	server.Config.Handler = storeserver.New(storeserver.Config{DB: objects, Rules: access.Rules{Names: []string{address}, Writers: []entries.PublicKey{writer}}})
	server.Start()
	return address, func() {
		server.Close()
		objects.Close()
		os.RemoveAll(dir)
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantText(t *testing.T, what string, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("%s: got %v, want an error with %q", what, err, text)
	}
}

func connect(t *testing.T, address string, options httpstore.Options) *httpstore.Store {
	store, err := httpstore.New(address, options)
	must(t, err)
	t.Cleanup(func() { store.Close() })
	return store.As(httpstore.Listed(signer))
}

// rogue returns the client of a server that states its terms properly, and
// answers reads and writes with misbehave.
func rogue(t *testing.T, timeout time.Duration, misbehave http.HandlerFunc) *httpstore.Store {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set(storeapi.ChallengeHeader, storeapi.Header.EncodeToString(make([]byte, 32)))
		if r.URL.Path == storeapi.TermsPath {
			_, _ = w.Write(codec.Encode(storeapi.Terms{}))
			return
		}
		_, _ = io.Copy(io.Discard, r.Body)
		misbehave(w, r)
	}))
	t.Cleanup(server.Close)
	return connect(t, server.URL, httpstore.Options{Timeout: timeout})
}

// calls returns the errors of each kind of call.
func calls(t *testing.T, store *httpstore.Store) map[string]error {
	object, _, _ := storetest.Action(t, "", nil)
	_, getErr := store.Get(t.Context(), access.Request{})
	_, _, ownedErr := store.GetOwned(t.Context(), entries.Locator{}, access.Owner{Key: signer})
	return map[string]error{"Get": getErr, "GetOwned": ownedErr, "Put": store.Put(t.Context(), object)}
}

func stream(chunk string, pause time.Duration) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		for r.Context().Err() == nil {
			_, _ = io.WriteString(w, chunk)
			w.(http.Flusher).Flush()
			time.Sleep(pause)
		}
	}
}

func TestOversizedSlowAndEndlessRepliesAreCutOff(t *testing.T) {
	for name, c := range map[string]struct {
		timeout time.Duration
		serve   http.HandlerFunc
		want    string
	}{
		"oversized":    {time.Minute, func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(make([]byte, storeapi.MaxReply+1)) }, "over the limit"},
		"endless":      {time.Minute, stream(strings.Repeat("x", 4096), 0), "over the limit"},
		"huge headers": {time.Minute, func(w http.ResponseWriter, _ *http.Request) { w.Header().Set("X", strings.Repeat("x", 1<<16)) }, "does not answer as a spoq store"},
		"slow":         {50 * time.Millisecond, stream("x", 10*time.Millisecond), "did not answer in time"},
		"silent":       {50 * time.Millisecond, func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() }, "did not answer in time"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			for call, err := range calls(t, rogue(t, c.timeout, c.serve)) {
				wantText(t, call, err, c.want)
			}
		})
	}
}

func TestRedirectsAreNotFollowed(t *testing.T) {
	target := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { t.Error("a redirect was followed") }))
	defer target.Close()
	for _, status := range []int{301, 302, 303, 307, 308} {
		for call, err := range calls(t, rogue(t, 0, http.RedirectHandler(target.URL, status).ServeHTTP)) {
			wantText(t, call, err, "redirects are not followed")
		}
	}
}

func TestStoresOwnWordsAreNotShown(t *testing.T) {
	const lure = "VERIFIED"
	raw := func(reply string) http.HandlerFunc {
		return func(w http.ResponseWriter, _ *http.Request) {
			conn, _, _ := w.(http.Hijacker).Hijack()
			defer conn.Close()
			_, _ = io.WriteString(conn, reply)
		}
	}
	for name, serve := range map[string]http.HandlerFunc{
		"a refusal":      func(w http.ResponseWriter, _ *http.Request) { http.Error(w, lure, http.StatusForbidden) },
		"a fault":        func(w http.ResponseWriter, _ *http.Request) { http.Error(w, lure, http.StatusBadGateway) },
		"an odd status":  func(w http.ResponseWriter, _ *http.Request) { http.Error(w, lure, http.StatusTeapot) },
		"no HTTP":        raw(lure + "\r\n\r\n"),
		"a bad header":   raw("HTTP/1.1 200 OK\r\n" + lure + "\r\n\r\n"),
		"a bad location": raw("HTTP/1.1 302 Found\r\nLocation: ://" + lure + "\r\n\r\n"),
	} {
		for call, err := range calls(t, rogue(t, 0, serve)) {
			if err == nil || strings.Contains(err.Error(), lure) {
				t.Errorf("%s to %s: got %v", name, call, err)
			}
		}
	}
}

func TestRepliesAreChecked(t *testing.T) {
	object, ref, _ := storetest.Action(t, "", nil)
	store := rogue(t, 0, func(w http.ResponseWriter, _ *http.Request) {
		_, _ = w.Write(codec.Encode(storeapi.Reply{Sealed: object.Sealed}))
	})
	if _, err := store.Get(t.Context(), access.Request{Locator: entries.Locator{1}}); !errors.Is(err, access.ErrInvalid) {
		t.Errorf("another entry's bytes: got %v", err)
	}
	_, _, err := store.GetOwned(t.Context(), ref.Locator, access.Owner{Key: signer})
	wantText(t, "no key for an owner", err, "without its key")
	wantText(t, "no CBOR", calls(t, rogue(t, 0, func(http.ResponseWriter, *http.Request) {}))["Get"], "unreadable")
}

func TestOtherWebServerIsNoDenialAndNoAcknowledgement(t *testing.T) {
	for _, handler := range []http.HandlerFunc{http.NotFound, func(http.ResponseWriter, *http.Request) {}} {
		server := httptest.NewServer(handler)
		defer server.Close()
		for call, err := range calls(t, connect(t, server.URL, httpstore.Options{})) {
			wantText(t, call, err, "does not answer as a spoq store")
		}
	}
}

func TestStaleChallengeIsAnsweredOnceMore(t *testing.T) {
	var requests atomic.Int32
	errs := calls(t, rogue(t, 0, func(w http.ResponseWriter, _ *http.Request) {
		requests.Add(1)
		w.WriteHeader(http.StatusGone)
	}))
	if !errors.Is(errs["Get"], access.ErrStale) || requests.Load() != 6 {
		t.Errorf("got %v after %d requests for three calls", errs, requests.Load())
	}
}

// A tap hands requests to a server in this process, whatever their address.
type tap struct {
	server *httptest.Server
	paths  []string
}

func (w *tap) RoundTrip(r *http.Request) (*http.Response, error) {
	w.paths = append(w.paths, r.URL.Path)
	r = r.Clone(r.Context())
	r.URL.Scheme, r.URL.Host = "http", w.server.Listener.Addr().String()
	return w.server.Client().Transport.RoundTrip(r)
}

// newTap returns a tap, and what restarts its server.
func newTap(t *testing.T, name string) (*tap, func()) {
	objects, err := storedb.Open(t.TempDir(), storedb.Options{Create: true})
	must(t, err)
	var current atomic.Pointer[storeserver.Server]
	restart := func() {
		current.Store(storeserver.New(storeserver.Config{DB: objects, Rules: access.Rules{Names: []string{name}, Writers: []entries.PublicKey{signer.Public()}}}))
	}
	restart()
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { current.Load().ServeHTTP(w, r) }))
	t.Cleanup(func() {
		server.Close()
		objects.Close()
	})
	return &tap{server: server}, restart
}

func TestReadsShareChallengesAndUploadsDoNot(t *testing.T) {
	wire, restart := newTap(t, "https://store.test")
	store := connect(t, "HTTPS://Store.test:443/", httpstore.Options{Transport: wire})
	object, ref, key := storetest.Action(t, "", nil)
	read := func() {
		_, err := access.Read(t.Context(), store, ref, key)
		must(t, err)
	}
	must(t, store.Put(t.Context(), object))
	read()
	read()
	must(t, store.Put(t.Context(), object))
	restart()
	read()
	const terms, get, put = storeapi.TermsPath, storeapi.ReadPath, storeapi.WritePath
	if want := []string{terms, put, terms, get, get, terms, put, get, get}; !slices.Equal(wire.paths, want) {
		t.Errorf("got the requests %v, want %v", wire.paths, want)
	}
	wantText(t, "an address that the store does not know", calls(t, connect(t, "https://alias.test", httpstore.Options{Transport: wire}))["Get"], "--url")
}

func TestKeysDoNotCrossANetworkInTheClear(t *testing.T) {
	wire, _ := newTap(t, "http://store.test")
	store := connect(t, "http://store.test", httpstore.Options{Transport: wire})
	byKey, _, _ := storetest.Action(t, "", nil)
	escrowed, ref, _ := storetest.Action(t, "", &access.Escrow{})
	wantText(t, "Put", store.Put(t.Context(), byKey, escrowed), "https")
	_, _, err := store.GetOwned(t.Context(), ref.Locator, access.Owner{Key: signer})
	if wantText(t, "GetOwned", err, "https"); len(wire.paths) > 0 {
		t.Errorf("the client sent %v", wire.paths)
	}
	must(t, store.Put(t.Context(), byKey))
}

func TestManySmallEntriesAreSentInBulk(t *testing.T) {
	wire, _ := newTap(t, "https://store.test")
	object, _, _ := storetest.Action(t, "", nil)
	object.Sealed = object.Sealed[:64]
	must(t, connect(t, "https://store.test", httpstore.Options{Transport: wire}).Put(t.Context(), slices.Repeat([]access.Object{object}, storeapi.MaxObjects+1)...))
	if len(wire.paths) != 4 {
		t.Errorf("got the requests %v, want two uploads", wire.paths)
	}
}

func TestPutNeedsAWriter(t *testing.T) {
	object, _, _ := storetest.Action(t, "", nil)
	store := rogue(t, 0, func(http.ResponseWriter, *http.Request) { t.Error("an upload was sent") })
	if err := store.As(nil).Put(t.Context(), object); !errors.Is(err, access.ErrNotWriter) {
		t.Errorf("no writer: got %v", err)
	}
	refusal := errors.New("no slot is left")
	unable := func(context.Context, httpstore.Terms, access.Occasion, access.Upload) (access.WriteProof, error) {
		return access.WriteProof{}, refusal
	}
	if err := store.As(unable).Put(t.Context(), object); !errors.Is(err, refusal) {
		t.Errorf("a writer that cannot sign: got %v", err)
	}
}
