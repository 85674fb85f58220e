package fuzz

import (
	"bytes"
	"slices"
	"sync"
	"testing"
	"testing/cryptotest"

	"github.com/spoqchain/spoq/internal/core/codec"
)

func must[T any](v T, err error) T {
	check(err)
	return v
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

// edit returns a copy of data that a script has changed. Each step has four
// bytes: what to do, where (two bytes), and with which value. It keeps the
// corpus small and valid where the data is large or differs between runs.
func edit(data, script []byte) []byte {
	data = bytes.Clone(data)
	for ; len(script) >= 4 && len(data) > 0; script = script[4:] {
		at, value := (int(script[1])<<8|int(script[2]))%len(data), script[3]
		switch script[0] % 8 {
		case 0, 1, 2:
			data[at] ^= value
		case 3:
			data[at] = value
		case 4:
			data[at]++
		case 5:
			data = slices.Insert(data, at+1, value)
		case 6:
			data = slices.Delete(data, at, min(len(data), at+1+int(value%8)))
		case 7:
			data = data[:at]
		}
	}
	return data
}

// fixture builds a value on first use. The value and all that the calling test
// draws from crypto/rand are the same in every process, so that a saved input
// fails again in the same way.
func fixture[T any](build func() T) func(*testing.T) T {
	once := sync.OnceValue(build)
	return func(t *testing.T) T {
		cryptotest.SetGlobalRandom(t, 1)
		v := once()
		cryptotest.SetGlobalRandom(t, 2)
		return v
	}
}

func clone[T any](v *T) *T { return must(codec.Decode[T](codec.Encode(v))) }
