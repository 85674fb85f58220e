package picture

import (
	"bytes"
	"errors"
	"image"
	"runtime/debug"

	"golang.org/x/image/riff"
	"golang.org/x/image/webp"
)

const (
	// maxWebP is the most bytes that a WebP's file and its decoder may hold. That
	// admits lossy ones of [MaxPixels], and lossless ones of about a third of that.
	maxWebP = 116 << 20
	// maxWholeWebP is the most pixels whose brightness fits beside their colours.
	maxWholeWebP = 32_000_000
)

func decodeWebP(data []byte, config image.Config) (image.Image, error) {
	pixels, need := config.Width*config.Height, len(data)
	_, chunks, err := riff.NewReader(bytes.NewReader(data))
	for err == nil {
		var id riff.FourCC
		var size uint32
		switch id, size, _, err = chunks.Next(); string(id[:]) {
		case "ANIM":
			return nil, errors.New("the WebP is an animation; save one of its frames as a picture")
		case "VP8 ":
			need += 3*pixels/2 + int(min(size, MaxBytes))
		case "VP8L", "ALPH":
			need += 6 * pixels
		}
		if need > maxWebP {
			return nil, errors.New("the WebP would take too much memory to decode; scale it down, or save it as a PNG or JPEG")
		}
	}
	img, err := webp.Decode(bytes.NewReader(data))
	if photo, ok := img.(*image.YCbCr); ok && pixels > maxWholeWebP {
		debug.FreeOSMemory()
		return Halve(&image.Gray{Pix: photo.Y, Stride: photo.YStride, Rect: photo.Rect}), nil
	}
	return img, damaged(err)
}
