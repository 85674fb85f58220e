package group

import (
	"slices"
	"sync"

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
		scalars, points := export(chunk)
		onNewStack(len(chunk), func() { part.p.MultiscalarMul(scalars, points) })
		sum.Add(sum, part)
	}
	return sum
}

// SumVartime returns the sum of the terms. Its timing reveals the scalars, so
// they must be public.
func SumVartime(terms []Term) *Point {
	sum := new(Point)
	scalars, points := export(terms)
	onNewStack(len(terms), func() { sum.p.MultiscalarMulVartime(scalars, points) })
	return sum
}

// onNewStack runs a sum of some terms in a goroutine of its own, if it is long
// enough to repay that. The library's vector code keeps its working values on
// the stack, and is much slower at a few offsets within a page. A new stack
// makes the offset the same for every caller.
func onNewStack(terms int, sum func()) {
	if terms < 32 {
		sum()
		return
	}
	var wg sync.WaitGroup
	wg.Go(sum)
	wg.Wait()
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
