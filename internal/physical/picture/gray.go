package picture

import (
	"image"
	"image/color"
)

// Gray returns the picture's brightness, as seen on white paper, with its corner
// at (0, 0) and no gap between rows. That may be the picture itself.
func Gray(img image.Image) *image.Gray {
	b := img.Bounds()
	if g, ok := img.(*image.Gray); ok && b.Min == (image.Point{}) && g.Stride == b.Dx() && len(g.Pix) == b.Dx()*b.Dy() {
		return g
	}
	out := image.NewGray(image.Rect(0, 0, b.Dx(), b.Dy()))
	at := func(x, y int) color.RGBA64 { return color.RGBA64Model.Convert(img.At(x, y)).(color.RGBA64) }
	if fast, ok := img.(image.RGBA64Image); ok {
		at = fast.RGBA64At
	}
	for y := range b.Dy() {
		row := out.Pix[y*out.Stride:][:b.Dx()]
		switch img := img.(type) {
		case *image.YCbCr:
			copy(row, img.Y[img.YOffset(b.Min.X, b.Min.Y+y):])
		case *image.Gray:
			copy(row, img.Pix[img.PixOffset(b.Min.X, b.Min.Y+y):])
		default:
			for x := range row {
				row[x] = onWhite(at(b.Min.X+x, b.Min.Y+y).RGBA())
			}
		}
	}
	return out
}

// onWhite returns the brightness of a colour, given as by [color.Color], on white paper.
func onWhite(r, g, b, a uint32) uint8 { return uint8(((299*r+587*g+114*b)/1000 + 0xffff - a) >> 8) }

// Halve returns a picture at half its width and height.
func Halve(g *image.Gray) *image.Gray {
	out := image.NewGray(image.Rect(0, 0, g.Rect.Dx()/2, g.Rect.Dy()/2))
	for y := range out.Rect.Dy() {
		a, b := g.Pix[2*y*g.Stride:], g.Pix[(2*y+1)*g.Stride:]
		for x := range out.Stride {
			out.Pix[y*out.Stride+x] = uint8((int(a[2*x]) + int(a[2*x+1]) + int(b[2*x]) + int(b[2*x+1]) + 2) / 4)
		}
	}
	return out
}
