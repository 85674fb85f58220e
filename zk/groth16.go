package zk

import (
	"errors"
	"fmt"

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
		!readPoints(data[fr.Bytes:], verifyingKeyPoints(vk)) || vk.Precompute() != nil {
		return errors.New("the Groth16 fingerprint is damaged")
	}
	var proof groth16.Proof
	if !readPoints(encoded, proofPoints(&proof)) ||
		groth16.Verify(&proof, vk, fr.Vector{image, binding(image.Bytes(), c)}) != nil {
		return errBadProof
	}
	return nil
}
