// Package schemetest is the conformance suite and the vector format that the
// tests of both ring signature schemes use. Only tests import it.
package schemetest

import (
	"bytes"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"math/big"
	"slices"
	"testing"

	"github.com/spoqchain/spoq/ring"
)

// Ring is the methods of a scheme's ring, whose private keys have type K.
type Ring[K any] interface {
	Sign(key K, scope, message []byte) ([]byte, error)
	Verify(scope, message, signature []byte) (ring.Tag, error)
	VerifyBatch(items []ring.Signed) ([]ring.Tag, error)
}

// A Scheme is a package under test, with its public key, private key and ring types.
type Scheme[P ~[32]byte, K interface{ Public() P }, R Ring[K]] struct {
	MaxKeys        int
	GenerateKey    func() K
	NewKeyFromSeed func([32]byte) K
	New            func([]P) (R, error)

	UnsetKeys  []K // nil and the zero value
	UnsetRings []R
	// Layout returns how many points and scalars a signature has for n keys,
	// and the offset of the first scalar.
	Layout func(n int) (points, scalars, offset int)
	// BadPoints are encodings that may be neither a key nor a tag.
	BadPoints map[string][32]byte
}

// What tests sign unless they need something else.
var (
	Scope   = []byte("scope")
	Message = []byte("message")
)

// Seed returns the seed of test key i.
func Seed(i int) (seed [32]byte) {
	binary.LittleEndian.PutUint64(seed[:], uint64(i))
	return seed
}

// Key returns test key i.
func (s Scheme[P, K, R]) Key(i int) K { return s.NewKeyFromSeed(Seed(i)) }

// Publics returns the public halves of test keys 0 to n−1.
func (s Scheme[P, K, R]) Publics(n int) []P {
	keys := make([]P, n)
	for i := range keys {
		keys[i] = s.Key(i).Public()
	}
	return keys
}

// Ring returns the ring of keys.
func (s Scheme[P, K, R]) Ring(t testing.TB, keys []P) R {
	t.Helper()
	r, err := s.New(keys)
	Expect(t, err, nil)
	return r
}

// Sign signs with test key i, checks the signature and returns it with its tag.
func (s Scheme[P, K, R]) Sign(t testing.TB, r R, i int, scope, message []byte) (ring.Signed, ring.Tag) {
	t.Helper()
	signature, err := r.Sign(s.Key(i), scope, message)
	Expect(t, err, nil)
	tag, err := r.Verify(scope, message, signature)
	Expect(t, err, nil)
	return ring.Signed{Scope: scope, Message: message, Signature: signature}, tag
}

// Expect stops the test unless err is want, which may be nil.
func Expect(t testing.TB, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Fatalf("got error %v, want %v", err, want)
	}
}

// ExpectBad stops the test unless a batch was refused for exactly the given items.
func ExpectBad[K any](t testing.TB, r Ring[K], items []ring.Signed, want ...int) {
	t.Helper()
	tags, err := r.VerifyBatch(items)
	var bad *ring.BatchError
	if !errors.As(err, &bad) || !slices.Equal(bad.Bad, want) || tags != nil {
		t.Fatalf("got %d tags and error %v, want none and the bad items %v", len(tags), err, want)
	}
}

// Order is ℓ, the order of both schemes' groups.
var Order, _ = new(big.Int).SetString("1000000000000000000000000000000014def9dea2f79cd65812631a5cf5d3ed", 16)

// Add returns a copy of signature with n added to the little-endian integer at
// an offset. It does not reduce.
func Add(signature []byte, at int, n *big.Int) []byte {
	out := slices.Clone(signature)
	field := out[at : at+32]
	slices.Reverse(field)
	sum := new(big.Int).SetBytes(field)
	sum.Add(sum, n).FillBytes(field)
	slices.Reverse(field)
	return out
}

// Replace returns a copy of signature with another field at an offset.
func Replace(signature []byte, at int, field [32]byte) []byte {
	out := slices.Clone(signature)
	copy(out[at:], field[:])
	return out
}

// WithRandom runs f while every 32-byte read of crypto/rand returns random.
func WithRandom(random [32]byte, f func()) {
	saved := rand.Reader
	defer func() { rand.Reader = saved }()
	rand.Reader = stuckReader(random)
	f()
}

type stuckReader [32]byte

func (r stuckReader) Read(b []byte) (int, error) { return copy(b, r[:]), nil }

func sorted[P ~[32]byte](keys []P) []P {
	return slices.SortedFunc(slices.Values(keys), func(a, b P) int { return bytes.Compare(a[:], b[:]) })
}
