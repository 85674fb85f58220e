package origin_test

import (
	"context"
	"maps"
	"slices"
	"testing"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/origin"
)

func TestFactoryLabelStaysValidForLife(t *testing.T) {
	scenes{"": func(w *world) {
		w.tea.Edit = func(e *entries.Entry) {
			e.Product.Serial, e.Product.GTIN, e.Product.Data = "7", "4006381333931", map[string]string{"lot": "a"}
		}
		w.publish()
		trails := map[*testnet.Node][]entries.Address{w.tea: {w.root}, w.coffee: {w.root}, w.cocoa: {w.root}}
		moved := func(to entries.Address, products ...*testnet.Node) entries.Address {
			for _, p := range products {
				trails[p] = append(trails[p], to)
			}
			w.Do(nil, w.Transfer(to))
			for p, want := range trails {
				r := w.authentic(w.Verify(p.Label, strict))
				if !slices.Equal(assets(r), want) || r.Producer != "Maker" || r.Product.Name != p.Name {
					w.t.Fatalf("%s: %+v", p.Name, r)
				}
			}
			return to
		}
		moved(w.root)
		truck := moved(w.Do(w.depot, w.Pack(w.root, &testnet.Note{Name: "truck"}, w.crate)), w.tea, w.coffee)
		crate := moved(w.Do(w.depot, w.Open(truck, w.crate)), w.tea, w.coffee)
		moved(w.Do(w.depot, w.Open(crate, w.tea)), w.tea)
		// The tea's position moves on with the page, but the tea has left.
		moved(w.Do(w.depot, w.Pack(crate, &testnet.Note{Name: "database"}, w.page)), w.coffee)

		r := w.check(w.tea)
		if p := r.Product; p.Serial != "7" || p.GTIN != "4006381333931" || p.Data["lot"] != "a" || !slices.Equal(p.Batches, []string{"crate"}) {
			w.t.Errorf("the product is %+v", p)
		}
		var links []string
		for _, link := range r.Trail {
			links = append(links, link.Kind+" "+link.Name+" by "+link.Author)
		}
		if want := []string{"batch harvest by Maker", "sub-batch truck by ", "nested-batch crate by Maker", "product tea by Maker"}; !slices.Equal(links, want) {
			w.t.Errorf("the trail is %q", links)
		}
	}, "single product": func(w *world) {
		root := w.Publish(w.maker, w.tea)
		w.Do(nil, w.Act(root, entries.LabelAction, w.tea, &testnet.Note{Name: "sold"}))
		if r := w.authentic(w.Verify(w.tea.Label, strict)); len(r.Trail) != 1 || r.Actions[0].Name != "sold" {
			w.t.Errorf("%+v", r)
		}
	}}.run(t, testnet.Schemes...)
}

func assets(r *origin.Report) (trail []entries.Address) {
	for _, link := range r.Trail {
		trail = append(trail, link.Asset)
	}
	return trail
}

func TestVerifyingOneProductReadsOnePath(t *testing.T) {
	w := newWorld(t, entries.Triptych).publish()
	var asked []entries.Locator
	w.Store.Fail = func(r access.Request) error {
		if asked = append(asked, r.Locator); r.Host != "https://store.example" {
			t.Errorf("a request names the host %q", r.Host)
		}
		return nil
	}
	w.tea.Label.Host = "https://store.example"
	w.authentic(w.check(w.tea))
	if want := []entries.Locator{w.tea.Ref.Locator, w.harvest.Ref.Locator, w.crate.Ref.Locator, w.page.Ref.Locator}; !slices.Equal(asked, want) {
		t.Errorf("read %d entries, want the 4 on the path", len(asked))
	}
}

func TestMemberIsReadOnce(t *testing.T) {
	w := newWorld(t, entries.Triptych).publish()
	w.Do(nil, w.Act(w.root, entries.LabelAction, w.harvest, &testnet.Note{Name: "packed", Author: w.maker}))
	reads := 0
	w.Ledger.Fail = func(a entries.Address) error {
		if a == w.ID.Member("Maker") {
			reads++
		}
		return nil
	}
	if r := w.authentic(w.check(w.tea)); reads != 1 || r.Actions[0].Author != "Maker" {
		t.Errorf("read the member %d times for %+v", reads, r.Actions)
	}
}

