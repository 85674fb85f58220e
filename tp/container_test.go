package tp_test

import (
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/group"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/tp"
)

func (w *world) pack(assets ...entries.Address) entries.Address {
	return w.Do(nil, w.Contain(assets...))
}

// loose returns n further products, made behind the rules' back.
func (w *world) loose(n int) (products []entries.Address) {
	for range n {
		address := w.root.Product(entries.Position(w.Rand.Uint64()))
		testnet.Forge(w.Ledger, address, func(a *entries.Asset) { *a = *w.Asset(w.product) })
		products = append(products, address)
	}
	return products
}

func TestPacking(t *testing.T) {
	upgraded(scenes{
		"leaves one holder": func(w *world) {
			box := w.pack(w.product)
			call := w.Contain(box, w.root)
			pallet := w.Do(nil, call)
			if got := w.Asset(pallet); got.Owner != call.Owner || got.Kind != entries.Container || got.Packing != (entries.Packing{Contents: 2, Packed: 3, Nesting: 2}) {
				w.t.Errorf("the pallet is %+v", got)
			}
			for asset, in := range map[entries.Address]entries.Address{w.product: box, box: pallet, w.root: pallet} {
				if got := w.Asset(asset); got.Owner != entries.Nobody() || got.Packing.In != in || w.Ledger.State[asset][1] != 2 {
					w.t.Errorf("a packed asset is %+v", got)
				}
			}
			if group.ValidEd25519(entries.Nobody()) || entries.Nobody().Verify(entries.Hash{}, anyones) {
				w.t.Error("somebody can sign for nobody")
			}
		},
		"needs each owner": func(w *world) {
			mine, yours, p := w.owner(w.root), w.owner(w.product), w.Trade(nil, w.Contain(w.root, w.product))
			w.refuses(resigned(p, mine, mine), tp.CodeSignature, "present owner")
			w.refuses(resigned(p, yours, mine), tp.CodeSignature, "present owner")
			w.refuses(resigned(p, mine), tp.CodeSignature, "need 2")
			w.accepts(resigned(p, mine, yours))
			w.refuses(p, tp.CodePacked, "in a container")
		},
		"takes nothing twice, and makes no cycle": func(w *world) {
			twice := w.Contain(w.root, w.root)
			twice.Assets[1].Seq++
			twice.Assets[1].Index++
			w.refuses(w.Trade(nil, twice), tp.CodePacked, "in a container")
			w.refuses(w.Trade(nil, w.Contain(w.root, w.Contain(w.root).Container())), tp.CodeNoAsset, "not on the ledger")
			box := w.pack(w.product)
			pallet := w.pack(box)
			w.refuses(w.Trade(nil, w.Contain(pallet, box)), tp.CodePacked, "in a container")
		},
		"is well formed": func(w *world) {
			w.refuses(w.Trade(nil, w.Contain()), tp.CodeMalformed, "no asset")
			w.refuses(w.Trade(nil, w.Contain(w.root), w.Transfer(w.product)), tp.CodeMalformed, "cannot share")
			w.refuses(w.under(1, nil, w.Contain(w.root)), tp.CodeMalformed, "no such call")
			for _, key := range []entries.PublicKey{w.Asset(w.product).Owner, smallOrder, entries.Nobody(), w.maker.Signer().Public()} {
				w.refuses(w.Trade(nil, with(w.Contain(w.root, w.product), func(c *tp.Pack) { c.Owner = key })), tp.CodeKey, "key")
			}
			w.refuses(w.Trade(nil, with(w.Transfer(w.root), func(c *tp.Transfer) { c.To = entries.Nobody() })), tp.CodeKey, "usable")
		},
		"washes no status": func(w *world) {
			w.Do(nil, w.Flag(w.root, entries.MarkedStolen))
			w.refuses(w.Trade(nil, w.Contain(w.product, w.root)), tp.CodeStatus, "stolen")
			w.Do(nil, w.Flag(w.product, entries.MarkedRetired))
			box := w.pack(w.product)
			w.Do(nil, w.Flag(box, entries.MarkedStolen))
			w.refuses(w.Trade(nil, w.Contain(box)), tp.CodeStatus, "stolen")
			w.refuses(w.Trade(nil, w.TakeOut(box, w.product)), tp.CodeStatus, "cannot be opened")
			w.Do(nil, w.Flag(box, entries.Cleared))
			if w.Do(nil, w.TakeOut(box, w.product)); !w.Asset(w.product).Retired {
				w.t.Error("it is no longer retired")
			}
		},
		"takes no part, and no empty container": func(w *world) {
			box := w.pack(w.root)
			w.refuses(w.Trade(nil, w.Flag(box, entries.MarkedRetired)), tp.CodeStatus, "only an empty container")
			w.Do(nil, w.TakeOut(box, w.root))
			w.refuses(w.Trade(nil, w.Contain(box)), tp.CodeStatus, "empty")
			w.Do(nil, w.Flag(box, entries.MarkedRetired))
			w.Do(nil, w.BuildIn(w.product, entries.Hash{1}))
			w.refuses(w.Trade(nil, w.Contain(w.product)), tp.CodeBuiltIn, "built")
		},
	}).run(t, entries.Triptych)
}

