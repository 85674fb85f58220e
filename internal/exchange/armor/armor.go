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
	if decoded, _, err := transform.Bytes(unicode.BOMOverride(transform.Nop), file); err == nil {
		file = decoded
	}
	_, rest, found := bytes.Cut(file, k.line("BEGIN"))
	if !found {
		for _, other := range []Kind{Request, Change, HandOver} {
			if bytes.Contains(file, other.line("BEGIN")) {
				return nil, fmt.Errorf("this is a %s, not a %s: give it to `%s`", other.Name, k.Name, other.Command)
			}
		}
		return nil, fmt.Errorf("this is no %s: one starts with %s", k.Name, k.line("BEGIN"))
	}
	body, rest, ended := bytes.Cut(rest, k.line("END"))
	data, err := base64.StdEncoding.Strict().DecodeString(codec.Squeeze(string(body)))
	if !ended || err != nil {
		return nil, fmt.Errorf("the %s is damaged or cut short: ask for it again", k.Name)
	}
	if bytes.Contains(rest, k.line("BEGIN")) {
		return nil, fmt.Errorf("the file holds more than one %s: save each in a file of its own", k.Name)
	}
	return data, nil
}

func (k Kind) line(word string) []byte { return []byte("-----" + word + " " + k.pemType() + "-----") }
