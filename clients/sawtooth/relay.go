package sawtooth

import (
	"bytes"
	"encoding/hex"
	"errors"

	"github.com/decred/dcrd/dcrec/secp256k1/v4"
)

// RelayKey is a Sawtooth signing key that a permissioned chain admits. It has no
// say in the ledger's rules. Printing one does not show the secret.
type RelayKey struct {
	key func() *secp256k1.PrivateKey // a function, because fmt cannot look inside one
}

// ParseRelayKey reads the .priv file that `sawtooth keygen` writes: 64 hex
// digits, with any white space around them.
func ParseRelayKey(file []byte) (*RelayKey, error) {
	digits := bytes.TrimSpace(bytes.TrimPrefix(file, []byte("\ufeff")))
	var raw [secp256k1.PrivKeyBytesLen]byte
	if len(digits) == hex.EncodedLen(len(raw)) {
		var scalar secp256k1.ModNScalar
		if _, err := hex.Decode(raw[:], digits); err == nil && scalar.SetBytes(&raw) == 0 && !scalar.IsZero() {
			key := secp256k1.NewPrivateKey(&scalar)
			return &RelayKey{func() *secp256k1.PrivateKey { return key }}, nil
		}
	}
	return nil, errors.New("not a Sawtooth private key: use the .priv file of `sawtooth keygen`, which holds 64 hex digits")
}

// signer returns the relay key or, if there is none, a throwaway key.
func (k *RelayKey) signer() (*secp256k1.PrivateKey, error) {
	if k == nil {
		return secp256k1.GeneratePrivateKey()
	}
	return k.key(), nil
}
