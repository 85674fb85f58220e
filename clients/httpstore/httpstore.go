// Package httpstore is the client of "spoq store serve", with or without an IPFS
// node behind it. Call [New] to read, and [Store.As] to write.
//
// The server is not trusted. The client follows no redirect, bounds the size
// and the time of every reply, hashes what it reads, and shows none of the
// server's text. It never sends a token except with the entry that it guards,
// and it lets an access key travel only over TLS or loopback.
//
// The protocols themselves are in package access.
package httpstore

import (
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/store/storeapi"
)

// Options change how a store is reached. The zero value suits most.
type Options struct {
	// Transport replaces the default one, for instance to trust a private CA.
	Transport http.RoundTripper
	// Timeout bounds one read; an upload gets 20 times as long. The default is
	// 15 seconds.
	Timeout time.Duration
}

// Store is a [clients.OwnerStore] at a URL. It is safe for concurrent use.
type Store struct {
	*server
	writer Writer
}

// A server is what the Stores for one address share.
type server struct {
	name    string
	client  *http.Client
	boxes   *server // the same store, with connections and challenges that link no box to an entry
	timeout time.Duration
	gateway atomic.Bool
	// spare holds the challenges that came with earlier reads. Each saves a
	// later read one round trip.
	spare chan access.Challenge
}

// New returns the store at an http or https URL, without calling it.
func New(address string, options Options) (*Store, error) {
	name, err := storeapi.Name(address)
	if err != nil {
		return nil, err
	}
	dial := func(maxReply int64) *server {
		return &server{
			name:    name,
			client:  storeapi.NewClient(options.Transport, maxReply),
			timeout: cmp.Or(options.Timeout, 15*time.Second),
			spare:   make(chan access.Challenge, 64),
		}
	}
	s := &Store{server: dial(storeapi.MaxReply)}
	s.boxes = dial(storeapi.MaxPage)
	return s, nil
}

// Terms is what a store says about itself.
type Terms struct {
	Kind entries.StoreKind
	// Network is the one whose owners the store serves, or zero for none.
	Network entries.NetworkID
	// Slots is how many anonymous uploads a member has in each role and epoch.
	Slots uint64
}

// Terms asks the store for its terms.
func (s *Store) Terms(ctx context.Context) (Terms, error) {
	terms, _, err := s.greet(ctx)
	return terms, s.blame(err)
}

// Kind returns [entries.IPFSStore] once the store has said that it is a
// gateway, and else [entries.HTTPStore]. To be sure, call [Store.Terms] first.
func (s *Store) Kind() entries.StoreKind {
	if s.gateway.Load() {
		return entries.IPFSStore
	}
	return entries.HTTPStore
}

// Close drops the idle connections.
func (s *Store) Close() error {
	s.client.CloseIdleConnections()
	s.boxes.client.CloseIdleConnections()
	return nil
}

var errNoStore = errors.New("it does not answer as a spoq store does: check the address")

func (s *server) greet(ctx context.Context) (Terms, access.Challenge, error) {
	ctx, cancel := context.WithTimeout(ctx, s.timeout)
	defer cancel()
	body, challenge, err := s.call(ctx, http.MethodGet, storeapi.TermsPath, nil, nil)
	if errors.Is(err, access.ErrDenied) {
		err = errNoStore
	}
	if err != nil {
		return Terms{}, access.Challenge{}, err
	}
	terms, err := codec.Decode[storeapi.Terms](body)
	if err != nil {
		return Terms{}, access.Challenge{}, fmt.Errorf("its terms are unreadable: %w", err)
	}
	s.gateway.Store(terms.Kind == entries.IPFSStore)
	return Terms{terms.Kind, terms.Network, terms.Slots}, *challenge, nil
}

// call makes one request. A store's reply has a challenge, even if it refuses.
func (s *server) call(ctx context.Context, method, path string, proof, body []byte) ([]byte, *access.Challenge, error) {
	request, err := http.NewRequestWithContext(ctx, method, s.name+path, bytes.NewReader(body))
	if err != nil {
		return nil, nil, err
	}
	// The empty values are not sent. They keep the Go version to ourselves, and
	// let net/http repeat a request on a connection that had just been closed.
	request.Header = http.Header{"User-Agent": {""}, "Idempotency-Key": nil, "Content-Type": {storeapi.ContentType}}
	if proof != nil {
		request.Header.Set(storeapi.ProofHeader, storeapi.Header.EncodeToString(proof))
	}
	if proof != nil && (path == storeapi.WritePath || len(body) > storeapi.SmallBody) {
		request.Header.Set("Expect", "100-continue")
	}
	response, err := s.client.Do(request)
	if err != nil {
		return nil, nil, plain(err)
	}
	defer response.Body.Close()
	status := response.StatusCode
	raw, err := storeapi.Header.DecodeString(response.Header.Get(storeapi.ChallengeHeader))
	switch {
	case status/100 == 3:
		return nil, nil, errors.New("it redirects, and redirects are not followed: use its new address")
	case status >= http.StatusInternalServerError && storeapi.Refusals[status] == nil:
		return nil, nil, fmt.Errorf("it is out of order (HTTP %d): try again later", status)
	case path == storeapi.BoxPath && status == http.StatusNotFound:
		return nil, nil, errNoBoxes
	case err != nil || len(raw) != len(access.Challenge{}):
		return nil, nil, fmt.Errorf("HTTP %d: %w", status, errNoStore)
	case status != http.StatusOK:
		return nil, (*access.Challenge)(raw), cmp.Or(storeapi.Refusals[status], errNoStore)
	}
	reply, err := io.ReadAll(response.Body)
	return reply, (*access.Challenge)(raw), plain(err)
}

// plain words an error of net/http for the user. Many of them quote the server.
func plain(err error) error {
	if errors.Is(err, storeapi.ErrFenced) {
		return storeapi.ErrFenced
	}
	if network, ok := errors.AsType[*net.OpError](err); ok && !network.Timeout() {
		return network
	}
	if _, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return errors.New("its TLS certificate is expired, for another name or from an authority that this system does not trust")
	}
	for _, known := range []error{nil, context.Canceled, storeapi.ErrLongReply, http.ErrSchemeMismatch} {
		if errors.Is(err, known) {
			return known
		}
	}
	if timeout, ok := errors.AsType[net.Error](err); ok && timeout.Timeout() {
		return fmt.Errorf("it did not answer in time: %w", context.DeadlineExceeded)
	}
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return errors.New("it hung up: try again")
	}
	return errNoStore
}

// blame names the store in an error.
func (s *server) blame(err error) error {
	switch {
	case err == nil || errors.Is(err, access.ErrDenied):
		return err
	case errors.Is(err, access.ErrOtherStore):
		return fmt.Errorf("%s: %w: use the address that it gives out, or have its manager add this one with --url", s.name, err)
	}
	return fmt.Errorf("%s: %w", s.name, err)
}

// guardKeys refuses to let an access key cross a network in the clear.
func (s *server) guardKeys() error {
	if !storeapi.Confidential(s.name) {
		return errors.New("access by ownership sends keys, so it needs an https address")
	}
	return nil
}
