package access_test

import (
	"bytes"
	"errors"
	"testing"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/tp"
)

var (
	someUpload = access.NewUpload([]byte("sealed entries"))
	firstSlot  = access.Slot{Role: entries.Producer}
)

func (m *market) ringProof(t *testing.T, who *testnet.Member, o access.Occasion, slot access.Slot) access.WriteProof {
	t.Helper()
	proof, err := o.WriteAsMember(someUpload, access.Member{Network: m.ID, Scheme: m.Scheme, Ring: m.Ring(slot.Role), Seed: who.Ring}, slot)
	if err != nil {
		t.Fatal(err)
	}
	return proof
}

func (m *market) account(t *testing.T, proof access.WriteProof) entries.Hash {
	t.Helper()
	quota, err := m.gate.Write(t.Context(), m.Ledger, proof)
	if err != nil {
		t.Fatal(err)
	}
	return quota.Account
}

func TestWriteProofIsGoodForOneUpload(t *testing.T) {
	m := newMarket(entries.Triptych)
	listed := entries.NewSigner(entries.NewKey())
	g := access.NewGate(access.Rules{Names: []string{thisStore}, Network: m.ID, Writers: []entries.PublicKey{listed.Public()}, OwnerBytes: 1000, Slots: 8})
	for name, c := range map[string]struct {
		prove func(access.Occasion) access.WriteProof
		bytes uint64
	}{
		"listed": {func(o access.Occasion) access.WriteProof { return o.WriteAsListed(someUpload, listed) }, 0},
		"owner":  {func(o access.Occasion) access.WriteProof { return o.WriteAsOwner(someUpload, m.owner(m.root)) }, 1000},
		"member": {func(o access.Occasion) access.WriteProof { return m.ringProof(t, m.acme, o, firstSlot) }, access.MaxUpload},
	} {
		proof := c.prove(occasionAt(g))
		quota, err := g.Write(t.Context(), m.Ledger, proof)
		if err != nil || (quota == nil) != (c.bytes == 0) || quota != nil && quota.Bytes != c.bytes {
			t.Errorf("%s: got %+v and %v, want a quota of %d", name, quota, err, c.bytes)
		}
		_, err = g.Write(t.Context(), m.Ledger, proof)
		wantOutcome(t, name+", replayed", err, access.ErrStale)

		for what, alter := range map[string]func(*access.WriteProof){
			"other bytes":     func(p *access.WriteProof) { p.Upload.Hash[0]++ },
			"another size":    func(p *access.WriteProof) { p.Upload.Size++ },
			"a new challenge": func(p *access.WriteProof) { p.Occasion.Challenge = g.Challenge() },
			"another store": func(p *access.WriteProof) {
				*p = c.prove(access.Occasion{Store: thatStore, Challenge: g.Challenge()})
				p.Occasion.Store = thisStore
			},
			"no signature": func(p *access.WriteProof) { p.Listed, p.Owner, p.Member = nil, nil, nil },
			"three signatures": func(p *access.WriteProof) {
				p.Listed = p.Occasion.WriteAsListed(someUpload, listed).Listed
				p.Owner = p.Occasion.WriteAsOwner(someUpload, m.owner(m.root)).Owner
				p.Member = m.ringProof(t, m.acme, p.Occasion, firstSlot).Member
			},
		} {
			proof := c.prove(occasionAt(g))
			alter(&proof)
			_, err := g.Write(t.Context(), m.Ledger, proof)
			wantOutcome(t, name+", with "+what, err, access.ErrNotWriter)
		}
	}
}

func TestPrivateStoreTakesNoAnonymousWrite(t *testing.T) {
	m := newMarket(entries.Triptych)
	private := access.NewGate(access.Rules{Names: []string{thisStore}, Network: m.ID})
	for g, ledger := range map[*access.Gate]access.Ledger{private: m.Ledger, m.gate: nil} {
		for what, proof := range map[string]access.WriteProof{
			"a key that is not listed": occasionAt(g).WriteAsListed(someUpload, m.acme.Signer()),
			"an owner":                 occasionAt(g).WriteAsOwner(someUpload, m.owner(m.root)),
			"a member":                 m.ringProof(t, m.acme, occasionAt(g), firstSlot),
		} {
			_, err := g.Write(t.Context(), ledger, proof)
			wantOutcome(t, what, err, access.ErrNotWriter)
		}
	}
}

func TestReadSignatureDoesNotWrite(t *testing.T) {
	m := newMarket(entries.Triptych)
	o := occasionAt(m.gate)
	read := o.ReadAsOwner(entries.Locator(someUpload.Hash), m.owner(m.root))
	_, err := m.gate.Write(t.Context(), m.Ledger, access.WriteProof{Occasion: o, Upload: someUpload, Owner: read.Owner})
	wantOutcome(t, "a read's signature", err, access.ErrNotWriter)
}

func TestAssetQuotaIsRenewedByEpochAndNotByTransfer(t *testing.T) {
	m := newMarket(entries.Triptych)
	account := func(asset entries.Address) entries.Hash {
		return m.account(t, occasionAt(m.gate).WriteAsOwner(someUpload, m.owner(asset)))
	}
	first := account(m.root)
	if account(m.Do(m.acme, m.Create())) == first {
		t.Error("two assets share an account")
	}
	if m.Do(nil, m.Transfer(m.root)); account(m.root) != first {
		t.Error("a transfer renewed the quota")
	}
	if m.nextEpoch(); account(m.root) == first {
		t.Error("a new epoch did not renew the quota")
	}
}

func (m *market) nextEpoch() { m.Must(m.Govern(&tp.Epoch{Counter: m.Counter()})) }

