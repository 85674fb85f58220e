package epcis

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"testing"
	"time"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/origin"
)

var start = time.Unix(testnet.Time, 0)

// A world has published this tree:
//
//	lot ─┬─ pallet ─┬─ case ── tea, coffee
//	     │          └─ cocoa
//	     ├─ pallet ─── case ── mate
//	     └─ sugar
type world struct {
	*testnet.Network
	t                *testing.T
	member           *testnet.Member
	lot, pallet, box *testnet.Node
	tea              *testnet.Node
	root             entries.Address
	private          map[entries.Hash]*entries.Entry
}

func newWorld(t *testing.T, seed uint64) *world {
	w := &world{Network: testnet.New(seed, entries.Triptych), t: t, tea: testnet.Product("tea"), private: map[entries.Hash]*entries.Entry{}}
	w.member = w.Join("Maker", entries.Producer|entries.Intermediary)
	w.box = testnet.Batch("case", w.tea, testnet.Product("coffee"))
	w.pallet = testnet.Batch("pallet", w.box, testnet.Product("cocoa"))
	w.lot = testnet.Batch("lot", w.pallet, testnet.Batch("pallet", testnet.Batch("case", testnet.Product("mate"))), testnet.Product("sugar"))
	w.root = w.Publish(w.member, w.lot)
	return w
}

// note is written by a clock that is this many seconds past the root's.
func note(name string, seconds int64) *testnet.Note {
	return &testnet.Note{Name: name, Edit: func(e *entries.Entry) {
		if e.Action != nil {
			e.Action.Time += seconds
		} else {
			e.Split.Time += seconds
		}
	}}
}

func (w *world) act(asset entries.Address, kind entries.EventKind, base *testnet.Node, n *testnet.Note) *testnet.Note {
	w.Do(nil, w.Act(asset, kind, base, n))
	w.private[n.Ref.Hash] = n.Entry
	return n
}

// The readers of a world.
type reader struct{ holder, acrossGaps bool }

func (w *world) export(as reader, products ...*testnet.Node) (*Document, parsed) {
	w.t.Helper()
	config, d := w.Verifier(origin.Options{}), New(time.Unix(w.Rand.Int64N(1<<32), 0))
	if d.AcrossGaps = as.acrossGaps; as.holder {
		config.Private = func(_ context.Context, _ entries.Address, ref entries.Ref) (*entries.Entry, error) {
			return w.private[ref.Hash], nil
		}
	}
	for _, p := range products {
		if err := d.Add(p.Label, origin.Verify(w.t.Context(), p.Label, config)); err != nil {
			w.t.Fatal(err)
		}
	}
	return d, read(w.t, d)
}

func (w *world) tells(product *testnet.Node, want string) parsed {
	w.t.Helper()
	_, p := w.export(reader{holder: true}, product)
	if got := p.story(start); got != want {
		w.t.Errorf("got%s\nwant%s", got, want)
	}
	return p
}

const packedTea = `
0s author commissioning active
298ms author packing @case
299ms author packing case @pallet
300ms author packing pallet @lot`

func TestNestedBatchesLeaveWhole(t *testing.T) {
	w := newWorld(t, 1)
	w.Do(w.member, w.Open(w.Do(w.member, w.Open(w.Do(w.member, w.Open(w.root, w.pallet)), w.box)), w.tea))
	w.tells(w.tea, packedTea+`
330ms neighbour unpacking pallet @lot
360ms neighbour unpacking case @pallet
370ms neighbour unpacking @case`)
}

func TestASplitTakesProductsOutOfTheirCases(t *testing.T) {
	w := newWorld(t, 1)
	w.Do(w.member, w.Open(w.Do(w.member, w.Pack(w.root, note("order", 5), w.box)), w.box))
	w.tells(w.tea, packedTea+`
5s author unpacking @case
5.01s author packing @order
5.03s neighbour unpacking @order
5.04s neighbour packing @case
5.05s neighbour unpacking case @pallet`)
}

