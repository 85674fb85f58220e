package origin_test

import (
	"context"
	"fmt"
	"slices"
	"testing"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/origin"
)

// storeSays makes the store fail for these entries, or for all.
func (w *world) storeSays(err error, nodes ...*testnet.Node) {
	w.Store.Fail = func(r access.Request) error {
		if nodes == nil || slices.ContainsFunc(nodes, func(n *testnet.Node) bool { return n.Ref.Locator == r.Locator }) {
			return err
		}
		return nil
	}
}

// lacks checks an unknown verdict, with what the stores said and the flags.
func (w *world) lacks(r *origin.Report, step origin.Step, lack origin.Lack, words string, flags ...origin.Flag) {
	w.t.Helper()
	if w.stops(r, origin.Unknown, step, words); r.Stopped.Store != lack || !slices.Equal(r.Flags, flags) {
		w.t.Errorf("got %q and %v, want %q and %v", r.Stopped.Store, r.Flags, lack, flags)
	}
}

func TestNoStoreHidesWhatTheLedgerShows(t *testing.T) {
	scenes{
		"a recall, of this product alone": func(w *world) {
			w.Do(nil, w.publish().Recall(w.root, entries.Ranges{w.tea.Range}))
			w.storeSays(errDown)
			w.lacks(w.check(w.tea), origin.StepProduct, origin.Unreachable, "has been recalled", origin.Recalled)
			w.lacks(w.check(w.coffee), origin.StepProduct, origin.Unreachable, "it is down")
		},
		"a theft, with the batch's entry denied": func(w *world) {
			w.Do(nil, w.publish().Flag(w.root, entries.MarkedStolen))
			w.storeSays(access.ErrDenied, w.harvest)
			w.lacks(w.check(w.tea), origin.StepBatch, origin.Absent, "marked it stolen", origin.Stolen)
		},
		"a store that uses up the time": func(w *world) {
			w.Do(nil, w.publish().Recall(w.root, entries.Everything()))
			ctx, cancel := context.WithCancel(w.t.Context())
			defer cancel()
			w.Store.Fail = func(access.Request) error { cancel(); return ctx.Err() }
			w.lacks(origin.Verify(ctx, w.tea.Label, w.Verifier(lenient)), origin.StepProduct, origin.Unreachable, "recalled", origin.Recalled)
		},
		"but a forgery has no flags": func(w *world) {
			w.Do(nil, w.publish().Recall(w.root, entries.Everything()))
			w.Store.Alter(w.tea.Ref.Locator)
			if r := w.stops(w.check(w.tea), origin.Failed, origin.StepProduct, "altered"); len(r.Flags) > 0 {
				w.t.Errorf("got %v", r.Flags)
			}
		},
	}.run(t)
}

func TestNoPartsStoreHidesWhatTheLedgerShows(t *testing.T) {
	scenes{
		"the recall of that part, or of a later one": func(w *world) {
			blend := w.publish().assemble(w.tea, w.cocoa)
			w.buildIn(w.tea, blend)
			w.buildIn(w.cocoa, blend)
			w.Do(nil, w.Recall(w.root, entries.Ranges{w.cocoa.Range}))
			w.storeSays(codec.Newer(2), w.cocoa)
			w.lacks(w.check(blend), origin.StepParts, "", "part 2: ", origin.Recalled)
			w.storeSays(errDown, w.cocoa)
			w.lacks(w.check(blend), origin.StepParts, origin.Unreachable, "part 2: ", origin.Recalled)
			w.storeSays(access.ErrDenied, w.tea)
			w.lacks(w.check(blend), origin.StepParts, origin.Absent, "part 1: ", origin.Recalled)
		},
		"a part that was never built in": func(w *world) {
			blend := w.publish().assemble(w.tea)
			w.storeSays(errDown, w.tea)
			w.stops(w.check(blend), origin.Failed, origin.StepParts, "never built into")
		},
	}.run(t)
}

func TestAStoresDenialIsToldFromItsSilence(t *testing.T) {
	w := newWorld(t, entries.Triptych).publish()
	madeUp := with(w.tea.Label, func(l *entries.Label) { l.Locator[0]++ })
	w.lacks(w.Verify(madeUp, lenient), origin.StepProduct, origin.Absent, "no such entry")
	for lack, err := range map[origin.Lack]error{
		origin.Unreachable: errDown,
		origin.Mixed:       fmt.Errorf("%w; %w", errDown, access.ErrPartlyDenied),
		origin.Unlisted:    access.ErrUnlisted,
		"":                 codec.Newer(2),
	} {
		w.storeSays(err)
		w.lacks(w.check(w.tea), origin.StepProduct, lack, err.Error())
	}
}

func TestALedgerWithoutProofsIsReportedAsTrusted(t *testing.T) {
	w := newWorld(t, entries.Triptych).publish()
	if r := w.check(w.tea); !r.Trusted || r.Proven != nil {
		t.Errorf("got %v and %v", r.Trusted, r.Proven)
	}
	if w.unreadable(w.root); w.check(w.tea).Trusted {
		t.Error("a ledger that gave no answer was trusted")
	}
}
