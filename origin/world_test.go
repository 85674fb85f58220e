package origin_test

import (
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/origin"
)

var (
	lenient = origin.Options{}
	strict  = origin.Options{Strict: true}

	errDown = errors.New("it is down")
)

// A world is a network with this tree, not yet built:
//
//	harvest ─┬─ crate ── (page) ─┬─ tea
//	         │                   └─ coffee
//	         └─ cocoa
type world struct {
	*testnet.Network
	t                                        *testing.T
	maker, rival, depot                      *testnet.Member
	harvest, crate, page, tea, coffee, cocoa *testnet.Node
	root                                     entries.Address
}

func newWorld(t *testing.T, scheme entries.Scheme) *world {
	w := &world{Network: testnet.New(1, scheme), t: t}
	w.maker, w.rival = w.Join("Maker", entries.Producer), w.Join("Rival", entries.Producer)
	w.depot = w.Join("Depot", entries.Intermediary)
	w.tea, w.coffee, w.cocoa = testnet.Product("tea"), testnet.Product("coffee"), testnet.Product("cocoa")
	w.page = testnet.Page(w.tea, w.coffee)
	w.crate = testnet.Batch("crate", w.page)
	w.harvest = testnet.Batch("harvest", w.crate, w.cocoa)
	return w
}

// scenes are subtests that each have a new world.
type scenes map[string]func(*world)

func (s scenes) run(t *testing.T, schemes ...entries.Scheme) {
	if len(schemes) == 0 {
		schemes = testnet.Schemes[:1]
	}
	for _, scheme := range schemes {
		for name, scene := range s {
			t.Run(scheme.String()+"/"+name, func(t *testing.T) { scene(newWorld(t, scheme)) })
		}
	}
}

func (w *world) publish() *world {
	w.root = w.Publish(w.maker, w.harvest)
	return w
}

func (w *world) check(t *testnet.Node) *origin.Report { return w.Verify(t.Label, lenient) }

// authentic checks that a report is Verified, or Flagged with these flags.
func (w *world) authentic(r *origin.Report, flags ...origin.Flag) *origin.Report {
	w.t.Helper()
	want := origin.Verified
	if len(flags) > 0 {
		want = origin.Flagged
	}
	if r.Verdict != want || !slices.Equal(r.Flags, flags) || r.Stopped != nil || (r.Reason == "") != (want == origin.Verified) {
		w.t.Fatalf("got %s %v (%s), want %s %v", r.Verdict, r.Flags, r.Reason, want, flags)
	}
	w.printable(r)
	return r
}

// stops checks a verdict of Failed or Unknown, with its step and its reason.
func (w *world) stops(r *origin.Report, verdict origin.Verdict, step origin.Step, words string) *origin.Report {
	w.t.Helper()
	if r.Verdict != verdict || r.Stopped == nil || r.Stopped.Step != step || !strings.Contains(r.Reason, words) {
		w.t.Fatalf("got %s at %+v (%s), want %s at %s (%s)", r.Verdict, r.Stopped, r.Reason, verdict, step, words)
	}
	w.printable(r)
	return r
}

// forged checks that a record fails, and that the report shows nothing of it.
func (w *world) forged(r *origin.Report, step origin.Step, words string) {
	w.t.Helper()
	if w.stops(r, origin.Failed, step, words); r.Producer != "" || r.Product != nil || len(r.Trail) > 0 {
		w.t.Errorf("a forged record is shown: %+v", r)
	}
}

func (w *world) printable(r *origin.Report) {
	w.t.Helper()
	if _, err := json.MarshalIndent(r, "", " "); err != nil {
		w.t.Errorf("the report is no JSON: %v", err)
	}
}

// unreadable makes the ledger fail at one address.
func (w *world) unreadable(address entries.Address) {
	w.Ledger.Fail = func(a entries.Address) error {
		if a == address {
			return errDown
		}
		return nil
	}
}

// with returns a copy of v after an edit.
func with[T any](v T, edit func(*T)) T {
	edit(&v)
	return v
}