func TestProducerIsTheLedgersAndNotTheEntrys(t *testing.T) {
	impostor := func(w *world, name string) {
		m := *w.rival
		m.Name = name
		w.Do(w.rival, w.Build(&m, w.harvest))
	}
	scenes{
		"rival signs another's name": func(w *world) {
			impostor(w, "Maker")
			w.forged(w.check(w.tea), origin.StepProducer, "not that of the member whose name it claims")
		},
		"rival signs a name that nobody has": func(w *world) {
			impostor(w, "Maker Ltd")
			w.forged(w.check(w.tea), origin.StepProducer, "never a member")
		},
		"rival puts the brand in the product": func(w *world) {
			w.tea.Name = "Maker tea"
			w.Publish(w.rival, w.harvest)
			if r := w.authentic(w.check(w.tea)); r.Producer != "Rival" {
				w.t.Errorf("the producer is shown as %q", r.Producer)
			}
		},
		"nobody signs": func(w *world) {
			w.tea.Tamper = func(e *entries.Entry) { e.Author = nil }
			w.forged(w.publish().check(w.tea), origin.StepProducer, "not signed")
		},
		"an intermediary signs": func(w *world) {
			w.Do(w.rival, w.Build(w.depot, w.harvest))
			w.forged(w.check(w.tea), origin.StepProducer, "was no producer")
		},
		"the product is another's than its root": func(w *world) {
			w.tea.Author = w.rival
			w.forged(w.publish().check(w.tea), origin.StepBatch, "the root batch does not have the product's producer")
			w.authentic(w.check(w.coffee))
		},
		"a nested batch is another's": func(w *world) {
			w.crate.Author = w.rival
			w.forged(w.publish().check(w.tea), origin.StepBatch, `the nested batch "crate" does not have`)
			w.authentic(w.check(w.cocoa))
		},
	}.run(t, testnet.Schemes...)
}

func TestRealEntriesUnderAnotherRootFail(t *testing.T) {
	scenes{
		"whole batch": func(w *world) {
			call := w.publish().Create()
			call.Entry = w.harvest.Ref
			w.tea.Label.Root = w.Do(w.rival, call)
			w.forged(w.check(w.tea), origin.StepProduct, "copied under this one")
		},
		"one product": func(w *world) {
			call := w.publish().Create()
			call.Single, call.Entry = true, w.tea.Ref
			w.tea.Label.Root = w.Do(w.rival, call)
			w.forged(w.check(w.tea), origin.StepProduct, "copied under this one")
		},
		"an entry on the path": func(w *world) {
			w.page.Edit = func(e *entries.Entry) { e.Root[9]++ }
			w.forged(w.publish().check(w.tea), origin.StepBatch, "not made for this place")
		},
	}.run(t, testnet.Schemes...)
}

func TestAlteredEntryFails(t *testing.T) {
	scenes{
		"by the store": func(w *world) {
			honest := maps.Clone(w.publish().Store.Objects)
			for node, words := range map[*testnet.Node]string{w.harvest: "of the root batch", w.crate: "of the root batch", w.page: `"crate"`} {
				w.Store.Alter(node.Ref.Locator)
				w.forged(w.check(w.tea), origin.StepBatch, words+": the stored entry is altered")
				w.Store.Objects = maps.Clone(honest)
			}
			w.Store.Alter(w.tea.Ref.Locator)
			w.forged(w.check(w.tea), origin.StepProduct, "altered")
		},
		"by a label's holder, who seals it again": func(w *world) {
			w.publish().tea.Entry.Product.Name = "finest tea"
			w.tea.Label.Locator = w.Store.Seal(w.tea.Entry, w.tea.Label.Key).Locator
			w.forged(w.check(w.tea), origin.StepProducer, "not authentic")
		},
		"by the producer, who signs it again": func(w *world) {
			single := testnet.Product("single")
			w.Publish(w.maker, single)
			for _, p := range []*testnet.Node{w.publish().tea, single} {
				p.Entry.Product.Name = "finest"
				p.Entry.Sign("Maker", w.maker.Signer())
				p.Label.Locator = w.Store.Seal(p.Entry, p.Label.Key).Locator
				w.forged(w.check(p), origin.StepBatch, "not the one that")
			}
		},
		"copied under another key": func(w *world) {
			w.publish().tea.Label.Key = w.Seed()
			w.tea.Label.Locator = w.Store.Seal(w.tea.Entry, w.tea.Label.Key).Locator
			w.forged(w.check(w.tea), origin.StepBatch, "not the one that")
		},
	}.run(t, testnet.Schemes...)
}

