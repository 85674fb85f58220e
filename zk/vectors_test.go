package zk

import (
	"encoding/json"
	"os"
	"testing"

	"github.com/spoqchain/spoq/fingerprint"
)

// The vectors stand for tags that are already sold. If this test fails after
// an update of gnark, the circuit compiles differently and they stop working.
func TestVectors(t *testing.T) {
	var vectors []struct {
		Fingerprint                            string
		Prover, Readout, Product, Nonce, Proof []byte
	}
	if err := json.Unmarshal(must(os.ReadFile("testdata/vectors.json")), &vectors); err != nil || len(vectors) != len(schemes) {
		t.Fatalf("read %d vectors: %v", len(vectors), err)
	}
	for _, v := range vectors {
		f, c := must(fingerprint.Parse(v.Fingerprint)), Challenge{[32]byte(v.Product), [32]byte(v.Nonce)}
		if err := Verify(f, c, v.Proof); err != nil {
			t.Errorf("%s, stored proof: %v", f.Type, err)
		}
		if err := Verify(f, c, must(must(ParseProver(v.Prover)).Prove(v.Readout, c))); err != nil {
			t.Errorf("%s, new proof: %v", f.Type, err)
		}
	}
}
