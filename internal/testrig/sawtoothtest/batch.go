package sawtoothtest

import (
	"crypto/sha256"
	"crypto/sha512"
	"encoding/hex"
	"regexp"
	"slices"
	"strings"

	"github.com/decred/dcrd/dcrec/secp256k1/v4"
	"github.com/decred/dcrd/dcrec/secp256k1/v4/ecdsa"
)

// Transaction is a transaction as a validator sees it.
type Transaction struct {
	ID, Signer      string
	Family, Version string
	Inputs, Outputs []string
	Payload         []byte
	// Unknown is the header's other fields, which a validator passes on unread.
	Unknown []byte
}

type batch struct {
	id, signer   string
	transactions []Transaction
}

var (
	idForm      = regexp.MustCompile(`^[0-9a-f]{128}$`)
	addressForm = regexp.MustCompile(`^[0-9a-f]{70}$`)
	prefixForm  = regexp.MustCompile(`^([0-9a-f]{2}){0,35}$`)
)

// parseBatch checks a batch's structure, hashes and signatures.
func parseBatch(m message) (b batch, ok bool) {
	header := m.bytes(1)
	b = batch{id: m.text(2), signer: header.text(1)}
	var ids []string
	for _, t := range m.list(3) {
		h := t.bytes(1)
		sum := sha512.Sum512(t.bytes(3))
		if h.text(1) != b.signer || h.text(9) != hex.EncodeToString(sum[:]) || !signed(h, h.text(10), t.text(2)) {
			return b, false
		}
		ids = append(ids, t.text(2))
		b.transactions = append(b.transactions, Transaction{t.text(2), h.text(10), h.text(3), h.text(4), h.texts(5), h.texts(7), t.bytes(3), nil})
	}
	return b, len(ids) > 0 && slices.Equal(ids, header.texts(2)) && signed(header, b.signer, b.id)
}

// signed takes only 64 bytes with a low s.
func signed(header message, signer, signature string) bool {
	rawKey, _ := hex.DecodeString(signer)
	raw, _ := hex.DecodeString(signature)
	key, err := secp256k1.ParsePubKey(rawKey)
	var r, s secp256k1.ModNScalar
	if err != nil || len(raw) != 64 || r.SetByteSlice(raw[:32]) || s.SetByteSlice(raw[32:]) || s.IsOverHalfOrder() {
		return false
	}
	sum := sha256.Sum256(header)
	return ecdsa.NewSignature(&r, &s).Verify(sum[:], key)
}

// runnable reports whether a validator would ever run the batch. One that
// declares a malformed address stays PENDING.
func (b batch) runnable() bool {
	return !slices.ContainsFunc(b.transactions, func(t Transaction) bool {
		return slices.ContainsFunc(slices.Concat(t.Inputs, t.Outputs), func(p string) bool { return !prefixForm.MatchString(p) })
	})
}

func covers(prefixes []string, address string) bool {
	return addressForm.MatchString(address) && slices.ContainsFunc(prefixes, func(p string) bool { return strings.HasPrefix(address, p) })
}
