package nodeserver

import (
	"context"
	"errors"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/node/nodeapi"
)

// decoded puts the encoding around a handler.
func decoded[Q, A any](serve func(context.Context, *Q) (A, error)) func(context.Context, []byte) ([]byte, error) {
	return func(ctx context.Context, body []byte) ([]byte, error) {
		request, err := codec.Decode[Q](body)
		if err != nil {
			return nil, nodeapi.ErrMalformed
		}
		reply, err := serve(ctx, request)
		if err != nil {
			return nil, err
		}
		return codec.Encode(reply), nil
	}
}

func (s *Server) info(context.Context, []byte) ([]byte, error) {
	state, err := s.config.Backend.Newest()
	if err != nil && !errors.Is(err, ErrNotYet) {
		return nil, err
	}
	running := s.config.Backend.Status().Running
	return codec.Encode(nodeapi.Info{Engine: nodeapi.Engine, Network: s.config.Network, Height: state.Seal.Height, Running: running}), nil
}

// reach waits a little for a height, since the client may have it from a node
// that is a moment ahead.
func (s *Server) reach(ctx context.Context, height uint64) error {
	ctx, cancel := context.WithTimeout(ctx, heightTimeout)
	defer cancel()
	if s.config.Backend.Wait(ctx, max(height, 1)) != nil {
		return ErrNotYet
	}
	return nil
}

// startWork takes one of the places for work, which the caller releases.
func (s *Server) startWork(ctx context.Context) error {
	if s.work.Acquire(ctx, 1) != nil {
		return ErrBusy
	}
	return nil
}

func (s *Server) read(ctx context.Context, q *nodeapi.Query) (*nodeapi.Answer, error) {
	if !q.Valid() {
		return nil, nodeapi.ErrMalformed
	}
	if err := s.reach(ctx, max(q.Height, q.AtLeast)); err != nil {
		return nil, err
	}
	if err := s.startWork(ctx); err != nil {
		return nil, err
	}
	defer s.work.Release(1)
	state, err := s.config.Backend.State(ctx, q.Height)
	if err != nil {
		return nil, err
	}
	return s.prove(ctx, state, q)
}

func (s *Server) prove(ctx context.Context, state State, q *nodeapi.Query) (*nodeapi.Answer, error) {
	proof, err := nodeapi.Prove(ctx, s.config.Network, state.Tree, q)
	return &nodeapi.Answer{Seal: state.Seal, Proof: proof}, err
}

func (s *Server) payloads(ctx context.Context, q *nodeapi.PageQuery) ([][]byte, error) {
	return page(ctx, s, q, func(payloads [][]byte) [][]byte { return payloads })
}

func (s *Server) hashes(ctx context.Context, q *nodeapi.PageQuery) ([]entries.Hash, error) {
	return page(ctx, s, q, hashAll)
}

func page[T any](ctx context.Context, s *Server, q *nodeapi.PageQuery, show func([][]byte) []T) ([]T, error) {
	if err := s.reach(ctx, q.AtLeast); err != nil {
		return nil, err
	}
	if err := s.startWork(ctx); err != nil {
		return nil, err
	}
	defer s.work.Release(1)
	state, err := s.config.Backend.Newest()
	if err != nil {
		return nil, err
	}
	payloads, err := s.logged(ctx, state, q.Number)
	if errors.Is(err, chain.ErrUnset) || err == nil && q.Count > uint64(len(payloads)) {
		return nil, nodeapi.ErrMalformed
	}
	if err != nil {
		return nil, err
	}
	// The page was loaded whole, however little of it is shown.
	var size int64
	for _, payload := range payloads {
		size += int64(len(payload))
	}
	return show(payloads[:q.Count]), ctx.Value(ticketKey{}).(*ticket).hold(size, s.config.Now())
}

// logged returns the payloads that a page has in a state.
func (s *Server) logged(ctx context.Context, state State, number uint64) ([][]byte, error) {
	record, err := chain.Get[chain.Page](state.Tree, chain.PageAddress(number))
	if err != nil {
		return nil, err
	}
	payloads, err := s.config.Backend.Page(ctx, number)
	if err != nil {
		return nil, err
	}
	if uint64(len(payloads)) < record.Count {
		return nil, errors.New("the node lacks payloads that its log lists")
	}
	return payloads[:record.Count], nil
}

func hashAll(payloads [][]byte) []entries.Hash {
	hashes := make([]entries.Hash, len(payloads))
	for i, payload := range payloads {
		hashes[i] = chain.PayloadHash(payload)
	}
	return hashes
}
