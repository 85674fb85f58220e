package fuzz

import (
	"bytes"
	"maps"
	"math/rand/v2"
	"slices"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/fingerprint"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/tp"
)

// A world is a small network with a past: one of each kind of record and entry.
// Targets that change it work on a fork.
type world struct {
	*testnet.Network
	maker, trader, rival *testnet.Member
	// root is a batch with a sub-batch, from which product has been unpacked.
	root, subBatch, product entries.Address
	// box is a container that had product, and still has packed.
	box, packed entries.Address
	tree        *testnet.Node
	// goods are products at each stage. The last two are made with a part, and packed.
	goods   []*testnet.Node
	printed []entries.Label // of every product
	notes   []*testnet.Note
	entries []*entries.Entry
	known   pool
}

const bothRoles = entries.Producer | entries.Intermediary

var theWorld = fixture(newWorld)

func newWorld() *world {
	n := testnet.New(1, entries.Triptych)
	w := &world{Network: n, known: pool{}}
	w.maker, w.trader, w.rival = n.Join("Maker", entries.Producer), n.Join("Trader", entries.Intermediary), n.Join("Rival", bothRoles)

	a, b, c, d := testnet.Product("a"), testnet.Product("b"), testnet.Product("c"), testnet.Product("d")
	w.tree = testnet.Batch("lot", a, b, testnet.Page(testnet.Batch("case", c, d)))
	w.root = n.Publish(w.maker, w.tree)
	notes := []*testnet.Note{{Name: "tested", Author: w.maker}, {Name: "pallet", Author: w.trader}}
	notes[0].Edit = func(e *entries.Entry) { e.Action.Data = `{"a":[1,"]"]}` }
	n.Do(nil, n.Act(w.root, entries.LabelAction, w.tree, notes[0]))
	n.Do(nil, n.Transfer(w.root))
	notes[1].Keyring = func(e *entries.Entry) { w.entries = append(w.entries, e) }
	w.subBatch = n.Do(w.trader, n.Pack(w.root, notes[1], a, b))
	w.product = n.Do(w.trader, n.Open(w.subBatch, b))
	n.Do(nil, n.Recall(w.root, entries.Ranges{d.Range}))

	part, whole, salt := testnet.Product("part"), testnet.Product("whole"), n.Seed()
	partAsset := n.Publish(w.rival, part)
	whole.Edit = func(e *entries.Entry) {
		p := e.Product
		p.Serial, p.Data, p.Parts = "7", map[string]string{"size": "L", "fit": ""}, []entries.Part{{Label: part.Label, Salt: salt}}
		p.Fingerprint, p.Parts[0].Label.Host = &fingerprint.Fingerprint{Type: fingerprint.TagUID, Data: uid}, "https://store.example:8443/a"
	}
	n.Publish(w.maker, whole)
	n.Do(nil, n.BuildIn(partAsset, entries.PartMark(salt, whole.Label.Root, whole.Label.Position)))

	n.Upgrade()
	packed := testnet.Product("packed")
	notes = append(notes, &testnet.Note{Name: "box"}, &testnet.Note{Name: "loaded"}, &testnet.Note{Author: w.maker}, &testnet.Note{Author: w.maker})
	w.packed = n.Publish(w.maker, packed)
	w.box = n.Do(nil, n.Pallet(notes[2], []*testnet.Node{b, packed}, w.product, w.packed))
	n.Do(nil, n.ActOnPallet(w.box, notes[3], b, packed))
	n.Do(nil, n.TakeOut(w.box, w.product))
	n.Do(nil, n.Notify(notes[4], entries.Notice{Fields: map[string]string{"name": "A"}}, a))
	n.Do(nil, n.Notify(notes[5], entries.Notice{Reason: "glass", Contact: "0800"}, d))
	w.goods, w.notes = []*testnet.Node{a, b, c, whole, packed}, notes
	w.entries = append(w.entries, notes[0].Entry, notes[1].Entry, notes[4].Entry, notes[5].Entry)
	for _, node := range append(w.tree.All(), part, whole, packed) {
		w.entries = append(w.entries, node.Entry)
		if node.Entry.Product != nil {
			w.printed = append(w.printed, node.Label)
		}
		w.known.learn(&node.Label).learn(&node.Ref)
	}
	for _, e := range w.entries {
		w.known.learn(e)
	}
	for _, raw := range n.Ledger.Accepted {
		w.known.learn(must(tp.Parse(raw)))
	}
	return w
}

func (w *world) fork() *world {
	fork := *w
	fork.Network = w.Fork()
	fork.Rand = rand.New(rand.NewPCG(2, 2))
	return &fork
}

// addresses lists the ledger's records in order.
func addresses(l *testnet.Ledger) []entries.Address {
	return slices.SortedFunc(maps.Keys(l.State), func(a, b entries.Address) int { return bytes.Compare(a[:], b[:]) })
}

// locators lists the store's entries in order.
func (w *world) locators() []entries.Locator {
	return slices.SortedFunc(maps.Keys(w.Store.Objects), func(a, b entries.Locator) int { return bytes.Compare(a[:], b[:]) })
}
