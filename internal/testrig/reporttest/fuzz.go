package reporttest

import (
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/origin"
)

// Fuzz gives present the reports that the verifier makes of a product whose
// words, dates and life are the fuzzer's. Each byte of the life is one step.
func Fuzz(f *testing.F, present func(*testing.T, entries.Label, *origin.Report)) {
	f.Add("Tea", `{"a":[1,"]"]}`, int64(testnet.Time), []byte{0, 1, 2, 0, 3, 4})
	f.Add("\u202e<b>\n", `"\ud800"`, int64(-1), []byte{2, 3, 0, 5, 6, 7})
	f.Add("4006381333931", "", int64(1)<<62, []byte{0, 8, 2, 9})
	f.Add("Pallet", "1", int64(testnet.Time), []byte{3, 10, 0, 10, 5, 12, 6, 11, 11, 4, 13, 8})
	founded := testnet.New(1, entries.Triptych)
	founded.Upgrade()
	member := founded.Join("Maker", entries.Producer|entries.Intermediary)
	f.Fuzz(func(t *testing.T, text, data string, when int64, life []byte) {
		n := founded.Fork()
		n.Reseed(2)
		word := func(e *entries.Entry) {
			switch {
			case e.Product != nil:
				e.Product.Name, e.Product.Serial, e.Product.Data = text, text, map[string]string{text: data}
			case e.Batch != nil:
				e.Batch.Name, e.Batch.Time = text, when
			case e.Split != nil:
				e.Split.Name, e.Split.Time = text, when
			case e.Action != nil:
				e.Action.Name, e.Action.Data, e.Action.Time = text, data, when
			}
		}
		product := testnet.Product("product")
		crate := testnet.Batch("crate", product)
		tree := testnet.Batch("lot", crate, testnet.Product("other"))
		product.Edit, crate.Edit, tree.Edit = word, word, word
		root := n.Publish(member, tree)
		asset, base := root, tree
		var inside []entries.Address // the assets that asset is around, outermost last
		for _, step := range life[:min(len(life), 16)] {
			note, record := &testnet.Note{Author: member, Edit: word}, n.Asset(asset)
			divisible := base == tree && len(inside) == 0 && !record.Stolen && !record.Retired
			switch step %= 14; {
			case step == 0 && len(inside) > 0:
				n.Do(nil, n.ActOnPallet(asset, note, product))
			case step == 0:
				n.Do(nil, n.Act(asset, entries.LabelAction, base, note))
			case step == 1:
				n.Do(nil, n.Transfer(asset))
			case step == 2 && divisible:
				asset = n.Do(member, n.Pack(asset, note, product))
			case step == 3 && divisible:
				asset, base = n.Do(member, n.Open(asset, product)), product
			case step == 4:
				n.Do(nil, n.Recall(root, entries.Ranges{product.Range}))
			case step >= 5 && step <= 7:
				kind := []entries.EventKind{entries.MarkedStolen, entries.Cleared, entries.MarkedRetired}[step-5]
				_ = n.Submit(n.Trade(nil, n.Flag(asset, kind))) // the status may bar it
			case step == 8:
				n.Store.Alter(n.Asset(asset).Entry.Locator)
			case step == 9:
				n.Do(nil, n.Log(asset)) // of an entry that no store has
			case step == 10 && !record.Stolen:
				asset, inside = n.Do(nil, n.Pallet(note, []*testnet.Node{product}, asset)), append(inside, asset)
			case step == 11 && len(inside) > 0 && !record.Stolen:
				n.Do(nil, n.TakeOut(asset, inside[len(inside)-1]))
				asset, inside = inside[len(inside)-1], inside[:len(inside)-1]
			case step == 12:
				n.Do(nil, n.Notify(note, entries.Notice{Time: when, Fields: map[string]string{"name": text, text: data}}, product))
			case step == 13:
				n.Do(nil, n.Notify(note, entries.Notice{Time: when, Reason: text, Contact: data}, product))
			}
			present(t, product.Label, n.Verify(product.Label, origin.Options{}))
		}
	})
}
