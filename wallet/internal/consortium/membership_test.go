package consortium_test

import (
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/digest"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/tp"
	"github.com/spoqchain/spoq/wallet/internal/consortium"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
	"github.com/spoqchain/spoq/wallet/internal/wallettest"
)

// keep gives the wallet a set of keys, whether or not they are admitted.
func (w *world) keep(m *testnet.Member) *testnet.Member {
	id := keystore.Identity{Name: m.Name, Roles: m.Roles, Signing: m.Signing, Ring: m.Ring}
	check(w.roll.Keys.Put(keystore.Identities.Row(w.roll.Keys, id.Signer().Public(), id)))
	return m
}

// producer sets the quota, admits the wallet, and returns its membership.
func (w *world) producer(t *testing.T, quota uint64) *consortium.Membership {
	w.Must(w.Govern(&tp.Quota{Counter: w.Counter(), Quota: quota}))
	w.keep(w.Join("Acme", entries.Producer))
	return must(w.roll.Membership(t.Context(), entries.Producer))
}

func TestMembershipIsThePresentKeysFoundWithoutNamingThemToTheNode(t *testing.T) {
	w := newWorld(t)
	w.Join("Other", consortium.AnyRole)
	past := w.keep(w.Join("Acme", entries.Producer))
	present := w.keep(w.Outsider("Acme", entries.Intermediary))
	w.Must(w.Govern(w.Rotate(past, present)))
	w.keep(w.Outsider("Acme", consortium.AnyRole)) // only asked for

	everyoneReads := []entries.Address{w.ID.Genesis(), w.ID.Charter(), w.ID.Ring(entries.Producer), w.ID.Ring(entries.Intermediary)}
	w.Ledger.Fail = func(a entries.Address) error {
		if !slices.Contains(everyoneReads, a) {
			t.Errorf("the wallet read %v", a)
		}
		return nil
	}
	for _, roles := range []entries.Role{entries.Intermediary, consortium.AnyRole} {
		m := must(w.roll.Membership(t.Context(), roles))
		if m.Signing != present.Signing || m.Role != entries.Intermediary || !slices.Equal(m.Peers, w.Ring(m.Role)) || !m.Config.Equal(w.Config()) {
			t.Errorf("as %v, got %+v", roles, m)
		}
	}
	wantError(t, wallettest.Err(w.roll.Membership(t.Context(), entries.Producer)), fmt.Sprint("no present member in the role of ", entries.Producer))
}

func TestOnlyAWalletThatIsInNoVerifiedRingIsNoMember(t *testing.T) {
	for name, c := range map[string]struct {
		change   func(*world)
		want     string
		noMember bool
	}{
		"revoked":         {func(w *world) { w.Must(w.Govern(&tp.Revoke{Counter: w.Counter(), Name: "Acme"})) }, "ask to join", true},
		"no charter":      {func(w *world) { w.failAt(w.ID.Charter()) }, "down", false},
		"a hidden ring":   {func(w *world) { delete(w.Ledger.State, w.ID.Ring(entries.Producer)) }, unsigned, false},
		"unreadable keys": {func(w *world) { wallettest.Damage(w.folder, keystore.Identities) }, "damaged", false},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t)
			w.producer(t, 1)
			c.change(w)
			_, err := w.roll.Membership(t.Context(), consortium.AnyRole)
			if wantError(t, err, c.want); errors.Is(err, consortium.ErrNoMember) != c.noMember {
				t.Errorf("got %#v", err)
			}
		})
	}
}

func TestEachSlotSignsOnceInAnEpoch(t *testing.T) {
	const quota = 4
	w := newWorld(t)
	m := w.producer(t, quota)
	publish := func() error {
		p := &tp.Payload{Network: w.ID, Calls: []tp.Call{w.Create()}}
		spent, err := m.SignRole(p, func(string, ...any) {})
		if err != nil {
			if p.Role != nil {
				t.Error("it signed without a slot")
			}
			return err
		}
		check(w.roll.Keys.Put(spent))
		return w.Submit(w.SignCalls(p))
	}
	for range quota {
		check(publish())
	}
	wantError(t, publish(), "has used its quota of 4 calls")

	w.Must(w.newEpoch())
	m = must(w.roll.Membership(t.Context(), entries.Producer))
	check(publish())
}

func TestTheLastFreeSlotIsFoundAndAnUnreadableOneIsNotFree(t *testing.T) {
	const quota, free = 1000, 617
	w := newWorld(t)
	m, keys := w.producer(t, quota), w.roll.Keys
	var rows []keystore.Row
	for slot := range uint64(quota) {
		// Released wallets have their spent slots under these keys.
		id := digest.Derive(m.Ring, "wallet-slot", []byte{byte(entries.Producer)}, digest.Number(0), digest.Number(slot))
		rows = append(rows, keystore.Slots.Row(keys, id, true))
	}
	check(keys.Put(slices.Delete(rows, free, free+1)...))
	slot, spent, err := m.DrawSlot()
	if err != nil || slot != free {
		t.Fatalf("got the slot %d and %v", slot, err)
	}
	check(keys.Put(spent))

	for _, c := range []struct {
		label string
		quota uint64
		want  error
	}{{"wallet-slot", quota, consortium.ErrNoSlot}, {"a store's", quota, nil}, {"a store's", 0, consortium.ErrNoSlot}} {
		if _, _, err := m.FreeSlot(c.label, c.quota); !errors.Is(err, c.want) {
			t.Errorf("%+v: got %v", c, err)
		}
	}
	wallettest.Damage(w.folder, keystore.Slots)
	_, _, err = m.DrawSlot()
	wantError(t, err, "damaged")
}

func TestSlotsAreDrawnAtRandom(t *testing.T) {
	m, drawn := newWorld(t).producer(t, 1000), map[uint64]bool{}
	for range 10 {
		slot, _, err := m.DrawSlot()
		check(err)
		drawn[slot] = true
	}
	if len(drawn) == 1 {
		t.Errorf("every draw gives %v", drawn)
	}
}

func TestARingOfFewerThanEightBringsAWarning(t *testing.T) {
	w := newWorld(t)
	w.producer(t, 1)
	for i := range 5 {
		w.Join(fmt.Sprint("Peer ", i), entries.Producer)
	}
	for _, want := range []string{fmt.Sprintf("the ring of the role %v has only 7 of the 8 members that it needs to hide you well", entries.Producer), ""} {
		w.Join(fmt.Sprint("Peer ", w.Counter()), entries.Producer)
		var got string
		m := must(w.roll.Membership(t.Context(), entries.Producer))
		must(m.SignRole(w.Draft(w.Create()), func(format string, args ...any) { got = fmt.Sprintf(format, args...) }))
		if got != want {
			t.Errorf("got the warning %q, want %q", got, want)
		}
	}
}
