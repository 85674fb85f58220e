package origin_test

import (
	"context"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/origin"
)

func (w *world) act(note *testnet.Note) *testnet.Note {
	w.Do(nil, w.Act(w.root, entries.LabelAction, w.harvest, note))
	return note
}

func (w *world) pack(note *testnet.Note) entries.Address {
	return w.Do(w.depot, w.Pack(w.root, note, w.crate))
}

// spoiled checks that the tea's last action, or else its holder's entry, has a
// status that leaves the verdict alone, except in strict mode.
func (w *world) spoiled(want origin.Status) {
	w.t.Helper()
	r := w.authentic(w.check(w.tea))
	holder := r.Trail[len(r.Trail)-1]
	got := holder.Content
	if len(r.Actions) > 0 {
		last := r.Actions[len(r.Actions)-1]
		if got = last.Content; !last.Withheld || last.Data != nil {
			w.t.Errorf("the action is shown: %+v", last)
		}
	}
	if got != (origin.Content{Status: want}) {
		w.t.Fatalf("got %+v, want only the status %s", got, want)
	}
	if r := w.stops(w.Verify(w.tea.Label, strict), origin.Failed, origin.StepHistory, "is "+string(want)); r.Stopped.Asset != holder.Asset {
		w.t.Errorf("the verdict names %v, not %v", r.Stopped.Asset, holder.Asset)
	}
}

func TestHistoryEndsWhereTheProductLeft(t *testing.T) {
	w := newWorld(t, entries.Triptych).publish()
	w.act(&testnet.Note{Name: "dried", Author: w.depot, Edit: func(e *entries.Entry) { e.Action.Data = `{"hours":3}` }})
	sale := w.Transfer(w.root)
	w.Do(nil, sale)
	tea := w.Do(w.depot, w.Open(w.root, w.tea))
	w.act(&testnet.Note{Name: "flooded"})
	w.Do(nil, w.Act(tea, entries.LabelAction, w.tea, &testnet.Note{Name: "sold"}))

	for product, want := range map[*testnet.Node]string{w.tea: "sold", w.coffee: "flooded"} {
		if got := w.authentic(w.Verify(product.Label, strict)).Actions; len(got) != 2 || got[0].Name != "dried" || got[1].Name != want {
			t.Errorf("the actions of the %s are %+v", product.Name, got)
		}
	}
	r := w.check(w.tea)
	first := r.Actions[0]
	if first.Author != "Depot" || first.Time.Unix() != testnet.Time || string(first.Data) != `{"hours":3}` || first.Withheld || first.Asset != w.root {
		t.Errorf("the first action is %+v", first)
	}
	if want := []origin.Event{{Kind: "action", Action: first.ID}, {Kind: "transfer", Owner: sale.To}}; !slices.Equal(r.Trail[0].Events, want) {
		t.Errorf("the root's events are %+v", r.Trail[0].Events)
	}
}

func TestReportIdentifiesNestedBatchesAndPrivateActions(t *testing.T) {
	w := newWorld(t, entries.Triptych).publish()
	for _, kind := range []entries.EventKind{entries.LabelAction, entries.HandedAction, entries.EscrowAction} {
		w.Do(nil, w.Act(w.root, kind, w.harvest, &testnet.Note{Name: "dried"}))
	}
	w.Do(w.depot, w.Open(w.Do(w.depot, w.Open(w.root, w.crate)), w.tea))
	r := w.authentic(w.Verify(w.tea.Label, strict))
	if a := r.Actions; a[0].Private || !a[1].Private || !a[2].Private {
		t.Errorf("the actions are %+v", a)
	}
	if ids := r.Product.BatchIDs; len(ids) != 1 || ids[0] != w.crate.Ref.Hash {
		t.Errorf("it was packed in %v", ids)
	}
	for i, want := range []entries.Hash{{}, w.crate.Ref.Hash, {}} {
		if got := r.Trail[i].BatchID; got != want {
			t.Errorf("link %d is the nested batch %v", i, got)
		}
	}
}

