package qr

import (
	"errors"
	"math"
	"regexp"
	"strings"

	"github.com/makiuchi-d/gozxing"
	"github.com/makiuchi-d/gozxing/common/reedsolomon"
	"github.com/makiuchi-d/gozxing/qrcode/decoder"
	"github.com/makiuchi-d/gozxing/qrcode/encoder"
)

// level M survives the loss of about 15% of a code.
const level = decoder.ErrorCorrectionLevel_M

// alphanumerics take 5.5 bits each in a code, and other bytes 8.
const alphanumerics = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ $%*+-./:"

var (
	ourPrefix = regexp.MustCompile(`(?i)spoq(-to|-at|-claim|-keep|-owner|-box)?:`)
	// caseless is the part of a text whose case means nothing. A page's address
	// may stand before it and a store's after it, and theirs does.
	caseless = regexp.MustCompile(`(?i)(^|#)spoq(-to|-at|-claim|-keep|-owner|-box)?:[a-z2-7]+($|\?)`)
	// alphanumericRun is long enough to pay for the change of mode and the change back.
	alphanumericRun = regexp.MustCompile(`[0-9A-Z $%*+./:-]{14,}`)
)

func recase(text string, to func(string) string) string {
	return caseless.ReplaceAllStringFunc(text, to)
}

// encode returns the smallest code for a text, with its caseless part in
// capitals. The library's encoder has one mode for the whole text, which for a
// link is bytes.
func encode(text string) (code, error) {
	text = recase(text, strings.ToUpper)
	for number := 1; number <= 40; number++ {
		version, err := decoder.Version_GetVersionForNumber(number)
		if err != nil {
			return code{}, err
		}
		room := version.GetTotalCodewords() - version.GetECBlocksForLevel(level).GetTotalECCodewords()
		if 11*len(text) > 16*room {
			continue
		}
		if data := segments(text, version); data.GetSizeInBytes() <= room {
			words, err := codewords(padded(data, room), version)
			if err != nil {
				return code{}, err
			}
			return masked(words, version)
		}
	}
	return code{}, errors.New("the text does not fit a QR code; use a shorter URL")
}

// stream is a row of bits.
type stream struct{ *gozxing.BitArray }

func (s stream) put(value, width int) { _ = s.AppendBits(value, width) } // fails only beyond 32 bits

// segments writes each stretch of a text in the mode that suits it.
func segments(text string, version *decoder.Version) stream {
	s := stream{gozxing.NewEmptyBitArray()}
	begin := func(mode *decoder.Mode, length int) {
		if length > 0 {
			s.put(mode.GetBits(), 4)
			s.put(length, mode.GetCharacterCountBits(version))
		}
	}
	done := 0
	for _, run := range append(alphanumericRun.FindAllStringIndex(text, -1), []int{len(text), len(text)}) {
		begin(decoder.Mode_BYTE, run[0]-done)
		for ; done < run[0]; done++ {
			s.put(int(text[done]), 8)
		}
		begin(decoder.Mode_ALPHANUMERIC, run[1]-done)
		for ; done+1 < run[1]; done += 2 {
			s.put(45*strings.IndexByte(alphanumerics, text[done])+strings.IndexByte(alphanumerics, text[done+1]), 11)
		}
		if done < run[1] {
			s.put(strings.IndexByte(alphanumerics, text[done]), 6)
			done++
		}
	}
	return s
}

// padded ends the data, and fills it up to some bytes as the standard says.
func padded(s stream, room int) []byte {
	s.put(0, min(4, 8*room-s.GetSize()))
	s.put(0, -s.GetSize()&7)
	for i := 0; s.GetSizeInBytes() < room; i++ {
		s.put([...]int{0xec, 0x11}[i%2], 8)
	}
	data := make([]byte, room)
	s.ToBytes(0, data, 0, room)
	return data
}

// codewords cuts the data into blocks, gives each its error correction, and interleaves them.
func codewords(data []byte, version *decoder.Version) (stream, error) {
	layout := version.GetECBlocksForLevel(level)
	checks := layout.GetECCodewordsPerBlock()
	corrector := reedsolomon.NewReedSolomonEncoder(reedsolomon.GenericGF_QR_CODE_FIELD_256)
	var dataParts, checkParts [][]int
	for _, kind := range layout.GetECBlocks() {
		for range kind.GetCount() {
			n := kind.GetDataCodewords()
			block := make([]int, n+checks)
			for i := range n {
				block[i] = int(data[i])
			}
			if err := corrector.Encode(block, checks); err != nil {
				return stream{}, err
			}
			data, dataParts, checkParts = data[n:], append(dataParts, block[:n]), append(checkParts, block[n:])
		}
	}
	s := stream{gozxing.NewEmptyBitArray()}
	for _, parts := range [][][]int{dataParts, checkParts} {
		for i := range parts[len(parts)-1] { // the last is the longest
			for _, part := range parts {
				if i < len(part) {
					s.put(part[i], 8)
				}
			}
		}
	}
	return s, nil
}

// masked draws the codewords under the mask that leaves the fewest patterns to confuse a reader.
func masked(words stream, version *decoder.Version) (best code, err error) {
	least, size := math.MaxInt, version.GetDimensionForVersion()
	for mask := range 8 {
		m := encoder.NewByteMatrix(size, size)
		if err := encoder.MatrixUtil_buildMatrix(words.BitArray, level, version, mask, m); err != nil {
			return code{}, err
		}
		penalty := encoder.MaskUtil_applyMaskPenaltyRule1(m) + encoder.MaskUtil_applyMaskPenaltyRule2(m) +
			encoder.MaskUtil_applyMaskPenaltyRule3(m) + encoder.MaskUtil_applyMaskPenaltyRule4(m)
		if penalty < least {
			best, least = code{m}, penalty
		}
	}
	return best, nil
}
