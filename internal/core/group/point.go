// Package group is the prime-order group ristretto255 (RFC 9496), and the only
// package that imports curve25519-voi.
//
// Decoders take arrays, so a wrong length does not compile, and accept one
// encoding of each value. Everything takes constant time, except decoders on
// input that they refuse and functions that say otherwise.
package group

import (
	"github.com/oasisprotocol/curve25519-voi/curve"
	"github.com/oasisprotocol/curve25519-voi/curve/scalar"
)

// Size is the length of an encoded point or scalar.
const Size = 32

// A Point is an element of ristretto255. The zero value is not one, and may
// only be a receiver. A receiver may also be an argument.
type Point struct {
	p curve.RistrettoPoint
}

// Identity returns the identity element.
func Identity() *Point {
	p := new(Point)
	p.p.Identity()
	return p
}

// Generator returns the standard generator G.
func Generator() *Point {
	p := new(Point)
	p.p.Set(curve.RISTRETTO_BASEPOINT_POINT)
	return p
}

// MapToPoint maps 64 uniform bytes to a point whose discrete logarithm nobody
// knows (RFC 9496, section 4.3.4).
func MapToPoint(b [64]byte) *Point {
	p := new(Point)
	_, err := p.p.SetUniformBytes(b[:])
	must(err)
	return p
}

// Decode sets p from its canonical encoding, which may be the identity's. For
// any other input it reports false and leaves p as it was.
func (p *Point) Decode(b [Size]byte) bool {
	// UnmarshalBinary is avoided: it hides some failures.
	_, err := p.p.SetCompressed((*curve.CompressedRistretto)(&b))
	return err == nil
}

// Bytes returns the canonical encoding of p. The identity's is all zeros.
func (p *Point) Bytes() [Size]byte {
	var c curve.CompressedRistretto
	return *c.SetRistrettoPoint(&p.p)
}

// IsIdentity reports whether p is the identity.
func (p *Point) IsIdentity() bool { return p.p.IsIdentity() }

// Add sets p = a + b and returns p.
func (p *Point) Add(a, b *Point) *Point {
	p.p.Add(&a.p, &b.p)
	return p
}

// Sub sets p = a − b and returns p.
func (p *Point) Sub(a, b *Point) *Point {
	p.p.Sub(&a.p, &b.p)
	return p
}

// Select sets p to a if bit is 0 and to b if bit is 1, and returns p.
func (p *Point) Select(a, b *Point, bit int) *Point {
	p.p.ConditionalSelect(&a.p, &b.p, bit)
	return p
}

// Mul sets p = s·a and returns p.
func (p *Point) Mul(s Scalar, a *Point) *Point {
	p.p.Mul(&a.p, s.export(new(scalar.Scalar)))
	return p
}

// MulGenerator sets p = s·G and returns p.
func (p *Point) MulGenerator(s Scalar) *Point {
	p.p.MulBasepoint(curve.RISTRETTO_BASEPOINT_TABLE, s.export(new(scalar.Scalar)))
	return p
}

// must guards calls that fail only on a wrong length, which arrays rule out.
func must(err error) {
	if err != nil {
		panic("group: " + err.Error())
	}
}
