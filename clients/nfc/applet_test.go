package nfc

import (
	"bytes"
	"context"
	"encoding/hex"
	"errors"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/spoqchain/spoq/fingerprint"
	"github.com/spoqchain/spoq/internal/physical/sramsim"
	"github.com/spoqchain/spoq/internal/testrig/virtualcard"
	"github.com/spoqchain/spoq/zk"
)

var (
	sharedSetup = sync.OnceValues(zk.NewSetup)
	product     = fingerprint.Product{ID: [32]byte{7}}
	someUID     = []byte{4, 1, 2, 3, 4, 5, 6}
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func unhex(s string) []byte { return must(hex.DecodeString(strings.ReplaceAll(s, " ", ""))) }

func blankTag(seed uint64) *Emulator { return NewEmulator(nil, sramsim.NewChip(seed).Readout) }

func check(tag Tag, f fingerprint.Fingerprint) error {
	checkers := Checkers(tag)
	i := slices.IndexFunc(checkers, func(c fingerprint.Checker) bool { return c.Type() == f.Type })
	return checkers[i].Check(context.Background(), f.Data, product)
}

// outcome names the verdict that a check's error leads to.
func outcome(err error) string {
	switch {
	case err == nil:
		return "passed"
	case errors.Is(err, fingerprint.ErrMismatch):
		return "failed"
	}
	return "unknown"
}

func wantOutcome(t *testing.T, name string, err error, want string) {
	t.Helper()
	if got := outcome(err); got != want {
		t.Errorf("%s: %s (%v), want %s", name, got, err, want)
	}
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got %v, want an error with %q", err, text)
	}
}

// answering is the tag, except that it gives this answer to one instruction.
func answering(tag Tag, ins byte, answer []byte) Tag {
	return virtualcard.Func(func(c []byte) ([]byte, error) {
		if c[1] == ins {
			return answer, nil
		}
		return tag.Transmit(context.Background(), c)
	})
}

// leaving is the tag, pulled away after n commands.
func leaving(tag Tag, n int) Tag {
	return virtualcard.Func(func(c []byte) ([]byte, error) {
		if n--; n < 0 {
			return nil, errors.New("out of the field")
		}
		return tag.Transmit(context.Background(), c)
	})
}

func TestOnlyTheEnrolledChipPasses(t *testing.T) {
	for name, setup := range map[string]*zk.Setup{"groth16": must(sharedSetup()), "schnorr": nil} {
		t.Run(name, func(t *testing.T) {
			ctx := t.Context()
			tag, other := blankTag(1), blankTag(2)
			f := must(Enroll(ctx, tag, setup))
			must(Enroll(ctx, other, setup))

			var recorded []byte
			wantOutcome(t, "genuine", check(virtualcard.Func(func(c []byte) (_ []byte, err error) {
				recorded, err = tag.Transmit(ctx, c)
				return recorded, err
			}), f), "passed")

			otherProduct := virtualcard.Func(func(c []byte) ([]byte, error) {
				if c[1] == insProve {
					c[5] ^= 1
				}
				return tag.Transmit(ctx, c)
			})
			for name, fake := range map[string]Tag{
				"copied label, another chip": other,
				"copied state, another chip": NewEmulator(tag.Prover(), sramsim.NewChip(2).Readout),
				"replayed proof":             answering(tag, insProve, recorded),
				"proof for another product":  otherProduct,
				"empty proof":                answering(tag, insProve, unhex("9000")),
				"overlong proof":             answering(tag, insProve, append(make([]byte, 300), 0x90, 0)),
				"blank tag":                  blankTag(1),
				"another applet":             answering(tag, insSelect, unhex("9000")),
				"plain type 2 tag":           virtualcard.NewType2(someUID, 144),
				"plain type 4 tag":           virtualcard.NewType4(someUID, 256),
			} {
				wantOutcome(t, name, check(fake, f), "failed")
			}
		})
	}
}

func TestProofIsAskedForThisProduct(t *testing.T) {
	tag := blankTag(1)
	f := must(Enroll(t.Context(), tag, nil))
	var last []byte
	wantOutcome(t, "genuine", check(virtualcard.Func(func(c []byte) ([]byte, error) {
		last = c
		return tag.Transmit(t.Context(), c)
	}), f), "passed")
	if !bytes.HasPrefix(last, append(unhex("80 14 00 00 40"), product.ID[:]...)) {
		t.Errorf("the tag got %x", last)
	}
}

// The documentation says that the check cannot stop this.
func TestARelayToTheRealTagPasses(t *testing.T) {
	distant := blankTag(1)
	f := must(Enroll(t.Context(), distant, nil))
	relay := virtualcard.Func(func(c []byte) ([]byte, error) { return distant.Transmit(t.Context(), c) })
	wantOutcome(t, "relayed", check(relay, f), "passed")
}

func TestTagPulledAwayIsUnknown(t *testing.T) {
	tag := blankTag(1)
	f := must(Enroll(t.Context(), tag, nil))
	for name, gone := range map[string]Tag{
		"before the selection":    leaving(tag, 0),
		"before the proof":        leaving(tag, 1),
		"empty answer":            answering(tag, insProve, nil),
		"the reader's own status": answering(tag, insSelect, unhex("6300")),
		"a fault while proving":   answering(tag, insProve, unhex("6f00")),
		"a later applet":          answering(tag, insSelect, unhex("02 02 9000")),
		"an answer without end":   virtualcard.Func(func([]byte) ([]byte, error) { return unhex("6101"), nil }),
	} {
		wantOutcome(t, name, check(gone, f), "unknown")
	}
}

