package wallet_test

import (
	"bytes"
	"io"
	"net/http"
	"net/http/httptest"
	"sync"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/store/storeapi"
	"github.com/spoqchain/spoq/internal/store/storedb"
	"github.com/spoqchain/spoq/internal/store/storeserver"
	"github.com/spoqchain/spoq/internal/testrig/testenv"
	"github.com/spoqchain/spoq/wallet"
)

// A storeHost is a store server whose manager notes all that it is shown.
type storeHost struct {
	*httptest.Server
	dir string

	mu       sync.Mutex
	requests int
	reads    []access.ReadProof
	writes   []access.WriteProof
	lies     bool // it answers each read with other bytes
}

// publicRules let any owner or member write.
var publicRules = access.Rules{OwnerBytes: 1 << 20, Slots: 1 << 10}

// host starts a store, with these wallets as its listed writers.
func (w *world) host(rules access.Rules, writers ...*actor) *storeHost {
	h := &storeHost{Server: testenv.UnstartedServer(w, nil), dir: w.TempDir()}
	name := "http://" + h.Listener.Addr().String()
	rules.Names, rules.Network = []string{name}, w.admin.Settings().Network
	for _, a := range writers {
		rules.Writers = append(rules.Writers, must(a.Enroll(name)))
	}
	objects := must(storedb.Open(h.dir, storedb.Options{Create: true}))
	server := storeserver.New(storeserver.Config{DB: objects, Kind: entries.HTTPStore, Rules: rules, Ledger: w.ledger, PublicBytes: 1 << 40})
	h.Config.Handler = http.HandlerFunc(func(out http.ResponseWriter, r *http.Request) {
		if !h.note(r) {
			server.ServeHTTP(out, r)
			return
		}
		out.Header().Set(storeapi.ChallengeHeader, storeapi.Header.EncodeToString(make([]byte, 32)))
		must(out.Write(codec.Encode(storeapi.Reply{Sealed: access.Sealed("other bytes")})))
	})
	h.Start()
	w.Cleanup(func() {
		h.Close()
		objects.Close()
	})
	return h
}

func (h *storeHost) note(r *http.Request) (lie bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.requests++
	switch r.URL.Path {
	case storeapi.ReadPath:
		body, err := io.ReadAll(r.Body)
		if r.Body = io.NopCloser(bytes.NewReader(body)); err == nil {
			h.reads = append(h.reads, *must(codec.Decode[access.ReadProof](body)))
		}
		return h.lies
	case storeapi.WritePath:
		raw := must(storeapi.Header.DecodeString(r.Header.Get(storeapi.ProofHeader)))
		h.writes = append(h.writes, *must(codec.Decode[access.WriteProof](raw)))
	}
	return false
}

// A storeLog is what a host was shown.
type storeLog struct {
	requests, ownerReads int
	writes               []access.WriteProof
}

// take returns what the host was shown since the last call.
func (h *storeHost) take() storeLog {
	h.mu.Lock()
	defer h.mu.Unlock()
	log := storeLog{requests: h.requests, writes: h.writes}
	for _, read := range h.reads {
		if read.Owner != nil {
			log.ownerReads++
		}
	}
	h.requests, h.reads, h.writes = 0, nil, nil
	return log
}

func (h *storeHost) lie() {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.lies = true
}

// reopenWith opens the wallet again. Unless the options have a ledger, it is
// then on an embedded one, and follows labels to loopback.
func (a *actor) reopenWith(options wallet.Options) *actor {
	ok(a.Close())
	options.Warn = a.warn
	a.Wallet = must(wallet.Open(a.home, options))
	return a
}

// using puts the wallet on the embedded ledger, with these stores if any.
func (a *actor) using(stores ...string) *actor {
	settings := a.reopenWith(wallet.Options{}).Settings()
	settings.Stores = stores
	ok(a.Configure(ctx, settings))
	return a
}

// publishForOwners publishes tins with access by ownership.
func (a *actor) publishForOwners(name string, products int) *lot {
	l := new(lot)
	options := l.options()
	options.Access = wallet.ByOwnership
	l.Published = must(a.Publish(ctx, name, list(tins(products)), options))
	return l
}
