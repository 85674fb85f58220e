// Package digest is the one way that spoq hashes and derives keys. Every use
// has a label of its own, and every field is preceded by its length.
package digest

import (
	"crypto/hkdf"
	"crypto/sha256"
	"encoding/binary"
	"slices"
)

const prefix = "spoq/1/"

// Sum returns the SHA-256 of the label and the fields.
func Sum(label string, fields ...[]byte) [32]byte {
	var room [256]byte // most frames fit, and then need no allocation
	return sha256.Sum256(frame(room[:0], label, fields))
}

// Derive returns a key from a uniformly random secret, by HKDF-Expand.
func Derive(secret [32]byte, label string, fields ...[]byte) [32]byte {
	key, err := hkdf.Expand(sha256.New, secret[:], string(frame(nil, label, fields)), sha256.Size)
	if err != nil {
		panic(err) // only for a length that HKDF cannot give
	}
	return [32]byte(key)
}

// Number returns n as a field: eight bytes, big-endian.
func Number(n uint64) []byte { return binary.BigEndian.AppendUint64(nil, n) }

func frame(room []byte, label string, fields [][]byte) []byte {
	size := 4 + len(prefix) + len(label)
	for _, f := range fields {
		size += 4 + len(f)
	}
	out := binary.BigEndian.AppendUint32(slices.Grow(room, size), uint32(len(prefix)+len(label)))
	out = append(append(out, prefix...), label...)
	for _, f := range fields {
		out = append(binary.BigEndian.AppendUint32(out, uint32(len(f))), f...)
	}
	return out
}
