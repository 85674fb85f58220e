package optical

import (
	"bytes"
	"slices"
	"testing"

	"github.com/spoqchain/spoq/fingerprint"
	"github.com/spoqchain/spoq/internal/testrig/specktest"
)

func centres(p specktest.Pattern) []point {
	points := make([]point, len(p))
	for i, s := range p {
		points[i] = complex(s.X, s.Y)
	}
	return points
}

// The specimen of docs/spec/optical.md, with one point given twice.
func TestEncode(t *testing.T) {
	got := encode([]point{50 + 30i, 10 + 40i, 20 + 20i, 10 + 40i})
	want := []byte{1, 0x00, 0x00, 0x80, 0x00, 0x40, 0x00, 0x00, 0x00, 0xff, 0xff, 0x40, 0x00}
	if !bytes.Equal(got, want) {
		t.Errorf("got % x, want % x", got, want)
	}
}

func TestCheckRefusesBadData(t *testing.T) {
	of := func(n int) []byte { return encode(centres(specktest.Scatter(1, n))) }
	for _, n := range []int{minEnrolled, maxEnrolled} {
		if p, err := decode(of(n)); err != nil || len(p) != n {
			t.Errorf("%d specks were decoded as %d: %v", n, len(p), err)
		}
	}
	good := encode(centres(object))
	first, second, rest := good[1:5], good[5:9], good[9:]
	c := NewChecker(object.Picture(upright))
	if err := c.Check(t.Context(), good, fingerprint.Product{}); err != nil {
		t.Fatal(err)
	}
	for name, bad := range map[string]struct {
		data  []byte
		cause string
	}{
		"empty":           {nil, "malformed"},
		"version 0":       {slices.Concat([]byte{0}, good[1:]), "malformed"},
		"version 2":       {slices.Concat([]byte{2}, good[1:]), "version 2"},
		"a byte short":    {good[:len(good)-1], "malformed"},
		"a byte over":     {slices.Concat(good, []byte{0}), "malformed"},
		"too few specks":  {of(minEnrolled - 1), "malformed"},
		"too many specks": {of(maxEnrolled + 1), "malformed"},
		"out of order":    {slices.Concat(good[:1], second, first, rest), "malformed"},
		"a speck twice":   {slices.Concat(good[:1], first, first, rest), "malformed"},
		"a grid":          {encode(centres(grid(10))), "evenly spaced"},
	} {
		t.Run(name, func(t *testing.T) {
			wantUnfinished(t, c.Check(t.Context(), bad.data, fingerprint.Product{}), bad.cause)
		})
	}
}

// A producer's data need not come from Enroll. No shape may make it match
// another object.
func TestDegenerateFingerprintsDoNotMatch(t *testing.T) {
	c := NewChecker(object.Picture(upright))
	for name, place := range map[string]func(i int, p point) point{
		"a line":     func(_ int, p point) point { return complex(real(p), 0) },
		"a diagonal": func(_ int, p point) point { return complex(real(p), real(p)) },
		"a clump and a stray": func(i int, p point) point {
			if i == 0 {
				return 2000
			}
			return p
		},
		"clumps": func(i int, p point) point { return complex(float64(i%2), float64(i%3)) + p/500 },
	} {
		points := centres(specktest.Scatter(2, minEnrolled+10))
		for i, p := range points {
			points[i] = place(i, p)
		}
		if err := c.Check(t.Context(), encode(points), fingerprint.Product{}); outcomeOf(err) != mismatched {
			t.Errorf("%s: %v", name, err)
		}
	}
}

// No data matches an object that it was not enrolled from.
func FuzzCheck(f *testing.F) {
	c := NewChecker(object.Picture(upright))
	f.Add(encode(centres(specktest.Scatter(2, minEnrolled))))
	f.Fuzz(func(t *testing.T, data []byte) {
		if c.Check(t.Context(), data, fingerprint.Product{}) == nil {
			t.Errorf("%x matches an object that it was not enrolled from", data)
		}
	})
}
