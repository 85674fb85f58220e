package codec

import "fmt"

// An extended value is one of version 2: what version 1 has, and an extension.
// Readers of version 1 refuse it, so none acts on a part of it.
type extended[T, E any] struct {
	_         struct{} `cbor:",toarray"`
	Value     T
	Extension E
}

const extendedVersion = 2

// ErrUnknownForm is for a value of version 2 that has none of the forms which this
// build knows. A later release may add one to a version.
var ErrUnknownForm = fmt.Errorf("this form of format version 2 is newer than those that this build reads: %w", ErrNewer)

// EncodeExtended is [Encode] if the extension is empty, and else writes both.
func EncodeExtended[T any, E interface{ IsZero() bool }](v T, extension E) []byte {
	if extension.IsZero() {
		return Encode(v)
	}
	return EncodeAs(extendedVersion, extended[T, E]{Value: v, Extension: extension})
}

// DecodeExtended reads what [EncodeExtended] wrote.
func DecodeExtended[T any, E interface{ IsZero() bool }](data []byte) (v *T, extension E, err error) {
	if VersionOf(data) == Version {
		v, err = Decode[T](data)
		return v, extension, err
	}
	both, _, err := DecodeUpTo[extended[T, E]](extendedVersion, data)
	if VersionOf(data) == extendedVersion && (err != nil || both.Extension.IsZero()) {
		err = ErrUnknownForm
	}
	if err != nil {
		return nil, extension, err
	}
	return &both.Value, both.Extension, nil
}
