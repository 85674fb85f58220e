package wallet_test

import (
	"errors"
	"fmt"
	"io"
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/exchange/armor"
	"github.com/spoqchain/spoq/origin"
	"github.com/spoqchain/spoq/tp"
	"github.com/spoqchain/spoq/wallet"
)

// council founds a network that any two of three administrators run.
func council(t *testing.T) (w *world, first, second, third *actor) {
	w = emptyWorld(t)
	first, second, third = w.admin, w.stranger(), w.stranger()
	must(first.CreateNetwork(ctx, wallet.NetworkOptions{Admins: []entries.PublicKey{must(second.AdminKey()), must(third.AdminKey())}}))
	return w, first, second, third
}

func TestAChangeNeedsEnoughAdministrators(t *testing.T) {
	t.Parallel()
	w, first, second, third := council(t)
	maker := w.stranger()
	change := must(first.Admit(ctx, must(maker.RequestMembership(ctx, "Maker", entries.Producer)), wallet.AdmitOptions{}))
	rival := must(third.AdvanceEpoch(ctx))
	for _, c := range []wallet.Change{change, must(first.Approve(ctx, change.File)), must(second.Review(ctx, change.File))} {
		wantEqual(t, "state", fmt.Sprint(c.Signatures, c.Needed, c.Applied), "1 2 false")
		wantError(t, errors.New(c.Summary[0]), `Admit "Maker" as producer`)
	}
	wantError(t, errOf(maker.Approve(ctx, change.File)), "not one of the network's administrators")
	wantError(t, errOf(maker.tryPublish("lot", tins(1))), "no present member")
	wantEqual(t, "applied", must(second.Approve(ctx, change.File)).Applied, true)
	maker.publish("lot", tins(1))

	before := w.transactions()
	wantEqual(t, "applied already", must(third.Approve(ctx, change.File)).Applied, true)
	wantError(t, errOf(first.Approve(ctx, rival.File)), "has lapsed")
	wantEqual(t, "transactions", w.transactions(), before)
	must(first.Approve(ctx, must(third.AdvanceEpoch(ctx)).File))
	wantError(t, errOf(third.Approve(ctx, change.File)), "took effect before a later one")
}

func TestApproveRefusesADoctoredChange(t *testing.T) {
	t.Parallel()
	w, first, second, _ := council(t)
	change := must(first.SetQuota(ctx, 5))
	for message, edit := range map[string]func(*tp.Payload){
		"claims another result":       func(p *tp.Payload) { p.Result.Ring(entries.Producer).Hash[0]++ },
		"no present administrator's":  func(p *tp.Payload) { p.Result.Quota, p.Calls[0].(*tp.Quota).Quota = 6, 6 },
		"for another network":         func(p *tp.Payload) { p.Network[0]++ },
		"no change of the consortium": func(p *tp.Payload) { *p = *must(tp.Parse(w.copyLedger().Accepted[0])) },
	} {
		p := must(tp.Parse(must(armor.Change.Decode(change.File))))
		edit(p)
		wantError(t, errOf(second.Approve(ctx, armor.Change.Encode(p.Encode()))), message)
	}
}

func TestAdministratorsChange(t *testing.T) {
	t.Parallel()
	w, first, second, _ := council(t)
	maker, heir, last := w.stranger(), w.stranger(), w.stranger()
	request := must(maker.RequestMembership(ctx, "Maker", entries.Producer))
	only := func(a *actor) []entries.PublicKey { return []entries.PublicKey{must(a.AdminKey())} }
	wantError(t, errOf(first.SetAdmins(ctx, 2, only(heir))), "k of n")
	must(second.Approve(ctx, must(first.SetAdmins(ctx, 0, only(heir))).File))
	wantError(t, errOf(first.AdvanceEpoch(ctx)), "not one of the network's administrators")
	must(heir.SetAdmins(ctx, 1, only(last)))
	must(last.Admit(ctx, request, wallet.AdmitOptions{}))

	// The maker last looked two councils ago, and follows their signatures.
	heir.want(origin.Verified, maker.publish("lot", tins(1)).label(0))
	wantEqual(t, "administrators", fmt.Sprint(must(maker.Network(ctx)).Admins), fmt.Sprint(only(last)))
}

