// Package codec is the one encoding of every stored or transmitted value: the
// deterministic CBOR of the array [version, value].
package codec

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/fxamacker/cbor/v2"
)

// Version is that of every value which needs nothing of a later one.
const Version = 1

const (
	arrayOfTwo = 0x82
	maxSmall   = 23 // the largest integer that CBOR writes in one byte

	// maxElements is the longest array in any format, a full ring. It bounds
	// what a short input can make the decoder allocate.
	maxElements = 1 << 14
)

// ErrNewer marks a value that only a later release can read.
var ErrNewer = errors.New("upgrade spoq")

// Raw is the encoding of one value inside another.
type Raw = cbor.RawMessage

var (
	encoder = must(cbor.EncOptions{
		Sort:          cbor.SortCoreDeterministic,
		IndefLength:   cbor.IndefLengthForbidden,
		NilContainers: cbor.NilContainerAsEmpty,
	}.UserBufferEncMode())
	decoder = must(cbor.DecOptions{
		IndefLength:      cbor.IndefLengthForbidden,
		TagsMd:           cbor.TagsForbidden,
		MaxNestedLevels:  12,
		MaxArrayElements: maxElements,
		MaxMapPairs:      1024,
	}.DecMode())
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// Encode returns v with its version. Only a Go type that CBOR cannot hold
// makes it panic; no value does.
func Encode[T any](v T) []byte { return EncodeAs(Version, v) }

// EncodeAs is [Encode] with another version, from 1 to 23.
func EncodeAs[T any](version uint8, v T) []byte {
	buf := bytes.NewBuffer(append(make([]byte, 0, 512), arrayOfTwo, version))
	if err := encoder.MarshalToBuffer(v, buf); err != nil {
		panic(err)
	}
	return buf.Bytes()
}

// Decode reads what [Encode] wrote. It refuses every other encoding of the
// same value. The caller bounds the length of data.
func Decode[T any](data []byte) (*T, error) {
	v, _, err := DecodeUpTo[T](Version, data)
	return v, err
}

// DecodeUpTo is [Decode] for a type that has one shape in several versions.
func DecodeUpTo[T any](latest uint8, data []byte) (*T, uint8, error) {
	version := VersionOf(data)
	if version == 0 {
		return nil, 0, errors.New("not a spoq value")
	}
	if version > latest {
		return nil, 0, newerThan(latest, int(version))
	}
	v := new(T)
	if err := DecodeRaw(data[2:], v); err != nil {
		return nil, 0, err
	}
	return v, version, nil
}

// VersionOf returns the version of an encoded value, or 0 if it is none.
func VersionOf(data []byte) uint8 {
	if len(data) < 2 || data[0] != arrayOfTwo || data[1] > maxSmall {
		return 0
	}
	return data[1]
}

// Newer returns the error for a format version above [Version].
func Newer(version int) error { return newerThan(Version, version) }

func newerThan(latest uint8, version int) error {
	return fmt.Errorf("format version %d is newer than the version %d that this build reads: %w", version, latest, ErrNewer)
}

// EncodeRaw is [Encode] without the version, for a value inside another.
func EncodeRaw[T any](v T) Raw { return Encode(v)[2:] }

// DecodeRaw reads what [EncodeRaw] wrote into the pointer v.
func DecodeRaw[P any](data Raw, v P) error {
	// The library's errors can quote the input, which may be secret, and can
	// change between builds, which consensus cannot bear.
	if decoder.Unmarshal(data, v) != nil {
		return errors.New("malformed CBOR")
	}
	if !bytes.Equal(EncodeRaw(v), data) {
		return errors.New("not the one valid encoding of its value")
	}
	return nil
}
