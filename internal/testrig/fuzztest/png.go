package fuzztest

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
)

// MendPNG makes the checksums of a PNG's chunks fit, so that changes get past
// them. It reports whether the file starts as a PNG does.
func MendPNG(file []byte) bool {
	rest, ok := bytes.CutPrefix(file, []byte("\x89PNG\r\n\x1a\n"))
	for ok && len(rest) >= 12 {
		size := uint64(binary.BigEndian.Uint32(rest))
		if size > uint64(len(rest)-12) {
			break
		}
		binary.BigEndian.PutUint32(rest[8+size:], crc32.ChecksumIEEE(rest[4:8+size]))
		rest = rest[12+size:]
	}
	return ok
}
