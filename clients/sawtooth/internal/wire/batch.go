package wire

import (
	"crypto/sha256"
	"crypto/sha512"
	"encoding/hex"

	"github.com/decred/dcrd/dcrec/secp256k1/v4"
	"github.com/decred/dcrd/dcrec/secp256k1/v4/ecdsa"
)

// Transaction is what a client chooses about a transaction, apart from its key.
type Transaction struct {
	Family, Version string
	Inputs, Outputs []string
	Nonce           string
	Payload         []byte
}

// Batch is one signed transaction in a batch of its own.
type Batch struct {
	ID   string
	List []byte // the BatchList to post
}

// NewBatch signs both the transaction and its batch with key.
func NewBatch(key *secp256k1.PrivateKey, t Transaction) Batch {
	signer := publicKey(key)
	digest := sha512.Sum512(t.Payload)
	header := encoder(nil).string(1, signer).string(3, t.Family).string(4, t.Version).
		strings(5, t.Inputs).string(6, t.Nonce).strings(7, t.Outputs).
		string(9, hex.EncodeToString(digest[:])).string(10, signer)
	transactionID := sign(key, header)
	transaction := encoder(nil).bytes(1, header).string(2, transactionID).bytes(3, t.Payload)

	header = encoder(nil).string(1, signer).string(2, transactionID)
	id := sign(key, header)
	batch := encoder(nil).bytes(1, header).string(2, id).bytes(3, transaction)
	return Batch{ID: id, List: encoder(nil).bytes(1, batch)}
}

func publicKey(key *secp256k1.PrivateKey) string {
	return hex.EncodeToString(key.PubKey().SerializeCompressed())
}

// sign returns r and the low s in hex: the compact form without its recovery byte.
func sign(key *secp256k1.PrivateKey, message []byte) string {
	digest := sha256.Sum256(message)
	return hex.EncodeToString(ecdsa.SignCompact(key, digest[:], true)[1:])
}

// IsID reports whether s is the one right spelling of the ID of a transaction,
// batch or block: 128 lower-case hex digits.
func IsID(s string) bool { return len(s) == 128 && isLowerHex(s) }

func isLowerHex(s string) bool {
	for _, c := range []byte(s) {
		if (c < '0' || c > '9') && (c < 'a' || c > 'f') {
			return false
		}
	}
	return true
}
