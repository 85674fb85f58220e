package nfc

import (
	"bytes"
	"errors"
	"reflect"
	"slices"
	"testing"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/virtualcard"
)

var someLabel = entries.Label{Position: 5, Key: entries.Key{9}}

func eachType(t *testing.T, test func(t *testing.T, fresh func(size int) Tag)) {
	t.Run("type 2", func(t *testing.T) { test(t, func(size int) Tag { return virtualcard.NewType2(someUID, size) }) })
	t.Run("type 4", func(t *testing.T) { test(t, func(size int) Tag { return virtualcard.NewType4(someUID, size) }) })
}

func withEntry(size int) Content {
	return Content{Label: someLabel, Entries: []access.Sealed{bytes.Repeat([]byte{0xa5}, size)}}
}

func TestContentUpToTheLastByte(t *testing.T) {
	eachType(t, func(t *testing.T, fresh func(int) Tag) {
		tag := fresh(496)
		if _, err := Read(t.Context(), tag); !errors.Is(err, ErrNoLabel) {
			t.Fatalf("an empty tag gave %v", err)
		}
		size := 1
		for ; Write(t.Context(), tag, withEntry(size)) == nil; size++ {
			if got := must(Read(t.Context(), tag)); !reflect.DeepEqual(got, withEntry(size)) {
				t.Fatalf("an entry of %d bytes came back changed", size)
			}
		}
		wantError(t, Write(t.Context(), tag, withEntry(size)), "use a larger tag")
		if got := must(Read(t.Context(), tag)); size < 270 || !reflect.DeepEqual(got, withEntry(size-1)) {
			t.Errorf("the refusal at %d bytes came early or changed the tag", size)
		}
	})
}

func TestInterruptedWriteLeavesNoMixture(t *testing.T) {
	eachType(t, func(t *testing.T, fresh func(int) Tag) {
		old, next := withEntry(200), Content{Label: entries.Label{Position: 6}, Entries: []access.Sealed{make([]byte, 200)}}
		for n, done := 0, false; !done; n++ {
			tag := fresh(496)
			if err := Write(t.Context(), tag, old); err != nil {
				t.Fatal(err)
			}
			done = Write(t.Context(), leaving(tag, n), next) == nil
			got, err := Read(t.Context(), tag)
			if !reflect.DeepEqual(got, next) && (done || !reflect.DeepEqual(got, old) && !errors.Is(err, ErrNoLabel)) {
				t.Fatalf("after %d commands: %v, %v", n, got, err)
			}
		}
	})
}

func TestInterruptedReadIsNotAMissingLabel(t *testing.T) {
	eachType(t, func(t *testing.T, fresh func(int) Tag) {
		tag := fresh(496)
		if err := Write(t.Context(), tag, Content{Label: someLabel}); err != nil {
			t.Fatal(err)
		}
		for n := range 9 {
			if _, err := Read(t.Context(), leaving(tag, n)); err == nil || errors.Is(err, ErrNoLabel) {
				t.Errorf("after %d commands: %v", n, err)
			}
		}
	})
}

func TestContentIsAStore(t *testing.T) {
	c := withEntry(10)
	if got := must(c.Get(t.Context(), access.Request{Locator: c.Entries[0].Locator()})); !bytes.Equal(got, c.Entries[0]) {
		t.Errorf("got %x", got)
	}
	if _, err := c.Get(t.Context(), access.Request{}); !errors.Is(err, access.ErrDenied) {
		t.Errorf("got %v, want ErrDenied", err)
	}
}

func holding(message []byte) Tag {
	tag := virtualcard.NewType4(someUID, 1024)
	copy(tag.File, slices.Concat([]byte{byte(len(message) >> 8), byte(len(message))}, message))
	return tag
}

