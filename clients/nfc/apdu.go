package nfc

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
)

// Tag exchanges ISO 7816-4 APDUs. [Reader] and [Emulator] implement it; so can
// a phone's NFC interface.
type Tag interface {
	// Transmit sends one short command and returns the answer, with its two
	// status bytes.
	Transmit(ctx context.Context, command []byte) ([]byte, error)
}

const (
	classISO     = 0x00
	classApplet  = 0x80
	classReader  = 0xff // PC/SC part 3: answered by the reader
	classChained = 0x10 // more of this command follows

	insSelect      = 0xa4
	insRead        = 0xb0
	insGetResponse = 0xc0
	insGetData     = 0xca
	insUpdate      = 0xd6

	selectByName = 0x04

	maxData   = 255 // in a short command
	maxAnswer = 256 // in a short answer, and in any answer that we ask for
	// maxRounds lets a tag deliver maxAnswer bytes in pieces of 16.
	maxRounds = 2 + maxAnswer/16
)

// status is an answer's last two bytes. All but statusOK are errors.
type status uint16

const (
	statusOK           status = 0x9000
	statusReaderFailed status = 0x6300 // an ACR122U's answer to whatever it could not do
	statusWrongLength  status = 0x6700
	statusBrokenChain  status = 0x6883
	statusWrongChip    status = 0x6982
	statusPoorReadout  status = 0x6984
	statusWrongState   status = 0x6985
	statusLocked       status = 0x6986
	statusWrongData    status = 0x6a80
	statusUnsupported  status = 0x6a81
	statusNotFound     status = 0x6a82
	statusNoRoom       status = 0x6a84
	statusWrongParams  status = 0x6a86
	statusUnknownIns   status = 0x6d00
	statusUnknownClass status = 0x6e00
	statusFault        status = 0x6f00

	moreData    = 0x61
	wrongExpect = 0x6c
	notExecuted = 0x64
)

func (s status) Error() string {
	if s.Is(errGone) {
		return fmt.Sprintf("%v (the reader gave status %04X, as it also does for a kind of tag that lacks the command)", errGone, uint16(s))
	}
	return fmt.Sprintf("the tag answered with status %04X", uint16(s))
}

// Is matches errGone to the statuses that readers make up for a silent tag.
func (s status) Is(target error) bool {
	return target == errGone && (s == statusReaderFailed || s>>8 == notExecuted)
}

// declined reports whether a tag said that it has no such function. Readers
// make up other statuses when a tag leaves the field.
func declined(err error) bool {
	var s status
	if !errors.As(err, &s) {
		return false
	}
	return s == statusNotFound || s == statusUnsupported || s == statusUnknownIns || s == statusUnknownClass
}

var (
	errGone     = errors.New("the tag stopped answering and may have slipped; hold it still on the reader and try again")
	errOverlong = errors.New("the tag's answer is too long")
)

type command struct {
	class, ins, p1, p2 byte
	data               []byte
	// expect is the most bytes wanted in the answer.
	expect int
}

func (c command) encode() []byte {
	b := []byte{c.class, c.ins, c.p1, c.p2}
	if len(c.data) > 0 {
		b = append(append(b, byte(len(c.data))), c.data...)
	}
	if c.expect > 0 {
		b = append(b, byte(c.expect)) // 256 is written as 0
	}
	return b
}

// parseCommand accepts short APDUs only. It keeps the expected length of one without data.
func parseCommand(b []byte) (command, bool) {
	if len(b) < 4 {
		return command{}, false
	}
	c, body := command{class: b[0], ins: b[1], p1: b[2], p2: b[3]}, b[4:]
	if len(body) == 1 {
		c.expect = int(body[0]-1) + 1 // 0 stands for 256
	}
	if len(body) <= 1 {
		return c, true
	}
	n := int(body[0])
	if n == 0 || len(body) < 1+n || len(body) > 2+n {
		return command{}, false
	}
	c.data = body[1 : 1+n]
	return c, true
}

// send chains a long command and collects an answer that comes in pieces.
func (c command) send(ctx context.Context, tag Tag) ([]byte, error) {
	for ; len(c.data) > maxData; c.data = c.data[maxData:] {
		link := command{class: c.class | classChained, ins: c.ins, p1: c.p1, p2: c.p2, data: c.data[:maxData]}
		if _, err := link.send(ctx, tag); err != nil {
			return nil, err
		}
	}
	var collected []byte
	reads := c.ins == insRead || c.ins == insGetData
	for range maxRounds {
		answer, err := tag.Transmit(ctx, c.encode())
		if err != nil {
			return nil, err
		}
		if len(answer) < 2 {
			return nil, errGone
		}
		data, trailer := answer[:len(answer)-2], answer[len(answer)-2:]
		if len(collected)+len(data) > maxAnswer {
			return nil, errOverlong
		}
		collected = append(collected, data...)
		count := int(trailer[1]-1) + 1 // 0 stands for 256
		switch s := status(binary.BigEndian.Uint16(trailer)); {
		case s == statusOK && len(collected) == 0 && reads:
			return nil, errGone
		case s == statusOK, s == statusHaLoOK && c.class == classHaLo:
			return collected, nil
		case trailer[0] == moreData:
			c = command{class: classISO, ins: insGetResponse, expect: count}
		case trailer[0] == wrongExpect:
			c.expect = count
		default:
			return nil, s
		}
	}
	return nil, errors.New("the tag's answer does not end")
}
