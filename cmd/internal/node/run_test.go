package node

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	abci "github.com/cometbft/cometbft/abci/types"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/node/nodeserver"
	"github.com/spoqchain/spoq/tp"
)

func skipIfShort(t *testing.T) {
	if testing.Short() {
		t.Skip("it runs CometBFT")
	}
	t.Parallel()
}

var quiet = log.New(io.Discard, "", 0)

func TestALoneValidatorGoesOnAfterARestart(t *testing.T) {
	skipIfShort(t)
	n := newNetwork()
	members, _, _ := n.found(t, "a")
	a := members[0]
	a.start()
	a.awaitLedger(n) // which takes a second header, since the first has the genesis time
	rival, first := n.Trade(nil, n.Transfer(n.asset)), n.transfer()
	a.submit(first)

	err := Run(t.Context(), a.dir, quiet, func(Ready) error { return errors.New("it started") })
	if err == nil || !strings.Contains(err.Error(), "already running") {
		t.Errorf("a second run: %v", err)
	}

	a.stop()
	a.start()
	a.submit(first)
	a.submit(n.Ledger.Accepted[1]) // from the founding's history
	client := a.client()
	await(t, func() error {
		err := client.Submit(t.Context(), rival.Encode())
		if refusal, ok := errors.AsType[*tp.Refusal](err); ok && refusal.Code == tp.CodeSequence {
			return nil
		}
		return fmt.Errorf("a rival of a payload that took effect: %w", err)
	})
	a.submit(n.transfer())
	a.awaitLedger(n)
}

func TestANewNodeCatchesUpWhenTheFounderIsGone(t *testing.T) {
	skipIfShort(t)
	n := newNetwork()
	members, roster, founding := n.found(t, "a")
	a, b, c := members[0], newMember(t, "b"), newMember(t, "c")
	a.start()
	a.submit(n.transfer())
	b.join(founding)
	b.start()
	b.submit(n.transfer()) // through a node that is no validator
	both := n.change(roster, a.Validator(), b.Validator())
	a.submit(both.Transaction())
	b.submit(both.Transaction())
	a.submit(n.transfer())
	b.submit(n.change(both.Roster, b.Validator()).Transaction())
	b.submit(n.transfer())
	a.stop()

	b.submit(n.transfer())
	c.join(founding, b.Card)
	c.start()
	c.submit(n.transfer())
	if got := c.awaitLedger(n).Seats.Now.Roster.Validators; !slices.Equal(got, []chain.Validator{b.Validator()}) {
		t.Errorf("the validators are %v", got)
	}
}

func TestARestoredLoneFounderStartsNoSecondChain(t *testing.T) {
	skipIfShort(t)
	for name, lost := range map[string][]string{"data": {dataFolder}, "all but the keys": {dataFolder, signedFolder}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			n := newNetwork()
			members, _, founding := n.found(t, "a")
			a, reader := members[0], newMember(t, "reader")
			a.start()
			reader.join(founding)
			reader.start()
			a.submit(n.transfer())
			reader.awaitLedger(n)
			a.stop()
			reader.stop()
			for _, name := range lost {
				check(os.RemoveAll(folder(a.dir).path(name)))
			}
			a.join(founding)
			var d *door
			a.wrap = func(a *app) abci.Application { d = a.door; return a }
			a.start()
			ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
			defer cancel()
			if _, err := d.Submit(ctx, n.Trade(n.maker, n.Create()).Encode()); !errors.Is(err, nodeserver.ErrBusy) || d.state.Tip().Blocks > 0 {
				t.Fatalf("a call gives %v, after %d blocks", err, d.state.Tip().Blocks)
			}
			reader.start()
			a.awaitLedger(n)
		})
	}
}

// A rogue proposes what it likes.
type rogue struct {
	*app
	propose func(honest [][]byte) [][]byte
}

func (r rogue) PrepareProposal(_ context.Context, request *abci.RequestPrepareProposal) (*abci.ResponsePrepareProposal, error) {
	return &abci.ResponsePrepareProposal{Txs: r.propose(request.Txs)}, nil
}

// A witness is honest, and counts.
type witness struct {
	*app
	poisoned, refused, oversized *atomic.Int32
}

func (w witness) ProcessProposal(ctx context.Context, request *abci.RequestProcessProposal) (*abci.ResponseProcessProposal, error) {
	response, err := w.app.ProcessProposal(ctx, request)
	if !response.IsAccepted() {
		w.refused.Add(1)
	}
	return response, err
}

