package origin_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/origin"
)

// A dock has a pallet with a box of cocoa, the crate, and a rival's watch.
type dock struct {
	*world
	watch                    *testnet.Node
	loose, carton, box, load entries.Address
	note                     *testnet.Note
}

func (w *world) dock(note *testnet.Note) *dock {
	d := &dock{world: w.publish(), watch: testnet.Product("watch"), note: note}
	w.Upgrade()
	d.loose, d.carton = w.Do(w.depot, w.Open(w.root, w.cocoa)), w.Do(w.depot, w.Open(w.root, w.crate))
	d.box = w.Do(nil, w.Pallet(&testnet.Note{Name: "box"}, []*testnet.Node{w.cocoa}, d.loose))
	watch := w.Publish(w.rival, d.watch)
	d.load = w.Do(nil, w.Pallet(note, []*testnet.Node{w.crate, w.cocoa, d.watch}, d.box, d.carton, watch))
	return d
}

func (w *world) pallet() *dock { return w.dock(&testnet.Note{Name: "pallet"}) }

// story writes the events of the trail's end, with those of containers in brackets.
func story(r *origin.Report) string {
	var tell func(origin.Link) string
	tell = func(link origin.Link) string {
		var words []string
		for _, e := range link.Events {
			if words = append(words, e.Kind); e.Container != nil {
				words = append(words, fmt.Sprintf("%s(%s)", e.Container.Name, tell(*e.Container)))
			}
		}
		return strings.Join(words, " ")
	}
	return tell(r.Trail[len(r.Trail)-1])
}

func (w *world) tells(t *testnet.Node, want string, actions ...string) {
	w.t.Helper()
	r := w.authentic(w.Verify(t.Label, strict))
	var names []string
	for _, a := range r.Actions {
		names = append(names, a.Name)
	}
	if story(r) != want || fmt.Sprint(names) != fmt.Sprint(actions) {
		w.t.Errorf("%s has the story %q with %v, want %q with %v", t.Name, story(r), names, want, actions)
	}
}

func TestHistoryInContainers(t *testing.T) {
	w := newWorld(t, entries.Triptych).pallet()
	w.Do(nil, w.ActOnPallet(w.load, &testnet.Note{Name: "loaded"}, w.crate, w.cocoa, w.watch))
	w.Do(nil, w.TakeOut(w.load, w.box))
	later := &testnet.Note{Name: "restacked"}
	w.Do(nil, w.ActOnPallet(w.load, later, w.crate, w.watch))
	w.Do(nil, w.Transfer(w.box))
	w.tells(w.cocoa, "packed box(packed pallet(action) taken-out transfer)", "loaded")
	w.tells(w.watch, "packed pallet(action action)", "loaded", "restacked")
	w.Do(nil, w.TakeOut(w.load, w.carton))
	w.Do(w.depot, w.Open(w.carton, w.tea))
	w.Do(nil, w.Flag(w.load, entries.MarkedStolen))
	w.tells(w.tea, "", "loaded", "restacked")
	w.tells(w.coffee, "packed pallet(action action) taken-out", "loaded", "restacked")
}

func TestATheftReachesAllThatIsPacked(t *testing.T) {
	w := newWorld(t, entries.Triptych).pallet()
	w.Do(nil, w.Flag(w.load, entries.MarkedStolen))
	for _, product := range []*testnet.Node{w.tea, w.cocoa, w.watch} {
		w.authentic(w.check(product), origin.Stolen)
	}
	w.Store.Fail = func(access.Request) error { return errDown }
	if r := w.check(w.cocoa); r.Verdict != origin.Unknown || len(r.Flags) != 1 {
		t.Errorf("without a store: %s %v", r.Verdict, r.Flags)
	}
	w.Store.Fail = nil
	w.unreadable(w.load)
	w.stops(w.check(w.cocoa), origin.Unknown, origin.StepLedger, "it is down")
	w.Ledger.Fail = nil
	w.Do(nil, w.Flag(w.load, entries.Cleared))
	w.Do(nil, w.Recall(w.root, entries.Ranges{w.cocoa.Range}))
	w.authentic(w.check(w.cocoa), origin.Recalled)
	w.authentic(w.check(w.tea))
}

