package qr

import (
	"cmp"
	"math"
	"slices"

	"github.com/makiuchi-d/gozxing/qrcode/decoder"
)

// sighting is a code that was read, and where its modules are.
type sighting struct {
	text string
	*warp
}

// decode lays a grid of some version over a frame, in each of the ways that may fit.
func (p pyramid) decode(f frame, version int) (sighting, bool) {
	v := p.showing(min(f.corner.module(), f.right.module(), f.below.module()), 3, f.inverted)
	for _, way := range []struct {
		stiffness
		steps []func(*warp)
	}{
		{flat, []func(*warp){v.pinAlignments, v.pinEdges}},
		{bent, []func(*warp){v.pinEdges, v.pinEdges}},
		{bent, []func(*warp){v.pinAlignments, v.pinEdges}},
	} {
		w := newWarp(f, 17+4*version, way.stiffness)
		for _, step := range way.steps {
			step(w)
			if text, ok := v.text(w); ok {
				return sighting{text, w}, true
			}
		}
	}
	return sighting{}, false
}

// outwards sorts modules by their distance from the finders, where a warp is surest.
func (w *warp) outwards(modules []point) []point {
	f := w.finders()
	distance := func(p point) float64 {
		return min(p.minus(f[0]).length(), p.minus(f[1]).length(), p.minus(f[2]).length())
	}
	slices.SortFunc(modules, func(a, b point) int { return cmp.Compare(distance(a), distance(b)) })
	return slices.DeleteFunc(modules, func(p point) bool { return distance(p) < 5 })
}

// pinAlignments seeks each of the small squares within a code near where the warp expects it.
func (v view) pinAlignments(w *warp) {
	version, err := decoder.Version_GetProvisionalVersionForDimension(w.size)
	if err != nil {
		return
	}
	var centres []point
	for _, y := range version.GetAlignmentPatternCenters() {
		for _, x := range version.GetAlignmentPatternCenters() {
			centres = append(centres, point{float64(x) + 0.5, float64(y) + 0.5})
		}
	}
	for _, c := range w.outwards(centres) {
		variance, _ := w.variance(c.x, c.y)
		best, found := 0.0, w.axes(c.x, c.y)
		search := func(reach, step float64) {
			around := found
			for y := -reach; y <= reach; y += step {
				for x := -reach; x <= reach; x += step {
					a := axes{around.at(x, y), around.across, around.down}
					// Contrast tells the middle of a sharp pattern, where correlation is level.
					if match, contrast := v.match(a, alignmentRings); match > 0.5 && match*match*contrast > best {
						best, found = match*match*contrast, a
					}
				}
			}
		}
		if search(min(math.Ceil(3*math.Sqrt(variance)), 4), 0.5); best > 0 {
			search(0.25, 0.125)
			w.pin(c.x, c.y, found.centre, 0.12)
		}
	}
}

// pinEdges follows the grid itself, patch by patch: whatever the data, light
// changes only between modules. That tells a patch's place to within a module,
// so each step must be short enough for the warp to guess which module it is.
func (v view) pinEdges(w *warp) {
	var patches []point
	n := min(w.size/4, 16)
	for i := range n * n {
		patches = append(patches, point{float64(3 + i%n*(w.size-6)/(n-1)), float64(3 + i/n*(w.size-6)/(n-1))})
	}
	for _, c := range w.outwards(patches) {
		a := w.axes(c.x, c.y)
		x, clearX := v.edgeOffset(a)
		y, clearY := v.edgeOffset(axes{a.centre, a.down, a.across})
		if clarity := min(clearX, clearY); clarity > 0.08 {
			w.pin(c.x, c.y, a.at(x, y), 0.05/clarity+max(x*x, y*y))
		}
	}
}

// edgeOffset returns by how many modules the edges in a patch lie beside the
// whole steps across, and how well they agree on it, from 0 to 1.
func (v view) edgeOffset(a axes) (offset, clarity float64) {
	const reach, perModule = 3, 4
	var energy [perModule]float64
	for y := 0.5 - reach; y < reach; y++ {
		before := v.light(a.at(-reach-0.5/perModule, y))
		for i := range 2 * reach * perModule {
			x := float64(i)/perModule - reach
			level := v.light(a.at(x+0.5/perModule, y))
			energy[i%perModule] += (level - before) * (level - before) * min(1, reach-math.Abs(x))
			before = level
		}
	}
	phase := point{energy[0] - energy[2], energy[1] - energy[3]}
	return math.Atan2(phase.y, phase.x) / (2 * math.Pi), phase.length() / (energy[0] + energy[1] + energy[2] + energy[3] + 1)
}

// text reads the modules where a warp has them.
func (v view) text(w *warp) (string, bool) {
	if !v.hasTiming(w) {
		return "", false
	}
	levels := make([]float64, w.size*w.size)
	for i := range levels {
		levels[i] = v.light(w.at(float64(i%w.size)+0.5, float64(i/w.size)+0.5))
	}
	// A module is dark if it is darker than those around it, so that a shadow does
	// no harm. Setting it off against the nearest ones undoes blur.
	around, nearest := means(levels, w.size, 4), means(levels, w.size, 1)
	dark := make([][]bool, w.size)
	for _, sharpening := range []float64{0.5, 2, 0, 6} {
		for y := range dark {
			dark[y] = dark[y][:0]
			for i := y * w.size; i < (y+1)*w.size; i++ {
				dark[y] = append(dark[y], levels[i]+sharpening*(levels[i]-nearest[i]) < around[i])
			}
		}
		if text, ok := textOf(dark); ok {
			return text, true
		}
	}
	return "", false
}

func textOf(dark [][]bool) (text string, ok bool) {
	// The library indexes by what it reads from the picture. A slip there must
	// cost this attempt, not the program.
	defer func() { _ = recover() }()
	result, err := decoder.NewDecoder().DecodeBoolMapWithoutHint(dark)
	if err != nil {
		return "", false
	}
	return result.GetText(), true
}

// hasTiming reports whether most of the dotted lines between the finders are
// where the warp has them. It spares most wrong grids the decoding.
func (v view) hasTiming(w *warp) bool {
	right, all := 0, 0
	for i := 8.5; i < float64(w.size-8); i += 2 {
		for _, light := range []func(float64) float64{
			func(i float64) float64 { return v.light(w.at(i, 6.5)) },
			func(i float64) float64 { return v.light(w.at(6.5, i)) },
		} {
			if all++; 2*light(i) < light(i-1)+light(i+1) {
				right++
			}
		}
	}
	return 10*right >= 7*all
}

// means returns for each module the mean of those within reach.
func means(levels []float64, size, reach int) []float64 {
	for range 2 { // along rows, and transposed
		out := make([]float64, len(levels))
		for i := range levels {
			x, y := i%size, i/size
			near := levels[y*size+max(0, x-reach) : y*size+min(size, x+reach+1)]
			for _, level := range near {
				out[x*size+y] += level
			}
			out[x*size+y] /= float64(len(near))
		}
		levels = out
	}
	return levels
}
