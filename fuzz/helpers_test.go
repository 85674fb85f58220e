package fuzz

import (
	"bytes"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/cryptotest"
	"unicode"
	"unicode/utf8"

	"github.com/spoqchain/spoq/internal/codec"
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

// bounded fails if f allocates more than limit bytes in all.
func bounded(t *testing.T, limit int, f func()) {
	t.Helper()
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	f()
	runtime.ReadMemStats(&after)
	if used := after.TotalAlloc - before.TotalAlloc; used > uint64(limit) {
		t.Fatalf("allocated %d bytes, more than %d", used, limit)
	}
}

// inProportion is the allocation allowed to a parser of n bytes: a length that
// the input merely claims must cost nothing.
func inProportion(n int) int { return 1<<20 + 512*n }

// refused reports whether there is an error, and fails if its text could break
// a line or steer a terminal.
func refused(t *testing.T, err error) bool {
	t.Helper()
	if err != nil {
		printable(t, err.Error())
	}
	return err != nil
}

func printable(t *testing.T, line string) {
	t.Helper()
	if !utf8.ValidString(line) || strings.ContainsFunc(line, func(r rune) bool { return unicode.In(r, unicode.Cc, unicode.Bidi_Control) }) {
		t.Fatalf("not one printable line: %q", line)
	}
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
