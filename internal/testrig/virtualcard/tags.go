// Package virtualcard gives tests tags without hardware: models of plain NFC
// tags, and a private pcscd whose virtual reader they can be laid on.
package virtualcard

import (
	"bytes"
	"context"
	"encoding/binary"
	"slices"
)

// Card answers APDUs. An error means that it left the field.
type Card interface {
	Transmit(ctx context.Context, command []byte) ([]byte, error)
}

// Func makes a function a [Card].
type Func func(command []byte) ([]byte, error)

// Transmit calls f.
func (f Func) Transmit(_ context.Context, command []byte) ([]byte, error) { return f(command) }

var (
	getUID      = []byte{0xff, 0xca, 0, 0, 0}
	unsupported = []byte{0x6a, 0x81}
	notFound    = []byte{0x6a, 0x82}
	wrongLength = []byte{0x67, 0x00}
)

func ok(data ...[]byte) []byte { return append(slices.Concat(data...), 0x90, 0) }

// Type2 is an NFC Forum type 2 tag, as a PC/SC reader presents it.
type Type2 struct {
	UID    []byte
	Memory []byte
}

// NewType2 makes an empty tag whose data area has size bytes. An NTAG213 has
// 144, an NTAG215 496 and an NTAG216 872.
func NewType2(uid []byte, size int) *Type2 {
	t := &Type2{UID: uid, Memory: make([]byte, 16+size)}
	copy(t.Memory[12:], []byte{0xe1, 0x10, byte(size / 8), 0, 0x03, 0, 0xfe})
	return t
}

// Transmit implements [Card].
func (t *Type2) Transmit(_ context.Context, c []byte) ([]byte, error) {
	switch {
	case bytes.Equal(c, getUID):
		return ok(t.UID), nil
	case len(c) < 5 || c[0] != 0xff || c[2] != 0:
		return unsupported, nil
	}
	switch at := 4 * int(c[3]); {
	case at >= len(t.Memory):
		return notFound, nil
	case c[1] == 0xb0 && c[4] == 16:
		// A read past the last page wraps around to the first.
		return ok(slices.Concat(t.Memory[at:], t.Memory)[:16]), nil
	case c[1] == 0xd6 && len(c) == 9 && at >= 16:
		copy(t.Memory[at:], c[5:])
		return ok(), nil
	}
	return unsupported, nil
}

// Type4 is an NFC Forum type 4 tag.
type Type4 struct {
	UID             []byte
	Container, File []byte
	// Applet, if set, gets every command while the NDEF application is not selected.
	Applet Card

	active   bool
	selected []byte
}

const type4Step = 59

// NewType4 makes an empty tag whose file has size bytes.
func NewType4(uid []byte, size int) *Type4 {
	container := []byte{0, 15, 0x20, 0, type4Step, 0, type4Step, 4, 6, 0xe1, 0x04, byte(size >> 8), byte(size), 0, 0}
	return &Type4{UID: uid, Container: container, File: make([]byte, size)}
}

// Transmit implements [Card].
func (t *Type4) Transmit(ctx context.Context, c []byte) ([]byte, error) {
	switch {
	case bytes.Equal(c, getUID):
		return ok(t.UID), nil
	case len(c) < 4 || c[0] == 0xff:
		return unsupported, nil
	case bytes.HasPrefix(c, []byte{0, 0xa4, 4, 0}):
		t.active, t.selected = bytes.HasPrefix(c[4:], []byte{7, 0xd2, 0x76, 0, 0, 0x85, 1, 1}), nil
		if t.active {
			return ok(), nil
		}
	}
	switch {
	case t.active:
		return t.ndef(c), nil
	case t.Applet != nil:
		return t.Applet.Transmit(ctx, c)
	}
	return notFound, nil
}

func (t *Type4) ndef(c []byte) []byte {
	switch string(c) {
	case "\x00\xa4\x00\x0c\x02\xe1\x03":
		t.selected = t.Container
		return ok()
	case "\x00\xa4\x00\x0c\x02\xe1\x04":
		t.selected = t.File
		return ok()
	}
	if len(c) < 5 || c[0] != 0 || c[1] != 0xb0 && c[1] != 0xd6 {
		return notFound
	}
	at, n := int(binary.BigEndian.Uint16(c[2:])), int(c[4])
	switch {
	case n == 0 || n > type4Step || at+n > len(t.selected):
		return wrongLength
	case c[1] == 0xb0:
		return ok(t.selected[at : at+n])
	}
	copy(t.selected[at:at+n], c[5:])
	return ok()
}
