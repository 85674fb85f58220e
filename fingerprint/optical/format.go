package optical

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"
)

const (
	version     = 1
	speckBytes  = 4
	minEnrolled = 50
	maxEnrolled = 200
	// minIrregularity is the least interquartile range of the distances between
	// nearest neighbours, over their median. Uniform scatter has 0.8, a grid 0.
	minIrregularity = 0.25
)

var (
	errMalformed = errors.New("the optical fingerprint is malformed: the producer must enrol the pattern again")
	errRegular   = errors.New("the enrolled specks are too evenly spaced to identify an object: enrol a random pattern, not a printed one")
)

// encode scales the points alike on both axes to fill 16 bits, and sorts them.
func encode(points []point) []byte {
	left, top, right, bottom := math.Inf(1), math.Inf(1), math.Inf(-1), math.Inf(-1)
	for _, p := range points {
		left, right = min(left, real(p)), max(right, real(p))
		top, bottom = min(top, imag(p)), max(bottom, imag(p))
	}
	scale := math.MaxUint16 / max(right-left, bottom-top)
	words := make([]uint32, len(points))
	for i, p := range points {
		words[i] = uint32(math.Round((real(p)-left)*scale))<<16 | uint32(math.Round((imag(p)-top)*scale))
	}
	slices.Sort(words)
	data := []byte{version}
	for _, word := range slices.Compact(words) {
		data = binary.BigEndian.AppendUint32(data, word)
	}
	return data
}

func decode(data []byte) (pattern, error) {
	if len(data) > 0 && data[0] > version {
		return nil, fmt.Errorf("the optical fingerprint has version %d: update spoq", data[0])
	}
	n := len(data) / speckBytes
	if len(data) != 1+n*speckBytes || data[0] != version || n < minEnrolled || n > maxEnrolled {
		return nil, errMalformed
	}
	points := make([]point, n)
	var previous uint32
	for i := range points {
		word := binary.BigEndian.Uint32(data[1+i*speckBytes:])
		if i > 0 && word <= previous {
			return nil, errMalformed
		}
		points[i], previous = complex(float64(word>>16)/math.MaxUint16, float64(word&0xffff)/math.MaxUint16), word
	}
	p := newPattern(points)
	if p.irregularity() < minIrregularity {
		return nil, errRegular
	}
	return p, nil
}
