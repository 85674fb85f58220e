// Package barcode checks a product's GS1 barcode against its record.
//
// The producer calls [Enroll] on the text of the barcode, and a verifier hands
// [NewChecker] the text of a later scan. [Parse] reads the same texts for other
// uses. Anyone can copy a barcode, so the check catches a label on the wrong
// product and never a clone. docs/spec/barcode.md lists the accepted forms and
// application identifiers.
package barcode

import (
	"context"
	"errors"
	"fmt"

	"github.com/spoqchain/spoq/fingerprint"
)

const version = 1

// Enroll returns the fingerprint of a barcode, given in any form that [Parse]
// reads. It records the GTIN and, if there is one, the serial.
func Enroll(text string) (fingerprint.Fingerprint, error) {
	code, err := Parse(text)
	if err != nil {
		return fingerprint.Fingerprint{}, err
	}
	data := append([]byte{version}, code.GTIN+code.Serial...)
	return fingerprint.Fingerprint{Type: fingerprint.Barcode, Data: data}, nil
}

// Validate returns an error if no check could read a fingerprint's data.
func Validate(data []byte) error {
	_, err := decode(data)
	return err
}

// NewChecker returns the check of the product whose barcode scanned as text.
//
// Another GTIN or serial than the enrolled one is a mismatch. The check cannot
// be finished if [Parse] refuses the text, or if a serial was enrolled and the
// scan has none: many packs bear a plain EAN beside their serialised code.
func NewChecker(text string) fingerprint.Checker {
	code, err := Parse(text)
	return checker{code, err}
}

type checker struct {
	scanned Code
	err     error
}

func (checker) Type() fingerprint.Type { return fingerprint.Barcode }

func (checker) ResistsCloning() bool { return false }

func (c checker) Check(_ context.Context, data []byte, _ fingerprint.Product) error {
	enrolled, err := decode(data)
	switch {
	case err != nil:
		return err
	case c.err != nil:
		return c.err
	case c.scanned.GTIN != enrolled.GTIN:
		return fmt.Errorf("%w: its barcode has GTIN %s, not %s", fingerprint.ErrMismatch, c.scanned.GTIN, enrolled.GTIN)
	case enrolled.Serial == "" || c.scanned.Serial == enrolled.Serial:
		return nil
	case c.scanned.Serial == "":
		return errors.New("the scanned barcode has no serial: scan the product's code that has one")
	}
	return fmt.Errorf("%w: its barcode has serial %q, not %q", fingerprint.ErrMismatch, c.scanned.Serial, enrolled.Serial)
}

func decode(data []byte) (Code, error) {
	if len(data) > 0 && data[0] > version {
		return Code{}, fmt.Errorf("the barcode fingerprint has version %d: update spoq", data[0])
	}
	if len(data) >= 1+gtinDigits && data[0] == version {
		code := Code{GTIN: string(data[1 : 1+gtinDigits]), Serial: string(data[1+gtinDigits:])}
		if ValidGTIN(code.GTIN) && (code.Serial == "" || element{aiSerial, code.Serial}.validate() == nil) {
			return code, nil
		}
	}
	return Code{}, errors.New("the barcode fingerprint is malformed: the producer must enrol the barcode again")
}
