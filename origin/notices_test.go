package origin_test

import (
	"strings"
	"testing"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/origin"
	"github.com/spoqchain/spoq/tp"
)

var (
	reason   = entries.Notice{Reason: "glass", Contact: "0800"}
	renaming = entries.Notice{Fields: map[string]string{"name": "green tea"}}
)

func (w *world) upgraded() *world {
	w.publish().Upgrade()
	return w
}

func TestNotices(t *testing.T) {
	w := newWorld(t, entries.Triptych).upgraded()
	next := w.Outsider("Maker", entries.Producer)
	w.Do(nil, w.Notify(&testnet.Note{Author: w.maker}, renaming, w.tea))
	w.Must(w.Govern(w.Rotate(w.maker, next)))
	w.Do(nil, w.Recall(w.root, entries.Ranges{w.crate.Range}))
	note := &testnet.Note{Author: next}
	w.Do(nil, w.Notify(note, reason, w.crate))

	r := w.authentic(w.Verify(w.tea.Label, strict), origin.Recalled)
	if n := r.Notices; len(n) != 2 || n[0].Kind != "correction" || n[0].Fields["name"] != "green tea" || r.Product.Name != "tea" ||
		n[1].Kind != "recall" || n[1].Text != "glass" || n[1].Contact != "0800" || n[1].Time.Unix() != testnet.Time || n[1].Missing {
		t.Errorf("the notices are %+v", n)
	}
	if coffee, cocoa := w.check(w.coffee), w.authentic(w.check(w.cocoa)); len(coffee.Notices) != 1 || len(cocoa.Notices) != 0 {
		t.Errorf("its neighbours have %+v and %+v", coffee.Notices, cocoa.Notices)
	}
	if r := w.Verify(with(w.tea.Label, func(l *entries.Label) { l.Position++ }), lenient); r.Verdict != origin.Failed || len(r.Notices) > 0 {
		t.Errorf("a false label is %s with %+v", r.Verdict, r.Notices)
	}

	delete(w.Store.Objects, note.Ref.Locator)
	if n := w.authentic(w.check(w.tea), origin.Recalled).Notices[1]; !n.Missing || n.Status != origin.Unavailable || n.Kind != "recall" {
		t.Errorf("the lost notice is %+v", n)
	}
	w.stops(w.Verify(w.tea.Label, strict), origin.Failed, origin.StepHistory, "a notice")
	w.Store.Fail = func(access.Request) error { return errDown }
	if r := w.check(w.tea); r.Verdict != origin.Unknown || len(r.Notices) != 2 || !r.Notices[0].Missing {
		t.Errorf("without a store: %s with %+v", r.Verdict, r.Notices)
	}
	for _, address := range []entries.Address{w.root.Notices(), w.root.Notice(1)} {
		w.unreadable(address)
		w.stops(w.check(w.tea), origin.Unknown, origin.StepLedger, "it is down")
	}
	w.Ledger.Fail = nil
	delete(w.Ledger.State, w.root.Notice(0))
	w.stops(w.check(w.tea), origin.Unknown, origin.StepLedger, "is missing")
}

// Whoever has the batch key can anchor each of these.
func TestOnlyTheProducerWritesANotice(t *testing.T) {
	by := func(w *world, author *testnet.Member, edit func(*entries.Entry)) *tp.Notify {
		return w.Notify(&testnet.Note{Author: author, Edit: edit}, renaming, w.tea)
	}
	for name, forge := range map[string]func(*world) *tp.Notify{
		"unsigned":         func(w *world) *tp.Notify { return by(w, nil, nil) },
		"by a holder":      func(w *world) *tp.Notify { return by(w, w.depot, nil) },
		"by a rival":       func(w *world) *tp.Notify { return by(w, w.rival, nil) },
		"for another root": func(w *world) *tp.Notify { return by(w, w.maker, func(e *entries.Entry) { e.Root[5]++ }) },
		"no notice": func(w *world) *tp.Notify {
			return by(w, w.maker, func(e *entries.Entry) { e.Notice, e.Split = nil, &entries.Split{Name: "x"} })
		},
		"of a serial": func(w *world) *tp.Notify {
			return by(w, w.maker, func(e *entries.Entry) { e.Notice.Fields = map[string]string{" Serial": "7"} })
		},
		"of the other kind": func(w *world) *tp.Notify {
			return by(w, w.maker, func(e *entries.Entry) { e.Notice.Fields, e.Notice.Reason = nil, "glass" })
		},
		"a reason without a recall": func(w *world) *tp.Notify { return w.Notify(&testnet.Note{Author: w.maker}, reason, w.tea) },
		"with a rotated key": func(w *world) *tp.Notify {
			w.Must(w.Govern(w.Rotate(w.maker, w.Outsider("Maker", entries.Producer))))
			return by(w, w.maker, nil)
		},
		"by one who is no longer a producer": func(w *world) *tp.Notify {
			next := w.Outsider("Maker", entries.Intermediary)
			w.Must(w.Govern(w.Rotate(w.maker, next)))
			return by(w, next, nil)
		},
		"for more products": func(w *world) *tp.Notify {
			return new(with(*by(w, w.maker, nil), func(c *tp.Notify) { c.Ranges = entries.Everything() }))
		},
		"again, to undo a later one": func(w *world) *tp.Notify {
			first := by(w, w.maker, nil)
			w.Do(nil, first)
			first.Counter++
			return first
		},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t, entries.Triptych).upgraded()
			w.Do(nil, forge(w))
			notices := w.authentic(w.check(w.tea)).Notices
			if n := notices[len(notices)-1]; n.Status != origin.Invalid || n.Fields != nil || n.Text != "" || n.Missing {
				t.Errorf("the notice is %+v", n)
			}
		})
	}
}

func TestNoticesAreReadWithinABudget(t *testing.T) {
	w := newWorld(t, entries.Triptych).upgraded()
	large := entries.Notice{Fields: map[string]string{"text": strings.Repeat("x", 255<<10)}}
	for range 130 {
		w.Do(nil, w.Notify(&testnet.Note{Author: w.maker}, large, w.tea))
	}
	if n := w.check(w.tea).Notices; n[127].Status != origin.Read || !n[129].Missing {
		t.Errorf("the last notices are %s and %s", n[127].Status, n[129].Status)
	}
}
