package lsag

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"slices"
	"testing"

	"github.com/drand/kyber"
	"github.com/drand/kyber/group/edwards25519"
	"github.com/drand/kyber/sign/anon"

	"github.com/spoqchain/spoq/internal/core/group"
	"github.com/spoqchain/spoq/ring"
	"github.com/spoqchain/spoq/ring/internal/scheme"
	"github.com/spoqchain/spoq/ring/internal/schemetest"
)

var (
	identity   = [32]byte{1}
	orderEight = unhex("c7176a703d4dd84fba3c0b760d10670f2a2053fa2c39ccc64ec7fd7792ac037a")
)

var lsag = schemetest.Scheme[PublicKey, *PrivateKey, *Ring]{
	MaxKeys:        MaxKeys,
	GenerateKey:    GenerateKey,
	NewKeyFromSeed: NewKeyFromSeed,
	New:            New,
	UnsetKeys:      []*PrivateKey{nil, {}},
	UnsetRings:     []*Ring{nil, {}},
	Layout:         func(n int) (points, scalars, offset int) { return 1, n + 1, 0 },
	BadPoints: map[string][32]byte{
		"the identity":                          identity,
		"the identity with the sign bit set":    {0: 1, 31: 0x80},
		"the identity, unreduced":               unhex("eeffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff7f"),
		"not on the curve":                      {2},
		"of order 4":                            {},
		"of order 8":                            orderEight,
		"the generator plus a point of order 8": [32]byte(encode(suite.Point().Add(suite.Point().Base(), point(orderEight)))),
	},
}

var scope, message = schemetest.Scope, schemetest.Message

func unhex(s string) [32]byte {
	b, _ := hex.DecodeString(s)
	return [32]byte(b)
}

func point(b [32]byte) kyber.Point {
	p := suite.Point()
	must(p.UnmarshalBinary(b[:]))
	return p
}

func encode(values ...kyber.Marshaling) (out []byte) {
	for _, v := range values {
		b, err := v.MarshalBinary()
		must(err)
		out = append(out, b...)
	}
	return out
}

func TestConformance(t *testing.T) { lsag.Conformance(t) }

func TestVectors(t *testing.T) {
	lsag.Vectors(t, "../testdata/lsag.json", func(t *testing.T) (list []schemetest.Vector) {
		for _, f := range faults(t) {
			list = append(list, f.vector())
		}
		return list
	})
}

// A fault is a signature that kyber accepts for a list of keys.
type fault struct {
	name, result string
	keys         []PublicKey
	signature    []byte
	signedFor    *Ring // whose inputs kyber gets
}

func (f fault) vector() schemetest.Vector {
	return schemetest.Invalid("kyber accepts: "+f.name, f.result, f.keys, f.signature)
}

// unchecked is New without its checks or its sorting.
func unchecked(keys ...PublicKey) *Ring {
	r := new(Ring)
	for _, key := range keys {
		r.members, r.points = append(r.members, key), append(r.points, point(key))
	}
	r.digest = r.members.Digest(labelRing)
	return r
}

func ascending(keys ...PublicKey) []PublicKey {
	return slices.SortedFunc(slices.Values(keys), func(a, b PublicKey) int { return bytes.Compare(a[:], b[:]) })
}

// kyberSign signs as key, whose secret is x, with kyber alone.
func kyberSign(r *Ring, key PublicKey, x kyber.Scalar) []byte {
	statement, link := r.inputs(scope, message)
	return anon.Sign(edwards25519.NewBlakeSHA256Ed25519WithRand(suite.XOF(statement)), statement, r.points, link, slices.Index(r.members, [32]byte(key)), x)
}

// challenge is kyber's hash of one step around the ring.
func challenge(r *Ring, tag, left, right kyber.Point) kyber.Scalar {
	statement, link := r.inputs(scope, message)
	h := suite.XOF(statement)
	_, err := h.Write(slices.Concat(link, encode(tag, left, right)))
	must(err)
	return suite.Scalar().Pick(h)
}

func tagBase(r *Ring) kyber.Point {
	_, link := r.inputs(scope, message)
	return suite.Point().Pick(suite.XOF(link))
}

// signWithTorsion signs for a ring of one key. It tries nonces until the
// challenge is a multiple of 8, which hides from the verifier any part of small
// order in the key or in the tag, to which it adds torsion.
func signWithTorsion(r *Ring, x kyber.Scalar, torsion kyber.Point) []byte {
	base := tagBase(r)
	tag := suite.Point().Add(suite.Point().Mul(x, base), torsion)
	for nonces := suite.XOF(encode(tag)); ; {
		u := suite.Scalar().Pick(nonces)
		c := challenge(r, tag, suite.Point().Mul(u, nil), suite.Point().Mul(u, base))
		if encode(c)[0]%8 == 0 {
			return encode(c, suite.Scalar().Sub(u, suite.Scalar().Mul(x, c)), tag)
		}
	}
}

