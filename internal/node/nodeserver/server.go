// Package nodeserver serves a node's chain over HTTP, with proofs. Package
// nodeapi has the messages.
package nodeserver

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"io"
	"log"
	"net"
	"net/http"
	"runtime"
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"golang.org/x/sync/semaphore"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/internal/node/nodeapi"
	"github.com/spoqchain/spoq/internal/node/recent"
	"github.com/spoqchain/spoq/internal/system/httpserve"
)

// Config says what a server serves. Only Network and Backend must be set.
type Config struct {
	Network entries.NetworkID
	Backend Backend
	Limits  Limits
	// MaxAge is the age of the newest state past which the node is unhealthy.
	// The default is [chain.DefaultMaxAge].
	MaxAge time.Duration
	// Registry gets the server's metrics, and is served with all that it has.
	Registry *prometheus.Registry
	// Log gets the server's own faults, and nothing about who asked for what.
	Log *log.Logger
	Now func() time.Time
}

const (
	receiveTimeout = 20 * time.Second // for a request's body
	heightTimeout  = 10 * time.Second // for a height that the node has not reached
	answerTimeout  = 50 * time.Second // for all the work, a commit included
	sendTimeout    = receiveTimeout + answerTimeout + 20*time.Second
)

// Server is an [http.Handler].
type Server struct {
	config   Config
	routes   map[string]route
	accounts *accounts
	work     *semaphore.Weighted // proofs and pages being made
	receipts recent.Cache[pageAt, provedPage]
	metrics  *metrics
}

type route struct {
	method string
	kind   kind
	limit  int64 // of the request's body
	serve  func(ctx context.Context, body []byte) ([]byte, error)
}

// New returns a server.
func New(config Config) *Server {
	config.MaxAge, config.Log = cmp.Or(config.MaxAge, chain.DefaultMaxAge), cmp.Or(config.Log, log.Default())
	config.Registry = cmp.Or(config.Registry, prometheus.NewRegistry())
	if config.Now == nil {
		config.Now = time.Now
	}
	s := &Server{config: config, accounts: newAccounts(config.Limits), work: semaphore.NewWeighted(int64(2 * runtime.GOMAXPROCS(0)))}
	s.metrics = newMetrics(s)
	s.routes = map[string]route{
		nodeapi.InfoPath:     {http.MethodGet, reading, 0, s.info},
		nodeapi.ReadPath:     {http.MethodPost, reading, nodeapi.MaxQuery, decoded(s.read)},
		nodeapi.PayloadsPath: {http.MethodPost, reading, nodeapi.MaxQuery, decoded(s.payloads)},
		nodeapi.HashesPath:   {http.MethodPost, reading, nodeapi.MaxQuery, decoded(s.hashes)},
		nodeapi.SubmitPath:   {http.MethodPost, submitting, nodeapi.MaxSubmission, decoded(s.submit)},
	}
	return s
}

// Serve answers on a listener until ctx ends, with TLS 1.3 unless secure is nil.
func (s *Server) Serve(ctx context.Context, listener net.Listener, secure *tls.Config) error {
	return httpserve.Run(ctx, httpserve.Public(s, secure, receiveTimeout, sendTimeout), listener)
}

func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	header := w.Header()
	header.Set("Cache-Control", "no-store")
	route, ok := s.routes[r.URL.Path]
	if ok {
		// All is public, and no request carries authority, so any page may ask.
		header.Set("Access-Control-Allow-Origin", "*")
		header.Set("Access-Control-Expose-Headers", "Retry-After")
	}
	switch {
	case ok && r.Method == route.method:
		start := time.Now()
		s.metrics.observe(r.URL.Path, s.answer(w, r, route), time.Since(start))
	case ok && r.Method == http.MethodOptions:
		header.Set("Access-Control-Allow-Methods", route.method)
		header.Set("Access-Control-Allow-Headers", "Content-Type")
		header.Set("Access-Control-Max-Age", "86400")
		w.WriteHeader(http.StatusNoContent)
	case r.URL.Path == nodeapi.HealthPath:
		s.health(w)
	case r.URL.Path == nodeapi.MetricsPath:
		s.showMetrics(w, r)
	default:
		http.Error(w, "This is a spoq node. It has nothing to show in a browser.", http.StatusNotFound)
	}
}

// answer serves one request, and returns its status.
func (s *Server) answer(w http.ResponseWriter, r *http.Request, route route) int {
	ticket, err := s.accounts.admit(r, route.kind, s.config.Now())
	if err != nil {
		return s.fail(w, r, err)
	}
	defer ticket.release()
	body, err := s.receive(r, route.limit, ticket)
	if err != nil {
		return s.fail(w, r, err)
	}
	ctx, cancel := context.WithTimeout(context.WithValue(r.Context(), ticketKey{}, ticket), answerTimeout)
	defer cancel()
	reply, err := route.serve(ctx, body)
	// A receipt is small, and to drop it would leave the client in doubt.
	if err == nil && route.kind == reading {
		err = ticket.hold(int64(len(reply)), s.config.Now())
	}
	if err != nil {
		return s.fail(w, r, err)
	}
	w.Header().Set("Content-Type", nodeapi.ContentType)
	w.Header().Set("Content-Length", strconv.Itoa(len(reply)))
	_, _ = w.Write(reply) // a client that has gone needs no answer
	return http.StatusOK
}

// receive reads a body, once there is room for it.
func (s *Server) receive(r *http.Request, limit int64, ticket *ticket) ([]byte, error) {
	size := r.ContentLength
	if size > limit {
		return nil, nodeapi.ErrTooLarge
	}
	if size < 0 {
		size = limit
	}
	if err := ticket.hold(size, s.config.Now()); err != nil {
		return nil, err
	}
	body, err := io.ReadAll(io.LimitReader(r.Body, size+1))
	if err != nil {
		return nil, nodeapi.ErrMalformed
	}
	if int64(len(body)) > size {
		return nil, nodeapi.ErrTooLarge
	}
	return body, nil
}

func (s *Server) fail(w http.ResponseWriter, r *http.Request, err error) int {
	status := http.StatusInternalServerError
	for code, failure := range nodeapi.Failures {
		if errors.Is(err, failure) {
			status = code
		}
	}
	if wait, ok := errors.AsType[limited](err); ok || status == http.StatusServiceUnavailable {
		w.Header().Set("Retry-After", strconv.Itoa(max(1, int(wait))))
	}
	if status == http.StatusInternalServerError && r.Context().Err() == nil {
		s.config.Log.Print(err)
	}
	w.WriteHeader(status)
	return status
}
