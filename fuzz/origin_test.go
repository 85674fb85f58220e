package fuzz

import (
	"bytes"
	"encoding/json"
	"maps"
	"slices"
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/fuzztest"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/origin"
)

// verify returns the report on a label, which must be whole.
func (w *world) verify(t *testing.T, label entries.Label, options origin.Options) (r *origin.Report) {
	reads := 0
	w.Ledger.Fail = func(entries.Address) error {
		if reads++; reads > 100_000 {
			t.Fatal("the verifier never stops reading")
		}
		return nil
	}
	fuzztest.Bounded(t, 64<<20, func() { r = w.Verify(label, options) })
	if (r.Reason == "") != (r.Verdict == origin.Verified) || (r.Stopped == nil) != authentic(r) || authentic(r) && r.Product == nil {
		t.Fatalf("the report %+v", r)
	}
	must(json.Marshal(r))
	return r
}

func authentic(r *origin.Report) bool {
	return r.Verdict == origin.Verified || r.Verdict == origin.Flagged
}

// Of all labels that can be pieced together, only those that were printed verify.
func FuzzLabel(f *testing.F) {
	addScripts(f, 4)
	f.Fuzz(func(t *testing.T, which uint8, script []byte) {
		w := theWorld(t).fork()
		label := choose(w.goods, which).Label
		w.known.mutate(&label, script)
		r := w.verify(t, label, origin.Options{})
		label.Host = ""
		if printed := slices.Contains(w.printed, label); authentic(r) != printed {
			t.Fatalf("%s: %s", r.Verdict, r.Reason)
		}
	})
}

// A store that alters an entry cannot change what an authentic report says of
// the product, and a strict verifier gets the whole truth or no good verdict.
func FuzzAlteredStore(f *testing.F) {
	for i := range uint8(12) {
		f.Add(i, i, []byte{0, 0, 70, 1})
	}
	f.Fuzz(func(t *testing.T, which, entry uint8, script []byte) {
		w := theWorld(t).fork()
		label := choose(w.goods, which).Label
		truth := w.Verify(label, origin.Options{})
		locator := choose(w.locators(), entry)
		object := w.Store.Objects[locator]
		object.Sealed = edit(object.Sealed, script)
		w.Store.Objects[locator] = object
		if r := w.verify(t, label, origin.Options{}); authentic(r) && !sameJSON(r.Product, truth.Product) {
			t.Fatalf("the product is %+v", r.Product)
		}
		if r := w.verify(t, label, origin.Options{Strict: true}); authentic(r) && !sameJSON(r, truth) {
			t.Fatalf("the strict report is %+v", r)
		}
	})
}

func sameJSON[T any](a, b T) bool { return bytes.Equal(must(json.Marshal(a)), must(json.Marshal(b))) }

// A producer who signs and anchors whatever it likes gets a good verdict only
// under its own name, for the position and the root of the label.
func FuzzProducerEntries(f *testing.F) {
	addScripts(f, 15)
	f.Fuzz(func(t *testing.T, which uint8, script []byte) {
		w := theWorld(t).fork()
		product := testnet.Product("product")
		tree := testnet.Batch("lot", testnet.Page(testnet.Batch("case", product, testnet.Product("other"))))
		node := choose(tree.All(), which)
		change := func(e *entries.Entry) { w.known.mutate(e, script) }
		switch which / 5 % 3 {
		case 0:
			node.Edit = change
		case 1:
			node.Tamper = change
		case 2:
			node.List = func(c *entries.Component) { w.known.mutate(c, script) }
		}
		w.Publish(w.rival, tree)
		r := w.verify(t, product.Label, origin.Options{})
		if len(script) < 3 && !authentic(r) {
			t.Fatal(r.Reason)
		}
		if e := product.Entry; authentic(r) && (r.Producer != w.rival.Name || e.Root != product.Label.Root ||
			e.Product.Position != product.Label.Position || e.Product.Name != r.Product.Name || len(e.Product.Parts) > 0) {
			t.Fatalf("%+v verifies as %+v", e, r)
		}
	})
}

