package access_test

import (
	"errors"
	"testing"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
)

func TestAccessByOwnershipFollowsContainers(t *testing.T) {
	m := newMarket(entries.Triptych)
	m.Upgrade()
	other, former := m.Do(m.acme, m.Create()), m.owner(m.root)
	box := m.Do(nil, m.Contain(m.root))
	packer := access.Owner{Asset: m.root, Key: m.owner(box).Key}
	pallet := m.Do(nil, m.Contain(box, other))
	m.Do(nil, m.Log(pallet))
	holder := access.Owner{Asset: m.root, Key: m.owner(pallet).Key}
	occasion := func() access.Occasion { return access.Occasion{Store: thisStore, Challenge: m.gate.Challenge()} }
	try := func(owner access.Owner, policy access.Policy) (bool, error) {
		allows, err := m.gate.Read(t.Context(), m.Ledger, occasion().ReadAsOwner(entries.Locator{}, owner))
		return err == nil && allows(policy), err
	}
	want := func(what string, owner access.Owner, policy access.Policy, served bool) {
		t.Helper()
		if got, err := try(owner, policy); got != served {
			t.Errorf("%s: served is %t (%v)", what, got, err)
		}
	}
	want("the holder", holder, escrowed(m.root, 0), true)
	want("the holder, for the pallet's action", holder, escrowed(pallet, 1), true)
	want("the holder as the pallet's", m.owner(pallet), escrowed(pallet, 1), true)
	want("a neighbour's entry", holder, escrowed(other, 0), false)
	want("the former owner", former, escrowed(m.root, 0), false)
	want("the former packer", packer, escrowed(m.root, 0), false)

	// An owner can make containers without end, so their quota is that of what is inside.
	for owner, writes := range map[*access.Owner]bool{&holder: true, new(m.owner(pallet)): false, &packer: false} {
		if _, err := m.gate.Write(t.Context(), m.Ledger, occasion().WriteAsOwner(access.Upload{}, *owner)); (err == nil) != writes {
			t.Errorf("writing for %v: %v", owner.Asset, err)
		}
	}
	down := errors.New("down")
	for _, address := range []entries.Address{pallet, pallet.Events(0)} {
		m.Ledger.Fail = func(a entries.Address) error { return map[entries.Address]error{address: down}[a] }
		if _, err := try(holder, escrowed(m.root, 0)); !errors.Is(err, down) {
			t.Errorf("with a failed read: %v", err)
		}
	}
	m.Ledger.Fail = nil

	m.Do(nil, m.TakeOut(pallet, other))
	m.Do(nil, m.Log(pallet))
	want("what was taken out, for its time", m.owner(other), escrowed(pallet, 1), true)
	want("what was taken out, for later", m.owner(other), escrowed(pallet, 2), false)
}
