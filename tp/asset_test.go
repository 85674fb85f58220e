package tp_test

import (
	"reflect"
	"slices"
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/tp"
)

func TestEachComponentHasOneHolder(t *testing.T) {
	scenes{
		"one product in two sub-batches": func(w *world) {
			w.Do(w.depot, w.Split(w.root, testnet.Span(100, 199)))
			for _, ranges := range []entries.Ranges{
				testnet.Span(100, 199), testnet.Span(150, 150), testnet.Span(50, 100), testnet.Span(199, 300), entries.Everything(),
				{{First: 1, Last: 2}, {First: 150, Last: 150}},
			} {
				w.refuses(w.Trade(w.depot, w.Split(w.root, ranges)), tp.CodeNotHeld, "does not hold all")
			}
			w.Do(w.depot, w.Split(w.root, entries.Ranges{{First: 0, Last: 99}, {First: 200, Last: 200}}))
		},
		"sub-batch claims more than it got": func(w *world) {
			child := w.Do(w.depot, w.Split(w.root, testnet.Span(100, 199)))
			w.refuses(w.Trade(w.depot, w.Split(child, testnet.Span(100, 200))), tp.CodeNotHeld, "does not hold all")
			w.refuses(w.Trade(w.depot, w.Unpack(child, 99)), tp.CodeNotHeld, "does not hold this product")
		},
		"unpacking after selling the batch": func(w *world) {
			seller := w.owner(w.root)
			w.Do(nil, w.Transfer(w.root))
			w.refuses(resigned(w.Trade(w.depot, w.Unpack(w.root, 1)), seller), tp.CodeSignature, "present owner")
		},
		"unpacking after selling a sub-batch": func(w *world) {
			child := w.Do(w.depot, w.Split(w.root, testnet.Span(100, 199)))
			w.Do(nil, w.Transfer(child))
			w.refuses(w.Trade(w.depot, w.Unpack(w.root, 150)), tp.CodeNotHeld, "does not hold this product")
			w.Do(w.haven, w.Unpack(child, 150))
		},
		"unpacking twice": func(w *world) {
			w.refuses(w.Trade(w.depot, w.Unpack(w.root, 7)), tp.CodeExists, "already published")
		},
		"unpacking under another root": func(w *world) {
			own := w.Do(w.rival, w.Create())
			theft := with(w.Unpack(own, 8), func(c *tp.Unpack) { c.Root = w.root })
			w.refuses(w.Trade(w.depot, theft), tp.CodeNotHeld, "does not hold this product")
		},
		"selling a batch whose product is gone": func(w *world) {
			// The sale goes through, but the buyer sees the gap and cannot fill it.
			child := w.Do(w.depot, w.Split(w.root, testnet.Span(0, 99)))
			w.Do(nil, w.Transfer(child))
			parent := w.Asset(child).Parent
			if gone := *testnet.Get[entries.Gone](w.Ledger, parent.Gone(0)); w.Asset(parent).Gone != 1 || !slices.Equal(gone, entries.Gone{7}) {
				w.t.Errorf("the ledger shows %v as gone", gone)
			}
			w.refuses(w.Trade(w.haven, w.Unpack(child, 7)), tp.CodeExists, "already published")
		},
		"a product has no components": func(w *world) {
			single := w.Do(w.maker, with(w.Create(), func(c *tp.Create) { c.Single = true }))
			for _, product := range []entries.Address{single, w.product} {
				w.refuses(w.Trade(w.depot, w.Unpack(product, 1)), tp.CodeKind, "no components")
				w.refuses(w.Trade(w.depot, w.Split(product, testnet.Span(1, 1))), tp.CodeKind, "no components")
			}
		},
		"holdings are lost": func(w *world) {
			delete(w.Ledger.State, w.root.Holdings())
			w.refuses(w.Trade(w.depot, w.Unpack(w.root, 1)), tp.CodeCorrupt, "no holdings")
			w.Ledger.State[w.root.Holdings()] = []byte("garbage")
			w.refuses(w.Trade(w.depot, w.Unpack(w.root, 1)), tp.CodeCorrupt, "unreadable")
		},
	}.run(t, testnet.Schemes...)
}

func TestFormerOwnerHasNoSay(t *testing.T) {
	scenes{"": func(w *world) {
		sellers := map[entries.Address]entries.Signer{w.root: w.owner(w.root), w.product: w.owner(w.product)}
		w.accepts(w.Trade(nil, w.Transfer(w.root), w.Transfer(w.product)))
		for _, call := range w.ownerCalls(w.root, w.product) {
			w.refuses(resigned(w.Trade(w.depot, call), sellers[testnet.Target(call).Asset]), tp.CodeSignature, "present owner")
		}
		w.refuses(resigned(w.Draft(w.Flag(w.product, entries.MarkedRetired)), w.owner(w.root)), tp.CodeSignature, "present owner")
	}}.run(t, testnet.Schemes...)
}

