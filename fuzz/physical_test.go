package fuzz

import (
	"bytes"
	"encoding/json"
	"errors"
	"os"
	"slices"
	"testing"

	"github.com/spoqchain/spoq/fingerprint"
	"github.com/spoqchain/spoq/fingerprint/barcode"
	"github.com/spoqchain/spoq/fingerprint/optical"
	"github.com/spoqchain/spoq/internal/testrig/fuzztest"
	"github.com/spoqchain/spoq/internal/testrig/specktest"
	"github.com/spoqchain/spoq/zk"
)

type pufVector struct {
	Fingerprint                            string
	Prover, Readout, Product, Nonce, Proof []byte
}

// pufVectors returns an enrolled chip with a proof, for Groth16 and for Schnorr.
func pufVectors() (vectors []pufVector) {
	check(json.Unmarshal(must(os.ReadFile("../zk/testdata/vectors.json")), &vectors))
	return vectors
}

func (v pufVector) challenge() zk.Challenge {
	return zk.Challenge{Product: [32]byte(v.Product), Nonce: [32]byte(v.Nonce)}
}

// Any change to a proof, its challenge or the enrolled key is refused.
func FuzzPUFProof(f *testing.F) {
	vectors := pufVectors()
	for i, v := range vectors {
		f.Add(uint8(i), v.Proof, []byte{}, uint8(0))
		f.Add(uint8(i), v.Proof, []byte{}, uint8(1))
		f.Add(uint8(i), v.Proof, []byte{0, 0, 1, 0x20}, uint8(0))
		f.Add(uint8(i), make([]byte, len(v.Proof)), []byte{}, uint8(0))
	}
	f.Fuzz(func(t *testing.T, scheme uint8, proof, script []byte, nonce uint8) {
		v := choose(vectors, scheme)
		enrolled, challenge := must(fingerprint.Parse(v.Fingerprint)), v.challenge()
		enrolled.Data = edit(enrolled.Data, script)
		challenge.Nonce[nonce%32] ^= nonce
		var err error
		fuzztest.Bounded(t, 4<<20+fuzztest.InProportion(len(script)), func() { err = zk.Verify(enrolled, challenge, proof) })
		intact := enrolled.String() == v.Fingerprint
		if fuzztest.Refused(t, err) == (intact && nonce == 0 && bytes.Equal(proof, v.Proof)) {
			t.Fatalf("Verify: %v", err)
		}
		if intact && err != nil && !errors.Is(err, fingerprint.ErrMismatch) {
			t.Fatalf("a bad proof is no mismatch: %v", err)
		}
	})
}

// A tag's stored data has one encoding. Whatever it and the readout hold, a
// Schnorr proof that comes out is the enrolled chip's.
func FuzzPUFProver(f *testing.F) {
	vectors := pufVectors()
	f.Add(uint8(0), []byte{}, []byte{})
	f.Add(uint8(0), []byte{0, 4, 0, 1}, []byte{})
	f.Add(uint8(1), []byte{}, []byte{0, 0, 9, 0xff})
	f.Add(uint8(1), []byte{0, 0, 90, 1}, []byte{7, 0, 50, 0})
	f.Fuzz(func(t *testing.T, scheme uint8, script, noise []byte) {
		v := vectors[min(scheme%16, 1)] // a Groth16 setup is slow to read
		stored := edit(v.Prover, script)
		var prover *zk.Prover
		var err error
		fuzztest.Bounded(t, 32<<20, func() { prover, err = zk.ParseProver(stored) })
		if fuzztest.Refused(t, err) {
			return
		}
		if !bytes.Equal(prover.Bytes(), stored) {
			t.Fatal("a second encoding is read")
		}
		if prover.Type() != fingerprint.SchnorrPUF {
			return
		}
		if proof, err := prover.Prove(edit(v.Readout, noise), v.challenge()); !fuzztest.Refused(t, err) {
			check(zk.Verify(must(fingerprint.Parse(v.Fingerprint)), v.challenge(), proof))
		}
	})
}

// A fingerprint that parses is valid, and comes back as it was written.
func FuzzFingerprint(f *testing.F) {
	for _, text := range []string{"nfc-uid:BAECAwQFBg", "example.com.x:", "gs1:AA\n", pufVectors()[1].Fingerprint} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		got, err := fingerprint.Parse(text)
		if !fuzztest.Refused(t, err) && (got.String() != text || got.Validate() != nil) {
			t.Fatalf("read as %q", got)
		}
	})
}

// A scan matches an enrolled barcode exactly if it names the same product.
func FuzzBarcode(f *testing.F) {
	texts := []string{
		"4006381333931", "96385074", "(01)04006381333931(21)007(17)271231", "]d2010400638133393110lot\x1d21007",
		"https://example.com/01/04006381333931/21/a%2Fb?17=271231", "]E04006381333931", "010400638133393121007",
	}
	for i, text := range texts {
		f.Add(text, texts[(i+1)%len(texts)])
	}
	f.Fuzz(func(t *testing.T, first, later string) {
		code, err := barcode.Parse(first)
		enrolled, enrolErr := barcode.Enroll(first)
		if fuzztest.Refused(t, err) != fuzztest.Refused(t, enrolErr) {
			t.Fatalf("Parse: %v; Enroll: %v", err, enrolErr)
		}
		if err != nil {
			fuzztest.Refused(t, barcode.NewChecker(later).Check(t.Context(), []byte(first), fingerprint.Product{}))
			return
		}
		fuzztest.Printable(t, code.Serial)
		if len(code.GTIN) != 14 || !barcode.ValidGTIN(code.GTIN) {
			t.Fatalf("the GTIN %q", code.GTIN)
		}
		for _, scan := range []string{first, later} {
			seen, err := barcode.Parse(scan)
			same := err == nil && seen.GTIN == code.GTIN && (code.Serial == "" || seen.Serial == code.Serial)
			if err := barcode.NewChecker(scan).Check(t.Context(), enrolled.Data, fingerprint.Product{}); fuzztest.Refused(t, err) == same {
				t.Fatalf("%+v against %+v: %v", seen, code, err)
			}
		}
	})
}

// No small change to one object's fingerprint makes another object match it.
func FuzzOptical(f *testing.F) {
	enrolled, other := must(optical.Enroll(specktest.First(1))).Data, optical.NewChecker(specktest.Later(2, 1))
	f.Add([]byte{})
	f.Add([]byte{3, 0, 3, 0, 6, 0, 9, 3})
	f.Add([]byte{7, 0, 201, 0})
	f.Fuzz(func(t *testing.T, script []byte) {
		data := edit(enrolled, script)
		// Specks are stored in order, which a blind change would break.
		if len(data)%4 == 1 && len(script)%2 == 0 {
			data = slices.Concat(data[:1], slices.Concat(slices.SortedFunc(slices.Chunk(data[1:], 4), bytes.Compare)...))
		}
		fuzztest.Bounded(t, 64<<20, func() {
			if !fuzztest.Refused(t, other.Check(t.Context(), data, fingerprint.Product{})) {
				t.Fatal("another object matches")
			}
		})
	})
}
