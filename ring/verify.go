package ring

import (
	"encoding/binary"

	"github.com/spoqchain/spoq/internal/core/group"
	"github.com/spoqchain/spoq/ring/internal/scheme"
)

// Verify checks that a member of the ring signed message in scope, and returns
// the signer's tag for that scope. A signature has one valid encoding. The
// result is the same on every machine; the timing depends on public values only.
func (r *Ring) Verify(scope, message, signature []byte) (Tag, error) {
	if r.unset() {
		return Tag{}, scheme.ErrNoRing
	}
	c, err := r.newClaim(Signed{Scope: scope, Message: message, Signature: signature})
	if err != nil {
		return Tag{}, err
	}
	claims := []*claim{c}
	weigh(claims)
	if !r.residue(claims, 1).IsIdentity() {
		return Tag{}, scheme.ErrEquation
	}
	return c.tag, nil
}

// A claim is a well-formed signature whose equations are still to be checked.
type claim struct {
	*proof
	tag    Tag
	U      *group.Point
	xi     group.Scalar
	digest scheme.Digest   // of the statement and the whole signature
	w      [4]group.Scalar // the weight of each equation
}

func (r *Ring) newClaim(s Signed) (*claim, error) {
	p, points, err := decodeProof(r.bits, s.Signature)
	if err != nil {
		return nil, err
	}
	statement := r.statement(s.Scope, s.Message)
	return &claim{
		proof:  p,
		tag:    Tag(points),
		U:      tagBase(s.Scope),
		xi:     challenge(statement, points),
		digest: scheme.Hash(labelItem, statement[:], s.Signature),
	}, nil
}

// weigh gives each equation a weight from 1 to 2^128. All weights depend on
// every byte of every claim, so errors cannot be chosen to cancel.
func weigh(claims []*claim) {
	digests := make([][]byte, len(claims))
	for i, c := range claims {
		digests[i] = c.digest[:]
	}
	seed := scheme.Hash(labelBatch, digests...)
	for i, c := range claims {
		b := scheme.Hash(labelWeights, seed[:], scheme.Uint64(i))
		for e := range c.w {
			lo, hi := binary.LittleEndian.Uint64(b[16*e:]), binary.LittleEndian.Uint64(b[16*e+8:])
			c.w[e] = group.NewScalar(hi, lo).Add(one)
		}
	}
}

// residue returns the weighted sum, over all claims, of
//
//	w[0]:  A + ξB − Com(f; z_A)
//	w[1]:  ξC + D − Com(f(ξ − f); z_C)
//	w[2]:  Σ ξ^j X_j + zG − Σ_k (Π_j f_{j,k_j}) M_k
//	w[3]:  Σ ξ^j Y_j + zJ − ξ^m U
//
// It is the identity if all are valid, and otherwise with probability 2^−128.
func (r *Ring) residue(claims []*claim, workers int) *group.Point {
	m := r.bits
	terms := make([]group.Term, len(r.points), len(r.points)+2*m+2+len(claims)*(2*m+6))
	r.setKeyTerms(terms, claims, workers)
	terms = appendGeneratorTerms(terms, claims, m)
	for _, c := range claims {
		terms = c.appendTerms(terms)
	}

	parts := make([]*group.Point, min(workers, 1+len(terms)/minTermsPerWorker))
	scheme.Each(workers, len(parts), func(i int) {
		parts[i] = group.SumVartime(terms[i*len(terms)/len(parts) : (i+1)*len(terms)/len(parts)])
	})
	for _, part := range parts[1:] {
		parts[0].Add(parts[0], part)
	}
	return parts[0]
}

// minTermsPerWorker keeps a share of a sum large enough to repay its fixed cost.
const minTermsPerWorker = 64

