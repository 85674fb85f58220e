// Package second is a second implementation of parts of the specification, for
// tests only. It was written from docs/spec alone and imports nothing else of
// this module, so where it agrees with the first, the specification is enough.
//
// It follows the text step by step, and is neither fast nor constant time.
package second

import (
	"bytes"
	"crypto/sha512"
	"encoding/binary"
	"slices"

	r255 "github.com/gtank/ristretto255"
)

// Result is Valid, or the reason for which docs/spec/ring.md refuses a signature.
type Result string

// The results, with the refusals in the order of their checks.
const (
	Valid        Result = "valid"
	RingSize     Result = "ring-size"
	DuplicateKey Result = "duplicate-key"
	InvalidKey   Result = "invalid-key"
	Length       Result = "length"
	Point        Result = "point"
	Scalar       Result = "scalar"
	Equation     Result = "equation"
)

type (
	point  = *r255.Element
	scalar = *r255.Scalar
)

func u64(n int) []byte { return binary.LittleEndian.AppendUint64(nil, uint64(n)) }

func hash(name string, fields ...[]byte) []byte {
	h := sha512.New()
	for _, b := range append([][]byte{[]byte("spoq/ring/triptych/v1/" + name)}, fields...) {
		h.Write(u64(len(b)))
		h.Write(b)
	}
	return h.Sum(nil)
}

func small(n int) scalar {
	return r255.NewScalar().FromUniformBytes(append(u64(n), make([]byte, 56)...))
}

func nonzero(d []byte) scalar {
	if s := r255.NewScalar().FromUniformBytes(d); s.Equal(small(0)) == 0 {
		return s
	}
	return small(1)
}

func add(a, b scalar) scalar        { return r255.NewScalar().Add(a, b) }
func sub(a, b scalar) scalar        { return r255.NewScalar().Subtract(a, b) }
func mul(a, b scalar) scalar        { return r255.NewScalar().Multiply(a, b) }
func plus(p, q point) point         { return r255.NewElement().Add(p, q) }
func times(s scalar, p point) point { return r255.NewElement().ScalarMult(s, p) }
func timesG(s scalar) point         { return r255.NewElement().ScalarBaseMult(s) }

func mapped(name string, fields ...[]byte) point {
	return r255.NewElement().FromUniformBytes(hash(name, fields...))
}

func validPoint(b []byte) (point, bool) {
	p := r255.NewElement()
	return p, p.Decode(b) == nil && !bytes.Equal(b, make([]byte, 32))
}

func com(v [][2]scalar, r scalar) point {
	sum := times(r, mapped("blinding"))
	for j := range v {
		for i := range 2 {
			sum = plus(sum, times(v[j][i], mapped("generator", u64(j), u64(i))))
		}
	}
	return sum
}

// statement is a ring, a scope and a message.
type statement struct {
	m      int
	keys   []point // sorted, and padded to 2^m
	u      point
	digest []byte
}

func newStatement(keys [][32]byte, scope, message []byte) (*statement, Result) {
	if len(keys) == 0 || len(keys) > 16384 {
		return nil, RingSize
	}
	sorted := slices.SortedFunc(slices.Values(keys), func(a, b [32]byte) int { return bytes.Compare(a[:], b[:]) })
	if len(slices.Compact(slices.Clone(sorted))) != len(keys) {
		return nil, DuplicateKey
	}
	s := &statement{m: 2, u: mapped("scope", scope)}
	var list []byte
	for _, key := range sorted {
		p, ok := validPoint(key[:])
		if !ok {
			return nil, InvalidKey
		}
		s.keys, list = append(s.keys, p), append(list, key[:]...)
	}
	for 1<<s.m < len(keys) {
		s.m++
	}
	for len(s.keys) < 1<<s.m {
		s.keys = append(s.keys, s.keys[len(keys)-1])
	}
	s.digest = hash("statement", hash("ring", list), scope, message)
	return s, Valid
}

// VerifyTriptych checks the four equations one by one, and returns the tag of a
// valid signature.
func VerifyTriptych(keys [][32]byte, scope, message, signature []byte) (tag [32]byte, result Result) {
	s, result := newStatement(keys, scope, message)
	if result != Valid {
		return tag, result
	}
	m := s.m
	if len(signature) != 32*(3*m+8) {
		return tag, Length
	}
	head, tail := signature[:32*(2*m+5)], signature[32*(2*m+5):]
	var points []point
	for field := range slices.Chunk(head, 32) {
		p, ok := validPoint(field)
		if !ok {
			return tag, Point
		}
		points = append(points, p)
	}
	var scalars []scalar
	for field := range slices.Chunk(tail, 32) {
		x := r255.NewScalar()
		if x.Decode(field) != nil {
			return tag, Scalar
		}
		scalars = append(scalars, x)
	}
	J, A, B, C, D, X, Y := points[0], points[1], points[2], points[3], points[4], points[5:5+m], points[5+m:]
	zA, zC, z := scalars[m], scalars[m+1], scalars[m+2]
	xi := nonzero(hash("challenge", s.digest, head))

	f, g := make([][2]scalar, m), make([][2]scalar, m)
	sumX, sumY, power := timesG(z), times(z, J), small(1)
	for j := range m {
		f[j] = [2]scalar{sub(xi, scalars[j]), scalars[j]}
		for i := range 2 {
			g[j][i] = mul(f[j][i], sub(xi, f[j][i]))
		}
		sumX, sumY = plus(sumX, times(power, X[j])), plus(sumY, times(power, Y[j]))
		power = mul(power, xi)
	}
	sumM := r255.NewElement().Zero()
	for k, key := range s.keys {
		product := small(1)
		for j := range m {
			product = mul(product, f[j][k>>j&1])
		}
		sumM = plus(sumM, times(product, key))
	}
	for _, sides := range [][2]point{
		{plus(A, times(xi, B)), com(f, zA)},
		{plus(times(xi, C), D), com(g, zC)},
		{sumM, sumX},
		{times(power, s.u), sumY},
	} {
		if sides[0].Equal(sides[1]) == 0 {
			return tag, Equation
		}
	}
	return [32]byte(signature), Valid
}
