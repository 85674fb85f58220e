package zk

import (
	"crypto/ed25519"

	"github.com/spoqchain/spoq/fingerprint"
	"github.com/spoqchain/spoq/internal/core/pufproof"
)

// The Schnorr proof is an Ed25519 signature on the challenge: Schnorr's proof
// of a discrete logarithm, in the form that needs no randomness on the tag.

// SchnorrFingerprint returns the fingerprint of a tag enrolled with [EnrollSchnorr].
func SchnorrFingerprint(c Commitment) fingerprint.Fingerprint {
	return fingerprint.Fingerprint{Type: fingerprint.SchnorrPUF, Data: append([]byte{version}, c[:]...)}
}

func schnorrKey(s secret) ed25519.PrivateKey {
	seed := pufproof.Digest("spoq/puf/v1/schnorr-key", s[:])
	return ed25519.NewKeyFromSeed(seed[:])
}

func commitSchnorr(s secret) Commitment {
	return Commitment(schnorrKey(s)[ed25519.SeedSize:])
}

func proveSchnorr(s secret, c Challenge) []byte {
	return ed25519.Sign(schnorrKey(s), pufproof.SchnorrMessage(pufproof.Challenge(c)))
}
