package nodeclient

import (
	"bytes"
	"context"
	"errors"
	"sync/atomic"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/core/merkle"
	"github.com/spoqchain/spoq/internal/node/nodeapi"
	"github.com/spoqchain/spoq/tp"
)

var (
	errFalseReceipt = errors.New("it calls the payload done, but does not prove that")
	errFalseRefusal = errors.New("it refuses the payload, but the rules accept it in the state that it proves")
)

// Submit sends a payload or a change of validators. It returns nil once a proved
// state shows it, and no later snapshot is older than that. It returns a
// *tp.Refusal only from running the rules itself. After any other error the
// outcome is unknown, and submitting again is safe.
func (c *Client) Submit(ctx context.Context, transaction []byte) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	// A request that lost the race may outlive this call.
	s := &submission{Client: c, raw: bytes.Clone(transaction), hash: chain.PayloadHash(transaction)}
	var err error
	if s.change, err = chain.ParseChange(transaction); err != nil {
		s.payload, err = tp.Parse(transaction)
	}
	if err != nil || s.payload != nil && s.payload.Network != c.config.Network {
		// The rules refuse these in every state.
		return result(s.judge(merkle.Tree{}))
	}
	return result(race(ctx, c, c.ranked(), c.timing.submit, s.try))
}

func result(refusal *tp.Refusal, err error) error {
	if refusal != nil {
		return refusal
	}
	return err
}

// A submission is one call of Submit, which may reach several nodes.
type submission struct {
	*Client
	raw     []byte
	hash    entries.Hash
	payload *tp.Payload // one of these two is set
	change  *chain.Approved

	open atomic.Int32 // requests that may have put it into effect
}

func (s *submission) judge(tree merkle.Tree) (*tp.Refusal, error) {
	refusals, err := s.machine.Check(tree, [][]byte{s.raw})
	if err != nil {
		return nil, err
	}
	return refusals[0], nil
}

// try gives one node the transaction. Without an error, the outcome is proved.
func (s *submission) try(ctx context.Context, n *node, tries int) (*tp.Refusal, error) {
	floor := s.floor()
	s.open.Add(1)
	outcome, err := call[nodeapi.Outcome](ctx, n, nodeapi.SubmitPath, codec.Encode(nodeapi.Submission{AtLeast: disclosed(floor, tries), Transaction: s.raw}))
	if unsent(err) || err == nil && outcome.Answer == nil {
		s.open.Add(-1)
	}
	if err != nil {
		return nil, err
	}
	if outcome.Answer != nil {
		return nil, s.checkReceipt(outcome, floor)
	}
	refusal, err := s.checkRefusal(ctx, n)
	// An honest node may have judged by a block whose state is not signed yet,
	// or by a rival payload that is still pending.
	if wait := s.timing.pause << min(tries, 20); errors.Is(err, errFalseRefusal) && wait <= s.timing.maxPause {
		return nil, &later{err, wait}
	}
	return refusal, err
}

func (s *submission) checkReceipt(outcome *nodeapi.Outcome, floor chain.Checkpoint) error {
	state, err := s.check(outcome.Answer, floor)
	if err != nil {
		return err
	}
	if s.change != nil {
		if !s.seated(state.head) {
			return errFalseReceipt
		}
		return nil
	}
	page, err := chain.Get[chain.Page](state.tree, chain.PageAddress(outcome.Page))
	if err != nil || chain.Link(chain.Link(outcome.Before, s.hash), outcome.After...) != page.Hash {
		return errFalseReceipt
	}
	return nil
}

// seated reports whether the change's roster is the present one or the next.
func (s *submission) seated(head *chain.Head) bool {
	want := s.change.Roster.Message(s.config.Network)
	return head.Checkpoint.Roster == want || head.Seats.Next != nil && head.Seats.Next.Roster.Message(s.config.Network) == want
}

// checkRefusal runs the rules on the state of the node that refused. Another
// node's could be older, and so keep an honest refusal from being confirmed.
func (s *submission) checkRefusal(ctx context.Context, n *node) (*tp.Refusal, error) {
	var reads []entries.Address // a change reads only what every answer shows
	if s.payload != nil {
		reads, _ = s.payload.Addresses()
	}
	snapshot := &Snapshot{client: s.Client, only: n}
	if _, err := snapshot.Read(ctx, reads...); err != nil {
		return nil, err
	}
	refusal, err := s.judge(snapshot.tree)
	switch {
	case err != nil:
		return nil, err
	case refusal == nil:
		return nil, errFalseRefusal
	case s.open.Load() == 0:
		return refusal, nil
	}
	// The rules also refuse what has taken effect, as it may have through a node
	// that then failed to say so.
	done := s.change != nil && s.seated(snapshot.head)
	if s.payload != nil {
		done, err = snapshot.lately(ctx, s.hash)
	}
	if done || err != nil {
		return nil, err
	}
	return refusal, nil
}
