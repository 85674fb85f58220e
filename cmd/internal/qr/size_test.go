package qr

import (
	"math"
	"testing"

	"github.com/spoqchain/spoq/internal/testrig/fuzztest"
)

func TestSizes(t *testing.T) {
	c := fuzztest.Must(encode(diceFor(t, 0).label()))
	for text, want := range map[string]struct {
		dots  float64 // 0 if it is refused
		words string
	}{
		"62x29": {4, "most"}, "29X62mm": {4, "most"}, "101.6 × 50.8 mm": {7, "all"}, "40x30": {3, "few"}, "22x22": {3, "none"}, "30x30": {4, "none"},
		"21x100": {}, "0x0": {}, "62": {}, "62x-29": {}, "301x50": {}, "1e2x50": {}, "2x1in": {}, "": {},
	} {
		var s Size
		var p placement
		err := s.Set(text)
		if err == nil {
			p, err = s.place(c)
		}
		if (err != nil) != (want.dots == 0) || math.Abs(p.Side/dot/float64(c.size())-want.dots) > 1e-9 || p.Words != want.words {
			t.Errorf("%q: got %v, %v", text, p, err)
		}
	}
}

// A size that is taken can be given again, and its code lies within it.
func FuzzSize(f *testing.F) {
	c := fuzztest.Must(encode("spoq:abc"))
	f.Add("62.5x29mm")
	f.Fuzz(func(t *testing.T, text string) {
		var s, again Size
		if fuzztest.Refused(t, s.Set(text)) {
			return
		}
		if err := again.Set(s.String()); again != s {
			t.Fatalf("%v comes back as %v, %v", s, again, err)
		}
		if p, err := s.place(c); err == nil && p.Side > min(s.width, s.height)+1e-9 {
			t.Fatalf("%v has a code of %v mm", s, p.Side)
		}
	})
}
