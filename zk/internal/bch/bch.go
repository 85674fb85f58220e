// Package bch implements the binary BCH(255,131) code, which corrects 18
// errors. No branch and no memory address depends on a word's bits.
package bch

import "crypto/subtle"

const (
	// N is the length of a word in bits.
	N = 255
	// K is the length of a message in bits.
	K = 131
	// T is the number of wrong bits that Correct repairs.
	T = 18
)

// Word holds one bit in each byte; index i is the coefficient of x^i.
type Word [N]byte

var (
	powers    = alphaPowers()
	generator = generatorPolynomial()
)

// mul multiplies in GF(2)[x]/(x^8+x^4+x^3+x^2+1).
func mul(a, b byte) byte {
	var product byte
	for range 8 {
		product ^= a & -(b & 1)
		a = a<<1 ^ 0x1d&-(a>>7)
		b >>= 1
	}
	return product
}

func alphaPowers() (p [N]byte) {
	p[0] = 1
	for i := 1; i < N; i++ {
		p[i] = mul(p[i-1], 2)
	}
	return p
}

// generatorPolynomial has the roots α^1 to α^2T and their conjugates.
func generatorPolynomial() (g [N - K + 1]byte) {
	g[0] = 1
	var isRoot [N]bool
	for first := 1; first <= 2*T; first++ {
		for r := first; !isRoot[r]; r = 2 * r % N {
			isRoot[r] = true
			for i := len(g) - 1; i > 0; i-- {
				g[i] = g[i-1] ^ mul(g[i], powers[r])
			}
			g[0] = mul(g[0], powers[r])
		}
	}
	return g
}

// Encode multiplies the message by the generator polynomial. Only the lowest
// bit of each byte of the message counts.
func Encode(message *[K]byte) (w Word) {
	for i, m := range message {
		for j, g := range generator {
			w[i+j] ^= m & g
		}
	}
	return w
}

// Correct turns w into the code word that differs from it in at most T bits.
// If there is none the result is meaningless; the caller must check it by
// other means, so that nothing tells how far off a word was.
func (w *Word) Correct() {
	terms := locator(w.syndromes())
	for i := range w {
		// Here terms[j] is the locator's j-th term at α^-i.
		var sum byte
		for j, term := range terms {
			sum ^= term
			terms[j] = mul(term, powers[(N-j)%N])
		}
		w[i] ^= byte(subtle.ConstantTimeByteEq(sum, 0))
	}
}

func (w *Word) syndromes() (s [2 * T]byte) {
	for j := range s {
		for i, bit := range w {
			s[j] ^= powers[i*(j+1)%N] & -bit
		}
	}
	return s
}

// locator runs Berlekamp-Massey without inversions. The roots of the result
// are α^-i for each wrong position i.
func locator(s [2 * T]byte) [T + 1]byte {
	current, previous := [T + 1]byte{1}, [T + 1]byte{1}
	scale, length := byte(1), 0
	for n := range s {
		var discrepancy byte
		for i := range min(n, T) + 1 {
			discrepancy ^= mul(current[i], s[n-i])
		}
		grow := (1 - subtle.ConstantTimeByteEq(discrepancy, 0)) & subtle.ConstantTimeLessOrEq(2*length, n)
		copy(previous[1:], previous[:T])
		previous[0] = 0
		before := current
		for i := range current {
			current[i] = mul(scale, current[i]) ^ mul(discrepancy, previous[i])
		}
		subtle.ConstantTimeCopy(grow, previous[:], before[:])
		scale = byte(subtle.ConstantTimeSelect(grow, int(discrepancy), int(scale)))
		length = subtle.ConstantTimeSelect(grow, n+1-length, length)
	}
	return current
}
