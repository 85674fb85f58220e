package origin_test

import (
	"context"
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/origin"
)

// nodes is a ledger whose quickest node lags.
type nodes struct {
	quickest, newest origin.Ledger
	chosen           origin.Ledger // by the first read
}

func (n *nodes) Newest() { n.quickest = n.newest }

func (n *nodes) Read(ctx context.Context, addresses ...entries.Address) ([][]byte, error) {
	if n.chosen == nil {
		n.chosen = n.quickest
	}
	return n.chosen.Read(ctx, addresses...)
}

func TestALaggingNodeVouchesForNoFormerOwner(t *testing.T) {
	w := newWorld(t, entries.Triptych).publish()
	proof := entries.ProveOwnership(w.root, w.Signer(w.Asset(w.root).Owner), "today")
	before := w.Fork().Verifier(lenient).Ledger
	w.Do(nil, w.Transfer(w.root))
	config := w.Verifier(origin.Options{Proof: &proof, Challenge: "today"})
	now := config.Ledger
	for newest, want := range map[origin.Ledger]origin.Verdict{before: origin.Verified, now: origin.Failed} {
		config.Ledger = &nodes{quickest: before, newest: newest}
		if r := origin.Verify(t.Context(), w.tea.Label, config); r.Verdict != want {
			t.Errorf("got %s (%s), want %s", r.Verdict, r.Reason, want)
		}
	}
}
