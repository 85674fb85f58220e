package fingerprint_test

import (
	"bytes"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/fingerprint"
)

func TestParseReadsWhatStringWrites(t *testing.T) {
	longest := strings.Repeat("a", 64)
	for text, want := range map[string]fingerprint.Fingerprint{
		"a:":                 {Type: "a"},
		"example.com-v2:-_8": {Type: "example.com-v2", Data: []byte{0xfb, 0xff}},
		longest + ":" + strings.Repeat("A", 87382): {Type: fingerprint.Type(longest), Data: make([]byte, fingerprint.MaxData)},
	} {
		got, err := fingerprint.Parse(text)
		if err != nil || got.Type != want.Type || !bytes.Equal(got.Data, want.Data) || want.String() != text {
			t.Errorf("Parse(%.80q) = %.80q, %v", text, got, err)
		}
	}
}

func TestParseRefuses(t *testing.T) {
	for text, cause := range map[string]string{
		"":                                "TYPE:DATA",
		"a":                               "TYPE:DATA",
		"a:AA==":                          "TYPE:DATA",
		"a:AB":                            "TYPE:DATA",
		"a:+/8":                           "TYPE:DATA",
		"a:AA\n":                          "TYPE:DATA",
		"a:b:AA":                          "TYPE:DATA",
		":AA":                             "1 to 64",
		"A:AA":                            "1 to 64",
		"a\x1bb:AA":                       "1 to 64",
		strings.Repeat("a", 65) + ":AA":   "1 to 64",
		"a:" + strings.Repeat("A", 87383): "at most",
		"a:" + strings.Repeat("!", 1<<20): "at most",
	} {
		if _, err := fingerprint.Parse(text); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("Parse(%.80q): %v; want %q", text, err, cause)
		}
	}
}

func TestNeeds(t *testing.T) {
	for typ, want := range map[fingerprint.Type]string{
		fingerprint.Groth16PUF: "NFC reader",
		fingerprint.SchnorrPUF: "NFC reader",
		fingerprint.TagUID:     "NFC reader",
		fingerprint.Optical:    "camera",
		fingerprint.Barcode:    "scanner",
		"example.com.weight":   "example.com.weight",
	} {
		if got := typ.Needs(); !strings.Contains(got, want) {
			t.Errorf("%s needs %q, want a mention of %q", typ, got, want)
		}
		if err := (fingerprint.Fingerprint{Type: typ}).Validate(); err != nil {
			t.Errorf("%s: %v", typ, err)
		}
	}
}
