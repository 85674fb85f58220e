package observer

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"testing/cryptotest"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/walletnet"
	"github.com/spoqchain/spoq/tp"
	"github.com/spoqchain/spoq/wallet"
)

var roots = flag.Int("roots", 24, "how many root batches TestBatchSizeEstimates publishes")

// A lot is a root batch in the wallet of its producer, who may also split it.
type lot struct {
	*walletnet.Network
	t       *testing.T
	wallet  *wallet.Wallet
	address entries.Address
	size    int
	random  *rand.Rand
}

func (l lot) split(serials []string) {
	l.Split(l.wallet, l.address, fmt.Sprint("part ", l.random.Uint64()), serials)
}

func (l lot) splitEvenly(parts int) {
	for i := range parts {
		l.split(walletnet.Serials(i*l.size/parts, (i+1)*l.size/parts))
	}
}

func (l lot) unpack(serials []string) {
	for _, serial := range serials {
		l.Must(l.wallet.Unpack(l.t.Context(), l.address, serial))
	}
}

func (l lot) recall(serials []string) {
	l.Check(l.wallet.RecallSerials(l.t.Context(), l.address, serials))
}

// run returns neighbours in the producer's list, from a random place.
func (l lot) run(length int) []string {
	first := l.random.IntN(l.size - length + 1)
	return walletnet.Serials(first, first+length)
}

// scattered returns random runs of a length that do not overlap.
func (l lot) scattered(runs, length int) (serials []string) {
	for _, i := range l.random.Perm(l.size / length)[:runs] {
		serials = append(serials, walletnet.Serials(i*length, (i+1)*length)...)
	}
	return serials
}

// A habit is what is done with a batch. If the habit is said to hide the size,
// the best estimator must not do much better than a blind guess.
type habit struct {
	name  string
	hides bool
	play  func(lot)
}

var habits = []habit{
	{"Published, never divided", true, func(lot) {}},
	{"One split: half, in list order", true, func(l lot) { l.split(l.run(l.size / 2)) }},
	{"Ten equal splits, in list order", true, func(l lot) { l.splitEvenly(10) }},
	{"Five splits of 6 neighbours", false, func(l lot) {
		for serials := l.scattered(5, 6); len(serials) > 0; serials = serials[6:] {
			l.split(serials[:6])
		}
	}},
	{"One split: 12 scattered products", false, func(l lot) { l.split(l.scattered(12, 1)) }},
	{"One split: a scattered tenth", false, func(l lot) { l.split(l.scattered(l.size/10, 1)) }},
	{"12 scattered unpacks", true, func(l lot) { l.unpack(l.scattered(12, 1)) }},
	{"12 unpacks of neighbours", false, func(l lot) { l.unpack(l.run(12)) }},
	{"12 unpacks of neighbours, then a split of half", false, func(l lot) {
		l.unpack(walletnet.Serials(0, 12))
		l.split(walletnet.Serials(l.size/2, l.size))
	}},
	{"Recall of the whole root", true, func(l lot) { l.Check(l.wallet.Recall(l.t.Context(), l.address)) }},
	{"Recall of a tenth, in list order", true, func(l lot) { l.recall(l.run(l.size / 10)) }},
	{"Recall of 12 scattered products", false, func(l lot) { l.recall(l.scattered(12, 1)) }},
}

// watch publishes roots of 32 to 8,192 products, evenly spread on a logarithmic
// scale, and returns what the ledger shows of each under each habit.
func watch(t *testing.T) (sightings [][]*sighting, sizes []float64) {
	sightings = make([][]*sighting, len(habits))
	n := walletnet.New(t)
	w := n.Member("Producer", entries.Producer|entries.Intermediary)
	setUp := n.Ledger.Clone()
	for i := range *roots {
		size := math.Round(math.Exp2(5 + 8*float64(i)/float64(*roots-1)))
		l := lot{Network: n, t: t, wallet: w, size: int(size), random: rand.New(rand.NewPCG(1, uint64(i)))}
		*n.Ledger = *setUp.Clone()
		cryptotest.SetGlobalRandom(t, uint64(i))
		l.address, sizes = n.Publish(w, fmt.Sprint("lot ", i), l.size), append(sizes, size)
		published := n.Ledger.Clone()
		for h, habit := range habits {
			*n.Ledger = *published.Clone()
			habit.play(l)
			s := new(sighting)
			for _, raw := range n.Ledger.Accepted[len(setUp.Accepted):] {
				p, err := tp.Parse(raw)
				n.Check(err)
				s.add(p)
			}
			sightings[h] = append(sightings[h], s)
		}
	}
	return sightings, sizes
}

func TestBatchSizeEstimates(t *testing.T) {
	if testing.Short() {
		t.Skip("publishes tens of thousands of products")
	}
	sightings, sizes := watch(t)
	var table strings.Builder
	row := func(name string, e estimator, factors []float64) {
		fmt.Fprintf(&table, "| %s | %s | %.1f | %.1f |\n", name, e, quantile(factors, 0.5), quantile(factors, 0.9))
	}
	guesses := blind.errorFactors(sightings[0], sizes)
	row("A blind guess", blind, guesses)
	for h, habit := range habits {
		e, factors := best(sightings[h], sizes)
		row(habit.name, e, factors)
		if left := mean(logs(factors)) / mean(logs(guesses)); habit.hides && left < 0.5 {
			t.Errorf("%s: the estimator %q has only %.0f%% of a blind guess's error", habit.name, e, 100*left)
		}
	}
	t.Logf("\n| What is done with the batch | Best estimator | Median error | 90th percentile |\n%s", &table)
}

// The measurement is worth something only if it sees through bad positions.
func TestEstimatorsSeeThroughEvenCells(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for name, cell := range map[string]func() entries.Position{
		"one width for all roots": func() entries.Position { return 1 << 20 },
		"one width for each root": func() entries.Position { return 1 << (8 + random.IntN(30)) },
	} {
		var sightings []*sighting
		var sizes []float64
		for size := entries.Position(32); size <= 8192; size *= 2 {
			width := cell()
			s := new(sighting)
			s.add(&tp.Payload{Calls: []tp.Call{
				&tp.Split{Ranges: entries.Ranges{{First: size / 2 * width, Last: size*width - 1}}},
				&tp.Unpack{Position: 0}, &tp.Unpack{Position: width},
			}})
			sightings, sizes = append(sightings, s), append(sizes, float64(size))
		}
		if e, factors := best(sightings, sizes); quantile(factors, 0.9) > 1.01 {
			t.Errorf("%s: the best estimator, %q, is off by %.2f", name, e, factors)
		}
	}
}