func TestKeyOutsideItsPeriodFails(t *testing.T) {
	rotate := func(w *world) (old *testnet.Member) {
		old, w.maker = w.maker, w.Outsider("Maker", entries.Producer)
		w.Must(w.Govern(w.Rotate(old, w.maker)))
		return old
	}
	scenes{
		"a rotated key vouches for what came before": func(w *world) {
			rotate(w.publish())
			w.authentic(w.check(w.tea))
		},
		"and not for what came after": func(w *world) {
			w.tea.Author = rotate(w)
			w.forged(w.publish().check(w.tea), origin.StepProducer, "outside that key's period")
			w.authentic(w.check(w.coffee))
		},
		"a key does not vouch for what came before it": func(w *world) {
			late := w.Outsider("Late", entries.Producer)
			w.Do(w.rival, w.Build(late, w.harvest))
			w.Must(w.Govern(w.Admit(late)))
			w.forged(w.check(w.tea), origin.StepProducer, "outside that key's period")
		},
		"a revoked member's earlier products are flagged": func(w *world) {
			w.Must(w.publish().Govern(w.Revoke(w.maker)))
			w.authentic(w.check(w.tea), origin.IssuerRevoked)
		},
		"and those that a friend anchors later fail": func(w *world) {
			w.Must(w.Govern(w.Revoke(w.maker)))
			w.Do(w.rival, w.Build(w.maker, w.harvest))
			w.forged(w.check(w.tea), origin.StepProducer, "outside that key's period")
		},
	}.run(t, testnet.Schemes...)
}

func TestForgedLabelFails(t *testing.T) {
	w := newWorld(t, entries.Triptych).publish()
	pallet := w.Do(w.depot, w.Pack(w.root, &testnet.Note{Name: "pallet"}, w.crate))
	label := func(edit func(*entries.Label)) *origin.Report { return w.Verify(with(w.tea.Label, edit), lenient) }
	w.forged(label(func(l *entries.Label) { l.Network[3]++ }), origin.StepLedger, "another network")
	for _, root := range []entries.Address{w.ID.Root(w.Key()), pallet, w.ID.Charter()} {
		w.forged(label(func(l *entries.Label) { l.Root = root }), origin.StepLedger, "not on the ledger")
	}
	w.forged(label(func(l *entries.Label) { l.Position = w.coffee.Label.Position }), origin.StepProduct, "not this product's")
	w.forged(w.check(w.crate), origin.StepProduct, "not this product's")
	// A store answers a wrong key as it does a lost entry.
	w.stops(label(func(l *entries.Label) { l.Key[0]++ }), origin.Unknown, origin.StepProduct, "will not show it")
}

func TestLabelNeverChoosesTheNetwork(t *testing.T) {
	w := newWorld(t, entries.Triptych)
	own := w.Neighbour(w.Scheme)
	own.Must(own.Govern(own.Admit(w.maker)))
	own.Publish(w.maker, w.harvest)
	w.authentic(own.Verify(w.tea.Label, lenient))
	w.forged(w.check(w.tea), origin.StepLedger, "another network")
	w.tea.Label.Network = [4]byte(w.ID[:])
	w.forged(w.check(w.tea), origin.StepLedger, "not on the ledger")
}

func TestProducersTreeMustLeadToTheProduct(t *testing.T) {
	fails := func(w *world, words string) {
		w.t.Helper()
		w.forged(w.publish().check(w.tea), origin.StepBatch, words)
	}
	scenes{
		"another hash": func(w *world) {
			w.tea.List = func(c *entries.Component) { c.Hash[0]++ }
			fails(w, `not the one that the nested batch "crate" anchors`)
		},
		"another hash for a batch": func(w *world) {
			w.crate.List = func(c *entries.Component) { c.Hash[0]++ }
			fails(w, "does not match its anchored hash")
		},
		"another position": func(w *world) {
			w.tea.List = func(c *entries.Component) { *c.Position++ }
			fails(w, "not the one that")
		},
		"listed as a batch": func(w *world) {
			w.tea.List = func(c *entries.Component) { c.Position = nil }
			fails(w, "not the one that")
		},
		"outside its batch's range": func(w *world) {
			w.crate.List = func(c *entries.Component) { c.Range.First = w.coffee.Range.First }
			fails(w, "the root batch lists nothing")
		},
		"a batch listed as a product": func(w *world) {
			w.crate.List = func(c *entries.Component) { c.Position = &c.Range.First }
			fails(w, "more batches above it")
		},
		"a path that stops short": func(w *world) {
			w.tea.Edit = func(e *entries.Entry) { e.Product.Path = nil }
			fails(w, "not the one that the root batch anchors")
		},
		"a root that nobody signed": func(w *world) {
			w.harvest.Name = ""
			fails(w, "not made for this place")
		},
		"a batch anchored as one product": func(w *world) {
			call := w.Build(w.maker, w.harvest)
			call.Single = true
			w.Do(w.maker, call)
			w.forged(w.check(w.tea), origin.StepBatch, "more batches above it")
		},
	}.run(t)
}

