package nfc

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/spoqchain/spoq/fingerprint"
	"github.com/spoqchain/spoq/internal/testrig/virtualcard"
)

// onACR122U is the tag behind a reader that answers 63 00 where others say "unsupported".
func onACR122U(tag Tag) Tag {
	return virtualcard.Func(func(c []byte) ([]byte, error) {
		answer, err := tag.Transmit(context.Background(), c)
		if slices.Equal(answer, unhex("6a81")) {
			answer = unhex("6300")
		}
		return answer, err
	})
}

// tampering is the tag, except that change handles the commands from number first to number last.
func tampering(tag Tag, first, last int, change func(c []byte) []byte) (_ Tag, reached *bool) {
	n := -1
	reached = new(bool)
	return virtualcard.Func(func(c []byte) ([]byte, error) {
		if n++; n < first || n > last {
			return tag.Transmit(context.Background(), c)
		}
		*reached = true
		return change(c), nil
	}), reached
}

func wantSlipped(t *testing.T, name string, err error) {
	t.Helper()
	if !errors.Is(err, errGone) || !strings.Contains(err.Error(), "slipped") || strings.Contains(err.Error(), "faulty") ||
		errors.Is(err, ErrNoLabel) || errors.Is(err, errNotNDEF) || errors.Is(err, fingerprint.ErrMismatch) {
		t.Errorf("%s: %v", name, err)
	}
}

func TestSlipAtEveryCommand(t *testing.T) {
	ctx, applet := t.Context(), blankTag(1)
	puf, uid := must(Enroll(ctx, applet, nil)), fingerprint.Fingerprint{Type: fingerprint.TagUID, Data: someUID}
	written := func(tag Tag) Tag {
		if err := Write(ctx, tag, withEntry(40)); err != nil {
			t.Fatal(err)
		}
		return tag
	}
	two := func() Tag { return written(virtualcard.NewType2(someUID, 496)) }
	four := func(applet Tag) Tag {
		tag := virtualcard.NewType4(someUID, 496)
		tag.Applet = applet
		return written(tag)
	}
	enrolled := func() Tag { return four(applet) }
	read := func(tag Tag) error {
		got, err := Read(ctx, tag)
		if err == nil && !reflect.DeepEqual(got, withEntry(40)) {
			return errors.New("other content")
		}
		return err
	}
	write := func(tag Tag) error { return Write(ctx, tag, Content{Label: someLabel}) }
	for name, c := range map[string]struct {
		fresh func() Tag
		use   func(Tag) error
	}{
		"read type 2":  {two, read},
		"read type 4":  {enrolled, read},
		"write type 2": {two, write},
		"write type 4": {enrolled, write},
		"take the UID": {two, func(tag Tag) error { _, err := UID(ctx, tag); return err }},
		"check a UID":  {two, func(tag Tag) error { return check(tag, uid) }},
		"check a PUF":  {enrolled, func(tag Tag) error { return check(tag, puf) }},
		"enrol":        {func() Tag { return four(blankTag(1)) }, func(tag Tag) error { _, err := Enroll(ctx, tag, nil); return err }},
	} {
		for _, answer := range []string{"", "90", "6300", "6401"} {
			for reader, behind := range map[string]func(Tag) Tag{"any reader": func(tag Tag) Tag { return tag }, "ACR122U": onACR122U} {
				for n, reached := 0, new(true); *reached; n++ {
					for _, last := range []int{n, n + 1, n + 1000} {
						var tag Tag
						tag, reached = tampering(behind(c.fresh()), n, last, func([]byte) []byte { return unhex(answer) })
						// A tag that comes back while its type is being found out is simply used.
						if err := c.use(tag); !*reached && err != nil {
							t.Fatalf("%s without a slip: %v", name, err)
						} else if *reached && (err != nil || n > 0 || last > n) {
							wantSlipped(t, fmt.Sprintf("%s, %s, %q for commands %d to %d", name, reader, answer, n, last), err)
						}
					}
				}
			}
		}
	}
}

func TestAReadWithoutDataHasSlipped(t *testing.T) {
	two, four := virtualcard.NewType2(someUID, 144), virtualcard.NewType4(someUID, 144)
	_, err := UID(t.Context(), answering(two, insGetData, unhex("9000")))
	wantSlipped(t, "the UID", err)
	for class, tag := range map[byte]Tag{classReader: two, classISO: four} {
		_, err := Read(t.Context(), virtualcard.Func(func(c []byte) ([]byte, error) {
			if c[0] == class && c[1] == insRead {
				return unhex("9000"), nil
			}
			return tag.Transmit(t.Context(), c)
		}))
		wantSlipped(t, fmt.Sprintf("a read of class %X", class), err)
	}
}

