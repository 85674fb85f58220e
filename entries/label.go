package entries

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"strings"

	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/core/digest"
)

// Label is what is printed on a product. It opens that product's entry and the
// path to its root, and it stays valid for the product's life.
type Label struct {
	_ struct{} `cbor:",toarray"`
	// Network is the start of the network's ID. It only explains a failure:
	// the verifier's own configuration says which network to trust.
	Network  [4]byte
	Root     Address
	Position Position
	Locator  Locator // of the product's entry
	Key      Key     // opens that entry
	// Host is the URL of the producer's store, or empty.
	Host string
}

// ErrMistyped means that a label or a code fails its checksum. That says
// nothing about the product.
var ErrMistyped = codec.ErrMistyped

var labelText = codec.Text{Name: "label", Prefix: "spoq:", Size: 4 + 32 + 8 + 32 + 32}

const (
	hostQuery = "?store="
	maxHost   = 512
)

// URI returns the label's text, secret included: 186 characters, plus the host.
func (l Label) URI() string {
	text := labelText.Encode(l.Network[:], l.Root[:], digest.Number(uint64(l.Position)), l.Locator[:], l.Key[:])
	if l.Host != "" {
		text += hostQuery + url.QueryEscape(l.Host)
	}
	if rest, ok := strings.CutSuffix(text, "."); ok {
		return rest + "%2E" // a final full stop would be taken for a sentence's
	}
	return text
}

// ParseLabel reads what [Label.URI] wrote, also as the fragment of a web
// address. It ignores white space, and case outside the host. A label that
// fails its checksum gives [ErrMistyped].
func ParseLabel(text string) (Label, error) {
	const maxLength = 8192
	if len(text) > maxLength {
		return Label{}, fmt.Errorf("this is no label: one has at most %d characters", maxLength)
	}
	text = codec.Squeeze(text)
	if _, fragment, ok := strings.Cut(text, "#"); ok {
		text = fragment
	}
	text, host, _ := strings.Cut(text, hostQuery)
	var l Label
	var position [8]byte
	if err := labelText.Decode(text, l.Network[:], l.Root[:], position[:], l.Locator[:], l.Key[:]); err != nil {
		return Label{}, err
	}
	l.Position = Position(binary.BigEndian.Uint64(position[:]))
	var err error
	if l.Host, err = url.QueryUnescape(host); err != nil || ValidateHost(l.Host) != nil {
		return Label{}, fmt.Errorf("the store's address in the label is %w: copy or scan it again", ErrMistyped)
	}
	return l, nil
}

// hostForm is the grammar in docs/spec/entries.md. A host decides whether an
// entry is valid, so this is not left to package url, whose rules change.
var hostForm = regexp.MustCompile(`^[Hh][Tt][Tt][Pp][Ss]?://([\w.-]+|\[[[:xdigit:]:.]+\])(:\d{1,5})?(/([\w.~!$&'()*+,;=:@/-]|%[[:xdigit:]]{2})*)?$`)

// ValidateHost checks a store's address for a label: empty, or a plain HTTP or
// HTTPS URL. So a label can never point a verifier at a local file.
func ValidateHost(host string) error {
	if host == "" || len(host) <= maxHost && hostForm.MatchString(host) {
		return nil
	}
	return errors.New("a store's address is an http or https URL of at most 512 ASCII characters, without user, query or fragment")
}
