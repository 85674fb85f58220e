package pcsc

import (
	"errors"
	"fmt"
)

// A request is a header and one of these structures, in the machine's byte
// order. The reply is the same structure, filled in, without a header.

type opcode uint32

const (
	opEstablish  opcode = 0x01
	opConnect    opcode = 0x04
	opDisconnect opcode = 0x06
	opBegin      opcode = 0x07
	opTransmit   opcode = 0x09
	opVersion    opcode = 0x11
	opReaders    opcode = 0x12
)

const (
	major       = 4
	oldestMinor = 4
	newestMinor = 5

	scopeSystem = 2
	shareShared = 2
	protocolAny = 3 // T=0 or T=1
	pciSize     = 8

	maxReaders = 16
	maxName    = 128
	maxAnswer  = 256 + 2
)

type header struct {
	Size uint32
	Op   opcode
}

type versionMessage struct {
	Major, Minor int32
	Result       result
}

type establishMessage struct {
	Scope, Context uint32
	Result         result
}

type connectMessage struct {
	Context          uint32
	Reader           [maxName]byte
	Share, Protocols uint32
	Card, Protocol   uint32
	Result           result
}

type beginMessage struct {
	Card   uint32
	Result result
}

type disconnectMessage struct {
	Card, Disposition uint32
	Result            result
}

// transmitMessage is followed by the command, and in the reply by the answer.
type transmitMessage struct {
	Card                                        uint32
	SendProtocol, SendPCISize, SendSize         uint32
	AnswerProtocol, AnswerPCISize, AnswerLength uint32
	Result                                      result
}

type readerState struct {
	Name [maxName]byte
	_    [56]byte // counters, the ATR and the protocol
}

// result is a PC/SC return value. All but zero are errors.
type result uint32

const (
	unknownReader result = 0x80100009
	inUse         result = 0x8010000b
	noCard        result = 0x8010000c
	notTransacted result = 0x80100016
	readerGone    result = 0x80100017
	unresponsive  result = 0x80100066
	unpowered     result = 0x80100067
	cardReset     result = 0x80100068
	cardRemoved   result = 0x80100069
)

func (r result) Error() string {
	switch r {
	case unknownReader, readerGone:
		return "the reader is gone"
	case inUse:
		return "another program is using the tag"
	case noCard, cardRemoved:
		return "there is no tag on the reader"
	case notTransacted, unresponsive, unpowered:
		return "the reader got no answer"
	case cardReset:
		return "the tag was reset, by leaving the field or by another program"
	}
	return fmt.Sprintf("PC/SC error %#x", uint32(r))
}

// mayPass reports whether waiting can cure a failure to connect.
func mayPass(err error) bool {
	var r result
	return errors.As(err, &r) &&
		(r == inUse || r == noCard || r == cardRemoved || r == notTransacted || r == unresponsive || r == unpowered || r == cardReset)
}
