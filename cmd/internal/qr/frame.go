package qr

import (
	"cmp"
	"image"
	"math"
	"slices"

	"github.com/makiuchi-d/gozxing"
	"github.com/makiuchi-d/gozxing/common"
	"github.com/makiuchi-d/gozxing/qrcode/decoder"
)

type point struct{ x, y float64 }

func pointOf(p gozxing.ResultPoint) point { return point{p.GetX(), p.GetY()} }
func (p point) minus(q point) point       { return point{p.x - q.x, p.y - q.y} }
func (p point) length() float64           { return math.Hypot(p.x, p.y) }

// frame is three finders that may be the corners of a code. The library's
// detector guesses the code's size and fourth corner once, and at the 57
// modules of a label often guesses wrong; a frame tries the likely ones.
type frame struct {
	corner, right, below point
	module               float64 // a module's width in pixels, roughly
	span                 float64 // modules between finders, roughly
	skew                 float64 // 0 for a square seen from the front
}

func (f frame) decode(g *image.Gray) (string, bool) {
	guess := (f.span + 7 - 17) / 4
	var versions []int
	for v := max(1, int(guess*0.85-1)); v <= min(40, int(guess*1.15+2)); v++ {
		versions = append(versions, v)
	}
	slices.SortFunc(versions, func(a, b int) int { return cmp.Compare(math.Abs(float64(a)-guess), math.Abs(float64(b)-guess)) })
	for _, version := range versions {
		size := 17 + 4*version
		if !f.hasTiming(g, size) {
			continue
		}
		for _, anchor := range f.anchors(g, size) {
			if result, err := decoder.NewDecoder().DecodeBoolMapWithoutHint(f.sample(g, size, anchor)); err == nil {
				return result.GetText(), true
			}
		}
	}
	return "", false
}

// flat maps module coordinates to the picture as if there were no perspective.
func (f frame) flat(size int, x, y float64) point {
	u, v := (x-3.5)/float64(size-7), (y-3.5)/float64(size-7)
	across, down := f.right.minus(f.corner), f.below.minus(f.corner)
	return point{f.corner.x + u*across.x + v*down.x, f.corner.y + u*across.y + v*down.y}
}

// hasTiming reports whether the dotted lines between the finders have about as
// many dots as a code of this size. It spares most wrong frames the decoding.
func (f frame) hasTiming(g *image.Gray, size int) bool {
	for _, along := range []point{{1, 0}, {0, 1}} {
		line := make([]float64, 4*(size-13))
		mean := 0.0
		for i := range line {
			p := f.flat(size, 6.5+along.x*float64(i)/4, 6.5+along.y*float64(i)/4)
			line[i] = brightness(g, p.x, p.y)
			mean += line[i] / float64(len(line))
		}
		edges := 0
		for i := 1; i < len(line); i++ {
			if line[i-1] < mean != (line[i] < mean) {
				edges++
			}
		}
		if want := size - 13; edges > want*2/3 && edges <= want+4 {
			return true
		}
	}
	return false
}

// anchors returns the likeliest places of the alignment pattern by the fourth
// corner, and last the place where it would be without perspective.
func (f frame) anchors(g *image.Gray, size int) []point {
	type match struct {
		at    point
		score float64
	}
	centre, reach := float64(size)-6.5, min(float64(size)/5, 12)
	var matches []match
	for y := centre - reach; y <= centre+reach; y += 1.0 / 3 {
		for x := centre - reach; x <= centre+reach; x += 1.0 / 3 {
			score := 0.0
			for i := range 25 {
				dx, dy := i%5-2, i/5-2
				p := f.flat(size, x+float64(dx), y+float64(dy))
				// The centre is dark, the ring around it light, the next dark.
				score += [...]float64{-4, 2.5, -1}[max(dx, -dx, dy, -dy)] * brightness(g, p.x, p.y)
			}
			matches = append(matches, match{f.flat(size, x, y), score})
		}
	}
	var best []point
	for len(best) < 3 && len(matches) > 0 {
		top := slices.MaxFunc(matches, func(a, b match) int { return cmp.Compare(a.score, b.score) }).at
		best = append(best, top)
		matches = slices.DeleteFunc(matches, func(m match) bool { return m.at.minus(top).length() < f.module })
	}
	return append(best, f.flat(size, centre, centre))
}

// sample reads each module, and calls it dark if it is darker than those
// around it, so that a shadow across the code does no harm.
func (f frame) sample(g *image.Gray, size int, anchor point) [][]bool {
	far := float64(size) - 3.5
	toPicture := common.PerspectiveTransform_QuadrilateralToQuadrilateral(
		3.5, 3.5, far, 3.5, far-3, far-3, 3.5, far,
		f.corner.x, f.corner.y, f.right.x, f.right.y, anchor.x, anchor.y, f.below.x, f.below.y)
	levels := make([]float64, size*size)
	for i := range levels {
		p := []float64{float64(i%size) + 0.5, float64(i/size) + 0.5}
		toPicture.TransformPoints(p)
		levels[i] = brightness(g, p[0], p[1])
	}
	const around = 3
	dark := make([][]bool, size)
	for y := range dark {
		dark[y] = make([]bool, size)
		for x := range size {
			sum, n := 0.0, 0.0
			for v := max(0, y-around); v <= min(size-1, y+around); v++ {
				for _, level := range levels[v*size+max(0, x-around) : v*size+min(size, x+around+1)] {
					sum, n = sum+level, n+1
				}
			}
			dark[y][x] = levels[y*size+x] < sum/n
		}
	}
	return dark
}

// brightness interpolates between pixel centres. Outside the picture is white.
func brightness(g *image.Gray, x, y float64) float64 {
	w, h := g.Rect.Dx(), g.Rect.Dy()
	if inside := x >= 0 && y >= 0 && x <= float64(w) && y <= float64(h); !inside {
		return 255
	}
	x, y = max(x-0.5, 0), max(y-0.5, 0)
	left, top := int(x), int(y)
	right, fx, fy := min(left+1, w-1), x-float64(left), y-float64(top)
	a, b := g.Pix[top*g.Stride:], g.Pix[min(top+1, h-1)*g.Stride:]
	return (float64(a[left])*(1-fx)+float64(a[right])*fx)*(1-fy) + (float64(b[left])*(1-fx)+float64(b[right])*fx)*fy
}
