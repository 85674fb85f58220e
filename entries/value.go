package entries

import (
	"fmt"

	"github.com/spoqchain/spoq/internal/core/codec"
)

// Value is any type that is stored on its own, on the ledger or in a store.
type Value interface {
	Genesis | Charter | Ring | Member | Mark |
		Asset | Holdings | Events | Gone | RecallCount | Ranges | Entry
}

// maxValue is above the largest record, a full [Holdings].
const maxValue = 4 << 20

// Encode returns the one encoding of v.
func Encode[T Value](v *T) []byte { return codec.Encode(v) }

// Decode reads what [Encode] wrote. It refuses other encodings of the same
// value, trailing bytes, more than 4 MiB, and values that break their type's
// rules. The result shares no memory with data.
func Decode[T Value](data []byte) (*T, error) {
	if len(data) > maxValue {
		return nil, fmt.Errorf("a value has at most %d bytes", maxValue)
	}
	v, err := codec.Decode[T](data)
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
