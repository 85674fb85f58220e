package entries

import (
	"encoding/binary"
	"errors"
	"math"
	"sort"
)

// Holdings says for every position whether a batch holds it, has passed it to
// a sub-batch, or never had it. A published product overrides it.
type Holdings struct {
	pieces []piece // ascending; the first starts at 0
}

// A piece reaches up to the start of the next.
type piece struct {
	first  Position
	holder uint32
}

const (
	outside uint32 = iota
	held
	firstChild

	pieceSize = 12
)

// NewHoldings returns the holdings of a new batch.
func NewHoldings(ranges Ranges) *Holdings {
	h := &Holdings{[]piece{{0, outside}}}
	h.assign(ranges, outside, held)
	return h
}

// Pieces returns the number of stretches that h tells apart.
func (h *Holdings) Pieces() int { return len(h.pieces) }

func (h *Holdings) holder(p Position) uint32 {
	i := sort.Search(len(h.pieces), func(i int) bool { return h.pieces[i].first > p })
	if i == 0 {
		return outside
	}
	return h.pieces[i-1].holder
}

// Holds reports whether the batch itself has p.
func (h *Holdings) Holds(p Position) bool { return h.holder(p) == held }

// Child returns the number of the sub-batch that took p, if one did.
func (h *Holdings) Child(p Position) (number uint64, ok bool) {
	holder := h.holder(p)
	if holder < firstChild {
		return 0, false
	}
	return uint64(holder - firstChild), true
}

// Held returns the positions that the batch itself has.
func (h *Holdings) Held() Ranges {
	var ranges Ranges
	for i, p := range h.pieces {
		if p.holder == held {
			ranges = append(ranges, h.extent(i))
		}
	}
	return ranges
}

// Received returns the positions that the batch began with, whether it still
// has them or has passed them to a sub-batch.
func (h *Holdings) Received() Ranges {
	var ranges []Range
	for i, p := range h.pieces {
		if p.holder != outside {
			ranges = append(ranges, h.extent(i))
		}
	}
	return Union(ranges)
}

func (h *Holdings) extent(i int) Range {
	if i+1 == len(h.pieces) {
		return Range{First: h.pieces[i].first, Last: math.MaxUint64}
	}
	return Range{First: h.pieces[i].first, Last: h.pieces[i+1].first - 1}
}

// Move passes valid ranges to a new sub-batch. If the batch does not hold all
// of them, it returns false and leaves h as it was.
func (h *Holdings) Move(ranges Ranges, child uint64) bool {
	return h.assign(ranges, held, firstChild+uint32(child))
}

func (h *Holdings) assign(ranges Ranges, from, to uint32) bool {
	out := make([]piece, 0, len(h.pieces)+2*len(ranges))
	add := func(p piece) {
		if n := len(out) - 1; n >= 0 && out[n].first == p.first {
			out = out[:n]
		}
		out = append(out, p)
	}
	for i, p := range h.pieces {
		add(p)
		last := h.extent(i).Last
		for ; len(ranges) > 0 && ranges[0].First <= last; ranges = ranges[1:] {
			r := ranges[0]
			if p.holder != from || r.Last > last {
				return false
			}
			add(piece{r.First, to})
			if r.Last < last {
				add(piece{r.Last + 1, from})
			}
		}
	}
	h.pieces = out
	return true
}

// MarshalBinary packs each piece as its first position and its holder.
func (h Holdings) MarshalBinary() ([]byte, error) {
	data := make([]byte, 0, len(h.pieces)*pieceSize)
	for _, p := range h.pieces {
		data = binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint64(data, uint64(p.first)), p.holder)
	}
	return data, nil
}

// UnmarshalBinary reads what MarshalBinary wrote.
func (h *Holdings) UnmarshalBinary(data []byte) error {
	if len(data) == 0 || len(data)%pieceSize != 0 {
		return errors.New("holdings are one or more whole pieces")
	}
	pieces := make([]piece, 0, len(data)/pieceSize)
	for ; len(data) > 0; data = data[pieceSize:] {
		p := piece{Position(binary.BigEndian.Uint64(data)), binary.BigEndian.Uint32(data[8:])}
		if n := len(pieces) - 1; n < 0 && p.first != 0 || n >= 0 && (p.first <= pieces[n].first || p.holder == pieces[n].holder) {
			return errors.New("pieces must ascend from 0, each with another holder than the last")
		}
		pieces = append(pieces, p)
	}
	h.pieces = pieces
	return nil
}