func TestPartGoesIntoOneProduct(t *testing.T) {
	scenes{"": func(w *world) {
		w.refuses(w.Trade(nil, w.BuildIn(w.root, entries.Hash{1})), tp.CodeKind, "only a product")
		w.Do(nil, w.BuildIn(w.product, entries.Hash{1}))
		for _, call := range []tp.Call{
			w.BuildIn(w.product, entries.Hash{2}), w.Transfer(w.product), w.Flag(w.product, entries.MarkedStolen), w.Log(w.product),
		} {
			w.refuses(w.Trade(nil, call), tp.CodeBuiltIn, "already built into")
		}
		if mark := w.Asset(w.product).BuiltInto; *mark != (entries.Hash{1}) {
			w.t.Errorf("the mark is %v", mark)
		}
	}}.run(t, testnet.Schemes...)
}

func TestStatus(t *testing.T) {
	flag := func(w *world, kind entries.EventKind) *tp.Payload {
		return w.Trade(nil, w.Flag(w.root, kind), w.Flag(w.product, kind))
	}
	barred := func(w *world, want bool) {
		for name, call := range w.ownerCalls(w.root, w.product) {
			if p := w.Trade(w.depot, call); want && (p.Role != nil || name == "build-in") {
				w.refuses(p, tp.CodeStatus, "stolen or retired")
			} else if name != "flag" {
				w.fork(w.t).accepts(p)
			}
		}
	}
	scenes{
		"stolen until cleared": func(w *world) {
			w.refuses(flag(w, entries.Cleared), tp.CodeStatus, "already has")
			w.accepts(flag(w, entries.MarkedStolen))
			w.refuses(flag(w, entries.MarkedStolen), tp.CodeStatus, "already has")
			barred(w, true)
			w.accepts(flag(w, entries.Cleared))
			barred(w, false)
		},
		"retired for good": func(w *world) {
			w.accepts(flag(w, entries.MarkedRetired))
			w.refuses(flag(w, entries.MarkedRetired), tp.CodeStatus, "already has")
			w.accepts(flag(w, entries.MarkedStolen))
			w.accepts(flag(w, entries.Cleared))
			barred(w, true)
		},
		"a parent's status does not reach what has left it": func(w *world) {
			child := w.Do(w.depot, w.Split(w.root, testnet.Span(100, 199)))
			w.Do(nil, w.Flag(w.root, entries.MarkedRetired))
			w.accepts(w.Trade(w.depot, w.Unpack(child, 100)))
		},
	}.run(t, entries.Triptych)
}

func TestRecall(t *testing.T) {
	scenes{
		"no owner can block it": func(w *world) {
			pending := w.Trade(nil, w.Recall(w.root, testnet.Span(5, 9)))
			w.Do(w.depot, w.Split(w.root, entries.Everything()))
			w.Do(nil, w.Transfer(w.root))
			w.Do(nil, w.Flag(w.root, entries.MarkedRetired))
			w.Do(nil, w.BuildIn(w.product, entries.Hash{}))
			w.accepts(w.Govern(w.Revoke(w.maker)))
			w.accepts(pending)
			w.Do(nil, w.Recall(w.root, entries.Everything()))
			for i, want := range []entries.Ranges{testnet.Span(5, 9), entries.Everything()} {
				if got := *testnet.Get[entries.Ranges](w.Ledger, w.root.Recall(uint64(i))); !slices.Equal(got, want) {
					w.t.Errorf("recall %d is of %v", i, got)
				}
			}
		},
		"it needs a root": func(w *world) {
			w.refuses(w.Trade(nil, &tp.Recall{BatchKey: w.Key(), Ranges: entries.Everything()}), tp.CodeNoAsset, "not on the ledger")
		},
		"it names its counter": func(w *world) {
			w.refuses(w.Trade(nil, with(w.Recall(w.root, entries.Everything()), func(c *tp.Recall) { c.Counter++ })), tp.CodeSequence, "recall 1")
		},
	}.run(t, entries.Triptych)
}

func TestOwnersAreFreshKeys(t *testing.T) {
	w := newWorld(t, entries.Triptych)
	batchKey := w.Recall(w.root, nil).BatchKey
	giveTo := func(key entries.PublicKey) []*tp.Payload {
		return []*tp.Payload{
			w.Trade(nil, with(w.Transfer(w.root), func(c *tp.Transfer) { c.To = key })),
			w.Trade(w.depot, with(w.Split(w.root, testnet.Span(1, 2)), func(c *tp.Split) { c.Owner = key })),
			w.Trade(w.depot, with(w.Unpack(w.root, 1), func(c *tp.Unpack) { c.Owner = key })),
			w.Trade(w.maker, with(w.Create(), func(c *tp.Create) { c.Owner = key })),
		}
	}
	for key, words := range map[entries.PublicKey]string{
		w.maker.Signer().Public():    "cannot own",
		w.Config().Council.Admins[2]: "cannot own",
		batchKey:                     "cannot own",
		smallOrder:                   "no usable",
		{2}:                          "no usable", // not on the curve
	} {
		for _, p := range giveTo(key) {
			w.refuses(p, tp.CodeKey, words)
		}
	}
	for _, p := range giveTo(w.Asset(w.root).Owner)[:3] {
		w.refuses(p, tp.CodeKey, "fresh key")
	}
}

