// Package halo checks an Arx HaLo chip, whichever way its commands travel. The chip
// signs a challenge with its key number 2, which it draws itself and cannot export.
// docs/spec/nfc.md has the bytes.
package halo

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"math/big"
	"slices"

	"github.com/consensys/gnark-crypto/ecc/secp256k1/ecdsa"
	"github.com/consensys/gnark-crypto/ecc/secp256k1/fr"
	"golang.org/x/crypto/cryptobyte"
	"golang.org/x/crypto/cryptobyte/asn1"

	"github.com/spoqchain/spoq/fingerprint"
	"github.com/spoqchain/spoq/internal/core/digest"
)

const (
	signChallenge = 0x11
	keyNumber     = 2
	refusal       = 0xe1 // starts the answer to a command that failed
	signedPrefix  = "\x19External chall pk2:\n"

	keySize      = 65
	uncompressed = 4
)

// Chip runs one command and returns its answer. It is a [fingerprint.Checker].
type Chip func(ctx context.Context, command []byte) ([]byte, error)

// Type returns [fingerprint.HaLo].
func (Chip) Type() fingerprint.Type { return fingerprint.HaLo }

// ResistsCloning returns true.
func (Chip) ResistsCloning() bool { return true }

// Check has the chip sign a fresh challenge.
func (c Chip) Check(ctx context.Context, key []byte, product fingerprint.Product) error {
	if err := Validate(key); err != nil {
		return err
	}
	signed, signature, _, err := c.sign(ctx, product.ID)
	if err == nil && !verify(key, signed, signature) {
		err = fmt.Errorf("%w: the chip's signature is not by the recorded key", fingerprint.ErrMismatch)
	}
	return err
}

// Enroll returns the chip's fingerprint, after a trial signature.
func (c Chip) Enroll(ctx context.Context) (fingerprint.Fingerprint, error) {
	signed, signature, rest, err := c.sign(ctx, [32]byte{})
	if err != nil {
		return fingerprint.Fingerprint{}, err
	}
	key := rest[:min(len(rest), keySize)]
	if !verify(key, signed, signature) {
		return fingerprint.Fingerprint{}, errors.New("the chip's trial signature is not by the key that it names; use another tag")
	}
	return fingerprint.Fingerprint{Type: fingerprint.HaLo, Data: key}, nil
}

// sign returns what the chip was to sign, and the two parts of its answer.
func (c Chip) sign(ctx context.Context, product [32]byte) (signed, signature, rest []byte, err error) {
	var nonce [32]byte
	rand.Read(nonce[:])
	challenge := digest.Sum("halo-challenge", product[:], nonce[:])
	answer, err := c(ctx, slices.Concat([]byte{signChallenge, keyNumber}, challenge[:]))
	if err != nil {
		return nil, nil, nil, err
	} else if len(answer) == 2 && answer[0] == refusal {
		return nil, nil, nil, fmt.Errorf("the chip refused to sign, with the code %02X: its firmware may be too old", answer[1])
	}
	input := cryptobyte.String(answer)
	if !input.ReadASN1Element((*cryptobyte.String)(&signature), asn1.SEQUENCE) {
		return nil, nil, nil, errors.New("the chip's answer did not arrive whole; hold it still and try again")
	}
	return slices.Concat([]byte(signedPrefix), challenge[:]), signature, input, nil
}

// Validate returns an error unless key is an uncompressed point of secp256k1.
func Validate(key []byte) error {
	if parseKey(key) == nil {
		return errors.New("a HaLo fingerprint is the chip's public key number 2: 65 bytes that start with 04")
	}
	return nil
}

func parseKey(key []byte) *ecdsa.PublicKey {
	public := new(ecdsa.PublicKey)
	if len(key) != keySize || key[0] != uncompressed {
		return nil
	} else if _, err := public.SetBytes(key[1:]); err != nil {
		return nil
	}
	return public
}

// verify checks an ECDSA signature in DER over the SHA-256 of a message.
func verify(key, message, signature []byte) bool {
	var body cryptobyte.String
	input, public, order, r, s := cryptobyte.String(signature), parseKey(key), fr.Modulus(), new(big.Int), new(big.Int)
	if public == nil || !input.ReadASN1(&body, asn1.SEQUENCE) || !body.ReadASN1Integer(r) || !body.ReadASN1Integer(s) || !body.Empty() {
		return false
	}
	for _, n := range []*big.Int{r, s} {
		if n.Sign() <= 0 || n.Cmp(order) >= 0 {
			return false
		}
	}
	// The chip gives either s, and the library takes only the lower.
	if other := new(big.Int).Sub(order, s); other.Cmp(s) < 0 {
		s = other
	}
	ok, err := public.Verify(slices.Concat(r.FillBytes(make([]byte, fr.Bytes)), s.FillBytes(make([]byte, fr.Bytes))), message, sha256.New())
	return ok && err == nil
}
