package codec

import (
	"encoding/base32"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"strings"
)

// Text is a form for values that people copy: a prefix, then the version, a
// body and a CRC-32 of both, in lower-case base32.
type Text struct {
	Name   string // for messages
	Prefix string
	Size   int // of the body, or 0 for any
}

// ErrMistyped marks text that was damaged on its way, rather than forged.
var ErrMistyped = errors.New("mistyped or cut short")

var alphabet = base32.NewEncoding("abcdefghijklmnopqrstuvwxyz234567").WithPadding(base32.NoPadding)

// Encode writes the parts of a body, which add up to t.Size bytes.
func (t Text) Encode(parts ...[]byte) string {
	data := []byte{Version}
	for _, part := range parts {
		data = append(data, part...)
	}
	return t.Prefix + alphabet.EncodeToString(binary.BigEndian.AppendUint32(data, crc32.ChecksumIEEE(data)))
}

// Decode fills the parts of a body. It ignores case and white space.
func (t Text) Decode(text string, parts ...[]byte) error {
	data, err := t.Body(text)
	if err != nil {
		return err
	}
	for _, part := range parts {
		data = data[copy(part, data):]
	}
	return nil
}

// Body is [Text.Decode] for a body in one piece.
func (t Text) Body(text string) ([]byte, error) {
	const maxLength = 4096
	mistyped := fmt.Errorf("the %s is %w: copy or scan it again", t.Name, ErrMistyped)
	if len(text) > maxLength {
		return nil, mistyped
	}
	encoded, ok := strings.CutPrefix(strings.ToLower(Squeeze(text)), t.Prefix)
	if !ok {
		return nil, fmt.Errorf("this is no %s: one starts with %q", t.Name, t.Prefix)
	}
	data, err := alphabet.DecodeString(encoded)
	if err != nil || len(data) <= crc32.Size || alphabet.EncodeToString(data) != encoded {
		return nil, mistyped
	}
	data, sum := data[:len(data)-crc32.Size], data[len(data)-crc32.Size:]
	switch {
	case crc32.ChecksumIEEE(data) != binary.BigEndian.Uint32(sum):
		return nil, mistyped
	case data[0] > Version:
		return nil, fmt.Errorf("the %s's %w", t.Name, Newer(int(data[0])))
	case data[0] != Version || t.Size > 0 && len(data) != 1+t.Size:
		return nil, mistyped
	}
	return data[1:], nil
}

// Squeeze drops the spaces, line breaks and invisible marks that pasting adds.
func Squeeze(text string) string {
	return strings.Map(func(r rune) rune {
		if strings.ContainsRune(" \t\r\n\v\f\u00a0\u00ad\u200b\u202f\ufeff", r) {
			return -1
		}
		return r
	}, text)
}

// Unquote drops the quotation marks, brackets and punctuation that come along
// when a text is copied out of a message or a JSON file.
func Unquote(text string) string {
	const quotes = "\"'`“”„‘’‚«»"
	return strings.TrimRight(strings.TrimLeft(Squeeze(text), quotes+"<(["), quotes+">)].,;")
}