func TestEachRootHasAFreshBatchKey(t *testing.T) {
	w := newWorld(t, entries.Triptych)
	create := func(key entries.PublicKey) *tp.Payload {
		return w.Trade(w.maker, with(w.Create(), func(c *tp.Create) { c.BatchKey = key }))
	}
	w.refuses(create(w.Recall(w.root, nil).BatchKey), tp.CodeExists, "already published")
	w.refuses(create(w.maker.Signer().Public()), tp.CodeKey, "assigned twice")
	w.refuses(create(w.Config().Council.Admins[0]), tp.CodeKey, "assigned twice")
	w.refuses(with(create(smallOrder), func(p *tp.Payload) { p.Signatures[0] = anyones }), tp.CodeKey, "batch key is no usable")
	w.refuses(w.Trade(w.maker, with(w.Create(), func(c *tp.Create) { c.Owner = c.BatchKey })), tp.CodeKey, "fresh key")
}

func TestOwnersCallNamesTheAssetAsItIs(t *testing.T) {
	w := newWorld(t, entries.Triptych)
	for _, c := range []struct {
		edit  func(*tp.Target)
		code  tp.Code
		words string
	}{
		{func(t *tp.Target) { t.Seq++ }, tp.CodeSequence, "sequence number"},
		{func(t *tp.Target) { t.Index++ }, tp.CodeSequence, "index"},
		{func(t *tp.Target) { t.Asset[31]++ }, tp.CodeNoAsset, "not on the ledger"},
		{func(t *tp.Target) { t.Asset = w.ID.Charter() }, tp.CodeNoAsset, "no asset's address"},
	} {
		for _, call := range w.ownerCalls(w.root, w.product) {
			c.edit(testnet.Target(call))
			w.refuses(w.Trade(w.depot, call), c.code, c.words)
		}
	}
}

func TestMalformedCalls(t *testing.T) {
	w := newWorld(t, entries.Triptych)
	for _, ranges := range []entries.Ranges{
		nil, {{First: 2, Last: 1}}, {{First: 1, Last: 2}, {First: 3, Last: 4}}, {{First: 5, Last: 6}, {First: 1, Last: 2}},
	} {
		w.refuses(w.Trade(w.depot, w.Split(w.root, ranges)), tp.CodeMalformed, "ranges are")
		w.refuses(w.Trade(nil, w.Recall(w.root, ranges)), tp.CodeMalformed, "ranges are")
	}
	for _, store := range []entries.StoreKind{0, entries.IPFSStore + 1} {
		w.refuses(w.Trade(w.maker, with(w.Create(), func(c *tp.Create) { c.Entry.Store = store })), tp.CodeMalformed, "kind of store")
		w.refuses(w.Trade(nil, with(w.Log(w.root), func(c *tp.Log) { c.Entry.Store = store })), tp.CodeMalformed, "kind of store")
	}
	for _, kind := range []entries.EventKind{0, entries.Transferred, entries.HandedAction, entries.BuiltIn} {
		w.refuses(w.Trade(nil, with(w.Log(w.root), func(c *tp.Log) { c.Kind = kind })), tp.CodeMalformed, "no known kind")
		w.refuses(w.Trade(nil, w.Flag(w.root, kind)), tp.CodeMalformed, "status is unknown")
	}
}

func TestChildRecordsWhereAndWhenItLeft(t *testing.T) {
	w := newWorld(t, entries.Triptych)
	log, sale := w.Log(w.root), w.Key()
	w.Do(nil, log)
	w.accepts(w.Govern(&tp.Epoch{Counter: w.Counter()}))
	w.Do(nil, with(w.Transfer(w.root), func(c *tp.Transfer) { c.To = sale }))
	split := w.Split(w.root, testnet.Span(100, 199))
	child := w.Do(w.depot, split)
	nested := w.Do(w.depot, with(w.Split(w.root, testnet.Span(200, 299)), func(c *tp.Split) { c.Nested = true }))

	want := &entries.Asset{
		Kind: entries.SplitBatch, Entry: split.Entry, Stamp: 5, Root: w.root, Network: w.ID,
		Parent: w.root, Depth: 1, ParentSeq: 3, ParentEvents: 2, Owner: split.Owner,
	}
	if got := w.Asset(child); !reflect.DeepEqual(got, want) {
		t.Errorf("the child is %+v, want %+v", got, want)
	}
	if root := w.Asset(w.root); root.Stamp != 4 || root.Seq != 5 || root.Children != 2 || root.Splits != 1 || w.Asset(nested).Kind != entries.NestedBatch {
		t.Errorf("the root is %+v", root)
	}
	events := entries.Events{{Kind: entries.LabelAction, Stamp: 4, Action: log.Entry}, {Kind: entries.Transferred, Stamp: 5, Owner: sale}}
	if got := *testnet.Get[entries.Events](w.Ledger, w.root.Events(0)); !slices.Equal(got, events) {
		t.Errorf("the root's events are %+v", got)
	}
	if held := testnet.Get[entries.Holdings](w.Ledger, child.Holdings()).Held(); !slices.Equal(held, split.Ranges) {
		t.Errorf("the child holds %v", held)
	}
}
