package zk

import (
	"crypto/ecdh"
	"crypto/ed25519"
	"errors"
	"math/big"
	"slices"

	"github.com/spoqchain/spoq/fingerprint"
)

// The Schnorr proof is an Ed25519 signature on the challenge: Schnorr's proof
// of a discrete logarithm, in the form that needs no randomness on the tag.

// SchnorrFingerprint returns the fingerprint of a tag enrolled with [EnrollSchnorr].
func SchnorrFingerprint(c Commitment) fingerprint.Fingerprint {
	return fingerprint.Fingerprint{Type: fingerprint.SchnorrPUF, Data: append([]byte{version}, c[:]...)}
}

func schnorrKey(s secret) ed25519.PrivateKey {
	seed := digest("spoq/puf/v1/schnorr-key", s[:])
	return ed25519.NewKeyFromSeed(seed[:])
}

func schnorrMessage(c Challenge) []byte {
	message := digest("spoq/puf/v1/schnorr-challenge", c.Product[:], c.Nonce[:])
	return message[:]
}

func commitSchnorr(s secret) Commitment {
	return Commitment(schnorrKey(s)[ed25519.SeedSize:])
}

func proveSchnorr(s secret, c Challenge) []byte {
	return ed25519.Sign(schnorrKey(s), schnorrMessage(c))
}

func verifySchnorr(key []byte, c Challenge, proof []byte) error {
	if len(key) != ed25519.PublicKeySize || smallOrder(key) {
		return errors.New("the Schnorr fingerprint is damaged")
	}
	if !ed25519.Verify(key, schnorrMessage(c), proof) {
		return errBadProof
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