func TestRotationAndRevocation(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	maker := w.member("Maker", entries.Producer)
	wantError(t, errOf(maker.RequestMembership(ctx, "Again", entries.Producer)), "already the member")
	rotation := must(maker.RequestRotation(ctx, bothRoles))
	before := maker.publish("before", tins(2))

	// This one is signed with the old key, which lapses before it is anchored.
	maker.node.submit = func([]byte) error { return errors.New("down") }
	wantError(t, errOf(maker.tryPublish("across", tins(1))), "down")
	maker.node.submit = nil
	must(w.admin.Admit(ctx, rotation, wallet.AdmitOptions{}))
	wantError(t, errOf(w.admin.Admit(ctx, rotation, wallet.AdmitOptions{})), "would refuse")
	lots := []*lot{before, maker.publish("across", tins(1)), maker.publish("after", tins(1))}
	maker.split(before.Asset, "new role", "T1")
	for _, l := range lots {
		w.admin.want(origin.Verified, l.label(0))
	}

	must(w.admin.Revoke(ctx, "Maker"))
	for _, l := range lots {
		w.admin.want(origin.Flagged, l.label(0), origin.IssuerRevoked)
	}
	wantEqual(t, "holding", fmt.Sprint(must(maker.List(ctx))[0].Flags), "[issuer-revoked]")
	wantEqual(t, "listed as revoked", must(w.admin.Members(ctx))[0].Revoked, true)
	wantError(t, errOf(maker.tryPublish("late", tins(1))), "no present member")
	wantError(t, errOf(w.admin.Admit(ctx, must(maker.RequestMembership(ctx, "Maker", entries.Producer)), wallet.AdmitOptions{})), "(name)")
	ok(maker.Recall(ctx, before.Asset))
}

func TestApproveWarnsOfLookAlikesWithinOneChange(t *testing.T) {
	t.Parallel()
	w, first, second, _ := council(t)
	var p *tp.Payload
	for _, name := range []string{"Highland Tea", "HighIand Tea"} {
		change := must(first.Admit(ctx, must(w.stranger().RequestMembership(ctx, name, entries.Producer)), wallet.AdmitOptions{}))
		if next := must(tp.Parse(must(armor.Change.Decode(change.File)))); p == nil {
			p = next
		} else {
			next.Calls[0].(*tp.Admit).Counter++
			p.Calls = append(p.Calls, next.Calls[0])
		}
	}
	p.Approvals, p.Result = nil, must(tp.Outcome(p, w.copyLedger().Declared(p)))
	summary := must(second.Review(ctx, armor.Change.Encode(p.Encode()))).Summary
	wantError(t, errors.New(summary[len(summary)-1]), "looks like")
}

func TestALookAlikeNameNeedsAnOverride(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	w.member("Highland Tea", entries.Producer)
	rival := w.stranger()
	var request []byte
	for _, name := range []string{"\u202eaeT dnalhgiH", "HIGHLAND TEA", "HighlandTea", "Híghland Tea", "Highl\u0430nd Tea", "HighIand Tea"} {
		request = must(rival.RequestMembership(ctx, name, entries.Producer))
		if _, err := w.admin.Admit(ctx, request, wallet.AdmitOptions{}); !errors.Is(err, wallet.ErrLookAlike) {
			t.Errorf("%q: %v", name, err)
		}
	}
	change := must(w.admin.Admit(ctx, request, wallet.AdmitOptions{AllowLookAlike: true}))
	wantError(t, errors.New(change.Summary[1]), `looks like that of the member "Highland Tea"`)
	w.member("Lowland Tea", entries.Producer)
	wantError(t, errOf(newWorld(t).admin.Admit(ctx, request, wallet.AdmitOptions{})), "another network")
}

func TestAnUndecidedGenesisIsNotFoundedForOtherOptions(t *testing.T) {
	t.Parallel()
	w := emptyWorld(t)
	w.admin.node.submit = func([]byte) error { return io.ErrUnexpectedEOF }
	wantError(t, errOf(w.admin.CreateNetwork(ctx, wallet.NetworkOptions{})), "outcome is unknown")
	w.admin.node.submit = nil
	for _, other := range []wallet.NetworkOptions{
		{Scheme: entries.LSAG}, {Quota: 5}, {Admins: []entries.PublicKey{must(w.stranger().AdminKey())}},
	} {
		wantError(t, errOf(w.admin.CreateNetwork(ctx, other)), "with other options")
	}
	wantEqual(t, "transactions", w.transactions(), 0)
	must(w.admin.CreateNetwork(ctx, wallet.NetworkOptions{}))
}

func TestReviewSubmitsNothing(t *testing.T) {
	t.Parallel()
	w, first, second, third := council(t)
	second.node.submit = func([]byte) error { return io.ErrUnexpectedEOF }
	signed, err := second.Approve(ctx, must(first.AdvanceEpoch(ctx)).File)
	wantError(t, err, "outcome is unknown")
	before, seen := w.transactions(), must(third.Review(ctx, signed.File))
	wantEqual(t, "state", fmt.Sprint(seen.Signatures, seen.Needed, seen.Applied), "2 2 false")
	wantEqual(t, "transactions", w.transactions(), before)
}
