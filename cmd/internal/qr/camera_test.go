package qr

import (
	"bytes"
	"image"
	"image/draw"
	"image/jpeg"
	"math"
	"math/rand/v2"

	"github.com/makiuchi-d/gozxing/qrcode/encoder"
	"golang.org/x/image/font"
	"golang.org/x/image/font/basicfont"
	"golang.org/x/image/math/fixed"

	"github.com/spoqchain/spoq/internal/testrig/fuzztest"
)

// This file generates photos with a pinhole camera. It shares no geometry with the reader.

type dice struct{ *rand.Rand }

func (d dice) in(low, high float64) float64 { return low + d.Float64()*(high-low) }

func (d dice) letters(alphabet string, n int) string {
	text := make([]byte, n)
	for i := range text {
		text[i] = alphabet[d.IntN(len(alphabet))]
	}
	return string(text)
}

func (d dice) label() string { return "spoq:" + d.letters("abcdefghijklmnopqrstuvwxyz234567", 181) }

// printed returns a plain label or a link, drawn as now or as the first release drew it.
func (d dice) printed() (string, code) {
	text := []string{"", "https://check.example/#"}[d.IntN(2)] + d.label()
	if d.IntN(2) == 0 {
		return text, released(text)
	}
	return text, fuzztest.Must(encode(text))
}

func released(text string) code {
	c, err := encoder.Encoder_encodeWithoutHint(text, level)
	if err != nil {
		panic(err)
	}
	return code{c.GetMatrix()}
}

// art is something printed: its width in modules, and whether it has ink at a place from -1 to 1.
type art struct {
	width float64
	ink   func(u, v float64) bool
}

func (c code) art() art {
	half := float64(c.size()) / 2
	return art{2 * half, func(u, v float64) bool { return c.dark(int(half*(1+u)), int(half*(1+v))) }}
}

// paragraph is a square of text with so many letters to a line.
func (d dice) paragraph(letters int) art {
	side := 7*letters + 28
	page := image.NewGray(image.Rect(0, 0, side, side))
	draw.Draw(page, page.Rect, image.White, image.Point{}, draw.Src)
	for y := 24; y < side-12; y += 13 {
		pen := font.Drawer{Dst: page, Src: image.Black, Face: basicfont.Face7x13, Dot: fixed.P(14, y)}
		pen.DrawString(d.letters("eeettaaoinshrdlucmwfgypbHTM047    ", letters))
	}
	return art{57, func(u, v float64) bool {
		return page.GrayAt(int(float64(side)*(1+u)/2), int(float64(side)*(1+v)/2)).Y < 128
	}}
}

func (d dice) barcode() art {
	bars := d.letters("01", 95)
	return art{57, func(u, v float64) bool {
		return math.Abs(u) < 0.8 && math.Abs(v) < 0.6 && bars[int((u+0.8)/1.6*95)] == '1'
	}}
}

// sticker is art in a scene. Angles are in degrees.
type sticker struct {
	art
	x, y, module  float64 // in pixels
	turn          float64
	tilt, tiltWay float64
	arc, arcWay   float64 // how far round a cylinder it reaches, and the turn of that one's axis
	paper, dark   float64
	blur, shake   float64 // in modules: out of focus, and moved sideways
	mirrored      bool
	spoilt        func(u, v float64) float64 // how much of the ink is lost to glare or a tear
}

func (d dice) sticker(a art, x, y, module float64) sticker {
	return sticker{
		art: a, x: x, y: y, module: module, turn: d.in(0, 360), tilt: d.in(0, 10), tiltWay: d.in(0, 360),
		arcWay: 90 * float64(d.IntN(2)), paper: d.in(200, 240), dark: d.in(20, 60),
	}
}

func turner(degrees float64) func(x, y float64) (float64, float64) {
	sin, cos := math.Sincos(degrees * math.Pi / 180)
	return func(x, y float64) (float64, float64) { return x*cos - y*sin, x*sin + y*cos }
}

// tracer returns where the ray through a pixel meets the sticker, from -1 to 1.
func (s sticker) tracer() func(x, y float64) (u, v float64) {
	toTilt, tilt, toAxis, toArt := turner(s.tiltWay), turner(s.tilt), turner(s.turn+s.arcWay-s.tiltWay), turner(-s.arcWay)
	toSticker := func(x, y, z float64) (float64, float64, float64) {
		x, y = toTilt(x, y)
		x, z = tilt(x, z)
		x, y = toAxis(x, y)
		return x, y, z
	}
	distance, radius := 3*s.width, s.width/(max(s.arc, 0.01)*math.Pi/180)
	ox, oy, oz := toSticker(0, 0, -distance)
	oz -= radius
	return func(x, y float64) (u, v float64) {
		dx, dy, dz := toSticker((x-s.x)/s.module, (y-s.y)/s.module, distance)
		a, b := dx*dx+dz*dz, ox*dx+oz*dz
		t := (-b - math.Sqrt(b*b-a*(ox*ox+oz*oz-radius*radius))) / a // no number if the ray misses
		u, v = toArt(radius*math.Atan2(ox+t*dx, -oz-t*dz), oy+t*dy)
		if s.mirrored {
			u = -u
		}
		return 2 * u / s.width, 2 * v / s.width
	}
}

