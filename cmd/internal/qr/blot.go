package qr

import (
	"image"
	"iter"
	"math"
	"slices"

	"github.com/spoqchain/spoq/internal/physical/picture"
)

const (
	blotModules = 48      // across a blot, were it a label
	maxBlotView = 160_000 // pixels
	maxBlots    = 2000
)

// blot is a solid patch that is darker than what surrounds it, as a code is from
// afar. Its axes are those of a square of [blotModules], turned by any angle.
type blot struct {
	axes
	inverted, cut bool
}

func (b blot) surrounds(g polygon) bool {
	x, y := b.modulesTo(g[0].plus(g[len(g)/2]).times(0.5))
	return math.Hypot(x, y) < blotModules/2
}

// blots yields those of at least some area, the larger first.
func (p pyramid) blots(minArea float64) iter.Seq[blot] {
	return func(yield func(blot) bool) {
		n := 0
		for _, v := range slices.Backward(p) {
			least := max(minArea*v.scale*v.scale, 18*18)
			if v.Rect.Dx()*v.Rect.Dy() > maxBlotView {
				return
			}
			level := v.levelled()
			for _, v := range []view{v, level, {v.Gray, v.scale, true}, {level.Gray, v.scale, true}} {
				p.tidy()
				for b := range v.blots(least, 72*72) {
					if n++; n > maxBlots || !yield(b) {
						return
					}
				}
			}
		}
	}
}

// levelled returns the view without its shadows, which can be deeper than a faint code.
func (v view) levelled() view {
	ambient := v
	for i := 0; i < 4 && min(ambient.Rect.Dx(), ambient.Rect.Dy()) > 1; i++ {
		ambient = view{Gray: picture.Halve(ambient.Gray), scale: ambient.scale / 2}
	}
	out := view{Gray: image.NewGray(v.Rect), scale: v.scale}
	for i, level := range v.Pix {
		around := ambient.light(point{float64(i%v.Stride) + 0.5, float64(i/v.Stride) + 0.5}.times(1 / v.scale))
		out.Pix[i] = uint8(min(max(128+float64(level)-around, 0), 255))
	}
	return out
}

// pool is a connected set of pixels, with the sums that give its shape.
type pool struct {
	n, x, y, xx, xy, yy float64
	cut                 bool
	yieldedAt           float32 // its size then
}

// blots floods the view from its darkest pixels up, and yields each pool that
// is solid while its area in pixels is within bounds.
func (v view) blots(minArea, maxArea float64) iter.Seq[blot] {
	return func(yield func(blot) bool) {
		if minArea > maxArea {
			return
		}
		w, h := v.Rect.Dx(), v.Rect.Dy()
		var byLevel [256 / 2][]int32
		for i := range w * h {
			level := 0.0
			for _, d := range [...]point{{0, 0}, {0, 1}, {1, 0}, {1, 1}} {
				level += v.light(point{float64(i%w) + d.x, float64(i/w) + d.y}.times(1/v.scale)) / 4
			}
			byLevel[int(level)/2] = append(byLevel[int(level)/2], int32(i))
		}
		pools, parents := make([]pool, w*h), make([]int32, w*h)
		root := func(i int32) int32 {
			for ; parents[i] != i; i = parents[i] {
				parents[i] = parents[parents[i]]
			}
			return i
		}
		for _, pixels := range byLevel {
			for _, i := range pixels {
				x, y := int(i)%w, int(i)/w
				fx, fy := float64(x)+0.5, float64(y)+0.5
				parents[i], pools[i] = i, pool{1, fx, fy, fx * fx, fx * fy, fy * fy, x == 0 || y == 0 || x == w-1 || y == h-1, 0}
				for _, d := range [...][2]int{{x - 1, y}, {x + 1, y}, {x, y - 1}, {x, y + 1}} {
					if j := int32(d[1]*w + d[0]); d[0] >= 0 && d[1] >= 0 && d[0] < w && d[1] < h && pools[j].n > 0 && root(i) != root(j) {
						pools[root(j)].absorb(pools[root(i)])
						parents[root(i)] = root(j)
					}
				}
			}
			for _, i := range pixels {
				if p := &pools[root(i)]; p.n >= minArea && p.n <= maxArea && p.n > 1.1*float64(p.yieldedAt) {
					if a, ok := p.axes(v.scale); ok {
						if p.yieldedAt = float32(p.n); !yield(blot{a, v.inverted, p.cut}) {
							return
						}
					}
				}
			}
		}
	}
}

func (p *pool) absorb(q pool) {
	*p = pool{p.n + q.n, p.x + q.x, p.y + q.y, p.xx + q.xx, p.xy + q.xy, p.yy + q.yy, p.cut || q.cut, max(p.yieldedAt, q.yieldedAt)}
}

// axes returns those of the parallelogram that spreads as the pool does, and
// reports whether the pool fills most of it and is not too long for a code.
func (p *pool) axes(scale float64) (axes, bool) {
	c := point{p.x / p.n, p.y / p.n}
	xx, xy, yy := p.xx/p.n-c.x*c.x, p.xy/p.n-c.x*c.y, p.yy/p.n-c.y*c.y
	spread := math.Sqrt(xx*yy - xy*xy)
	// The square root of the covariance. A side of 1 has a variance of 1/12.
	k := math.Sqrt(12/(xx+yy+2*spread)) / blotModules / scale
	return axes{c.times(1 / scale), point{xx + spread, xy}.times(k), point{xy, yy + spread}.times(k)},
		p.n > 0.82*12*spread && xx+yy < 3.5*spread
}
