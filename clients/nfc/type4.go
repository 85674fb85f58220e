package nfc

import (
	"context"
	"encoding/binary"
	"fmt"
)

// A type 4 tag has two files. The capability container describes the other,
// which holds a two-byte length and the message.
const (
	ndefApplication = "\xd2\x76\x00\x00\x85\x01\x01"
	containerFile   = "\xe1\x03"
	containerSize   = 15
	fileControl     = 0x04
	lengthSize      = 2
	// maxFile is what the 15 bits of a command's offset reach.
	maxFile = 1 << 15
)

type type4 struct {
	tag                       Tag
	size, readStep, writeStep int
	writable                  bool
}

func openType4(ctx context.Context, tag Tag) (memory, error) {
	_, err := command{ins: insSelect, p1: selectByName, data: []byte(ndefApplication), expect: maxAnswer}.send(ctx, tag)
	if declined(err) {
		return nil, fmt.Errorf("%w: %w", errNotNDEF, err)
	} else if err != nil {
		return nil, err
	}
	t := &type4{tag: tag, readStep: containerSize}
	if err := t.selectFile(ctx, []byte(containerFile)); err != nil {
		return nil, err
	}
	container, err := t.read(ctx, 0, containerSize)
	if err != nil {
		return nil, err
	}
	field := func(offset int) int { return int(binary.BigEndian.Uint16(container[offset:])) }
	t.readStep, t.writeStep = min(field(3), maxData), min(field(5), maxData)
	t.size, t.writable = min(field(11), maxFile), container[14] == 0
	if container[7] != fileControl || t.readStep == 0 || t.writeStep == 0 {
		return nil, errLayout
	}
	return t, t.selectFile(ctx, container[9:11])
}

func (t *type4) selectFile(ctx context.Context, id []byte) error {
	const noAnswer = 0x0c
	if _, err := (command{ins: insSelect, p2: noAnswer, data: id}).send(ctx, t.tag); err != nil {
		return fmt.Errorf("selecting the tag's file %X: %w", id, err)
	}
	return nil
}

func (t *type4) read(ctx context.Context, offset, n int) ([]byte, error) {
	var b []byte
	for len(b) < n {
		at, want := offset+len(b), min(n-len(b), t.readStep)
		piece, err := command{ins: insRead, p1: byte(at >> 8), p2: byte(at), expect: want}.send(ctx, t.tag)
		if err != nil {
			return nil, fmt.Errorf("reading the tag: %w", err)
		}
		if len(piece) != want {
			return nil, errLayout
		}
		b = append(b, piece...)
	}
	return b, nil
}

func (t *type4) write(ctx context.Context, offset int, b []byte) error {
	for len(b) > 0 {
		n := min(len(b), t.writeStep)
		if _, err := (command{ins: insUpdate, p1: byte(offset >> 8), p2: byte(offset), data: b[:n]}).send(ctx, t.tag); err != nil {
			return fmt.Errorf("writing the tag: %w", err)
		}
		offset, b = offset+n, b[n:]
	}
	return nil
}

func (t *type4) load(ctx context.Context) ([]byte, error) {
	length, err := t.read(ctx, 0, lengthSize)
	if err != nil {
		return nil, err
	}
	n := int(binary.BigEndian.Uint16(length))
	if lengthSize+n > t.size {
		return nil, errLayout
	}
	return t.read(ctx, lengthSize, n)
}

func (t *type4) capacity() int {
	if !t.writable {
		return 0
	}
	return t.size - lengthSize
}

func (t *type4) store(ctx context.Context, message []byte) error {
	// The length is zero from the first write to the last.
	if err := t.write(ctx, 0, append(make([]byte, lengthSize), message...)); err != nil {
		return err
	}
	return t.write(ctx, 0, binary.BigEndian.AppendUint16(nil, uint16(len(message))))
}
