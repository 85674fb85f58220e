package entries_test

import (
	"bytes"
	"crypto/ed25519"
	"crypto/sha512"
	"slices"
	"testing"

	"github.com/oasisprotocol/curve25519-voi/curve"
	"github.com/oasisprotocol/curve25519-voi/curve/scalar"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/fuzztest"
)

// An oddPoint is a multiple of the base plus a point of small order, in any encoding.
type oddPoint struct {
	secret  *scalar.Scalar
	encoded []byte
}

func reduced(parts ...[]byte) *scalar.Scalar {
	wide := sha512.Sum512(slices.Concat(parts...))
	return fuzztest.Must(scalar.NewFromBytesModOrderWide(wide[:]))
}

// oddPoints returns the points on which variants of Ed25519 disagree.
func oddPoints(seed []byte) (points []oddPoint) {
	for _, secret := range []*scalar.Scalar{reduced(seed), scalar.New()} {
		for _, torsion := range curve.EIGHT_TORSION {
			p := curve.NewEdwardsPoint().MulBasepoint(curve.ED25519_BASEPOINT_TABLE, secret)
			points = append(points, oddPoint{secret, fuzztest.Must(p.Add(p, torsion).MarshalBinary())})
		}
	}
	// The y of -1, 0 and 1 from p - 1 on, and the reduced 1, each with both signs.
	for _, sign := range []byte{0, 0x80} {
		for _, low := range []byte{0xec, 0xed, 0xee} {
			points = append(points, oddPoint{scalar.New(), slices.Concat([]byte{low}, bytes.Repeat([]byte{0xff}, 30), []byte{0x7f | sign})})
		}
		points = append(points, oddPoint{scalar.New(), slices.Concat([]byte{1}, make([]byte, 30), []byte{sign})})
	}
	return points
}

// agree signs with a key and a nonce, and fails unless both libraries judge alike.
// With unreduced, S has the group's order added.
func agree(t *testing.T, key, nonce oddPoint, message entries.Hash, unreduced bool, damage []byte) bool {
	s := reduced(nonce.encoded, key.encoded, message[:])
	signature := slices.Concat(nonce.encoded, fuzztest.Must(s.Add(s.Mul(s, key.secret), nonce.secret).MarshalBinary()))
	if unreduced {
		carry := 1
		for i, b := range fuzztest.Must(scalar.New().Neg(scalar.One()).MarshalBinary()) {
			carry += int(signature[32+i]) + int(b)
			signature[32+i], carry = byte(carry), carry>>8
		}
	}
	all := slices.Concat(key.encoded, signature)
	for i, b := range damage[:min(len(damage), len(all))] {
		all[i] ^= b
	}
	want := ed25519.Verify(all[:32], message[:], all[32:])
	if entries.PublicKey(all[:32]).Verify(message, entries.Signature(all[32:])) != want {
		t.Fatalf("crypto/ed25519 gives %v for %x on %v", want, all, message)
	}
	return want
}

func TestSignaturesAreThoseOfTheStandardLibrary(t *testing.T) {
	var accepted, all int
	for _, key := range oddPoints([]byte("key")) {
		for _, nonce := range oddPoints([]byte("nonce")) {
			for i := range byte(4) {
				if all++; agree(t, key, nonce, entries.Hash{i}, i == 3, nil) {
					accepted++
				}
			}
		}
	}
	if accepted < all/20 || accepted > all/2 {
		t.Errorf("%d of %d signatures hold, so the cases miss the edge", accepted, all)
	}
}

// FuzzSignature holds that the ledger's variant of Ed25519 is the standard
// library's, also for points with a part of small order and odd encodings.
func FuzzSignature(f *testing.F) {
	f.Add([]byte("seed"), byte(0), byte(0), false, []byte{})
	f.Add([]byte{}, byte(4), byte(18), true, []byte{1})
	f.Fuzz(func(t *testing.T, seed []byte, key, nonce byte, unreduced bool, damage []byte) {
		keys, nonces := oddPoints(seed), oddPoints(append([]byte{0}, seed...))
		agree(t, keys[int(key)%len(keys)], nonces[int(nonce)%len(nonces)], sha512.Sum512_256(seed), unreduced, damage)
	})
}
