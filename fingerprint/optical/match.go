package optical

import (
	"context"
	"math"
)

const (
	// A seen speck stands for an enrolled one if it lies within this share of
	// the local spacing: loose while the alignment grows, tight for the verdict.
	// Eight specks lie within one spacing, so a tight pair arises by chance
	// about 8 × 0.08² = 5% of the time.
	loose = 0.15
	tight = 0.08
	// maxCrowding bounds the ratio of a pair's two spacings.
	maxCrowding = 2
	// growth is the factor by which the aligned region's radius grows each round.
	growth = 1.6
	// minPerspective is the number of pairs from which perspective is fitted.
	minPerspective = 16
	// minPairs keeps small patterns clear of chance. The search for an alignment
	// can pair up nearly 20 of 50 specks with those of a denser, unrelated pattern.
	minPairs = 30
)

// pair is an enrolled speck and the seen speck that stands for it.
type pair struct{ from, to point }

// match returns the most enrolled specks that one alignment finds among the seen
// ones. It stops at the first alignment that finds enough.
func match(ctx context.Context, enrolled, seen pattern, enough int) (int, error) {
	best := 0
	for _, g := range guesses(enrolled, seen) {
		if ctx.Err() != nil || best >= enough {
			break
		}
		if h, ok := align(enrolled, seen, g); ok {
			best = max(best, len(pairUp(enrolled, seen, h, tight)))
		}
	}
	return best, ctx.Err()
}

// align grows a guess into a map of the whole pattern, fitting it again to the
// pairs of an ever larger region. It gives up when too few specks pair up.
func align(enrolled, seen pattern, g guess) (homography, bool) {
	centre := g.enrolled.speck
	h := similarity(centre.at, g.seen.speck.at, g.seen.vector()/g.enrolled.vector())
	region := make(pattern, 0, len(enrolled))
	// The enrolled pattern fits the unit square and its spacing is at least
	// 2⁻¹⁶, so there are at most 25 rounds before the region holds all of it.
	for radius, whole := 1.1*centre.spacing, 0; whole < 3; radius *= growth {
		region = region[:0]
		for _, s := range enrolled {
			if squared(s.at-centre.at) <= radius*radius {
				region = append(region, s)
			}
		}
		if len(region) == len(enrolled) {
			whole++
		}
		pairs := pairUp(region, seen, h, loose)
		if len(pairs) < min(len(region)/3, minSeen) {
			return h, false
		}
		var ok bool
		if h, ok = fit(pairs, len(pairs) >= minPerspective); !ok {
			return h, false
		}
	}
	return h, true
}

// pairUp maps each enrolled speck into the picture and pairs it with the
// nearest seen speck. No seen speck is used twice.
func pairUp(enrolled, seen pattern, h homography, tolerance float64) []pair {
	var pairs []pair
	used := make([]bool, len(seen))
	for i := range enrolled {
		s := &enrolled[i]
		at, scale, ok := h.apply(s.at)
		if !ok {
			continue
		}
		spacing := scale * s.spacing
		j, ok := seen.nearest(at, tolerance*spacing)
		if !ok || used[j] {
			continue
		}
		t := &seen[j]
		if math.Sqrt(squared(t.at-at)) < tolerance*t.spacing && max(spacing/t.spacing, t.spacing/spacing) <= maxCrowding {
			used[j] = true
			pairs = append(pairs, pair{s.at, t.at})
		}
	}
	return pairs
}
