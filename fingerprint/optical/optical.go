// Package optical recognises an object by a random pattern of specks on a flat
// surface, dark on light or light on dark.
//
// The producer calls [Enroll] on a picture of the pattern, and a verifier hands
// [NewChecker] a later picture, taken at any rotation and from another distance.
//
// The check tells objects apart but does not resist cloning: a print of the
// pattern passes, and the fingerprint itself says where to print the specks.
// It has been tried on generated pictures only. docs/spec/optical.md has the
// format, the method and the error rates.
package optical

import (
	"context"
	"errors"
	"fmt"
	"image"

	"github.com/spoqchain/spoq/fingerprint"
)

// MaxPixels is the size of the largest picture that is examined. Compare it with
// what [image.DecodeConfig] reports before decoding a file from outside.
const MaxPixels = 52_000_000

// Enroll returns the fingerprint of the pattern in a picture. It refuses a
// picture with fewer than 50 or more than 2,000 specks, and a regular pattern.
// Of more than 200 specks it records those nearest the pattern's middle.
func Enroll(picture image.Image) (fingerprint.Fingerprint, error) {
	specks, err := detect(picture)
	if err != nil {
		return fingerprint.Fingerprint{}, err
	}
	if len(specks) < minEnrolled {
		return fingerprint.Fingerprint{}, fmt.Errorf("the picture shows %d specks and enrolment needs %d: %s", len(specks), minEnrolled, retake)
	}
	data := encode(central(specks, maxEnrolled))
	if _, err := decode(data); err != nil {
		return fingerprint.Fingerprint{}, err
	}
	return fingerprint.Fingerprint{Type: fingerprint.Optical, Data: data}, nil
}

// Validate returns an error if no check could read a fingerprint's data.
func Validate(data []byte) error {
	_, err := decode(data)
	return err
}

// NewChecker returns the check of the object in a picture. It finds the specks
// at once and does not keep the picture. The checker is safe for concurrent use.
//
// If the picture is blank, too large or too crowded, or shows only a part of
// the enrolled pattern, Check returns an error other than
// [fingerprint.ErrMismatch].
func NewChecker(picture image.Image) fingerprint.Checker {
	specks, err := detect(picture)
	if err != nil {
		return checker{err: err}
	}
	return checker{seen: newPattern(specks)}
}

const retake = "take a sharp, close picture of the whole pattern"

type checker struct {
	seen pattern
	err  error
}

func (checker) Type() fingerprint.Type { return fingerprint.Optical }

func (checker) ResistsCloning() bool { return false }

func (c checker) Check(ctx context.Context, data []byte, _ fingerprint.Product) error {
	enrolled, err := decode(data)
	if err != nil {
		return err
	}
	if c.err != nil {
		return c.err
	}
	needed := max((len(enrolled)+1)/2, minPairs)
	found, err := match(ctx, enrolled, c.seen, needed)
	switch {
	case err != nil:
		return err
	case found >= needed:
		return nil
	case found >= minSeen:
		// More than chance usually gives, too few to vouch for the whole pattern.
		return fmt.Errorf("only %d of the %d enrolled specks were found: %s", found, len(enrolled), retake)
	case len(c.seen) < needed:
		return errFewSpecks
	}
	return fmt.Errorf("%w: its speck pattern is not the enrolled one", fingerprint.ErrMismatch)
}

var errFewSpecks = errors.New("the picture shows too few specks: " + retake)
