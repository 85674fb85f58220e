package node

import (
	"context"
	"errors"
	"slices"
	"testing"

	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/internal/node/nodeserver"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/tp"
)

func answered(v *visit) bool {
	select {
	case <-v.done:
		return true
	default:
		return false
	}
}

func TestPayloadsThatComeTogetherShareABundle(t *testing.T) {
	n, _, s := newScene(t)
	first, second := n.transfer(), n.Trade(n.maker, n.Create()).Encode()
	a, bad, b, again := s.door.enter(first), s.door.enter([]byte("no payload")), s.door.enter(second), s.door.enter(first)
	s.door.send(s)
	if len(s.pending) != 1 || !slices.EqualFunc(items(s.pending[0]), [][]byte{first, second}, slices.Equal) {
		t.Fatalf("there are %d bundles, and not one with each valid payload once", len(s.pending))
	}
	if testnet.Code(bad.err) != tp.CodeMalformed || answered(a) {
		t.Fatalf("before the block, the bad payload has %v and the good one %v", bad.err, a.receipt)
	}
	s.door.leave(again)
	s.commit(s.pending...)
	for i, v := range []*visit{a, b} {
		if want := (nodeserver.Receipt{Height: 3, Place: chain.Place{Index: uint64(3 + i)}}); v.err != nil || v.receipt != want {
			t.Errorf("payload %d has %v, %v", i, v.receipt, v.err)
		}
	}
	// The header that first showed it stays good, and no new block is needed.
	for range 3 {
		repeat := s.door.enter(first)
		if s.door.send(s); repeat.err != nil || repeat.receipt != a.receipt || !s.empty() {
			t.Errorf("a repeat has %v, %v", repeat.receipt, repeat.err)
		}
		s.commit()
	}
}

func TestWaitersLearnOfWhatAnotherNodesBundleDid(t *testing.T) {
	for name, own := range map[string]bool{"evicted": false, "refused in the block": true} {
		n, _, s := newScene(t)
		loser, winner := s.door.enter(n.Trade(nil, n.Transfer(n.asset)).Encode()), n.transfer()
		same := s.door.enter(winner)
		s.door.send(s)
		block := [][]byte{bundled(winner)}
		if own {
			block = append(block, s.pending...)
		}
		s.commit(block...)
		if s.door.send(s); testnet.Code(loser.err) != tp.CodeSequence || same.receipt.Height != 3 || !s.empty() {
			t.Errorf("%s: the rival has %v, and the same payload %v", name, loser.err, same.receipt)
		}
	}
}

func TestAChangeOfValidatorsMayBeRepeated(t *testing.T) {
	_, c, s := newScene(t)
	change, rival := c.Approved(c.Next(1)).Transaction(), c.Approved(c.Next(0, c.Validator())).Transaction()
	first := s.door.enter(change)
	s.door.send(s)
	s.commit(s.pending...)
	if first.err != nil || first.receipt.Height != 3 {
		t.Fatalf("the change has %v, %v", first.receipt, first.err)
	}
	for range 2 { // while it waits, and once it is seated
		again, other := s.door.enter(change), s.door.enter(rival)
		if s.door.send(s); again.err != nil || again.receipt.Height < 3 || testnet.Code(other.err) != tp.CodeApproval {
			t.Errorf("a repeat has %v, and a rival %v", again.err, other.err)
		}
		s.commit()
	}
}

func TestALostBundleIsSentAgain(t *testing.T) {
	n, _, s := newScene(t)
	v := s.door.enter(n.transfer())
	s.door.send(s)
	if s.door.review(s, v.since.Add(resendAfter)); s.door.send(s) {
		t.Fatal("it is sent again at once")
	}
	s.door.review(s, v.since.Add(2*resendAfter))
	if s.door.send(s); len(s.pending) != 2 || slices.Equal(s.pending[0], s.pending[1]) {
		t.Error("there is no second bundle that CometBFT would take for new")
	}
}

func TestTheDoorHasLimits(t *testing.T) {
	n, _, s := newScene(t)
	if _, err := s.door.Submit(t.Context(), make([]byte, tp.MaxPayload+1)); testnet.Code(err) != tp.CodeLimit {
		t.Errorf("a long payload gives %v", err)
	}
	gone, cancel := context.WithCancel(t.Context())
	cancel()
	payload := n.transfer()
	if _, err := s.door.Submit(gone, payload); !errors.Is(err, context.Canceled) || len(s.door.waiting) > 0 || s.door.send(s) {
		t.Errorf("a client that has left gives %v, or is still served", err)
	}

	s.full = true
	v := s.door.enter(payload)
	if s.door.send(s); !errors.Is(v.err, nodeserver.ErrBusy) {
		t.Errorf("a full mempool gives %v", v.err)
	}
	s.behind, v = true, s.door.enter(payload)
	if s.door.review(s, v.since.Add(2*startGrace)); !errors.Is(v.err, nodeserver.ErrBusy) || len(s.door.queue) > 0 {
		t.Errorf("a node that is behind gives %v", v.err)
	}

	for i := range bundleItems + 1 {
		s.door.enter([]byte{byte(i), byte(i >> 8)})
	}
	s.door.enter(make([]byte, tp.MaxPayload))
	for _, want := range []int{bundleItems, 1, 1, 0} {
		if visits, _ := s.door.take(); len(visits) != want {
			t.Errorf("a bundle has %d items, not %d", len(visits), want)
		}
	}
}