func TestFormerHolderCannotSpoilHonestGoods(t *testing.T) {
	// These go for an action and for a sub-batch's entry alike.
	notes := map[string]struct {
		before func(*world, *testnet.Note)
		after  func(*world, *testnet.Note)
		want   origin.Status
	}{
		"altered": {after: func(w *world, n *testnet.Note) { w.Store.Alter(n.Ref.Locator) }, want: origin.Invalid},
		"lost":    {after: func(w *world, n *testnet.Note) { delete(w.Store.Objects, n.Ref.Locator) }, want: origin.Unavailable},
		"for another root": {want: origin.Invalid, before: func(_ *world, n *testnet.Note) {
			n.Edit = func(e *entries.Entry) { e.Root[9]++ }
		}},
		"for another asset": {want: origin.Invalid, before: func(_ *world, n *testnet.Note) {
			n.Edit = func(e *entries.Entry) {
				if e.Split != nil {
					e.Split.Asset[9]++
				} else {
					e.Action.Asset[9]++
				}
			}
		}},
		"of another kind": {want: origin.Invalid, before: func(w *world, n *testnet.Note) {
			n.Edit = func(e *entries.Entry) { e.Split, e.Action, e.Batch = nil, nil, w.crate.Entry.Batch }
		}},
		"in another's name": {want: origin.Invalid, before: func(w *world, n *testnet.Note) { n.Author = w.Outsider("Maker", 0) }},
		"in nobody's name":  {want: origin.Invalid, before: func(w *world, n *testnet.Note) { n.Author = w.Outsider("Nobody", 0) }},
		"by a revoked member": {want: origin.Invalid, before: func(w *world, n *testnet.Note) {
			n.Author = w.rival
			w.Must(w.Govern(w.Revoke(w.rival)))
		}},
		"by an author who cannot be looked up": {want: origin.Unavailable, before: func(w *world, n *testnet.Note) {
			n.Author = w.rival
			w.unreadable(w.ID.Member("Rival"))
		}},
	}
	all := scenes{
		"action for another place in the history": func(w *world) {
			w.publish().act(&testnet.Note{Name: "note", Edit: func(e *entries.Entry) { e.Action.Index++ }})
			w.spoiled(origin.Invalid)
		},
		"product with a false anchor": func(w *world) {
			w.Do(w.depot, w.publish().Unpack(w.root, w.tea.Label.Position))
			w.spoiled(origin.Invalid)
		},
		"product that anchors its batch": func(w *world) {
			call := w.publish().Unpack(w.root, w.tea.Label.Position)
			call.Entry = w.crate.Ref
			w.Do(w.depot, call)
			w.spoiled(origin.Invalid)
		},
	}
	for name, c := range notes {
		for kind, anchor := range map[string]func(*world, *testnet.Note){
			"action ":    func(w *world, n *testnet.Note) { w.act(n) },
			"sub-batch ": func(w *world, n *testnet.Note) { w.pack(n) },
		} {
			all[kind+name] = func(w *world) {
				note := &testnet.Note{Name: "note"}
				if w.publish(); c.before != nil {
					c.before(w, note)
				}
				if anchor(w, note); c.after != nil {
					c.after(w, note)
				}
				w.spoiled(c.want)
			}
		}
	}
	all.run(t)
}

// The ledger cannot tell whether a sub-batch that calls itself nested is one.
func TestSubBatchCannotPassForTheProducers(t *testing.T) {
	pose := func(w *world, batch entries.Address, as *testnet.Node) {
		call := w.Split(batch, entries.Ranges{w.tea.Range})
		call.Nested, call.Entry = true, as.Ref
		w.Do(w.depot, call)
		w.spoiled(origin.Invalid)
		if trail := w.Verify(w.tea.Label, lenient).Trail; trail[len(trail)-1].BatchID != (entries.Hash{}) {
			w.t.Error("it has the ID of a nested batch")
		}
	}
	scenes{
		"as its root":    func(w *world) { pose(w, w.publish().root, w.harvest) },
		"as a page":      func(w *world) { pose(w, w.publish().root, w.page) },
		"as the product": func(w *world) { pose(w, w.publish().root, w.tea) },
		"as its parent":  func(w *world) { pose(w, w.Do(w.depot, w.publish().Open(w.root, w.crate)), w.crate) },
	}.run(t)
}

