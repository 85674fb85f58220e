package main

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/spoqchain/spoq/internal/physical/picture"
	"github.com/spoqchain/spoq/internal/testrig/spoqbinary"
)

// The largest pictures are written here byte by byte, and blank: an encoder would take minutes.
const photoWidth, photoHeight = 8320, 6240

// blankJPEG has three channels, of which the first has these sampling factors.
func blankJPEG(progressive bool, sampling byte) []byte {
	segment := func(marker byte, body ...byte) []byte {
		return append([]byte{0xff, marker, 0, byte(2 + len(body))}, body...)
	}
	// Each table has one code, a 0, for "no change" or "end of block".
	table := func(class byte) []byte { return segment(0xc4, append([]byte{class << 4, 1}, make([]byte, 16)...)...) }
	zeros := make([]byte, photoWidth*photoHeight/64)
	frame, scans := byte(0xc0), slices.Concat(segment(0xda, 3, 1, 0, 2, 0, 3, 0, 0, 63, 0), zeros)
	if progressive {
		frame, scans = 0xc2, slices.Concat(segment(0xda, 3, 1, 0, 2, 0, 3, 0, 0, 0, 0), zeros, segment(0xda, 1, 1, 0, 1, 63, 0), zeros)
	}
	return slices.Concat([]byte{0xff, 0xd8}, segment(0xdb, append([]byte{0}, bytes.Repeat([]byte{1}, 64)...)...),
		segment(frame, 8, photoHeight>>8, photoHeight&255, photoWidth>>8, photoWidth&255, 3, 1, sampling, 0, 2, 0x11, 0, 3, 0x11, 0),
		table(0), table(1), scans, []byte{0xff, 0xd9})
}

// blankPNG has red, green, blue and alpha.
func blankPNG() []byte {
	chunk := func(name string, body []byte) []byte {
		named := append([]byte(name), body...)
		return binary.BigEndian.AppendUint32(append(binary.BigEndian.AppendUint32(nil, uint32(len(body))), named...), crc32.ChecksumIEEE(named))
	}
	var rows bytes.Buffer
	z, _ := zlib.NewWriterLevel(&rows, zlib.BestSpeed)
	row := make([]byte, 1+4*photoWidth)
	for range photoHeight {
		_, _ = z.Write(row)
	}
	_ = z.Close()
	header := []byte{0, 0, photoWidth >> 8, photoWidth & 255, 0, 0, photoHeight >> 8, photoHeight & 255, 8, 6, 0, 0, 0}
	return slices.Concat([]byte("\x89PNG\r\n\x1a\n"), chunk("IHDR", header), chunk("IDAT", rows.Bytes()), chunk("IEND", nil))
}

// blankWebP has one chunk: its start, and then zeros.
func blankWebP(chunk string, start []byte) []byte {
	const size = 8 << 20
	file := binary.LittleEndian.AppendUint32([]byte("RIFF"), size+12)
	file = binary.LittleEndian.AppendUint32(append(file, "WEBP"+chunk...), size)
	return append(append(file, start...), make([]byte, size-len(start))...)
}

func lossyWebP() []byte {
	const keyFrame, firstPartition = 0x10, 1<<19 - 1
	start := binary.LittleEndian.AppendUint32(nil, keyFrame|firstPartition<<5)[:3]
	return blankWebP("VP8 ", append(start, 0x9d, 1, 0x2a, photoWidth&255, photoWidth>>8, photoHeight&255, photoHeight>>8))
}

// losslessWebP has no transform, and five codes of one symbol each.
func losslessWebP(width, height uint32) []byte {
	return blankWebP("VP8L", append(binary.LittleEndian.AppendUint32([]byte{0x2f}, width-1|(height-1)<<14), 0x88, 0x88, 0x08))
}

func TestLargePhotosNeedLittleMemory(t *testing.T) {
	if spoqbinary.HasRaceDetector() {
		t.Skip("the race detector multiplies a program's memory")
	}
	dir := t.TempDir()
	spoq := func(args ...string) *exec.Cmd {
		return exec.Command(spoqbinary.Path(t), append([]string{"--home", filepath.Join(dir, "home")}, args...)...)
	}
	if out, err := spoq("init", "--ledger", filepath.Join(dir, "ledger")).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	const searched = "no QR code could be read"
	for _, c := range []struct {
		name string
		file []byte
		want string
	}{
		{"baseline JPEG", blankJPEG(false, 0x11), searched},
		{"progressive JPEG", blankJPEG(true, 0x22), searched},
		{"PNG", blankPNG(), searched},
		{"lossy WebP", lossyWebP(), searched},
		{"lossless WebP", losslessWebP(4096, 3072), searched},
		{"larger lossless WebP", losslessWebP(photoWidth, photoHeight), "too much memory"},
	} {
		path := filepath.Join(dir, "photo")
		if err := os.WriteFile(path, c.file, 0o600); err != nil || os.Truncate(path, picture.MaxBytes) != nil {
			t.Fatal("cannot write", err)
		}
		out, peak := peakMemory(t, spoq("verify", path))
		if t.Logf("%s: %d MiB", c.name, peak>>20); peak == 0 || peak >= 200<<20 || !strings.Contains(out, c.want) {
			t.Errorf("%s: %s", c.name, out)
		}
	}
}

// peakMemory runs a command and watches its high-water mark. The one that wait
// reports would start from this process's own.
func peakMemory(t *testing.T, command *exec.Cmd) (output string, peak int) {
	var out strings.Builder
	command.Stdout, command.Stderr = &out, &out
	if err := command.Start(); err != nil {
		t.Fatal(err)
	}
	for ; ; time.Sleep(5 * time.Millisecond) {
		status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", command.Process.Pid))
		_, mark, running := strings.Cut(string(status), "VmHWM:")
		if !running {
			_ = command.Wait() // its output tells
			return out.String(), peak << 10
		}
		_, _ = fmt.Sscan(mark, &peak)
	}
}