// rotate turns a signature for keys 0, 1, … into one for keys 1, …, 0.
func rotate(r *Ring, signature []byte) []byte {
	tagAt := len(signature) - 32
	c, s, tag := kyberScalar([32]byte(signature)), kyberScalar([32]byte(signature[32:])), point([32]byte(signature[tagAt:]))
	left := suite.Point().Add(suite.Point().Mul(s, nil), suite.Point().Mul(c, r.points[0]))
	right := suite.Point().Add(suite.Point().Mul(s, tagBase(r)), suite.Point().Mul(c, tag))
	return slices.Concat(encode(challenge(r, tag, left, right)), signature[64:tagAt], encode(s, tag))
}

func faults(t *testing.T) []fault {
	key := lsag.Key(0)
	public, x := key.Public(), kyberScalar(key.secret())
	keys := ascending(lsag.Publics(3)...)
	three, alone := lsag.Ring(t, keys), lsag.Ring(t, []PublicKey{public})
	honest := kyberSign(three, public, x)
	c, s, tag := honest[:32], honest[32:128], honest[128:]

	withIdentity := ascending(public, identity)
	twice := []PublicKey{public, public}
	mixed := PublicKey(encode(suite.Point().Add(point(public), point(orderEight))))
	list := []fault{
		{"a rotated ring", "equation", slices.Concat(keys[1:], keys[:1]), rotate(three, honest), three},
		{"a doubled ring", "duplicate-key", slices.Concat(keys, keys), slices.Concat(c, s, s, tag), three},
		{"an empty ring, with any tag", "ring-size", nil, slices.Concat(c, public[:]), unchecked()},
		{"a response plus the group order", "scalar", keys, schemetest.Add(honest, 32, schemetest.Order), three},
		{"trailing bytes", "length", keys, slices.Concat(honest, tag), three},
		{"the identity as a key, for which anyone signs", "invalid-key", withIdentity,
			kyberSign(unchecked(withIdentity...), identity, suite.Scalar().Zero()), unchecked(withIdentity...)},
		{"a key listed twice", "duplicate-key", twice, kyberSign(unchecked(twice...), public, x), unchecked(twice...)},
		{"a key with a part of small order", "invalid-key", []PublicKey{mixed},
			signWithTorsion(unchecked(mixed), x, point(identity)), unchecked(mixed)},
	}
	torsion := point(identity)
	for i := 1; i < 8; i++ {
		torsion.Add(torsion, point(orderEight))
		name := fmt.Sprintf("tag %d of 8 for one key", i+1)
		list = append(list, fault{name, "point", []PublicKey{public}, signWithTorsion(alone, x, torsion), alone})
	}
	return list
}

func TestKyberAcceptsAndWeRefuse(t *testing.T) {
	for _, f := range faults(t) {
		t.Run(f.name, func(t *testing.T) {
			statement, link := f.signedFor.inputs(scope, message)
			if _, err := anon.Verify(suite, statement, unchecked(f.keys...).points, link, f.signature); err != nil {
				t.Fatalf("kyber refuses it too: %v", err)
			}
			lsag.Check(t, f.vector())
		})
	}
}

// Given a nil scope, kyber checks a signature that has no tag at all.
func TestNilScopeStillNeedsATag(t *testing.T) {
	key := lsag.Key(0)
	r := lsag.Ring(t, []PublicKey{key.Public()})
	statement, _ := r.inputs(nil, message)
	public := key.Public()
	signature := append(anon.Sign(suite, statement, r.points, nil, 0, kyberScalar(key.secret())), public[:]...)
	_, err := anon.Verify(suite, statement, r.points, nil, signature)
	schemetest.Expect(t, err, nil)
	_, err = r.Verify(nil, message, signature)
	schemetest.Expect(t, err, scheme.ErrEquation)
}

// One seed gives each scheme its own secret, so the two keys cannot be linked.
func TestKeysDifferFromTriptych(t *testing.T) {
	x, _ := group.DecodeScalar(lsag.Key(0).secret())
	if new(group.Point).MulGenerator(x).Bytes() == ring.NewKeyFromSeed(schemetest.Seed(0)).Public() {
		t.Error("both schemes derive one secret from a seed")
	}
}
