package qr

import (
	"cmp"
	"math"
	"slices"
)

// finder is one of the three squares that mark a code's corners: 3 dark
// modules across, in a light ring, in a dark ring.
type finder struct {
	axes
	inverted        bool
	match, contrast float64
}

const (
	minMatch  = 0.6
	goodMatch = 0.8
	maxModule = 12 // pixels; a smaller view has the finders of larger modules
)

// findersIn adds those of one view to the finders of a picture.
func (p pyramid) findersIn(v view, found []finder) []finder {
	found = p.findersOf(newBitmap(v.Gray, 10), v.scale, found)
	if v.scale <= 1 && len(v.Pix) <= maxEnlarged {
		// A short reach brings out rings that blur has all but levelled.
		found = p.findersOf(newBitmap(v.Gray, 3), v.scale, found)
	}
	return found
}

func (p pyramid) findersOf(b bitmap, scale float64, found []finder) []finder {
	fits := 0
	for y := range b.h {
		var ends [6]float64
		runs := 0
		for end := range b.ends(y) {
			ends = [6]float64{ends[1], ends[2], ends[3], ends[4], ends[5], float64(end)}
			if runs++; runs < 5 || ends[5]-ends[0] > 7*maxModule || !isFinderLine(ends) {
				continue
			}
			centre, limit := point{(ends[2] + ends[3]) / 2, float64(y) + 0.5}, 2*(ends[5]-ends[0])
			centre, ok := b.middle(centre, point{0, 1}, limit)
			if !ok {
				continue
			}
			if centre, ok = b.middle(centre, point{1, 0}, limit); !ok {
				continue
			}
			if len(found) >= maxFinders { // print is full of poor ones
				found = slices.DeleteFunc(found, func(f finder) bool { return f.match < goodMatch })
			}
			if fits++; fits > maxFits || len(found) >= maxFinders {
				return found
			}
			if slices.ContainsFunc(found, func(f finder) bool { return f.match >= goodMatch && f.covers(centre.times(1/scale)) }) {
				continue
			}
			if a, ok := b.outline(centre, limit); ok {
				a = axes{a.centre.times(1 / scale), a.across.times(1 / scale), a.down.times(1 / scale)}
				found = p.withFinder(found, finder{axes: a, inverted: !b.dark(int(centre.x), int(centre.y))})
			}
		}
	}
	return found
}

// withFinder adds a finder if it is one, unless its place has a better one.
func (p pyramid) withFinder(found []finder, f finder) []finder {
	v := p.showing(f.module(), 2.5, f.inverted)
	if f.match, _ = v.match(f.axes, finderRings); f.match < minMatch/2 {
		return found
	}
	f.axes = v.sharpen(f.axes)
	f.match, f.contrast = v.match(f.axes, finderRings)
	switch i := slices.IndexFunc(found, func(other finder) bool { return other.covers(f.centre) && f.covers(other.centre) }); {
	case f.match < minMatch || f.module() < 0.8:
	case i < 0:
		return append(found, f)
	case f.match > found[i].match:
		found[i] = f
	}
	return found
}

func (f finder) covers(p point) bool {
	x, y := f.modulesTo(p)
	return math.Abs(x) < 1.5 && math.Abs(y) < 1.5
}

// isFinderLine reports whether five runs between these ends are as 1:1:3:1:1.
// It measures them in pairs, which stay the same when ink spreads.
func isFinderLine(ends [6]float64) bool {
	module := (ends[5] + ends[4] - ends[1] - ends[0]) / 12
	for i, want := range [...]float64{2, 4, 4, 2} {
		if module < 1.2 || math.Abs(ends[i+2]-ends[i]-want*module) > 0.6*module+0.25 {
			return false
		}
	}
	return ends[3]-ends[2] > 1.8*module
}

