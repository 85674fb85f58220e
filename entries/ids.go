package entries

import (
	"crypto/ed25519"
	"crypto/rand"
	"encoding/hex"
	"errors"
	"fmt"
	"io"

	voi "github.com/oasisprotocol/curve25519-voi/primitives/ed25519"
)

// NetworkID is the hash of a network's [Genesis].
type NetworkID [32]byte

// Hash is a labelled SHA-256 hash. That of a plain [Entry] is what the ledger
// anchors.
type Hash [32]byte

// Locator is the plain SHA-256 of a sealed entry, and its address in any store.
type Locator [32]byte

// Key is a secret of 32 random bytes. Package fmt does not print it.
type Key [32]byte

// PublicKey is an Ed25519 public key.
type PublicKey [ed25519.PublicKeySize]byte

// Signature is an Ed25519 signature of a [Hash].
type Signature [ed25519.SignatureSize]byte

// RingKey is a member's public key in the network's ring signature [Scheme].
type RingKey [32]byte

// NewKey draws a key.
func NewKey() Key {
	var k Key
	rand.Read(k[:])
	return k
}

// Format prints a placeholder, whatever the verb.
func (Key) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, "[secret]") }

// Signer is an Ed25519 private key.
type Signer struct{ key ed25519.PrivateKey }

// NewSigner returns the signer with this seed.
func NewSigner(seed Key) Signer { return Signer{ed25519.NewKeyFromSeed(seed[:])} }

// Public returns the key that verifies s's signatures.
func (s Signer) Public() PublicKey { return PublicKey(s.key[ed25519.SeedSize:]) }

// Sign signs a labelled hash.
func (s Signer) Sign(message Hash) Signature { return Signature(ed25519.Sign(s.key, message[:])) }

// Format prints a placeholder, whatever the verb.
func (Signer) Format(f fmt.State, verb rune) { Key{}.Format(f, verb) }

// asGoDoes accepts exactly the signatures that crypto/ed25519 does, in two thirds of its time.
var asGoDoes = &voi.Options{Verify: voi.VerifyOptionsStdLib}

// Verify reports whether k signed the message.
func (k PublicKey) Verify(message Hash, signature Signature) bool {
	return voi.VerifyWithOptions(k[:], message[:], signature[:], asGoDoes)
}

func (n NetworkID) String() string { return hex.EncodeToString(n[:]) }
func (a Address) String() string   { return hex.EncodeToString(a[:]) }
func (h Hash) String() string      { return hex.EncodeToString(h[:]) }
func (l Locator) String() string   { return hex.EncodeToString(l[:]) }
func (k PublicKey) String() string { return hex.EncodeToString(k[:]) }

// MarshalText returns 64 hexadecimal digits.
func (n NetworkID) MarshalText() ([]byte, error) { return []byte(n.String()), nil }

// MarshalText returns 64 hexadecimal digits.
func (a Address) MarshalText() ([]byte, error) { return []byte(a.String()), nil }

// MarshalText returns 64 hexadecimal digits.
func (h Hash) MarshalText() ([]byte, error) { return []byte(h.String()), nil }

// MarshalText returns 64 hexadecimal digits.
func (k PublicKey) MarshalText() ([]byte, error) { return []byte(k.String()), nil }

// UnmarshalText reads 64 hexadecimal digits. A failure leaves n as it was.
func (n *NetworkID) UnmarshalText(text []byte) error { return fromHex(n, text) }

// UnmarshalText reads 64 hexadecimal digits. A failure leaves a as it was.
func (a *Address) UnmarshalText(text []byte) error { return fromHex(a, text) }

// UnmarshalText reads 64 hexadecimal digits. A failure leaves h as it was.
func (h *Hash) UnmarshalText(text []byte) error { return fromHex(h, text) }

// UnmarshalText reads 64 hexadecimal digits. A failure leaves k as it was.
func (k *PublicKey) UnmarshalText(text []byte) error { return fromHex(k, text) }

func fromHex[T ~[32]byte](into *T, text []byte) error {
	var value [32]byte
	if len(text) == hex.EncodedLen(len(value)) {
		if _, err := hex.Decode(value[:], text); err == nil {
			*into = value
			return nil
		}
	}
	return errors.New("want 64 hexadecimal digits")
}
