package group

import "github.com/oasisprotocol/curve25519-voi/curve"

// ValidEd25519 reports whether key is the canonical encoding of an edwards25519
// point that is not of small order. Its timing depends on key.
func ValidEd25519(key [32]byte) bool {
	return decodeEdwards(key) != nil
}

// PrimeOrderEd25519 reports whether key is the canonical encoding of an
// edwards25519 point of order ℓ. Unlike ValidEd25519, it refuses such a point
// plus one of small order. Its timing depends on key.
func PrimeOrderEd25519(key [32]byte) bool {
	p := decodeEdwards(key)
	return p != nil && p.IsTorsionFree()
}

// decodeEdwards returns nil for a bad encoding or a point of small order.
func decodeEdwards(key [32]byte) *curve.EdwardsPoint {
	y := curve.CompressedEdwardsY(key)
	p, err := new(curve.EdwardsPoint).SetCompressedY(&y)
	if err != nil || !y.IsCanonicalVartime() || p.IsSmallOrder() {
		return nil
	}
	return p
}