// plane has a number for each pixel.
type plane struct {
	w, h int
	pix  []float32
}

func newPlane(w, h int) plane { return plane{w, h, make([]float32, w*h)} }

// blurred applies a Gaussian with these deviations along rows and along columns.
func (p plane) blurred(sigmas ...float64) plane {
	for _, sigma := range sigmas {
		reach := int(3*sigma) + 1
		weights, total := make([]float32, 2*reach+1), float32(0)
		for k := range weights {
			weights[k] = float32(math.Exp(-math.Pow(float64(k-reach)/max(sigma, 0.01), 2) / 2))
			total += weights[k]
		}
		out, row := newPlane(p.h, p.w), make([]float32, p.w+2*reach)
		for y := range p.h {
			for x := range row {
				row[x] = p.pix[y*p.w+min(max(x-reach, 0), p.w-1)]
			}
			for x := range p.w {
				var sum float32
				for k, level := range row[x:][:len(weights)] {
					sum += level * weights[k]
				}
				out.pix[x*p.h+y] = sum / total
			}
		}
		p = out
	}
	return p
}

// table is a background with patches of light and shade of many sizes.
func (d dice) table(w, h int) plane {
	p, base, grain := newPlane(w, h), d.in(70, 200), d.in(0, 14)
	for i := range p.pix {
		p.pix[i] = float32(base)
	}
	for _, cell := range []int{6, 23, 90} {
		knots := view{Gray: image.NewGray(image.Rect(0, 0, w/cell+2, h/cell+2)), scale: 1 / float64(cell)}
		for i := range knots.Pix {
			knots.Pix[i] = uint8(d.IntN(256))
		}
		for y := range h {
			for x := 0; x < w; x += cell {
				from, to := knots.light(point{float64(x + cell/2), float64(y)}), knots.light(point{float64(x + cell/2 + cell), float64(y)})
				for k := range min(cell, w-x) {
					p.pix[y*w+x+k] += float32(grain * ((from+(to-from)*float64(k)/float64(cell))/128 - 1))
				}
			}
		}
	}
	return p
}

func (p plane) stick(s sticker) {
	reach := int(0.85*s.width*s.module) + 4
	box := image.Rect(int(s.x)-reach, int(s.y)-reach, int(s.x)+reach, int(s.y)+reach).Intersect(image.Rect(0, 0, p.w, p.h))
	light, cover, trace := newPlane(box.Dx(), box.Dy()), newPlane(box.Dx(), box.Dy()), s.tracer()
	rays := 2
	if s.module < 3 {
		rays = 3
	}
	for i := range light.pix {
		if u, v := trace(float64(box.Min.X+i%light.w), float64(box.Min.Y+i/light.w)); max(math.Abs(u), math.Abs(v)) > 1.2 {
			continue
		}
		for k := range rays * rays {
			u, v := trace(float64(box.Min.X+i%light.w)+(float64(k%rays)+0.5)/float64(rays), float64(box.Min.Y+i/light.w)+(float64(k/rays)+0.5)/float64(rays))
			if math.Abs(u) < 1 && math.Abs(v) < 1 {
				level := s.paper
				if s.ink(u, v) {
					if level = s.dark; s.spoilt != nil {
						level += (s.paper - s.dark) * min(1, s.spoilt(u, v))
					}
				}
				light.pix[i] += float32(level) / float32(rays*rays)
				cover.pix[i] += 1 / float32(rays*rays)
			}
		}
	}
	down := max(0.5, s.blur*s.module)
	along := math.Hypot(down, s.shake*s.module)
	light, cover = light.blurred(along, down), cover.blurred(along, down)
	for i := range light.pix {
		at := &p.pix[(box.Min.Y+i/light.w)*p.w+box.Min.X+i%light.w]
		*at = *at*(1-cover.pix[i]) + light.pix[i]
	}
}

// photo is a scene, the light on it, and the camera's noise.
type photo struct {
	w, h     int
	stickers []sticker
	shadow   float64 // the share of light that is lost beyond a soft edge through the middle
	noise    float64
}

func (p photo) take(d dice) *image.Gray {
	scene := d.table(p.w, p.h)
	for _, s := range p.stickers {
		scene.stick(s)
	}
	img, toShadow, soft := image.NewGray(image.Rect(0, 0, p.w, p.h)), turner(d.in(0, 360)), d.in(6, 120)
	for i, level := range scene.pix {
		beyond, _ := toShadow(float64(i%p.w-p.w/2), float64(i/p.w-p.h/2))
		lit := 1 - p.shadow*(0.5+0.5*beyond/(soft+math.Abs(beyond)))
		img.Pix[i] = uint8(min(max(float64(level)*lit+p.noise*d.NormFloat64(), 0), 255))
	}
	return img
}

func asJPEG(img image.Image) []byte {
	var file bytes.Buffer
	fuzztest.Check(jpeg.Encode(&file, img, &jpeg.Options{Quality: 85}))
	return file.Bytes()
}
