package wire

import (
	"cmp"
	"strings"
	"unicode"
)

// Type says what a Message holds.
type Type uint64

// The requests that pass between a validator and a processor.
const (
	TypeRegister   Type = 1
	TypeUnregister Type = 3
	TypeProcess    Type = 5
	TypeGet        Type = 7
	TypeSet        Type = 9
	TypePing       Type = 700
)

// Reply returns the type of the reply to a request of type t.
func (t Type) Reply() Type { return t + 1 }

// Status is the outcome that a reply reports. Zero means that it reports none.
type Status uint64

// The meaning of a status above StatusOK depends on the reply.
const (
	StatusOK            Status = 1
	StatusUnauthorized  Status = 2 // to a get or a set: the header does not declare an address
	StatusInvalid       Status = 2 // to a process request: the transaction is refused
	StatusInternalError Status = 3 // to a process request: send it again
)

// Message is the envelope that fills one ZeroMQ frame.
type Message struct {
	Type    Type
	ID      string // a reply repeats its request's
	Content []byte
}

// Encode returns the frame.
func (m Message) Encode() []byte {
	return encoder(nil).uint(1, uint64(m.Type)).string(2, m.ID).bytes(3, m.Content)
}

// DecodeMessage reads a frame.
func DecodeMessage(frame []byte) (Message, error) {
	f, err := decode(frame)
	return Message{Type(f.uints[1]), f.string(2), f.bytes(3)}, err
}

// EncodeRegister offers to process a family's transactions, so many at a time.
// It asks for no protocol version or header style, which suits every validator.
func EncodeRegister(family, version, namespace string, occupancy int) []byte {
	return encoder(nil).string(1, family).string(2, version).string(4, namespace).uint(5, uint64(occupancy))
}

// DecodeStatus reads the reply to a register or unregister request.
func DecodeStatus(content []byte) (Status, error) {
	f, err := decode(content)
	return Status(f.uints[1]), err
}

// Process is a validator's request to run one transaction. Of the header it has
// only the family's version and the outputs: a payload authorizes itself, so the
// signer does not matter.
type Process struct {
	Version   string
	Outputs   []string
	Payload   []byte
	Signature string
	Context   string
}

// DecodeProcess reads a process request.
func DecodeProcess(content []byte) (Process, error) {
	f, err := decode(content)
	if err != nil {
		return Process{}, err
	}
	// A validator writes the fields that it knows, then any others as the submitter
	// spelt them, which not every protobuf library can read. They must not decide.
	header, _ := decode(f.bytes(1))
	return Process{cmp.Or(header.strings(4)...), header.strings(7), f.bytes(2), f.string(3), f.string(4)}, nil
}

// Verdict is the reply to a process request.
type Verdict struct {
	Status  Status
	Message string
	Data    []byte
}

// Encode returns the reply. The message goes through Printable, because one
// byte of invalid UTF-8 in it stops the validator from making blocks.
func (v Verdict) Encode() []byte {
	return encoder(nil).uint(1, uint64(v.Status)).string(2, Printable(v.Message)).bytes(3, v.Data)
}

const maxText = 1000 // characters

// Printable makes outside text safe to pass on: one bounded line of valid
// UTF-8 with no control or format characters.
func Printable(text string) string {
	var b strings.Builder
	n := 0
	for _, r := range text { // yields U+FFFD for each invalid byte
		if n++; n > maxText {
			return b.String() + "…"
		}
		if !unicode.IsPrint(r) {
			r = ' '
		}
		b.WriteRune(r)
	}
	return b.String()
}

// Entry is a state address and its value, which is empty if the address is unset.
type Entry struct {
	Address string
	Data    []byte
}

// EncodeGet asks for the values at some addresses.
func EncodeGet(context string, addresses []string) []byte {
	return encoder(nil).string(1, context).strings(2, addresses)
}

// DecodeGetReply reads the reply to a get. Its entries come in any order.
func DecodeGetReply(content []byte) ([]Entry, Status, error) {
	f, err := decode(content)
	if err != nil {
		return nil, 0, err
	}
	var list []Entry
	for _, raw := range f.lists[1] {
		entry, err := decode(raw)
		if err != nil {
			return nil, 0, err
		}
		list = append(list, Entry{entry.string(1), entry.bytes(2)})
	}
	return list, Status(f.uints[2]), nil
}

// EncodeSet asks to write some entries.
func EncodeSet(context string, list []Entry) []byte {
	e := encoder(nil).string(1, context)
	for _, entry := range list {
		e = e.bytes(2, encoder(nil).string(1, entry.Address).bytes(2, entry.Data))
	}
	return e
}

// DecodeSetReply reads the reply to a set: the addresses that were written.
func DecodeSetReply(content []byte) ([]string, Status, error) {
	f, err := decode(content)
	return f.strings(1), Status(f.uints[2]), err
}
