package zk

import (
	"crypto/rand"
	"errors"
	"fmt"

	"github.com/spoqchain/spoq/fingerprint"
)

var errBadProof = fmt.Errorf("%w: the tag's proof is not valid", fingerprint.ErrMismatch)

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
	var verify func(data []byte, c Challenge, proof []byte) error
	switch f.Type {
	case fingerprint.Groth16PUF:
		verify = verifyGroth16
	case fingerprint.SchnorrPUF:
		verify = verifySchnorr
	default:
		return fmt.Errorf("%q is not a type of electronic PUF", f.Type)
	}
	data, err := cutHeader(f.Data, "", "PUF fingerprint")
	if err != nil {
		return err
	}
	return verify(data, c, proof)
}

// Validate returns an error if [Verify] could not read the fingerprint.
func Validate(f fingerprint.Fingerprint) error {
	// Verify reads all of the fingerprint before it looks at the proof.
	if err := Verify(f, Challenge{}, nil); !errors.Is(err, errBadProof) {
		return err
	}
	return nil
}
