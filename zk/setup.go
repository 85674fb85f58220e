package zk

import (
	"errors"
	"fmt"
	"slices"

	curve "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fr/fft"
	groth16 "github.com/consensys/gnark/backend/groth16/bls12-381"
	"github.com/consensys/gnark/constraint"

	"github.com/spoqchain/spoq/fingerprint"
	"github.com/spoqchain/spoq/internal/core/pufproof"
)

const (
	setupMagic = "spoq-crs"

	// The numbers of wires that occur in some constraint's left and right factor.
	leftWires  = 147
	rightWires = 217

	setupSize = len(setupMagic) + 1 + pufproof.VerifyingKeySize +
		(2+leftWires+rightWires+wires-publicWires+domainSize-1)*pufproof.G1Size + rightWires*pufproof.G2Size
)

// Setup is a producer's Groth16 proving and verifying key. One setup serves
// any number of tags. It holds no secret and is safe for concurrent use.
type Setup struct {
	key     groth16.ProvingKey
	encoded []byte
}

// NewSetup runs the trusted setup and forgets its randomness.
func NewSetup() (*Setup, error) {
	system, err := compiled()
	if err != nil {
		return nil, err
	}
	s, vk := new(Setup), new(groth16.VerifyingKey)
	if err := groth16.Setup(system, &s.key, vk); err != nil {
		return nil, fmt.Errorf("running the Groth16 setup: %w", err)
	}
	s.encoded = pufproof.AppendPoints(append([]byte(setupMagic), version), setupPoints(&s.key, vk))
	return s, nil
}

// ParseSetup reads what [Setup.Bytes] wrote, and no other encoding. It checks
// every point, but not that the points belong together.
func ParseSetup(b []byte) (*Setup, error) {
	points, err := pufproof.CutHeader(b, setupMagic, "Groth16 setup")
	if err != nil {
		return nil, err
	}
	s, vk := new(Setup), emptyVerifyingKey()
	if err := shape(&s.key); err != nil {
		return nil, err
	}
	if len(b) != setupSize || !pufproof.ReadPoints(points, setupPoints(&s.key, vk)) {
		return nil, errors.New("the Groth16 setup is damaged")
	}
	s.key.G1.Alpha, s.key.G2.Beta, s.key.G2.Delta = vk.G1.Alpha, vk.G2.Beta, vk.G2.Delta
	s.encoded = slices.Clone(b)
	return s, nil
}

// Bytes returns the encoding that [ParseSetup] reads.
func (s *Setup) Bytes() []byte { return slices.Clone(s.encoded) }

// Fingerprint joins a tag's commitment to this setup's verifying key.
func (s *Setup) Fingerprint(c Commitment) fingerprint.Fingerprint {
	vk := s.encoded[len(setupMagic)+1:][:pufproof.VerifyingKeySize]
	return fingerprint.Fingerprint{Type: fingerprint.Groth16PUF, Data: slices.Concat([]byte{version}, c[:], vk)}
}

func setupPoints(pk *groth16.ProvingKey, vk *groth16.VerifyingKey) []pufproof.Point {
	return slices.Concat(verifyingKeyPoints(vk), []pufproof.Point{&pk.G1.Beta, &pk.G1.Delta},
		pufproof.Pointers(pk.G1.A), pufproof.Pointers(pk.G1.B), pufproof.Pointers(pk.G1.K), pufproof.Pointers(pk.G1.Z), pufproof.Pointers(pk.G2.B))
}

// shape fills in all of a proving key that follows from the circuit alone.
func shape(pk *groth16.ProvingKey) error {
	system, err := compiled()
	if err != nil {
		return err
	}
	pk.Domain = *fft.NewDomain(domainSize)
	pk.InfinityA, pk.InfinityB = slices.Repeat([]bool{true}, wires), slices.Repeat([]bool{true}, wires)
	mark := func(absent []bool, factor constraint.LinearExpression) {
		for _, term := range factor {
			if term.CoeffID() != constraint.CoeffIdZero {
				absent[term.WireID()] = false
			}
		}
	}
	for _, row := range system.GetR1Cs() {
		mark(pk.InfinityA, row.L)
		mark(pk.InfinityB, row.R)
	}
	pk.NbInfinityA, pk.NbInfinityB = wires-leftWires, wires-rightWires
	pk.G1.A = make([]curve.G1Affine, leftWires)
	pk.G1.B = make([]curve.G1Affine, rightWires)
	pk.G1.K = make([]curve.G1Affine, wires-publicWires)
	pk.G1.Z = make([]curve.G1Affine, domainSize-1)
	pk.G2.B = make([]curve.G2Affine, rightWires)
	return nil
}
