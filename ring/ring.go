// Package ring makes and checks linkable ring signatures: a signature shows
// that one of a set of keys signed, and not which.
//
// Each member calls [GenerateKey] and publishes its [PublicKey]. Anyone builds
// the [Ring] with [New]. [Ring.Sign] signs a message in a scope, and
// [Ring.Verify] returns the signer's [Tag] for that scope. One key has one tag
// in one scope, whatever the ring and the message, and its tags in different
// scopes cannot be linked. So a verifier that refuses a repeated tag allows
// each member one signature in each scope. Never derive a scope from the ring:
// a change of members would then give everyone a new tag.
//
// To store a key, keep 32 secret random bytes and call [NewKeyFromSeed].
// Whoever learns a private key can compute its tags, and so recognise every
// signature that it has ever made. Signing takes a time that depends on neither
// the key nor its position in the ring. Secrets are not wiped from memory.
//
// The scheme is Triptych (Noether and Goodell, IACR ePrint 2020/018) in base 2
// over ristretto255, with the tag's base point hashed from the scope. A
// signature grows with the logarithm of the ring's size. No audit of Triptych
// or of this package is known; package [github.com/spoqchain/spoq/ring/lsag]
// offers an older, slower scheme in the same shape. Keys, tags and signatures
// are fixed by docs/spec/ring.md.
package ring

import (
	"fmt"
	"math/bits"

	"github.com/spoqchain/spoq/internal/core/group"
	"github.com/spoqchain/spoq/ring/internal/scheme"
)

// MaxKeys is the size of the largest ring.
const MaxKeys = 1 << maxBits

// A Tag identifies a signer within one scope. Compare tags with ==.
type Tag [32]byte

// A Ring is a set of public keys. It is immutable and safe for concurrent use.
// Building one decodes every key, so keep it while its members stay the same.
type Ring struct {
	members scheme.Members
	points  []group.Point // the members, decoded
	bits    int           // m: proofs treat the ring as 2^m keys, the last one repeated
	digest  scheme.Digest
}

// New returns the ring of 1 to [MaxKeys] keys, given in any order. It refuses a
// repeated key, the identity, and anything but the canonical encoding of a
// ristretto255 point.
func New(keys []PublicKey) (*Ring, error) {
	members, err := scheme.NewMembers(keys, MaxKeys)
	if err != nil {
		return nil, err
	}
	points := make([]group.Point, len(members))
	for i, key := range members {
		if !decodePoint(&points[i], key) {
			return nil, fmt.Errorf("%w %x: not a ristretto255 point other than the identity", scheme.ErrKey, key)
		}
	}
	return &Ring{
		members: members,
		points:  points,
		bits:    max(minBits, bits.Len(uint(len(members)-1))),
		digest:  members.Digest(labelRing),
	}, nil
}

func (r *Ring) unset() bool { return r == nil || len(r.members) == 0 }

// statement hashes all that a signature is about.
func (r *Ring) statement(scope, message []byte) scheme.Digest {
	return scheme.Hash(labelStatement, r.digest[:], scope, message)
}
