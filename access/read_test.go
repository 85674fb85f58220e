package access_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"testing"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/core/digest"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/tp"
)

func ExampleGate() {
	token, locator := access.NewToken(entries.NewKey()), entries.Locator{}
	gate := access.NewGate(access.Rules{Names: []string{"https://store.example"}})

	// The client answers for the address that it called.
	occasion := access.Occasion{Store: "https://store.example", Challenge: gate.Challenge()}
	proof := occasion.ReadByKey(locator, token)

	allows, err := gate.Read(context.Background(), nil, proof)
	fmt.Println(err == nil && allows(access.Policy{Token: &token}))
	_, err = gate.Read(context.Background(), nil, proof)
	fmt.Println(err)
	// Output:
	// true
	// the store's challenge has expired or has been used
}

// A market is a network with one batch, and a public store for it.
type market struct {
	*testnet.Network
	acme *testnet.Member
	root entries.Address
	gate *access.Gate
}

func newMarket(scheme entries.Scheme) *market {
	m := &market{Network: testnet.New(5, scheme)}
	m.acme = m.Join("Acme", entries.Producer|entries.Intermediary)
	m.root = m.Do(m.acme, m.Create())
	m.gate = access.NewGate(access.Rules{Names: []string{thisStore}, Network: m.ID, OwnerBytes: 1000, Slots: 8})
	return m
}

func (m *market) owner(asset entries.Address) access.Owner {
	return access.Owner{Asset: asset, Key: m.Signer(m.Asset(asset).Owner)}
}

func escrowed(asset entries.Address, events uint64) access.Policy {
	return access.Policy{Escrow: &access.Escrow{Asset: asset, Events: events}}
}

func TestRecordedAnswerFailsAnywhereElse(t *testing.T) {
	m := newMarket(entries.Triptych)
	policy := escrowed(m.root, 0)
	policy.Token = &someToken
	for scheme, prove := range map[string]func(access.Occasion) access.ReadProof{
		"key":       func(o access.Occasion) access.ReadProof { return o.ReadByKey(someLocator, someToken) },
		"ownership": func(o access.Occasion) access.ReadProof { return o.ReadAsOwner(someLocator, m.owner(m.root)) },
	} {
		t.Run(scheme, func(t *testing.T) {
			proof := prove(occasionAt(m.gate))
			wantOutcome(t, "the first time", served(t, m.gate, m.Ledger, proof, policy), nil)
			wantOutcome(t, "replayed", served(t, m.gate, m.Ledger, proof, policy), access.ErrStale)

			proof.Occasion = occasionAt(m.gate)
			wantOutcome(t, "for a new challenge", served(t, m.gate, m.Ledger, proof, policy), access.ErrDenied)

			proof = prove(occasionAt(m.gate))
			proof.Locator[0]++
			wantOutcome(t, "for another entry", served(t, m.gate, m.Ledger, proof, policy), access.ErrDenied)

			// A dishonest store passes this store's challenge off as its own.
			proof = prove(access.Occasion{Store: thatStore, Challenge: m.gate.Challenge()})
			wantOutcome(t, "relayed", served(t, m.gate, m.Ledger, proof, policy), access.ErrOtherStore)
			proof.Occasion.Store = thisStore
			wantOutcome(t, "relayed and renamed", served(t, m.gate, m.Ledger, proof, policy), access.ErrDenied)
		})
	}
}

func TestSchemesDoNotStandInForEachOther(t *testing.T) {
	m := newMarket(entries.Triptych)
	byZeroToken := func() access.ReadProof { return occasionAt(m.gate).ReadByKey(someLocator, access.Token{}) }
	byOwner := func() access.ReadProof { return occasionAt(m.gate).ReadAsOwner(someLocator, m.owner(m.root)) }
	both := byOwner()
	both.Answer = both.Occasion.ReadByKey(someLocator, someToken).Answer
	for what, err := range map[string]error{
		"the zero token for an escrow":        served(t, m.gate, m.Ledger, byZeroToken(), escrowed(m.root, 0)),
		"the zero token for a missing entry":  served(t, m.gate, m.Ledger, byZeroToken(), access.Policy{}),
		"an owner for a key's entry":          served(t, m.gate, m.Ledger, byOwner(), tokenPolicy),
		"an owner at a store with no ledger":  served(t, m.gate, nil, byOwner(), escrowed(m.root, 0)),
		"a proof with an answer and an owner": served(t, m.gate, m.Ledger, both, escrowed(m.root, 0)),
		"a proof with neither":                served(t, m.gate, m.Ledger, access.ReadProof{Occasion: occasionAt(m.gate)}, tokenPolicy),
	} {
		wantOutcome(t, what, err, access.ErrDenied)
	}
}

func TestAnswerDoesNotShowTheToken(t *testing.T) {
	if proof := occasionAt(plainGate()).ReadByKey(someLocator, someToken); bytes.Contains(codec.Encode(proof), someToken[:8]) {
		t.Error("the proof holds the token")
	}
}

