// Package anyring puts the two ring signature schemes behind one type, so that a
// network's choice of scheme is a value and not a branch in every caller.
package anyring

import (
	"errors"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/ring"
	"github.com/spoqchain/spoq/ring/lsag"
)

type verifier interface {
	Verify(scope, message, signature []byte) (ring.Tag, error)
	VerifyBatch(items []ring.Signed) ([]ring.Tag, error)
}

// Ring is a decoded ring of either scheme.
type Ring struct {
	verifier
	// Sign signs with the private key that has this seed.
	Sign func(seed entries.Key, scope, message []byte) ([]byte, error)
}

// New decodes a ring.
func New(scheme entries.Scheme, keys entries.Ring) (*Ring, error) {
	switch scheme {
	case entries.Triptych:
		r, err := ring.New(convert[ring.PublicKey](keys))
		if err != nil {
			return nil, err
		}
		return &Ring{r, func(seed entries.Key, scope, message []byte) ([]byte, error) {
			return r.Sign(ring.NewKeyFromSeed(seed), scope, message)
		}}, nil
	case entries.LSAG:
		r, err := lsag.New(convert[lsag.PublicKey](keys))
		if err != nil {
			return nil, err
		}
		return &Ring{r, func(seed entries.Key, scope, message []byte) ([]byte, error) {
			return r.Sign(lsag.NewKeyFromSeed(seed), scope, message)
		}}, nil
	}
	return nil, errors.New("unknown ring signature scheme")
}

func convert[K ~[32]byte](keys entries.Ring) []K {
	out := make([]K, len(keys))
	for i, key := range keys {
		out[i] = K(key)
	}
	return out
}

// Public returns the public key for a seed.
func Public(scheme entries.Scheme, seed entries.Key) entries.RingKey {
	if scheme == entries.LSAG {
		return entries.RingKey(lsag.NewKeyFromSeed(seed).Public())
	}
	return entries.RingKey(ring.NewKeyFromSeed(seed).Public())
}

// MaxKeys returns the size of a scheme's largest ring, or 0 for no scheme.
func MaxKeys(scheme entries.Scheme) int {
	switch scheme {
	case entries.Triptych:
		return ring.MaxKeys
	case entries.LSAG:
		return lsag.MaxKeys
	}
	return 0
}
