package zk

import "crypto/subtle"

// The fuzzy extractor's code is the binary BCH(255,131), which corrects 18
// errors. No branch and no memory address depends on a word's bits.
const (
	// bchLength is the length of a word in bits.
	bchLength = 255
	// bchMessage is the length of a message in bits.
	bchMessage = 131
	// bchErrors is the number of wrong bits that correct repairs.
	bchErrors = 18
)

// bchWord holds one bit in each byte; index i is the coefficient of x^i.
type bchWord [bchLength]byte

var (
	gfPowers     = alphaPowers()
	bchGenerator = generatorPolynomial()
)

// gfMul multiplies in GF(2)[x]/(x^8+x^4+x^3+x^2+1).
func gfMul(a, b byte) byte {
	var product byte
	for range 8 {
		product ^= a & -(b & 1)
		a = a<<1 ^ 0x1d&-(a>>7)
		b >>= 1
	}
	return product
}

func alphaPowers() (p [bchLength]byte) {
	p[0] = 1
	for i := 1; i < bchLength; i++ {
		p[i] = gfMul(p[i-1], 2)
	}
	return p
}

// generatorPolynomial has the roots α^1 to α^36 and their conjugates.
func generatorPolynomial() (g [bchLength - bchMessage + 1]byte) {
	g[0] = 1
	var isRoot [bchLength]bool
	for first := 1; first <= 2*bchErrors; first++ {
		for r := first; !isRoot[r]; r = 2 * r % bchLength {
			isRoot[r] = true
			for i := len(g) - 1; i > 0; i-- {
				g[i] = g[i-1] ^ gfMul(g[i], gfPowers[r])
			}
			g[0] = gfMul(g[0], gfPowers[r])
		}
	}
	return g
}

// bchEncode multiplies the message by the generator polynomial. Only the lowest
// bit of each byte of the message counts.
func bchEncode(message *[bchMessage]byte) (w bchWord) {
	for i, m := range message {
		for j, g := range bchGenerator {
			w[i+j] ^= m & g
		}
	}
	return w
}

// correct turns w into the code word that differs from it in at most bchErrors bits.
// If there is none the result is meaningless; the caller must check it by
// other means, so that nothing tells how far off a word was.
func (w *bchWord) correct() {
	terms := errorLocator(w.syndromes())
	for i := range w {
		// Here terms[j] is the locator's j-th term at α^-i.
		var sum byte
		for j, term := range terms {
			sum ^= term
			terms[j] = gfMul(term, gfPowers[(bchLength-j)%bchLength])
		}
		w[i] ^= byte(subtle.ConstantTimeByteEq(sum, 0))
	}
}

func (w *bchWord) syndromes() (s [2 * bchErrors]byte) {
	for j := range s {
		for i, bit := range w {
			s[j] ^= gfPowers[i*(j+1)%bchLength] & -bit
		}
	}
	return s
}

// errorLocator runs Berlekamp-Massey without inversions. The roots of the result
// are α^-i for each wrong position i.
func errorLocator(s [2 * bchErrors]byte) [bchErrors + 1]byte {
	current, previous := [bchErrors + 1]byte{1}, [bchErrors + 1]byte{1}
	scale, length := byte(1), 0
	for n := range s {
		var discrepancy byte
		for i := range min(n, bchErrors) + 1 {
			discrepancy ^= gfMul(current[i], s[n-i])
		}
		grow := (1 - subtle.ConstantTimeByteEq(discrepancy, 0)) & subtle.ConstantTimeLessOrEq(2*length, n)
		copy(previous[1:], previous[:bchErrors])
		previous[0] = 0
		before := current
		for i := range current {
			current[i] = gfMul(scale, current[i]) ^ gfMul(discrepancy, previous[i])
		}
		subtle.ConstantTimeCopy(grow, previous[:], before[:])
		scale = byte(subtle.ConstantTimeSelect(grow, int(discrepancy), int(scale)))
		length = subtle.ConstantTimeSelect(grow, n+1-length, length)
	}
	return current
}
