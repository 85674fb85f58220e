package ring

import (
	"cmp"
	"flag"
	"math"
	"math/bits"
	"math/rand/v2"
	"runtime"
	"runtime/debug"
	"slices"
	"testing"
	"time"

	"github.com/spoqchain/spoq/internal/core/group"
)

var timingPairs = flag.Int("timing", 0, "run TestSigningTime with this many pairs of signatures in each experiment")

// leakThreshold is the value of |t| above which two classes of input differ.
// Chance alone takes a run past it less than once in 10,000.
const leakThreshold = 5

// TestSigningTime signs with keys of two classes and compares the times by a
// paired test. Each experiment is repeated with a small leak
// added, so a run too short or too noisy to see such a leak fails.
//
//	go test ./ring -run SigningTime -v -timing 10000
func TestSigningTime(t *testing.T) {
	if *timingPairs == 0 {
		t.Skip("slow and statistical; run it with -timing 10000")
	}
	const size = 16
	short := &PrivateKey{public: group.Generator().Bytes(), secret: func() (x, inverse group.Scalar) { return one, one }}
	keys, public := map[PublicKey]*PrivateKey{short.public: short}, []PublicKey{short.public}
	var random []*PrivateKey
	for i := range size - 1 {
		key := NewKeyFromSeed([32]byte{byte(i)})
		keys[key.public], public, random = key, append(public, key.public), append(random, key)
	}
	r, err := New(public)
	if err != nil {
		t.Fatal(err)
	}

	for _, e := range []struct {
		name    string
		classes [2][]*PrivateKey
		leak    func(*PrivateKey)
	}{
		{"index 0 against the last", [2][]*PrivateKey{{keys[r.members[0]]}, {keys[r.members[size-1]]}},
			func(key *PrivateKey) { // a signer that touches each pair of keys only if a bit of l is set
				l, _ := r.members.Index(key.public)
				for p, i := group.Generator(), 0; i < bits.OnesCount(uint(l))*size/2; i++ {
					p.Add(p, p)
				}
			}},
		{"key 1 against random keys", [2][]*PrivateKey{{short}, random},
			func(key *PrivateKey) { // a signer that computes its tag in variable time
				_, inverse := key.secret()
				group.SumVartime([]group.Term{{Scalar: inverse, Point: group.Generator()}})
			}},
	} {
		sign := func(key *PrivateKey) {
			if _, err := r.Sign(key, nil, nil); err != nil {
				t.Fatal(err)
			}
		}
		actual := largestT(differences(e.classes, sign))
		leaky := largestT(differences(e.classes, func(key *PrivateKey) { e.leak(key); sign(key) }))
		t.Logf("%s: |t| = %.1f for Sign, %.1f for the leaky signer", e.name, actual, leaky)
		if actual > leakThreshold {
			t.Errorf("%s: the time of Sign depends on the class", e.name)
		}
		if leaky <= leakThreshold {
			t.Errorf("%s: the leaky signer went unnoticed; raise -timing or use a quieter machine", e.name)
		}
	}
}

// differences times pairs of calls, one with a key of each class in random
// order, and returns the first class's nanoseconds less the second's. Pairing
// cancels slow changes in the machine's speed.
func differences(classes [2][]*PrivateKey, sign func(*PrivateKey)) []float64 {
	defer debug.SetGCPercent(debug.SetGCPercent(-1)) // collect between pairs only
	out := make([]float64, *timingPairs)
	for i := range out {
		if i%64 == 0 {
			runtime.GC()
		}
		var took [2]time.Duration
		for _, class := range rand.Perm(2) {
			key := classes[class][rand.IntN(len(classes[class]))]
			start := time.Now()
			sign(key)
			took[class] = time.Since(start)
		}
		out[i] = float64(took[0] - took[1])
	}
	return out
}

// largestT returns the largest |Σd|/√Σd² over several caps on |d|, since large
// differences are mostly the work of other processes. If the classes take the
// same time, each d is as likely as −d, whatever the noise.
func largestT(differences []float64) (largest float64) {
	sorted := slices.SortedFunc(slices.Values(differences), func(a, b float64) int { return cmp.Compare(a*a, b*b) })
	for _, percent := range []int{10, 25, 50, 75, 100} {
		limit := math.Abs(sorted[(len(sorted)-1)*percent/100])
		var sum, squares float64
		for _, d := range sorted {
			d = max(-limit, min(d, limit))
			sum, squares = sum+d, squares+d*d
		}
		if squares > 0 {
			largest = max(largest, math.Abs(sum)/math.Sqrt(squares))
		}
	}
	return largest
}

func TestTimingStatistic(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	sample := func(mean float64) (differences []float64) {
		for range 2000 {
			d := mean + 10*rng.NormFloat64()
			if rng.IntN(5) == 0 {
				d += 1e5 * rng.NormFloat64() // interrupted
			}
			differences = append(differences, d)
		}
		return differences
	}
	if got := largestT(sample(0)); got > leakThreshold {
		t.Errorf("|t| = %.1f for equal times", got)
	}
	if got := largestT(sample(-3)); got <= leakThreshold {
		t.Errorf("|t| = %.1f for times a third of the noise apart", got)
	}
}