func TestLabelsWrittenByOtherSoftware(t *testing.T) {
	record := func(kind, payload string) ndefRecord {
		return ndefRecord{Format: ndefWellKnown, Type: kind, Payload: []byte(payload)}
	}
	uri := someLabel.URI()
	for name, records := range map[string][]ndefRecord{
		"web address":      {record("U", "\x04shop.example/v#"+uri)},
		"text":             {record("T", "\x02en"+uri+"\n")},
		"between two more": {record("U", "\x04shop.example"), uriRecord(uri), uriRecord(entries.Label{}.URI())},
	} {
		if got, err := Read(t.Context(), holding(encodeNDEF(records...))); err != nil || got.Label != someLabel {
			t.Errorf("%s: %v", name, err)
		}
	}
	_, err := Read(t.Context(), holding(encodeNDEF(uriRecord(uri[:len(uri)-1]))))
	if !errors.Is(err, ErrNoLabel) || !errors.Is(err, entries.ErrMistyped) {
		t.Errorf("a cut label gave %v", err)
	}
	for name, tag := range map[string]Tag{"damaged": holding([]byte{1, 2}), "no NDEF": blankTag(1)} {
		if _, err := Read(t.Context(), tag); !errors.Is(err, ErrNoLabel) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestType2KeepsLockBytes(t *testing.T) {
	// Padding, then a block that puts lock bits at byte 15 * 16 = 240.
	control := unhex("00 00 01 03 f0 10 44")
	tag := virtualcard.NewType2(someUID, 496)
	copy(tag.Memory[16:], append(control, blockEnd))
	wantError(t, Write(t.Context(), tag, withEntry(1)), "holds 215")
	if err := Write(t.Context(), tag, Content{Label: someLabel}); err != nil {
		t.Fatal(err)
	}
	if must(Read(t.Context(), tag)).Label != someLabel || !bytes.HasPrefix(tag.Memory[16:], control) {
		t.Errorf("the memory is %x", tag.Memory)
	}
}

func TestLockedTagIsNotWritten(t *testing.T) {
	two, four := virtualcard.NewType2(someUID, 496), virtualcard.NewType4(someUID, 496)
	two.Memory[15], four.Container[14] = 0x0f, 0xff
	for _, tag := range []Tag{two, four} {
		wantError(t, Write(t.Context(), tag, Content{Label: someLabel}), "locked")
	}
}

func TestHostileLayouts(t *testing.T) {
	two := func(data string) Tag {
		tag := virtualcard.NewType2(someUID, 144)
		copy(tag.Memory[16:], unhex(data))
		return tag
	}
	noStep, long := virtualcard.NewType4(someUID, 64), virtualcard.NewType4(someUID, 64)
	noStep.Container[4], long.File[0] = 0, 0xff
	for name, tag := range map[string]Tag{
		"message past the end": two("03 ff ff ff"),
		"padding only":         two("00 00 00"),
		"short control block":  two("01 01 00"),
		"part of a page":       answering(two(""), insRead, unhex("00 9000")),
		"reads of no bytes":    noStep,
		"file past the end":    long,
	} {
		if _, err := Read(t.Context(), tag); !errors.Is(err, errLayout) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

// FuzzTagMemory lets a tag's memory be anything. What Write accepts, Read
// must give back.
func FuzzTagMemory(f *testing.F) {
	f.Add(unhex("e1 10 3e 00 01 03 a0 0c 34 03 00 fe"))
	f.Add(unhex("e1 10 3e 00 00 00 00 fd 02 00 00 03 03 d0 00 00"))
	f.Add(unhex("00 0f 20 00 01 00 01 04 06 e1 04 01 00 00 00"))
	f.Fuzz(func(t *testing.T, b []byte) {
		two, four := virtualcard.NewType2(someUID, 1008), virtualcard.NewType4(someUID, 512)
		sound := slices.Clone(four.Container[:11]) // all but the size and the access bytes
		copy(two.Memory[12:], b)
		copy(four.File, b[copy(four.Container, b):])
		for _, tag := range []Tag{two, four} {
			_, _ = Read(t.Context(), tag)
			if Write(t.Context(), tag, Content{Label: someLabel}) != nil || tag == four && !bytes.Equal(four.Container[:11], sound) {
				continue
			}
			if got, err := Read(t.Context(), tag); err != nil || got.Label != someLabel {
				t.Fatalf("written, and then: %v", err)
			}
		}
	})
}