func TestStrictModeNamesTheFirstFault(t *testing.T) {
	w := newWorld(t, entries.Triptych).publish()
	w.Do(nil, w.Log(w.root))
	w.Do(w.depot, w.Split(w.root, entries.Everything()))
	if r := w.stops(w.Verify(w.tea.Label, strict), origin.Failed, origin.StepHistory, "an action on the batch"); r.Stopped.Asset != w.root {
		t.Errorf("the verdict names %v", r.Stopped.Asset)
	}
}

func TestKeyring(t *testing.T) {
	// paged puts levels of keyrings above the one with the slots.
	paged := func(w *world, levels int) {
		note := &testnet.Note{Name: "pallet"}
		note.Keyring = func(e *entries.Entry) {
			for range levels {
				below := w.Store.Seal(e, access.KeyringKey(w.harvest.Secret.Key(), note.Ref.Hash))
				e.Keyring = &entries.Keyring{Paged: true, Slots: []entries.Slot{{Value: below.Locator}, {First: math.MaxUint64}}}
			}
		}
		w.publish().pack(note)
	}
	bad := func(want origin.Status, edit func(*entries.Entry)) func(*world) {
		return func(w *world) {
			w.publish().pack(&testnet.Note{Name: "pallet", Keyring: edit})
			w.spoiled(want)
		}
	}
	scenes{
		"three levels": func(w *world) {
			paged(w, 2)
			if link := w.authentic(w.Verify(w.tea.Label, strict)).Trail[1]; link.Name != "pallet" || link.Time.Unix() != testnet.Time {
				w.t.Errorf("%+v", link)
			}
		},
		"four levels": func(w *world) {
			paged(w, 3)
			w.spoiled(origin.Invalid)
		},
		"slot for one product": func(w *world) {
			w.Do(w.depot, w.publish().Pack(w.root, &testnet.Note{Name: "pallet"}, w.coffee, w.cocoa))
			w.authentic(w.Verify(w.coffee.Label, strict))
			w.authentic(w.Verify(w.cocoa.Label, strict))
		},
		"lost": func(w *world) {
			pallet := w.publish().pack(&testnet.Note{Name: "pallet"})
			delete(w.Store.Objects, w.Asset(pallet).Entry.Locator)
			w.spoiled(origin.Unavailable)
		},
		"no keyring":    bad(origin.Invalid, func(e *entries.Entry) { e.Keyring, e.Split = nil, &entries.Split{Name: "x"} }),
		"no slot":       bad(origin.Invalid, func(e *entries.Entry) { e.Keyring.Slots[0].First = math.MaxUint64 }),
		"no such depth": bad(origin.Invalid, func(e *entries.Entry) { e.Keyring.Slots[0].Depth = 4 }),
		"the wrong key": bad(origin.Unavailable, func(e *entries.Entry) { e.Keyring.Slots[0].Depth = 3 }),
	}.run(t)
}

func TestPrivateEntries(t *testing.T) {
	verify := func(w *world, entry *entries.Entry, err error) *origin.Report {
		config := w.Verifier(lenient)
		config.Private = func(context.Context, entries.Address, entries.Ref) (*entries.Entry, error) { return entry, err }
		return w.authentic(origin.Verify(w.t.Context(), w.tea.Label, config))
	}
	scenes{
		"action": func(start *world) {
			for _, kind := range []entries.EventKind{entries.HandedAction, entries.EscrowAction} {
				w, note := newWorld(start.t, start.Scheme).publish(), &testnet.Note{Name: "price"}
				w.Do(nil, w.Act(w.root, kind, w.harvest, note))
				other := *note.Entry
				other.Nonce[0]++
				for i, c := range []struct {
					report *origin.Report
					want   origin.Status
				}{
					{w.authentic(w.Verify(w.tea.Label, strict)), origin.Withheld},
					{verify(w, nil, nil), origin.Withheld},
					{verify(w, note.Entry, nil), origin.Read},
					{verify(w, &other, nil), origin.Invalid},
					{verify(w, nil, errDown), origin.Unavailable},
				} {
					if got := c.report.Actions[0]; got.Status != c.want || (got.Name == "price") != (c.want == origin.Read) {
						w.t.Errorf("case %d: got %+v, want %s", i, got, c.want)
					}
				}
			}
		},
		"sub-batch whose store is gone": func(w *world) {
			note := &testnet.Note{Name: "pallet"}
			w.publish().pack(note)
			delete(w.Store.Objects, note.Ref.Locator)
			if link := verify(w, note.Entry, nil).Trail[1]; link.Name != "pallet" {
				w.t.Errorf("%+v", link)
			}
		},
	}.run(t)
}

