package zk

import (
	"sync"

	"github.com/consensys/gnark-crypto/ecc/bls12-381/fr"
	native "github.com/consensys/gnark-crypto/ecc/bls12-381/fr/poseidon2"
	cs "github.com/consensys/gnark/constraint/bls12-381"
	"github.com/consensys/gnark/frontend"
	"github.com/consensys/gnark/frontend/cs/r1cs"
	"github.com/consensys/gnark/logger"
	"github.com/consensys/gnark/std/permutation/poseidon2"

	"github.com/spoqchain/spoq/internal/core/pufproof"
)

func init() { logger.Disable() }

// Poseidon2 gets more rounds than gnark's default of 6 and 50, as a margin.
// They fit into the same 256-point domain.
const (
	width         = 2
	fullRounds    = 8
	partialRounds = 56
)

// The shape of the compiled circuit, which fixes the size of every key.
const (
	publicWires = 3 // the constant one, Commitment and Binding
	wires       = 221
	domainSize  = 256
)

// circuit says: "I know the Secret behind Commitment, and say so for Binding".
type circuit struct {
	Commitment frontend.Variable `gnark:",public"`
	Binding    frontend.Variable `gnark:",public"`
	Secret     frontend.Variable
}

// Define implements [frontend.Circuit].
func (c *circuit) Define(api frontend.API) error {
	hash, err := poseidon2.NewPoseidon2FromParameters(api, width, fullRounds, partialRounds)
	if err != nil {
		return err
	}
	api.AssertIsEqual(hash.Compress(commitmentLabel(), c.Secret), c.Commitment)
	// A public input that is in no constraint would not bind the proof.
	api.Mul(c.Binding, c.Binding)
	return nil
}

var compiled = sync.OnceValues(func() (*cs.R1CS, error) {
	system, err := frontend.Compile(fr.Modulus(), r1cs.NewBuilder, &circuit{})
	if err != nil {
		return nil, err
	}
	return system.(*cs.R1CS), nil
})

var permutation = sync.OnceValue(func() *native.Permutation {
	return native.NewPermutation(width, fullRounds, partialRounds)
})

func commitmentLabel() fr.Element { return pufproof.ToField("spoq/puf/v1/groth16-commitment") }

func witnessOf(s secret) fr.Element { return pufproof.ToField("spoq/puf/v1/groth16-key", s[:]) }

func commitGroth16(s secret) Commitment {
	w := witnessOf(s)
	state := [width]fr.Element{commitmentLabel(), w}
	_ = permutation().Permutation(state[:]) // fails only for another width
	return w.Add(&w, &state[1]).Bytes()
}