func TestOnlyTheOutermostOwnerProvesOwnership(t *testing.T) {
	w := newWorld(t, entries.Triptych).publish()
	former := w.Signer(w.Asset(w.root).Owner)
	w.Upgrade()
	inner := w.Contain(w.root)
	box := w.Do(nil, inner)
	pallet, other := w.Do(nil, w.Contain(box)), w.Do(w.maker, w.Create())
	holder := w.Signer(w.Asset(pallet).Owner)
	for i, c := range []struct {
		asset entries.Address
		key   entries.Signer
		holds bool
	}{
		{pallet, holder, true}, {box, holder, true}, {w.root, holder, true},
		{other, holder, false}, {w.root, former, false}, {box, w.Signer(inner.Owner), false},
	} {
		r := w.Verify(w.tea.Label, origin.Options{Challenge: "heron", Proof: new(entries.ProveOwnership(c.asset, c.key, "heron"))})
		if (r.Ownership == origin.CheckPassed) != c.holds {
			t.Errorf("proof %d is %s", i, r.Ownership)
		}
	}
	w.forged(w.Verify(with(w.tea.Label, func(l *entries.Label) { l.Root = pallet }), lenient), origin.StepLedger, "not on the ledger")
}

func TestAPackerCannotSpoilTheGoods(t *testing.T) {
	// With a wrong key, a reader asks the store for nothing that it serves.
	const invalid, unavailable = origin.Invalid, origin.Unavailable
	for name, c := range map[string]struct {
		want origin.Status
		note testnet.Note
	}{
		"another container's entry":   {invalid, testnet.Note{Edit: func(e *entries.Entry) { e.Split.Asset[5]++ }}},
		"under another root":          {invalid, testnet.Note{Edit: func(e *entries.Entry) { e.Root[5]++ }}},
		"an index that is none":       {invalid, testnet.Note{Index: func(e *entries.Entry) { e.Keyring, e.Split = nil, &entries.Split{Name: "x"} }}},
		"an index without the root":   {invalid, testnet.Note{Index: func(e *entries.Entry) { e.Keyring.Slots = []entries.Slot{{First: 1<<64 - 1}} }}},
		"an index of too many levels": {unavailable, testnet.Note{Index: func(e *entries.Entry) { e.Keyring.Paged = true }}},
		"a keyring for others":        {unavailable, testnet.Note{Keyring: func(e *entries.Entry) { e.Keyring.Slots[0].Value[0]++ }}},
	} {
		t.Run(name, func(t *testing.T) {
			c.note.Name = "pallet"
			w := newWorld(t, entries.Triptych).dock(&c.note)
			r := w.authentic(w.check(w.tea))
			if link := r.Trail[1].Events[0].Container; link.Status != c.want || link.Name != "" {
				t.Errorf("the container is %+v", link)
			}
			w.stops(w.Verify(w.tea.Label, strict), origin.Failed, origin.StepHistory, "the entry of the container")
		})
	}
}

func TestContainersThatCannotBeRead(t *testing.T) {
	scenes{
		"a stay": func(start *world) {
			w := start.pallet()
			w.Do(nil, w.TakeOut(w.load, w.carton))
			for _, address := range []entries.Address{w.carton.Stay(1), w.load} {
				w.unreadable(address)
				if got := story(w.authentic(w.check(w.tea))); got != "packed taken-out" {
					w.t.Errorf("the story is %q", got)
				}
				w.stops(w.Verify(w.tea.Label, strict), origin.Failed, origin.StepHistory, "a container")
			}
		},
		"a cycle, from a node that lies": func(start *world) {
			w := start.pallet()
			testnet.Forge(w.Ledger, w.load, func(a *entries.Asset) { a.Packing.In = w.box })
			w.stops(w.check(w.cocoa), origin.Unknown, origin.StepLedger, "nest too deep")
		},
		"a batch as a container, from a node that lies": func(start *world) {
			w := start.pallet()
			testnet.Forge(w.Ledger, w.load, func(a *entries.Asset) { a.Kind = entries.SplitBatch })
			w.stops(w.check(w.cocoa), origin.Unknown, origin.StepLedger, "is no container")
		},
		"more than 1,024": func(w *world) {
			w.publish().Upgrade()
			for range 1025 {
				w.Do(nil, w.TakeOut(w.Do(nil, w.Contain(w.root)), w.root))
			}
			events := w.authentic(w.check(w.tea)).Trail[0].Events
			if events[0].Container != nil || events[2].Container == nil || events[2048].Container == nil {
				w.t.Error("it does not read exactly the latest 1,024")
			}
		},
	}.run(t)
}
