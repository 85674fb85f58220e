// Package pufproof checks a PUF tag's proofs, as docs/spec/puf.md defines them. It
// stands apart from package zk, which makes them, so that the buyer's page carries
// neither a prover nor a circuit.
package pufproof

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"

	"github.com/spoqchain/spoq/fingerprint"
)

// Version starts every fingerprint and follows every file's magic.
const Version = 1

// ErrBadProof is any fault of a proof.
var ErrBadProof = fmt.Errorf("%w: the tag's proof is not valid", fingerprint.ErrMismatch)

// Challenge is zk.Challenge.
type Challenge struct{ Product, Nonce [32]byte }

// Verify returns nil or [ErrBadProof], or another error for a fingerprint that
// cannot be read.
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
	data, err := CutHeader(f.Data, "", "PUF fingerprint")
	if err != nil {
		return err
	}
	return verify(data, c, proof)
}

// CutHeader returns what follows the magic and the version.
func CutHeader(b []byte, magic, what string) ([]byte, error) {
	if len(b) <= len(magic) || string(b[:len(magic)]) != magic {
		return nil, fmt.Errorf("this is not a %s", what)
	}
	if got := b[len(magic)]; got != Version {
		return nil, fmt.Errorf("the %s has version %d and this spoq reads version %d; update spoq", what, got, Version)
	}
	return b[len(magic)+1:], nil
}

// Digest hashes a label and some values, each with its length before it.
func Digest(label string, values ...[]byte) (sum [sha256.Size]byte) {
	hash := sha256.New()
	for _, v := range append([][]byte{[]byte(label)}, values...) {
		hash.Write(binary.BigEndian.AppendUint32(nil, uint32(len(v))))
		hash.Write(v)
	}
	hash.Sum(sum[:0])
	return sum
}
