package access

import (
	"crypto/subtle"
	"errors"
	"fmt"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/core/digest"
)

// Token is the part of an access key that a store may know. It lets its holder
// fetch one entry, but not read it. Package fmt does not print it.
type Token [32]byte

// NewToken returns the token of an access key.
func NewToken(key entries.Key) Token { return digest.Derive(key, "store-token") }

// Format prints a placeholder, whatever the verb.
func (t Token) Format(f fmt.State, verb rune) { entries.Key(t).Format(f, verb) }

// Escrow has a store hand an entry and its key to the present owner of an
// asset, or of anything that was split, unpacked or taken out of it.
type Escrow struct {
	_     struct{} `cbor:",toarray"`
	Asset entries.Address
	// Events is how many of the asset's events must be part of the reader's
	// history: 0 for the asset's own entry, an action's index plus 1.
	Events uint64
	// Key is zero if owners get the key in another way. The store then cannot
	// read the entry.
	Key entries.Key
}

// Policy says to whom a store serves an entry: to those who know the token, to
// owners, or to both.
type Policy struct {
	_      struct{} `cbor:",toarray"`
	Token  *Token
	Escrow *Escrow
}

// Allows reports, in constant time, whether token is the policy's.
func (p Policy) Allows(token Token) bool {
	return p.Token != nil && subtle.ConstantTimeCompare(p.Token[:], token[:]) == 1
}

func (p Policy) header() []byte {
	hash := digest.Sum("policy", codec.Encode(p))
	return append([]byte{codec.Version}, hash[:]...)
}

// Object is what a store keeps. The sealed bytes commit to the policy and
// determine the locator, so nobody can put anything else at an entry's address.
type Object struct {
	_      struct{} `cbor:",toarray"`
	Sealed Sealed
	Policy Policy
}

// Validate is the check that a store makes before it keeps an object.
func (o Object) Validate() error {
	switch {
	case len(o.Sealed) < overhead || len(o.Sealed) > MaxSealed:
		return fmt.Errorf("a sealed entry has %d bytes to 256 KiB", overhead)
	case o.Policy.Token == nil && o.Policy.Escrow == nil:
		return errors.New("the entry's policy lets nobody read it")
	case subtle.ConstantTimeCompare(o.Sealed[:headerSize], o.Policy.header()) != 1:
		return errors.New("the entry was not sealed for this policy")
	}
	return nil
}
