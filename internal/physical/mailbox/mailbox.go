// Package mailbox is the two NDEF records by which a browser, which can send no
// APDU, asks the PUF applet for a proof. docs/spec/nfc.md has the bytes.
package mailbox

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"

	"github.com/spoqchain/spoq/fingerprint"
	"github.com/spoqchain/spoq/internal/core/pufproof"
)

// The media types of the records.
const (
	// ChallengeType is written. Its payload is that of the command PROVE.
	ChallengeType = "application/vnd.spoq.challenge"
	// Type ends the message of every tag that has a mailbox.
	Type = "application/vnd.spoq.mailbox"
)

const (
	version = 1

	statusOK        = "\x90\x00"
	statusWrongChip = "\x69\x82"
)

// Payload returns that of a tag's own record. Nonce and answer, which ends in its
// status, are those of the last challenge, or nil.
func Payload(nonce, answer []byte) []byte { return slices.Concat([]byte{version}, nonce, answer) }

// Checker is a [fingerprint.Checker] for one type of PUF.
type Checker struct {
	Kind fingerprint.Type
	// Ask writes a challenge, and returns the payload of the tag's record after that.
	Ask func(ctx context.Context, challenge []byte) ([]byte, error)
}

// Type returns c.Kind.
func (c Checker) Type() fingerprint.Type { return c.Kind }

// ResistsCloning returns true.
func (Checker) ResistsCloning() bool { return true }

// Check asks for a fresh proof.
func (c Checker) Check(ctx context.Context, data []byte, product fingerprint.Product) error {
	challenge := pufproof.Challenge{Product: product.ID}
	rand.Read(challenge.Nonce[:])
	payload, err := c.Ask(ctx, slices.Concat(challenge.Product[:], challenge.Nonce[:]))
	if err != nil {
		return err
	}
	// An honest tag that lost its power after the write has no answer, or an earlier one.
	answer, fresh := bytes.CutPrefix(payload, Payload(challenge.Nonce[:], nil))
	proof, made := bytes.CutSuffix(answer, []byte(statusOK))
	switch {
	case !fresh:
		return errors.New("the tag has no answer to this challenge; hold it still and try again")
	case string(answer) == statusWrongChip:
		return fmt.Errorf("%w: the tag's data belongs to another chip", fingerprint.ErrMismatch)
	case !made:
		return errors.New("the tag could not make a proof")
	}
	return pufproof.Verify(fingerprint.Fingerprint{Type: c.Kind, Data: data}, challenge, proof)
}
