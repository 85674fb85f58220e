package fuzz

import (
	"bytes"
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/json"
	"os"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/fuzz/internal/second"
)

func readVectors[T any](t testing.TB, path string) (vectors []T) {
	if err := json.Unmarshal(must(os.ReadFile("../"+path)), &vectors); err != nil || len(vectors) == 0 {
		t.Fatalf("%s has %d vectors: %v", path, len(vectors), err)
	}
	return vectors
}

func TestSecondHashesPassTheVectors(t *testing.T) {
	for _, v := range readVectors[struct {
		Label       string
		Key, Output hexBytes
		Fields      []hexBytes
	}](t, "test/vectors/testdata/hashes.json") {
		var fields [][]byte
		for _, field := range v.Fields {
			fields = append(fields, field)
		}
		got := second.H(v.Label, fields...)
		if v.Key != nil {
			got = second.KDF([32]byte(v.Key), v.Label, fields...)
		}
		// An address is made from a hash, in a way that the second implementation leaves out.
		if !strings.HasPrefix(v.Label, "address/") && !bytes.Equal(got[:], v.Output) {
			t.Errorf("%s: %x, want %x", v.Label, got, v.Output)
		}
	}
}

func TestSecondEntriesPassTheVectors(t *testing.T) {
	for _, v := range readVectors[struct {
		Name, Result          string
		Encoded, Hash, Signer hexBytes
	}](t, "test/vectors/testdata/entries.json") {
		e := second.ReadEntry(v.Encoded)
		if (e != nil) != (v.Result == "valid" || v.Result == "signature") {
			t.Errorf("%s: read as %+v, want %s", v.Name, e, v.Result)
		} else if e != nil {
			signed := v.Signer == nil || ed25519.Verify([]byte(v.Signer), e.Message[:], e.Signature)
			if signed != (v.Result == "valid") || signed && !bytes.Equal(e.Hash[:], v.Hash) {
				t.Errorf("%s: the hash is %x, and the signature holds: %v", v.Name, e.Hash, signed)
			}
		}
	}
	for _, v := range readVectors[struct {
		Name, Result               string
		Key, Locator, Hash, Sealed hexBytes
	}](t, "test/vectors/testdata/sealing.json") {
		e := second.Unseal(v.Sealed, [32]byte(v.Key))
		if valid := e != nil && e.Hash == [32]byte(v.Hash) && sha256.Sum256(v.Sealed) == [32]byte(v.Locator); valid != (v.Result == "valid") {
			t.Errorf("%s: opened as %+v, want %s", v.Name, e, v.Result)
		}
	}
}
