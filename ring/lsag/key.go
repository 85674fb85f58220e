package lsag

import (
	"github.com/drand/kyber"

	"github.com/spoqchain/spoq/internal/core/group"
	"github.com/spoqchain/spoq/ring/internal/scheme"
)

// A PublicKey is an encoded edwards25519 point. [New] validates it.
type PublicKey [32]byte

// A PrivateKey signs for any ring that holds its public key. It is safe for
// concurrent use, and printing it shows no secret.
type PrivateKey struct {
	public PublicKey
	// secret returns x. It is a function because reflection, and so fmt, cannot
	// look inside one, wherever the key is embedded.
	secret func() [group.Size]byte
}

// GenerateKey returns a new random key. It cannot be exported: for a key that
// must outlive the process, use [NewKeyFromSeed].
func GenerateKey() *PrivateKey { return NewKeyFromSeed(scheme.Random()) }

// NewKeyFromSeed derives a key from 32 secret, uniformly random bytes. The key
// is unrelated to the one that package ring derives from the same seed.
func NewKeyFromSeed(seed [32]byte) *PrivateKey {
	x := group.NonzeroScalar(scheme.Hash(labelKey, seed[:])).Bytes()
	public, err := suite.Point().Mul(kyberScalar(x), nil).MarshalBinary()
	must(err)
	return &PrivateKey{public: PublicKey(public), secret: func() [group.Size]byte { return x }}
}

// Public returns the public key. For a nil or zero PrivateKey it returns the
// zero PublicKey, which [New] refuses.
func (k *PrivateKey) Public() PublicKey {
	if k == nil {
		return PublicKey{}
	}
	return k.public
}

// kyberScalar copies x in. SetBytes would pass it through math/big, whose
// timing depends on the value.
func kyberScalar(x [group.Size]byte) kyber.Scalar {
	s := suite.Scalar()
	must(s.UnmarshalBinary(x[:]))
	return s
}

// must guards kyber calls that cannot fail on 32 bytes that are known to be valid.
func must(err error) {
	if err != nil {
		panic("lsag: " + err.Error())
	}
}
