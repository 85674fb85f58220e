package pufproof

import (
	"crypto/ecdh"
	"crypto/ed25519"
	"errors"
	"math/big"
	"slices"
)

// SchnorrMessage returns what a Schnorr tag signs.
func SchnorrMessage(c Challenge) []byte {
	message := Digest("spoq/puf/v1/schnorr-challenge", c.Product[:], c.Nonce[:])
	return message[:]
}

func verifySchnorr(key []byte, c Challenge, proof []byte) error {
	if len(key) != ed25519.PublicKeySize || smallOrder(key) {
		return errors.New("the Schnorr fingerprint is damaged")
	}
	if !ed25519.Verify(key, SchnorrMessage(c), proof) {
		return ErrBadProof
	}
	return nil
}

// smallOrder reports whether anyone can sign for the key. X25519 refuses
// exactly those points, so the key is mapped to its u = (1+y)/(1-y).
func smallOrder(key []byte) bool {
	one := big.NewInt(1)
	p := new(big.Int).Sub(new(big.Int).Lsh(one, 255), big.NewInt(19))
	b := slices.Clone(key)
	slices.Reverse(b)
	b[0] &= 0x7f
	y := new(big.Int).SetBytes(b)
	u := new(big.Int).Sub(one, y)
	if u.ModInverse(u.Mod(u, p), p) == nil {
		return true
	}
	u.Mul(u, y.Add(y, one)).Mod(u, p).FillBytes(b)
	slices.Reverse(b)
	point, err := ecdh.X25519().NewPublicKey(b)
	if err != nil {
		return true
	}
	// Any scalar will do: X25519 makes it a multiple of the cofactor.
	scalar, err := ecdh.X25519().NewPrivateKey(b)
	if err == nil {
		_, err = scalar.ECDH(point)
	}
	return err != nil
}
