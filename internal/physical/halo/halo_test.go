package halo

import (
	"bytes"
	"context"
	"encoding/hex"
	"encoding/json"
	"errors"
	"os"
	"slices"
	"testing"

	"github.com/spoqchain/spoq/fingerprint"
	"github.com/spoqchain/spoq/internal/testrig/fuzztest"
	"github.com/spoqchain/spoq/internal/testrig/testenv"
	"github.com/spoqchain/spoq/internal/testrig/virtualcard"
)

func unhex(s string) []byte { return fuzztest.Must(hex.DecodeString(s)) }

// The makers' signatures are by a real chip. Each passes in place of the chip's answer
// only for what was signed.
func TestTheMakersVectors(t *testing.T) {
	var vectors []struct {
		Prefix, Message, Signature string
		Key                        string `json:"public_key"`
	}
	if err := json.Unmarshal(fuzztest.Must(os.ReadFile(testenv.Data(t, "vectors/halo.json"))), &vectors); err != nil || len(vectors) < 2 || vectors[0].Prefix != signedPrefix {
		t.Fatalf("the vectors are %+v: %v", vectors, err)
	}
	for _, v := range vectors {
		parts := [][]byte{unhex(v.Key), append([]byte(v.Prefix), unhex(v.Message)...), unhex(v.Signature)}
		if !verify(parts[0], parts[1], parts[2]) {
			t.Errorf("%q does not verify", v.Prefix)
		}
		for _, part := range parts {
			for i := range part {
				if part[i] ^= 1; verify(parts[0], parts[1], parts[2]) {
					t.Errorf("%q verifies with byte %d of %x changed", v.Prefix, i, part)
				}
				part[i] ^= 1
			}
		}
		replay := Chip(func(context.Context, []byte) ([]byte, error) { return slices.Concat(parts[2], parts[0]), nil })
		if err := replay.Check(t.Context(), parts[0], fingerprint.Product{}); !errors.Is(err, fingerprint.ErrMismatch) {
			t.Errorf("a replay gives %v", err)
		}
		if _, err := replay.Enroll(t.Context()); err == nil {
			t.Error("a replay is enrolled")
		}
	}
}

func edited(card *virtualcard.HaLo, edit func([]byte) []byte) Chip {
	return func(_ context.Context, command []byte) ([]byte, error) { return edit(card.Answer(command)), nil }
}

func TestOnlyAWholeWrongSignatureCountsAgainstTheObject(t *testing.T) {
	card := virtualcard.NewHaLo()
	key := fuzztest.Must(edited(card, slices.Clone).Enroll(t.Context())).Data
	for answer, want := range map[string]string{
		"": "did not arrive whole", "30450220": "did not arrive whole", "e101": "refused to sign, with the code 01",
		"3006020100020101": "not by the recorded key", "3006020101020100": "not by the recorded key", "30060201ff020101": "not by the recorded key",
		"30260221010000000000000000000000000000000000000000000000000000000000000000020101": "not by the recorded key", "3000": "not by the recorded key",
	} {
		err := edited(card, func([]byte) []byte { return unhex(answer) }).Check(t.Context(), key, fingerprint.Product{})
		if err == nil || !bytes.Contains([]byte(err.Error()), []byte(want)) || errors.Is(err, fingerprint.ErrMismatch) != (want == "not by the recorded key") {
			t.Errorf("the answer %s gives %v", answer, err)
		}
	}
	if err := Validate(append([]byte{4}, make([]byte, 64)...)); err == nil {
		t.Error("the point at infinity is a key")
	}
}

// No answer but the chip's own to this challenge passes.
func FuzzAnswer(f *testing.F) {
	card := virtualcard.NewHaLo()
	key := fuzztest.Must(edited(card, slices.Clone).Enroll(f.Context())).Data
	f.Add(key, card.Answer(append([]byte{signChallenge, keyNumber}, make([]byte, 32)...)))
	f.Add(append([]byte{4}, make([]byte, 64)...), unhex("3006020101020101"))
	f.Fuzz(func(t *testing.T, key, answer []byte) {
		chip := Chip(func(context.Context, []byte) ([]byte, error) { return answer, nil })
		_, err := chip.Enroll(t.Context())
		if !fuzztest.Refused(t, chip.Check(t.Context(), key, fingerprint.Product{})) || !fuzztest.Refused(t, err) {
			t.Fatal("a fixed answer passes")
		}
	})
}
