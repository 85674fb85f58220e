// Package storeserver serves a store's database over HTTP. With an IPFS node
// behind it, it is the gateway. Package access decides who may do what.
package storeserver

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"log"
	"net"
	"net/http"
	"runtime"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/clients"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/store/storeapi"
	"github.com/spoqchain/spoq/internal/store/storedb"
	"github.com/spoqchain/spoq/internal/system/httpserve"
)

// Config says what a server serves, and to whom.
type Config struct {
	DB   *storedb.DB
	Kind entries.StoreKind
	// Rules has its Names as [storeapi.Name] spells them.
	Rules access.Rules
	// Ledger is nil for a store that knows only access keys and listed writers.
	Ledger clients.Ledger
	// PublicBytes is how much all anonymous writers together get in an epoch.
	PublicBytes uint64
	// JournalBytes bounds a journal that no listed writer opened, and BoxBytes all
	// such journals and inboxes together. With none, strangers can open no box.
	JournalBytes, BoxBytes int64
	// Timeout bounds a request; an upload gets 20 times as long. The default is
	// 15 seconds.
	Timeout time.Duration
	// Log gets the server's own faults, and nothing about who asked for what.
	Log *log.Logger
}

// Server is an [http.Handler].
type Server struct {
	config Config
	gate   *access.Gate
	terms  []byte
	routes map[string]route
	// The bytes of the uploads in progress. Each kind of writer has its own, so
	// that by being slow it cannot hold up the others.
	listed, anonymous, boxes *semaphore.Weighted
	pages                    *semaphore.Weighted // the bytes of large replies on their way
	rings                    *semaphore.Weighted // ring signatures being verified
}

type route struct {
	method string
	serve  func(http.ResponseWriter, *http.Request) ([]byte, error)
}

// New returns a server. The caller closes the database and the ledger.
func New(config Config) *Server {
	config.Timeout, config.Log = cmp.Or(config.Timeout, 15*time.Second), cmp.Or(config.Log, log.Default())
	s := &Server{
		config:    config,
		gate:      access.NewGate(config.Rules),
		terms:     codec.Encode(storeapi.Terms{Kind: config.Kind, Network: config.Rules.Network, Slots: config.Rules.Slots}),
		listed:    semaphore.NewWeighted(16 * access.MaxUpload),
		anonymous: semaphore.NewWeighted(32 * access.MaxUpload),
		boxes:     semaphore.NewWeighted(32 * access.MaxUpload),
		pages:     semaphore.NewWeighted(64 * storeapi.MaxPage),
		rings:     semaphore.NewWeighted(int64(max(1, runtime.GOMAXPROCS(0)/2))),
	}
	s.routes = map[string]route{
		storeapi.TermsPath: {http.MethodGet, func(http.ResponseWriter, *http.Request) ([]byte, error) { return s.terms, nil }},
		storeapi.ReadPath:  {http.MethodPost, s.read},
		storeapi.WritePath: {http.MethodPost, s.write},
		storeapi.BoxPath:   {http.MethodPost, s.box},
	}
	return s
}

// Serve answers on a listener until ctx ends, with TLS 1.3 unless secure is nil.
func (s *Server) Serve(ctx context.Context, listener net.Listener, secure *tls.Config) error {
	return httpserve.Run(ctx, httpserve.Public(s, secure, s.config.Timeout, 2*s.config.Timeout), listener)
}

func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	route, ok := s.routes[r.URL.Path]
	// No request rests on a cookie or on its sender's address, so any page may make one.
	header := w.Header()
	header.Set("Access-Control-Allow-Origin", "*")
	header.Set("Access-Control-Expose-Headers", storeapi.ChallengeHeader)
	if ok && r.Method == http.MethodOptions {
		header.Set("Access-Control-Allow-Headers", storeapi.ProofHeader+", Content-Type")
		header.Set("Access-Control-Max-Age", "86400")
		w.WriteHeader(http.StatusNoContent)
		return
	}
	if !ok || route.method != r.Method {
		http.Error(w, "This is a spoq store. It has nothing to show in a browser.", http.StatusNotFound)
		return
	}
	body, err := route.serve(w, r)
	// A client can be slow to take its reply, too.
	if size := int64(len(body)); size > storeapi.MaxReply {
		if !s.pages.TryAcquire(size) {
			http.Error(w, "", http.StatusServiceUnavailable)
			return
		}
		defer s.pages.Release(size)
	}
	challenge := s.gate.Challenge()
	header.Set(storeapi.ChallengeHeader, storeapi.Header.EncodeToString(challenge[:]))
	header.Set("Cache-Control", "no-store")
	if err != nil {
		w.WriteHeader(s.status(r.Context(), err))
		return
	}
	header.Set("Content-Type", storeapi.ContentType)
	_, _ = w.Write(body) // a client that has gone needs no answer
}

func (s *Server) status(ctx context.Context, err error) int {
	for status, refusal := range storeapi.Refusals {
		if errors.Is(err, refusal) {
			return status
		}
	}
	if ctx.Err() == nil {
		s.config.Log.Print(err)
	}
	return http.StatusServiceUnavailable
}

// state returns the ledger for one request, or nil if the store has none, and
// the function that ends its use.
func (s *Server) state() (access.Ledger, func()) {
	if s.config.Ledger == nil {
		return nil, func() {}
	}
	state := &lazyState{ledger: s.config.Ledger}
	return state, state.close
}

// A lazyState troubles the ledger only for a proof that gets as far as reading it.
type lazyState struct {
	ledger   clients.Ledger
	snapshot clients.Snapshot
}

func (l *lazyState) Read(ctx context.Context, addresses ...entries.Address) ([][]byte, error) {
	if l.snapshot == nil {
		snapshot, err := l.ledger.Snapshot(ctx)
		if err != nil {
			return nil, err
		}
		// The owner may have made its call a moment ago, on any node. One that lags
		// would refuse it, and serve the former owner.
		if nodes, ok := snapshot.(interface{ Newest() }); ok {
			nodes.Newest()
		}
		l.snapshot = snapshot
	}
	return l.snapshot.Read(ctx, addresses...)
}

func (l *lazyState) close() {
	if l.snapshot != nil {
		_ = l.snapshot.Close() // it was only read
	}
}
