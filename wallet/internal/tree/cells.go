package tree

import (
	"math"
	"math/rand/v2"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/wallet/internal/consortium"
)

// cells deals out one stretch of positions for each product, side by side.
//
// An observer sees the widths of ranges and some positions. If all cells came
// from one distribution, a few would give their mean, and the mean a count. So
// the list is cut in two again and again, and each cut shares the room unevenly:
// the density in one place says little about another. How unevenly, and how
// narrow a cell can be, are each root's own secrets.
type cells struct {
	random      *rand.Rand
	skew, floor float64
	next        entries.Position
	pending     []cellRun // the next is last
}

// A cellRun is neighbouring products, and the room that they share.
type cellRun struct {
	products int
	room     float64
}

func newCells(products int) *cells {
	// The start, the room and the most products' floors each stay within this.
	const quarter = 1 << 62
	random := consortium.NewRandom()
	return &cells{
		random: random, skew: math.Exp2(1 + 2*random.Float64()), floor: math.Exp2(4 + 24*random.Float64()),
		next: entries.Position(random.Uint64N(quarter)), pending: []cellRun{{products, quarter}},
	}
}

func (c *cells) draw() entries.Component {
	s := c.pending[len(c.pending)-1]
	c.pending = c.pending[:len(c.pending)-1]
	for s.products > 1 {
		left := 1 + c.random.IntN(s.products-1)
		odds := float64(left) / float64(s.products-left) * math.Exp2(c.skew*c.random.NormFloat64())
		c.pending = append(c.pending, cellRun{s.products - left, s.room / (1 + odds)})
		s = cellRun{left, s.room * odds / (1 + odds)}
	}
	width := uint64(s.room + c.floor*math.Exp2(8*c.random.Float64()))
	first := c.next
	c.next += entries.Position(width)
	return entries.Component{Range: entries.Range{First: first, Last: c.next - 1}, Position: new(first + entries.Position(c.random.Uint64N(width)))}
}
