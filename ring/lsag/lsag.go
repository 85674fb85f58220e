// Package lsag makes and checks linkable ring signatures by the scheme of Liu,
// Wei and Wong (IACR ePrint 2004/027), as kyber's sign/anon implements it.
//
// It has the shape of package [ring], which explains scopes, tags and the care
// of keys, and which most callers want. This scheme is older and simpler, but a
// signature's size and cost grow in proportion to the ring. The two schemes
// share no keys, tags or signatures.
//
// kyber alone accepts signatures and rings that break linkability or
// unforgeability. This package binds each signature to its ring, and refuses
// those inputs before kyber sees them; docs/spec/ring.md lists them and fixes
// every byte.
//
// # Timing
//
// Signing is not constant time. kyber multiplies points by secrets with
// constant-time code, but it draws and encodes scalars, the secret nonce among
// them, with math/big, and it walks the ring starting after the signer, so the
// order of its memory accesses gives the signer's position away. Do not sign
// where an adversary shares the processor or can time the signer closely; use
// package ring there.
package lsag

import (
	"fmt"
	"runtime"

	"github.com/drand/kyber/group/edwards25519"
	"github.com/drand/kyber/sign/anon"

	"github.com/spoqchain/spoq/internal/core/group"
	"github.com/spoqchain/spoq/ring"
	"github.com/spoqchain/spoq/ring/internal/scheme"
)

// MaxKeys is the size of the largest ring. It is small because every key adds
// four scalar multiplications to each verification.
const MaxKeys = 128

const (
	labelPrefix    = "spoq/ring/lsag/v1/"
	labelKey       = labelPrefix + "key"
	labelRing      = labelPrefix + "ring"
	labelScope     = labelPrefix + "scope"
	labelStatement = labelPrefix + "statement"
	labelNonceSeed = labelPrefix + "nonce-seed"
)

var suite = edwards25519.NewBlakeSHA256Ed25519()

// A Ring is a set of public keys. It is immutable and safe for concurrent use.
type Ring struct {
	members scheme.Members
	points  anon.Set // the members, decoded
	digest  scheme.Digest
}

// New returns the ring of 1 to [MaxKeys] keys, given in any order. It refuses a
// repeated key, and anything but the canonical encoding of a point of prime order.
func New(keys []PublicKey) (*Ring, error) {
	members, err := scheme.NewMembers(keys, MaxKeys)
	if err != nil {
		return nil, err
	}
	points := make(anon.Set, len(members))
	for i, key := range members {
		points[i] = suite.Point()
		if !group.PrimeOrderEd25519(key) || points[i].UnmarshalBinary(key[:]) != nil {
			return nil, fmt.Errorf("%w %x: not an edwards25519 point of prime order", scheme.ErrKey, key)
		}
	}
	return &Ring{members: members, points: points, digest: members.Digest(labelRing)}, nil
}

func (r *Ring) unset() bool { return r == nil || len(r.members) == 0 }

// inputs returns what kyber gets as its message and its scope. The first binds
// the ring, which kyber's challenge omits. The second is never nil, which would
// make kyber drop the tag.
func (r *Ring) inputs(scope, message []byte) (statement, link []byte) {
	s, l := scheme.Hash(labelStatement, r.digest[:], scope, message), scheme.Hash(labelScope, scope)
	return s[:], l[:]
}

// Sign signs message in scope with the key of a member. A nil scope or message
// is the same as an empty one. Sign is not constant time: see the package comment.
//
// Nonces mix fresh random bytes with the key and all that is signed, so a
// failing random source does not expose the key.
func (r *Ring) Sign(key *PrivateKey, scope, message []byte) ([]byte, error) {
	if r.unset() {
		return nil, scheme.ErrNoRing
	}
	if key == nil || key.secret == nil {
		return nil, scheme.ErrNoKey
	}
	index, err := r.members.Index(key.public)
	if err != nil {
		return nil, err
	}
	x, random := key.secret(), scheme.Random()
	statement, link := r.inputs(scope, message)
	seed := scheme.Hash(labelNonceSeed, x[:], random[:], statement)
	hedged := edwards25519.NewBlakeSHA256Ed25519WithRand(suite.XOF(seed[:]))
	return anon.Sign(hedged, statement, r.points, link, index, kyberScalar(x)), nil
}

// Verify checks that a member of the ring signed message in scope, and returns
// the signer's tag for that scope. A signature has one valid encoding.
func (r *Ring) Verify(scope, message, signature []byte) (ring.Tag, error) {
	if r.unset() {
		return ring.Tag{}, scheme.ErrNoRing
	}
	tagAt := group.Size * (1 + len(r.members)) // after c_0 and every s_k
	if size := tagAt + group.Size; len(signature) != size {
		return ring.Tag{}, fmt.Errorf("%w: got %d bytes, need %d", scheme.ErrLength, len(signature), size)
	}
	tag := ring.Tag(signature[tagAt:])
	if !group.PrimeOrderEd25519(tag) {
		return ring.Tag{}, fmt.Errorf("%w at byte %d", scheme.ErrPoint, tagAt)
	}
	for at := 0; at < tagAt; at += group.Size {
		if _, ok := group.DecodeScalar([group.Size]byte(signature[at:])); !ok {
			return ring.Tag{}, fmt.Errorf("%w at byte %d", scheme.ErrScalar, at)
		}
	}
	statement, link := r.inputs(scope, message)
	if _, err := anon.Verify(suite, statement, r.points, link, signature); err != nil {
		return ring.Tag{}, scheme.ErrEquation
	}
	return tag, nil
}

// VerifyBatch calls [Ring.Verify] for each item, on all cores, and returns the
// tags. It does not look for repeated tags.
//
// If any item is invalid, it returns no tags and a [*ring.BatchError] that
// names every such item. An empty batch is refused with another error.
func (r *Ring) VerifyBatch(items []ring.Signed) ([]ring.Tag, error) {
	if r.unset() {
		return nil, scheme.ErrNoRing
	}
	if len(items) == 0 {
		return nil, scheme.ErrEmptyBatch
	}
	tags, errs := make([]ring.Tag, len(items)), make([]error, len(items))
	scheme.Each(runtime.GOMAXPROCS(0), len(items), func(i int) {
		tags[i], errs[i] = r.Verify(items[i].Scope, items[i].Message, items[i].Signature)
	})
	var bad []int
	for i, err := range errs {
		if err != nil {
			bad = append(bad, i)
		}
	}
	if bad != nil {
		return nil, &ring.BatchError{Bad: bad}
	}
	return tags, nil
}
