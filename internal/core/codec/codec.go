// Package codec is the one encoding of every stored or transmitted value: the
// deterministic CBOR of the array [version, value].
package codec

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/fxamacker/cbor/v2"
)

// Version is the format that this build reads and writes.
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
func Encode[T any](v T) []byte {
	buf := bytes.NewBuffer(append(make([]byte, 0, 512), arrayOfTwo, Version))
	if err := encoder.MarshalToBuffer(v, buf); err != nil {
		panic(err)
	}
	return buf.Bytes()
}

// Decode reads what [Encode] wrote. It refuses every other encoding of the
// same value. The caller bounds the length of data.
func Decode[T any](data []byte) (*T, error) {
	if len(data) < 2 || data[0] != arrayOfTwo || data[1] == 0 || data[1] > maxSmall {
		return nil, errors.New("not a spoq value")
	}
	if data[1] != Version {
		return nil, Newer(int(data[1]))
	}
	v := new(T)
	if err := DecodeRaw(data[2:], v); err != nil {
		return nil, err
	}
	return v, nil
}

// Newer returns the error for a format version above [Version].
func Newer(version int) error {
	return fmt.Errorf("format version %d is newer than the version %d that this build reads: %w", version, Version, ErrNewer)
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
