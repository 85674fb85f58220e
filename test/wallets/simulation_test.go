package wallets

import (
	"flag"
	"fmt"
	"maps"
	"slices"
	"sync"
	"testing"

	"github.com/spoqchain/spoq/wallet"
)

var (
	seeds     = flag.Uint64("seeds", 2, "how many runs the simulation makes")
	firstSeed = flag.Uint64("first-seed", 1, "the seed of the first run; an even one has HTTP stores")
	rounds    = flag.Int("rounds", 2, "how often a run makes every move; 1 with -short")
)

type move struct {
	name string
	make func(*world)
}

// allMoves lists what happens in a round. Each move makes the goods that it lacks.
func allMoves() []move {
	moves := []move{
		{"publish", func(w *world) { w.publish(w.producer()) }},
		{"publish with parts", (*world).assemble},
		{"split", func(w *world) { w.split(w.anyDivisible()) }},
		{"unpack", func(w *world) { w.unpack(w.anyDivisible()) }},
		{"log", func(w *world) { w.log(w.anyFree()) }},
		{"flag stolen", func(w *world) { w.flag(w.anyFree(), wallet.Stolen) }},
		{"flag clear", (*world).clearAny},
		{"send to an inbox", func(w *world) { w.sendAny(false) }},
		{"send a file", func(w *world) { w.sendAny(true) }},
		{"receive from an inbox", func(w *world) { w.receiveAny(false) }},
		{"receive a file", func(w *world) { w.receiveAny(true) }},
		{"take an old offer", func(w *world) { w.claim(w.anyOnItsWay()) }},
		{"cancel", func(w *world) { w.cancel(w.anyOnItsWay()) }},
		{"sell from a batch", func(w *world) { w.sell(w.anyDivisible()) }},
		{"sell a product", func(w *world) { w.sell(w.anyProduct()) }},
		{"claim", func(w *world) { w.claim(w.sell(w.anyDivisible())) }},
		{"claim in a browser, and recover into a wallet", func(w *world) { w.throughBrowser(false) }},
		{"claim in a browser, and pass on", func(w *world) { w.throughBrowser(true) }},
		{"transfer and accept", func(w *world) { a := w.anyFree(); w.transfer(a, w.someone(0, a.holder)) }},
		{"ship a pallet", (*world).shipPallet},
		{"correct", func(w *world) { w.correct(w.anyFree()) }},
		{"rotate keys", (*world).rotate},
		{"move a journal", func(w *world) { w.moveJournal(w.someone(0)) }},
		{"back up", func(w *world) { w.backUp(w.someone(0)) }},
		{"restore a backup", func(w *world) { w.compare(w.restoreBackup(w.someone(0))) }},
		{"recover from the phrase", func(w *world) { w.compare(w.recoverFromPhrase(w.someone(0))) }},
		{"lose the stores", (*world).outage},
	}
	for o, how := range []string{first: "first ahead", second: "second ahead", unforced: "at once"} {
		for _, race := range []struct {
			name string
			run  func(*world, order)
		}{
			{"receive and cancel", (*world).raceReceiveAndCancel},
			{"claim and cancel", (*world).raceClaimAndCancel},
			{"two claimants", (*world).raceClaimants},
			{"two machines publish", (*world).twinsPublish},
			{"two machines divide a batch", (*world).twinsDivide},
			{"two machines receive", (*world).twinsReceive},
			{"two machines send one asset", (*world).twinsSend},
		} {
			moves = append(moves, move{race.name + ", " + how, func(w *world) { race.run(w, order(o)) }})
		}
	}
	return moves
}

// required lists all that each run must meet.
func required() []string {
	names := []string{
		"receive beats cancel", "cancel beats receive", "claim beats cancel", "cancel beats claim",
		"the first claimant wins", "the second claimant wins", "refused payloads",
	}
	for _, m := range allMoves() {
		names = append(names, m.name)
	}
	for _, m := range allMishaps() {
		names = append(names, m.String())
	}
	return names
}

func (w *world) note(what string) {
	w.met[what]++
	w.story = append(w.story, what)
}

// round makes every move once, and meets every mishap, in an order of its own.
func (w *world) round() {
	moves := shuffled(w, allMoves())
	w.mishaps = shuffled(w, allMishaps())
	for i := 0; i < len(moves) || len(w.mishaps) > 0; i++ {
		m := moves[i%len(moves)]
		w.note(m.name)
		w.met["moves"]++
		m.make(w)
		// The others stay behind, and must catch up when they are next used.
		if w.compare(w.at(w.someone(0))); w.Failed() {
			w.FailNow()
		}
	}
}

func TestWalletsLoseNothing(t *testing.T) {
	rounds := *rounds
	if testing.Short() {
		rounds = 1
	}
	var mu sync.Mutex
	total := map[string]int{}
	t.Cleanup(func() {
		for _, what := range slices.Sorted(maps.Keys(total)) {
			t.Logf("%7d  %s", total[what], what)
		}
	})
	for seed := *firstSeed; seed < *firstSeed+*seeds; seed++ {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			w := newWorld(t, seed)
			defer func() {
				if t.Failed() {
					t.Logf("the last steps: %q", w.story[max(0, len(w.story)-8):])
				}
			}()
			for range rounds {
				w.round()
			}
			w.note("reckonings")
			w.reckon()
			w.met["assets"], w.met["ring signatures"] = len(w.goods), len(w.witness.signed)
			w.met["applied payloads"], w.met["refused payloads"] = w.witness.applied, w.witness.refused
			for _, what := range required() {
				if w.met[what] == 0 {
					t.Errorf("never met: %s", what)
				}
			}
			mu.Lock()
			defer mu.Unlock()
			for what, n := range w.met {
				total[what] += n
			}
		})
	}
}
