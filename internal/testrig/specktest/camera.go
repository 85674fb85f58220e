package specktest

import (
	"bytes"
	"image"
	"image/jpeg"
	"math"
	"math/cmplx"
)

const (
	paper    = 220 // the grey level of the surface in full light
	distance = 5   // from the camera to the patch, in half widths of the patch
)

// View is how a picture is taken. Only Size and Zoom must be set.
type View struct {
	Size           int     // the picture's width and height in pixels
	Zoom           float64 // the patch's width as a share of the picture's
	ShiftX, ShiftY float64 // the patch's offset, in half widths of the picture
	Rotation       float64 // degrees
	Tilt, TiltAxis float64 // degrees away from square-on, and about which axis
	Blur           float64 // the standard deviation in pixels
	Shade          float64 // the share of light lost from one corner to the opposite one
	Noise          float64 // the standard deviation in grey levels
	Quality        int     // of JPEG compression; 0 for none
	Seed           uint64  // of the noise
}

// Picture photographs the pattern with a simulated pinhole camera.
func (p Pattern) Picture(v View) image.Image {
	surface := make([]float64, v.Size*v.Size)
	for i := range surface {
		surface[i] = paper
	}
	for _, s := range p {
		v.draw(surface, s)
	}
	if v.Blur > 0 {
		surface = v.blur(v.blur(surface, 1, v.Size), v.Size, 1)
	}
	r := random(v.Seed, streamNoise)
	img := image.NewGray(image.Rect(0, 0, v.Size, v.Size))
	for i, level := range surface {
		light := 1 - v.Shade*float64(i%v.Size+i/v.Size)/float64(2*v.Size)
		img.Pix[i] = uint8(min(max(level*light+v.Noise*r.NormFloat64()+0.5, 0), 255))
	}
	if v.Quality == 0 {
		return img
	}
	var file bytes.Buffer
	if err := jpeg.Encode(&file, img, &jpeg.Options{Quality: v.Quality}); err != nil {
		panic(err)
	}
	decoded, err := jpeg.Decode(&file)
	if err != nil {
		panic(err)
	}
	return decoded
}

// project returns the pixel at which a point of the patch appears.
func (v View) project(x, y float64) complex128 {
	const degree = math.Pi / 180
	z := complex(x, y) * cmplx.Rect(1, -v.TiltAxis*degree)
	sin, cos := math.Sincos(v.Tilt * degree)
	z = complex(real(z), imag(z)*cos) * cmplx.Rect(v.Zoom*distance/(distance+imag(z)*sin), (v.TiltAxis+v.Rotation)*degree)
	return (z + complex(1+v.ShiftX, 1+v.ShiftY)) * complex(float64(v.Size)/2, 0)
}

// draw darkens the ellipse that a speck projects to, with an edge one pixel wide.
func (v View) draw(surface []float64, s Speck) {
	centre := v.project(s.X, s.Y)
	a, b := v.project(s.X+s.Radius, s.Y)-centre, v.project(s.X, s.Y+s.Radius)-centre
	cross := func(p, q complex128) float64 { return real(p)*imag(q) - imag(p)*real(q) }
	area := math.Abs(cross(a, b))
	reach := int(cmplx.Abs(a)+cmplx.Abs(b)) + 2
	cx, cy := int(real(centre)), int(imag(centre))
	for y := max(cy-reach, 0); y < min(cy+reach, v.Size); y++ {
		for x := max(cx-reach, 0); x < min(cx+reach, v.Size); x++ {
			d := complex(float64(x), float64(y)) - centre
			outside := (math.Hypot(cross(d, a), cross(d, b))/area - 1) * math.Sqrt(area)
			surface[y*v.Size+x] *= 1 - s.Darkness*min(max(0.5-outside, 0), 1)
		}
	}
}

// blur smooths along one axis, whose pixels lie step apart in lines stride apart.
func (v View) blur(surface []float64, step, stride int) []float64 {
	reach := int(3*v.Blur) + 1
	weights, total := make([]float64, 2*reach+1), 0.0
	for k := range weights {
		d := float64(k-reach) / v.Blur
		weights[k] = math.Exp(-d * d / 2)
		total += weights[k]
	}
	out, padded := make([]float64, len(surface)), make([]float64, v.Size+2*reach)
	for line := range v.Size {
		for i := range padded {
			padded[i] = surface[line*stride+min(max(i-reach, 0), v.Size-1)*step]
		}
		for i := range v.Size {
			sum := 0.0
			for k, level := range padded[i : i+len(weights)] {
				sum += weights[k] * level
			}
			out[line*stride+i*step] = sum / total
		}
	}
	return out
}
