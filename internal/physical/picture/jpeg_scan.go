package picture

import (
	"bytes"
	"errors"
)

var (
	errCutShort = errors.New("its data ends early")
	errCode     = errors.New("its data has an invalid code")
)

// scan is one pass of a JPEG over its blocks, as annexes F and G of ITU-T T.81 define it.
type scan struct {
	parts       []part
	first, last int   // the coefficients that it has
	shift       uint8 // how many low bits it leaves to later scans
	refines     bool  // it has one more bit of what an earlier scan had
	interval    int

	bits  bitReader
	units int // begun so far
	empty int // blocks to come that have no further coefficient
}

// part is a channel within a scan.
type part struct {
	*channel
	dc, ac   huffman
	previous int32 // DC coefficient
}

func (s *scan) readBand(band int) {
	if p := &s.parts[0]; len(s.parts) == 1 {
		// Each block is a unit then, and none lies outside the picture.
		for y := range min(p.v, p.rows-band*p.v) {
			for x := range p.columns {
				s.beginUnit()
				s.readBlock(p, &p.blocks[y*p.stride+x])
			}
		}
		return
	}
	for unit := range s.parts[0].stride / s.parts[0].h {
		s.beginUnit()
		for i := range s.parts {
			p := &s.parts[i]
			for k := range p.h * p.v {
				s.readBlock(p, &p.blocks[k/p.h*p.stride+unit*p.h+k%p.h])
			}
		}
	}
}

func (s *scan) beginUnit() {
	if s.interval > 0 && s.units > 0 && s.units%s.interval == 0 {
		s.bits.restart()
		s.empty = 0
		for i := range s.parts {
			s.parts[i].previous = 0
		}
	}
	s.units++
}

func (s *scan) readBlock(p *part, b *block) {
	switch {
	case s.first > 0:
	case s.refines:
		b[0] |= s.bits.take(1) << s.shift
	default:
		p.previous += s.bits.signed(s.bits.symbol(p.dc) & 15)
		b[0] = p.previous << s.shift
	}
	rest := b[max(s.first, 1) : s.last+1]
	for len(rest) > 0 && s.empty == 0 {
		symbol := s.bits.symbol(p.ac)
		zeros, size := symbol>>4, symbol&15
		if size == 0 && zeros < 15 {
			s.empty = 1<<zeros + int(s.bits.take(zeros))
			break
		}
		value := s.bits.signed(size) << s.shift
		if rest = s.skip(rest, zeros); len(rest) > 0 {
			rest[0], rest = value, rest[1:]
		}
	}
	if s.empty > 0 {
		s.skip(rest, len(rest))
		s.empty--
	}
}

// skip steps over so many coefficients that are zero, and up to the next such.
// In a scan that refines, the others on the way each get their next bit.
func (s *scan) skip(rest []int32, zeros int) []int32 {
	if !s.refines {
		return rest[min(zeros, len(rest)):]
	}
	for i, coefficient := range rest {
		if coefficient != 0 {
			rest[i] += (coefficient>>31 | 1) * s.bits.take(1) << s.shift
		} else if zeros--; zeros < 0 {
			return rest[i:]
		}
	}
	return nil
}

// huffman is how many codes there are of each length from 1, and their symbols.
type huffman struct{ counts, symbols []byte }

// bitReader reads a scan's data. After an error it gives zeros.
type bitReader struct {
	rest   []byte
	window uint64 // the next bits, from the highest down
	n      int
	err    error
}

// fill reads up to the next marker. In the data, 0xff is followed by a zero.
func (r *bitReader) fill() {
	for r.n <= 56 && len(r.rest) > 1 && (r.rest[0] != 0xff || r.rest[1] == 0) {
		r.window, r.n = r.window|uint64(r.rest[0])<<(56-r.n), r.n+8
		r.rest = r.rest[1+(int(r.rest[0])+1)>>8:]
	}
}

func (r *bitReader) take(n int) int32 {
	if r.n < n {
		if r.fill(); r.n < n {
			r.err = errCutShort
			return 0
		}
	}
	value := int32(r.window >> (64 - n))
	r.window, r.n = r.window<<n, r.n-n
	return value
}

// signed reads a number of n bits, which is negative if the first is 0.
func (r *bitReader) signed(n int) int32 {
	value := r.take(n)
	if 2*value < 1<<n {
		value -= 1<<n - 1
	}
	return value
}

func (r *bitReader) symbol(h huffman) int {
	if r.n < 16 {
		r.fill()
	}
	firstCode, firstSymbol := 0, 0
	for i, count := range h.counts {
		if k := int(r.window>>(63-i)) - firstCode; k < int(count) {
			r.take(i + 1)
			return int(h.symbols[firstSymbol+k])
		}
		firstCode, firstSymbol = 2*(firstCode+int(count)), firstSymbol+int(count)
	}
	r.err = errCode
	return 0
}

// restart goes on after the next restart marker.
func (r *bitReader) restart() {
	r.window, r.n = 0, 0
	for found := true; found; {
		if _, r.rest, found = bytes.Cut(r.rest, []byte{0xff}); len(r.rest) > 0 && markFirstRestart <= r.rest[0] && r.rest[0] <= markLastRestart {
			r.rest = r.rest[1:]
			return
		}
	}
	r.err = errCutShort
}