func TestFlags(t *testing.T) {
	scenes{
		"status is the present holder's": func(w *world) {
			pallet := w.Do(w.depot, w.publish().Pack(w.root, &testnet.Note{Name: "pallet"}, w.crate))
			tea := w.Do(w.depot, w.Open(pallet, w.tea))
			w.Do(nil, w.Flag(w.root, entries.MarkedRetired))
			w.Do(nil, w.Flag(pallet, entries.MarkedStolen))
			w.authentic(w.check(w.cocoa), origin.Retired)
			w.authentic(w.check(w.coffee), origin.Stolen)
			w.authentic(w.check(w.tea))
			w.Do(nil, w.Flag(pallet, entries.Cleared))
			w.Do(nil, w.Flag(tea, entries.MarkedStolen))
			w.authentic(w.check(w.coffee))
			w.authentic(w.check(w.tea), origin.Stolen)
		},
		"a recall reaches its positions, whoever holds them": func(w *world) {
			w.Do(nil, w.Transfer(w.Do(w.depot, w.publish().Open(w.root, w.tea))))
			w.Do(nil, w.Recall(w.root, entries.Ranges{w.tea.Range}))
			w.Do(nil, w.Recall(w.root, entries.Ranges{w.cocoa.Range}))
			w.authentic(w.check(w.tea), origin.Recalled)
			w.authentic(w.check(w.cocoa), origin.Recalled)
			w.authentic(w.check(w.coffee))
		},
	}.run(t)
}

func TestWhatCannotBeReachedIsUnknown(t *testing.T) {
	scenes{
		"each ledger record that decides": func(w *world) {
			pallet := w.Do(w.depot, w.publish().Pack(w.root, &testnet.Note{Name: "pallet"}, w.crate))
			w.Do(nil, w.Recall(w.root, entries.Everything()))
			for _, address := range []entries.Address{
				w.root, w.root.Holdings(), pallet, pallet.Holdings(), w.root.Product(w.tea.Label.Position),
				w.ID.Member("Maker"), w.root.Recalls(), w.root.Recall(0),
			} {
				w.unreadable(address)
				w.stops(w.check(w.tea), origin.Unknown, origin.StepLedger, "it is down")
			}
		},
		"each of the producer's entries": func(w *world) {
			w.publish()
			for _, node := range []*testnet.Node{w.page, w.crate, w.harvest} {
				delete(w.Store.Objects, node.Ref.Locator)
				w.stops(w.check(w.tea), origin.Unknown, origin.StepBatch, "producer's store")
			}
			w.Store.Fail = func(access.Request) error { return errDown }
			w.stops(w.check(w.tea), origin.Unknown, origin.StepProduct, "it is down")
		},
		"a node without the network": func(w *world) {
			w.publish().Ledger = testnet.NewLedger()
			w.stops(w.check(w.tea), origin.Unknown, origin.StepLedger, "does not hold the network")
		},
		"no time": func(w *world) {
			ctx, cancel := context.WithCancel(w.t.Context())
			cancel()
			w.stops(origin.Verify(ctx, w.publish().tea.Label, w.Verifier(lenient)), origin.Unknown, origin.StepLedger, "canceled")
		},
		"no configuration": func(w *world) {
			w.publish()
			for _, config := range []origin.Config{{Network: w.ID, Ledger: w.Ledger}, {Network: w.ID, Store: w.Store}} {
				w.stops(origin.Verify(w.t.Context(), w.tea.Label, config), origin.Unknown, origin.StepLedger, "configured without")
			}
		},
	}.run(t)
}

func TestTrailOf64Levels(t *testing.T) {
	w := newWorld(t, entries.Triptych).publish()
	batch := w.root
	for range 62 {
		batch = w.Do(w.depot, w.Pack(batch, &testnet.Note{Name: "again"}, w.crate))
	}
	w.Do(w.depot, w.Open(batch, w.tea))
	for product, want := range map[*testnet.Node]int{w.tea: 64, w.coffee: 63} {
		if got := len(w.authentic(w.Verify(product.Label, strict)).Trail); got != want {
			t.Errorf("the trail has %d levels, want %d", got, want)
		}
	}
}
