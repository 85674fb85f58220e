package zk

import (
	"crypto/rand"
	"errors"

	"github.com/spoqchain/spoq/fingerprint"
	"github.com/spoqchain/spoq/internal/core/pufproof"
)

// Challenge is what a proof is bound to.
type Challenge struct {
	// Product is the hash of the product's signed entry.
	Product [32]byte
	// Nonce is drawn by the verifier.
	Nonce [32]byte
}

// NewChallenge draws a fresh nonce. Use each challenge for one proof: that is
// what stops a replay, since anyone can change the bytes of a Groth16 proof
// and keep it valid.
func NewChallenge(product [32]byte) Challenge {
	c := Challenge{Product: product}
	rand.Read(c.Nonce[:])
	return c
}

// Verify checks that the proof was made for this challenge by someone who
// knows the secret behind the fingerprint. Every fault of the proof gives an
// error wrapping [fingerprint.ErrMismatch]; any other error means that the
// fingerprint cannot be read.
func Verify(f fingerprint.Fingerprint, c Challenge, proof []byte) error {
	return pufproof.Verify(f, pufproof.Challenge(c), proof)
}

// Validate returns an error if [Verify] could not read the fingerprint.
func Validate(f fingerprint.Fingerprint) error {
	// Verify reads all of the fingerprint before it looks at the proof.
	if err := Verify(f, Challenge{}, nil); !errors.Is(err, pufproof.ErrBadProof) {
		return err
	}
	return nil
}
