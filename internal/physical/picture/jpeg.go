package picture

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"image"
	"image/color"
	"image/jpeg"
	"iter"
	"slices"
)

// Each scan of a progressive JPEG costs a pass over the picture, yet takes
// only a few bytes. Cameras and editors write about ten.
const maxScans = 64

var (
	errScans   = fmt.Errorf("the JPEG has more than %d scans; save it again without progressive mode", maxScans)
	errSegment = errors.New("a part of it is invalid")
)

func decodeJPEG(data []byte, config image.Config) (img image.Image, err error) {
	f, err := parseJPEG(data, config)
	switch {
	case errors.Is(err, errScans):
		return nil, err
	case err != nil:
	case f.wholeSize() <= maxWhole:
		img, err = jpeg.Decode(bytes.NewReader(data))
	default:
		img, err = f.byRows()
	}
	return img, damaged(err)
}

// The markers of the segments that matter here.
const (
	markBaseline, markExtended, markProgressive = 0xc0, 0xc1, 0xc2
	markHuffman, markQuantization               = 0xc4, 0xdb
	markFirstRestart, markLastRestart           = 0xd0, 0xd7
	markEnd, markScan, markInterval, markAdobe  = 0xd9, 0xda, 0xdd, 0xee
)

type segment struct {
	marker      byte
	body, after []byte // after it, to the file's end
}

// segments yields those up to the end marker. It steps over their contents, in
// which thumbnails and other things may look like markers.
func segments(data []byte) iter.Seq[segment] {
	return func(yield func(segment) bool) {
		for i := 2; i+3 < len(data); {
			switch marker := data[i+1]; {
			case data[i] != 0xff, marker == 0xff, marker == 0, markFirstRestart <= marker && marker <= markLastRestart:
				i++
			case marker == markEnd:
				return
			default:
				end := i + 2 + int(binary.BigEndian.Uint16(data[i+2:]))
				if end < i+4 || end > len(data) || !yield(segment{marker, data[i+4 : end], data[end:]}) {
					return
				}
				i = end
			}
		}
	}
}

// jpegFile is a JPEG's headers, and where each scan begins.
type jpegFile struct {
	image.Config
	progressive bool
	ycck        bool // four channels are those of YCbCr and black, not inks
	channels    []channel
	quantizers  [4][64]float32
	scans       []*scan

	// These hold for the scans that follow.
	codes    [2][4]huffman // of DC and of AC
	interval int           // units between restarts
}

// parseJPEG relies on [jpeg.DecodeConfig] to have checked the first frame header.
func parseJPEG(data []byte, config image.Config) (*jpegFile, error) {
	f := &jpegFile{Config: config}
	for s := range segments(data) {
		ok := true
		switch s.marker {
		case markBaseline, markExtended, markProgressive:
			ok = f.channels == nil && f.addFrame(s)
		case markHuffman:
			ok = f.addCodes(s.body)
		case markQuantization:
			ok = f.addQuantizers(s.body)
		case markInterval:
			if ok = len(s.body) == 2; ok {
				f.interval = int(binary.BigEndian.Uint16(s.body))
			}
		case markAdobe:
			if len(s.body) >= 12 && string(s.body[:5]) == "Adobe" {
				f.ycck = s.body[11] != 0
			}
		case markScan:
			if len(f.scans) == maxScans {
				return nil, errScans
			}
			ok = f.addScan(s)
		}
		if !ok {
			return nil, errSegment
		}
	}
	if len(f.scans) == 0 {
		return nil, errCutShort
	}
	return f, nil
}

func (f *jpegFile) addFrame(s segment) bool {
	f.progressive = s.marker == markProgressive
	for rest := s.body[min(6, len(s.body)):]; len(rest) >= 3; rest = rest[3:] {
		f.channels = append(f.channels, channel{id: rest[0], h: int(rest[1] >> 4), v: int(rest[1] & 15), quantizer: &f.quantizers[rest[2]&3]})
	}
	if len(f.channels) == 1 {
		f.channels[0].h, f.channels[0].v = 1, 1
	}
	return len(f.channels) > 0
}

func (f *jpegFile) addCodes(body []byte) bool {
	for len(body) > 16 {
		end := 17
		for _, count := range body[1:17] {
			end += int(count)
		}
		if end > len(body) || body[0]&^0x13 != 0 {
			return false
		}
		f.codes[body[0]>>4][body[0]&3], body = huffman{body[1:17], body[17:end]}, body[end:]
	}
	return len(body) == 0
}

func (f *jpegFile) addQuantizers(body []byte) bool {
	for len(body) > 0 {
		width := 1 + int(body[0]>>4)
		if body[0]&^0x13 != 0 || len(body) <= 64*width {
			return false
		}
		for k := range 64 {
			value := 0
			for _, b := range body[1+k*width:][:width] {
				value = value<<8 | int(b)
			}
			f.quantizers[body[0]&3][k] = float32(value)
		}
		body = body[1+64*width:]
	}
	return true
}

func (f *jpegFile) addScan(header segment) bool {
	body := header.body
	if len(body) < 6 || len(body) != 4+2*int(body[0]) || int(body[0]) > len(f.channels) {
		return false
	}
	s := &scan{bits: bitReader{rest: header.after}, interval: f.interval, last: 63}
	for body = body[1:]; len(body) > 3; body = body[2:] {
		i := slices.IndexFunc(f.channels, func(c channel) bool { return c.id == body[0] })
		if i < 0 {
			return false
		}
		s.parts = append(s.parts, part{channel: &f.channels[i], dc: f.codes[0][body[1]>>4&3], ac: f.codes[1][body[1]&3]})
	}
	if f.progressive {
		s.first, s.last, s.refines, s.shift = int(body[0]), int(body[1]), body[2]>>4 != 0, body[2]&15
	}
	f.scans = append(f.scans, s)
	return s.first <= s.last && s.last < 64
}

// isLuma reports whether the first channel alone is the brightness.
func (f *jpegFile) isLuma() bool {
	return f.ColorModel == color.YCbCrModel || f.ColorModel == color.GrayModel
}

// wholeSize returns about how many bytes [jpeg.Decode] would hold.
func (f *jpegFile) wholeSize() (size int) {
	pixels := f.Width * f.Height
	for _, c := range f.channels {
		size += pixels / (f.channels[0].h * f.channels[0].v) * c.h * c.v
	}
	if f.progressive {
		size *= 5
	}
	if !f.isLuma() {
		size += 4 * pixels
	}
	return size
}
