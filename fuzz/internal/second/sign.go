package second

import (
	"slices"

	r255 "github.com/gtank/ristretto255"
)

func private(seed [32]byte) scalar { return nonzero(hash("key", seed[:])) }

// TriptychKey returns the public key for a seed.
func TriptychKey(seed [32]byte) [32]byte { return [32]byte(timesG(private(seed)).Encode(nil)) }

// SignTriptych signs for a valid ring. A key that is not in it claims index 0.
//
// Each number in cheat names a point of the signature, counted round, to which
// G is added before the challenge is drawn. Unlike a change made afterwards,
// that breaks only the equations which hold that point.
func SignTriptych(keys [][32]byte, seed, random [32]byte, scope, message, cheat []byte) []byte {
	s, _ := newStatement(keys, scope, message)
	m, x := s.m, private(seed)
	l := max(0, slices.IndexFunc(s.keys, func(p point) bool { return p.Equal(timesG(x)) == 1 }))
	nonceSeed := hash("nonce-seed", x.Encode(nil), random[:], s.digest)
	n := func(i int) scalar { return nonzero(hash("nonce", nonceSeed, u64(i))) }
	rA, rB, rC, rD := n(0), n(1), n(2), n(3)
	rho := func(j int) scalar { return n(4 + m + j) }

	a, sigma, c, d := make([][2]scalar, m), make([][2]scalar, m), make([][2]scalar, m), make([][2]scalar, m)
	for j := range m {
		a[j] = [2]scalar{sub(small(0), n(4+j)), n(4 + j)}
		sigma[j] = [2]scalar{small(1 - l>>j&1), small(l >> j & 1)}
		for i := range 2 {
			c[j][i] = mul(a[j][i], sub(small(1), mul(small(2), sigma[j][i])))
			d[j][i] = sub(small(0), mul(a[j][i], a[j][i]))
		}
	}
	J := times(r255.NewScalar().Invert(x), s.u)
	X, Y := make([]point, m), make([]point, m)
	for j := range m {
		X[j], Y[j] = timesG(rho(j)), times(rho(j), J)
	}
	for k, key := range s.keys {
		p := []scalar{small(1)}
		for j := range m {
			p = timesLinear(p, sigma[j][k>>j&1], a[j][k>>j&1])
		}
		for j := range m {
			X[j] = plus(X[j], times(p[j], key))
		}
	}
	points := slices.Concat([]point{J, com(a, rA), com(sigma, rB), com(c, rC), com(d, rD)}, X, Y)
	for _, i := range cheat {
		i := int(i) % len(points)
		points[i] = plus(points[i], timesG(small(1)))
	}
	var signature []byte
	for _, p := range points {
		signature = append(signature, p.Encode(nil)...)
	}

	xi := nonzero(hash("challenge", s.digest, signature))
	power, blind := small(1), small(0)
	for j := range m {
		signature = append(signature, add(mul(sigma[j][1], xi), a[j][1]).Encode(nil)...)
		blind, power = add(blind, mul(rho(j), power)), mul(power, xi)
	}
	for _, z := range []scalar{add(rA, mul(xi, rB)), add(mul(xi, rC), rD), sub(mul(x, power), blind)} {
		signature = append(signature, z.Encode(nil)...)
	}
	return signature
}

// timesLinear multiplies a polynomial in t, lowest coefficient first, by σt + a.
func timesLinear(p []scalar, sigma, a scalar) []scalar {
	product := []scalar{small(0)}
	for d, coefficient := range p {
		product[d] = add(product[d], mul(coefficient, a))
		product = append(product, mul(coefficient, sigma))
	}
	return product
}
