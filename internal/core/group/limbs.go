package group

import "math/bits"

// This file is the integer arithmetic under Scalar. It has no branch and no
// memory access that depends on a value. It exists because verification is
// thousands of scalar products, most of them summed, and curve25519-voi
// unpacks, reduces and repacks for every one.

// limbs is a 256-bit integer, least significant word first.
type limbs [4]uint64

// wide is a 512-bit integer, least significant word first.
type wide [8]uint64

// The group order is ℓ = 2^252 + order1·2^64 + order0. R is 2^256.
const (
	order0 = 0x5812631a5cf5d3ed
	order1 = 0x14def9dea2f79cd6
	order3 = 1 << 60

	negInvOrder = 0xd2b51da312547e1b // −1/ℓ mod 2^64

	// maxProducts is how many products of reduced values reduce accepts in one
	// sum: 128·ℓ² + R·ℓ < 2^512.
	maxProducts = 128
)

var (
	rSquared = limbs{0xa40611e3449c0f01, 0xd00e1ba768859347, 0xceec73d217f5be65, 0x0399411b7c309a3d} // R² mod ℓ
	rCubed   = limbs{0x2a9e49687b83a2db, 0x278324e6aef7f3ec, 0x8065dc6c04ec5b65, 0x0e530b773599cec7} // R³ mod ℓ
)

// addProduct adds a·b to w. The sum must fit in 512 bits.
func (w *wide) addProduct(a, b *limbs) {
	var top uint64 // the carry out of w[i+3], owed to w[i+4]
	for i := range 4 {
		h0, l0 := bits.Mul64(a[i], b[0])
		h1, l1 := bits.Mul64(a[i], b[1])
		h2, l2 := bits.Mul64(a[i], b[2])
		h3, l3 := bits.Mul64(a[i], b[3])
		var c uint64
		l1, c = bits.Add64(l1, h0, 0)
		l2, c = bits.Add64(l2, h1, c)
		l3, c = bits.Add64(l3, h2, c)
		h3, _ = bits.Add64(h3, top, c) // no overflow: b < 2^253
		w[i], c = bits.Add64(w[i], l0, 0)
		w[i+1], c = bits.Add64(w[i+1], l1, c)
		w[i+2], c = bits.Add64(w[i+2], l2, c)
		w[i+3], c = bits.Add64(w[i+3], l3, c)
		w[i+4], top = bits.Add64(w[i+4], h3, c)
	}
}

// reduce returns w/R mod ℓ by Montgomery's method. w + R·ℓ must fit in 512 bits.
func (w *wide) reduce() limbs {
	// Each round adds the multiple of ℓ that clears the low word, then drops
	// that word. The low half alone decides the multiples.
	t0, t1, t2, t3 := w[0], w[1], w[2], w[3]
	for range 4 {
		q := t0 * negInvOrder
		h0, l0 := bits.Mul64(q, order0)
		h1, l1 := bits.Mul64(q, order1)
		l1, c := bits.Add64(l1, h0, 0)
		h1, _ = bits.Add64(h1, 0, c)
		_, c = bits.Add64(t0, l0, 0)
		t0, c = bits.Add64(t1, l1, c)
		t1, c = bits.Add64(t2, h1, c)
		t2, c = bits.Add64(t3, q<<60, c)
		t3, _ = bits.Add64(q>>4, 0, c)
	}
	t0, c := bits.Add64(t0, w[4], 0)
	t1, c = bits.Add64(t1, w[5], c)
	t2, c = bits.Add64(t2, w[6], c)
	t3, _ = bits.Add64(t3, w[7], c)
	return fold(t0, t1, t2, t3)
}

// fold returns t mod ℓ for any 256-bit t. With q = t >> 252, t − q·ℓ lies
// strictly between −ℓ and ℓ.
func fold(t0, t1, t2, t3 uint64) limbs {
	q := t3 >> 60
	h0, l0 := bits.Mul64(q, order0)
	h1, l1 := bits.Mul64(q, order1)
	l1, c := bits.Add64(l1, h0, 0)
	return subMod(t0, t1, t2, t3&(order3-1), l0, l1, h1+c, 0)
}

// subMod returns a − b mod ℓ, where −ℓ ≤ a − b < ℓ.
func subMod(a0, a1, a2, a3, b0, b1, b2, b3 uint64) limbs {
	a0, c := bits.Sub64(a0, b0, 0)
	a1, c = bits.Sub64(a1, b1, c)
	a2, c = bits.Sub64(a2, b2, c)
	a3, c = bits.Sub64(a3, b3, c)
	negative := -c
	a0, c = bits.Add64(a0, order0&negative, 0)
	a1, c = bits.Add64(a1, order1&negative, c)
	a2, c = bits.Add64(a2, 0, c)
	a3, _ = bits.Add64(a3, order3&negative, c)
	return limbs{a0, a1, a2, a3}
}
