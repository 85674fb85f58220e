package nodetest

import (
	"bytes"
	"context"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync/atomic"

	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/node/nodeapi"
	"github.com/spoqchain/spoq/internal/node/nodeserver"
	"github.com/spoqchain/spoq/internal/testrig/testenv"
)

// Node is one server of a chain, on loopback and without rate limits. It is
// honest until told otherwise, and ends with the test.
type Node struct {
	URL string

	backend  *backend
	server   *httptest.Server
	requests atomic.Int64
	hook     atomic.Pointer[Hook]
}

// Hook serves a request in a node's place.
type Hook = func(w http.ResponseWriter, r *http.Request, honest http.Handler)

// Backend returns the chain as a server needs it.
func (c *Chain) Backend() nodeserver.Backend { return &backend{chain: c} }

// Node starts another server.
func (c *Chain) Node() *Node {
	n := &Node{backend: &backend{chain: c}}
	honest := nodeserver.New(nodeserver.Config{Network: c.Network, Backend: n.backend, Limits: nodeserver.Limits{Reads: -1, Submits: -1}})
	n.server = testenv.UnstartedServer(c.t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		n.requests.Add(1)
		if hook := n.hook.Load(); hook != nil && *hook != nil {
			(*hook)(w, r, honest)
		} else {
			honest.ServeHTTP(w, r)
		}
	}))
	n.server.Start()
	c.t.Cleanup(n.Close)
	n.URL = n.server.URL
	return n
}

// Requests returns how many have reached the node.
func (n *Node) Requests() int { return int(n.requests.Load()) }

// Close stops the node for good.
func (n *Node) Close() {
	n.server.CloseClientConnections()
	n.server.Close()
}

// Freeze keeps the node at the chain's present height. It goes on serving that
// as the newest, whatever a client has seen, and takes no transaction.
func (n *Node) Freeze() { n.backend.frozen.Store(n.backend.chain.State().Seal.Height) }

// Intercept hands every request to a hook, in place of any earlier hook or lie.
// Nil makes the node honest again.
func (n *Node) Intercept(hook Hook) { n.hook.Store(&hook) }

// Lie edits the answer to every read.
func (n *Node) Lie(edit func(*nodeapi.Answer)) {
	n.Intercept(Edit(nodeapi.ReadPath, func(_ *nodeapi.Query, answer *nodeapi.Answer) { edit(answer) }))
}

// Edit returns a hook that changes the honest replies at one path.
func Edit[Request, Reply any](path string, edit func(*Request, *Reply)) Hook {
	return func(w http.ResponseWriter, r *http.Request, honest http.Handler) {
		if r.URL.Path != path {
			honest.ServeHTTP(w, r)
			return
		}
		body, _ := io.ReadAll(r.Body)
		r.Body = io.NopCloser(bytes.NewReader(body))
		recorder := httptest.NewRecorder()
		if honest.ServeHTTP(recorder, r); recorder.Code != http.StatusOK {
			w.WriteHeader(recorder.Code)
			return
		}
		reply := must(codec.Decode[Reply](recorder.Body.Bytes()))
		edit(must(codec.Decode[Request](body)), reply)
		_, _ = w.Write(codec.Encode(reply))
	}
}

type backend struct {
	chain  *Chain
	frozen atomic.Uint64 // a height, or 0
}

func (b *backend) Newest() (nodeserver.State, error) { return b.State(context.Background(), 0) }

func (b *backend) State(_ context.Context, height uint64) (nodeserver.State, error) {
	b.chain.mu.Lock()
	defer b.chain.mu.Unlock()
	states := b.chain.states
	if frozen := b.frozen.Load(); frozen > 0 {
		states = states[:frozen]
	}
	switch {
	case height > uint64(len(states)):
		return nodeserver.State{}, nodeserver.ErrNotYet
	case height == 0:
		height = uint64(len(states))
	}
	return states[height-1], nil
}

// Wait never waits: a height that a client has seen is there already, unless it
// is of another chain.
func (*backend) Wait(context.Context, uint64) error { return nil }

func (b *backend) Submit(_ context.Context, transaction []byte) (nodeserver.Receipt, error) {
	if b.frozen.Load() > 0 {
		return nodeserver.Receipt{}, nodeapi.ErrUndecided
	}
	return b.chain.submit(transaction)
}

func (b *backend) Page(_ context.Context, number uint64) ([][]byte, error) {
	b.chain.mu.Lock()
	defer b.chain.mu.Unlock()
	return slices.Clone(b.chain.pages[number]), nil
}

// Status counts as running the validators whose keys the chain has.
func (b *backend) Status() (status nodeserver.Status) {
	roster := b.chain.Roster()
	b.chain.mu.Lock()
	defer b.chain.mu.Unlock()
	for _, validator := range roster.Validators {
		if b.chain.keys[validator.Key] != nil {
			status.Running = append(status.Running, validator.Name)
		}
	}
	return status
}
