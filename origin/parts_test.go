package origin_test

import (
	"slices"
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/origin"
)

var salt = entries.Key{1}

// assemble has the rival publish a product that lists these parts.
func (w *world) assemble(parts ...*testnet.Node) *testnet.Node {
	product := testnet.Product("blend")
	product.Edit = func(e *entries.Entry) {
		for _, part := range parts {
			e.Product.Parts = append(e.Product.Parts, entries.Part{Label: part.Label, Salt: salt})
		}
	}
	w.Publish(w.rival, product)
	return product
}

func mark(product entries.Label) entries.Hash {
	return entries.PartMark(salt, product.Root, product.Position)
}

// buildIn unpacks a part and marks it for a product.
func (w *world) buildIn(part, product *testnet.Node) entries.Address {
	asset := w.Do(w.depot, w.Open(w.root, part))
	w.Do(nil, w.BuildIn(asset, mark(product.Label)))
	return asset
}

func TestPartGoesIntoOneProduct(t *testing.T) {
	scenes{
		"one part in two products": func(w *world) {
			first, second := w.publish().assemble(w.tea), w.assemble(w.tea)
			tea := w.buildIn(w.tea, first)
			if part := w.authentic(w.authentic(w.check(first)).Parts[0]); part.Producer != "Maker" || !part.Product.BuiltIn || len(part.Trail) != 2 {
				w.t.Errorf("the part is %+v", part)
			}
			if r := w.stops(w.check(second), origin.Failed, origin.StepParts, "part 1 is built into another product"); r.Stopped.Asset != tea {
				w.t.Errorf("the verdict names %v", r.Stopped.Asset)
			}
		},
		"one part twice in a product": func(w *world) {
			blend := w.publish().assemble(w.tea, w.tea)
			w.buildIn(w.tea, blend)
			w.stops(w.check(blend), origin.Failed, origin.StepParts, "part 2 is listed twice")
		},
		"a part whose label was only seen": func(w *world) {
			w.stops(w.check(w.publish().assemble(w.tea)), origin.Failed, origin.StepParts, "never built into")
		},
	}.run(t, testnet.Schemes...)
}

func TestPartsShareInTheVerdict(t *testing.T) {
	blend := func(w *world) *testnet.Node {
		blend := w.publish().assemble(w.tea, w.cocoa)
		w.buildIn(w.tea, blend)
		w.buildIn(w.cocoa, blend)
		return blend
	}
	scenes{
		"forged": func(w *world) {
			w.cocoa.Author = w.Outsider("Maker", entries.Producer)
			w.stops(w.check(blend(w)), origin.Failed, origin.StepParts, "part 2: the product's entry is not authentic")
		},
		"not on the ledger": func(w *world) {
			w.publish().tea.Label.Root[31]++
			w.stops(w.check(w.assemble(w.tea)), origin.Failed, origin.StepParts, "part 1: the label's batch is not on the ledger")
		},
		"out of reach": func(w *world) {
			product := blend(w)
			delete(w.Store.Objects, w.cocoa.Ref.Locator)
			w.stops(w.check(product), origin.Unknown, origin.StepParts, "part 2: ")
		},
		"recalled, and its producer revoked": func(w *world) {
			product := blend(w)
			w.Do(nil, w.Recall(w.root, entries.Everything()))
			w.authentic(w.check(product), origin.Recalled)
			w.Must(w.Govern(w.Revoke(w.maker)))
			w.authentic(w.check(product), origin.IssuerRevoked, origin.Recalled)
		},
		"with a fault in its history": func(w *world) {
			w.Do(nil, w.publish().Log(w.root))
			product := w.assemble(w.tea, w.cocoa)
			w.buildIn(w.tea, product)
			w.buildIn(w.cocoa, product)
			w.authentic(w.check(product))
			w.stops(w.Verify(product.Label, strict), origin.Failed, origin.StepParts, "part 1: an action")
		},
	}.run(t)
}

// forge puts a product straight into the state, and marks its parts.
func (w *world) forge(parts ...entries.Label) entries.Label {
	label := entries.Label{Network: [4]byte(w.ID[:]), Root: w.ID.Root(entries.PublicKey(w.Seed())), Key: w.Seed()}
	entry := entries.NewEntry(label.Root)
	entry.Product = &entries.Product{Name: "part"}
	for _, part := range parts {
		entry.Product.Parts = append(entry.Product.Parts, entries.Part{Label: part, Salt: salt})
		testnet.Forge(w.Ledger, part.Root, func(a *entries.Asset) { a.BuiltInto = new(mark(label)) })
	}
	entry.Sign("Maker", w.maker.Signer())
	ref := w.Store.Seal(entry, label.Key)
	w.Ledger.State[label.Root] = entries.Encode(&entries.Asset{Kind: entries.RootProduct, Entry: ref, Stamp: 3, Root: label.Root, Network: w.ID})
	label.Locator = ref.Locator
	return label
}

func TestLimitsOfParts(t *testing.T) {
	scenes{
		"64 levels": func(w *world) {
			label := w.forge()
			for range 64 {
				label = w.forge(label)
			}
			w.authentic(w.Verify(label, lenient))
			w.stops(w.Verify(w.forge(label), lenient), origin.Unknown, origin.StepParts, "64 levels")
		},
		"4,096 parts": func(w *world) {
			var leaves, groups []entries.Label
			for range 16 * 255 {
				leaves = append(leaves, w.forge())
			}
			for group := range slices.Chunk(leaves, 255) {
				groups = append(groups, w.forge(group...))
			}
			w.authentic(w.Verify(w.forge(groups...), lenient))
			w.stops(w.Verify(w.forge(append(groups, w.forge())...), lenient), origin.Unknown, origin.StepParts, "4096 parts")
		},
	}.run(t)
}
