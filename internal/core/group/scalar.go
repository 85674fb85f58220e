package group

import (
	"encoding/binary"
	"math/bits"

	"github.com/oasisprotocol/curve25519-voi/curve/scalar"
)

// A Scalar is an integer modulo the group order ℓ. The zero value is 0.
// Arithmetic on scalars takes constant time.
type Scalar struct {
	mont limbs // the value times R, fully reduced
}

// NewScalar returns the scalar hi·2^64 + lo.
func NewScalar(hi, lo uint64) Scalar {
	return montMul(&limbs{lo, hi}, &rSquared)
}

// DecodeScalar reads a little-endian integer. It reports false, and returns 0,
// unless the integer is below ℓ, so that each scalar has one encoding.
func DecodeScalar(b [Size]byte) (Scalar, bool) {
	n := load(b[:])
	_, c := bits.Sub64(n[0], order0, 0)
	_, c = bits.Sub64(n[1], order1, c)
	_, c = bits.Sub64(n[2], 0, c)
	_, c = bits.Sub64(n[3], order3, c)
	if c == 0 {
		return Scalar{}, false
	}
	return montMul(&n, &rSquared), true
}

// NonzeroScalar maps 64 uniform bytes to a scalar: their little-endian value
// modulo ℓ, with 0 replaced by 1.
func NonzeroScalar(b [64]byte) Scalar {
	lo, hi := load(b[:Size]), load(b[Size:])
	s := montMul(&lo, &rSquared).Add(montMul(&hi, &rCubed))
	_, isZero := bits.Sub64(s.mont[0]|s.mont[1]|s.mont[2]|s.mont[3], 1, 0)
	return s.Add(NewScalar(0, isZero))
}

// Bytes returns the little-endian encoding of s.
func (s Scalar) Bytes() (b [Size]byte) {
	w := wide{s.mont[0], s.mont[1], s.mont[2], s.mont[3]}
	for i, word := range w.reduce() {
		binary.LittleEndian.PutUint64(b[8*i:], word)
	}
	return b
}

// Add returns s + t.
func (s Scalar) Add(t Scalar) Scalar {
	a0, c := bits.Add64(s.mont[0], t.mont[0], 0)
	a1, c := bits.Add64(s.mont[1], t.mont[1], c)
	a2, c := bits.Add64(s.mont[2], t.mont[2], c)
	a3, _ := bits.Add64(s.mont[3], t.mont[3], c)
	return Scalar{subMod(a0, a1, a2, a3, order0, order1, 0, order3)}
}

// Sub returns s − t.
func (s Scalar) Sub(t Scalar) Scalar {
	a, b := &s.mont, &t.mont
	return Scalar{subMod(a[0], a[1], a[2], a[3], b[0], b[1], b[2], b[3])}
}

// Neg returns −s.
func (s Scalar) Neg() Scalar { return Scalar{}.Sub(s) }

// Mul returns s·t.
func (s Scalar) Mul(t Scalar) Scalar { return montMul(&s.mont, &t.mont) }

// Invert returns 1/s, or 0 if s is 0.
func (s Scalar) Invert() Scalar {
	var v scalar.Scalar
	var b [Size]byte
	must(v.Invert(s.export(&v)).ToBytes(b[:]))
	n := load(b[:])
	return montMul(&n, &rSquared)
}

// Dot returns Σ a[i]·b[i] for slices of one length. It reduces once for many
// products, which makes it much faster than Mul and Add.
func Dot(a, b []Scalar) Scalar {
	if len(a) > maxProducts {
		return Dot(a[:maxProducts], b[:maxProducts]).Add(Dot(a[maxProducts:], b[maxProducts:]))
	}
	var w wide
	for i := range a {
		w.addProduct(&a[i].mont, &b[i].mont)
	}
	return Scalar{w.reduce()}
}

// montMul returns a·b/R mod ℓ, for any a and a reduced b.
func montMul(a, b *limbs) Scalar {
	var w wide
	w.addProduct(a, b)
	return Scalar{w.reduce()}
}

// export sets v to s and returns v.
func (s Scalar) export(v *scalar.Scalar) *scalar.Scalar {
	b := s.Bytes()
	_, err := v.SetBits(b[:])
	must(err)
	return v
}

func load(b []byte) (n limbs) {
	for i := range n {
		n[i] = binary.LittleEndian.Uint64(b[8*i:])
	}
	return n
}
