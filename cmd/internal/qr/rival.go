package qr

import (
	"math"
	"slices"
)

// trace is what can be seen of a code that was not read.
type trace struct {
	centre point
	area   float64
	cut    bool // by the picture's edge
}

// hasRival reports whether the picture shows a code that was not read, and that
// may have been meant in place of the one that was. Such a code is known by a
// finder that is left over, by its modules, or, if they are blurred, by being a
// mottled square.
func (s *scene) hasRival(code sighting) bool {
	full := s.pyramid[0]
	middle := point{float64(full.Rect.Dx()) / 2, float64(full.Rect.Dy()) / 2}
	own := trace{centre: code.at(float64(code.size)/2, float64(code.size)/2), area: code.border(0).area()}
	// A trace of some share of the code's area, or nearer the middle, is not plainly beside the point.
	rivals := func(t trace, share float64) bool {
		if t.cut {
			share = 0.6
		}
		return t.area >= share*own.area || t.centre.minus(middle).length() < own.centre.minus(middle).length()
	}
	s.bestFinders()
	for _, f := range s.finders {
		if t, ok := s.traceOf(f, code.size); ok && rivals(t, 0) {
			return true
		}
	}
	for t := range s.chequers() {
		if rivals(t, 0.08) {
			return true
		}
	}
	for b := range s.blots(own.area / 5) {
		overlaps := s.isRead(b.centre) || slices.ContainsFunc(s.read, b.surrounds)
		t := trace{b.centre, b.area() * blotModules * blotModules, b.cut}
		if overlaps || !rivals(t, 0.3) {
			continue
		}
		if s.tidy(); s.looksBlurred(b) {
			return true
		}
	}
	return false
}

// traceOf reports whether a finder has modules beside it or a partner, as a
// mere ornament has not. It takes their code to be of some size.
func (s *scene) traceOf(f finder, size int) (trace, bool) {
	const sure, paired, minBusy = 0.87, 0.72, 0.15
	v := s.showing(f.module(), 2, f.inverted)
	var a axes
	busiest := -1.0
	for _, turn := range [...]point{{1, 1}, {1, -1}, {-1, 1}, {-1, -1}} {
		turned := axes{f.centre, f.across.times(turn.x), f.down.times(turn.y)}
		if busy := v.busy(turned, f.contrast); busy > busiest {
			a, busiest = turned, busy
		}
	}
	hasPartner := slices.ContainsFunc(s.finders, func(other finder) bool {
		_, inRow := sideOf(f, other)
		_, inColumn := sideOf(f.transposed(), other)
		return (inRow || inColumn) && min(f.match, other.match) >= paired
	})
	if (f.match < sure || busiest < minBusy) && !hasPartner {
		return trace{}, false
	}
	var sum point
	shown := 0.0
	for i := range size * size {
		if p := a.at(float64(i%size-3), float64(i/size-3)); v.shows(p) {
			sum, shown = sum.plus(p), shown+1
		}
	}
	return trace{sum.times(1 / shown), shown * a.area(), shown < 0.6*float64(size*size)}, true
}

// busy returns how often neighbouring modules differ to the right of a finder
// and below it: in a code, every other time. What is out of view may be a code.
func (v view) busy(a axes, contrast float64) float64 {
	var changes tally
	for y := -3.0; y < 12; y++ {
		for x := -3.0; x < 12; x++ {
			switch p := a.at(x, y); {
			case x < 5 && y < 5:
			case !v.shows(p):
				changes.add(0.3)
			default:
				level := v.light(p)
				changes.add(min(1, (math.Abs(level-v.light(a.at(x+1, y)))+math.Abs(level-v.light(a.at(x, y+1))))/2/contrast))
			}
		}
	}
	return changes.mean()
}
