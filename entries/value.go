package entries

import (
	"errors"
	"fmt"

	"github.com/spoqchain/spoq/internal/core/codec"
)

// Value is any type that is stored on its own, on the ledger or in a store.
type Value interface {
	Genesis | Charter | Ring | Member | Mark |
		Asset | Holdings | Events | Gone | RecallCount | Ranges | Entry |
		Rules | Contents | Stay | NoticeCount | NoticeAnchor
}

// maxValue is above the largest record, a full [Holdings].
const maxValue = 4 << 20

// Encode returns the one encoding of v, in the lowest version that can hold it.
func Encode[T Value](v *T) []byte {
	switch v := any(v).(type) {
	case *Asset:
		return codec.EncodeExtended(v, v.Packing)
	case *Entry:
		return codec.EncodeAs(v.version(), v)
	}
	return codec.Encode(v)
}

func (e *Entry) version() uint8 {
	if e.Notice != nil {
		return 2
	}
	return 1
}

func decode[T Value](data []byte) (*T, error) {
	switch any((*T)(nil)).(type) {
	case *Asset:
		v, packing, err := codec.DecodeExtended[T, Packing](data)
		if err == nil {
			any(v).(*Asset).Packing = packing
		}
		return v, err
	case *Entry:
		v, version, err := codec.DecodeUpTo[T](2, data)
		if codec.VersionOf(data) == 2 && (err != nil || any(v).(*Entry).version() != 2) {
			return nil, codec.ErrUnknownForm
		} else if err == nil && any(v).(*Entry).version() != version {
			return nil, errors.New("a notice is an entry of version 2")
		}
		return v, err
	}
	return codec.Decode[T](data)
}

// Decode reads what [Encode] wrote. It refuses other encodings of the same
// value, trailing bytes, more than 4 MiB, and values that break their type's
// rules. The result shares no memory with data.
func Decode[T Value](data []byte) (*T, error) {
	if len(data) > maxValue {
		return nil, fmt.Errorf("a value has at most %d bytes", maxValue)
	}
	v, err := decode[T](data)
	if err != nil {
		return nil, err
	}
	if checked, ok := any(v).(interface{ Validate() error }); ok {
		if err := checked.Validate(); err != nil {
			return nil, err
		}
	}
	return v, nil
}