func TestUnformattedTagHasNotSlipped(t *testing.T) {
	two := virtualcard.NewType2(someUID, 144)
	two.Memory[12] = 0
	four := answering(virtualcard.NewType4(someUID, 64), insSelect, unhex("6a82"))
	for i, tag := range []Tag{two, four, onACR122U(two), onACR122U(four)} {
		if _, err := Read(t.Context(), tag); !errors.Is(err, ErrNoLabel) || errors.Is(err, errGone) {
			t.Errorf("tag %d: %v", i, err)
		}
	}
}

func TestDeclinedOnceAndThenGoneHasSlipped(t *testing.T) {
	tag, _ := tampering(virtualcard.NewType2(someUID, 144), 0, 1000, func(c []byte) []byte {
		return unhex(map[byte]string{insRead: "6300", insSelect: "6a81"}[c[1]])
	})
	_, err := Read(t.Context(), tag)
	wantSlipped(t, "the reader declines SELECT for an absent tag", err)
}

func TestPCSCCodesOfASlip(t *testing.T) {
	words := func(w ...uint32) []byte { return must(binary.Append(nil, binary.NativeEndian, w)) }
	for name, code := range map[string]uint32{"no card": 0x8010000c, "not transacted": 0x80100016, "unresponsive": 0x80100066, "reset": 0x80100068, "removed": 0x80100069} {
		socket := filepath.Join(t.TempDir(), "s")
		t.Setenv("PCSCLITE_CSOCK_NAME", socket)
		listener := must(net.Listen("unix", socket))
		go func() {
			conn := must(listener.Accept())
			defer conn.Close()
			// The version, a context, one reader, a connection, a transaction, and then two refused commands.
			refusal := words(0, 0, 0, 0, 0, 0, 0, code)
			_, _ = conn.Write(slices.Concat(words(4, 4, 0, 2, 1, 0), []byte("r"), make([]byte, 16*184-1+152+8), refusal, refusal, words(0, 0, 0)))
			_, _ = io.Copy(io.Discard, conn)
		}()
		reader := open(t, "r", time.Minute)
		listener.Close()
		_, err := Read(t.Context(), reader)
		wantSlipped(t, name, err)
		wantSlipped(t, name, check(reader, fingerprint.Fingerprint{Type: fingerprint.SchnorrPUF}))
	}
}

func TestWriteIsReadBack(t *testing.T) {
	eachType(t, func(t *testing.T, fresh func(int) Tag) {
		next := withEntry(100)
		next.Label.Position++
		for _, fault := range []string{"dropped", "corrupted"} {
			caught := 0
			for n, reached := 0, new(true); *reached; n++ {
				inner := fresh(496)
				if err := Write(t.Context(), inner, withEntry(10)); err != nil {
					t.Fatal(err)
				}
				var tag Tag
				tag, reached = tampering(inner, n, n, func(c []byte) []byte {
					if c[1] == insUpdate && fault == "dropped" {
						return unhex("9000")
					} else if c[1] == insUpdate {
						c[5] ^= 0x10
					}
					return must(inner.Transmit(t.Context(), c))
				})
				err := Write(t.Context(), tag, next)
				got, _ := Read(t.Context(), inner)
				if errors.Is(err, errNotKept) {
					caught++
				} else if err != nil || !reflect.DeepEqual(got, next) {
					t.Errorf("command %d %s: %v", n, fault, err)
				}
			}
			if caught < 5 {
				t.Errorf("only %d %s writes were caught", caught, fault)
			}
		}
	})
}

func TestEnrolmentIsReadBack(t *testing.T) {
	ctx := t.Context()
	if _, err := Enroll(ctx, answering(blankTag(1), insEnroll, unhex("9000")), nil); !errors.Is(err, errNotKept) {
		t.Errorf("a dropped enrolment gave %v", err)
	}
	tag := blankTag(1)
	otherScheme := virtualcard.Func(func(c []byte) ([]byte, error) {
		if c[0]&classChained != 0 {
			return unhex("9000"), nil
		} else if c[1] == insEnroll {
			c = unhex("80 10 02 00")
		}
		return tag.Transmit(ctx, c)
	})
	if _, err := Enroll(ctx, otherScheme, must(sharedSetup())); !errors.Is(err, errNotKept) {
		t.Errorf("an enrolment for another scheme gave %v", err)
	}
	other := must(Enroll(ctx, blankTag(2), nil)).Data
	_, err := Enroll(ctx, answering(blankTag(1), insCommitment, slices.Concat(other[len(other)-32:], unhex("9000"))), nil)
	wantError(t, err, "faulty")
}
