package group

import (
	"slices"

	"github.com/oasisprotocol/curve25519-voi/curve"
	"github.com/oasisprotocol/curve25519-voi/curve/scalar"
)

// A Term is a scalar times a point.
type Term struct {
	Scalar Scalar
	Point  *Point
}

// sumChunk bounds the lookup tables of a constant-time sum, 1,280 bytes a
// term, so that they stay in the processor's cache.
const sumChunk = 256

// Sum returns the sum of the terms, in a time that depends only on their number.
func Sum(terms []Term) *Point {
	sum, part := Identity(), new(Point)
	for chunk := range slices.Chunk(terms, sumChunk) {
		part.p.MultiscalarMul(export(chunk))
		sum.Add(sum, part)
	}
	return sum
}

// SumVartime returns the sum of the terms. Its timing reveals the scalars, so
// they must be public.
func SumVartime(terms []Term) *Point {
	sum := new(Point)
	sum.p.MultiscalarMulVartime(export(terms))
	return sum
}

func export(terms []Term) ([]*scalar.Scalar, []*curve.RistrettoPoint) {
	values := make([]scalar.Scalar, len(terms))
	scalars := make([]*scalar.Scalar, len(terms))
	points := make([]*curve.RistrettoPoint, len(terms))
	for i := range terms {
		scalars[i] = terms[i].Scalar.export(&values[i])
		points[i] = &terms[i].Point.p
	}
	return scalars, points
}
