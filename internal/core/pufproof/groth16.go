package pufproof

import (
	"errors"
	"math/big"

	curve "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fr"
)

// VerifyingKeySize is that of α, β, γ, δ and a point for each public wire.
const VerifyingKeySize = 4*G1Size + 3*G2Size

// ToField hashes to 248 bits. That is below the field's order, so two
// different hashes never become one element.
func ToField(label string, values ...[]byte) (e fr.Element) {
	sum := Digest(label, values...)
	sum[0] = 0
	e.SetBytes(sum[:])
	return e
}

// Binding returns the public input that ties a proof to a challenge.
func Binding(commitment [32]byte, c Challenge) fr.Element {
	return ToField("spoq/puf/v1/groth16-challenge", commitment[:], c.Product[:], c.Nonce[:])
}

// verifyGroth16 checks the equation as one product of pairings. gnark's verifier
// would first precompute a pairing, which is wasted on a key that is used once.
func verifyGroth16(data []byte, c Challenge, proof []byte) error {
	var commitment fr.Element
	var alpha, k0, k1, k2, proofA, proofC curve.G1Affine
	var beta, gamma, delta, proofB curve.G2Affine
	if len(data) != fr.Bytes+VerifyingKeySize || commitment.SetBytesCanonical(data[:fr.Bytes]) != nil ||
		!ReadPoints(data[fr.Bytes:], []Point{&alpha, &beta, &gamma, &delta, &k0, &k1, &k2}) {
		return errors.New("the Groth16 fingerprint is damaged")
	}
	if !ReadPoints(proof, []Point{&proofA, &proofB, &proofC}) {
		return ErrBadProof
	}
	binding := Binding(commitment.Bytes(), c)
	k0.Add(&k0, k1.ScalarMultiplication(&k1, commitment.BigInt(new(big.Int))))
	k0.Add(&k0, k2.ScalarMultiplication(&k2, binding.BigInt(new(big.Int))))
	ok, err := curve.PairingCheck([]curve.G1Affine{*proofA.Neg(&proofA), alpha, k0, proofC}, []curve.G2Affine{proofB, beta, gamma, delta})
	if !ok || err != nil {
		return ErrBadProof
	}
	return nil
}