func (w witness) FinalizeBlock(ctx context.Context, request *abci.RequestFinalizeBlock) (*abci.ResponseFinalizeBlock, error) {
	if len(request.Txs) > blockItems {
		w.oversized.Add(1)
	} else if len(request.Txs) > 0 && string(request.Txs[0]) == "no bundle" {
		w.poisoned.Add(1)
	}
	return w.app.FinalizeBlock(ctx, request)
}

// poison returns transactions of which none may take effect.
func (n *network) poison(roster chain.Roster) [][]byte {
	seated, stranger := roster.Validators, chain.Validator{Key: n.Key(), Name: "stranger"}
	forged, foreign := n.Trade(nil, n.Transfer(n.asset)), n.Trade(nil, n.Transfer(n.asset))
	forged.Signatures[0][0] ^= 1
	foreign.Network[0] ^= 1
	unapproved := n.change(roster, append(seated[:len(seated):len(seated)], stranger)...)
	unapproved.Approvals = unapproved.Approvals[:1]
	with := func(v chain.Validator) []byte {
		return n.change(roster, append(slices.Clone(seated), v)...).Transaction()
	}
	return [][]byte{
		nil, []byte("no payload"), {0xff}, forged.Encode(), foreign.Encode(), n.Ledger.Accepted[0], n.Ledger.Accepted[2],
		n.Trade(n.Outsider("outsider", entries.Producer), n.Create()).Encode(),
		unapproved.Transaction(),
		// The administrators approve these, and CometBFT could not take them.
		n.change(roster).Transaction(),
		n.change(roster, seated...).Transaction(),
		n.change(roster, stranger).Transaction(),
		with(chain.Validator{Key: seated[0].Key, Name: "twin"}),
		with(chain.Validator{Name: "zero"}),
	}
}

func TestAFaultyProposerHaltsNothing(t *testing.T) {
	skipIfShort(t)
	n := newNetwork()
	members, roster, _ := n.found(t, "rogue", "b", "c", "d")
	poison := [][]byte{[]byte("no bundle"), {}, codec.Encode(bundle{Items: n.poison(roster)})}
	w := witness{nil, new(atomic.Int32), new(atomic.Int32), new(atomic.Int32)}
	members[0].wrap = func(a *app) abci.Application {
		return rogue{a, func(honest [][]byte) [][]byte {
			if w.poisoned.Load() > 0 && w.refused.Load() == 0 {
				return slices.Repeat([][]byte{{1}}, blockItems+1)
			}
			return slices.Concat(poison, honest, honest)
		}}
	}
	members[1].wrap = func(a *app) abci.Application { return witness{a, w.poisoned, w.refused, w.oversized} }
	for _, m := range members {
		m.start()
	}
	await(t, func() error {
		if members[2].submit(n.transfer()); w.poisoned.Load() < 2 || w.refused.Load() == 0 {
			return errors.New("the faulty validator has not had all its turns")
		}
		return nil
	})
	if w.oversized.Load() > 0 {
		t.Error("a block past the limit was committed")
	}
	// A start runs the poisoned blocks again.
	members[3].stop()
	members[3].start()
	members[3].submit(n.transfer())
	for _, m := range members {
		if seats := m.awaitLedger(n).Seats; seats.Now.Roster.Number != 0 || seats.Next != nil {
			t.Errorf("%s has changed its validators", m.Name)
		}
	}
}

// Without [unseated], it would go on to consensus after a second, and the call would wait for ever.
func TestOneValidatorOfFourAwaitsItsPeersToCatchUp(t *testing.T) {
	skipIfShort(t)
	n := newNetwork()
	members, _, _ := n.found(t, "a", "b", "c", "d")
	var d *door
	members[0].wrap = func(a *app) abci.Application { d = a.door; return a }
	members[0].start()
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	if _, err := d.Submit(ctx, n.transfer()); !errors.Is(err, nodeserver.ErrBusy) {
		t.Errorf("a call gives %v", err)
	}
}

type failing struct{ *app }

func (failing) FinalizeBlock(context.Context, *abci.RequestFinalizeBlock) (*abci.ResponseFinalizeBlock, error) {
	return nil, errors.New("the disk is full")
}

func TestANodeEndsWhenItsConsensusDoesAndStartsAgain(t *testing.T) {
	skipIfShort(t)
	n := newNetwork()
	members, _, _ := n.found(t, "a")
	a := members[0]
	// What a kill at the first start leaves behind.
	check(os.MkdirAll(folder(a.dir).path(dataFolder, "comet-state.part", "state.db", "MANIFEST-000000"), 0o700))
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	err := run(ctx, folder(a.dir), quiet, func(Ready) error { return nil }, func(a *app) abci.Application { return failing{a} })
	if err == nil || !strings.Contains(err.Error(), "the disk is full") {
		t.Errorf("the node ended with %v", err)
	}
	a.start()
	a.submit(n.transfer())
}
