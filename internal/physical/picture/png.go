package picture

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"errors"
	"image"
	"image/color"
	"image/png"
	"io"
)

func decodePNG(data []byte, config image.Config) (img image.Image, err error) {
	const mostPerPixel = 16 // four channels of 16 bits, twice if interlaced
	if mostPerPixel*config.Width*config.Height <= maxWhole {
		img, err = png.Decode(bytes.NewReader(data))
	} else {
		img, err = pngByRows(data, config)
	}
	return img, damaged(err)
}

// pngFile is what it takes to read a PNG's rows.
type pngFile struct {
	depth, channels int
	interlaced      bool
	palette         []uint8 // each entry's brightness, or nil
	transparent     []byte  // the one colour that is, if there is no palette
	pixels          idatReader
}

// parsePNG relies on [png.DecodeConfig] to have checked the header and the palette.
func parsePNG(data []byte, config image.Config) (f pngFile) {
	for name, body, rest := nextChunk(data[8:]); name != "" && f.pixels.rest == nil; name, body, rest = nextChunk(rest) {
		switch {
		case name == "IHDR" && f.depth == 0:
			f.depth, f.channels, f.interlaced = int(body[8]), [...]int{0: 1, 2: 3, 3: 1, 4: 2, 6: 4}[body[9]], body[12] == 1
		case name == "tRNS":
			f.transparent = body
		case name == "IDAT":
			f.pixels = idatReader{body, rest}
		}
	}
	if palette, ok := config.ColorModel.(color.Palette); ok {
		f.palette = make([]uint8, 256)
		for i, c := range palette {
			f.palette[i] = onWhite(c.RGBA())
		}
	}
	return f
}

// nextChunk returns no name if there is no whole chunk.
func nextChunk(data []byte) (name string, body, rest []byte) {
	if len(data) < 12 || uint64(binary.BigEndian.Uint32(data)) > uint64(len(data)-12) {
		return "", nil, nil
	}
	end := 8 + binary.BigEndian.Uint32(data)
	return string(data[4:8]), data[8:end], data[end+4:]
}

// idatReader joins the chunks of pixel data.
type idatReader struct{ body, rest []byte }

func (r *idatReader) Read(p []byte) (int, error) {
	for len(r.body) == 0 {
		name, body, rest := nextChunk(r.rest)
		if name != "IDAT" {
			return 0, io.ErrUnexpectedEOF
		}
		r.body, r.rest = body, rest
	}
	n := copy(p, r.body)
	r.body = r.body[n:]
	return n, nil
}

// A pass is every so many pixels of every so many rows.
type pass struct{ left, top, dx, dy int }

var adam7 = []pass{{0, 0, 8, 8}, {4, 0, 8, 8}, {0, 4, 4, 8}, {2, 0, 4, 4}, {0, 2, 2, 4}, {1, 0, 2, 2}, {0, 1, 1, 2}}

func pngByRows(data []byte, config image.Config) (*image.Gray, error) {
	f, passes := parsePNG(data, config), []pass{{0, 0, 1, 1}}
	if f.interlaced {
		passes = adam7
	}
	rows, err := zlib.NewReader(&f.pixels)
	if err != nil {
		return nil, err
	}
	out, bits := image.NewGray(image.Rect(0, 0, config.Width, config.Height)), f.depth*f.channels
	for _, p := range passes {
		n := (config.Width - p.left + p.dx - 1) / p.dx
		row, above := make([]byte, 1+(n*bits+7)/8), make([]byte, 1+(n*bits+7)/8)
		for y := p.top; y < config.Height && n > 0; y += p.dy {
			if _, err := io.ReadFull(rows, row); err != nil {
				return nil, err
			}
			if err := unfilter(row[0], row[1:], above[1:], (bits+7)/8); err != nil {
				return nil, err
			}
			for i := range n {
				out.Pix[y*out.Stride+p.left+i*p.dx] = f.brightness(row[1:], i)
			}
			row, above = above, row
		}
	}
	// The checksum is read at the end.
	if n, err := io.ReadFull(rows, make([]byte, 1)); n > 0 || !errors.Is(err, io.EOF) {
		return nil, errors.New("its pixel data does not end as it should")
	}
	return out, nil
}

// unfilter adds to each byte what the row's filter predicted for it from the bytes to its left and above.
func unfilter(filter byte, row, above []byte, pixel int) error {
	if filter > 4 {
		return errors.New("it has an unknown filter")
	}
	for i := 0; i < len(row) && filter != 0; i++ {
		left, up, corner := 0, int(above[i]), 0
		if i >= pixel {
			left, corner = int(row[i-pixel]), int(above[i-pixel])
		}
		switch filter {
		case 1:
			row[i] += byte(left)
		case 2:
			row[i] += byte(up)
		case 3:
			row[i] += byte((left + up) / 2)
		case 4:
			row[i] += byte(paeth(left, up, corner))
		}
	}
	return nil
}

// paeth returns the first of three values that is nearest to left + up - corner.
func paeth(left, up, corner int) int {
	off := func(value int) int { return max(left+up-corner-value, value+corner-left-up) }
	switch {
	case off(left) <= min(off(up), off(corner)):
		return left
	case off(up) <= off(corner):
		return up
	}
	return corner
}

func (f *pngFile) brightness(row []byte, i int) uint8 {
	var samples [4]uint32
	keyed, full := len(f.transparent) == 2*f.channels, uint32(1)<<f.depth-1
	for c := range f.channels {
		if bit := (i*f.channels + c) * f.depth; f.depth == 16 {
			samples[c] = uint32(binary.BigEndian.Uint16(row[bit>>3:]))
		} else {
			samples[c] = uint32(row[bit>>3]) >> (8 - f.depth - bit&7) & full
		}
		keyed = keyed && samples[c] == uint32(binary.BigEndian.Uint16(f.transparent[2*c:]))
	}
	if f.palette != nil {
		return f.palette[samples[0]]
	} else if keyed {
		return 255
	}
	scale := 0xffff / full
	r, g, b, a := samples[0]*scale, samples[1]*scale, samples[2]*scale, uint32(0xffff)
	if f.channels < 3 {
		g, b = r, r
	}
	if f.channels%2 == 0 {
		a = samples[f.channels-1] * scale
	}
	return onWhite(r*a/0xffff, g*a/0xffff, b*a/0xffff, a)
}
