package qr

import (
	"strings"
	"testing"

	"github.com/spoqchain/spoq/internal/testrig/fuzztest"
)

// modulesOf returns the text that the library finds in a code, as a scanner would give it.
func modulesOf(c code) (string, bool) {
	dark := make([][]bool, c.modules.GetWidth())
	for y := range dark {
		for x := range dark {
			dark[y] = append(dark[y], c.dark(x+quietZone, y+quietZone))
		}
	}
	return textOf(dark)
}

func TestCodesAreCoarse(t *testing.T) {
	d := diceFor(t, 0)
	label := d.label()
	for _, c := range []struct {
		before, code, after string
		was, is             int // modules across
	}{
		{"", label, "", 57, 49},
		{"https://check.example/#", label, "", 57, 49},
		{"https://Check.example/spoq:Tea#", label, "", 61, 53},
		{"https://check.example/#", label, "?store=https%3A%2F%2Fstore.example%2FTea", 61, 57},
		{"", "spoq-to:" + label[5:167], "", 53, 45},
		{"", "spoq-claim:" + label[5:] + label[5:56], "", 61, 53},
		{"", "spoq-at:" + label[5:] + label[5:128], "", 69, 61},
	} {
		text := c.before + c.code + c.after
		now := fuzztest.Must(encode(text))
		if was, is := released(text).modules.GetWidth(), now.modules.GetWidth(); was != c.was || is != c.is {
			t.Errorf("%.40s: %d modules, and %d as bytes", text, is, was)
		}
		if got, _ := modulesOf(now); got != c.before+strings.ToUpper(c.code)+c.after {
			t.Errorf("a scanner gets %q", got)
		}
		if got, err := Read(drawn(t, text)); got != text {
			t.Errorf("got %q, %v", got, err)
		}
	}
}

// A text that needs one mode must come out module for module as the library draws it.
func TestEncodingAgreesWithTheLibrary(t *testing.T) {
	d := diceFor(t, 0)
	for n := 14; n < 2300; n += 1 + n/5 {
		for _, text := range []string{d.letters(alphanumerics, n), d.letters("abc?#", n)} {
			if fuzztest.Must(encode(text)).path() != released(text).path() {
				t.Errorf("%d characters like %.10s differ", n, text)
			}
		}
	}
}

func FuzzEncode(f *testing.F) {
	f.Add("https://a.example/#spoq:abcdefghijklmnop234567?store=B")
	f.Fuzz(func(t *testing.T, text string) {
		if text == "" || len(text) > 400 || strings.ContainsFunc(text, func(r rune) bool { return r > '~' }) {
			t.Skip("no text of spoq's")
		}
		got, _ := modulesOf(fuzztest.Must(encode(text)))
		if recase(got, strings.ToLower) != recase(text, strings.ToLower) {
			t.Fatalf("got %q", got)
		}
	})
}
