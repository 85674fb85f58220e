package ring

import (
	"fmt"

	"github.com/spoqchain/spoq/internal/core/group"
	"github.com/spoqchain/spoq/ring/internal/scheme"
)

// A proof is a decoded signature. Names are those of docs/spec/ring.md.
type proof struct {
	J, A, B, C, D group.Point
	X, Y          []group.Point
	f             []group.Scalar
	zA, zC, z     group.Scalar
}

func newProof(m int) *proof {
	return &proof{X: make([]group.Point, m), Y: make([]group.Point, m), f: make([]group.Scalar, m)}
}

func signatureSize(m int) int { return group.Size * (3*m + 8) }

// points lists the first part of a signature, in wire order.
func (p *proof) points() []*group.Point {
	list := append(make([]*group.Point, 0, 5+2*len(p.X)), &p.J, &p.A, &p.B, &p.C, &p.D)
	for j := range p.X {
		list = append(list, &p.X[j])
	}
	for j := range p.Y {
		list = append(list, &p.Y[j])
	}
	return list
}

// scalars lists the second part of a signature, in wire order.
func (p *proof) scalars() []*group.Scalar {
	list := make([]*group.Scalar, 0, len(p.f)+3)
	for j := range p.f {
		list = append(list, &p.f[j])
	}
	return append(list, &p.zA, &p.zC, &p.z)
}

func appendEncoded[T interface{ Bytes() [group.Size]byte }](out []byte, values []T) []byte {
	for _, v := range values {
		b := v.Bytes()
		out = append(out, b[:]...)
	}
	return out
}

// decodeProof accepts the one encoding of a proof for a ring of m bits. It also
// returns the part of signature that holds the points.
func decodeProof(m int, signature []byte) (*proof, []byte, error) {
	if len(signature) != signatureSize(m) {
		return nil, nil, fmt.Errorf("%w: got %d bytes, need %d", scheme.ErrLength, len(signature), signatureSize(m))
	}
	p, at := newProof(m), 0
	for _, point := range p.points() {
		if !decodePoint(point, [group.Size]byte(signature[at:])) {
			return nil, nil, fmt.Errorf("%w at byte %d", scheme.ErrPoint, at)
		}
		at += group.Size
	}
	points := signature[:at]
	for _, s := range p.scalars() {
		var ok bool
		if *s, ok = group.DecodeScalar([group.Size]byte(signature[at:])); !ok {
			return nil, nil, fmt.Errorf("%w at byte %d", scheme.ErrScalar, at)
		}
		at += group.Size
	}
	return p, points, nil
}

// decodePoint accepts the canonical encoding of any point but the identity.
func decodePoint(p *group.Point, b [group.Size]byte) bool {
	return b != [group.Size]byte{} && p.Decode(b)
}
