package wallets

import (
	"slices"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/ledgerview"
	"github.com/spoqchain/spoq/origin"
	"github.com/spoqchain/spoq/wallet"
)

func (w *world) read(do func(ledgerview.View) error) {
	snapshot, err := w.ledger.Snapshot(w.ctx)
	w.check(err)
	defer snapshot.Close()
	w.check(do(ledgerview.View{Source: snapshot, Network: w.network}))
}

func (w *world) record(a *asset) (record *entries.Asset) {
	w.read(func(v ledgerview.View) (err error) {
		record, err = v.Asset(w.ctx, a.address)
		return err
	})
	if record == nil {
		w.Fatalf("the ledger lacks the asset with %v", a.serials)
	}
	return record
}

func (w *world) isRecalled(root *asset) (recalled bool) {
	w.read(func(v ledgerview.View) error {
		_, recalls, err := v.Recalled(w.ctx, root.address)
		recalled = recalls > 0
		return err
	})
	return recalled
}

// reckon ends a run. All that it asks is asked of wallets made from their phrases.
func (w *world) reckon() {
	w.mishaps = nil
	for _, p := range w.parties {
		w.compare(w.recoverFromPhrase(p))
	}
	for _, a := range w.goods {
		switch {
		case a.stolen:
			w.flag(a, wallet.Clear)
		case a.offer != nil && w.oneIn(2):
			w.cancel(a)
		case a.offer != nil:
			w.receive(a.offer, a.holder)
		}
	}
	w.othersCannotSpend()
	for _, a := range w.all((*asset).free) {
		w.transfer(a, w.admin)
	}
	for _, a := range w.goods {
		w.wantVerdict(a, a.tainted())
	}
	for _, root := range w.all(func(a *asset) bool { return a.root == a }) {
		if w.check(w.at(root.producer).Recall(w.ctx, root.address)); !w.isRecalled(root) {
			w.Errorf("the root with %v is not recalled", root.serials)
		}
		w.wantVerdict(root, true)
		w.met["roots"]++
	}
	audit, err := w.at(w.admin).Audit(w.ctx)
	if w.check(err); !audit.OK || audit.Transactions != w.witness.applied {
		w.Errorf("after %d payloads, the audit gives %+v", w.witness.applied, audit)
	}
}

// othersCannotSpend has each party try all that it has on what it does not hold,
// and on parts, which nobody can spend. It has every claim code, and its own parcels.
func (w *world) othersCannotSpend() {
	code, err := w.at(w.admin).ReceiveCode(w.ctx)
	w.check(err)
	before := w.witness.applied
	for _, p := range w.parties {
		m := w.at(p)
		for _, o := range w.offers {
			if o.to == p || o.to == nil {
				_, err := w.collect(m, o)
				w.check(err)
			}
		}
		for _, a := range w.all(func(a *asset) bool { return a.holder != p || a.builtIn }) {
			if _, err := m.Transfer(w.ctx, a.address, code, wallet.TransferOptions{}); err == nil {
				w.Fatalf("%s has spent %v, which is with %s", p.name, a.serials, a.holder.name)
			}
			if a.holder != p && m.Cancel(w.ctx, a.address) == nil {
				w.Fatalf("%s has taken back %v, which is with %s", p.name, a.serials, a.holder.name)
			}
		}
		if w.witness.applied != before {
			w.Fatalf("%s has moved goods that are not its own", p.name)
		}
	}
}

func (w *world) wantVerdict(a *asset, recalled bool) {
	w.Helper()
	report := w.at(w.admin).Verify(w.ctx, a.root.labels[a.serials[0]], origin.Options{})
	genuine := report.Verdict == origin.Verified || report.Verdict == origin.Flagged
	if !genuine || slices.Contains(report.Flags, origin.Recalled) != recalled {
		w.Errorf("%s is %s with the flags %v, and recalled is %t: %s", a.serials[0], report.Verdict, report.Flags, recalled, report.Reason)
	}
}
