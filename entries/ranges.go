package entries

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"sort"
)

// Position is a product's place in its root's 64-bit space.
type Position uint64

// Range is the positions from First to Last, both included.
type Range struct {
	_           struct{} `cbor:",toarray"`
	First, Last Position
}

// Contains reports whether p lies in r.
func (r Range) Contains(p Position) bool { return r.First <= p && p <= r.Last }

// Ranges is a set of positions: ascending ranges with a gap between any two.
type Ranges []Range

// Everything returns the set of all positions.
func Everything() Ranges { return Ranges{{Last: math.MaxUint64}} }

// Union returns the set that ranges in any order cover.
func Union(ranges []Range) Ranges {
	var set Ranges
	for _, r := range slices.SortedFunc(slices.Values(ranges), func(a, b Range) int { return cmp.Compare(a.First, b.First) }) {
		if n := len(set) - 1; n >= 0 && !apart(set[n], r) {
			set[n].Last = max(set[n].Last, r.Last)
		} else {
			set = append(set, r)
		}
	}
	return set
}

// apart reports whether b follows a with a gap between them.
func apart(a, b Range) bool { return a.Last < b.First && b.First-a.Last > 1 }

// Validate refuses a list that is not the one form of its set.
func (s Ranges) Validate() error {
	for i, r := range s {
		if r.First > r.Last || i > 0 && !apart(s[i-1], r) {
			return errors.New("ranges must ascend, with a gap between any two")
		}
	}
	return nil
}

// from returns the ranges that end at p or later.
func (s Ranges) from(p Position) Ranges {
	return s[sort.Search(len(s), func(i int) bool { return s[i].Last >= p }):]
}

// Contains reports whether p is in s.
func (s Ranges) Contains(p Position) bool { return s.Covers(Range{First: p, Last: p}) }

// Covers reports whether all of r is in s.
func (s Ranges) Covers(r Range) bool {
	rest := s.from(r.Last)
	return len(rest) > 0 && rest[0].First <= r.First
}

// Overlaps reports whether any of r is in s.
func (s Ranges) Overlaps(r Range) bool {
	rest := s.from(r.First)
	return len(rest) > 0 && rest[0].First <= r.Last
}

// Intersect returns the positions that are in both s and other.
func (s Ranges) Intersect(other Ranges) Ranges {
	var both Ranges
	for _, r := range s {
		for _, o := range other.from(r.First) {
			if o.First > r.Last {
				break
			}
			both = append(both, Range{First: max(r.First, o.First), Last: min(r.Last, o.Last)})
		}
	}
	return both
}

// Without returns the positions of s that are not in other.
func (s Ranges) Without(other Ranges) Ranges {
	var gaps Ranges
	var next Position
	for _, r := range other {
		if r.First > 0 {
			gaps = append(gaps, Range{First: next, Last: r.First - 1})
		}
		if r.Last == math.MaxUint64 {
			return s.Intersect(gaps)
		}
		next = r.Last + 1
	}
	return s.Intersect(append(gaps, Range{First: next, Last: math.MaxUint64}))
}
