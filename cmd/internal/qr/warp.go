package qr

import "math"

const (
	degree = 5
	terms  = (degree + 1) * (degree + 2) / 2
)

// warp maps a code's modules to the picture. It is a polynomial, which follows
// perspective and a bottle's curve alike, and is fitted by recursive least
// squares: each place that is pinned down improves the guess for the next.
type warp struct {
	size         int
	coefficients [terms]point
	covariance   [terms][terms]float64 // in modules², and the same for x and y
}

// A stiffness is how large the terms of each degree are expected to be, in halves of the code's width.
type stiffness [degree + 1]float64

var (
	flat = stiffness{1000, 1000, 0.04, 0.006, 0.001, 0.0002}
	bent = stiffness{1000, 1000, 0.08, 0.05, 0.012, 0.006}
)

// newWarp returns what a frame's finders tell of a code of some size.
func newWarp(f frame, size int, s stiffness) *warp {
	w := &warp{size: size}
	for d, i := 0, 0; d <= degree; d++ {
		for range d + 1 {
			w.covariance[i][i] = math.Pow(s[d]*float64(size)/2, 2)
			i++
		}
	}
	for i, a := range [...]axes{f.corner, f.right, f.below} {
		centre := w.finders()[i]
		w.pin(centre.x, centre.y, a.centre, 0.08)
		for _, d := range [...]point{{3, 0}, {-3, 0}, {0, 3}, {0, -3}} {
			w.pin(centre.x+d.x, centre.y+d.y, a.at(d.x, d.y), 0.2)
		}
	}
	return w
}

// finders returns their centres, in modules.
func (w *warp) finders() [3]point {
	far := float64(w.size) - 3.5
	return [3]point{{3.5, 3.5}, {far, 3.5}, {3.5, far}}
}

// powers returns the polynomial's terms at a module, by rising degree.
func (w *warp) powers(x, y float64) (p [terms]float64) {
	x, y = 2*x/float64(w.size)-1, 2*y/float64(w.size)-1
	p[0] = 1
	for d, i := 1, 1; d <= degree; d, i = d+1, i+d+1 {
		for k := range d {
			p[i+k] = p[i+k-d] * x
		}
		p[i+d] = p[i-1] * y
	}
	return p
}

func (w *warp) at(x, y float64) (p point) {
	for i, power := range w.powers(x, y) {
		p = p.plus(w.coefficients[i].times(power))
	}
	return p
}

func (w *warp) axes(x, y float64) axes {
	return axes{w.at(x, y), w.at(x+0.5, y).minus(w.at(x-0.5, y)), w.at(x, y+0.5).minus(w.at(x, y-0.5))}
}

// variance returns how unsure a module's place is, and each coefficient's part in that.
func (w *warp) variance(x, y float64) (total float64, parts [terms]float64) {
	powers := w.powers(x, y)
	for i := range terms {
		for j := range terms {
			parts[i] += w.covariance[i][j] * powers[j]
		}
		total += parts[i] * powers[i]
	}
	return total, parts
}

// pin records that a module was seen at a place, give or take some modules.
func (w *warp) pin(x, y float64, seen point, giveOrTake float64) {
	total, parts := w.variance(x, y)
	total += giveOrTake * giveOrTake
	miss := seen.minus(w.at(x, y))
	for i := range terms {
		gain := parts[i] / total
		w.coefficients[i] = w.coefficients[i].plus(miss.times(gain))
		for j := range terms {
			w.covariance[i][j] -= gain * parts[j]
		}
	}
}

// border returns a polygon around the code, some modules outside it.
func (w *warp) border(margin float64) polygon {
	const perSide = 6
	low, high := -margin, float64(w.size)+margin
	border := make(polygon, 4*perSide)
	for i := range perSide {
		d := (high - low) * float64(i) / perSide
		border[i], border[perSide+i] = w.at(low+d, low), w.at(high, low+d)
		border[2*perSide+i], border[3*perSide+i] = w.at(high-d, high), w.at(low, high-d)
	}
	return border
}

type polygon []point

func (g polygon) holds(p point) (inside bool) {
	for i, a := range g {
		if b := g[(i+1)%len(g)]; a.y > p.y != (b.y > p.y) && p.x < a.x+(p.y-a.y)/(b.y-a.y)*(b.x-a.x) {
			inside = !inside
		}
	}
	return inside
}

func (g polygon) area() (sum float64) {
	for i, a := range g {
		sum += a.cross(g[(i+1)%len(g)]) / 2
	}
	return math.Abs(sum)
}