// line returns the ends of the five runs around a place, if they are a finder's.
func (b bitmap) line(through, step point, limit float64) ([6]float64, bool) {
	ahead, ok := b.edges(through, step, limit)
	if !ok {
		return [6]float64{}, false
	}
	behind, ok := b.edges(through, step.times(-1), limit)
	ends := [6]float64{-behind[2], -behind[1], -behind[0], ahead[0], ahead[1], ahead[2]}
	return ends, ok && isFinderLine(ends)
}

// middle moves a place along a line to the middle of a finder.
func (b bitmap) middle(p, step point, limit float64) (point, bool) {
	ends, ok := b.line(p, step, limit)
	return p.plus(step.times((ends[1] + ends[2] + ends[3] + ends[4]) / 4)), ok
}

// outline follows a finder's dark ring, and returns the axes that its corners give.
func (b bitmap) outline(centre point, limit float64) (axes, bool) {
	const lines, mayFail = 16, 5
	ring := make([]point, 0, lines)
	for i := range lines {
		step := heading(float64(i*7%lines) / (2 * lines)) // in an order that fails early
		if ends, ok := b.line(centre, step, limit); ok {
			ring = append(ring, step.times((ends[5]+ends[4]-ends[1]-ends[0])/4))
		} else if i-len(ring) >= mayFail {
			return axes{}, false
		}
	}
	// The corners are the two points that span the most.
	var first, second point
	for _, p := range ring {
		q := slices.MaxFunc(ring, func(a, b point) int { return cmp.Compare(math.Abs(p.cross(a)), math.Abs(p.cross(b))) })
		if math.Abs(p.cross(q)) > math.Abs(first.cross(second)) {
			first, second = p, q
		}
	}
	const step = 1.06 / 6 // the lines pass the corners by a little
	return axes{centre, first.plus(second).times(step), first.minus(second).times(step)}, true
}

// sharpen moves a finder's axes until its edges are as steep as they get.
func (v view) sharpen(a axes) axes {
	best := v.steepness(a)
	for _, by := range [...]float64{0.3, 0.3, 0.15, 0.15, 0.07, 0.07, 0.03} {
		for _, step := range [...]point{a.across.times(by), a.across.times(-by), a.down.times(by), a.down.times(-by)} {
			for _, moved := range [...]axes{{centre: step}, {across: step.times(0.3)}, {down: step.times(0.3)}} {
				moved = axes{a.centre.plus(moved.centre), a.across.plus(moved.across), a.down.plus(moved.down)}
				if steepness := v.steepness(moved); steepness > best {
					a, best = moved, steepness
				}
			}
		}
	}
	return a
}

func (v view) steepness(a axes) (sum float64) {
	for i, sign := range [...]float64{1, -1, 1} {
		edge := 1.5 + float64(i)
		for _, along := range [...]float64{0.7 - edge, 0, edge - 0.7} {
			around := func(r float64) float64 {
				return v.light(a.at(r, along)) + v.light(a.at(-r, along)) + v.light(a.at(along, r)) + v.light(a.at(along, -r))
			}
			sum += sign * (around(edge+0.3) - around(edge-0.3))
		}
	}
	return sum
}

// The square rings of a pattern from its centre outwards, 1 for a light one.
var (
	finderRings    = []int{0, 0, 1, 0, 1}
	alignmentRings = []int{0, 1, 0}
)

// match returns the correlation of the picture with a pattern, and by how
// much its light modules are lighter than its dark ones.
func (v view) match(a axes, rings []int) (correlation, contrast float64) {
	var all tally
	var colours [2]tally
	for y := 1 - len(rings); y < len(rings); y++ {
		for x := 1 - len(rings); x < len(rings); x++ {
			if p := a.at(float64(x), float64(y)); v.shows(p) {
				level := v.light(p)
				all.add(level)
				colours[rings[max(x, -x, y, -y)]].add(level)
			}
		}
	}
	if colours[0].n == 0 || colours[1].n == 0 || all.spread() == 0 {
		return 0, 0
	}
	contrast = colours[1].mean() - colours[0].mean()
	return contrast / all.spread() * math.Sqrt(colours[0].n*colours[1].n) / all.n, contrast
}
