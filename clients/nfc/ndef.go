package nfc

import (
	"encoding/binary"
	"errors"
	"strings"
	"unicode/utf16"

	"github.com/spoqchain/spoq/internal/physical/mailbox"
)

// ndefFormat says how to read a record's type.
type ndefFormat byte

// The formats that spoq uses.
const (
	ndefWellKnown ndefFormat = 1
	ndefMedia     ndefFormat = 2
	ndefUnchanged ndefFormat = 6 // a later chunk of a record
)

const (
	flagBegin   = 0x80
	flagEnd     = 0x40
	flagChunk   = 0x20
	flagShort   = 0x10
	flagID      = 0x08
	formatField = 0x07
)

// ndefRecord is one record of a message in the NFC Data Exchange Format,
// without its identifier.
type ndefRecord struct {
	Format  ndefFormat
	Type    string
	Payload []byte
}

// uriRecord makes a URI record.
func uriRecord(uri string) ndefRecord {
	const https = 4 // among the prefixes that a record abbreviates
	if rest, ok := strings.CutPrefix(uri, "https://"); ok {
		return ndefRecord{ndefWellKnown, "U", append([]byte{https}, rest...)}
	}
	return ndefRecord{ndefWellKnown, "U", append([]byte{0}, uri...)}
}

func (r ndefRecord) isMailbox() bool { return r.Type == mailbox.Type }

// Text returns what a URI or text record says, or "" for other records and for
// URIs whose scheme is abbreviated and is not HTTP.
func (r ndefRecord) Text() string {
	if r.Format != ndefWellKnown || len(r.Payload) == 0 {
		return ""
	}
	first, rest := int(r.Payload[0]), r.Payload[1:]
	prefixes := []string{"", "http://www.", "https://www.", "http://", "https://"}
	const isUTF16, languageLength = 0x80, 0x3f
	switch {
	case r.Type == "U" && first < len(prefixes):
		return prefixes[first] + string(rest)
	case r.Type != "T" || first&languageLength > len(rest):
		return ""
	case first&isUTF16 != 0:
		return fromUTF16(rest[first&languageLength:])
	}
	return string(rest[first&languageLength:])
}

func fromUTF16(b []byte) string {
	var order binary.ByteOrder = binary.BigEndian
	var units []uint16
	for ; len(b) >= 2; b = b[2:] {
		switch unit := order.Uint16(b); unit {
		case 0xfffe:
			order = binary.LittleEndian
		case 0xfeff:
		default:
			units = append(units, unit)
		}
	}
	return string(utf16.Decode(units))
}

// encodeNDEF makes a message of the records.
func encodeNDEF(records ...ndefRecord) []byte {
	var b []byte
	for i, r := range records {
		flags := byte(r.Format)
		if i == 0 {
			flags |= flagBegin
		}
		if i == len(records)-1 {
			flags |= flagEnd
		}
		if len(r.Payload) <= 0xff {
			b = append(b, flags|flagShort, byte(len(r.Type)), byte(len(r.Payload)))
		} else {
			b = binary.BigEndian.AppendUint32(append(b, flags, byte(len(r.Type))), uint32(len(r.Payload)))
		}
		b = append(append(b, r.Type...), r.Payload...)
	}
	return b
}

var errDamagedNDEF = errors.New("the tag's NDEF message is damaged")

// parseNDEF splits a message into records and joins chunked ones. No bytes are a
// message without records.
func parseNDEF(b []byte) ([]ndefRecord, error) {
	short := false
	take := func(n uint64) []byte {
		if n > uint64(len(b)) {
			short = true
			return nil
		}
		field := b[:n:n]
		b = b[n:]
		return field
	}
	number := func(size uint64) (n uint64) {
		for _, digit := range take(size) {
			n = n<<8 | uint64(digit)
		}
		return n
	}
	var records []ndefRecord
	for continued := false; len(b) > 0; {
		flags, typeLength := number(1), number(1)
		lengthSize, idLength := uint64(4), uint64(0)
		if flags&flagShort != 0 {
			lengthSize = 1
		}
		payloadLength := number(lengthSize)
		if flags&flagID != 0 {
			idLength = number(1)
		}
		r := ndefRecord{Format: ndefFormat(flags & formatField), Type: string(take(typeLength))}
		take(idLength)
		r.Payload = take(payloadLength)
		first, last, chunk := flags&flagBegin != 0, flags&flagEnd != 0, flags&flagChunk != 0
		if short || first != (records == nil) || last != (len(b) == 0) || continued != (r.Format == ndefUnchanged) || last && chunk {
			return nil, errDamagedNDEF
		}
		if continued {
			whole := &records[len(records)-1]
			whole.Payload = append(whole.Payload, r.Payload...)
		} else {
			records = append(records, r)
		}
		continued = chunk
	}
	return records, nil
}
