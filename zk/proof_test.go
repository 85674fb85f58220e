package zk

import (
	"bytes"
	"errors"
	"math/big"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"

	curve "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fr"
	groth16 "github.com/consensys/gnark/backend/groth16/bls12-381"

	"github.com/spoqchain/spoq/fingerprint"
	"github.com/spoqchain/spoq/internal/core/pufproof"
	"github.com/spoqchain/spoq/internal/physical/sramsim"
)

var (
	sharedSetup = sync.OnceValues(NewSetup)
	schemes     = []fingerprint.Type{fingerprint.Groth16PUF, fingerprint.SchnorrPUF}
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// tag is an enrolled chip and one proof that it made.
type tag struct {
	chip      *sramsim.Chip
	prover    *Prover
	print     fingerprint.Fingerprint
	challenge Challenge
	proof     []byte
}

func newTag(scheme fingerprint.Type, seed uint64) tag {
	g := tag{chip: sramsim.NewChip(seed), challenge: NewChallenge([32]byte{1})}
	if scheme == fingerprint.SchnorrPUF {
		g.prover = must(EnrollSchnorr(g.chip.Readout()))
		g.print = SchnorrFingerprint(g.prover.Commitment())
	} else {
		g.prover = must(EnrollGroth16(g.chip.Readout(), must(sharedSetup())))
		g.print = must(sharedSetup()).Fingerprint(g.prover.Commitment())
	}
	g.proof = must(g.prover.Prove(g.chip.Readout(), g.challenge))
	return g
}

func eachScheme(t *testing.T, test func(*testing.T, tag)) {
	for _, scheme := range schemes {
		t.Run(string(scheme), func(t *testing.T) {
			g := newTag(scheme, 1)
			if err := errors.Join(Validate(g.print), Verify(g.print, g.challenge, g.proof)); err != nil {
				t.Fatalf("the honest proof: %v", err)
			}
			test(t, g)
		})
	}
}

func wantMismatch(t *testing.T, err error) {
	t.Helper()
	if !errors.Is(err, fingerprint.ErrMismatch) {
		t.Errorf("got %v, want ErrMismatch", err)
	}
}

func TestStoredProverStillProves(t *testing.T) {
	eachScheme(t, func(t *testing.T, g tag) {
		stored := must(ParseProver(g.prover.Bytes()))
		if !bytes.Equal(stored.Bytes(), g.prover.Bytes()) || stored.Type() != g.print.Type {
			t.Error("the prover changed in storage")
		}
		if err := Verify(g.print, g.challenge, must(stored.Prove(g.chip.Readout(), g.challenge))); err != nil {
			t.Error(err)
		}
	})
}

func TestAnotherChipsProofFails(t *testing.T) {
	eachScheme(t, func(t *testing.T, g tag) {
		clone := newTag(g.print.Type, 2)
		wantMismatch(t, Verify(g.print, clone.challenge, clone.proof))
	})
}

func TestCopiedStateOnAnotherChipCannotProve(t *testing.T) {
	eachScheme(t, func(t *testing.T, g tag) {
		for _, readout := range [][]byte{sramsim.NewChip(2).Readout(), make([]byte, sramsim.Size), g.chip.Readout()[:100], nil} {
			if _, err := g.prover.Prove(readout, g.challenge); !errors.Is(err, ErrWrongChip) {
				t.Errorf("got %v, want ErrWrongChip", err)
			}
		}
	})
}

func TestCircuitRefusesAnotherSecret(t *testing.T) {
	g := newTag(fingerprint.Groth16PUF, 1)
	if _, err := g.prover.setup.prove(secret{1}, g.prover.commitment, g.challenge); err == nil {
		t.Fatal("proved knowledge of a secret without it")
	}
}

func TestReplayedProofFails(t *testing.T) {
	eachScheme(t, func(t *testing.T, g tag) {
		wantMismatch(t, Verify(g.print, NewChallenge(g.challenge.Product), g.proof))
	})
}

func TestProofForAnotherProductFails(t *testing.T) {
	eachScheme(t, func(t *testing.T, g tag) {
		g.challenge.Product[31] ^= 1
		wantMismatch(t, Verify(g.print, g.challenge, g.proof))
	})
}

func TestNonceIsNotReducedModuloTheFieldOrder(t *testing.T) {
	g := newTag(fingerprint.Groth16PUF, 1)
	var c Challenge
	proof := must(g.prover.Prove(g.chip.Readout(), c))
	fr.Modulus().FillBytes(c.Nonce[:])
	wantMismatch(t, Verify(g.print, c, proof))
}

func TestProofUnderAnotherSetupFails(t *testing.T) {
	g := newTag(fingerprint.Groth16PUF, 1)
	g.prover.setup = must(NewSetup())
	wantMismatch(t, Verify(g.print, g.challenge, must(g.prover.Prove(g.chip.Readout(), g.challenge))))
}

func TestDamagedProofFails(t *testing.T) {
	eachScheme(t, func(t *testing.T, g tag) {
		for i := 0; i < len(g.proof); i += 8 {
			wantMismatch(t, Verify(g.print, g.challenge, g.proof[:i]))
			wantMismatch(t, Verify(g.print, g.challenge, with(g.proof, i, g.proof[i]^0x20)))
		}
		wantMismatch(t, Verify(g.print, g.challenge, append(g.proof, 0)))
	})
}

func TestUncompressedPointFails(t *testing.T) {
	g := newTag(fingerprint.Groth16PUF, 1)
	var a curve.G1Affine
	must(a.SetBytes(g.proof))
	raw := a.RawBytes()
	wantMismatch(t, Verify(g.print, g.challenge, append(raw[:], g.proof[pufproof.G1Size:]...)))
}

func TestPointOutsideTheSubgroupFails(t *testing.T) {
	g := newTag(fingerprint.Groth16PUF, 1)
	var a curve.G1Affine
	must(a.SetBytes(g.proof))
	outside := curve.GeneratePointNotInG1(a.X)
	if a.FromJacobian(outside.AddMixed(&a)); !a.IsOnCurve() || a.IsInSubGroup() {
		t.Fatal("the point is not what this test needs")
	}
	encoded := a.Bytes()
	if pufproof.ReadPoints(encoded[:], []pufproof.Point{new(curve.G1Affine)}) {
		t.Error("the point was read")
	}
	wantMismatch(t, Verify(g.print, g.challenge, with(g.proof, 0, encoded[:]...)))
}

// A verifier that adds a proof's commitments to the sum of the public inputs
// accepts (alpha, beta, 0) with one commitment that cancels the sum.
func TestSurplusCommitmentFails(t *testing.T) {
	g := newTag(fingerprint.Groth16PUF, 1)
	vk := emptyVerifyingKey()
	if !pufproof.ReadPoints(g.print.Data[1+fr.Bytes:], verifyingKeyPoints(vk)) {
		t.Fatal("cannot read the verifying key")
	}
	var image fr.Element
	public := fr.Vector{*image.SetBytes(g.prover.commitment[:]), pufproof.Binding(g.prover.commitment, pufproof.Challenge(g.challenge))}
	sum := vk.G1.K[0]
	for i, input := range public {
		sum.Add(&sum, new(curve.G1Affine).ScalarMultiplication(&vk.G1.K[i+1], input.BigInt(new(big.Int))))
	}
	forged := groth16.Proof{Ar: vk.G1.Alpha, Bs: vk.G2.Beta, Commitments: []curve.G1Affine{*sum.Neg(&sum)}}

	var encoded bytes.Buffer
	must(forged.WriteTo(&encoded))
	wantMismatch(t, Verify(g.print, g.challenge, encoded.Bytes()))
	wantMismatch(t, Verify(g.print, g.challenge, pufproof.AppendPoints(nil, proofPoints(&forged))))
	wantMismatch(t, Verify(g.print, g.challenge, pufproof.AppendPoints(g.proof, pufproof.Pointers(forged.Commitments))))
	if err := vk.Precompute(); err != nil {
		t.Fatal(err)
	}
	if groth16.Verify(&forged, vk, public) == nil {
		t.Error("this version of gnark accepts the forgery")
	}
}

func TestHostileLengthFieldAllocatesLittle(t *testing.T) {
	g := newTag(fingerprint.Groth16PUF, 1)
	// In gnark's encoding the number of commitments follows the three points.
	hostile := slices.Concat(g.proof, []byte{0x01, 0, 0, 0}, make([]byte, pufproof.G1Size))
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	wantMismatch(t, Verify(g.print, g.challenge, hostile))
	runtime.ReadMemStats(&after)
	if allocated := after.TotalAlloc - before.TotalAlloc; allocated > 1<<20 {
		t.Errorf("allocated %d bytes", allocated)
	}
}

func TestUnreadableFingerprintIsNeitherPassNorMismatch(t *testing.T) {
	snark, schnorr := newTag(fingerprint.Groth16PUF, 1), newTag(fingerprint.SchnorrPUF, 1)
	identity := with(make([]byte, pufproof.G1Size), 0, 0xc0)
	for name, c := range map[string]struct {
		tag  tag
		data []byte
	}{
		"empty":             {snark, nil},
		"later version":     {snark, with(snark.print.Data, 0, 2)},
		"short":             {snark, snark.print.Data[:20]},
		"commitment over r": {snark, with(snark.print.Data, 1, 0xff)},
		"unbound challenge": {snark, with(snark.print.Data, len(snark.print.Data)-pufproof.G1Size, identity...)},
		"short key":         {schnorr, schnorr.print.Data[:20]},
		"identity key":      {schnorr, with(make([]byte, 33), 0, version, 1)},
		"key of order four": {schnorr, with(make([]byte, 33), 0, version)},
		"another type":      {tag{print: fingerprint.Fingerprint{Type: fingerprint.Optical}}, snark.print.Data},
	} {
		err := Verify(fingerprint.Fingerprint{Type: c.tag.print.Type, Data: c.data}, c.tag.challenge, c.tag.proof)
		if err == nil || errors.Is(err, fingerprint.ErrMismatch) {
			t.Errorf("%s: got %v", name, err)
		}
		if Validate(fingerprint.Fingerprint{Type: c.tag.print.Type, Data: c.data}) == nil {
			t.Errorf("%s is taken as valid", name)
		}
	}
}

func TestDamagedFilesAreRefused(t *testing.T) {
	setup := must(sharedSetup()).Bytes()
	snark, schnorr := newTag(fingerprint.Groth16PUF, 1).prover.Bytes(), newTag(fingerprint.SchnorrPUF, 1).prover.Bytes()
	parseSetup := func(b []byte) error { _, err := ParseSetup(b); return err }
	parseProver := func(b []byte) error { _, err := ParseProver(b); return err }
	for i, c := range []struct {
		err  error
		want string
	}{
		{parseSetup(schnorr), "not a Groth16 setup"},
		{parseSetup(with(setup, len(setupMagic), 2)), "update spoq"},
		{parseSetup(setup[:len(setup)-1]), "damaged"},
		{parseSetup(with(setup, 20, ^setup[20])), "damaged"},
		{Validate(fingerprint.Fingerprint{Type: fingerprint.SchnorrPUF, Data: []byte{2}}), "update spoq"},
		{parseProver(nil), "not a PUF enrolment"},
		{parseProver(with(schnorr, len(proverMagic)+1, 3)), "damaged"},
		{parseProver(schnorr[:len(schnorr)-1]), "damaged"},
		{parseProver(snark[:1000]), "damaged"},
		{parseProver(with(snark, 30, ^snark[30])), "damaged"},
	} {
		if c.err == nil || !strings.Contains(c.err.Error(), c.want) {
			t.Errorf("case %d: got %v, want an error with %q", i, c.err, c.want)
		}
	}
}

func TestGroth16NeedsASetup(t *testing.T) {
	for _, setup := range []*Setup{nil, {}} {
		if _, err := EnrollGroth16(sramsim.NewChip(1).Readout(), setup); err == nil {
			t.Error("enrolled without a setup")
		}
	}
}

func TestProverHoldsNoSecret(t *testing.T) {
	eachScheme(t, func(t *testing.T, g tag) {
		readout := sramsim.NewChip(1).Readout()
		s, _ := g.prover.helper.reproduce(readout)
		witness := witnessOf(s)
		kept := pack((&helper{shift: g.prover.helper.shift}).debias(readout))
		for _, private := range [][]byte{s[:], witness.Marshal(), schnorrKey(s).Seed(), readout[:8], kept[:8]} {
			if bytes.Contains(g.prover.Bytes(), private) {
				t.Errorf("the encoding holds %x", private)
			}
		}
	})
}
