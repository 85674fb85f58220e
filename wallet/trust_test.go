package wallet_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/spoqchain/spoq/clients"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/origin"
	"github.com/spoqchain/spoq/tp"
	"github.com/spoqchain/spoq/wallet"
)

// copyLedger returns the world's ledger as it is now, for a test to forge.
func (w *world) copyLedger() *testnet.Ledger {
	snapshot, l := must(w.ledger.Snapshot(ctx)), testnet.NewLedger()
	defer snapshot.Close()
	for payload, err := range snapshot.Payloads(ctx) {
		ok(err)
		ok(l.Submit(ctx, payload))
	}
	return l
}

// show makes an actor's node serve another ledger, and take no payload.
func (a *actor) show(l *testnet.Ledger) {
	a.node.snapshot = func() (clients.Snapshot, error) { return l.Snapshot(context.Background()) }
	a.node.submit = func([]byte) error {
		a.world.Error("a payload left the wallet")
		return errors.New("down")
	}
}

func TestANodeCannotShrinkTheRing(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	maker := w.member("Maker", entries.Producer)
	alone, network := w.copyLedger(), maker.Settings().Network
	w.member("Other", entries.Producer)
	smallRing := *testnet.Get[entries.Ring](alone, network.Ring(entries.Producer))
	forgeRing := func(l *testnet.Ledger) {
		testnet.Forge(l, network.Ring(entries.Producer), func(r *entries.Ring) { *r = smallRing })
	}
	forgeCharter := func(l *testnet.Ledger, edit func(*entries.Charter)) {
		testnet.Forge(l, network.Charter(), func(c *entries.Charter) {
			c.Config.Counter++ // or the counter alone would give it away
			edit(c)
		})
	}

	for name, forge := range map[string]func(*testnet.Ledger){
		"the ring alone": forgeRing,
		"the ring and its hash": func(l *testnet.Ledger) {
			forgeRing(l)
			forgeCharter(l, func(c *entries.Charter) { c.Config.Ring(entries.Producer).Hash = smallRing.Hash() })
		},
		"an era that nobody began": func(l *testnet.Ledger) {
			forgeCharter(l, func(c *entries.Charter) { c.Config.Era++ })
		},
		"administrators of its own": func(l *testnet.Ledger) {
			forgeRing(l)
			signer := entries.NewSigner(entries.NewKey())
			forgeCharter(l, func(c *entries.Charter) {
				c.Config.Ring(entries.Producer).Hash, c.Config.Council.Admins = smallRing.Hash(), []entries.PublicKey{signer.Public()}
				c.Approvals = []entries.Approval{{Signature: signer.Sign(c.Message(network))}}
			})
		},
	} {
		t.Log(name)
		l := w.copyLedger()
		forge(l)
		maker.show(l)
		wantError(t, errOf(maker.tryPublish("lot", tins(1))), "did not sign")
	}

	*maker.node = node{Ledger: w.ledger}
	maker.publish("lot", tins(1))
	maker.show(alone)
	wantError(t, errOf(maker.tryPublish("next", tins(1))), "older members")
}

func TestASmallRingIsWarnedOf(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	var last *actor
	for n := 1; n <= 8; n++ {
		if last = w.member(fmt.Sprint("Maker ", n+1), entries.Producer); n >= 7 {
			last.publish("lot", tins(1))
			wantEqual(t, fmt.Sprint("warned at ", n), last.warned("members"), n < 8)
		}
	}
}

// record keeps the payloads that an actor sends. Before the first goes on, it
// calls meanwhile.
func (a *actor) record(meanwhile func()) *[]*tp.Payload {
	var sent []*tp.Payload
	a.node.submit = func(raw []byte) error {
		if sent = append(sent, must(tp.Parse(raw))); len(sent) == 1 && meanwhile != nil {
			meanwhile()
		}
		return a.node.Ledger.Submit(ctx, raw)
	}
	return &sent
}

func TestTheWalletSignsAgainInAFreshSlot(t *testing.T) {
	t.Parallel()
	w := newWorldWith(t, wallet.NetworkOptions{Quota: 2})
	maker := w.member("Maker", entries.Producer)
	sent := maker.record(func() { w.member("Other", entries.Producer) })
	w.admin.want(origin.Verified, maker.publish("lot", tins(1)).label(0))
	wantEqual(t, "payloads", len(*sent), 2)
	wantEqual(t, "slots", (*sent)[0].Role.Slot+(*sent)[1].Role.Slot, 0+1)
	wantError(t, errOf(maker.tryPublish("next", tins(1))), "used its quota of 2")

	must(w.admin.AdvanceEpoch(ctx))
	sent = maker.record(func() { must(w.admin.AdvanceEpoch(ctx)) })
	maker.publish("next", tins(1))
	wantEqual(t, "epochs between the payloads", (*sent)[1].Role.Epoch-(*sent)[0].Role.Epoch, 1)
}

