package nodeserver

import (
	"context"
	"errors"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/internal/core/merkle"
	"github.com/spoqchain/spoq/internal/node/nodeapi"
	"github.com/spoqchain/spoq/tp"
)

func (s *Server) submit(ctx context.Context, q *nodeapi.Submission) (*nodeapi.Outcome, error) {
	if len(q.Transaction) > tp.MaxPayload {
		return nil, nodeapi.ErrTooLarge
	}
	if err := s.reach(ctx, q.AtLeast); err != nil {
		return nil, err
	}
	receipt, err := s.config.Backend.Submit(ctx, q.Transaction)
	if _, refused := errors.AsType[*tp.Refusal](err); refused {
		return &nodeapi.Outcome{}, nil
	}
	if err == nil {
		err = s.config.Backend.Wait(ctx, receipt.Height)
	}
	if err != nil {
		if ctx.Err() != nil {
			err = nodeapi.ErrUndecided
		}
		return nil, err
	}
	state, err := s.config.Backend.Newest()
	if err != nil {
		return nil, err
	}
	at := pageAt{state.Seal.Height, receipt.Place.Page}
	page, err := s.receipts.Get(at, func() (*provedPage, error) { return s.provePage(ctx, state, at.number) })
	switch index := receipt.Place.Index; {
	case err != nil:
		return nil, err
	case chain.IsChange(q.Transaction):
		return &nodeapi.Outcome{Answer: page.answer}, nil // every answer shows the seats
	case index >= uint64(len(page.hashes)):
		return nil, errors.New("the log does not list a payload that took effect")
	default:
		return &nodeapi.Outcome{Answer: page.answer, Page: at.number, Before: page.before[index], After: page.hashes[index+1:]}, nil
	}
}

type pageAt struct{ height, number uint64 }

// A provedPage is what the receipts of one block and page have in common.
type provedPage struct {
	answer         *nodeapi.Answer
	hashes, before []entries.Hash // of each payload, and of the page before it
}

// provePage takes no place for work: blocks bound how often it runs.
func (s *Server) provePage(ctx context.Context, state State, number uint64) (*provedPage, error) {
	payloads, err := s.logged(ctx, state, number)
	if err != nil {
		return nil, err
	}
	page := &provedPage{hashes: hashAll(payloads), before: make([]entries.Hash, 1, len(payloads)+1)}
	for i, hash := range page.hashes {
		page.before = append(page.before, chain.Link(page.before[i], hash))
	}
	page.answer, err = s.prove(ctx, state, &nodeapi.Query{Ranges: []merkle.Range{merkle.One(chain.PageAddress(number))}})
	return page, err
}
