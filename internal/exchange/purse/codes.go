package purse

import (
	"encoding/binary"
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

// A Recovery is all that a browser knows of a product that it has claimed: the label,
// and in place of an owner key the seed of those that the product may have from then
// on. It is a secret.
type Recovery Claim

const claimSize = 4 + 32 + 8 + 32 + 32 + 32

var (
	claimText    = codec.Text{Name: "claim code", Prefix: "spoq-claim:", Size: claimSize}
	recoveryText = codec.Text{Name: "recovery code", Prefix: "spoq-keep:", Size: claimSize}
)

// Code returns the claim's text: 243 characters, and the store as in a label.
func (c Claim) Code() string { return c.encode(claimText) }

// Code returns the recovery code, which has a claim code's form.
func (r Recovery) Code() string { return Claim(r).encode(recoveryText) }

func (c Claim) encode(form codec.Text) string {
	l := c.Label
	text := form.Encode(l.Network[:], l.Root[:], digest.Number(uint64(l.Position)), l.Locator[:], l.Key[:], c.Owner[:])
	if _, query, ok := strings.Cut(l.URI(), "?"); ok {
		text += "?" + query
	}
	return text
}

// IsClaim reports whether a text is meant as a claim code.
func IsClaim(text string) bool { return mentions(text, claimText) }

// IsRecovery reports whether a text is meant as a recovery code.
func IsRecovery(text string) bool { return mentions(text, recoveryText) }

// IsCode reports whether a text is meant as either.
func IsCode(text string) bool { return IsClaim(text) || IsRecovery(text) }

func mentions(text string, form codec.Text) bool {
	return strings.Contains(strings.ToLower(codec.Squeeze(text)), form.Prefix)
}

// ParseClaim reads what [Claim.Code] wrote, also as the fragment of a web address.
// It ignores white space, and case outside the store.
func ParseClaim(text string) (Claim, error) { return parseCode(text, claimText) }

// ParseRecovery is [ParseClaim] for a recovery code.
func ParseRecovery(text string) (Recovery, error) {
	c, err := parseCode(text, recoveryText)
	return Recovery(c), err
}

func parseCode(text string, form codec.Text) (Claim, error) {
	const maxLength = 8192
	if len(text) > maxLength {
		return Claim{}, fmt.Errorf("this is no %s: one has at most 8,192 characters", form.Name)
	}
	if _, fragment, ok := strings.Cut(text, "#"); ok {
		text = fragment
	}
	text, query, hosted := strings.Cut(text, "?")
	var c Claim
	var position [8]byte
	l := &c.Label
	if err := form.Decode(text, l.Network[:], l.Root[:], position[:], l.Locator[:], l.Key[:], c.Owner[:]); err != nil {
		return Claim{}, err
	}
	if l.Position = entries.Position(binary.BigEndian.Uint64(position[:])); hosted {
		// After a second "#" would come a label that the checksum does not cover.
		label, err := entries.ParseLabel(l.URI() + "?" + query)
		if err != nil || strings.Contains(query, "#") {
			return Claim{}, fmt.Errorf("the store's address in the %s is %w: copy or scan it again", form.Name, codec.ErrMistyped)
		}
		l.Host = label.Host
	}
	return c, nil
}