func TestEqualNamesAreDifferentParents(t *testing.T) {
	w, parents := newWorld(t, 1), map[string]bool{}
	again := testnet.Batch("lot", testnet.Batch("pallet", testnet.Batch("case", testnet.Product("tea"))))
	w.Publish(w.member, again)
	_, p := w.export(reader{}, append(w.lot.Products(), again.Products()...)...)
	for _, e := range p.Body.Events {
		parents[e.ParentID] = true
	}
	if delete(parents, ""); len(parents) != 8 {
		t.Errorf("%d parents", len(parents))
	}
}

func TestTimes(t *testing.T) {
	w := newWorld(t, 1)
	w.act(w.root, entries.LabelAction, w.lot, note("twice", 10))
	w.act(w.root, entries.LabelAction, w.lot, note("twice", 10))
	w.act(w.root, entries.LabelAction, w.lot, note("behind", -10))
	w.act(w.root, entries.HandedAction, w.lot, note("private", 20))
	w.Do(nil, w.Transfer(w.root))
	w.act(w.root, entries.LabelAction, w.lot, note("last", 253402300799-testnet.Time)) // second of the year 9999
	w.act(w.root, entries.LabelAction, w.lot, note("Destroying", 30))
	p := w.tells(w.tea, packedTea+`
10s author other twice
10.01s author other twice
10.02s neighbour other behind
10.03s neighbour other private
10.04s neighbour accepting
10.05s neighbour other last
30s author other Destroying`)
	if private := p.Body.Events[7]; private.AuthorTime.Sub(start) != 20*time.Second {
		t.Errorf("the author's time is lost: %+v", private)
	}
}

func TestNothingFollowsRetirement(t *testing.T) {
	w := newWorld(t, 1)
	w.Do(nil, w.Flag(w.root, entries.MarkedRetired))
	w.Do(nil, w.Transfer(w.root))
	w.Do(nil, w.Flag(w.root, entries.MarkedStolen))
	w.Do(nil, w.Log(w.root))
	w.Do(nil, w.Recall(w.root, entries.Everything()))
	p := w.tells(w.tea, `
0s author commissioning active
298ms author packing @case
299ms author packing case @pallet
300ms author packing pallet @lot
310ms neighbour decommissioning inactive`)
	if got := p.Verdicts[0]; got.Omitted != 3 || len(got.Flags) != 3 || got.Disposition != "recalled" {
		t.Errorf("its state is %+v", got)
	}
}

func TestALaterVerdictHasALaterTime(t *testing.T) {
	w := newWorld(t, 1)
	var last imported
	for i, step := range []func(){
		func() {},
		func() { w.Do(nil, w.Recall(w.root, entries.Everything())) },
		func() { w.Do(nil, w.Flag(w.root, entries.MarkedStolen)) },
		func() { w.Do(nil, w.Flag(w.root, entries.Cleared)) },
		func() { w.Do(nil, w.Flag(w.root, entries.MarkedRetired)) },
	} {
		step()
		_, p := w.export(reader{}, w.tea)
		_, again := w.export(reader{holder: true}, w.tea)
		if v := p.Verdicts[0]; !v.EventTime.After(last.EventTime) || v.EventID != again.Verdicts[0].EventID {
			t.Fatalf("after step %d, %+v follows %+v", i, v, last)
		}
		last = p.Verdicts[0]
	}
}

func TestAHistoryEndsAtAGap(t *testing.T) {
	for name, write := range map[string]func(*world) (*testnet.Note, entries.Address){
		"action": func(w *world) (*testnet.Note, entries.Address) {
			return w.act(w.root, entries.LabelAction, w.lot, note("dried", 9)), w.root
		},
		"split": func(w *world) (*testnet.Note, entries.Address) {
			n := note("order", 9)
			return n, w.Do(w.member, w.Pack(w.root, n, w.tea))
		},
	} {
		for _, spoil := range []func(*world, entries.Locator){
			func(w *world, l entries.Locator) { w.Store.Alter(l) },
			func(w *world, l entries.Locator) { delete(w.Store.Objects, l) },
		} {
			w := newWorld(t, 1)
			n, asset := write(w)
			w.Do(nil, w.Flag(asset, entries.MarkedStolen))
			before, whole := w.export(reader{}, w.tea)
			spoil(w, n.Ref.Locator)
			d, cut := w.export(reader{}, w.tea)
			if before.Gaps() != 0 || d.Gaps() != 1 || whole.lacks(cut) != nil || cut.story(start) != packedTea {
				t.Errorf("%s: %d gaps in%s", name, d.Gaps(), cut.story(start))
			}
			if got := cut.Verdicts[0]; got.Omitted != len(whole.Body.Events)-4 || !slices.Contains(got.Flags, origin.Stolen) {
				t.Errorf("%s: its state is %+v", name, got)
			}
			if d, all := w.export(reader{acrossGaps: true}, w.tea); d.Gaps() != 1 || all.Body.Events[len(all.Body.Events)-1].Disposition != "stolen" {
				t.Errorf("%s: across the gap:%s", name, all.story(start))
			}
		}
	}
}

