package optical

import (
	"errors"
	"fmt"
	"image"
	"math"

	"github.com/spoqchain/spoq/internal/physical/picture"
)

const (
	// workingSide bounds the sides of the plane in which specks are sought.
	workingSide = 1280
	minSide     = 32
	maxSide     = 16 << 10
	// blackLevel, added to each grey level, keeps the logarithm from magnifying
	// the noise in dark regions.
	blackLevel = 32
)

// plane is a picture with one number for each pixel.
type plane struct {
	w, h int
	pix  []float32
}

func newPlane(w, h int) plane { return plane{w, h, make([]float32, w*h)} }

func (p plane) row(y int) []float32 { return p.pix[y*p.w : (y+1)*p.w] }

// logBrightness shrinks a picture to the working size and takes logarithms,
// which makes a speck's contrast nearly independent of the light on it.
func logBrightness(img image.Image) (plane, error) {
	if img == nil {
		return plane{}, errors.New("there is no picture: " + retake)
	}
	b := img.Bounds()
	w, h := b.Dx(), b.Dy()
	if w > maxSide || h > maxSide || w*h > MaxPixels {
		return plane{}, fmt.Errorf("the picture has more than %d pixels, or %d on a side: crop or shrink it", MaxPixels, maxSide)
	}
	shrink := max(1, (max(w, h)+workingSide-1)/workingSide)
	if min(w, h)/shrink < minSide {
		return plane{}, errors.New("the picture is too small or too narrow: " + retake)
	}
	p, grey := newPlane(w/shrink, h/shrink), picture.Gray(img)
	for y := range p.h * shrink {
		row := p.row(y / shrink)
		for x, level := range grey.Pix[y*grey.Stride:][:p.w*shrink] {
			row[x/shrink] += float32(level)
		}
	}
	for i, sum := range p.pix {
		p.pix[i] = float32(math.Log(blackLevel + float64(sum)/float64(shrink*shrink)))
	}
	return p, nil
}

// blurred applies a Gaussian filter, repeating the pixels at the border.
func (p plane) blurred(sigma float64) plane {
	reach := int(math.Ceil(3 * sigma))
	weights, total := make([]float32, 2*reach+1), float32(0)
	for k := range weights {
		d := float64(k-reach) / sigma
		weights[k] = float32(math.Exp(-d * d / 2))
		total += weights[k]
	}
	out, padded := newPlane(p.w, p.h), make([]float32, p.w+2*reach)
	for y := range p.h {
		clear(padded)
		for k, weight := range weights {
			addScaled(padded[reach:reach+p.w], p.row(min(max(y+k-reach, 0), p.h-1)), weight/total)
		}
		for i := range reach {
			padded[i], padded[reach+p.w+i] = padded[reach], padded[reach+p.w-1]
		}
		for k, weight := range weights {
			addScaled(out.row(y), padded[k:], weight/total)
		}
	}
	return out
}

func addScaled(sums, terms []float32, factor float32) {
	for i, term := range terms[:len(sums)] {
		sums[i] += factor * term
	}
}

func (p plane) minus(q plane) plane {
	out := newPlane(p.w, p.h)
	for i := range out.pix {
		out.pix[i] = p.pix[i] - q.pix[i]
	}
	return out
}

// halved keeps every other row and column of a plane that is already blurred.
func (p plane) halved() plane {
	out := newPlane(p.w/2, p.h/2)
	for y := range out.h {
		for x := range out.w {
			out.pix[y*out.w+x] = p.pix[2*y*p.w+2*x]
		}
	}
	return out
}
