package qr

import (
	"image"
	"iter"
	"math"
	"math/bits"
)

// bitmap says of each pixel whether it is darker than those around it.
type bitmap struct {
	w, h, stride int
	words        []uint64
}

// newBitmap compares each pixel with those within reach. It asks for no least
// contrast, so that faint print and shadows do no harm.
func newBitmap(g *image.Gray, reach int) bitmap {
	count := (2*reach + 1) * (2*reach + 1)
	calm := count * reach / 7 // a pixel this near the mean stays as the one before it
	w, h := g.Rect.Dx(), g.Rect.Dy()
	b := bitmap{w, h, w/64 + 1, make([]uint64, (w/64+1)*h)}
	row := func(y int) []uint8 { return g.Pix[min(max(y, 0), h-1)*g.Stride:][:w] }
	columns := make([]int, w)
	for y := -reach - 1; y < reach; y++ {
		for x, level := range row(y) {
			columns[x] += int(level)
		}
	}
	for y := range h {
		leaving := row(y - reach - 1)
		for x, level := range row(y + reach) {
			columns[x] += int(level) - int(leaving[x])
		}
		sum, dark, words := 0, uint64(0), b.words[y*b.stride:]
		for x := -reach - 1; x < reach; x++ {
			sum += columns[min(max(x, 0), w-1)]
		}
		for x, level := range row(y) {
			sum += columns[min(x+reach, w-1)] - columns[max(x-reach-1, 0)]
			excess := int(level)*count - sum
			dark = (dark | uint64(excess+calm)>>63) &^ (uint64(calm-excess) >> 63)
			words[x>>6] |= dark << (x & 63)
		}
	}
	return b
}

func (b bitmap) dark(x, y int) bool { return b.words[y*b.stride+x>>6]>>(x&63)&1 == 1 }

// ends yields where each run of one colour ends in a row.
func (b bitmap) ends(y int) iter.Seq[int] {
	return func(yield func(int) bool) {
		var before uint64
		for i, word := range b.words[y*b.stride:][:b.stride] {
			for changes := word ^ (word<<1 | before); changes != 0; changes &= changes - 1 {
				if x := 64*i + bits.TrailingZeros64(changes); x > 0 && x < b.w && !yield(x) {
					return
				}
			}
			before = word >> 63
		}
		yield(b.w)
	}
}

// edges walks from a place, and returns how far its first three changes of
// colour are. The picture's edge can be the last.
func (b bitmap) edges(from, step point, limit float64) (found [3]float64, ok bool) {
	n, dark := 0, b.dark(int(from.x), int(from.y))
	for d := 0.5; d < limit; d += 0.5 {
		x, y := int(math.Floor(from.x+d*step.x)), int(math.Floor(from.y+d*step.y))
		outside := x < 0 || y < 0 || x >= b.w || y >= b.h
		if outside || b.dark(x, y) != dark {
			found[n], n, dark = d-0.25, n+1, !dark
			if outside || n == len(found) {
				break
			}
		}
	}
	return found, n == len(found)
}