func TestWhatIsPackedTakesNoCall(t *testing.T) {
	w := newWorld(t, entries.Triptych)
	w.Upgrade()
	former := map[entries.Address]entries.Signer{w.root: w.owner(w.root), w.product: w.owner(w.product)}
	pallet := w.pack(w.root, w.product)
	for _, call := range w.ownerCalls(w.root, w.product) {
		for _, version := range []entries.Rules{1, 2} {
			for _, key := range []entries.Signer{former[testnet.Target(call).Asset], w.owner(pallet)} {
				w.refuses(resigned(w.under(version, w.depot, call), key), tp.CodePacked, "container")
			}
		}
	}
	calls := w.ownerCalls(pallet, pallet)
	for name, call := range calls {
		w.refuses(w.under(1, w.depot, call), tp.CodePacked, "version 1")
		if _, err := w.Ledger.Try(w.Trade(w.depot, call).Encode()); (testnet.Code(err) == tp.CodeKind) == (name == "log" || name == "transfer" || name == "flag") {
			t.Errorf("%s on a container: %v", name, err)
		}
	}
	// A processor of version 1 cannot read the root, so all must refuse this one.
	w.refuses(w.under(1, nil, w.Recall(w.root, entries.Everything())), tp.CodePacked, "version 1")
	w.accepts(w.under(2, nil, w.Recall(w.root, entries.Everything())))
}

