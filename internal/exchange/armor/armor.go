// Package armor writes the files that people send each other as PEM, so that
// they survive mail programs, editors and pasting.
package armor

import (
	"bytes"
	"encoding/base64"
	"encoding/pem"
	"fmt"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/spoqchain/spoq/internal/core/codec"
)

// Kind is a kind of file.
type Kind struct {
	Name    string // in capitals, after "SPOQ ", it is the PEM type
	MaxFile int    // in bytes
	Command string // the one that takes it
}

// The kinds of file.
var (
	Request  = Kind{"member request", 64 << 10, "spoq member admit"}
	Change   = Kind{"change", 4 << 20, "spoq approve"}
	HandOver = Kind{"hand-over", 128 << 20, "spoq accept"}
	Parcel   = Kind{"parcel", 128 << 20, "spoq receive"}
	Card     = Kind{"node card", 64 << 10, "spoq validator add"}
	Proof    = Kind{"proof file", 64 << 20, "spoq verify --proof"}
	// Validators is a change of the validators.
	Validators = Kind{"validator change", 1 << 20, "spoq approve"}
	// A founding file is a Founding block and then History blocks, for a [Reader].
	// Their limits are those of one block.
	Founding = Kind{"founding", 1 << 20, "spoq node join"}
	History  = Kind{"history", 8 << 20, "spoq node join"}
)

func (k Kind) pemType() string { return "SPOQ " + strings.ToUpper(k.Name) }

// Encode returns the file that holds data.
func (k Kind) Encode(data []byte) []byte {
	return pem.EncodeToMemory(&pem.Block{Type: k.pemType(), Bytes: data})
}

// Decode returns the data of a file. It ignores white space and any text around
// the block, and reads UTF-16 with a byte-order mark.
func (k Kind) Decode(file []byte) ([]byte, error) {
	if len(file) > k.MaxFile {
		return nil, fmt.Errorf("this is no %s: one has at most %d bytes", k.Name, k.MaxFile)
	}
	file = asUTF8(file)
	_, rest, found := bytes.Cut(file, k.line("BEGIN"))
	if !found {
		return nil, k.missingFrom(file)
	}
	body, rest, ended := bytes.Cut(rest, k.line("END"))
	if !ended {
		return nil, k.damaged()
	}
	data, err := k.decodeBody(body)
	if err == nil && bytes.Contains(rest, k.line("BEGIN")) {
		return nil, fmt.Errorf("the file holds more than one %s: save each in a file of its own", k.Name)
	}
	return data, err
}

// In reports whether a block of this kind begins in a file, or the start of one.
func (k Kind) In(file []byte) bool { return bytes.Contains(asUTF8(file), k.line("BEGIN")) }

// Text returns a file's text however an editor saved it.
func Text(file []byte) string { return string(asUTF8(file)) }

func asUTF8(file []byte) []byte {
	if decoded, _, err := transform.Bytes(unicode.BOMOverride(transform.Nop), file); err == nil {
		return decoded
	}
	return file
}

func (k Kind) decodeBody(body []byte) ([]byte, error) {
	data, err := base64.StdEncoding.Strict().DecodeString(codec.Squeeze(string(body)))
	if err != nil {
		return nil, k.damaged()
	}
	return data, nil
}

func (k Kind) damaged() error {
	return fmt.Errorf("the %s is damaged or cut short: ask for it again", k.Name)
}

// missingFrom says what a text holds in place of this kind.
func (k Kind) missingFrom(text []byte) error {
	for _, other := range []Kind{Request, Change, HandOver, Parcel, Card, Proof, Validators, Founding} {
		if other != k && bytes.Contains(text, other.line("BEGIN")) {
			return fmt.Errorf("this is a %s, not a %s: give it to `%s`", other.Name, k.Name, other.Command)
		}
	}
	return fmt.Errorf("this is no %s: one starts with %s", k.Name, k.line("BEGIN"))
}

func (k Kind) line(word string) []byte { return []byte("-----" + word + " " + k.pemType() + "-----") }
