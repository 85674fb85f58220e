package vectors

import (
	"bytes"
	"embed"
	"encoding/hex"
	"encoding/json"
	"flag"
	"os"
	"strings"
	"testing"
)

var update = flag.Bool("update", false, "write the vectors anew")

// The files are built in, so that the tests also run in a browser.
//
//go:embed testdata/*.json
var files embed.FS

const valid = "valid"

// blob is bytes that JSON holds in hexadecimal.
type blob []byte

func (b blob) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, b), nil }

func (b *blob) UnmarshalText(text []byte) (err error) {
	*b, err = hex.AppendDecode(nil, text)
	return err
}

func blobOf[T ~[32]byte](v T) blob { return v[:] }

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// with returns v after an edit.
func with[T any](v *T, edit func(*T)) *T {
	edit(v)
	return v
}

// load returns the cases in a file. Only -update calls generate.
func load[T any](t *testing.T, name string, generate func() []T) (cases []T) {
	path := "testdata/" + name + ".json"
	file, _ := files.ReadFile(path) // one that is missing has no cases
	if *update {
		file = append(must(json.MarshalIndent(generate(), "", " ")), '\n')
		if err := os.WriteFile(path, file, 0o644); err != nil {
			t.Fatal(err)
		}
	}
	decoder := json.NewDecoder(bytes.NewReader(file))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&cases); err != nil || len(cases) == 0 {
		t.Fatalf("%s has %d cases: %v", path, len(cases), err)
	}
	return cases
}

// reasons gives, for each reason that a vector names, words of our error for it.
type reasons map[string][]string

// of returns the reason for err.
func (r reasons) of(err error) string {
	if err == nil {
		return valid
	}
	for reason, phrases := range r {
		for _, words := range phrases {
			if strings.Contains(err.Error(), words) {
				return reason
			}
		}
	}
	return err.Error()
}
