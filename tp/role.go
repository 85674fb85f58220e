package tp

import (
	"slices"
	"sync"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/anyring"
	"github.com/spoqchain/spoq/internal/core/digest"
	"github.com/spoqchain/spoq/ring"
)

var roles = [...]entries.Role{entries.Producer, entries.Intermediary}

// RoleProof shows that some member of a role made a payload, and not which.
// One member has one Tag for each role, epoch and slot, and the ledger takes
// each tag once.
type RoleProof struct {
	_         struct{} `cbor:",toarray"`
	Role      entries.Role
	Epoch     uint64
	Slot      uint64
	Since     uint64 // the version of the ring
	Tag       ring.Tag
	Signature []byte
}

func (r *RoleProof) signed(network entries.NetworkID, calls entries.Hash) ring.Signed {
	scope := digest.Sum("scope", network[:], []byte{byte(r.Role)}, digest.Number(r.Epoch), digest.Number(r.Slot))
	message := digest.Sum("role-signature", calls[:], digest.Number(r.Since))
	return ring.Signed{Scope: scope[:], Message: message[:], Signature: r.Signature}
}

// SignRole fills in the tag and the signature of p.Role, whose other fields are
// set. The seed is that of a private key in the ring. Two signatures for one
// slot are linked, so a slot is spent once its signature has been shown.
func (p *Payload) SignRole(scheme entries.Scheme, keys entries.Ring, seed entries.Key) error {
	decoded, err := anyring.New(scheme, keys)
	if err != nil {
		return err
	}
	s := p.Role.signed(p.Network, p.callsHash())
	if p.Role.Signature, err = decoded.Sign(seed, s.Scope, s.Message); err != nil {
		return err
	}
	p.Role.Tag, err = decoded.Verify(s.Scope, s.Message, p.Role.Signature)
	return err
}

// A claim is a ring signature that is still to be verified.
type claim struct {
	ring *anyring.Ring
	ring.Signed
	tag ring.Tag
}

func (c *claim) verify() error {
	tag, err := c.ring.Verify(c.Scope, c.Message, c.Signature)
	if err != nil {
		return refuse(CodeRingSignature, "no present member of the role made the ring signature")
	}
	if tag != c.tag {
		return refuse(CodeRingSignature, "the payload names another tag than its ring signature has")
	}
	return nil
}

// spendSlot checks the role proof's scope and marks its tag.
func (c *change) spendSlot(rings *ringCache, calls entries.Hash) (*claim, error) {
	proof := c.Role
	version := c.config.Ring(proof.Role)
	if proof.Since != version.Since {
		return nil, refuse(CodeStaleRing, "the ring signature is not for the present members of the role: sign again")
	}
	if proof.Epoch != c.config.Epoch {
		return nil, refuse(CodeEpoch, "the ring signature is not for the present epoch, %d: sign again", c.config.Epoch)
	}
	if proof.Slot >= c.config.Quota {
		return nil, refuse(CodeQuota, "the slot is not below the quota of %d", c.config.Quota)
	}
	mark, err := edit[entries.Mark](c, c.Network.TagMark(proof.Tag))
	if err != nil {
		return nil, err
	}
	if *mark != 0 {
		return nil, refuse(CodeSlotUsed, "the signer has already used this slot")
	}
	*mark = entries.Used

	raw := c.state[c.Network.Ring(proof.Role)]
	if version.Hash == (entries.Ring{}).Hash() {
		return nil, refuse(CodeRingSignature, "the role has no members")
	}
	if entries.HashRing(raw) != version.Hash {
		return nil, refuse(CodeCorrupt, "the ring on the ledger is not the one that was approved")
	}
	decoded, err := rings.get(ringID{c.config.Scheme, version.Hash}, raw)
	if err != nil {
		return nil, refuse(CodeCorrupt, "the ring on the ledger is unreadable")
	}
	return &claim{decoded, proof.signed(c.Network, calls), proof.Tag}, nil
}

type ringID struct {
	scheme entries.Scheme
	hash   entries.Hash
}

type cachedRing struct {
	id     ringID
	decode func() (*anyring.Ring, error)
}

// A ringCache decodes each version of a ring once. It holds the rings last
// used, since anyone can found networks without end.
type ringCache struct {
	mu     sync.Mutex
	recent []cachedRing // the latest first
}

func (rc *ringCache) get(id ringID, raw []byte) (*anyring.Ring, error) {
	const capacity = 16
	rc.mu.Lock()
	entry := cachedRing{id, sync.OnceValues(func() (*anyring.Ring, error) {
		keys, err := entries.Decode[entries.Ring](raw)
		if err != nil {
			return nil, err
		}
		return anyring.New(id.scheme, *keys)
	})}
	if i := slices.IndexFunc(rc.recent, func(r cachedRing) bool { return r.id == id }); i >= 0 {
		entry = rc.recent[i]
		rc.recent = slices.Delete(rc.recent, i, i+1)
	}
	rc.recent = slices.Insert(rc.recent[:min(len(rc.recent), capacity-1)], 0, entry)
	rc.mu.Unlock()
	return entry.decode()
}
