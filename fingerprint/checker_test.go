package fingerprint_test

import (
	"context"
	"errors"
	"image"
	"slices"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/clients/nfc"
	"github.com/spoqchain/spoq/fingerprint"
	"github.com/spoqchain/spoq/fingerprint/barcode"
	"github.com/spoqchain/spoq/fingerprint/optical"
	"github.com/spoqchain/spoq/internal/physical/sramsim"
	"github.com/spoqchain/spoq/internal/testrig/specktest"
	"github.com/spoqchain/spoq/internal/testrig/virtualcard"
	"github.com/spoqchain/spoq/zk"
)

// subject is one enrolled object, and checkers that face that object, another
// one and none.
type subject struct {
	enrolled              fingerprint.Fingerprint
	same, other, noObject fingerprint.Checker
	resistsCloning        bool
	// unstructured means that damaged data reads as that of another object.
	unstructured bool
}

var subjects = map[fingerprint.Type]func(*testing.T) subject{
	fingerprint.Barcode: func(t *testing.T) subject {
		enrolled, err := barcode.Enroll("(01)09520123456788(21)A1")
		must(t, err)
		return subject{
			enrolled: enrolled,
			same:     barcode.NewChecker("]d2010952012345678821A1"),
			other:    barcode.NewChecker("]d2010952012345678821A2"),
			noObject: barcode.NewChecker(""),
		}
	},
	fingerprint.Optical: func(t *testing.T) subject {
		enrolled, err := optical.Enroll(specktest.First(6))
		must(t, err)
		return subject{
			enrolled: enrolled,
			same:     optical.NewChecker(specktest.Later(6, 0)),
			other:    optical.NewChecker(specktest.Later(12, 0)),
			noObject: optical.NewChecker(image.NewGray(image.Rect(0, 0, 100, 100))),
		}
	},
	fingerprint.SchnorrPUF: func(t *testing.T) subject { return pufSubject(t, nil) },
	fingerprint.Groth16PUF: func(t *testing.T) subject {
		setup, err := zk.NewSetup()
		must(t, err)
		return pufSubject(t, setup)
	},
	fingerprint.TagUID: func(t *testing.T) subject {
		tag := plainTag{4, 1, 2, 3, 4, 5, 6}
		enrolled, err := nfc.UID(t.Context(), tag)
		must(t, err)
		s := tagSubject(enrolled, tag, plainTag{4, 1, 2, 3, 4, 5, 7})
		s.unstructured = true
		return s
	},
	fingerprint.HaLo: func(t *testing.T) subject {
		chip := virtualcard.NewHaLo()
		enrolled, err := nfc.HaLo(t.Context(), chip)
		must(t, err)
		s := tagSubject(enrolled, chip, virtualcard.NewHaLo())
		s.resistsCloning = true
		return s
	},
	weightType: func(*testing.T) subject {
		return subject{enrolled: enrollWeight(31103), same: scale{31101}, other: scale{28350}, noObject: scale{}}
	},
}

// pufSubject has a clone as its other object: the tag's state on another chip.
func pufSubject(t *testing.T, setup *zk.Setup) subject {
	tag := nfc.NewEmulator(nil, sramsim.NewChip(1).Readout)
	enrolled, err := nfc.Enroll(t.Context(), tag, setup)
	must(t, err)
	s := tagSubject(enrolled, tag, nfc.NewEmulator(tag.Prover(), sramsim.NewChip(2).Readout))
	s.resistsCloning = true
	return s
}

func tagSubject(enrolled fingerprint.Fingerprint, same, other nfc.Tag) subject {
	checker := func(tag nfc.Tag) fingerprint.Checker {
		all := nfc.Checkers(tag)
		return all[slices.IndexFunc(all, func(c fingerprint.Checker) bool { return c.Type() == enrolled.Type })]
	}
	return subject{enrolled: enrolled, same: checker(same), other: checker(other), noObject: checker(noTag{})}
}

// plainTag answers every command with its UID.
type plainTag [7]byte

func (uid plainTag) Transmit(context.Context, []byte) ([]byte, error) {
	return append(uid[:], 0x90, 0x00), nil
}

type noTag struct{}

func (noTag) Transmit(context.Context, []byte) ([]byte, error) {
	return nil, errors.New("no tag is on the reader")
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// TestCheckers holds each checker to what the interface promises.
func TestCheckers(t *testing.T) {
	for typ, setUp := range subjects {
		t.Run(string(typ), func(t *testing.T) {
			s := setUp(t)
			text := s.enrolled.String()
			if recorded, err := fingerprint.Parse(text); err != nil || recorded.Type != typ {
				t.Fatalf("enrolment gave %.80q: %v", text, err)
			}
			for _, c := range []fingerprint.Checker{s.same, s.other, s.noObject} {
				if c.Type() != typ || c.ResistsCloning() != s.resistsCloning {
					t.Errorf("Type = %q, ResistsCloning = %v", c.Type(), c.ResistsCloning())
				}
			}
			data, damaged := s.enrolled.Data, "unfinished"
			if s.unstructured {
				damaged = "mismatch"
			}
			for _, c := range []struct {
				name    string
				checker fingerprint.Checker
				data    []byte
				want    string
			}{
				{"the same object", s.same, data, "match"},
				{"the same object again", s.same, data, "match"},
				{"another object", s.other, data, "mismatch"},
				{"no object", s.noObject, data, "unfinished"},
				{"no data", s.same, nil, damaged},
				{"half the data", s.same, data[:len(data)/2&^1], damaged},
				{"a surplus byte", s.same, slices.Concat(data, []byte{0}), damaged},
				{"the most data", s.same, slices.Concat(data, make([]byte, fingerprint.MaxData-len(data))), damaged},
			} {
				err := c.checker.Check(t.Context(), c.data, fingerprint.Product{ID: [32]byte{1}})
				if got := outcome(err); got != c.want {
					t.Errorf("%s: %s (%v), want %s", c.name, got, err, c.want)
				}
				if err != nil && strings.Contains(err.Error(), "\n") {
					t.Errorf("%s: %q is not one line", c.name, err)
				}
			}
			if s.enrolled.String() != text {
				t.Error("Check changed the fingerprint's data")
			}
		})
	}
}

func outcome(err error) string {
	switch {
	case err == nil:
		return "match"
	case errors.Is(err, fingerprint.ErrMismatch):
		return "mismatch"
	}
	return "unfinished"
}
