package optical

import (
	"cmp"
	"math"
	"slices"
	"sort"
)

// neighbours is how many of the nearest specks describe a speck's surroundings.
const neighbours = 8

// point is x + iy, with y downwards. Multiplying points rotates and scales.
type point = complex128

func squared(p point) float64 { return real(p)*real(p) + imag(p)*imag(p) }

type speck struct {
	at point
	// near holds the positions of the nearest other specks, nearest first.
	near [neighbours]point
	// spacing is the distance to the last of them. Tolerances are shares of it,
	// so that crowding specks together does not make a chance match likelier.
	spacing float64
}

// pattern is a set of specks in order of x.
type pattern []speck

// newPattern takes more than neighbours points.
func newPattern(points []point) pattern {
	p := make(pattern, len(points))
	for i, at := range points {
		var distances [neighbours]float64
		for k := range distances {
			distances[k] = math.Inf(1)
		}
		s := speck{at: at}
		for j, other := range points {
			d, k := squared(other-at), neighbours-1
			if j == i || d >= distances[k] {
				continue
			}
			for ; k > 0 && d < distances[k-1]; k-- {
				distances[k], s.near[k] = distances[k-1], s.near[k-1]
			}
			distances[k], s.near[k] = d, other
		}
		s.spacing = math.Sqrt(distances[neighbours-1])
		p[i] = s
	}
	slices.SortFunc(p, func(a, b speck) int { return cmp.Compare(real(a.at), real(b.at)) })
	return p
}

// nearest returns the index of the speck closest to at, if one is within radius.
func (p pattern) nearest(at point, radius float64) (index int, ok bool) {
	best := radius * radius
	i := sort.Search(len(p), func(i int) bool { return real(p[i].at) >= real(at)-radius })
	for ; i < len(p) && real(p[i].at) <= real(at)+radius; i++ {
		if d := squared(p[i].at - at); d < best {
			best, index, ok = d, i, true
		}
	}
	return index, ok
}

func (p pattern) irregularity() float64 {
	gaps := make([]float64, len(p))
	for i, s := range p {
		gaps[i] = math.Sqrt(squared(s.near[0] - s.at))
	}
	slices.Sort(gaps)
	return (gaps[3*len(p)/4] - gaps[len(p)/4]) / gaps[len(p)/2]
}

// central reorders points and returns at most n that are nearest their mean.
// Keeping a whole region keeps each speck's neighbours.
func central(points []point, n int) []point {
	var mean point
	for _, p := range points {
		mean += p / complex(float64(len(points)), 0)
	}
	slices.SortFunc(points, func(a, b point) int { return cmp.Compare(squared(a-mean), squared(b-mean)) })
	return points[:min(n, len(points))]
}
