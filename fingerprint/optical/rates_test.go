package optical

import (
	"errors"
	"flag"
	"testing"

	"github.com/spoqchain/spoq/fingerprint"
	"github.com/spoqchain/spoq/internal/testrig/specktest"
)

var (
	objects   = flag.Uint64("objects", 6, "how many objects TestErrorRates photographs")
	firstSeed = flag.Uint64("seed", 0, "the seed of the first of them")
)

// TestErrorRates checks a later picture of each object against the object's own
// fingerprint and those of the ten objects after it.
// docs/spec/optical.md has the flags and the results of the full run.
func TestErrorRates(t *testing.T) {
	n := *objects
	enrolled := make([][]byte, n)
	for i := range n {
		enrolled[i] = enroll(t, specktest.First(*firstSeed+i))
	}
	genuine, others := map[outcome]uint64{}, map[outcome]uint64{}
	for i := range n {
		c := NewChecker(specktest.Later(*firstSeed+i, 0))
		err := c.Check(t.Context(), enrolled[i], fingerprint.Product{})
		if genuine[outcomeOf(err)]++; err != nil {
			t.Logf("seed %d: %v", *firstSeed+i, err)
		}
		for k := range min(10, n-1) {
			data := enrolled[(i+1+k)%n]
			others[outcomeOf(c.Check(t.Context(), data, fingerprint.Product{}))]++
		}
	}
	t.Logf("same object: %v", genuine)
	t.Logf("other object: %v", others)
	if rejected := n - genuine[matched]; rejected*100 > n {
		t.Errorf("%d false rejects in %d, want at most 1%%", rejected, n)
	}
	if others[matched] > 0 {
		t.Errorf("%d false accepts", others[matched])
	}
	// A sparse pattern checked against a dense one looks like a blurred picture,
	// and is not called a mismatch. That must stay the exception.
	if others[unfinished]*10 > others[mismatched] {
		t.Errorf("%d checks of other objects were not finished", others[unfinished])
	}
}

type outcome string

const (
	matched    outcome = "matched"
	mismatched outcome = "mismatched"
	unfinished outcome = "unfinished"
)

func outcomeOf(err error) outcome {
	switch {
	case err == nil:
		return matched
	case errors.Is(err, fingerprint.ErrMismatch):
		return mismatched
	}
	return unfinished
}
