package ring

import "github.com/spoqchain/spoq/internal/core/group"

// MaxClaims is how many signatures of a batch share one sum.
const MaxClaims = maxClaims

// A Cheat changes a signer's secrets, or the tag that it claims.
type Cheat func(w *witness, tag *group.Point)

// Cheats that each break one rule and leave the others intact.
var (
	// OtherTag claims a tag that is not the key's.
	OtherTag Cheat = func(_ *witness, tag *group.Point) { tag.Add(tag, tag) }
	// OtherKey signs, tag and all, with twice the member's key.
	OtherKey Cheat = func(w *witness, tag *group.Point) {
		two := group.NewScalar(0, 2)
		w.x = w.x.Mul(two)
		tag.Mul(two.Invert(), tag)
	}
	// OtherIndex points the proof at a neighbour's key.
	OtherIndex Cheat = func(w *witness, _ *group.Point) { w.l ^= 1 }
	// ZeroNonce makes Y_0 the identity.
	ZeroNonce Cheat = func(w *witness, _ *group.Point) { w.rho[0] = group.Scalar{} }
)

// SignAt is Sign from a chosen index, which may lie in the padding, after some cheats.
func (r *Ring) SignAt(l int, key *PrivateKey, scope, message []byte, cheats ...Cheat) []byte {
	x, inverse := key.secret()
	statement := r.statement(scope, message)
	w, tag := newWitness(r.bits, l, x, statement), new(group.Point).Mul(inverse, tagBase(scope))
	for _, cheat := range cheats {
		cheat(w, tag)
	}
	return r.prove(w, tag, statement)
}

// Member returns the key at an index.
func (r *Ring) Member(l int) PublicKey { return r.members[l] }

// Weights returns the weights of a batch's equations.
func (r *Ring) Weights(items []Signed) (weights []group.Scalar, err error) {
	claims := make([]*claim, len(items))
	for i, item := range items {
		if claims[i], err = r.newClaim(item); err != nil {
			return nil, err
		}
	}
	weigh(claims)
	for _, c := range claims {
		weights = append(weights, c.w[:]...)
	}
	return weights, nil
}
