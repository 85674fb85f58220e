// Package fuzztest has the checks that fuzz targets make of every input.
package fuzztest

import (
	"runtime"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"
)

// Bounded fails if f allocates more than limit bytes in all.
func Bounded(t *testing.T, limit int, f func()) {
	t.Helper()
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	f()
	runtime.ReadMemStats(&after)
	if used := after.TotalAlloc - before.TotalAlloc; used > uint64(limit) {
		t.Fatalf("allocated %d bytes, more than %d", used, limit)
	}
}

// InProportion is the allocation allowed to a parser of n bytes: a length that
// the input merely claims must cost nothing.
func InProportion(n int) int { return 1<<20 + 512*n }

// Refused reports whether there is an error, whose text must be [Printable].
func Refused(t *testing.T, err error) bool {
	t.Helper()
	if err != nil {
		Printable(t, err.Error())
	}
	return err != nil
}

// Printable fails if a text could break a line or steer a terminal.
func Printable(t *testing.T, line string) {
	t.Helper()
	if !utf8.ValidString(line) || strings.ContainsFunc(line, func(r rune) bool { return unicode.In(r, unicode.Cc, unicode.Bidi_Control) }) {
		t.Fatalf("not one printable line: %q", line)
	}
}

// Check is for the steps that a target takes for granted.
func Check(err error) {
	if err != nil {
		panic(err)
	}
}

// Must is [Check] for a step with a result.
func Must[T any](v T, err error) T {
	Check(err)
	return v
}
