package optical

import (
	"cmp"
	"fmt"
	"image"
	"math"
	"slices"
)

const (
	minSeen = minEnrolled / 2
	maxSeen = 2000

	// finestBlur is the standard deviation, in pixels, at which each octave starts.
	finestBlur = 1.2
	// A speck's response is at least minResponse, noiseFactor times the median
	// size of all responses, and faintShare of a strong speck's.
	minResponse = 0.008
	noiseFactor = 7
	faintShare  = 0.3
	// maxElongation bounds the ratio of a peak's two curvatures. It rules out
	// edges and scratches.
	maxElongation = 6
)

type peak struct {
	at       point
	response float32
}

// detect returns the centres of minSeen to maxSeen specks, in units of the
// picture's longer side.
//
// The specks' size is unknown, and so is whether they are dark or light. It
// filters the picture with differences of Gaussians of either sign that grow by
// a factor of √2, and takes the peaks of the filter to which they respond most.
func detect(picture image.Image) ([]point, error) {
	p, err := logBrightness(picture)
	if err != nil {
		return nil, err
	}
	var best []peak
	pixel := 1 / float64(max(p.w, p.h))
	for p = p.blurred(finestBlur); min(p.w, p.h) >= minSide; p, pixel = p.halved(), 2*pixel {
		for _, sigma := range []float64{finestBlur, finestBlur * math.Sqrt2} {
			wider := p.blurred(sigma)
			dark, light := wider.minus(p), p.minus(wider)
			floor := max(minResponse, noiseFactor*medianSize(dark.pix))
			for _, response := range []plane{dark, light} {
				if peaks := findPeaks(response, floor, pixel); strong(peaks) > strong(best) {
					best = peaks
				}
			}
			p = wider
		}
	}
	var specks []point
	for _, peak := range best {
		if peak.response >= faintShare*strong(best) {
			specks = append(specks, peak.at)
		}
	}
	switch {
	case len(specks) < minSeen:
		return nil, errFewSpecks
	case len(specks) > maxSeen:
		return nil, fmt.Errorf("the picture shows more than %d specks: crop it to the pattern", maxSeen)
	}
	return specks, nil
}

// strong is the response of a strong speck, or 0 if there are too few peaks. It
// passes over the very strongest, which may be blots or print.
func strong(peaks []peak) float32 {
	if len(peaks) < minSeen {
		return 0
	}
	return peaks[minSeen-1].response
}

// findPeaks returns the round maxima that reach floor, strongest first.
func findPeaks(p plane, floor float32, pixel float64) []peak {
	var peaks []peak
	for y := 1; y < p.h-1; y++ {
		above, row, below := p.row(y-1), p.row(y), p.row(y+1)
		for x := 1; x < p.w-1; x++ {
			v := row[x]
			// Of equal neighbours the first wins.
			if v < floor || v <= max(above[x-1], above[x], above[x+1], row[x-1]) || v < max(row[x+1], below[x-1], below[x], below[x+1]) {
				continue
			}
			xx, yy := row[x-1]+row[x+1]-2*v, above[x]+below[x]-2*v
			xy := (above[x-1] - above[x+1] - below[x-1] + below[x+1]) / 4
			if (xx+yy)*(xx+yy)*maxElongation >= (xx*yy-xy*xy)*(maxElongation+1)*(maxElongation+1) {
				continue
			}
			// The vertex of a parabola on each axis places the peak between pixels.
			dx, dy := (row[x-1]-row[x+1])/(2*xx), (above[x]-below[x])/(2*yy)
			peaks = append(peaks, peak{complex((float64(x)+float64(dx))*pixel, (float64(y)+float64(dy))*pixel), v})
		}
	}
	slices.SortFunc(peaks, func(a, b peak) int { return cmp.Compare(b.response, a.response) })
	return peaks
}

// medianSize estimates the median absolute value from a few thousand samples.
func medianSize(values []float32) float32 {
	var sample []float32
	for i, step := 0, len(values)/4096|1; i < len(values); i += step {
		sample = append(sample, max(values[i], -values[i]))
	}
	slices.Sort(sample)
	return sample[len(sample)/2]
}
