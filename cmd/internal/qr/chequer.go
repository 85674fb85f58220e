package qr

import (
	"image"
	"iter"
	"math"
)

const (
	window        = 32 // pixels across; it shows 8 to 16 modules in one of the views
	minWindows    = 6
	maxWindowView = 16 << 20 // pixels
)

// chequers yields each stretch of the picture, outside the codes that were read,
// that is filled with sharp modules. A code has those even if it has lost its
// finders and its margin, as around a thin bottle.
func (s *scene) chequers() iter.Seq[trace] {
	return func(yield func(trace) bool) {
		for _, v := range s.pyramid {
			if len(v.Pix) > maxWindowView {
				continue
			}
			// Windows overlap by half. Each is known by its corner, in halves.
			grid := image.Rect(0, 0, 2*v.Rect.Dx()/window-1, 2*v.Rect.Dy()/window-1)
			step := window / 2 / v.scale
			centre := func(w image.Point) point { return point{float64(w.X + 1), float64(w.Y + 1)}.times(step) }
			var all []image.Point
			open := map[image.Point]bool{}
			for y := range grid.Max.Y {
				for x := range grid.Max.X {
					if w := image.Pt(x, y); v.isChequered(w.Mul(window/2)) && !s.isRead(centre(w)) {
						all, open[w] = append(all, w), true
					}
				}
			}
			for _, first := range all {
				var t trace
				stretch := connected(first, open)
				for _, w := range stretch {
					t = trace{t.centre.plus(centre(w).times(1 / float64(len(stretch)))), t.area + step*step, t.cut || !w.In(grid.Inset(1))}
				}
				if len(stretch) >= minWindows && !yield(t) {
					return
				}
			}
		}
	}
}

// connected takes a window out of a set, with all that hang together with it.
func connected(first image.Point, open map[image.Point]bool) (found []image.Point) {
	for next := []image.Point{first}; len(next) > 0; next = next[1:] {
		if w := next[0]; open[w] {
			delete(open, w)
			found, next = append(found, w), append(next, image.Pt(w.X-1, w.Y), image.Pt(w.X+1, w.Y), image.Pt(w.X, w.Y-1), image.Pt(w.X, w.Y+1))
		}
	}
	return found
}

// isChequered reports whether a window has just two levels, about as much of
// each, which change as if by chance in every direction.
func (v view) isChequered(corner image.Point) bool {
	pix := v.Pix[corner.Y*v.Stride+corner.X:]
	at := func(x, y int) float64 { return float64(pix[y*v.Stride+x]) }
	var all, distance, skew tally
	for y := 0; y < window; y += 2 {
		for x := range window {
			all.add(at(x, y))
		}
	}
	mean, spread := all.mean(), all.spread()
	if spread < 5 {
		return false
	}
	for y := 0; y < window; y += 2 {
		for x := range window {
			d := (at(x, y) - mean) / spread
			distance.add(math.Abs(d))
			skew.add(d * d * d)
		}
	}
	// The mean distance is 1 for two levels, and 0.8 for noise.
	if distance.mean() < 0.87 || math.Abs(skew.mean()) > 0.45 {
		return false
	}
	const reach = 5
	for _, d := range [...]image.Point{{5, 0}, {5, 2}, {4, 4}, {2, 5}, {0, 5}, {-2, 5}, {-4, 4}, {-5, 2}} {
		var change tally
		for y := 0; y < window-reach; y += 2 {
			for x := reach; x < window-reach; x++ {
				change.add(at(x+d.X, y+d.Y) - at(x, y))
			}
		}
		// By chance, it would be √2 times the spread. Less is a stripe, and more is a weave.
		if ratio := change.typical() / spread; ratio < 1.1 || ratio > 1.7 {
			return false
		}
	}
	// Thin bars change a little way to either side of their direction too, but
	// their edges all face one way.
	var xx, xy, yy float64
	for y := 1; y < window-1; y++ {
		for x := 1; x < window-1; x++ {
			dx, dy := at(x+1, y)-at(x-1, y), at(x, y+1)-at(x, y-1)
			xx, xy, yy = xx+dx*dx, xy+dx*dy, yy+dy*dy
		}
	}
	return math.Hypot(xx-yy, 2*xy) < 0.7*(xx+yy)
}
