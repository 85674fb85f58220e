package access_test

import (
	"bytes"
	"errors"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
)

const thisStore, thatStore = "https://this.test", "https://that.test"

func plainGate() *access.Gate {
	return access.NewGate(access.Rules{Names: []string{thisStore}})
}

func occasionAt(g *access.Gate) access.Occasion {
	return access.Occasion{Store: thisStore, Challenge: g.Challenge()}
}

// served plays a store that holds an entry with this policy.
func served(t *testing.T, g *access.Gate, ledger access.Ledger, proof access.ReadProof, policy access.Policy) error {
	t.Helper()
	allows, err := g.Read(t.Context(), ledger, proof)
	if err == nil && !allows(policy) {
		return access.ErrDenied
	}
	return err
}

func wantOutcome(t *testing.T, what string, got, want error) {
	t.Helper()
	if !errors.Is(got, want) {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

var (
	someToken   = access.NewToken(entries.Key{1})
	tokenPolicy = access.Policy{Token: &someToken}
	someLocator = entries.Locator{2}
)

func TestAnswerIsGoodOnce(t *testing.T) {
	g := plainGate()
	proof := occasionAt(g).ReadByKey(someLocator, someToken)
	var wins atomic.Int32
	var group sync.WaitGroup
	for range 16 {
		group.Go(func() {
			if err := served(t, g, nil, proof, tokenPolicy); err == nil {
				wins.Add(1)
			} else {
				wantOutcome(t, "a replay", err, access.ErrStale)
			}
		})
	}
	group.Wait()
	if wins.Load() != 1 {
		t.Errorf("one answer was served %d times", wins.Load())
	}
}

func TestWrongAnswerUsesUpTheChallenge(t *testing.T) {
	g := plainGate()
	o := occasionAt(g)
	wantOutcome(t, "a guess", served(t, g, nil, o.ReadByKey(someLocator, access.Token{}), tokenPolicy), access.ErrDenied)
	wantOutcome(t, "a second guess", served(t, g, nil, o.ReadByKey(someLocator, someToken), tokenPolicy), access.ErrStale)
}

func TestChallengeExpires(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := plainGate()
		time.Sleep(time.Hour)
		prompt, late := occasionAt(g).ReadByKey(someLocator, someToken), occasionAt(g).ReadByKey(someLocator, someToken)
		time.Sleep(time.Minute)
		wantOutcome(t, "after a minute", served(t, g, nil, prompt, tokenPolicy), nil)
		time.Sleep(time.Millisecond)
		wantOutcome(t, "later", served(t, g, nil, late, tokenPolicy), access.ErrStale)
	})
}

func TestGateTakesOnlyItsOwnChallenges(t *testing.T) {
	g, restarted := plainGate(), plainGate()
	restarted.Challenge()
	o := occasionAt(g)
	wantOutcome(t, "another gate's", served(t, restarted, nil, o.ReadByKey(someLocator, someToken), tokenPolicy), access.ErrStale)
	for i := range o.Challenge {
		altered := o
		altered.Challenge[i] ^= 1
		wantOutcome(t, "an altered one", served(t, g, nil, altered.ReadByKey(someLocator, someToken), tokenPolicy), access.ErrStale)
	}
	wantOutcome(t, "its own", served(t, g, nil, o.ReadByKey(someLocator, someToken), tokenPolicy), nil)
}

func TestChallengeHidesItsNumber(t *testing.T) {
	g := plainGate()
	if a, b := g.Challenge(), g.Challenge(); bytes.Equal(a[:7], b[:7]) {
		t.Errorf("two challenges start alike: %x and %x", a, b)
	}
}

func TestUnansweredChallengesTakeNoMemory(t *testing.T) {
	heap := func() int64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	const flood = 100_000
	g := plainGate()
	first := occasionAt(g).ReadByKey(someLocator, someToken)
	before := heap()
	for range flood {
		g.Challenge()
	}
	if grown := heap() - before; grown > flood {
		t.Errorf("%d challenges took %d bytes", flood, grown)
	}
	wantOutcome(t, "a challenge from before the flood", served(t, g, nil, first, tokenPolicy), nil)
}
