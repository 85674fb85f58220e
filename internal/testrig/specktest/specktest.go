// Package specktest draws pictures of random speck patterns for tests.
//
// [First] and [Later] give two pictures of the object with a given seed. The
// same arguments give the same picture. The package shares no code with the
// optical check, so that a mistake in one does not cancel out in the other.
package specktest

import (
	"image"
	"math"
	"math/rand/v2"
)

// Speck is a dark spot on a patch that spans -1 to 1 in X and Y.
type Speck struct {
	X, Y, Radius float64
	// Darkness is the share of light that the speck absorbs.
	Darkness float64
}

// Pattern is the surface of one object.
type Pattern []Speck

// The streams of random numbers that one seed gives.
const (
	streamPattern = iota
	streamWear
	streamNoise
	streamFirst
	streamLater
)

func random(seed, stream uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, stream)) }

func between(r *rand.Rand, low, high float64) float64 { return low + (high-low)*r.Float64() }

// New returns the pattern of the object with this seed: 80 to 220 specks.
func New(seed uint64) Pattern {
	r := random(seed, streamPattern)
	return scatter(r, 80+r.IntN(141))
}

// Scatter returns n specks placed independently, so that some overlap.
func Scatter(seed uint64, n int) Pattern { return scatter(random(seed, streamPattern), n) }

func scatter(r *rand.Rand, n int) Pattern {
	p := make(Pattern, n)
	for i := range p {
		p[i] = Speck{between(r, -1, 1), between(r, -1, 1), between(r, 0.010, 0.018), between(r, 0.5, 0.9)}
	}
	return p
}

// Worn returns p with a share of its specks lost and a share of new ones.
func (p Pattern) Worn(seed uint64, missing, extra float64) Pattern {
	r := random(seed, streamWear)
	worn := scatter(r, int(extra*float64(len(p))))
	for _, i := range r.Perm(len(p))[int(missing*float64(len(p))):] {
		worn = append(worn, p[i])
	}
	return worn
}

// First returns the picture that a producer would take of an object: upright,
// nearly square-on and nearly sharp.
func First(seed uint64) image.Image {
	r := random(seed, streamFirst)
	return New(seed).Picture(View{
		Size: 512, Zoom: 0.9,
		Tilt: between(r, 0, 5), TiltAxis: between(r, 0, 360),
		Blur: between(r, 0.5, 1), Shade: between(r, 0, 0.2), Noise: between(r, 1, 3),
		Quality: 90, Seed: r.Uint64(),
	})
}

// Later returns a picture that a buyer might take of the object after some
// wear. Each shot has its own wear and view.
func Later(seed, shot uint64) image.Image {
	r := random(seed, streamLater+shot)
	worn := New(seed).Worn(r.Uint64(), between(r, 0, 0.2), between(r, 0, 0.2))
	return worn.Picture(View{
		Size: int(400 * math.Pow(2.5, r.Float64())), Zoom: between(r, 0.55, 0.8),
		ShiftX: between(r, -0.1, 0.1), ShiftY: between(r, -0.1, 0.1),
		Rotation: between(r, 0, 360), Tilt: between(r, 0, 25), TiltAxis: between(r, 0, 360),
		Blur: between(r, 0.5, 2), Shade: between(r, 0, 0.6), Noise: between(r, 1, 8),
		Quality: 50 + r.IntN(46), Seed: r.Uint64(),
	})
}
