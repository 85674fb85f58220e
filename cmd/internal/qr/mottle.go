package qr

import (
	"math"
	"slices"
)

// looksBlurred reports whether a blot could be a code that is out of focus or
// shaken: it has four straight sides, and is evenly mottled within them. Print
// and barcodes are sharper or striped, and things in a photo are smooth with a few edges.
func (p pyramid) looksBlurred(b blot) bool {
	v := p.showing(b.module(), 1, b.inverted)
	depth, weakest := v.sides(b)
	if weakest < max(6, 0.55*depth) {
		return false
	}
	spots := v.spots(b)
	var fine, coarse, size, skew tally
	var quarters [4]tally
	for i, s := range spots {
		// By how much a spot stands out from those beside it, which a shadow does not change.
		standsOut := func(by float64) (excess float64) {
			d := heading(float64(i) / 28).times(by)
			for range 4 {
				excess, d = excess+(s.light-v.light(b.at(s.x+d.x, s.y+d.y)))/4, point{d.y, -d.x}
			}
			return excess
		}
		excess := standsOut(4)
		fine.add(standsOut(1))
		coarse.add(excess)
		size.add(math.Abs(excess))
		skew.add(excess * excess * excess)
		quarters[int(2*math.Atan2(s.y, s.x)/math.Pi+2)%4].add(excess)
	}
	mottle, calmest := coarse.typical(), math.Inf(1)
	for _, q := range quarters {
		calmest = min(calmest, q.typical())
	}
	leeway := 1.0
	if weakest > 0.75*depth { // the clearer the square, the less the mottle has to prove
		leeway = 1.15
	}
	return mottle > min(0.06*depth, 2.5) && mottle < 0.7*depth && calmest > 0.77/leeway*mottle &&
		size.mean() > 0.77*mottle && math.Abs(skew.mean()) < 0.45*leeway*mottle*mottle*mottle &&
		fine.typical() < 0.7*mottle && stripes(spots) < 0.58*leeway*mottle
}

// sides turns a square until it fits a blot best. It returns by how much the light
// rises across that square's sides: usually, and where it rises little.
func (v view) sides(b blot) (usual, weakest float64) {
	const turns, half = 30, blotModules / 2
	var rises []float64
	for turn := range turns {
		rises = rises[:0]
		for side := range 4 {
			out := heading(float64(turn)/(4*turns) + float64(side)/4)
			for along := -0.8 * half; along < 0.81*half; along += 0.2 * half {
				at := func(beyond float64) point {
					return b.at((half+beyond)*out.x-along*out.y, (half+beyond)*out.y+along*out.x)
				}
				if v.shows(at(3)) {
					rises = append(rises, max(v.light(at(1.5)), v.light(at(3)))-(v.light(at(-2.5))+v.light(at(-4))+v.light(at(-6)))/3)
				}
			}
		}
		if slices.Sort(rises); len(rises) >= 9 && rises[len(rises)/7] > weakest {
			usual, weakest = rises[len(rises)/2], rises[len(rises)/7]
		}
	}
	return usual, weakest
}

// blotReach is the radius, in modules, that lies within a blot however it is turned.
const blotReach = 0.36 * blotModules

// spot is the light at a place in a blot, given in modules from its centre.
type spot struct {
	point
	light float64
}

// spots returns so many, spread evenly like a sunflower's seeds, whose pattern no print shares.
func (v view) spots(b blot) []spot {
	spots := make([]spot, 1500)
	for i := range spots {
		p := heading(float64(i) * math.Phi).times(blotReach * math.Sqrt(float64(i)/float64(len(spots))))
		spots[i] = spot{p, v.light(b.at(p.x, p.y))}
	}
	return spots
}

// stripes returns how much whole lines differ from those beside them, in the
// direction in which they do most.
func stripes(spots []spot) (most float64) {
	const directions, perModule, beside = 90, 2, 8
	for i := range directions {
		var lines [perModule * blotModules]tally
		along := heading(float64(i) / (2 * directions))
		for _, s := range spots {
			lines[int(perModule*(along.cross(s.point)+blotModules/2))].add(s.light)
		}
		var excess tally
		for k := len(lines) / 4; k < 3*len(lines)/4; k++ {
			var around tally
			for _, line := range lines[k-beside : k+beside+1] {
				around.add(line.mean())
			}
			excess.add(lines[k].mean() - around.mean())
		}
		most = max(most, excess.typical())
	}
	return most
}