// live takes a random step. It is given the asset that holds each product, and keeps that up.
func (w *world) live(holder map[*testnet.Node]entries.Address) {
	products := w.lot.Products()
	p := products[w.Rand.IntN(len(products))]
	asset, n, base := holder[p], note("step", w.Rand.Int64N(5)-1), w.lot
	record := w.Asset(asset)
	if record.Kind.IsProduct() {
		base = p
	}
	// Some of the producer's tree, from a pallet down to the product, that the asset holds whole.
	below := append(p.Path(), p)[1:]
	node := below[w.Rand.IntN(len(below))]
	divisible := base != p && !record.Stolen && !record.Retired &&
		!slices.ContainsFunc(node.Products(), func(other *testnet.Node) bool { return holder[other] != asset })
	switch step := w.Rand.IntN(16); {
	case step < 2:
		w.act(asset, entries.LabelAction, base, n)
	case step < 4:
		w.act(asset, entries.HandedAction, base, n)
	case step < 5:
		w.Do(nil, w.Transfer(asset))
	case step < 6:
		w.Do(nil, w.Recall(w.root, entries.Ranges{p.Range}))
	case step < 8:
		kind := []entries.EventKind{entries.MarkedStolen, entries.Cleared, entries.Cleared, entries.MarkedRetired}[w.Rand.IntN(4)]
		_ = w.Submit(w.Trade(nil, w.Flag(asset, kind))) // the status may bar it
	case divisible:
		if step < 11 {
			asset = w.Do(w.member, w.Pack(asset, n, node))
		} else {
			asset = w.Do(w.member, w.Open(asset, node))
		}
		for _, moved := range node.Products() {
			holder[moved] = asset
		}
	}
}

func TestEventsAreTheSameInEveryExport(t *testing.T) {
	for seed := range uint64(8) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			w, holder := newWorld(t, seed), map[*testnet.Node]entries.Address{}
			products := w.lot.Products()
			for _, p := range products {
				holder[p] = w.root
			}
			var earlier parsed
			for range 5 {
				for range 5 {
					w.live(holder)
				}
				w.Rand.Shuffle(len(products), func(i, j int) { products[i], products[j] = products[j], products[i] })
				_, all := w.export(reader{holder: true}, products...)
				if e := all.lacks(earlier); e != nil {
					t.Fatalf("later events changed %+v", e)
				}
				earlier = all
				missing := map[string]imported{}
				for _, e := range all.Body.Events {
					missing[e.EventID] = e
				}
				for _, p := range products {
					_, alone := w.export(reader{}, p)
					if e := all.lacks(alone); e != nil {
						t.Fatalf("only a stranger's export of the %s has %+v", p.Name, e)
					}
					if e := alone.Verdicts[0]; !slices.ContainsFunc(all.Verdicts, func(other imported) bool { return other.EventID == e.EventID }) {
						t.Fatalf("only a stranger's export of the %s has the verdict %+v", p.Name, e)
					}
					for _, e := range alone.Body.Events {
						delete(missing, e.EventID)
					}
				}
				for e := range maps.Values(missing) {
					if e.Name != "step" || e.Type != objectEvent {
						t.Fatalf("strangers lack %+v, which is no action", e)
					}
				}
			}
		})
	}
}
