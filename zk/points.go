package zk

import curve "github.com/consensys/gnark-crypto/ecc/bls12-381"

// gnark's own encodings hold length fields that its decoder trusts. Ours are
// fixed sequences of compressed points, so the input never sizes an allocation.

const (
	g1Size = curve.SizeOfG1AffineCompressed
	g2Size = curve.SizeOfG2AffineCompressed
)

// point is a *curve.G1Affine or a *curve.G2Affine.
type point interface {
	SetBytes([]byte) (int, error)
	IsInfinity() bool
}

func appendPoints(b []byte, points []point) []byte {
	for _, p := range points {
		switch p := p.(type) {
		case *curve.G1Affine:
			compressed := p.Bytes()
			b = append(b, compressed[:]...)
		case *curve.G2Affine:
			compressed := p.Bytes()
			b = append(b, compressed[:]...)
		}
	}
	return b
}

// readPoints reports whether b is exactly these points: each compressed, in
// the subgroup and not the identity.
func readPoints(b []byte, points []point) bool {
	const compressed = 0x80
	for _, p := range points {
		if len(b) == 0 || b[0]&compressed == 0 {
			return false
		}
		n, err := p.SetBytes(b)
		if err != nil || p.IsInfinity() {
			return false
		}
		b = b[n:]
	}
	return len(b) == 0
}

func pointers[T any, P interface {
	*T
	point
}](values []T) []point {
	points := make([]point, len(values))
	for i := range values {
		points[i] = P(&values[i])
	}
	return points
}
