package access

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/anyring"
	"github.com/spoqchain/spoq/internal/core/digest"
	"github.com/spoqchain/spoq/internal/core/ledgerview"
)

// MaxUpload is the most bytes in one upload, and what one slot is worth.
const MaxUpload = 4 << 20

var (
	// ErrNotWriter means that a store does not let the signer write.
	ErrNotWriter = errors.New("the store does not let this writer in")
	// ErrQuota means that an anonymous writer has had its share of a store.
	ErrQuota = errors.New("the store's quota for this epoch is used up")
)

// Upload names the bytes that a writer sends, so that a store can judge the
// writer before it reads them.
type Upload struct {
	_    struct{} `cbor:",toarray"`
	Size uint64
	Hash entries.Hash
}

// NewUpload describes a request's body.
func NewUpload(body []byte) Upload {
	return Upload{Size: uint64(len(body)), Hash: digest.Sum("store-upload", body)}
}

// WriteProof asks a store to take one upload. It has exactly one signature.
type WriteProof struct {
	_        struct{} `cbor:",toarray"`
	Occasion Occasion
	Upload   Upload
	Listed   *ListedSignature
	Owner    *OwnerSignature
	Member   *MemberSignature
}

// ListedSignature is by one of [Rules].Writers. It links all their uploads.
type ListedSignature struct {
	_         struct{} `cbor:",toarray"`
	Key       entries.PublicKey
	Signature entries.Signature
}

// Slot is one share of a member's quota at one store. Two uploads for the same
// slot are linked. None is linked to another slot, store or ledger call.
type Slot struct {
	_      struct{} `cbor:",toarray"`
	Role   entries.Role
	Epoch  uint64
	Number uint64 // below [Rules].Slots
}

func (s Slot) scope(network entries.NetworkID, store string) []byte {
	scope := digest.Sum("store-scope", network[:], []byte(store), []byte{byte(s.Role)}, digest.Number(s.Epoch), digest.Number(s.Number))
	return scope[:]
}

// MemberSignature shows that some present member of a role made an upload, and
// not which.
type MemberSignature struct {
	_         struct{} `cbor:",toarray"`
	Slot      Slot
	Signature []byte
}

// Member is what it takes to sign as one of a role's members.
type Member struct {
	Network entries.NetworkID
	Scheme  entries.Scheme
	// Ring must come from the ledger. A store that chose it could unmask the signer.
	Ring entries.Ring
	Seed entries.Key // of a private key in the ring
}

func (o Occasion) writing(u Upload) entries.Hash {
	return o.hash("store-write", digest.Number(u.Size), u.Hash[:])
}

// WriteAsListed signs an upload with a key on the store manager's list.
func (o Occasion) WriteAsListed(u Upload, key entries.Signer) WriteProof {
	return WriteProof{Occasion: o, Upload: u, Listed: &ListedSignature{Key: key.Public(), Signature: key.Sign(o.writing(u))}}
}

// WriteAsOwner signs an upload against the quota of an asset.
func (o Occasion) WriteAsOwner(u Upload, owner Owner) WriteProof {
	return WriteProof{Occasion: o, Upload: u, Owner: owner.sign(o.writing(u))}
}

// WriteAsMember signs an upload with a ring signature. The slot is spent once
// the proof has been shown.
func (o Occasion) WriteAsMember(u Upload, m Member, slot Slot) (WriteProof, error) {
	ring, err := anyring.New(m.Scheme, m.Ring)
	if err != nil {
		return WriteProof{}, err
	}
	message := o.writing(u)
	signature, err := ring.Sign(m.Seed, slot.scope(m.Network, o.Store), message[:])
	if err != nil {
		return WriteProof{}, err
	}
	return WriteProof{Occasion: o, Upload: u, Member: &MemberSignature{Slot: slot, Signature: signature}}, nil
}

// Quota is a limit that the store must count an upload against.
type Quota struct {
	Account entries.Hash
	Epoch   uint64 // after which the account can be forgotten
	Bytes   uint64 // for all of the account's uploads together
}

