package wallet

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	mathrand "math/rand/v2"
	"slices"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/anyring"
	"github.com/spoqchain/spoq/internal/core/digest"
	"github.com/spoqchain/spoq/tp"
)

// A membership is this wallet's place in a verified ring.
type membership struct {
	*identity
	role   entries.Role
	config *entries.Config
	ring   entries.Ring
}

func (id *identity) signer() entries.Signer { return entries.NewSigner(id.Signing) }

var errNoMember = errors.New("this wallet is no present member")

// membership finds the wallet's keys in the ring of one of the roles. It does
// not look up its own user entry, which would tell the node who is asking.
func (s *session) membership(ctx context.Context, roles entries.Role) (*membership, error) {
	config, err := s.config(ctx)
	if err != nil {
		return nil, err
	}
	identities, err := identityTable.all(s.keys)
	if err != nil {
		return nil, err
	}
	for _, role := range []entries.Role{entries.Producer, entries.Intermediary} {
		if !roles.Has(role) {
			continue
		}
		ring, err := s.ring(ctx, config, role)
		if err != nil {
			return nil, err
		}
		for _, id := range slices.Backward(identities) {
			if slices.Contains(ring, anyring.Public(config.Scheme, id.Ring)) {
				return &membership{id, role, config, ring}, nil
			}
		}
	}
	if roles == anyRole {
		return nil, fmt.Errorf("%w: ask to join with `spoq member request`", errNoMember)
	}
	return nil, fmt.Errorf("%w in the role of %v: ask the consortium with `spoq member request` or `spoq member rotate`", errNoMember, roles)
}

const anyRole = entries.Producer | entries.Intermediary

// signRole gives p a ring signature in a fresh slot. The caller stores the row
// that spends the slot before the signature leaves the wallet.
func (s *session) signRole(m *membership, p *tp.Payload) (row, error) {
	const smallRing = 8
	if len(m.ring) < smallRing {
		s.warn("the ring of the role %v has only %d of the %d members that it needs to hide you well", m.role, len(m.ring), smallRing)
	}
	slot, spent, err := s.drawSlot(m)
	if err != nil {
		return row{}, err
	}
	p.Role = &tp.RoleProof{Role: m.role, Epoch: m.config.Epoch, Slot: slot, Since: m.config.Ring(m.role).Since}
	return spent, p.SignRole(m.config.Scheme, m.ring, m.Ring)
}

// drawSlot picks an unused slot at random, since a counter would link payloads.
func (s *session) drawSlot(m *membership) (uint64, row, error) {
	slot, spent, err := s.freeSlot(m, "wallet-slot", m.config.Quota)
	if errors.Is(err, errNoSlot) {
		err = fmt.Errorf("this member has used its quota of %d calls as %v in epoch %d: ask the consortium to run `spoq network epoch`", m.config.Quota, m.role, m.config.Epoch)
	}
	return slot, spent, err
}

var errNoSlot = errors.New("no slot is left")

// freeSlot is drawSlot for the ledger or for one store, each with its own label.
func (s *session) freeSlot(m *membership, label string, quota uint64) (uint64, row, error) {
	const guesses = 64
	random := newRandom()
	var slot uint64
	// After the guesses, the quota is nearly spent: walk through all of it.
	for try := uint64(0); quota > 0 && (try < guesses || try-guesses < quota); try++ {
		if slot++; try < guesses {
			slot = random.Uint64N(quota)
		}
		slot %= quota
		id := entries.Hash(digest.Derive(m.Ring, label, []byte{byte(m.role)}, digest.Number(m.config.Epoch), digest.Number(slot)))
		used, err := slotTable.get(s.keys, id)
		if err != nil || used == nil {
			return slot, slotTable.row(s.keys, id, true), err
		}
	}
	return 0, row{}, errNoSlot
}

// newRandom returns a cryptographically strong generator with a fresh seed.
func newRandom() *mathrand.Rand {
	var seed [32]byte
	rand.Read(seed[:])
	return mathrand.New(mathrand.NewChaCha8(seed))
}
