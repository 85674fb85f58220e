package ring

import (
	"fmt"
	"runtime"
	"slices"

	"github.com/spoqchain/spoq/internal/core/group"
	"github.com/spoqchain/spoq/ring/internal/scheme"
)

// Signed is a signature with the scope and message that it covers.
type Signed struct{ Scope, Message, Signature []byte }

// A BatchError names the items of a batch that do not verify. Pass one of them
// to Verify to learn why.
type BatchError struct {
	Bad []int // indexes into the batch, ascending
}

// Error lists the bad items.
func (e *BatchError) Error() string {
	return fmt.Sprintf("ring: invalid signature in the batch at index %v", e.Bad)
}

// maxClaims is how many signatures share one sum. It bounds a batch's memory.
const maxClaims = 1024

// VerifyBatch returns the tag of each item, as [Ring.Verify] would, at a
// fraction of the cost and on all cores. It does not look for repeated tags.
//
// If any item is invalid, it returns no tags and a [*BatchError] that names
// every such item; each costs about one more Verify for every halving of the
// batch, and all together at most one for each item. An empty batch is refused
// with another error.
func (r *Ring) VerifyBatch(items []Signed) ([]Tag, error) {
	if r.unset() {
		return nil, scheme.ErrNoRing
	}
	if len(items) == 0 {
		return nil, scheme.ErrEmptyBatch
	}
	tags := make([]Tag, 0, len(items))
	var bad []int
	for chunk := range slices.Chunk(items, maxClaims) {
		for _, c := range r.validClaims(chunk, runtime.GOMAXPROCS(0)) {
			if c == nil {
				bad = append(bad, len(tags))
				tags = append(tags, Tag{})
			} else {
				tags = append(tags, c.tag)
			}
		}
	}
	if bad != nil {
		return nil, &BatchError{Bad: bad}
	}
	return tags, nil
}

// validClaims returns a claim for each valid item and nil for each other.
func (r *Ring) validClaims(items []Signed, workers int) []*claim {
	claims := make([]*claim, len(items))
	scheme.Each(workers, len(items), func(i int) {
		claims[i], _ = r.newClaim(items[i]) // nil if malformed
	})
	wellFormed := slices.DeleteFunc(slices.Clone(claims), func(c *claim) bool { return c == nil })
	if len(wellFormed) == 0 {
		return claims
	}
	weigh(wellFormed)
	for _, c := range r.falseClaims(wellFormed, r.residue(wellFormed, workers), workers) {
		claims[slices.Index(claims, c)] = nil
	}
	return claims
}

// falseClaims finds by bisection the claims that cause a residue. Residues add
// up, so that of the second half comes free with that of the first.
func (r *Ring) falseClaims(claims []*claim, residue *group.Point, workers int) []*claim {
	if residue.IsIdentity() {
		return nil
	}
	if len(claims) == 1 {
		return claims
	}
	half := len(claims) / 2
	first := r.residue(claims[:half], workers)
	second := new(group.Point).Sub(residue, first)
	return slices.Concat(r.falseClaims(claims[:half], first, workers), r.falseClaims(claims[half:], second, workers))
}
