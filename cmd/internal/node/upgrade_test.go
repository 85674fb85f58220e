package node

import (
	"context"
	"errors"
	"log"
	"slices"
	"strings"
	"testing"
	"time"

	abci "github.com/cometbft/cometbft/abci/types"

	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/tp"
)

func TestANodeNeitherRelaysNorVotesForRulesThatItLacks(t *testing.T) {
	n, _, s := newScene(t)
	accepts := func(raw []byte) bool {
		return must(s.ProcessProposal(t.Context(), &abci.RequestProcessProposal{Txs: [][]byte{raw}})).IsAccepted()
	}
	known := n.Switch(2)
	n.Must(known)
	if raw := bundled(known.Encode()); !s.admits(raw, abci.CheckTxType_New) || !accepts(raw) {
		t.Error("the switch to version 2 does not pass")
	}
	s.commit(bundled(known.Encode()))
	later := n.Switch(3).Encode()
	if raw := bundled(n.transfer(), later); s.admits(raw, abci.CheckTxType_New) || accepts(raw) {
		t.Error("the switch to version 3 passes")
	}
	if refusal := must(s.machine.Check(s.state.Tip().Tree, [][]byte{later}))[0]; refusal.Code != tp.CodeNewer {
		t.Errorf("its sender is told %v", refusal)
	}
	// One that too few have approved stops nothing, since every build skips it.
	s.commit(bundled(n.Approve(n.Switch(3), 0).Encode()))
}

// A successor stands in for a later release: it proposes a switch, and takes it.
type successor struct {
	*app
	upgrade []byte
}

func (s successor) PrepareProposal(_ context.Context, request *abci.RequestPrepareProposal) (*abci.ResponsePrepareProposal, error) {
	return &abci.ResponsePrepareProposal{Txs: append(request.Txs, s.upgrade)}, nil
}

func (successor) ProcessProposal(context.Context, *abci.RequestProcessProposal) (*abci.ResponseProcessProposal, error) {
	return &abci.ResponseProcessProposal{Status: abci.ResponseProcessProposal_ACCEPT}, nil
}

func (s successor) FinalizeBlock(ctx context.Context, request *abci.RequestFinalizeBlock) (*abci.ResponseFinalizeBlock, error) {
	spared := *request
	spared.Txs = slices.Clone(request.Txs)
	for i, raw := range spared.Txs {
		if tooNew(raw) {
			spared.Txs[i] = nil
		}
	}
	return s.app.FinalizeBlock(ctx, &spared)
}

func TestANodeThatIsTooOldStopsAndSaysSo(t *testing.T) {
	skipIfShort(t)
	n := newNetwork()
	n.Upgrade()
	members, _, _ := n.found(t, "a", "b", "c", "old")
	upgrade, old := bundled(n.Switch(3).Encode()), members[3]
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	var logged syncBuffer
	runOld := func() error {
		return run(ctx, folder(old.dir), log.New(&logged, "", 0), func(Ready) error { return nil }, func(a *app) abci.Application { return a })
	}
	ended := make(chan error)
	go func() { ended <- runOld() }()
	for _, m := range members[:3] {
		m.wrap = func(a *app) abci.Application { return successor{a, upgrade} }
		m.start()
	}
	members[0].submit(n.transfer())
	for _, err := range []error{<-ended, runOld()} { // it stops again at each start
		if testnet.Code(err) != tp.CodeNewer && (err == nil || !strings.Contains(err.Error(), "upgrade spoq")) {
			t.Errorf("the old node ends with %v, after %s", errors.Join(err, ctx.Err()), logged.String())
		}
	}
	members[1].submit(n.transfer())
}
