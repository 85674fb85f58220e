// Package storeclient speaks the protocol of docs/spec/stores.md to one store, which
// it does not trust. It bounds the size and the time of every reply, hashes what it
// reads, and shows none of the server's text.
package storeclient

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/store/storeapi"
	"github.com/spoqchain/spoq/internal/system/webcall"
)

// Client is safe for concurrent use.
type Client struct {
	name    string
	web     webcall.Caller
	timeout time.Duration
	gateway atomic.Bool
	// spare holds the challenges that came with earlier reads. Each saves a
	// later read one round trip.
	spare chan access.Challenge
}

// New returns the store at a URL, without calling it. The timeout bounds one read,
// and an upload gets 20 times as long. Zero means 15 seconds.
func New(address string, web webcall.Caller, timeout time.Duration) (*Client, error) {
	name, err := storeapi.Name(address)
	if err != nil {
		return nil, err
	}
	return &Client{name: name, web: web, timeout: cmp.Or(timeout, 15*time.Second), spare: make(chan access.Challenge, 64)}, nil
}

// Terms asks the store what it says about itself.
func (s *Client) Terms(ctx context.Context) (storeapi.Terms, error) {
	terms, _, err := s.greet(ctx)
	return terms, s.blame(err)
}

// Kind returns [entries.IPFSStore] once the store has said that it is a gateway.
func (s *Client) Kind() entries.StoreKind {
	if s.gateway.Load() {
		return entries.IPFSStore
	}
	return entries.HTTPStore
}

// Close drops the idle connections.
func (s *Client) Close() { s.web.CloseIdleConnections() }

func (s *Client) greet(ctx context.Context) (storeapi.Terms, access.Challenge, error) {
	ctx, cancel := context.WithTimeout(ctx, s.timeout)
	defer cancel()
	body, challenge, err := s.call(ctx, storeapi.TermsPath, nil, nil)
	if errors.Is(err, access.ErrDenied) {
		err = storeapi.ErrNoStore
	}
	if err != nil {
		return storeapi.Terms{}, access.Challenge{}, err
	}
	terms, err := codec.Decode[storeapi.Terms](body)
	if err != nil {
		return storeapi.Terms{}, access.Challenge{}, fmt.Errorf("its terms are unreadable: %w", err)
	}
	s.gateway.Store(terms.Kind == entries.IPFSStore)
	return *terms, *challenge, nil
}

// call makes one request. A store's reply has a challenge, even if it refuses.
func (s *Client) call(ctx context.Context, path string, proof, body []byte) ([]byte, *access.Challenge, error) {
	request := webcall.Request{URL: s.name + path, Post: path != storeapi.TermsPath, Header: map[string]string{}, Body: body, Limit: storeapi.MaxReply}
	if path == storeapi.BoxPath {
		request.Limit = storeapi.MaxPage
	}
	if proof != nil {
		request.Header[storeapi.ProofHeader] = storeapi.Header.EncodeToString(proof)
	}
	reply, err := s.web.Call(ctx, request)
	if err != nil {
		return nil, nil, err
	}
	status, refusal := reply.Status, storeapi.Refusals[reply.Status]
	raw, err := storeapi.Header.DecodeString(reply.Header(storeapi.ChallengeHeader))
	switch {
	case status/100 == 3:
		return nil, nil, errors.New("it redirects, and redirects are not followed: use its new address")
	case status >= 500 && refusal == nil:
		return nil, nil, fmt.Errorf("it is out of order (HTTP %d): try again later", status)
	case path == storeapi.BoxPath && errors.Is(refusal, access.ErrDenied):
		return nil, nil, errNoBoxes
	case err != nil || len(raw) != len(access.Challenge{}):
		return nil, nil, fmt.Errorf("HTTP %d: %w", status, storeapi.ErrNoStore)
	case status != webcall.OK:
		return nil, (*access.Challenge)(raw), cmp.Or(refusal, storeapi.ErrNoStore)
	}
	return reply.Body, (*access.Challenge)(raw), nil
}

// blame names the store in an error.
func (s *Client) blame(err error) error {
	switch {
	case err == nil || errors.Is(err, access.ErrDenied):
		return err
	case errors.Is(err, access.ErrOtherStore):
		return fmt.Errorf("%s: %w: use the address that it gives out, or have its manager add this one with --url", s.name, err)
	}
	return fmt.Errorf("%s: %w", s.name, err)
}

// guardKeys refuses to let an access key cross a network in the clear.
func (s *Client) guardKeys() error {
	if !storeapi.Confidential(s.name) {
		return errors.New("access by ownership sends keys, so it needs an https address")
	}
	return nil
}
