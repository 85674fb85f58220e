package pufproof

import curve "github.com/consensys/gnark-crypto/ecc/bls12-381"

// gnark's own encodings hold length fields that its decoder trusts. Ours are
// fixed sequences of compressed points, so the input never sizes an allocation.

// The sizes of compressed points.
const (
	G1Size = curve.SizeOfG1AffineCompressed
	G2Size = curve.SizeOfG2AffineCompressed
)

// Point is a *curve.G1Affine or a *curve.G2Affine.
type Point interface {
	SetBytes([]byte) (int, error)
	IsInfinity() bool
}

// AppendPoints adds compressed points to b.
func AppendPoints(b []byte, points []Point) []byte {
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

// ReadPoints reports whether b is exactly these points: each compressed, in
// the subgroup and not the identity.
func ReadPoints(b []byte, points []Point) bool {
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

// Pointers returns the points of a list.
func Pointers[T any, P interface {
	*T
	Point
}](values []T) []Point {
	points := make([]Point, len(values))
	for i := range values {
		points[i] = P(&values[i])
	}
	return points
}
