package optical

import (
	"math/cmplx"
	"testing"

	"github.com/spoqchain/spoq/fingerprint"
	"github.com/spoqchain/spoq/internal/testrig/specktest"
)

var identity = similarity(0, 0, 1)

func TestPairUp(t *testing.T) {
	one := func(at point, spacing float64) pattern { return pattern{{at: at, spacing: spacing}} }
	for name, c := range map[string]struct {
		enrolled, seen pattern
		h              homography
		want           int
	}{
		"close":                      {one(0, 1), one(0.07, 1), identity, 1},
		"magnified":                  {one(0, 1), one(0.7, 10), similarity(0, 0, 10i), 1},
		"far for the enrolled speck": {one(0, 1), one(0.09, 1.9), identity, 0},
		"far for the seen speck":     {one(0, 1), one(0.07, 0.6), identity, 0},
		"seen in a crowd":            {one(0, 1), one(0, 0.4), identity, 0},
		"enrolled in a crowd":        {one(0, 0.4), one(0, 1), identity, 0},
		"one seen for two enrolled":  {append(one(0, 1), one(0.01, 1)...), one(0, 1), identity, 1},
		"mirrored":                   {one(0, 1), one(0, 1), homography{-1, 0, 0, 0, 1}, 0},
		"behind the camera":          {one(1, 1), one(1, 1), homography{-1, 0, 0, 0, 1, 0, -2}, 0},
	} {
		if got := len(pairUp(c.enrolled, c.seen, c.h, tight)); got != c.want {
			t.Errorf("%s: %d pairs, want %d", name, got, c.want)
		}
	}
}

func TestFit(t *testing.T) {
	want := homography{0.8, -0.3, 0.1, 0.2, 0.9, -0.4, 0.15, -0.1}
	var pairs, collinear []pair
	for _, p := range centres(object) {
		at, _, _ := want.apply(p)
		pairs = append(pairs, pair{p, at})
		collinear = append(collinear, pair{complex(real(p), 0), at})
	}
	got, ok := fit(pairs, true)
	for _, p := range pairs {
		if at, _, _ := got.apply(p.from); !ok || cmplx.Abs(at-p.to) > 1e-9 {
			t.Fatalf("fit = %v, %v; want %v", got, ok, want)
		}
	}
	if h, ok := fit(collinear, false); ok {
		t.Errorf("points on a line gave %v", h)
	}
}

// Half of the enrolled specks, rounded up and at least 30, pass. One fewer do not.
func TestThreshold(t *testing.T) {
	for _, c := range []struct {
		n, kept int
		want    outcome
	}{{101, 51, matched}, {101, 50, unfinished}, {50, 30, matched}, {50, 29, unfinished}} {
		data := encode(centres(specktest.Scatter(1, c.n)))
		enrolled, err := decode(data)
		if err != nil {
			t.Fatal(err)
		}
		// The pattern's left part stays, and other specks lie far beside it.
		points := centres(specktest.Scatter(2, c.n))
		for i := range points {
			if points[i] += 4; i < c.kept {
				points[i] = enrolled[i].at
			}
		}
		err = checker{seen: newPattern(points)}.Check(t.Context(), data, fingerprint.Product{})
		if outcomeOf(err) != c.want {
			t.Errorf("%d of %d specks: %v, want %s", c.kept, c.n, err, c.want)
		}
	}
}
