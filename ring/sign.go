package ring

import (
	"math/bits"

	"github.com/spoqchain/spoq/internal/group"
	"github.com/spoqchain/spoq/ring/internal/scheme"
)

// Nothing in this file may branch on, or index memory by, the key, the signer's
// index l or a nonce.

// Sign signs message in scope with the key of a member. The signature reveals
// the key's [Tag] for the scope and nothing else about the signer. A nil scope
// or message is the same as an empty one.
//
// Nonces mix fresh random bytes with the key and all that is signed, so a
// failing random source does not expose the key.
func (r *Ring) Sign(key *PrivateKey, scope, message []byte) ([]byte, error) {
	return r.sign(key, scope, message, scheme.Random())
}

func (r *Ring) sign(key *PrivateKey, scope, message []byte, random [32]byte) ([]byte, error) {
	if r.unset() {
		return nil, scheme.ErrNoRing
	}
	if key == nil || key.secret == nil {
		return nil, scheme.ErrNoKey
	}
	l, err := r.members.Index(key.public)
	if err != nil {
		return nil, err
	}
	x, inverse := key.secret()
	statement := r.statement(scope, message)
	w := newWitness(r.bits, l, x, statement, random)

	p := newProof(r.bits)
	p.J.Mul(inverse, tagBase(scope))
	w.commitToIndex(p)
	w.commitToKey(p, r.points)
	signature := appendEncoded(make([]byte, 0, signatureSize(r.bits)), p.points())
	w.respond(p, challenge(statement, signature))
	return appendEncoded(signature, p.scalars()), nil
}

// A witness is the secrets behind one signature.
type witness struct {
	l              int
	x              group.Scalar
	rA, rB, rC, rD group.Scalar
	a, rho         []group.Scalar
}

func newWitness(m, l int, x group.Scalar, statement scheme.Digest, random [32]byte) *witness {
	secret := x.Bytes()
	seed := scheme.Hash(labelNonceSeed, secret[:], random[:], statement[:])
	n := make([]group.Scalar, 4+2*m)
	for i := range n {
		n[i] = group.NonzeroScalar(scheme.Hash(labelNonce, seed[:], scheme.Uint64(i)))
	}
	return &witness{l: l, x: x, rA: n[0], rB: n[1], rC: n[2], rD: n[3], a: n[4 : 4+m], rho: n[4+m:]}
}

// bit returns l_j.
func (w *witness) bit(j int) int { return w.l >> j & 1 }

// ifBit returns l_j·s.
func (w *witness) ifBit(j int, s group.Scalar) group.Scalar {
	return group.NewScalar(0, uint64(w.bit(j))).Mul(s)
}

// commitToIndex sets A, B, C and D. The two values that each commits to for one
// bit are opposite (A), equal (C, D) or 0 and 1 (B), so a bit costs one term.
func (w *witness) commitToIndex(p *proof) {
	gen := generators()
	a := []group.Term{{Scalar: w.rA, Point: gen.h}}
	c := []group.Term{{Scalar: w.rC, Point: gen.h}}
	d := []group.Term{{Scalar: w.rD, Point: gen.h}}
	p.B.Mul(w.rB, gen.h)
	for j, aj := range w.a {
		var chosen group.Point
		p.B.Add(&p.B, chosen.Select(gen.bit[j][0], gen.bit[j][1], w.bit(j)))
		a = append(a, group.Term{Scalar: aj, Point: &gen.diff[j]})
		c = append(c, group.Term{Scalar: aj.Sub(w.ifBit(j, aj.Add(aj))), Point: &gen.sum[j]})
		d = append(d, group.Term{Scalar: aj.Mul(aj).Neg(), Point: &gen.sum[j]})
	}
	p.A, p.C, p.D = *group.Sum(a), *group.Sum(c), *group.Sum(d)
}

// commitToKey sets every X_j and Y_j, given J.
//
// Apart from its blinding, X_j is the coefficient of t^j in
//
//	Σ_k Π_j (σ_{j,k_j}·t + a_{j,k_j})·M_k.
//
// Expanded as written, that is m terms for each key. But two keys P and Q that
// differ in bit j alone contribute t·(the one that l_j selects) + a_j·(Q − P).
// Once each pair is replaced by those two points, for every j, entry k has one
// term: the product of a_j over the set bits of k, times t^(number of clear bits).
func (w *witness) commitToKey(p *proof, keys []group.Point) {
	m := len(w.a)
	entries := make([]group.Point, 1<<m)
	for k := copy(entries, keys); k < len(entries); k++ {
		entries[k] = keys[len(keys)-1]
	}
	for j := range m {
		var diff group.Point
		for k := range entries {
			if k>>j&1 == 1 {
				lo, hi := &entries[k-1<<j], &entries[k]
				diff.Sub(hi, lo)
				lo.Select(lo, hi, w.bit(j))
				*hi = diff
			}
		}
	}

	// Entry 0 is the signer's key, the coefficient of t^m.
	terms := make([][]group.Term, m)
	products := make([]group.Scalar, len(entries))
	products[0] = one
	for k := 1; k < len(entries); k++ {
		products[k] = products[k&(k-1)].Mul(w.a[bits.TrailingZeros(uint(k))])
		j := m - bits.OnesCount(uint(k))
		terms[j] = append(terms[j], group.Term{Scalar: products[k], Point: &entries[k]})
	}
	for j, rho := range w.rho {
		p.X[j].MulGenerator(rho).Add(&p.X[j], group.Sum(terms[j]))
		p.Y[j].Mul(rho, &p.J)
	}
}

// respond sets the scalars of p.
func (w *witness) respond(p *proof, xi group.Scalar) {
	p.zA = w.rA.Add(xi.Mul(w.rB))
	p.zC = xi.Mul(w.rC).Add(w.rD)
	p.z = w.x
	for j := len(w.a) - 1; j >= 0; j-- {
		p.f[j] = w.ifBit(j, xi).Add(w.a[j])
		p.z = p.z.Mul(xi).Sub(w.rho[j]) // Horner's rule for x·ξ^m − Σ ρ_j·ξ^j
	}
}
