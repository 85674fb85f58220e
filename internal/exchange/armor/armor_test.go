package armor

import (
	"bytes"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

var (
	data = bytes.Repeat([]byte{0, 1, 0xfe, 0xff}, 40)
	file = string(Request.Encode(data))
)

func TestAFileSurvivesMailAndEditors(t *testing.T) {
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(file)
	if err != nil {
		t.Fatal(err)
	}
	for name, variant := range map[string]string{
		"as written":      file,
		"CRLF":            strings.ReplaceAll(file, "\n", "\r\n"),
		"one line":        strings.ReplaceAll(file, "\n", " "),
		"indented":        strings.ReplaceAll(file, "\n", "\n\t "),
		"byte-order mark": "\ufeff" + file,
		"UTF-16":          utf16,
		"in a letter":     "Dear all,\n\n" + file + "\nRegards\n",
		"at the limit":    file + strings.Repeat("\n", Request.MaxFile-len(file)),
	} {
		if got, err := Request.Decode([]byte(variant)); err != nil || !bytes.Equal(got, data) {
			t.Errorf("%s: got %x, %v", name, got, err)
		}
	}
}

func TestRefusalsNameTheCause(t *testing.T) {
	body, _, _ := strings.Cut(file, "-----END")
	for variant, want := range map[string]string{
		"":                                 "one starts with",
		body:                               "cut short",
		strings.Replace(file, "/", "?", 1): "damaged",
		file + file:                        "more than one",
		string(HandOver.Encode(data)):      "give it to `spoq accept`",
		file + strings.Repeat("\n", Request.MaxFile+1-len(file)): "at most",
	} {
		if _, err := Request.Decode([]byte(variant)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}
