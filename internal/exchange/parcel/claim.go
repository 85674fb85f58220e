package parcel

import (
	"encoding/binary"
	"errors"
	"fmt"
	"strings"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/core/digest"
)

// A Claim is a parcel for whoever bears it: a product's label, and the key that
// owns the product. It is a secret.
type Claim struct {
	Label entries.Label
	Owner entries.Key
}

var claimText = codec.Text{Name: "claim code", Prefix: "spoq-claim:", Size: 4 + 32 + 8 + 32 + 32 + 32}

// Code returns the claim's text: 243 characters, and the store as in a label.
func (c Claim) Code() string {
	l := c.Label
	text := claimText.Encode(l.Network[:], l.Root[:], digest.Number(uint64(l.Position)), l.Locator[:], l.Key[:], c.Owner[:])
	if _, query, ok := strings.Cut(l.URI(), "?"); ok {
		text += "?" + query
	}
	return text
}

// IsClaim reports whether a text is meant as a claim code.
func IsClaim(text string) bool {
	return strings.Contains(strings.ToLower(codec.Squeeze(text)), claimText.Prefix)
}

// ParseClaim reads what [Claim.Code] wrote, also as the fragment of a web address.
// It ignores white space, and case outside the store.
func ParseClaim(text string) (Claim, error) {
	const maxLength = 8192
	if len(text) > maxLength {
		return Claim{}, errors.New("this is no claim code: one has at most 8,192 characters")
	}
	if _, fragment, ok := strings.Cut(text, "#"); ok {
		text = fragment
	}
	text, query, hosted := strings.Cut(text, "?")
	var c Claim
	var position [8]byte
	l := &c.Label
	if err := claimText.Decode(text, l.Network[:], l.Root[:], position[:], l.Locator[:], l.Key[:], c.Owner[:]); err != nil {
		return Claim{}, err
	}
	if l.Position = entries.Position(binary.BigEndian.Uint64(position[:])); hosted {
		// After a second "#" would come a label that the checksum does not cover.
		label, err := entries.ParseLabel(l.URI() + "?" + query)
		if err != nil || strings.Contains(query, "#") {
			return Claim{}, fmt.Errorf("the store's address in the claim code is %w: copy or scan it again", codec.ErrMistyped)
		}
		l.Host = label.Host
	}
	return c, nil
}
