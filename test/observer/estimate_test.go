package observer

import (
	"math"
	"slices"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/tp"
)

// A sighting is all that the payloads under one root say about its positions.
type sighting struct {
	widths []float64          // of each range
	totals []float64          // of all ranges of each call
	edges  []entries.Position // ends of ranges, and unpacked products
	bytes  int
}

func (s *sighting) add(p *tp.Payload) {
	s.bytes += len(p.Encode())
	for _, call := range p.Calls {
		switch call := call.(type) {
		case *tp.Split:
			s.addRanges(call.Ranges)
		case *tp.Recall:
			s.addRanges(call.Ranges)
		case *tp.Unpack:
			s.edges = append(s.edges, call.Position)
		}
	}
}

func (s *sighting) addRanges(ranges entries.Ranges) {
	var total float64
	for _, r := range ranges {
		width := float64(r.Last-r.First) + 1
		s.widths, s.edges, total = append(s.widths, width), append(s.edges, r.First, r.Last), total+width
	}
	s.totals = append(s.totals, total)
}

// gaps returns the distances between edges, without those of ranges that touch.
func (s *sighting) gaps() (gaps []float64) {
	edges := slices.Sorted(slices.Values(s.edges))
	for i := 1; i < len(edges); i++ {
		if gap := edges[i] - edges[i-1]; gap > 1 {
			gaps = append(gaps, float64(gap))
		}
	}
	return gaps
}

func (s *sighting) span() float64 { return sum(s.gaps()) }

// A figure may grow or shrink with a batch's size. It need not be in products:
// see errorFactors.
type figure struct {
	name string
	of   func(*sighting) float64
}

var figures = estimator{
	{"payload bytes", func(s *sighting) float64 { return float64(s.bytes) }},
	{"number of ranges", func(s *sighting) float64 { return float64(len(s.widths)) }},
	{"span", (*sighting).span},
	{"mean width", func(s *sighting) float64 { return mean(s.widths) }},
	{"typical width", func(s *sighting) float64 { return geometricMean(s.widths) }},
	{"typical gap", func(s *sighting) float64 { return geometricMean(s.gaps()) }},
	{"span / mean width", func(s *sighting) float64 { return s.span() / mean(s.widths) }},
	{"span / typical width", func(s *sighting) float64 { return s.span() / geometricMean(s.widths) }},
	{"span / typical gap", func(s *sighting) float64 { return s.span() / geometricMean(s.gaps()) }},
	{"span / median gap", func(s *sighting) float64 { return s.span() / quantile(s.gaps(), 0.5) }},
	{"span / least gap", func(s *sighting) float64 { return s.span() / quantile(s.gaps(), 0) }},
	{"evenness of gaps", func(s *sighting) float64 { return 1 / variance(logs(s.gaps())) }},
	// Equal shares of many cells are more alike than equal shares of few.
	{"evenness of widths", func(s *sighting) float64 { return 1 / variance(logs(s.totals)) }},
}

// An estimator judges by some of the figures.
type estimator []figure

// blind knows only which sizes are usual.
var blind estimator

func (e estimator) String() string {
	switch len(e) {
	case 0:
		return "none"
	case 1:
		return e[0].name
	}
	return "all figures together"
}

// errorFactors returns by what factor each root's estimate is off. The observer
// is told the true sizes of all other roots, which were handled in the same
// way, and fits the logarithm of the size to those of the figures.
func (e estimator) errorFactors(sightings []*sighting, sizes []float64) (factors []float64) {
	columns := make([][]float64, len(e))
	for i, f := range e {
		for _, s := range sightings {
			x := math.Log(f.of(s))
			if math.IsNaN(x) || math.IsInf(x, 0) {
				x = 0 // the ledger does not show this figure
			}
			columns[i] = append(columns[i], x)
		}
	}
	for i, size := range sizes {
		factors = append(factors, math.Exp(math.Abs(predict(columns, logs(sizes), i)-math.Log(size))))
	}
	return factors
}

// predict guesses ys[row] by least squares on the other rows. It fits one
// column at a time to what is left, so columns may depend on each other.
func predict(columns [][]float64, ys []float64, row int) float64 {
	const rounds = 30
	others := func(xs []float64) []float64 { return slices.Delete(slices.Clone(xs), row, row+1) }
	left := others(ys)
	guess := mean(left)
	for range rounds {
		for _, column := range columns {
			xs := others(column)
			centre, spread := mean(xs), variance(xs)
			if spread < 1e-12 {
				continue
			}
			slope := covariance(xs, left) / spread
			guess += slope * (column[row] - centre)
			for i, x := range xs {
				left[i] -= slope * (x - centre)
			}
		}
	}
	return guess
}

// best returns the estimator with the least squared error, and its errors.
func best(sightings []*sighting, sizes []float64) (estimator, []float64) {
	loss := func(factors []float64) float64 { return variance(logs(factors)) + math.Pow(mean(logs(factors)), 2) }
	winner, least := blind, blind.errorFactors(sightings, sizes)
	for _, e := range append(slices.Collect(slices.Chunk(figures, 1)), figures) {
		if factors := e.errorFactors(sightings, sizes); loss(factors) < loss(least) {
			winner, least = e, factors
		}
	}
	return winner, least
}

func sum(xs []float64) (total float64) {
	for _, x := range xs {
		total += x
	}
	return total
}

func logs(xs []float64) (ys []float64) {
	for _, x := range xs {
		ys = append(ys, math.Log(x))
	}
	return ys
}

func covariance(xs, ys []float64) (c float64) {
	meanX, meanY := mean(xs), mean(ys)
	for i := range xs {
		c += (xs[i] - meanX) * (ys[i] - meanY)
	}
	return c / float64(len(xs))
}

func mean(xs []float64) float64          { return sum(xs) / float64(len(xs)) }
func geometricMean(xs []float64) float64 { return math.Exp(mean(logs(xs))) }
func variance(xs []float64) float64      { return covariance(xs, xs) }

func quantile(xs []float64, q float64) float64 {
	if len(xs) == 0 {
		return math.NaN()
	}
	return slices.Sorted(slices.Values(xs))[int(q*float64(len(xs)))]
}
