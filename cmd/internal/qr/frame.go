package qr

import (
	"cmp"
	"math"
	"slices"
)

// frame is three finders that may be the corners of a code, with their axes
// turned to be the code's.
type frame struct {
	corner, right, below axes
	inverted             bool
	span                 float64 // modules between finders, roughly
	doubt                float64 // least for a small, flat code with clear finders
}

// frames returns the triples of finders that could belong to one code, the likeliest first.
func frames(found []finder) []frame {
	var out []frame
	for _, corner := range found {
		var rows, columns []side
		for _, other := range found {
			if s, ok := sideOf(corner, other); ok {
				rows = append(rows, s)
			}
			if s, ok := sideOf(corner.transposed(), other); ok {
				columns = append(columns, s)
			}
		}
		for _, row := range rows {
			for _, column := range columns {
				uneven, span := math.Abs(math.Log(row.span/column.span)), (row.span+column.span)/2
				if uneven > 0.4 {
					continue
				}
				out = append(out, frame{
					corner: axes{corner.centre, row.start, column.start},
					right:  axes{row.end.centre, row.end.across, towards(row.end.down, column.start)},
					below:  axes{column.end.centre, towards(column.end.down, row.start), column.end.across},
					// On a sheet, the finders of neighbouring codes form regular frames too, but wider ones.
					inverted: corner.inverted, span: span, doubt: uneven + row.doubt + column.doubt + 1 - corner.match + span/100,
				})
			}
		}
	}
	slices.SortStableFunc(out, func(a, b frame) int { return cmp.Compare(a.doubt, b.doubt) })
	return out
}

// side is the way from one finder to another.
type side struct {
	start       point // the first one's step along it
	end         axes  // the second one, with its step along it as across
	span, doubt float64
}

// sideOf reports whether two finders lie in one row of modules, as far as bending allows.
func sideOf(from, to finder) (side, bool) {
	const maxSlant, maxGrowth = 0.6, 1.1
	if x, y := to.modulesTo(from.centre); math.Abs(x) < math.Abs(y) {
		to = to.transposed()
	}
	x, y := from.modulesTo(to.centre)
	backX, backY := to.modulesTo(from.centre)
	slant, growth := max(math.Abs(y/x), math.Abs(backY/backX)), math.Abs(math.Log(math.Abs(x/backX)))
	way, span := to.centre.minus(from.centre), math.Sqrt(math.Abs(x*backX))
	return side{towards(from.across, way), axes{to.centre, towards(to.across, way), to.down}, span, slant + growth/2 + 1 - to.match},
		from.inverted == to.inverted && span > 10 && span < 200 && slant < maxSlant && growth < maxGrowth
}

func (f finder) transposed() finder {
	f.across, f.down = f.down, f.across
	return f
}

// towards returns a step or its opposite, whichever goes more in a direction.
func towards(step, direction point) point {
	if step.x*direction.x+step.y*direction.y < 0 {
		return step.times(-1)
	}
	return step
}

// versions returns the code's likeliest versions. Bending narrows the finders'
// modules most, so that the span is more often too large than too small.
func (f frame) versions() []int {
	var versions []int
	guess := (f.span - 10) / 4
	for v := max(1, int((f.span*0.72-10)/4)); v <= min(40, int((f.span*1.1-10)/4)+1); v++ {
		versions = append(versions, v)
	}
	slices.SortFunc(versions, func(a, b int) int { return cmp.Compare(math.Abs(float64(a)-guess), math.Abs(float64(b)-guess)) })
	return versions[:min(len(versions), 7)]
}
