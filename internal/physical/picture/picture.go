// Package picture decodes PNG, JPEG and WebP files from outside within fixed limits.
//
// Go's decoders hold all of a picture's colours, and five bytes for each of a
// progressive JPEG's. A picture for which that is too much is decoded here, a
// few rows at a time, and only its brightness is kept.
package picture

import (
	"bytes"
	"errors"
	"fmt"
	"image"
	"image/jpeg"
	"image/png"
	"io"
	"runtime/debug"

	"golang.org/x/image/webp"
)

const (
	// MaxBytes is the size of the largest file that is read.
	MaxBytes = 32 << 20
	// MaxPixels admits the picture of a 50-megapixel camera.
	MaxPixels = 52_000_000

	maxSide = 16384
	large   = 4 << 20 // bytes of a file, or pixels
	// maxWhole is the most bytes that one of Go's decoders may hold.
	maxWhole = 48 << 20
)

// ErrFormat means that a file is of another kind.
var ErrFormat = errors.New("the file is not a PNG or JPEG picture, nor a WebP; save or export it as one")

// Decode returns the brightness of a PNG, JPEG or WebP, as [Gray] does. It checks
// the size that the file declares before it sets memory aside for the pixels.
// A WebP of more than 32 million pixels comes at half its size.
func Decode(r io.Reader) (*image.Gray, error) {
	data, err := readAll(r)
	if err != nil {
		return nil, err
	}
	kind := formatOf(data)
	if kind == nil {
		return nil, ErrFormat
	}
	config, err := kind.config(bytes.NewReader(data))
	if err != nil {
		return nil, damaged(err)
	}
	w, h := config.Width, config.Height
	if w < 1 || h < 1 || w > maxSide || h > maxSide || w*h > MaxPixels {
		return nil, fmt.Errorf("the picture has %d × %d pixels, and the limit is %d million in all and %d a side; crop it or scale it down",
			w, h, MaxPixels/1_000_000, maxSide)
	}
	// Left to itself, the collector lets each step's garbage pile up under the next.
	release := func() {}
	if w*h > large {
		release = debug.FreeOSMemory
	}
	defer release()
	release()
	img, err := kind.decode(data, config)
	if err != nil {
		return nil, err
	}
	release()
	return Gray(img), nil
}

// readAll does not let a large file's buffer grow, which would hold it more than twice.
func readAll(r io.Reader) ([]byte, error) {
	start, err := io.ReadAll(io.LimitReader(r, large))
	if err != nil || len(start) < large {
		return start, err
	}
	debug.FreeOSMemory()
	data := bytes.NewBuffer(append(make([]byte, 0, MaxBytes+1+bytes.MinRead), start...))
	if _, err = data.ReadFrom(io.LimitReader(r, MaxBytes+1-large)); err == nil && data.Len() > MaxBytes {
		err = fmt.Errorf("the picture is larger than %d MiB; crop it or scale it down", MaxBytes>>20)
	}
	return data.Bytes(), err
}

type format struct {
	config func(io.Reader) (image.Config, error)
	// decode is given only what config has accepted.
	decode func([]byte, image.Config) (image.Image, error)
}

func formatOf(data []byte) *format {
	switch {
	case bytes.HasPrefix(data, []byte("\x89PNG")):
		return &format{png.DecodeConfig, decodePNG}
	case bytes.HasPrefix(data, []byte("\xff\xd8")):
		return &format{jpeg.DecodeConfig, decodeJPEG}
	case len(data) >= 12 && string(data[:4]) == "RIFF" && string(data[8:12]) == "WEBP":
		return &format{webp.DecodeConfig, decodeWebP}
	}
	return nil
}

// damaged explains a decoder's error, if there is one.
func damaged(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("the picture is damaged or cut short (%w); copy or take it again", err)
}
