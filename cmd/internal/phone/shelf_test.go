package phone

import (
	"reflect"
	"sync/atomic"
	"testing"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/origin"
)

func shelved(t *testing.T, n *testnet.Network, label entries.Label) (early, last *origin.Report) {
	s := newShelf(t.Context(), n.Store)
	defer s.close()
	s.want(label)
	last = s.verify(t.Context(), label, n.Verifier(origin.Options{}), func(r *origin.Report) { early = r })
	return early, last
}

// With any one entry lost, the waves give what one request after another would.
func TestWavesChangeNoReport(t *testing.T) {
	n := testnet.New(2, entries.Triptych)
	n.Upgrade()
	maker, tree := n.Join("Maker", entries.Producer|entries.Intermediary), n.RandomTree("lot", 3)
	root, product := n.Publish(maker, tree), tree.Products()[0]
	n.Do(nil, n.Act(root, entries.LabelAction, tree, &testnet.Note{Name: "tasted"}))
	n.Do(nil, n.Recall(root, entries.Ranges{product.Range}))
	n.Do(nil, n.Notify(&testnet.Note{Author: maker}, entries.Notice{Reason: "glass"}, product))
	n.Do(nil, n.Pallet(&testnet.Note{Name: "pallet"}, []*testnet.Node{tree}, root))
	for locator, object := range n.Store.Objects {
		delete(n.Store.Objects, locator)
		want := n.Verify(product.Label, origin.Options{})
		early, last := shelved(t, n, product.Label)
		if !reflect.DeepEqual(last, want) || early != nil && (early.Verdict != want.Verdict || !reflect.DeepEqual(early.Flags, want.Flags)) {
			t.Errorf("got %+v and then %+v, want %+v", early, last, want)
		}
		n.Store.Objects[locator] = object
	}
}

func TestAFormerHolderCannotMakeAPhoneFetchWithoutEnd(t *testing.T) {
	n, watch := testnet.New(3, entries.Triptych), testnet.Product("watch")
	root := n.Publish(n.Join("Maker", entries.Producer), watch)
	for range maxHistoryEntries + 3*maxWave {
		n.Do(nil, n.Act(root, entries.LabelAction, watch, &testnet.Note{Name: "again"}))
	}
	var requests atomic.Int64
	n.Store.Fail = func(access.Request) error { requests.Add(1); return nil }
	if _, last := shelved(t, n, watch.Label); last.Verdict != origin.Verified || requests.Load() > maxHistoryEntries+maxWave+1 {
		t.Errorf("it is %s after %d requests", last.Verdict, requests.Load())
	}
}
