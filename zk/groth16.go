package zk

import (
	"errors"
	"fmt"
	"math/big"

	curve "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fr"
	groth16 "github.com/consensys/gnark/backend/groth16/bls12-381"
	"github.com/consensys/gnark/frontend"
)

const verifyingKeySize = (1+publicWires)*g1Size + 3*g2Size

func proofPoints(p *groth16.Proof) []point { return []point{&p.Ar, &p.Bs, &p.Krs} }

func verifyingKeyPoints(vk *groth16.VerifyingKey) []point {
	return append([]point{&vk.G1.Alpha, &vk.G2.Beta, &vk.G2.Gamma, &vk.G2.Delta}, pointers(vk.G1.K)...)
}

func emptyVerifyingKey() *groth16.VerifyingKey {
	vk := new(groth16.VerifyingKey)
	vk.G1.K = make([]curve.G1Affine, publicWires)
	return vk
}

func (s *Setup) prove(secret secret, commitment Commitment, c Challenge) ([]byte, error) {
	system, err := compiled()
	if err != nil {
		return nil, err
	}
	assignment := circuit{Commitment: commitment[:], Binding: binding(commitment, c), Secret: witnessOf(secret)}
	witness, err := frontend.NewWitness(&assignment, fr.Modulus())
	if err != nil {
		return nil, fmt.Errorf("assigning the circuit: %w", err)
	}
	proof, err := groth16.Prove(system, &s.key, witness)
	if err != nil {
		// gnark's message would quote values derived from the secret.
		return nil, errors.New("the Groth16 prover failed")
	}
	return appendPoints(nil, proofPoints(proof)), nil
}

func verifyGroth16(data []byte, c Challenge, encoded []byte) error {
	var image fr.Element
	vk := emptyVerifyingKey()
	if len(data) != fr.Bytes+verifyingKeySize || image.SetBytesCanonical(data[:fr.Bytes]) != nil ||
		!readPoints(data[fr.Bytes:], verifyingKeyPoints(vk)) {
		return errors.New("the Groth16 fingerprint is damaged")
	}
	var proof groth16.Proof
	if !readPoints(encoded, proofPoints(&proof)) || !holds(vk, &proof, image, binding(image.Bytes(), c)) {
		return errBadProof
	}
	return nil
}

// holds checks Groth16's equation as one product of pairings. gnark's verifier
// would first precompute a pairing, which is wasted on a key that is used once.
func holds(vk *groth16.VerifyingKey, proof *groth16.Proof, commitment, binding fr.Element) bool {
	var inputs, term, negated curve.G1Affine
	inputs.Add(&vk.G1.K[0], term.ScalarMultiplication(&vk.G1.K[1], commitment.BigInt(new(big.Int))))
	inputs.Add(&inputs, term.ScalarMultiplication(&vk.G1.K[2], binding.BigInt(new(big.Int))))
	ok, err := curve.PairingCheck(
		[]curve.G1Affine{*negated.Neg(&proof.Ar), vk.G1.Alpha, inputs, proof.Krs},
		[]curve.G2Affine{proof.Bs, vk.G2.Beta, vk.G2.Gamma, vk.G2.Delta})
	return ok && err == nil
}