// appendTerms appends the terms whose points belong to this claim alone.
func (c *claim) appendTerms(terms []group.Term) []group.Term {
	x, y := c.w[2], c.w[3]
	for j := range c.X {
		terms = append(terms, group.Term{Scalar: x, Point: &c.X[j]}, group.Term{Scalar: y, Point: &c.Y[j]})
		x, y = x.Mul(c.xi), y.Mul(c.xi)
	}
	return append(terms,
		group.Term{Scalar: c.w[0], Point: &c.A},
		group.Term{Scalar: c.w[0].Mul(c.xi), Point: &c.B},
		group.Term{Scalar: c.w[1].Mul(c.xi), Point: &c.C},
		group.Term{Scalar: c.w[1], Point: &c.D},
		group.Term{Scalar: c.w[3].Mul(c.z), Point: &c.J},
		group.Term{Scalar: y.Neg(), Point: c.U},
	)
}

// appendGeneratorTerms appends one term for each of G, H and the H_{j,i}.
func appendGeneratorTerms(terms []group.Term, claims []*claim, m int) []group.Term {
	var g, h group.Scalar
	var bit [maxBits][2]group.Scalar
	for _, c := range claims {
		g = g.Add(c.w[2].Mul(c.z))
		h = h.Sub(c.w[0].Mul(c.zA)).Sub(c.w[1].Mul(c.zC))
		for j, f1 := range c.f {
			f0 := c.xi.Sub(f1)
			both := c.w[1].Mul(f0).Mul(f1)
			bit[j][0] = bit[j][0].Sub(c.w[0].Mul(f0)).Sub(both)
			bit[j][1] = bit[j][1].Sub(c.w[0].Mul(f1)).Sub(both)
		}
	}
	gen := generators()
	for j := range m {
		terms = append(terms, group.Term{Scalar: bit[j][0], Point: gen.bit[j][0]}, group.Term{Scalar: bit[j][1], Point: gen.bit[j][1]})
	}
	return append(terms, group.Term{Scalar: g, Point: gen.g}, group.Term{Scalar: h, Point: gen.h})
}

// setKeyTerms sets terms[k] to key k times −Σ w[2]·Π_j f_{j,k_j}, summed over
// the claims. A product is a factor for the low bits of k times a factor for
// the high bits, so the sum is a dot product of two rows from small tables.
func (r *Ring) setKeyTerms(terms []group.Term, claims []*claim, workers int) {
	split := r.bits / 2
	low, high := newTable(split, len(claims)), newTable(r.bits-split, len(claims))
	scheme.Each(workers, len(claims), func(i int) {
		c := claims[i]
		low.setColumn(i, one, c.f[:split], c.xi)
		high.setColumn(i, c.w[2].Neg(), c.f[split:], c.xi)
	})

	last := len(r.points) - 1
	padding := make([]group.Scalar, len(high))
	scheme.Each(workers, len(high), func(hi int) {
		for lo := range low {
			s := group.Dot(low[lo], high[hi])
			if k := hi<<split | lo; k <= last {
				terms[k] = group.Term{Scalar: s, Point: &r.points[k]}
			} else {
				padding[hi] = padding[hi].Add(s)
			}
		}
	})
	for _, s := range padding {
		terms[last].Scalar = terms[last].Scalar.Add(s)
	}
}

// A table has a row for each value of some index bits and a column for each claim.
type table [][]group.Scalar

func newTable(bits, columns int) table {
	t := make(table, 1<<bits)
	cells := make([]group.Scalar, len(t)*columns)
	for k := range t {
		t[k] = cells[k*columns:][:columns]
	}
	return t
}

// setColumn sets t[k][i] = scale·Π_j f_{j,k_j} for every k.
func (t table) setColumn(i int, scale group.Scalar, f []group.Scalar, xi group.Scalar) {
	t[0][i] = scale
	for j, f1 := range f {
		f0 := xi.Sub(f1)
		for k := range 1 << j {
			t[k|1<<j][i] = t[k][i].Mul(f1)
			t[k][i] = t[k][i].Mul(f0)
		}
	}
}
