package origin_test

import (
	"context"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/fingerprint"
	"github.com/spoqchain/spoq/origin"
)

type checker struct {
	kind    fingerprint.Type
	resists bool
	result  error

	data    []byte
	product fingerprint.Product
}

func (c *checker) Type() fingerprint.Type { return c.kind }
func (c *checker) ResistsCloning() bool   { return c.resists }

func (c *checker) Check(_ context.Context, data []byte, product fingerprint.Product) error {
	c.data, c.product = data, product
	return c.result
}

func TestPhysicalCheck(t *testing.T) {
	w := newWorld(t, entries.Triptych)
	w.tea.Edit = func(e *entries.Entry) {
		e.Product.Serial, e.Product.Fingerprint = "7", &fingerprint.Fingerprint{Type: fingerprint.Optical, Data: []byte("specks")}
	}
	w.publish()
	for name, c := range map[string]struct {
		checker  checker
		verdict  origin.Verdict
		physical origin.Outcome
		notice   bool
	}{
		"of another type":    {checker{kind: fingerprint.Barcode, resists: true}, origin.Verified, origin.NotChecked, true},
		"that a copy passes": {checker{kind: fingerprint.Optical}, origin.Verified, origin.CheckPassed, true},
		"that a copy fails":  {checker{kind: fingerprint.Optical, resists: true}, origin.Verified, origin.CheckPassed, false},
		"that fails":         {checker{kind: fingerprint.Optical, result: fingerprint.ErrMismatch}, origin.Failed, origin.CheckFailed, false},
		"that breaks off":    {checker{kind: fingerprint.Optical, resists: true, result: errDown}, origin.Unknown, origin.NotChecked, true},
	} {
		options := origin.Options{Checkers: []fingerprint.Checker{&c.checker}}
		r := w.Verify(w.tea.Label, options)
		if r.Verdict != c.verdict || r.Physical != c.physical || strings.Contains(r.Notice, "the object was not") != c.notice ||
			(r.Fingerprint.Needs != "") != (c.physical == origin.NotChecked) || r.Stopped != nil && r.Stopped.Step != origin.StepPhysical {
			t.Errorf("a check %s: %+v", name, r)
		}
		want := fingerprint.Product{ID: w.tea.Ref.Hash, Serial: "7"}
		if c.checker.kind == fingerprint.Optical && (string(c.checker.data) != "specks" || c.checker.product != want) {
			t.Errorf("a check %s was given %+v", name, c.checker)
		}
		if r := w.authentic(w.Verify(w.coffee.Label, options)); r.Physical != origin.NotChecked || r.Notice == "" || r.Fingerprint != nil {
			t.Errorf("without a fingerprint: %+v", r)
		}
	}
}

func TestProofOfOwnership(t *testing.T) {
	w := newWorld(t, entries.Triptych).publish()
	owner := func(asset entries.Address) entries.Signer { return w.Signer(w.Asset(asset).Owner) }
	try := func(asset entries.Address, key entries.Signer, challenge string, want origin.Outcome) {
		t.Helper()
		r := w.Verify(w.tea.Label, origin.Options{Proof: new(entries.ProveOwnership(asset, key, challenge)), Challenge: "today"})
		if want == origin.CheckPassed {
			w.authentic(r)
		} else {
			w.stops(r, origin.Failed, origin.StepOwnership, "not the present holder's")
		}
		if r.Ownership != want {
			t.Errorf("ownership is %s, want %s", r.Ownership, want)
		}
	}
	try(w.root, owner(w.root), "today", origin.CheckPassed)
	try(w.root, owner(w.root), "yesterday", origin.CheckFailed)

	tea := w.Do(w.depot, w.Open(w.root, w.tea))
	seller := owner(tea)
	w.Do(nil, w.Transfer(tea))
	try(w.root, owner(w.root), "today", origin.CheckFailed)
	try(tea, seller, "today", origin.CheckFailed)
	try(w.root, owner(tea), "today", origin.CheckFailed)
	try(tea, owner(tea), "today", origin.CheckPassed)

	w.Do(nil, w.BuildIn(tea, entries.Hash{}))
	try(tea, owner(tea), "today", origin.CheckFailed)
}
