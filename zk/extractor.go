package zk

import (
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"math/bits"

	"github.com/spoqchain/spoq/internal/core/pufproof"
)

const (
	words    = 2
	codeBits = words * bchLength
	repeats  = 7
	keptBits = codeBits * repeats

	offsetSize = (keptBits + 7) / 8
	// minReadout holds keptBits pairs, if every pair differs.
	minReadout = (2*keptBits + 7) / 8
	// maxReadout is how much of a readout is looked at.
	maxReadout = 64 << 10
	maxShift   = 9
)

// secret is what a chip's readouts have in common.
type secret [sha256.Size]byte

// helper is the public data that leads from a readout back to the secret.
type helper struct {
	// shift is the base-2 logarithm of the distance between a pair's bits.
	shift byte
	// pairs numbers, in rising order, the pairs that differed at enrolment.
	pairs [keptBits]int32
	// offset is the kept bits plus a random code word, one bit a byte.
	offset [keptBits]byte
}

func bit(b []byte, i int) byte { return b[i/8] >> (7 - i%8) & 1 }

// cells returns the positions in a readout of the two bits of a pair.
func (h *helper) cells(pair int32) (first, second int) {
	distance := 1 << h.shift
	first = int(pair)>>h.shift<<(h.shift+1) | int(pair)&(distance-1)
	return first, first + distance
}

// debias finds the first keptBits pairs whose bits differ and returns their
// first bits, or fewer if the readout runs out.
func (h *helper) debias(readout []byte) []byte {
	kept := make([]byte, 0, keptBits)
	for pair := int32(0); len(kept) < keptBits; pair++ {
		first, second := h.cells(pair)
		if second >= 8*len(readout) {
			break
		}
		if bit(readout, first) != bit(readout, second) {
			h.pairs[len(kept)] = pair
			kept = append(kept, bit(readout, first))
		}
	}
	return kept
}

// extract draws fresh helper data for a readout.
//
// Pairing cancels a bias only if both bits share it. So where neighbouring
// bits lean opposite ways, bits further apart are tried.
func extract(readout []byte) (*helper, secret, error) {
	readout = readout[:min(len(readout), maxReadout)]
	if err := ValidateReadout(readout); err != nil {
		return nil, secret{}, err
	}
	h, most := new(helper), 0
	for ; h.shift <= maxShift; h.shift++ {
		kept := h.debias(readout)
		most = max(most, len(kept))
		if len(kept) == keptBits && looksRandom(h.pairs[:], kept) {
			h.conceal(kept)
			return h, h.derive(kept), nil
		}
	}
	if most < keptBits {
		return nil, secret{}, fmt.Errorf("the readout is too short or too uniform: it has %d usable bit pairs of the %d needed; read more SRAM, before anything writes to it", most, keptBits)
	}
	return nil, secret{}, errors.New("the readout follows a pattern; give the raw bytes of the SRAM at power-up, before anything writes to it")
}

// conceal sets the offset. Kept bit k repeats code bit k mod codeBits, so a
// damaged stretch of memory costs each code bit few of its votes.
func (h *helper) conceal(kept []byte) {
	var code [words]bchWord
	for i := range code {
		var message [bchMessage]byte
		rand.Read(message[:])
		code[i] = bchEncode(&message)
	}
	for k := range kept {
		h.offset[k] = kept[k] ^ code[k/bchLength%words][k%bchLength]
	}
}

// reach is the length of the shortest readout that holds every kept pair.
func (h *helper) reach() int {
	_, last := h.cells(h.pairs[keptBits-1])
	return last/8 + 1
}

// reproduce returns the enrolled secret if the readout is from the enrolled
// chip, and an unrelated value otherwise. It reports false if the readout ends
// before the last pair.
func (h *helper) reproduce(readout []byte) (secret, bool) {
	if len(readout) < h.reach() {
		return secret{}, false
	}
	// Both bits of a pair vote, since the second is known to be the opposite
	// of the first. One bit votes twice to break ties: 15 votes in all.
	var code [words]bchWord
	for k, pair := range &h.pairs {
		first, second := h.cells(pair)
		vote := bit(readout, first) ^ h.offset[k]
		if k < codeBits {
			vote *= 2
		}
		code[k/bchLength%words][k%bchLength] += vote + (bit(readout, second) ^ h.offset[k] ^ 1)
	}
	for i := range code {
		for j := range code[i] {
			code[i][j] /= repeats + 1
		}
		code[i].correct()
	}
	kept := make([]byte, keptBits)
	for k := range kept {
		kept[k] = h.offset[k] ^ code[k/bchLength%words][k%bchLength]
	}
	return h.derive(kept), true
}

// derive covers the helper data too, so that any change to it changes the secret.
func (h *helper) derive(kept []byte) secret {
	return pufproof.Digest("spoq/puf/v1/secret", pack(kept), h.append(nil))
}

// pack puts eight bits into each byte, the first at the top.
func pack(unpacked []byte) []byte {
	packed := make([]byte, (len(unpacked)+7)/8)
	for i, b := range unpacked {
		packed[i/8] |= b << (7 - i%8)
	}
	return packed
}

func (h *helper) append(b []byte) []byte {
	mask := make([]byte, h.pairs[keptBits-1]/8+1)
	for _, pair := range &h.pairs {
		mask[pair/8] |= 0x80 >> (pair % 8)
	}
	b = append(b, h.shift)
	b = append(b, pack(h.offset[:])...)
	return append(b, mask...)
}

// parseHelper accepts only what append writes.
func parseHelper(b []byte) (*helper, error) {
	damaged := errors.New("the helper data is damaged")
	if len(b) <= 1+offsetSize || len(b) > 1+offsetSize+maxReadout/2 || b[0] > maxShift {
		return nil, damaged
	}
	h, offset, mask := &helper{shift: b[0]}, b[1:1+offsetSize], b[1+offsetSize:]
	ones := 0
	for _, m := range mask {
		ones += bits.OnesCount8(m)
	}
	if padding := offset[offsetSize-1] << (keptBits % 8); ones != keptBits || padding != 0 || mask[len(mask)-1] == 0 {
		return nil, damaged
	}
	for pair, k := 0, 0; k < keptBits; pair++ {
		if bit(mask, pair) == 1 {
			h.pairs[k], h.offset[k] = int32(pair), bit(offset, k)
			k++
		}
	}
	return h, nil
}