// Whatever a holder signs, anchors and stores, the goods still verify, and no
// entry passes for another member's.
func FuzzHolderEntries(f *testing.F) {
	for i := range uint8(5) {
		f.Add(i, []byte{}, `{"a":1}`)
		f.Add(i, []byte{4, 1, 3, 5, 7, 0}, `"\ud800"`)
	}
	f.Fuzz(func(t *testing.T, which uint8, script []byte, data string) {
		w := theWorld(t).fork()
		good, note := w.goods[0], &testnet.Note{Name: "note", Author: w.rival}
		change := func(e *entries.Entry) {
			if e.Action != nil {
				e.Action.Data = data
			}
			w.known.mutate(e, script)
		}
		*choose([]*func(*entries.Entry){&note.Edit, &note.Tamper, &note.Edit, &note.Tamper, &note.Keyring}, which) = change
		if which%5 < 2 {
			w.Do(nil, w.Act(w.subBatch, entries.LabelAction, w.tree, note))
		} else {
			w.Do(w.rival, w.Pack(w.subBatch, note, good))
		}
		r := w.verify(t, good.Label, origin.Options{})
		shown := r.Trail[len(r.Trail)-1].Content
		if which%5 < 2 {
			shown = r.Actions[len(r.Actions)-1].Content
		}
		if r.Verdict != origin.Verified || shown.Author != "" && shown.Author != w.rival.Name {
			t.Fatalf("%s, with %+v: %s", r.Verdict, shown, r.Reason)
		}
	})
}

// A node is trusted for the truth of its records, but no record can crash a
// verifier, keep it busy, or make a product of another name verify.
func FuzzLyingNode(f *testing.F) {
	for i := range uint8(48) {
		f.Add(i, i, []byte{i, 1, 2, 3, 5, 7})
	}
	f.Fuzz(func(t *testing.T, which, record uint8, script []byte) {
		w := theWorld(t).fork()
		good := choose(w.goods, which)
		var read []entries.Address
		w.Ledger.Fail = func(address entries.Address) error { read = append(read, address); return nil }
		w.Verify(good.Label, origin.Options{})
		w.spoil(choose(read, record), script)
		if r := w.verify(t, good.Label, origin.Options{}); authentic(r) && r.Product.Name != good.Name {
			t.Fatalf("the product is %+v", r.Product)
		}
	})
}

// Whatever a packer anchors and stores, the goods still verify, and no entry passes for
// another member's.
func FuzzContainerEntries(f *testing.F) {
	addScripts(f, 8)
	f.Fuzz(func(t *testing.T, which uint8, script []byte) {
		w := theWorld(t).fork()
		good, note := w.goods[4], &testnet.Note{Name: "note", Author: w.rival}
		*choose([]*func(*entries.Entry){&note.Edit, &note.Tamper, &note.Keyring, &note.Index}, which) = func(e *entries.Entry) { w.known.mutate(e, script) }
		if which%8 < 4 {
			w.Do(nil, w.ActOnPallet(w.box, note, good))
		} else {
			w.Do(nil, w.Pallet(note, []*testnet.Node{w.goods[0], good}, w.subBatch, w.box))
		}
		r := w.verify(t, good.Label, origin.Options{})
		shown := r.Actions[len(r.Actions)-1].Content
		if box := r.Trail[0].Events[0].Container; which%8 >= 4 {
			shown = box.Events[1].Container.Content
		}
		if r.Verdict != origin.Verified || shown.Author != "" && shown.Author != w.rival.Name || len(script) < 3 && shown.Status != origin.Read {
			t.Fatalf("%s, with %+v: %s", r.Verdict, shown, r.Reason)
		}
	})
}

// A thief of the batch key can change no notice, and not even the producer can correct
// what tells products apart.
func FuzzNotices(f *testing.F) {
	addScripts(f, 3)
	f.Fuzz(func(t *testing.T, which uint8, script []byte) {
		w := theWorld(t).fork()
		good, note := w.goods[2], &testnet.Note{Author: w.maker}
		truth := w.Verify(good.Label, origin.Options{})
		*choose([]*func(*entries.Entry){&note.Edit, &note.Tamper, &note.Keyring}, which) = func(e *entries.Entry) { w.known.mutate(e, script) }
		fields := func() map[string]string { return map[string]string{"name": "C", "size": "L"} }
		w.Do(nil, w.Notify(note, entries.Notice{Fields: fields()}, good))
		r := w.verify(t, good.Label, origin.Options{})
		n := r.Notices[0]
		if _, serial := n.Fields["serial"]; r.Verdict != origin.Verified || !sameJSON(r.Product, truth.Product) || serial ||
			which%3 > 0 && n.Status == origin.Read && !maps.Equal(n.Fields, fields()) || len(script) < 3 && n.Status != origin.Read {
			t.Fatalf("%s, with %+v", r.Verdict, n)
		}
	})
}