func TestOwnerReadsItsOwnHistoryOnly(t *testing.T) {
	m := newMarket(entries.Triptych)
	m.Do(nil, m.Log(m.root))
	pallet := m.Do(m.acme, m.Split(m.root, testnet.Span(0, 99)))
	sibling := m.Do(m.acme, m.Split(m.root, testnet.Span(100, 199)))
	m.Do(nil, m.Log(m.root))
	product := m.Do(m.acme, m.Unpack(pallet, 7))
	m.Do(nil, m.Log(product))

	for _, c := range []struct {
		what   string
		reader entries.Address
		policy access.Policy
		want   error
	}{
		{"its entry", product, escrowed(product, 0), nil},
		{"its action", product, escrowed(product, 1), nil},
		{"an action that is not logged yet", product, escrowed(product, 2), access.ErrDenied},
		{"its parent", product, escrowed(pallet, 0), nil},
		{"the root's action from before it left", product, escrowed(m.root, 1), nil},
		{"the root's action from after it left", product, escrowed(m.root, 2), access.ErrDenied},
		{"a sibling of its parent", product, escrowed(sibling, 0), access.ErrDenied},
		{"what was split from it", m.root, escrowed(pallet, 0), access.ErrDenied},
	} {
		wantOutcome(t, c.what, served(t, m.gate, m.Ledger, occasionAt(m.gate).ReadAsOwner(someLocator, m.owner(c.reader)), c.policy), c.want)
	}
}

func TestOnlyThePresentHolderIsAnOwner(t *testing.T) {
	m := newMarket(entries.Triptych)
	former := m.owner(m.root)
	m.Do(nil, m.Transfer(m.root))
	part := m.Do(m.acme, m.Unpack(m.root, 7))
	m.Do(nil, m.BuildIn(part, entries.Hash{1}))
	neighbour := m.Neighbour(entries.Triptych)
	foreign := neighbour.Do(neighbour.Join("Acme", entries.Producer), neighbour.Create())

	for what, c := range map[string]struct {
		owner      access.Owner
		read, send error
	}{
		"the present holder":            {m.owner(m.root), nil, nil},
		"the former holder":             {former, access.ErrDenied, access.ErrNotWriter},
		"the last key of a part":        {m.owner(part), access.ErrDenied, access.ErrNotWriter},
		"a holder on another network":   {m.owner(foreign), access.ErrDenied, access.ErrNotWriter},
		"the holder of no asset at all": {m.owner(m.root.Child(9)), access.ErrDenied, access.ErrNotWriter},
	} {
		proof := occasionAt(m.gate).ReadAsOwner(someLocator, c.owner)
		wantOutcome(t, what+" reads", served(t, m.gate, m.Ledger, proof, escrowed(c.owner.Asset, 0)), c.read)
		_, err := m.gate.Write(t.Context(), m.Ledger, occasionAt(m.gate).WriteAsOwner(someUpload, c.owner))
		wantOutcome(t, what+" writes", err, c.send)
	}
}

func TestLedgerFailureIsNoDenial(t *testing.T) {
	m := newMarket(entries.Triptych)
	product, down := m.Do(m.acme, m.Unpack(m.root, 7)), errors.New("down")
	failAt := func(address entries.Address) {
		m.Ledger.Fail = func(a entries.Address) error { return map[entries.Address]error{address: down}[a] }
	}
	for _, address := range []entries.Address{product, m.root} {
		failAt(address)
		proof := occasionAt(m.gate).ReadAsOwner(someLocator, m.owner(product))
		wantOutcome(t, "a read", served(t, m.gate, m.Ledger, proof, escrowed(product, 0)), down)
	}
	for _, address := range []entries.Address{product, m.ID.Charter()} {
		failAt(address)
		_, err := m.gate.Write(t.Context(), m.Ledger, occasionAt(m.gate).WriteAsOwner(someUpload, m.owner(product)))
		wantOutcome(t, "an owner's write", err, down)
	}
	for _, address := range []entries.Address{m.ID.Ring(entries.Producer), m.ID.Charter()} {
		failAt(address)
		_, err := m.gate.Write(t.Context(), m.Ledger, m.ringProof(t, m.acme, occasionAt(m.gate), firstSlot))
		wantOutcome(t, "a member's write", err, down)
	}
}

// The store chooses the challenge, and through a label or an action's anchor
// also the locator. It sets each to the hash that a transfer to itself needs.
func TestStoreCannotGetALedgerCallSigned(t *testing.T) {
	m := newMarket(entries.Triptych)
	owner, theft := m.owner(m.root), m.Draft(m.Transfer(m.root))
	needed := callMessage(theft)
	o := access.Occasion{Store: thisStore, Challenge: access.Challenge(needed)}
	for what, s := range map[string]*access.OwnerSignature{
		"a read":  o.ReadAsOwner(entries.Locator(needed), owner).Owner,
		"a write": o.WriteAsOwner(access.Upload{Hash: needed}, owner).Owner,
	} {
		theft.Signatures = []entries.Signature{s.Signature}
		if code := testnet.Code(m.Submit(theft)); code != tp.CodeSignature {
			t.Errorf("the signature for %s as a transfer: got %q, want %q", what, code, tp.CodeSignature)
		}
		if (entries.OwnerProof{Asset: m.root, Signature: s.Signature}).Verify(owner.Key.Public(), string(needed[:])) {
			t.Errorf("the signature for %s passes as a proof of ownership", what)
		}
	}
	// The attack is the right one: it works on an owner who signs the bare nonce.
	theft.Signatures = []entries.Signature{owner.Key.Sign(entries.Hash(o.Challenge))}
	wantOutcome(t, "a bare signature of the challenge", m.Submit(theft), nil)
}

// callMessage returns what the owners in a payload without a role sign.
func callMessage(p *tp.Payload) entries.Hash {
	wire, err := codec.Decode[[]codec.Raw](p.Encode())
	if err != nil {
		panic(err)
	}
	calls := digest.Sum("calls", p.Network[:], codec.Encode((*wire)[1]))
	return digest.Sum("call-signature", calls[:], codec.Encode(p.Role))
}
