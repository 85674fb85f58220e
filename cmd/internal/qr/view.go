package qr

import (
	"image"
	"math"

	"github.com/spoqchain/spoq/internal/physical/picture"
)

// point is a place or a step in the picture, in pixels at its full size.
type point struct{ x, y float64 }

func (p point) plus(q point) point    { return point{p.x + q.x, p.y + q.y} }
func (p point) minus(q point) point   { return point{p.x - q.x, p.y - q.y} }
func (p point) times(k float64) point { return point{p.x * k, p.y * k} }
func (p point) cross(q point) float64 { return p.x*q.y - p.y*q.x }
func (p point) length() float64       { return math.Sqrt(p.x*p.x + p.y*p.y) }

// heading returns the step of length 1 that is turned by a share of the full circle.
func heading(share float64) point {
	sin, cos := math.Sincos(2 * math.Pi * share)
	return point{cos, sin}
}

// axes are a place in the picture and the steps of one module from there.
type axes struct{ centre, across, down point }

func (a axes) at(x, y float64) point {
	return point{a.centre.x + x*a.across.x + y*a.down.x, a.centre.y + x*a.across.y + y*a.down.y}
}

// modulesTo is the inverse of [axes.at].
func (a axes) modulesTo(p point) (x, y float64) {
	d, area := p.minus(a.centre), a.across.cross(a.down)
	return d.cross(a.down) / area, a.across.cross(d) / area
}

func (a axes) area() float64 { return math.Abs(a.across.cross(a.down)) }

// module is the width of a module where it is narrowest.
func (a axes) module() float64 { return a.area() / max(a.across.length(), a.down.length()) }

// view is the picture at some scale, or its negative.
type view struct {
	*image.Gray
	scale    float64
	inverted bool
}

func (v view) shows(p point) bool {
	return p.x >= 0 && p.y >= 0 && p.x*v.scale <= float64(v.Rect.Max.X) && p.y*v.scale <= float64(v.Rect.Max.Y)
}

// light interpolates between pixel centres, and repeats the picture's edge beyond it.
func (v view) light(p point) float64 {
	left, right, fx := between(p.x*v.scale, v.Rect.Max.X)
	top, bottom, fy := between(p.y*v.scale, v.Rect.Max.Y)
	a, b := v.Pix[top*v.Stride:], v.Pix[bottom*v.Stride:]
	level := (float64(a[left])*(1-fx)+float64(a[right])*fx)*(1-fy) + (float64(b[left])*(1-fx)+float64(b[right])*fx)*fy
	if v.inverted {
		return 255 - level
	}
	return level
}

// between returns the two of n pixels whose centres surround x, and the second one's weight.
func between(x float64, n int) (first, second int, weight float64) {
	switch x -= 0.5; {
	case x >= float64(n-1):
		return n - 1, n - 1, 0
	case x > 0:
		return int(x), int(x) + 1, x - float64(int(x))
	}
	return 0, 0, 0 // also if x is no number
}

// pyramid is the picture at its full size, at half of it, and so on. Halving
// removes noise, and brings modules of any size down to a few pixels.
type pyramid []view

func newPyramid(g *image.Gray) pyramid {
	p := pyramid{{Gray: g, scale: 1}}
	for min(g.Rect.Dx(), g.Rect.Dy()) >= 64 {
		g = picture.Halve(g)
		p = append(p, view{Gray: g, scale: p[len(p)-1].scale / 2})
	}
	return p
}

// showing returns the smallest view in which a length still has so many pixels.
func (p pyramid) showing(length, pixels float64, inverted bool) view {
	v := p[0]
	for _, smaller := range p[1:] {
		if length*smaller.scale >= pixels {
			v = smaller
		}
	}
	v.inverted = inverted
	return v
}

// doubled separates modules that are only a pixel or two wide.
func (v view) doubled() view {
	out := view{Gray: image.NewGray(image.Rectangle{Max: v.Rect.Max.Mul(2)}), scale: 2 * v.scale}
	for y := range out.Rect.Dy() {
		for x := range out.Stride {
			out.Pix[y*out.Stride+x] = uint8(v.light(point{float64(x) + 0.5, float64(y) + 0.5}.times(1 / out.scale)))
		}
	}
	return out
}

// tally gathers numbers for their mean and spread.
type tally struct{ n, sum, squares float64 }

func (t *tally) add(x float64)    { t.n, t.sum, t.squares = t.n+1, t.sum+x, t.squares+x*x }
func (t *tally) mean() float64    { return t.sum / t.n }
func (t *tally) typical() float64 { return math.Sqrt(t.squares / t.n) }
func (t *tally) spread() float64  { return math.Sqrt(max(0, t.squares/t.n-t.mean()*t.mean())) }
