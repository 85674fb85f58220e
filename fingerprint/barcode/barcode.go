// Package barcode checks a product's GS1 barcode against its record.
//
// The producer calls [Enroll] on the text of the barcode, and a verifier hands
// [NewChecker] the text of a later scan. [Parse] reads the same texts for other
// uses. Anyone can copy a barcode, so the check catches a label on the wrong
// product and never a clone. docs/spec/barcode.md lists the accepted forms and
// the slips of scanners that the check tells from a mismatch.
package barcode

import (
	"errors"
	"fmt"

	"github.com/spoqchain/spoq/fingerprint"
)

const version = 1

// Enroll returns the fingerprint of a barcode, given in any form that [Parse]
// reads. It records the GTIN and, if there is one, the serial. Show the user
// those and the text's [Doubts], since a published fingerprint is for life.
func Enroll(text string) (fingerprint.Fingerprint, error) {
	code, err := Parse(text)
	if err != nil {
		return fingerprint.Fingerprint{}, explain(err, text)
	}
	data := append([]byte{version}, code.GTIN+code.Serial...)
	return fingerprint.Fingerprint{Type: fingerprint.Barcode, Data: data}, nil
}

// Validate returns an error if no check could read a fingerprint's data.
func Validate(data []byte) error {
	_, err := decode(data)
	return err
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
