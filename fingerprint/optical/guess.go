package optical

import (
	"cmp"
	"slices"
)

const (
	// shapeTolerance is how far two shapes may differ and still agree.
	shapeTolerance = 0.1
	shapeCells     = 2/shapeTolerance + 3
	minVotes       = 3
	// maxPerCell and maxGuesses bound the work on patterns that repeat.
	maxPerCell = 512
	maxGuesses = 200
)

// edge runs from a speck to one of its neighbours.
type edge struct {
	speck *speck
	rank  int
}

func (e edge) vector() point { return e.speck.near[e.rank] - e.speck.at }

// shape is where the kth neighbour lies if the edge is taken to run from 0 to 1.
// It survives rotation and scaling, and for k below rank is in the unit disc.
func (e edge) shape(k int) point { return (e.speck.near[k] - e.speck.at) / e.vector() }

func (p pattern) edges() []edge {
	var edges []edge
	for i := range p {
		for rank := minVotes; rank < neighbours; rank++ {
			edges = append(edges, edge{&p[i], rank})
		}
	}
	return edges
}

// guess supposes that an enrolled edge and a seen one are the same.
type guess struct {
	enrolled, seen edge
	votes          int
}

// guesses returns the pairs of edges whose surroundings agree best, best first.
func guesses(enrolled, seen pattern) []guess {
	edges := enrolled.edges()
	index := newShapeIndex(edges)
	var all []guess
	var agreeing, touched []int
	votes := make([]int, len(edges))
	for _, e := range seen.edges() {
		touched = touched[:0]
		for k := range e.rank {
			agreeing = index.appendAgreeing(agreeing[:0], e.shape(k))
			for _, i := range slices.Compact(agreeing) {
				if votes[i]++; votes[i] == minVotes {
					touched = append(touched, i)
				}
			}
		}
		if len(touched) > 0 {
			i := slices.MaxFunc(touched, func(a, b int) int { return cmp.Compare(votes[a], votes[b]) })
			all = append(all, guess{edges[i], e, votes[i]})
		}
		clear(votes)
	}
	slices.SortStableFunc(all, func(a, b guess) int { return cmp.Compare(b.votes, a.votes) })
	return all[:min(len(all), maxGuesses)]
}

// shapeIndex files each shape under its cell of a grid over the unit disc and
// under the eight cells around it, so that a search reads one cell.
type shapeIndex [shapeCells * shapeCells][]indexedShape

type indexedShape struct {
	shape point
	edge  int
}

func cellOf(shape point) int {
	along := func(v float64) int { return 1 + min(max(int((v+1)/shapeTolerance), 0), shapeCells-3) }
	return along(imag(shape))*shapeCells + along(real(shape))
}

func newShapeIndex(edges []edge) *shapeIndex {
	var index shapeIndex
	for i, e := range edges {
		for k := range e.rank {
			shape := e.shape(k)
			centre := cellOf(shape)
			for n := range 9 {
				if cell := &index[centre+(n/3-1)*shapeCells+n%3-1]; len(*cell) < maxPerCell {
					*cell = append(*cell, indexedShape{shape, i})
				}
			}
		}
	}
	return &index
}

// appendAgreeing appends, in order, the edges that have a shape like this one.
func (index *shapeIndex) appendAgreeing(edges []int, shape point) []int {
	for _, entry := range index[cellOf(shape)] {
		if squared(entry.shape-shape) < shapeTolerance*shapeTolerance {
			edges = append(edges, entry.edge)
		}
	}
	return edges
}
