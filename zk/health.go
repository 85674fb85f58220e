package zk

import (
	"crypto/subtle"
	"errors"
	"fmt"
	"math"
)

// ValidateReadout refuses what cannot be any chip's readout: too few bytes, or
// text. [Prover.Prove] would take those for another chip. Enrolment
// applies this test and stricter ones.
func ValidateReadout(readout []byte) error {
	if len(readout) < minReadout {
		return fmt.Errorf("the readout is too short: it has %d bytes; read 2048 or more, better 4096", len(readout))
	}
	if looksLikeText(readout) {
		return errors.New("the readout is text; give the raw bytes of the SRAM, not a hex dump")
	}
	return nil
}

// looksLikeText recognises words or a dump in digits, in ASCII or UTF-16: next
// to none of its bytes has the top bit set, and many are digits or spaces.
// Words would pass the other tests.
func looksLikeText(readout []byte) bool {
	high, common := 0, 0
	for _, b := range readout {
		high += int(b >> 7)
		common += subtle.ConstantTimeLessOrEq(int(b-'0'), 9) + subtle.ConstantTimeByteEq(b, ' ')
	}
	return high < len(readout)/100 && common > len(readout)/20
}

// looksRandom tests the bits kept from the numbered pairs for the patterns
// that written or badly striped memory shows. It cannot prove entropy: the
// output of a cipher passes.
func looksRandom(pairs []int32, kept []byte) bool {
	signs := make([]int32, len(kept))
	for k, b := range kept {
		signs[k] = 2*int32(b) - 1
	}
	for period := int32(1); period <= 256; period++ {
		if striped(pairs, signs, period) {
			return false
		}
	}
	return !repetitive(pairs, signs)
}

// striped reports whether a pair's number modulo the period predicts its bit.
// It is a chi-squared test; at period 1 it allows 45% to 55% of ones.
func striped(pairs, signs []int32, period int32) bool {
	sum, count := make([]int32, period), make([]int32, period)
	for k, pair := range pairs {
		class := pair % period
		sum[class] += signs[k]
		count[class]++
	}
	var chiSquared float64
	for class, n := range count {
		chiSquared += float64(sum[class]*sum[class]) / float64(max(n, 1))
	}
	freedom := float64(period - 1)
	return chiSquared > 36+freedom+6*math.Sqrt(2*freedom)
}

// repetitive reports whether, at some distance, one bit predicts another more
// than two times in three, and by more than seven standard deviations.
func repetitive(pairs, signs []int32) bool {
	type tally struct{ sum, count int32 }
	byDistance := make([]tally, pairs[len(pairs)-1]+1)
	for k, pair := range pairs {
		for j, earlier := range pairs[:k] {
			t := &byDistance[pair-earlier]
			t.sum += signs[k] * signs[j]
			t.count++
		}
	}
	for _, t := range byDistance {
		if square := t.sum * t.sum; 9*square > t.count*t.count && square > 49*t.count {
			return true
		}
	}
	return false
}
