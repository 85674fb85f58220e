package nfc

import (
	"encoding/binary"
	"slices"

	"github.com/spoqchain/spoq/internal/physical/mailbox"
)

const (
	messageFile = "\xe1\x04"
	fileSize    = 4096
	// maxKept leaves room for the mailbox's record with the longest proof.
	maxKept = fileSize - 512

	challengeSize = 64
)

// capabilities describes messageFile as free to read and write, in steps of 246 bytes.
var capabilities = []byte{0, containerSize, 0x20, 0, 246, 0, 246, fileControl, 6, 0xe1, 0x04, fileSize >> 8, 0, 0, 0}

// ndefFiles is the emulator's type 4 application. Writes go to a draft, so that a
// tag that is pulled away keeps its label.
type ndefFiles struct {
	kept   []ndefRecord
	locked bool

	// A real tag loses the rest with its power.
	open          bool
	file          string
	draft         [fileSize]byte
	nonce, answer []byte
}

func (n *ndefFiles) run(c command, prove func([]byte) ([]byte, status)) ([]byte, status) {
	at := int(c.p1)<<8 | int(c.p2)
	switch {
	case c.ins == insSelect:
		if n.file = string(c.data); c.p1 != 0 || n.file != containerFile && n.file != messageFile {
			n.file = ""
			return nil, statusNotFound
		}
		return nil, statusOK
	case c.ins != insRead && c.ins != insUpdate:
		return nil, statusUnknownIns
	case n.file == "" || n.file == containerFile && c.ins == insUpdate:
		return nil, statusWrongState
	case c.ins == insRead:
		content := n.content()
		if c.expect == 0 || at >= len(content) {
			return nil, statusWrongLength
		}
		return content[at:min(at+c.expect, len(content))], statusOK
	case len(c.data) == 0 || at+len(c.data) > fileSize:
		return nil, statusWrongLength
	}
	copy(n.draft[at:], c.data)
	length := int(binary.BigEndian.Uint16(n.draft[:]))
	if length == 0 {
		return nil, statusOK
	}
	defer clear(n.draft[:])
	if length > maxKept {
		return nil, statusNoRoom
	}
	return nil, n.deliver(slices.Clone(n.draft[lengthSize:][:length]), prove)
}

func (n *ndefFiles) content() []byte {
	if n.file == containerFile {
		return slices.Clone(capabilities)
	}
	message := encodeNDEF(append(slices.Clip(n.kept), ndefRecord{ndefMedia, mailbox.Type, mailbox.Payload(n.nonce, n.answer)})...)
	content := make([]byte, fileSize)
	binary.BigEndian.PutUint16(content, uint16(len(message)))
	copy(content[lengthSize:], message)
	return content
}

// deliver answers a challenge, and keeps any other message.
func (n *ndefFiles) deliver(message []byte, prove func([]byte) ([]byte, status)) status {
	records, err := parseNDEF(message)
	switch {
	case err != nil:
		return statusWrongData
	case records[0].Type == mailbox.ChallengeType:
		challenge := records[0].Payload
		if len(challenge) != challengeSize {
			return statusWrongData
		}
		proof, s := prove(challenge)
		n.nonce, n.answer = challenge[challengeSize/2:], binary.BigEndian.AppendUint16(proof, uint16(s))
	case n.locked:
		return statusLocked
	default:
		n.kept = slices.DeleteFunc(records, ndefRecord.isMailbox)
	}
	return statusOK
}

func (n *ndefFiles) lock(data []byte) status {
	if len(data) > 0 {
		return statusWrongLength
	} else if len(n.kept) == 0 {
		return statusWrongState
	}
	n.locked = true
	return statusOK
}
