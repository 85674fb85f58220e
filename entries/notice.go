package entries

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/spoqchain/spoq/internal/core/digest"
)

// NoticeKind says what a producer's notice is for.
type NoticeKind uint8

// The kinds of notice.
const (
	RecallNotice NoticeKind = iota + 1
	Correction
)

func (k NoticeKind) String() string {
	switch k {
	case RecallNotice:
		return "recall"
	case Correction:
		return "correction"
	}
	return "unknown"
}

// NoticeCount is the number of notices under a root.
type NoticeCount uint64

// NoticeAnchor is the ledger's record of a [Notice].
type NoticeAnchor struct {
	_      struct{} `cbor:",toarray"`
	Kind   NoticeKind
	Stamp  uint64 // the membership counter when it was anchored
	Ranges Ranges
	Entry  Ref // its Locator is that of a Keyring
}

// NoticePlace ties a notice to its number, kind and ranges. Without it, a thief of
// the batch key could anchor a true notice again, or for other products.
func NoticePlace(number uint64, kind NoticeKind, ranges Ranges) Hash {
	return digest.Sum("notice-place", digest.Number(number), []byte{byte(kind)}, Encode(&ranges))
}

// Notice is a producer's later word on some of a root's products. It has a reason,
// or else corrections.
type Notice struct {
	_     struct{} `cbor:",toarray"`
	Place Hash     // see NoticePlace
	Time  int64    // in Unix seconds, by the author's clock

	Reason, Contact string
	// Fields has the right values of "name" and of fields of the products' Data.
	Fields map[string]string
}

// Kind returns the one kind that n can be anchored as.
func (n *Notice) Kind() NoticeKind {
	if n.Reason != "" {
		return RecallNotice
	}
	return Correction
}

// identity is what tells one product from another, and so is never corrected.
var identity = []string{"serial", "gtin", "fingerprint", "part", "parts"}

func (n *Notice) validate() error {
	const maxReason = 4096
	switch {
	case (n.Reason == "") == (len(n.Fields) == 0):
		return errors.New("a notice has either a reason or corrected fields")
	case len(n.Reason) > maxReason || !utf8.ValidString(n.Reason):
		return errors.New("a reason is at most 4,096 bytes of UTF-8")
	case len(n.Fields) > maxFields:
		return errors.New("a correction has at most 1,024 fields")
	}
	for field, value := range n.Fields {
		if field == "" || !utf8.ValidString(field) || !utf8.ValidString(value) {
			return errors.New("a corrected field has a name, and both it and its value are UTF-8")
		}
		if plain := lowerASCII(strings.Trim(field, " \t")); slices.Contains(identity, plain) {
			return fmt.Errorf("a product's %s cannot be corrected: only its name and data can", plain)
		}
	}
	if name, ok := n.Fields["name"]; ok {
		return first(validateName(name), validateText("contact", n.Contact))
	}
	return validateText("contact", n.Contact)
}

// lowerASCII uses no Unicode table, since all verifiers must agree.
func lowerASCII(text string) string {
	return strings.Map(func(r rune) rune {
		if 'A' <= r && r <= 'Z' {
			r += 'a' - 'A'
		}
		return r
	}, text)
}
