package entries

import (
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/core/digest"
)

// OwnerProof shows a buyer that the seller can sign for an asset. It is bound
// to the asset and to the buyer's challenge, and is useless as a ledger call.
// It does not show that the seller is not relaying the challenge to the owner.
type OwnerProof struct {
	Asset     Address
	Signature Signature
}

var proofText = codec.Text{Name: "proof of ownership", Prefix: "spoq-owner:", Size: 32 + 64}

func proofMessage(asset Address, challenge string) Hash {
	return digest.Sum("owner-proof", asset[:], []byte(challenge))
}

// ProveOwnership answers a challenge with an asset's owner key.
func ProveOwnership(asset Address, owner Signer, challenge string) OwnerProof {
	return OwnerProof{asset, owner.Sign(proofMessage(asset, challenge))}
}

// Verify reports whether owner made p for this challenge.
func (p OwnerProof) Verify(owner PublicKey, challenge string) bool {
	return owner.Verify(proofMessage(p.Asset, challenge), p.Signature)
}

func (p OwnerProof) String() string { return proofText.Encode(p.Asset[:], p.Signature[:]) }

// ParseOwnerProof reads what [OwnerProof.String] wrote, ignoring white space
// and case. A proof that fails its checksum gives [ErrMistyped].
func ParseOwnerProof(text string) (OwnerProof, error) {
	var p OwnerProof
	err := proofText.Decode(text, p.Asset[:], p.Signature[:])
	return p, err
}
