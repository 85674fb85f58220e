package ring

import (
	"github.com/spoqchain/spoq/internal/core/group"
	"github.com/spoqchain/spoq/ring/internal/scheme"
)

// A PublicKey is an encoded ristretto255 point. [New] validates it.
type PublicKey [32]byte

// A PrivateKey signs for any ring that holds its public key. It is safe for
// concurrent use, and printing it shows no secret.
type PrivateKey struct {
	public PublicKey
	// secret returns x and 1/x. It is a function because reflection, and so
	// fmt, cannot look inside one, wherever the key is embedded.
	secret func() (x, inverse group.Scalar)
}

// GenerateKey returns a new random key. It cannot be exported: for a key that
// must outlive the process, use [NewKeyFromSeed].
func GenerateKey() *PrivateKey { return NewKeyFromSeed(scheme.Random()) }

// NewKeyFromSeed derives a key from 32 secret, uniformly random bytes.
func NewKeyFromSeed(seed [32]byte) *PrivateKey {
	x := group.NonzeroScalar(scheme.Hash(labelKey, seed[:]))
	inverse := x.Invert()
	return &PrivateKey{
		public: new(group.Point).MulGenerator(x).Bytes(),
		secret: func() (group.Scalar, group.Scalar) { return x, inverse },
	}
}

// Public returns the public key. For a nil or zero PrivateKey it returns the
// zero PublicKey, which [New] refuses.
func (k *PrivateKey) Public() PublicKey {
	if k == nil {
		return PublicKey{}
	}
	return k.public
}
