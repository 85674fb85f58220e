package wire

import (
	"encoding/hex"
	"fmt"
	"strings"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/tp"
)

// The transaction family. The namespace is the start of the SHA-512 of its name.
const (
	Family    = "spoq"
	Namespace = "1bec8c"
)

// Version returns the family's version that carries payloads of a version of the rules.
func Version(rules entries.Rules) string { return fmt.Sprintf("%d.0", rules) }

// Versions returns those that this build serves.
func Versions() (all []string) {
	for rules := range tp.LatestRules {
		all = append(all, Version(rules+1))
	}
	return all
}

// Prefix returns the Sawtooth form of an address, or of the start of one.
func Prefix(b []byte) string { return Namespace + hex.EncodeToString(b) }

// Addresses returns the Sawtooth form of each address.
func Addresses(list []entries.Address) []string {
	out := make([]string, len(list))
	for i := range list {
		out[i] = Prefix(list[i][:])
	}
	return out
}

// ParseAddress undoes Prefix for a whole address. It accepts no other spelling.
func ParseAddress(s string) (a entries.Address, ok bool) {
	digits, ok := strings.CutPrefix(s, Namespace)
	if !ok || len(digits) != hex.EncodedLen(len(a)) || !isLowerHex(digits) {
		return a, false
	}
	_, err := hex.Decode(a[:], []byte(digits))
	return a, err == nil
}
