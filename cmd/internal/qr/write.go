// Package qr draws QR codes, lays them out for printing, and reads them back
// from photographs.
package qr

import (
	"fmt"
	"image"
	"image/color"
	"image/png"
	"io"

	"github.com/makiuchi-d/gozxing/qrcode/encoder"
)

const (
	quietZone    = 4 // modules of white around a code
	modulePixels = 8
)

// code is a square of modules.
type code struct{ modules *encoder.ByteMatrix }

// size is the code's width in modules, with its quiet zone.
func (c code) size() int { return c.modules.GetWidth() + 2*quietZone }

func (c code) dark(x, y int) bool {
	x, y, n := x-quietZone, y-quietZone, c.modules.GetWidth()
	return x >= 0 && y >= 0 && x < n && y < n && c.modules.Get(x, y) == 1
}

// PNG writes text as a black and white QR code.
func PNG(w io.Writer, text string) error {
	c, err := encode(text)
	if err != nil {
		return err
	}
	side := c.size() * modulePixels
	img := image.NewPaletted(image.Rect(0, 0, side, side), color.Palette{color.White, color.Black})
	for y := range side {
		row := img.Pix[y*side:][:side]
		if y%modulePixels != 0 {
			copy(row, img.Pix[(y-1)*side:])
			continue
		}
		for x := range row {
			if c.dark(x/modulePixels, y/modulePixels) {
				row[x] = 1
			}
		}
	}
	return png.Encode(w, img)
}

// path returns SVG path data that strokes each run of dark modules.
func (c code) path() string {
	var d []byte
	for y := range c.size() {
		d = fmt.Appendf(d, "M0 %d.5", y)
		for x, pen := 0, 0; x < c.size(); x++ {
			start := x
			for c.dark(x, y) {
				x++
			}
			if x > start {
				d = fmt.Appendf(d, "m%d 0h%d", start-pen, x-start)
				pen = x
			}
		}
	}
	return string(d)
}