func TestAnswerInPieces(t *testing.T) {
	tag := blankTag(1)
	f := must(Enroll(t.Context(), tag, nil))
	var rest []byte
	wantOutcome(t, "in pieces", check(virtualcard.Func(func(c []byte) ([]byte, error) {
		switch {
		case c[1] == insProve:
			rest = must(tag.Transmit(t.Context(), c))
			return unhex("6100"), nil
		case c[1] != insGetResponse:
			return tag.Transmit(t.Context(), c)
		case c[4] != 16:
			return unhex("6c10"), nil
		case len(rest) == 16+2:
			return rest, nil
		}
		piece := slices.Concat(rest[:16], unhex("6110"))
		rest = rest[16:]
		return piece, nil
	}), f), "passed")
}

func TestEnrolOnce(t *testing.T) {
	ctx, setup, tag := t.Context(), must(sharedSetup()), blankTag(1)
	_, err := Enroll(ctx, leaving(tag, 100), setup)
	wantError(t, err, "out of the field")
	_, err = Enrolled(ctx, tag, setup)
	wantError(t, err, "not enrolled")

	_, err = Enroll(ctx, answering(tag, insCommitment, nil), setup)
	wantError(t, err, "stopped answering")
	first := tag.Prover()
	if _, err := Enroll(ctx, tag, nil); !errors.Is(err, ErrEnrolled) {
		t.Errorf("got %v, want ErrEnrolled", err)
	}
	if answer := must(tag.Transmit(ctx, unhex("80 10 02 00"))); !bytes.Equal(answer, unhex("6985")) || tag.Prover() != first {
		t.Errorf("the tag answered a second enrolment with %x", answer)
	}
	wantOutcome(t, "recovered fingerprint", check(tag, must(Enrolled(ctx, tag, setup))), "passed")

	_, err = Enrolled(ctx, tag, must(zk.NewSetup()))
	wantError(t, err, "another producer's")
	_, err = Enrolled(ctx, tag, nil)
	wantError(t, err, "needs the producer's setup")
	_, err = Enrolled(ctx, answering(tag, insCommitment, unhex("01 9000")), setup)
	wantError(t, err, "not 32")
}

func TestEnrolRefusesUnfitTags(t *testing.T) {
	_, err := Enroll(t.Context(), NewEmulator(nil, func() []byte { return make([]byte, 4096) }), nil)
	wantError(t, err, "too uniform")
	_, err = Enroll(t.Context(), virtualcard.NewType4(someUID, 256), nil)
	wantError(t, err, "no PUF applet")
}

func TestAppletStatuses(t *testing.T) {
	const choose = "00 a4 04 00 09 f0 73 70 6f 71 2d 70 75 66 00"
	tag := blankTag(1)
	for i, step := range [][2]string{
		{"80 12 00 00 00", "6985"}, // not selected
		{"00 a4 04 00 01 f0", "6a82"},
		{choose, "01 00 9000"},
		{"80", "6700"},
		{"80 10 01 00 00 00 01 aa", "6700"}, // extended length
		{"80 10 01 00 02 aa", "6700"},
		{"84 10 02 00", "6e00"},
		{"80 18 00 00", "6d00"},
		{"80 12 00 00 00", "6985"}, // not enrolled
		{"80 10 03 00", "6a86"},
		{"80 10 02 01", "6a86"},
		{"80 10 02 00 01 aa", "6700"},
		{"80 10 01 00 01 aa", "6a80"},
		{"90 10 01 00 01 aa", "9000"},
		{"80 10 02 00", "6883"},
		{"80 10 02 00", "9000"},
		{choose, "01 02 9000"},
		{"80 12 00 00 01 aa", "6700"},
		{"80 14 00 00 01 aa", "6700"},
		{"80 14 01 00", "6a86"},
	} {
		if got := must(tag.Transmit(t.Context(), unhex(step[0]))); !bytes.Equal(got, unhex(step[1])) {
			t.Errorf("step %d: %s gave %x, want %s", i, step[0], got, step[1])
		}
	}
	_, err := command{class: classApplet, ins: insEnroll, data: make([]byte, maxChain+1)}.send(t.Context(), tag)
	if !errors.Is(err, statusWrongLength) {
		t.Errorf("an overlong chain gave %v", err)
	}
}

func TestUID(t *testing.T) {
	withUID := func(uid ...byte) Tag { return virtualcard.NewType2(uid, 144) }
	f := must(UID(t.Context(), withUID(someUID...)))
	wantOutcome(t, "same", check(withUID(someUID...), f), "passed")
	wantOutcome(t, "other", check(withUID(4, 1, 2, 3), f), "failed")
	wantOutcome(t, "gone", check(leaving(withUID(someUID...), 0), f), "unknown")
	wantOutcome(t, "none on either side", check(withUID(), fingerprint.Fingerprint{Type: fingerprint.TagUID}), "unknown")
	_, err := UID(t.Context(), withUID(8, 1, 2, 3))
	wantError(t, err, "new UID each time")

	for _, c := range Checkers(nil) {
		if c.ResistsCloning() == (c.Type() == fingerprint.TagUID) {
			t.Errorf("%s: ResistsCloning = %v", c.Type(), c.ResistsCloning())
		}
	}
}