func TestOpening(t *testing.T) {
	upgraded(scenes{
		"gives back an asset of version 1": func(w *world) {
			pallet := w.pack(w.root, w.product)
			w.Do(nil, w.Log(pallet))
			call := w.TakeOut(pallet, w.product)
			w.Do(nil, call)
			w.Do(nil, w.Log(pallet))
			stay := testnet.Get[entries.Stay](w.Ledger, w.product.Stay(1))
			if *stay != (entries.Stay{Container: pallet, Events: 1}) || w.Asset(w.product).Owner != call.Assets[0].Owner || w.Ledger.State[w.product][1] != 1 {
				w.t.Errorf("after the stay %+v, the product is %+v", stay, w.Asset(w.product))
			}
			w.accepts(w.under(1, nil, w.Transfer(w.product)))
			w.refuses(w.Trade(nil, w.TakeOut(pallet, w.product)), tp.CodeNotHeld, "not directly in")
		},
		"needs the present owner": func(w *world) {
			pallet := w.pack(w.root)
			seller, early := w.owner(pallet), w.Trade(nil, w.TakeOut(pallet, w.root))
			w.Do(nil, w.Transfer(pallet))
			w.refuses(early, tp.CodeSequence, "sequence number")
			w.refuses(resigned(w.Trade(nil, w.TakeOut(pallet, w.root)), seller), tp.CodeSignature, "present owner")
		},
		"reaches only what is directly inside": func(w *world) {
			box, other := w.pack(w.product), w.pack(w.root)
			pallet := w.pack(box)
			w.refuses(w.Trade(nil, w.TakeOut(pallet, w.product)), tp.CodeNotHeld, "not directly in")
			w.refuses(w.Trade(nil, w.TakeOut(other, box)), tp.CodeNotHeld, "not directly in")
			w.refuses(w.Trade(nil, w.TakeOut(box, w.product)), tp.CodePacked, "in a container")
			w.refuses(w.Trade(nil, w.TakeOut(pallet, box, box)), tp.CodeNotHeld, "not directly in")
			w.refuses(w.Trade(nil, w.TakeOut(pallet, w.root.Child(9))), tp.CodeNoAsset, "not on the ledger")
			if w.Do(nil, w.TakeOut(pallet, box)); w.Asset(pallet).Packing != (entries.Packing{Nesting: 2}) {
				w.t.Errorf("the pallet is %+v", w.Asset(pallet))
			}
		},
		"is well formed": func(w *world) {
			pallet := w.pack(w.root)
			w.refuses(w.Trade(nil, w.TakeOut(pallet)), tp.CodeMalformed, "no asset")
			w.refuses(w.Trade(nil, w.TakeOut(pallet, w.root), w.Transfer(w.product)), tp.CodeMalformed, "cannot share")
			w.refuses(w.Trade(nil, with(w.TakeOut(pallet, w.root), func(c *tp.Open) { c.Assets[0].Index++ })), tp.CodeSequence, "index")
			w.refuses(w.Trade(nil, with(w.TakeOut(pallet, w.root), func(c *tp.Open) { c.Assets[0].Owner = w.Asset(pallet).Owner })), tp.CodeKey, "fresh")
		},
	}).run(t, entries.Triptych)
}

func TestLimitsOfAContainer(t *testing.T) {
	upgraded(scenes{
		"4,096 assets, which move at the cost of 2": func(w *world) {
			goods := w.loose(4099)
			w.refuses(w.Trade(nil, w.Contain(goods[:4097]...)), tp.CodeLimit, "4,096 assets")
			large, small := w.pack(goods[:4096]...), w.pack(goods[4097:]...)
			type cost struct{ payload, reads, writes int }
			var costs []cost
			for _, container := range []entries.Address{large, small} {
				p := w.Trade(nil, w.Transfer(container))
				reads, writes := p.Addresses()
				costs = append(costs, cost{len(p.Encode()), len(reads), len(writes)})
				w.accepts(p)
			}
			// Two counts are 2 bytes longer each.
			if more := len(w.Ledger.State[large]) - len(w.Ledger.State[small]); costs[0] != costs[1] || more != 4 {
				w.t.Errorf("the transfers cost %+v, and the larger record has %d bytes more", costs, more)
			}
			w.refuses(w.Trade(nil, w.TakeOut(large, goods[:4097]...)), tp.CodeLimit, "4,096 assets")
			w.Do(nil, w.TakeOut(large, goods[:4096]...))
		},
		"16,384 at any depth": func(w *world) {
			box := w.pack(w.product)
			testnet.Forge(w.Ledger, box, func(a *entries.Asset) { a.Packing.Packed = 16_383 })
			w.refuses(w.Trade(nil, w.Contain(box, w.root)), tp.CodeLimit, "16,384")
			w.pack(box)
		},
		"16 deep": func(w *world) {
			outermost := w.product
			for range 16 {
				outermost = w.pack(outermost)
			}
			w.refuses(w.Trade(nil, w.Contain(outermost, w.root)), tp.CodeLimit, "16 deep")
		},
	}).run(t, entries.Triptych)
}
