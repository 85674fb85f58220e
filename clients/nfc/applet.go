package nfc

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spoqchain/spoq/fingerprint"
	"github.com/spoqchain/spoq/zk"
)

// appletID is a proprietary application identifier: it starts with F.
const appletID = "\xf0spoq-puf"

const (
	appletVersion = 1

	insEnroll     = 0x10
	insCommitment = 0x12
	insProve      = 0x14
	insLock       = 0x16
)

// scheme is the kind of proof that a tag is enrolled for.
type scheme byte

const (
	blank scheme = iota
	groth16
	schnorr
)

func schemeOf(t fingerprint.Type) scheme {
	if t == fingerprint.Groth16PUF {
		return groth16
	}
	return schnorr
}

var (
	// ErrEnrolled means that a tag was enrolled before. That cannot be undone.
	ErrEnrolled = errors.New("the tag is already enrolled, and a tag is enrolled only once")

	errNoApplet = errors.New("the tag has no PUF applet")
)

func selectApplet(ctx context.Context, tag Tag) (scheme, error) {
	answer, err := command{class: classISO, ins: insSelect, p1: selectByName, data: []byte(appletID), expect: maxAnswer}.send(ctx, tag)
	switch {
	case declined(err):
		return 0, errNoApplet
	case err != nil:
		return 0, err
	case len(answer) > 0 && answer[0] > appletVersion:
		return 0, fmt.Errorf("the tag's applet has version %d and this spoq speaks version %d; update spoq", answer[0], appletVersion)
	case len(answer) != 2 || answer[0] != appletVersion || scheme(answer[1]) > schnorr:
		return 0, errNoApplet
	}
	return scheme(answer[1]), nil
}

// Enroll makes a blank tag derive its secret, and returns the fingerprint for
// the product's entry. The tag will give Groth16 proofs under the producer's
// setup, or Schnorr proofs if setup is nil. A second call returns [ErrEnrolled].
func Enroll(ctx context.Context, tag Tag, setup *zk.Setup) (fingerprint.Fingerprint, error) {
	present, err := selectApplet(ctx, tag)
	if err != nil {
		return fingerprint.Fingerprint{}, err
	}
	if present != blank {
		return fingerprint.Fingerprint{}, ErrEnrolled
	}
	enroll := command{class: classApplet, ins: insEnroll, p1: byte(schnorr)}
	if setup != nil {
		enroll.p1, enroll.data = byte(groth16), setup.Bytes()
	}
	if _, err := enroll.send(ctx, tag); errors.Is(err, statusPoorReadout) {
		return fingerprint.Fingerprint{}, errors.New("the tag's memory is too small, too uniform or patterned to give a secret; use another tag")
	} else if err != nil {
		return fingerprint.Fingerprint{}, fmt.Errorf("enrolling: %w", err)
	}
	switch kept, err := selectApplet(ctx, tag); {
	case err != nil:
		return fingerprint.Fingerprint{}, fmt.Errorf("checking the enrolment: %w", err)
	case kept != scheme(enroll.p1):
		return fingerprint.Fingerprint{}, errNotKept
	}
	return Enrolled(ctx, tag, setup)
}

// Enrolled returns the fingerprint of a tag that was enrolled before, after one
// trial proof. It completes an [Enroll] whose result was lost. The setup
// matters only for a Groth16 tag. A verifier must never use the result: it
// describes whatever tag is at hand.
func Enrolled(ctx context.Context, tag Tag, setup *zk.Setup) (fingerprint.Fingerprint, error) {
	present, err := selectApplet(ctx, tag)
	switch {
	case err != nil:
		return fingerprint.Fingerprint{}, err
	case present == blank:
		return fingerprint.Fingerprint{}, errors.New("the tag is not enrolled")
	case present == groth16 && setup == nil:
		return fingerprint.Fingerprint{}, errors.New("the tag is enrolled for Groth16, which needs the producer's setup")
	}
	commitment, err := command{class: classApplet, ins: insCommitment, expect: maxAnswer}.send(ctx, tag)
	if err != nil {
		return fingerprint.Fingerprint{}, fmt.Errorf("reading the commitment: %w", err)
	}
	if len(commitment) != len(zk.Commitment{}) {
		return fingerprint.Fingerprint{}, fmt.Errorf("the tag's commitment has %d bytes, not 32", len(commitment))
	}
	f := zk.SchnorrFingerprint(zk.Commitment(commitment))
	if present == groth16 {
		f = setup.Fingerprint(zk.Commitment(commitment))
	}
	if err := challenge(ctx, tag, f, [32]byte{}); errors.Is(err, fingerprint.ErrMismatch) {
		return fingerprint.Fingerprint{}, fmt.Errorf("the trial proof failed, so the tag is faulty or another producer's: %w", err)
	} else if err != nil {
		return fingerprint.Fingerprint{}, fmt.Errorf("the trial proof was not finished: %w", err)
	}
	return f, nil
}

// Lock makes the message on a PUF tag final. Its mailbox still takes challenges.
func Lock(ctx context.Context, tag Tag) error {
	_, err := selectApplet(ctx, tag)
	if err == nil {
		_, err = command{class: classApplet, ins: insLock}.send(ctx, tag)
	}
	switch {
	case errors.Is(err, errNoApplet) || declined(err):
		return errors.New("only a PUF tag with a mailbox can be locked from here; use the tool of the tag's vendor")
	case errors.Is(err, statusWrongState):
		return errors.New("the tag's mailbox holds no label to lock")
	}
	return err
}

// challenge asks the selected applet for a fresh proof and checks it.
func challenge(ctx context.Context, tag Tag, f fingerprint.Fingerprint, product [32]byte) error {
	c := zk.NewChallenge(product)
	proof, err := command{class: classApplet, ins: insProve, data: slices.Concat(c.Product[:], c.Nonce[:]), expect: maxAnswer}.send(ctx, tag)
	switch {
	case errors.Is(err, statusWrongChip):
		return mismatch(errors.New("the tag's data belongs to another chip"))
	case errors.Is(err, errOverlong):
		return mismatch(err)
	case err != nil:
		return fmt.Errorf("asking for a proof: %w", err)
	}
	return zk.Verify(f, c, proof)
}