func TestEverySlotIsUsedOnceAndInNoOrder(t *testing.T) {
	t.Parallel()
	const quota = 24
	w := newWorldWith(t, wallet.NetworkOptions{Quota: quota})
	maker := w.member("Maker", entries.Producer)
	sent := maker.record(nil)
	var slots []uint64
	for i := range quota {
		maker.publish(fmt.Sprint("lot ", i), tins(1))
		slots = append(slots, (*sent)[i].Role.Slot)
	}
	wantEqual(t, "in order", slices.IsSorted(slots), false)
	wantEqual(t, "payloads", len(*sent), quota)
	wantError(t, errOf(maker.tryPublish("more", tins(1))), "used its quota")
	must(w.admin.SetQuota(ctx, quota+1))
	maker.publish("more", tins(1))
	wantEqual(t, "the last slot", (*sent)[quota].Role.Slot, quota)
}

func TestSuccessIsJudgedFromTheState(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	maker := w.member("Maker", entries.Producer)
	maker.node.submit = func([]byte) error { return nil }
	wantError(t, errOf(maker.tryPublish("lot", tins(1))), "its state does not show it")
	for name, lie := range map[string]error{"lot": errors.New("timeout"), "next": &tp.Refusal{Code: tp.CodeExists}} {
		maker.node.submit = func(raw []byte) error {
			ok(w.ledger.Submit(ctx, raw))
			return lie
		}
		w.admin.want(origin.Verified, maker.publish(name, tins(1)).label(0))
	}
}

func TestALabelDoesNotChooseTheNetwork(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	buyer, forger := w.stranger(), w.stranger()
	must(forger.CreateNetwork(ctx, wallet.NetworkOptions{}))
	must(forger.Admit(ctx, must(forger.RequestMembership(ctx, "Maker", entries.Producer)), wallet.AdmitOptions{}))
	label := forger.publish("lot", tins(1)).label(0)
	forger.want(origin.Verified, label)
	buyer.want(origin.Failed, label)
	wantEqual(t, "members", len(must(buyer.Members(ctx))), 0)

	settings := buyer.Settings()
	settings.Network = forger.Settings().Network
	wantError(t, buyer.Configure(ctx, settings), "belongs to the network")
	wantError(t, errOf(w.admin.CreateNetwork(ctx, wallet.NetworkOptions{})), "belongs to the network")
	late := w.stranger()
	wantError(t, errOf(late.ReceiveCode(ctx)), "several networks")
	late.want(origin.Unknown, label)
	settings.Network[9]++
	wantError(t, late.Configure(ctx, settings), "does not hold the network")
}

func TestAuditFindsAForgedLedger(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	root := w.member("Maker", entries.Producer).publish("lot", tins(1)).Asset
	for problem, forge := range map[string]func(*testnet.Ledger){
		"is not what the payloads lead to": func(l *testnet.Ledger) { testnet.Forge(l, root, func(a *entries.Asset) { a.Stolen = true }) },
		"not what the payloads":            func(l *testnet.Ledger) { l.Accepted = l.Accepted[:2] },
		"lacks 1":                          func(l *testnet.Ledger) { delete(l.State, root) },
		"payload 3":                        func(l *testnet.Ledger) { l.Accepted[2] = l.Accepted[2][1:] },
		"did not sign": func(l *testnet.Ledger) {
			p := must(tp.Parse(l.Accepted[2]))
			p.Role.Signature[len(p.Role.Signature)-20]++
			l.Accepted[2] = p.Encode()
		},
	} {
		l := w.copyLedger()
		forge(l)
		w.admin.show(l)
		audit := must(w.admin.Audit(ctx))
		wantEqual(t, problem, audit.OK, false)
		wantError(t, errors.New(audit.Problem), problem)
	}
}

// Administrators may sign two changes for one counter, of which one takes effect.
func TestANodeCannotSwapAChangeForItsRival(t *testing.T) {
	t.Parallel()
	n := testnet.New(1, entries.Triptych)
	fork := n.Fork()
	n.Join("Maker", entries.Producer)
	fork.Join("Other", entries.Producer)
	w, node := walletOn(t, n)
	must(w.Network(ctx))
	node.Ledger = fork.Ledger
	wantError(t, errOf(w.Network(ctx)), "did not sign")
}
