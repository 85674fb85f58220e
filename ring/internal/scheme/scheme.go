// Package scheme holds what the two ring signature schemes share: the hash,
// the rules for a list of keys, and the reasons for a refusal.
package scheme

import (
	"bytes"
	"crypto/rand"
	"crypto/sha512"
	"crypto/subtle"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
)

// The refusals that docs/spec/ring.md names.
var (
	ErrRingSize  = errors.New("ring: wrong number of keys")
	ErrKey       = errors.New("ring: invalid public key")
	ErrDuplicate = errors.New("ring: duplicate public key")
	ErrLength    = errors.New("ring: signature has the wrong length for this ring")
	ErrPoint     = errors.New("ring: signature holds an invalid point")
	ErrScalar    = errors.New("ring: signature holds a non-canonical scalar")
	ErrEquation  = errors.New("ring: signature does not match this ring, scope and message")
)

// Mistakes of the caller.
var (
	ErrNoRing     = errors.New("ring: the ring is unset; make one with New")
	ErrNoKey      = errors.New("ring: the private key is unset; make one with GenerateKey or NewKeyFromSeed")
	ErrNotMember  = errors.New("ring: the key is not in this ring; sign with a member's key")
	ErrEmptyBatch = errors.New("ring: the batch is empty; pass at least one signature")
)

// A Digest is an output of Hash.
type Digest = [sha512.Size]byte

// Hash returns the SHA-512 of the label and the fields, each after its length
// as 8 little-endian bytes.
func Hash(label string, fields ...[]byte) (d Digest) {
	h := sha512.New()
	h.Write(Uint64(len(label)))
	h.Write([]byte(label))
	for _, field := range fields {
		h.Write(Uint64(len(field)))
		h.Write(field)
	}
	h.Sum(d[:0])
	return d
}

// Uint64 returns n as 8 little-endian bytes.
func Uint64(n int) []byte {
	return binary.LittleEndian.AppendUint64(make([]byte, 0, 8), uint64(n))
}

// Random returns fresh bytes from the operating system.
func Random() (b [32]byte) {
	rand.Read(b[:]) // never fails
	return b
}

// Members is the encoded keys of a ring, ascending and distinct.
type Members [][32]byte

// NewMembers returns a sorted copy of keys. It refuses an empty list, one of
// more than limit keys, and a repeated key.
func NewMembers[K ~[32]byte](keys []K, limit int) (Members, error) {
	if len(keys) == 0 || len(keys) > limit {
		return nil, fmt.Errorf("%w: got %d, need 1 to %d", ErrRingSize, len(keys), limit)
	}
	m := make(Members, len(keys))
	for i, key := range keys {
		m[i] = key
	}
	slices.SortFunc(m, func(a, b [32]byte) int { return bytes.Compare(a[:], b[:]) })
	for i := 1; i < len(m); i++ {
		if m[i] == m[i-1] {
			return nil, fmt.Errorf("%w %x: list each member once", ErrDuplicate, m[i])
		}
	}
	return m, nil
}

// Digest hashes the keys as one field, whose length binds their number.
func (m Members) Digest(label string) Digest {
	all := make([]byte, 0, 32*len(m))
	for i := range m {
		all = append(all, m[i][:]...)
	}
	return Hash(label, all)
}

// Index returns the position of key, in a time that does not depend on it.
func (m Members) Index(key [32]byte) (int, error) {
	index, found := 0, 0
	for i := range m {
		same := subtle.ConstantTimeCompare(m[i][:], key[:])
		index = subtle.ConstantTimeSelect(same, i, index)
		found |= same
	}
	if found == 0 {
		return 0, ErrNotMember
	}
	return index, nil
}