func TestOnlyPresentMembersWriteWithinTheirSlots(t *testing.T) {
	for _, scheme := range testnet.Schemes {
		m := newMarket(scheme)
		rival := m.Join("Rival", entries.Producer)
		write := func(proof access.WriteProof) error {
			_, err := m.gate.Write(t.Context(), m.Ledger, proof)
			return err
		}
		inSlot := func(who *testnet.Member, slot access.Slot) access.WriteProof {
			return m.ringProof(t, who, occasionAt(m.gate), slot)
		}
		wantOutcome(t, "the last slot", write(inSlot(rival, access.Slot{Role: entries.Producer, Number: 7})), nil)
		wantOutcome(t, "the other role", write(inSlot(m.acme, access.Slot{Role: entries.Intermediary})), nil)
		wantOutcome(t, "a slot too many", write(inSlot(rival, access.Slot{Role: entries.Producer, Number: 8})), access.ErrQuota)
		wantOutcome(t, "a later epoch", write(inSlot(rival, access.Slot{Role: entries.Producer, Epoch: 1})), access.ErrNotWriter)
		for _, role := range []entries.Role{0, entries.Intermediary, 3, 255} {
			proof := inSlot(rival, firstSlot)
			proof.Member.Slot.Role = role
			wantOutcome(t, "a role that it does not have", write(proof), access.ErrNotWriter)
		}

		early, last := inSlot(rival, firstSlot), inSlot(m.acme, firstSlot)
		m.Must(m.Govern(m.Revoke(rival)))
		wantOutcome(t, "a revoked member", write(early), access.ErrNotWriter)
		if _, err := occasionAt(m.gate).WriteAsMember(someUpload, access.Member{Scheme: scheme, Ring: m.Ring(entries.Producer), Seed: rival.Ring}, firstSlot); err == nil {
			t.Error("an outsider signed for the ring")
		}
		m.Must(m.Govern(m.Revoke(m.acme)))
		wantOutcome(t, "a role with no members", write(last), access.ErrNotWriter)
		if _, err := occasionAt(m.gate).WriteAsMember(someUpload, access.Member{Scheme: scheme, Seed: rival.Ring}, firstSlot); err == nil {
			t.Error("someone signed for an empty ring")
		}
	}
}

func TestUploadsAreLinkedOnlyWithinASlot(t *testing.T) {
	for _, scheme := range testnet.Schemes {
		m := newMarket(scheme)
		m.gate = access.NewGate(access.Rules{Names: []string{thisStore, thatStore}, Network: m.ID, Slots: 8})
		account := func(who *testnet.Member, store string, slot access.Slot) entries.Hash {
			return m.account(t, m.ringProof(t, who, access.Occasion{Store: store, Challenge: m.gate.Challenge()}, slot))
		}
		first := account(m.acme, thisStore, firstSlot)
		rival := m.Join("Rival", entries.Producer)
		if account(m.acme, thisStore, firstSlot) != first {
			t.Error("a change of the ring renewed a slot")
		}
		others := map[string]entries.Hash{
			"member": account(rival, thisStore, firstSlot),
			"store":  account(m.acme, thatStore, firstSlot),
			"role":   account(m.acme, thisStore, access.Slot{Role: entries.Intermediary}),
			"number": account(m.acme, thisStore, access.Slot{Role: entries.Producer, Number: 1}),
		}
		m.nextEpoch()
		others["epoch"] = account(m.acme, thisStore, access.Slot{Role: entries.Producer, Epoch: 1})
		for what, other := range others {
			if other == first {
				t.Errorf("%v: a slot is linked to one of another %s", scheme, what)
			}
		}
	}
}

func TestAnonymousWriteShowsNoIdentityAndNoLedgerTag(t *testing.T) {
	for _, scheme := range testnet.Schemes {
		m := newMarket(scheme)
		m.Join("Rival", entries.Producer)
		call := m.Trade(m.acme, m.Create())
		slot := access.Slot{Role: call.Role.Role, Epoch: call.Role.Epoch, Number: call.Role.Slot}
		if !bytes.Contains(call.Role.Signature, call.Role.Tag[:]) {
			t.Fatal("a signature does not hold its tag as it is, so the search below proves nothing")
		}
		sent := append(codec.Encode(m.ringProof(t, m.acme, occasionAt(m.gate), slot)),
			codec.Encode(occasionAt(m.gate).WriteAsOwner(someUpload, m.owner(m.root)))...)
		signing, ring := m.acme.Signer().Public(), m.RingKey(m.acme)
		for what, secret := range map[string][]byte{
			"name": []byte(m.acme.Name), "signing key": signing[:], "ring key": ring[:], "tag for the same slot on the ledger": call.Role.Tag[:],
		} {
			if bytes.Contains(sent, secret) {
				t.Errorf("%v: the proofs hold the member's %s", scheme, what)
			}
		}
	}
}

func TestNoMemberWritesWithoutAUsableRing(t *testing.T) {
	for name, record := range map[string][]byte{"missing": nil, "no points": entries.Encode(&entries.Ring{{0xff}})} {
		m := newMarket(entries.Triptych)
		proof := m.ringProof(t, m.acme, occasionAt(m.gate), firstSlot)
		m.Ledger.State[m.ID.Ring(entries.Producer)] = record
		_, err := m.gate.Write(t.Context(), m.Ledger, proof)
		if err == nil || errors.Is(err, access.ErrNotWriter) != (record == nil) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestRingIsReadOnceForEachVersion(t *testing.T) {
	m := newMarket(entries.Triptych)
	first, second := m.ringProof(t, m.acme, occasionAt(m.gate), firstSlot), m.ringProof(t, m.acme, occasionAt(m.gate), firstSlot)
	m.account(t, first)
	delete(m.Ledger.State, m.ID.Ring(entries.Producer))
	m.account(t, second)
}
