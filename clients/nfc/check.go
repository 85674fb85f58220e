package nfc

import (
	"bytes"
	"context"
	"errors"
	"fmt"

	"github.com/spoqchain/spoq/fingerprint"
)

// Checkers returns a checker for each type of fingerprint that a tag can have:
// Groth16 PUF, Schnorr PUF, UID and HaLo. Each check draws a fresh challenge. A
// tag that goes away gives an error other than [fingerprint.ErrMismatch].
func Checkers(tag Tag) []fingerprint.Checker {
	return []fingerprint.Checker{
		pufChecker{tag, fingerprint.Groth16PUF},
		pufChecker{tag, fingerprint.SchnorrPUF},
		uidChecker{tag},
		haloChip(tag, mismatch(errNoHaLo)),
	}
}

func mismatch(why error) error { return fmt.Errorf("%w: %w", fingerprint.ErrMismatch, why) }

type pufChecker struct {
	tag  Tag
	kind fingerprint.Type
}

func (c pufChecker) Type() fingerprint.Type { return c.kind }

func (pufChecker) ResistsCloning() bool { return true }

func (c pufChecker) Check(ctx context.Context, data []byte, product fingerprint.Product) error {
	present, err := selectApplet(ctx, c.tag)
	switch {
	case errors.Is(err, errNoApplet):
		return mismatch(err)
	case err != nil:
		return err
	case present != schemeOf(c.kind):
		return mismatch(fmt.Errorf("the tag is not enrolled for %s", c.kind))
	}
	return challenge(ctx, c.tag, fingerprint.Fingerprint{Type: c.kind, Data: data}, product.ID)
}

// UID returns a tag's serial number as a fingerprint. It catches a label that
// was copied to another ordinary tag, but tags with a writable UID are cheap.
func UID(ctx context.Context, tag Tag) (fingerprint.Fingerprint, error) {
	uid, err := readUID(ctx, tag)
	if err != nil {
		return fingerprint.Fingerprint{}, err
	}
	if err := ValidateUID(uid); err != nil {
		return fingerprint.Fingerprint{}, err
	}
	return fingerprint.Fingerprint{Type: fingerprint.TagUID, Data: uid}, nil
}

const minUID, maxUID = 4, 10

// ValidateUID returns an error if no tag could keep this UID.
func ValidateUID(uid []byte) error {
	const randomMark = 0x08 // ISO 14443-3
	switch {
	case len(uid) < minUID || len(uid) > maxUID:
		return fmt.Errorf("a UID has %d to %d bytes, not %d", minUID, maxUID, len(uid))
	case len(uid) == minUID && uid[0] == randomMark:
		return errors.New("the tag draws a new UID each time; use a tag with a fixed one")
	}
	return nil
}

func readUID(ctx context.Context, tag Tag) ([]byte, error) {
	uid, err := command{class: classReader, ins: insGetData, expect: maxAnswer}.send(ctx, tag)
	if err != nil {
		return nil, fmt.Errorf("reading the UID: %w", err)
	}
	if len(uid) < minUID || len(uid) > maxUID {
		return nil, fmt.Errorf("the reader gave a UID of %d bytes; one has %d to %d", len(uid), minUID, maxUID)
	}
	return uid, nil
}

type uidChecker struct{ tag Tag }

func (uidChecker) Type() fingerprint.Type { return fingerprint.TagUID }

func (uidChecker) ResistsCloning() bool { return false }

func (c uidChecker) Check(ctx context.Context, data []byte, _ fingerprint.Product) error {
	uid, err := readUID(ctx, c.tag)
	if err == nil && !bytes.Equal(uid, data) {
		return mismatch(errors.New("the tag has another UID"))
	}
	return err
}
