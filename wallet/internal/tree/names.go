package tree

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/fingerprint/barcode"
)

// A Reading is one way to take the text by which a user names a product.
type Reading struct {
	Label  *entries.Label // or else
	Serial string
	GTIN   string // may be empty
}

// withGTIN also takes the serials and GTINs that no barcode could hold.
var withGTIN = regexp.MustCompile(`(?s)^\(01\)(\d{1,14})\(21\)(.+)$`)

// Readings returns what a text may mean, the likeliest first: the serial as it stands,
// a label, a GS1 scan, and a serial behind the apostrophe of a spreadsheet.
func Readings(text string) []Reading {
	readings := []Reading{{Serial: text}}
	if label, err := entries.ParseLabel(text); err == nil {
		return append(readings, Reading{Label: &label})
	}
	if m := withGTIN.FindStringSubmatch(text); m != nil {
		readings = append(readings, Reading{GTIN: m[1], Serial: m[2]})
	}
	if code, err := barcode.Parse(text); err == nil && code.Serial != "" {
		readings = append(readings, Reading{GTIN: code.GTIN, Serial: code.Serial})
	}
	if last := readings[len(readings)-1]; len(last.Serial) > 1 && last.Serial[0] == '\'' {
		readings = append(readings, Reading{GTIN: last.GTIN, Serial: last.Serial[1:]})
	}
	return readings
}

// Describe returns words for a text that names a product, to follow "the product with".
// They show no label.
func Describe(text string) string {
	readings := Readings(text)
	switch r := readings[len(readings)-1]; {
	case r.Label != nil || strings.Contains(strings.ToLower(text), "spoq:"):
		return "that label"
	case r.GTIN != "":
		return fmt.Sprintf("the serial %q and the GTIN %s", r.Serial, r.GTIN)
	}
	return fmt.Sprintf("the serial %q", text)
}

// A Miss is the error for a text that names not exactly one product.
type Miss struct {
	text string
	error
}

// Serial returns the text as it was given.
func (m Miss) Serial() string { return m.text }

func (m Miss) Unwrap() error { return m.error }

// misses is one error for all of a call's, in the order of its texts.
type misses []error

func (m misses) Error() string {
	if len(m) == 1 {
		return m[0].Error()
	}
	return fmt.Sprintf("%v; and %d more of the serials cannot be taken", m[0], len(m)-1)
}

func (m misses) Unwrap() []error { return m }
