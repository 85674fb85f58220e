package fuzz

import (
	"bytes"
	"runtime"
	"slices"
	"testing"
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
