package ring

import (
	"sync"

	"github.com/spoqchain/spoq/internal/core/group"
	"github.com/spoqchain/spoq/ring/internal/scheme"
)

// The bounds of m, the number of bits in a signer's index.
const (
	minBits = 2
	maxBits = 14
)

const (
	labelPrefix    = "spoq/ring/triptych/v1/"
	labelKey       = labelPrefix + "key"
	labelBlinding  = labelPrefix + "blinding"
	labelGenerator = labelPrefix + "generator"
	labelRing      = labelPrefix + "ring"
	labelScope     = labelPrefix + "scope"
	labelStatement = labelPrefix + "statement"
	labelChallenge = labelPrefix + "challenge"
	labelNonceSeed = labelPrefix + "nonce-seed"
	labelNonce     = labelPrefix + "nonce"
	labelItem      = labelPrefix + "item"
	labelBatch     = labelPrefix + "batch"
	labelWeights   = labelPrefix + "weights"
)

// bases are the fixed points. Com(v; r) = r·H + Σ v_{j,i}·H_{j,i}.
type bases struct {
	g, h      *group.Point
	bit       [maxBits][2]*group.Point // H_{j,i}
	sum, diff [maxBits]group.Point     // H_{j,1} ± H_{j,0}
}

var generators = sync.OnceValue(func() *bases {
	b := &bases{g: group.Generator(), h: group.MapToPoint(scheme.Hash(labelBlinding))}
	for j := range b.bit {
		for i := range b.bit[j] {
			b.bit[j][i] = group.MapToPoint(scheme.Hash(labelGenerator, scheme.Uint64(j), scheme.Uint64(i)))
		}
		b.sum[j].Add(b.bit[j][1], b.bit[j][0])
		b.diff[j].Sub(b.bit[j][1], b.bit[j][0])
	}
	return b
})

var one = group.NewScalar(0, 1)

// tagBase returns U. It depends on the scope alone, so tags outlive a ring.
func tagBase(scope []byte) *group.Point {
	return group.MapToPoint(scheme.Hash(labelScope, scope))
}

// challenge returns ξ for the encoded points of a signature.
func challenge(statement scheme.Digest, points []byte) group.Scalar {
	return group.NonzeroScalar(scheme.Hash(labelChallenge, statement[:], points))
}
