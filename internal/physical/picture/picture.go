// Package picture decodes PNG and JPEG files from outside within fixed limits.
package picture

import (
	"bytes"
	"errors"
	"fmt"
	"image"
	"image/color"
	"image/jpeg"
	"image/png"
	"io"
)

const (
	// MaxBytes is the size of the largest file that is read.
	MaxBytes = 32 << 20
	// MaxPixels admits the picture of a 50-megapixel camera.
	MaxPixels = 52_000_000

	maxSide = 16384
	// Each scan of a progressive JPEG costs a pass over the picture, yet takes
	// only a few bytes. Cameras and editors write about ten.
	maxScans = 64
)

// ErrFormat means that a file is of another kind.
var ErrFormat = errors.New("the file is not a PNG or JPEG picture; save or export it as one")

// Decode reads a PNG or JPEG. It checks the size that the file declares before
// it sets memory aside for the pixels.
func Decode(r io.Reader) (image.Image, error) {
	data, err := io.ReadAll(io.LimitReader(r, MaxBytes+1))
	if err != nil {
		return nil, err
	}
	if len(data) > MaxBytes {
		return nil, fmt.Errorf("the picture is larger than %d MiB; crop it or scale it down", MaxBytes>>20)
	}
	decode, decodeConfig := png.Decode, png.DecodeConfig
	switch {
	case bytes.HasPrefix(data, []byte("\x89PNG")):
	case bytes.HasPrefix(data, []byte("\xff\xd8")):
		decode, decodeConfig = jpeg.Decode, jpeg.DecodeConfig
		if countScans(data) > maxScans {
			return nil, fmt.Errorf("the JPEG has more than %d scans; save it again without progressive mode", maxScans)
		}
	default:
		return nil, ErrFormat
	}
	config, err := decodeConfig(bytes.NewReader(data))
	if err != nil {
		return nil, damaged(err)
	}
	if w, h := config.Width, config.Height; w < 1 || h < 1 || w > maxSide || h > maxSide || w*h > MaxPixels {
		return nil, fmt.Errorf("the picture has %d × %d pixels, and the limit is %d million in all and %d a side; crop it or scale it down",
			w, h, MaxPixels/1_000_000, maxSide)
	}
	img, err := decode(bytes.NewReader(data))
	if err != nil {
		return nil, damaged(err)
	}
	return img, nil
}

func damaged(err error) error {
	return fmt.Errorf("the picture is damaged or cut short (%w); copy or take it again", err)
}

// countScans counts a JPEG's start-of-scan markers up to its end marker. It
// steps over segments, whose thumbnails and other contents may look like markers.
func countScans(data []byte) int {
	scans := 0
	for i := 2; i+3 < len(data); {
		switch marker := data[i+1]; {
		case data[i] != 0xff, marker == 0xff, marker == 0, 0xd0 <= marker && marker <= 0xd7:
			i++
		case marker == 0xd9:
			return scans
		default:
			if marker == 0xda {
				scans++
			}
			i += 2 + int(data[i+2])<<8 + int(data[i+3])
		}
	}
	return scans
}

// Gray returns a copy of the picture's brightness, as seen on white paper,
// with its corner at (0, 0) and no gap between rows.
func Gray(img image.Image) *image.Gray {
	b := img.Bounds()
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
				c := at(b.Min.X+x, b.Min.Y+y)
				row[x] = uint8(((299*uint32(c.R)+587*uint32(c.G)+114*uint32(c.B))/1000 + 0xffff - uint32(c.A)) >> 8)
			}
		}
	}
	return out
}
