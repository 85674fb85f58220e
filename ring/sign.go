package ring

import (
	"math/bits"

	"github.com/spoqchain/spoq/internal/core/group"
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
	tag := new(group.Point).Mul(inverse, tagBase(scope))
	return r.prove(newWitness(r.bits, l, x, statement), tag, statement), nil
}

// prove returns the encoded signature.
func (r *Ring) prove(w *witness, tag *group.Point, statement scheme.Digest) []byte {
	p := newProof(r.bits)
	p.J = *tag
	w.commitToIndex(p)
	w.commitToKey(p, r.points)
	signature := appendEncoded(make([]byte, 0, signatureSize(r.bits)), p.points())
	w.respond(p, challenge(statement, signature))
	return appendEncoded(signature, p.scalars())
}

// A witness is the secrets behind one signature.
type witness struct {
	l              int
	x              group.Scalar
	rA, rB, rC, rD group.Scalar
	a, rho         []group.Scalar
}

func newWitness(m, l int, x group.Scalar, statement scheme.Digest) *witness {
	secret, random := x.Bytes(), scheme.Random()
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
func (w *witness) commitToKey(p *proof, keys []group.Point) {
	coefficients := w.expand(keys, len(w.a))
	for j, rho := range w.rho {
		p.X[j].MulGenerator(rho).Add(&p.X[j], coefficients[j])
		p.Y[j].Mul(rho, &p.J)
	}
}

// splitCost is a bound, in terms of a sum for each bit, on what expand spends
// to treat the halves of a list apart. Less padding than that is not worth skipping.
const splitCost = 32

// expand returns the coefficients of t^0 to t^m in
//
//	Σ_k Π_{j<m} (σ_{j,k_j}·t + a_{j,k_j})·M_k,
//
// where M is keys, padded to 2^m with the last one. It rests on one identity:
// P and Q, whose indexes differ in bit j alone, together contribute
//
//	t·(the one that l_j selects) + a_j·(Q − P).
//
// Applied to the halves of the list, that skips whole blocks of padding, each
// of which comes to t^m times its key.
func (w *witness) expand(keys []group.Point, m int) []*group.Point {
	if len(keys) > 1 && 1<<m-len(keys) <= splitCost*m {
		return w.expandPadded(keys, m)
	}
	out := make([]*group.Point, m+1)
	for d := range out {
		out[d] = group.Identity()
	}
	if len(keys) == 1 {
		*out[m] = keys[0]
		return out
	}
	j := m - 1
	lo := w.expand(keys[:min(1<<j, len(keys))], j)
	hi := w.expand(keys[min(1<<j, len(keys)-1):], j)
	for d := range lo {
		var diff group.Point
		out[d].Add(out[d], diff.Mul(w.a[j], diff.Sub(hi[d], lo[d])))
		out[d+1].Select(lo[d], hi[d], w.bit(j))
	}
	return out
}

// expandPadded is expand with one term for each of the 2^m keys, where the
// formula has m. Once every pair is replaced by its selected point and its
// difference, for every j, entry k has the factor a_j for each set bit of k and
// t for each clear one.
func (w *witness) expandPadded(keys []group.Point, m int) []*group.Point {
	entries := make([]group.Point, 1<<m)
	for k := copy(entries, keys); k < len(entries); k++ {
		entries[k] = keys[len(keys)-1]
	}
	for j := range m {
		var diff group.Point
		for k := range entries {
			if k>>j&1 == 1 {
				lo, hi := &entries[k^(1<<j)], &entries[k]
				diff.Sub(hi, lo)
				lo.Select(lo, hi, w.bit(j))
				*hi = diff
			}
		}
	}

	terms := make([][]group.Term, m)
	products := make([]group.Scalar, len(entries))
	products[0] = one
	for k := 1; k < len(entries); k++ {
		products[k] = products[k&(k-1)].Mul(w.a[bits.TrailingZeros(uint(k))])
		d := m - bits.OnesCount(uint(k))
		terms[d] = append(terms[d], group.Term{Scalar: products[k], Point: &entries[k]})
	}
	out := make([]*group.Point, m, m+1)
	for d := range out {
		out[d] = group.Sum(terms[d])
	}
	return append(out, &entries[0])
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