// Write uses up a proof's challenge and judges the writer. It returns a nil
// quota for a listed one. The store must still compare the body with p.Upload.
//
// Only anonymous proofs read the ledger, and with a nil ledger they all fail.
// Errors wrap [ErrStale], [ErrOtherStore], [ErrNotWriter] or [ErrQuota], or are
// the ledger's.
func (g *Gate) Write(ctx context.Context, ledger Ledger, p WriteProof) (*Quota, error) {
	if err := g.Redeem(p.Occasion); err != nil {
		return nil, err
	}
	v, subject := ledgerview.View{Source: ledger, Network: g.rules.Network}, p.Occasion.writing(p.Upload)
	switch listed, owner, member := p.Listed != nil, p.Owner != nil, p.Member != nil; {
	case listed && !owner && !member:
		if slices.Contains(g.rules.Writers, p.Listed.Key) && p.Listed.Key.Verify(subject, p.Listed.Signature) {
			return nil, nil
		}
	case owner && !listed && !member && g.rules.OwnerBytes > 0:
		return g.ownerQuota(ctx, v, p.Owner, subject)
	case member && !listed && !owner && g.rules.Slots > 0 && ledger != nil:
		return g.memberQuota(ctx, v, p, subject)
	}
	return nil, ErrNotWriter
}

// ownerQuota counts by asset and not by key, which a transfer to oneself renews.
// Containers have none, since an owner can make any number: they use what is inside.
func (g *Gate) ownerQuota(ctx context.Context, v ledgerview.View, s *OwnerSignature, subject entries.Hash) (*Quota, error) {
	asset, err := s.holding(ctx, v, subject)
	if err != nil {
		return nil, err
	}
	if asset == nil || asset.Kind == entries.Container {
		return nil, ErrNotWriter
	}
	charter, err := v.Charter(ctx)
	if err != nil {
		return nil, err
	}
	epoch := charter.Config.Epoch
	return &Quota{digest.Sum("store-asset-account", s.Asset[:], digest.Number(epoch)), epoch, g.rules.OwnerBytes}, nil
}

func (g *Gate) memberQuota(ctx context.Context, v ledgerview.View, p WriteProof, subject entries.Hash) (*Quota, error) {
	slot := p.Member.Slot
	if slot.Number >= g.rules.Slots {
		return nil, ErrQuota
	}
	charter, err := v.Charter(ctx)
	if err != nil {
		return nil, err
	}
	if slot.Epoch != charter.Config.Epoch || slot.Role != entries.Producer && slot.Role != entries.Intermediary {
		return nil, ErrNotWriter
	}
	ring, err := g.rings.get(ctx, v, &charter.Config, slot.Role)
	if err != nil {
		return nil, err
	}
	tag, err := ring.Verify(slot.scope(v.Network, p.Occasion.Store), subject[:], p.Member.Signature)
	if err != nil {
		return nil, ErrNotWriter
	}
	return &Quota{digest.Sum("store-slot-account", tag[:]), slot.Epoch, MaxUpload}, nil
}

// A ringCache holds the latest ring of each role, decoded.
type ringCache struct {
	mu    sync.Mutex
	roles [entries.Intermediary + 1]struct {
		hash entries.Hash
		ring *anyring.Ring
	}
}

func (c *ringCache) get(ctx context.Context, v ledgerview.View, config *entries.Config, role entries.Role) (*anyring.Ring, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	cached, want := &c.roles[role], config.Ring(role).Hash
	if cached.hash == want {
		return cached.ring, nil
	}
	keys, err := ledgerview.Get[entries.Ring](ctx, v, v.Network.Ring(role))
	if err != nil {
		return nil, err
	}
	if keys == nil || len(*keys) == 0 {
		return nil, ErrNotWriter
	}
	ring, err := anyring.New(config.Scheme, *keys)
	if err != nil {
		return nil, fmt.Errorf("the ledger's ring is unusable: %w", err)
	}
	cached.hash, cached.ring = keys.Hash(), ring
	return ring, nil
}