func TestHolderCannotBreakTheReport(t *testing.T) {
	scenes{
		"with a time that JSON cannot write": func(w *world) {
			for _, seconds := range []int64{math.MinInt64, math.MaxInt64, 253402300800} {
				w.publish().act(&testnet.Note{Name: "note", Edit: func(e *entries.Entry) { e.Action.Time = seconds }})
				if got := w.authentic(w.check(w.tea)).Actions[0]; got.Status != origin.Read || !got.Time.IsZero() {
					w.t.Errorf("%+v", got)
				}
			}
		},
		"with JSON that is too deep to be embedded": func(w *world) {
			note := &testnet.Note{Name: "note", Edit: func(e *entries.Entry) {
				e.Action.Data = strings.Repeat("[", 10_000) + strings.Repeat("]", 10_000)
			}}
			w.publish().act(note)
			w.spoiled(origin.Invalid)
		},
		"with transfers without end": func(w *world) {
			page := slices.Repeat(entries.Events{{Kind: entries.Transferred}}, entries.EventsPerPage)
			full := entries.Encode(&page)
			w.publish()
			for i := uint64(0); i <= 1<<17; i += entries.EventsPerPage {
				w.Ledger.State[w.root.Events(i)] = full
			}
			testnet.Forge(w.Ledger, w.root, func(a *entries.Asset) { a.Events = 1 << 17 })
			if r := w.Verify(w.tea.Label, strict); r.Verdict != origin.Verified || len(r.Trail[0].Events) != 1<<17 {
				w.t.Errorf("at the limit: %s", r.Reason)
			}
			w.Ledger.State[w.root.Events(1<<17)] = nil
			w.act(&testnet.Note{Name: "last"})
			r := w.Verify(w.tea.Label, strict)
			if r.Verdict != origin.Failed || r.Trail[0].Omitted != 1 || len(r.Trail[0].Events) != 1<<17 || r.Actions[0].Name != "last" {
				w.t.Errorf("past the limit: %s, %d omitted", r.Verdict, r.Trail[0].Omitted)
			}
		},
		"with more data than a verifier should keep": func(w *world) {
			data := `"` + strings.Repeat("x", 128<<10-2) + `"`
			w.publish()
			for range 257 {
				w.act(&testnet.Note{Name: "note", Edit: func(e *entries.Entry) { e.Action.Data = data }})
			}
			if r := w.check(w.tea); r.Verdict != origin.Verified || r.Actions[255].Status != origin.Read || r.Actions[256].Status != origin.Unavailable {
				w.t.Errorf("%s, with %s at 32 MiB and %s past it", r.Verdict, r.Actions[255].Status, r.Actions[256].Status)
			}
		},
		"with a history that cannot be read": func(w *world) {
			w.publish().act(&testnet.Note{Name: "note"})
			w.unreadable(w.root.Events(0))
			if link := w.authentic(w.check(w.tea)).Trail[0]; link.Omitted != 1 {
				w.t.Errorf("%+v", link)
			}
			w.stops(w.Verify(w.tea.Label, strict), origin.Failed, origin.StepHistory, "some history")
		},
		"with a store that uses up the time": func(w *world) {
			note := w.publish().act(&testnet.Note{Name: "note"})
			ctx, cancel := context.WithCancel(w.t.Context())
			defer cancel()
			w.Store.Fail = func(r access.Request) error {
				if r.Locator == note.Ref.Locator {
					cancel()
				}
				return ctx.Err()
			}
			w.authentic(origin.Verify(ctx, w.tea.Label, w.Verifier(lenient)))
		},
	}.run(t)
}
