package consortium

import (
	"crypto/rand"
	"errors"
	"fmt"
	mathrand "math/rand/v2"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/digest"
	"github.com/spoqchain/spoq/tp"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
)

// SignRole gives p a ring signature in a fresh slot. The caller stores the row
// that spends the slot before the signature leaves the wallet.
func (m *Membership) SignRole(p *tp.Payload, warn func(format string, args ...any)) (keystore.Row, error) {
	const smallRing = 8
	if len(m.Peers) < smallRing {
		warn("the ring of the role %v has only %d of the %d members that it needs to hide you well", m.Role, len(m.Peers), smallRing)
	}
	slot, spent, err := m.DrawSlot()
	if err != nil {
		return keystore.Row{}, err
	}
	p.Role = &tp.RoleProof{Role: m.Role, Epoch: m.Config.Epoch, Slot: slot, Since: m.Config.Ring(m.Role).Since}
	return spent, p.SignRole(m.Config.Scheme, m.Peers, m.Ring)
}

// DrawSlot picks an unused slot at random, since a counter would link payloads.
func (m *Membership) DrawSlot() (uint64, keystore.Row, error) {
	slot, spent, err := m.FreeSlot("wallet-slot", m.Config.Quota)
	if errors.Is(err, ErrNoSlot) {
		err = fmt.Errorf("this member has used its quota of %d calls as %v in epoch %d: ask the consortium to run `spoq network epoch`", m.Config.Quota, m.Role, m.Config.Epoch)
	}
	return slot, spent, err
}

// ErrNoSlot means that the quota is spent.
var ErrNoSlot = errors.New("no slot is left")

// FreeSlot is DrawSlot for the ledger or for one store, each with its own label.
func (m *Membership) FreeSlot(label string, quota uint64) (uint64, keystore.Row, error) {
	const guesses = 64
	random := NewRandom()
	var slot uint64
	// After the guesses, the quota is nearly spent: walk through all of it.
	for try := uint64(0); quota > 0 && (try < guesses || try-guesses < quota); try++ {
		if slot++; try < guesses {
			slot = random.Uint64N(quota)
		}
		slot %= quota
		id := entries.Hash(digest.Derive(m.Ring, label, []byte{byte(m.Role)}, digest.Number(m.Config.Epoch), digest.Number(slot)))
		used, err := keystore.Slots.Get(m.keys, id)
		if err != nil || used == nil {
			return slot, keystore.Slots.Row(m.keys, id, true), err
		}
	}
	return 0, keystore.Row{}, ErrNoSlot
}

// NewRandom returns a cryptographically strong generator with a fresh seed.
func NewRandom() *mathrand.Rand {
	var seed [32]byte
	rand.Read(seed[:])
	return mathrand.New(mathrand.NewChaCha8(seed))
}
