package zk

import (
	"errors"
	"fmt"

	curve "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fr"
	groth16 "github.com/consensys/gnark/backend/groth16/bls12-381"
	"github.com/consensys/gnark/frontend"

	"github.com/spoqchain/spoq/internal/core/pufproof"
)

func proofPoints(p *groth16.Proof) []pufproof.Point { return []pufproof.Point{&p.Ar, &p.Bs, &p.Krs} }

func verifyingKeyPoints(vk *groth16.VerifyingKey) []pufproof.Point {
	return append([]pufproof.Point{&vk.G1.Alpha, &vk.G2.Beta, &vk.G2.Gamma, &vk.G2.Delta}, pufproof.Pointers(vk.G1.K)...)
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
	assignment := circuit{Commitment: commitment[:], Binding: pufproof.Binding(commitment, pufproof.Challenge(c)), Secret: witnessOf(secret)}
	witness, err := frontend.NewWitness(&assignment, fr.Modulus())
	if err != nil {
		return nil, fmt.Errorf("assigning the circuit: %w", err)
	}
	proof, err := groth16.Prove(system, &s.key, witness)
	if err != nil {
		// gnark's message would quote values derived from the secret.
		return nil, errors.New("the Groth16 prover failed")
	}
	return pufproof.AppendPoints(nil, proofPoints(proof)), nil
}
