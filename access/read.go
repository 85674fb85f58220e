package access

import (
	"context"
	"crypto/cipher"
	"crypto/subtle"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/digest"
	"github.com/spoqchain/spoq/internal/core/ledgerview"
)

// Owner is an asset with the key that owns it or, if it is packed, the outermost
// container around it.
type Owner struct {
	Asset entries.Address
	Key   entries.Signer
}

// OwnerSignature is an [Owner]'s answer to a store. It shows the store the
// asset and no identity. What it signs has a label that the ledger and
// [entries.OwnerProof] never use, whatever challenge the store chooses.
type OwnerSignature struct {
	_         struct{} `cbor:",toarray"`
	Asset     entries.Address
	Signature entries.Signature
}

func (o Owner) sign(subject entries.Hash) *OwnerSignature {
	return &OwnerSignature{Asset: o.Asset, Signature: o.Key.Sign(ownerMessage(o.Asset, subject))}
}

func ownerMessage(asset entries.Address, subject entries.Hash) entries.Hash {
	return digest.Sum("store-owner", asset[:], subject[:])
}

// holding returns the asset if its present holder made s, and else nil. A part
// that is built in has no holder: its last key stays behind when it is sold.
func (s *OwnerSignature) holding(ctx context.Context, v ledgerview.View, subject entries.Hash) (*entries.Asset, error) {
	if v.Source == nil {
		return nil, nil
	}
	asset, err := v.Asset(ctx, s.Asset)
	if asset == nil || asset.BuiltInto != nil {
		return nil, err
	}
	around, err := v.Around(ctx, asset)
	if err != nil || !ledgerview.Holder(asset, around).Verify(ownerMessage(s.Asset, subject), s.Signature) {
		return nil, err
	}
	return asset, nil
}

// ReadProof asks a store for one entry. It has either an Answer or an Owner.
type ReadProof struct {
	_        struct{} `cbor:",toarray"`
	Occasion Occasion
	Locator  entries.Locator
	// Answer is the challenge, encrypted by AES-256-GCM under the entry's token.
	Answer []byte
	Owner  *OwnerSignature
}

func (o Occasion) reading(locator entries.Locator) entries.Hash {
	return o.hash("store-read", locator[:])
}

func (t Token) aead() cipher.AEAD {
	gcm, err := cipher.NewGCMWithRandomNonce(newBlock(digest.Derive(t, "store-answer")))
	if err != nil {
		panic(err) // the block is AES
	}
	return gcm
}

// ReadByKey proves knowledge of an entry's token, and does not reveal it.
func (o Occasion) ReadByKey(locator entries.Locator, token Token) ReadProof {
	subject := o.reading(locator)
	return ReadProof{Occasion: o, Locator: locator, Answer: token.aead().Seal(nil, nil, o.Challenge[:], subject[:])}
}

// ReadAsOwner asks for an entry that is in [Escrow] for the owner's asset or
// for one of its ancestors, or for a container that either was in.
func (o Occasion) ReadAsOwner(locator entries.Locator, owner Owner) ReadProof {
	return ReadProof{Occasion: o, Locator: locator, Owner: owner.sign(o.reading(locator))}
}

// Read uses up a proof's challenge, and returns the test that the policy of the
// entry at p.Locator must pass. A store that has no such entry runs the test on
// the zero Policy, which fails it after the same work.
//
// Only proofs of ownership read the ledger, and with a nil ledger they all
// fail. Errors are [ErrStale], [ErrOtherStore], [ErrDenied] or the ledger's.
func (g *Gate) Read(ctx context.Context, ledger Ledger, p ReadProof) (allows func(Policy) bool, err error) {
	if err := g.Redeem(p.Occasion); err != nil {
		return nil, err
	}
	if p.Owner == nil {
		return p.answers, nil
	}
	v := ledgerview.View{Source: ledger, Network: g.rules.Network}
	asset, err := p.Owner.holding(ctx, v, p.Occasion.reading(p.Locator))
	if err != nil {
		return nil, err
	}
	if asset == nil || len(p.Answer) > 0 {
		return nil, ErrDenied
	}
	trail, err := v.Ancestry(ctx, ledgerview.Node{Address: p.Owner.Asset, Asset: asset})
	if err != nil {
		return nil, err
	}
	chapters, err := v.ChaptersOf(ctx, trail, ledgerview.Node.HasStays)
	if err != nil {
		return nil, err
	}
	return func(policy Policy) bool { return policy.Escrow != nil && policy.Escrow.within(chapters) }, nil
}

func (p ReadProof) answers(policy Policy) bool {
	var token Token
	if policy.Token != nil {
		token = *policy.Token
	}
	subject := p.Occasion.reading(p.Locator)
	plain, err := token.aead().Open(nil, nil, p.Answer, subject[:])
	return err == nil && subtle.ConstantTimeCompare(plain, p.Occasion.Challenge[:]) == 1 && policy.Token != nil
}

// within reports whether the escrowed entry is in the history of a trail's end.
func (e *Escrow) within(history []*ledgerview.Chapter) (found bool) {
	for _, chapter := range history {
		chapter.Each(func(c *ledgerview.Chapter) { found = found || c.Address == e.Asset && e.Events <= c.End() })
	}
	return found
}
