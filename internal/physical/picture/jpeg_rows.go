package picture

import (
	"image"
	"image/color"
	"math"
	"slices"
)

// block is the coefficients of 8 × 8 samples, in the file's zigzag order.
type block [64]int32

// channel is one of a JPEG's colours, within the band that is being decoded.
type channel struct {
	id        byte
	h, v      int // its blocks across and down in a unit, which has some of each channel
	quantizer *[64]float32

	needed        bool
	stride        int // blocks across, with those that only fill up the last unit
	columns, rows int // blocks that the picture reaches into
	blocks        []block
	samples       []uint8
}

// byRows decodes a band of one unit's height at a time. It keeps its place in
// every scan at once, so that a progressive file needs no more memory than another.
func (f *jpegFile) byRows() (*image.Gray, error) {
	upTo := func(n, step int) int { return (n + step - 1) / step }
	unitW, unitH := 8*f.channels[0].h, 8*f.channels[0].v
	for i := range f.channels {
		c := &f.channels[i]
		c.needed, c.stride = i == 0 || !f.isLuma(), upTo(f.Width, unitW)*c.h
		c.columns, c.rows = upTo(f.Width*c.h, unitW), upTo(f.Height*c.v, unitH)
		c.blocks, c.samples = make([]block, c.stride*c.v), make([]uint8, 64*c.stride*c.v)
	}
	scans := slices.DeleteFunc(f.scans, func(s *scan) bool { return len(s.parts) == 1 && !s.parts[0].needed })
	out := image.NewGray(image.Rect(0, 0, f.Width, f.Height))
	for band := range upTo(f.Height, unitH) {
		for _, s := range scans {
			if s.readBand(band); s.bits.err != nil {
				return nil, s.bits.err
			}
		}
		for _, c := range f.channels {
			for i := 0; c.needed && i < len(c.blocks); i++ {
				c.blocks[i].draw(c.samples[8*(i/c.stride*8*c.stride+i%c.stride):], 8*c.stride, c.quantizer)
			}
			clear(c.blocks)
		}
		for y := range min(unitH, f.Height-band*unitH) {
			f.brightness(out.Pix[(band*unitH+y)*out.Stride:][:f.Width], y)
		}
	}
	return out, nil
}

// brightness fills a row of the picture from a row of the band.
func (f *jpegFile) brightness(row []uint8, y int) {
	first := &f.channels[0]
	if f.isLuma() {
		copy(row, first.samples[y*8*first.stride:])
		return
	}
	for x := range row {
		s := [4]uint8{3: 255} // Adobe writes inks as the light that they leave
		for i := range f.channels {
			c := &f.channels[i]
			s[i] = c.samples[y*c.v/first.v*8*c.stride+x*c.h/first.h]
		}
		if f.ycck && len(f.channels) == 4 {
			r, g, b := color.YCbCrToRGB(s[0], s[1], s[2])
			s[0], s[1], s[2] = ^r, ^g, ^b
		}
		row[x] = onWhite(color.CMYK{C: ^s[0], M: ^s[1], Y: ^s[2], K: ^s[3]}.RGBA())
	}
}

// zigzag has each coefficient's frequencies, and waves each frequency's samples.
var zigzag, waves = func() (zigzag []image.Point, waves [8][8]float32) {
	for sum := range 15 {
		for i := max(0, sum-7); i <= min(sum, 7); i++ {
			zigzag = append(zigzag, [...]image.Point{{i, sum - i}, {sum - i, i}}[sum%2])
		}
	}
	for x := range 8 {
		waves[0][x] = math.Sqrt2 / 4
		for u := 1; u < 8; u++ {
			waves[u][x] = float32(math.Cos(float64((2*x+1)*u)*math.Pi/16) / 2)
		}
	}
	return zigzag, waves
}()

// draw is the inverse cosine transform, first along rows and then along columns.
func (b *block) draw(out []uint8, stride int, quantizer *[64]float32) {
	var rows [8][8]float32
	used := 0
	for k, coefficient := range b {
		if coefficient != 0 {
			addWave(&rows[zigzag[k].Y], &waves[zigzag[k].X], float32(coefficient)*quantizer[k])
			used = max(used, zigzag[k].Y+1)
		}
	}
	for y := range 8 {
		var levels [8]float32
		for v := range used {
			addWave(&levels, &rows[v], waves[v][y])
		}
		for x, level := range levels {
			out[y*stride+x] = uint8(min(max(int32(level+128.5), 0), 255))
		}
	}
}

func addWave(sum, wave *[8]float32, weight float32) {
	for x := range sum {
		sum[x] += weight * wave[x]
	}
}
