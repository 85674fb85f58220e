package consortium_test

import (
	"slices"
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/tp"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
	"github.com/spoqchain/spoq/wallet/internal/wallettest"
)

func TestOnlyTheLatestChangeIsInForce(t *testing.T) {
	w := newWorld(t)
	p := w.newEpoch()
	before := must(w.roll.InForce(t.Context(), p))
	w.Must(p)
	after := must(w.roll.InForce(t.Context(), p))
	w.Must(w.newEpoch())
	if later := must(w.roll.InForce(t.Context(), p)); before || !after || later {
		t.Errorf("in force before: %v, after: %v, after another: %v", before, after, later)
	}
	w.failAt(w.ID.Charter())
	wantError(t, wallettest.Err(w.roll.InForce(t.Context(), p)), "down")
}

func TestAChangeIsCheckedAgainstWhatWasVerified(t *testing.T) {
	for name, c := range map[string]struct {
		edit func(*world, *tp.Payload)
		want string
	}{
		"fully signed":  {func(*world, *tp.Payload) {}, ""},
		"partly signed": {func(w *world, p *tp.Payload) { w.Approve(p, 2) }, ""},
		"not signed":    {func(w *world, p *tp.Payload) { w.Approve(p) }, ""},
		"the node now shows another charter": {func(w *world, _ *tp.Payload) {
			w.forge(w.Council(2, 3), func(c *entries.Config) { c.Quota++ })
		}, ""},
		"the node shows another ring": {func(w *world, _ *tp.Payload) {
			testnet.Forge(w.Ledger, w.ID.Ring(entries.Producer), func(r *entries.Ring) { (*r)[0] = w.RingKey(w.Outsider("Spy", entries.Producer)) })
		}, unsigned},
		"a failed read": {func(w *world, _ *tp.Payload) { w.failAt(w.ID.Member("Bolt")) }, "down"},
		"lapsed":        {func(_ *world, p *tp.Payload) { p.Calls[0].(*tp.Admit).Counter-- }, "the change has lapsed"},
		"against the rules": {func(w *world, p *tp.Payload) {
			p.Calls[0] = w.Admit(w.Outsider("Acme", entries.Producer))
		}, "the ledger would refuse"},
		"a false result": {func(w *world, p *tp.Payload) {
			p.Result.Council = w.Council(1, 1)
			w.Approve(p, 0)
		}, "claims another result"},
		"one false signature": {func(w *world, p *tp.Payload) {
			p.Approvals[1].Signature = w.Signer(w.Key()).Sign(p.Charter().Message(w.ID))
		}, "no present administrator's"},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t)
			w.Join("Acme", entries.Producer)
			verified, p := w.Config(), w.Govern(w.Admit(w.Outsider("Bolt", entries.Producer)))
			c.edit(w, p)
			if err := w.roll.CheckChange(t.Context(), verified, p); c.want != "" {
				wantError(t, err, c.want)
			} else if err != nil {
				t.Error(err)
			}
		})
	}
}

func TestAnAdministratorSignsOnceAndInOrder(t *testing.T) {
	w := newWorld(t)
	var seeds []entries.Key
	var admins []entries.PublicKey
	for range 3 {
		admin := w.Outsider("", 0)
		seeds, admins = append(seeds, admin.Signing), append(admins, admin.Signer().Public())
	}
	w.newEra(w.Council(3, 0, admins...))
	for _, seed := range seeds {
		check(w.roll.Keys.Put(keystore.Admin.Row(w.roll.Keys, keystore.Only, seed)))
		seat := slices.Index(w.Config().Council.Admins, entries.NewSigner(seed).Public())
		p := w.Approve(w.newEpoch(), slices.Delete([]uint8{0, 1, 2}, seat, seat+1)...)
		for range 2 {
			check(w.roll.AddApproval(w.Config(), p))
		}
		if err := w.Submit(p); err != nil || len(p.Approvals) != 3 {
			t.Errorf("from seat %d, got %d approvals and %v", seat, len(p.Approvals), err)
		}
	}
}

func TestNobodyElseSignsAChange(t *testing.T) {
	w := newWorld(t)
	p := w.Approve(w.newEpoch())
	wantError(t, w.roll.AddApproval(w.Config(), p), "not one of the network's administrators")
	check(w.roll.Keys.Put(keystore.Admin.Row(w.roll.Keys, keystore.Only, w.Seed())))
	wantError(t, w.roll.AddApproval(w.Config(), p), "not one of the network's administrators")
	wallettest.Damage(w.folder, keystore.Admin)
	wantError(t, w.roll.AddApproval(w.Config(), p), "damaged")
	if len(p.Approvals) != 0 {
		t.Errorf("the change has the approvals %v", p.Approvals)
	}
}
