package nfc

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
)

// A type 2 tag, such as an NTAG21x, is an array of pages. After the header
// comes a list of type-length-value blocks, one of which is the message.
const (
	pageSize  = 4
	readSize  = 4 * pageSize
	dataStart = 4 * pageSize
	// sectorSize is what one byte of page number reaches.
	sectorSize = 256 * pageSize

	ndefMagic = 0xe1

	blockNull     = 0x00
	blockLock     = 0x01
	blockReserved = 0x02
	blockMessage  = 0x03
	blockEnd      = 0xfe
	longLength    = 0xff
)

var errLayout = errors.New("the tag's memory is damaged, or laid out in a way that spoq cannot read")

type type2 struct {
	tag      Tag
	image    []byte // the memory, as far as it was read
	end      int    // of the data area
	writable bool
	// The message's block starts at block, and its value is image[from:to].
	block, from, to int
}

// formatted reports whether the header, which fill has read, announces NDEF.
func (t *type2) formatted() bool {
	header := t.image[dataStart-pageSize:]
	return header[0] == ndefMagic && header[1]>>4 == 1
}

// open finds the message's block on a formatted tag.
func (t *type2) open(ctx context.Context) error {
	header := t.image[dataStart-pageSize:]
	t.end, t.writable = min(dataStart+8*int(header[2]), sectorSize), header[3] == 0
	for t.block = dataStart; ; t.block = t.to {
		kind, err := t.readBlockHeader(ctx)
		if err == nil && (kind == blockLock || kind == blockReserved) {
			err = t.exclude(ctx)
		}
		if err != nil || kind == blockMessage || kind == blockEnd {
			return err
		}
	}
}

// fill reads the memory up to byte n.
func (t *type2) fill(ctx context.Context, n int) error {
	if n > t.end {
		return errLayout
	}
	for len(t.image) < n {
		pages, err := command{class: classReader, ins: insRead, p2: byte(len(t.image) / pageSize), expect: readSize}.send(ctx, t.tag)
		if err != nil {
			return fmt.Errorf("reading the tag: %w", err)
		}
		if len(pages)%pageSize != 0 {
			return errLayout
		}
		t.image = append(t.image, pages...)
	}
	return nil
}

// readBlockHeader sets from and to for the block at t.block.
func (t *type2) readBlockHeader(ctx context.Context) (kind byte, err error) {
	// A page is the longest header, and no message fits into less.
	if err := t.fill(ctx, t.block+pageSize); err != nil {
		return 0, err
	}
	switch b := t.image[t.block:]; {
	case b[0] == blockNull || b[0] == blockEnd:
		t.from, t.to = t.block+1, t.block+1
	case b[1] == longLength:
		t.from, t.to = t.block+4, t.block+4+int(binary.BigEndian.Uint16(b[2:]))
	default:
		t.from, t.to = t.block+2, t.block+2+int(b[1])
	}
	return t.image[t.block], nil
}

// exclude ends the data area where the present block places lock bits or
// reserved bytes: writing to those cannot be undone.
func (t *type2) exclude(ctx context.Context) error {
	if t.to-t.from != 3 {
		return errLayout
	}
	if err := t.fill(ctx, t.to); err != nil {
		return err
	}
	position, exponent := int(t.image[t.from]), t.image[t.from+2]&0x0f
	if start := position>>4<<exponent + position&0x0f; start >= dataStart {
		t.end = min(t.end, start-start%pageSize)
	}
	return nil
}

func (t *type2) load(ctx context.Context) ([]byte, error) {
	if err := t.open(ctx); err != nil {
		return nil, err
	}
	if err := t.fill(ctx, t.to); err != nil {
		return nil, err
	}
	return t.image[t.from:t.to], nil
}

func (t *type2) capacity() int {
	if !t.writable {
		return 0
	}
	room := t.end - t.block
	return max(min(room-2, longLength-1), room-4)
}

func (t *type2) store(ctx context.Context, message []byte) error {
	length := []byte{byte(len(message))}
	if len(message) >= longLength {
		length = binary.BigEndian.AppendUint16([]byte{longLength}, uint16(len(message)))
	}
	image := slices.Concat(t.image[:t.block], []byte{blockMessage}, length, message, []byte{blockEnd}, make([]byte, pageSize))
	stop := min(len(image)-pageSize, t.end)
	write := func(page int) error {
		_, err := command{class: classReader, ins: insUpdate, p2: byte(page), data: image[page*pageSize:][:pageSize]}.send(ctx, t.tag)
		return err
	}
	t.image = t.image[:dataStart] // the rest is about to change
	// The length is zero from the first write to the last.
	lengthPage := (t.block + 1) / pageSize
	image[t.block+1] = 0
	err := write(lengthPage)
	for page := t.block / pageSize; err == nil && page*pageSize < stop; page++ {
		if page != lengthPage {
			err = write(page)
		}
	}
	if image[t.block+1] = length[0]; err == nil {
		err = write(lengthPage)
	}
	if err != nil {
		return fmt.Errorf("writing the tag: %w", err)
	}
	return nil
}
