// Package fingerprint ties a product's record to the physical object.
//
// A producer puts a [Fingerprint] into the product's signed entry. A verifier
// hands package origin a [Checker] for each type that it has the hardware for.
// The subpackages hold the checkers that come with spoq; to add your own,
// choose a [Type] that starts with a domain of yours and implement [Checker].
package fingerprint

import (
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"strings"
)

// MaxData is the most bytes that a fingerprint holds.
const MaxData = 64 << 10

const maxType = 64

// Type names a way to identify an object, in 1 to 64 characters out of a-z,
// 0-9, '.' and '-'.
type Type string

// Fingerprint is what a check of one type needs to recognise one object.
type Fingerprint struct {
	_    struct{} `cbor:",toarray"`
	Type Type
	Data []byte
}

// Product is the record that an object is checked against.
type Product struct {
	// ID is the hash of the product's signed entry. Proofs are bound to it.
	ID           [32]byte
	GTIN, Serial string
}

// ErrMismatch means that a check ran and the object is not the recorded one.
var ErrMismatch = errors.New("the object does not match its record")

// Checker examines the object at hand.
type Checker interface {
	// Type is the type of fingerprint that Check understands.
	Type() Type
	// ResistsCloning reports whether a copy of the object would fail Check.
	ResistsCloning() bool
	// Check returns nil if the object matches the fingerprint's data, and an
	// error wrapping ErrMismatch if it does not. Any other error means that
	// the check could not be finished.
	Check(ctx context.Context, data []byte, product Product) error
}

// Parse reads the form that [Fingerprint.String] writes, and no other.
func Parse(text string) (Fingerprint, error) {
	if len(text) > maxType+1+base64.RawURLEncoding.EncodedLen(MaxData) {
		return Fingerprint{}, fmt.Errorf("a fingerprint holds at most %d bytes", MaxData)
	}
	name, encoded, _ := strings.Cut(text, ":")
	data, err := base64.RawURLEncoding.DecodeString(encoded)
	f := Fingerprint{Type: Type(name), Data: data}
	if err != nil || f.String() != text {
		return Fingerprint{}, errors.New("a fingerprint has the form TYPE:DATA, with DATA in unpadded base64url")
	}
	if err := f.Validate(); err != nil {
		return Fingerprint{}, err
	}
	return f, nil
}

// String returns the type, a colon and the data in unpadded base64url.
func (f Fingerprint) String() string {
	return string(f.Type) + ":" + base64.RawURLEncoding.EncodeToString(f.Data)
}

// Validate checks the type's spelling and the data's size.
func (f Fingerprint) Validate() error {
	const alphabet = "abcdefghijklmnopqrstuvwxyz0123456789.-"
	if f.Type == "" || len(f.Type) > maxType || strings.Trim(string(f.Type), alphabet) != "" {
		return fmt.Errorf("a fingerprint's type is 1 to %d characters out of a-z, 0-9, '.' and '-'", maxType)
	}
	if len(f.Data) > MaxData {
		return fmt.Errorf("a fingerprint holds at most %d bytes", MaxData)
	}
	return nil
}
