package picture

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"image"
	"image/color"
	"image/jpeg"
	"image/png"
	"slices"
	"strings"
	"testing"
)

func TestDecode(t *testing.T) {
	src := image.NewGray(image.Rect(0, 0, 24, 16))
	var p, j bytes.Buffer
	if png.Encode(&p, src) != nil || jpeg.Encode(&j, src, nil) != nil {
		t.Fatal("cannot encode")
	}
	scan := []byte("\xff\xda\x00\x02")
	comment := slices.Concat([]byte("\xff\xd8\xff\xfe\x01\x92"), bytes.Repeat(scan, 100), j.Bytes()[2:])
	// The first has five codes of one symbol each, and the second only zeros after its header.
	lossless := []byte("RIFF\x14\x00\x00\x00WEBPVP8L\x08\x00\x00\x00\x2f\x17\xc0\x03\x00\x88\x88\x08")
	lossy := append([]byte("RIFF\x70\x00\x00\x00WEBPVP8 \x64\x00\x00\x00\x10\x08\x00\x9d\x01\x2a\x18\x00\x10\x00"), make([]byte, 90)...)
	for _, file := range [][]byte{p.Bytes(), j.Bytes(), comment, lossless, lossy} {
		if img, err := Decode(bytes.NewReader(file)); err != nil || img.Bounds() != src.Bounds() {
			t.Errorf("%.4q: %v", file, err)
		}
	}
	declare := func(w, h uint32) []byte {
		file := slices.Clone(p.Bytes())
		binary.BigEndian.PutUint32(file[16:], w)
		binary.BigEndian.PutUint32(file[20:], h)
		binary.BigEndian.PutUint32(file[29:], crc32.ChecksumIEEE(file[12:29]))
		return file
	}
	for want, file := range map[string][]byte{
		"not a PNG or JPEG":    []byte("GIF89a"),
		"an animation":         []byte("RIFF\x1e\x00\x00\x00WEBPVP8X\x0a\x00\x00\x00\x02\x00\x00\x00\x00\x00\x00\x00\x00\x00ANIM\x00\x00\x00\x00"),
		"too much memory":      slices.Concat(lossless[:21], binary.LittleEndian.AppendUint32(nil, 4999|4999<<14), lossless[25:]),
		"cut short":            p.Bytes()[:50],
		"10000 × 10000 pixels": declare(10000, 10000),
		"20000 × 1 pixels":     declare(20000, 1),
		"larger than 32 MiB":   make([]byte, MaxBytes+1),
		"more than 64 scans":   slices.Concat(j.Bytes()[:j.Len()-2], bytes.Repeat([]byte("\xff\xda\x00\x08\x01\x01\x00\x00\x3f\x00"), 64)),
	} {
		if _, err := Decode(bytes.NewReader(file)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestGrayShowsTransparencyAsWhite(t *testing.T) {
	img := image.NewNRGBA(image.Rect(5, 5, 8, 6))
	img.Set(6, 5, color.Black)
	img.Set(7, 5, color.White)
	if got := Gray(img).Pix; !bytes.Equal(got, []byte{255, 0, 255}) {
		t.Errorf("got %v", got)
	}
}

func TestGrayOfACrop(t *testing.T) {
	gray := image.NewGray(image.Rect(0, 0, 3, 2))
	photo := image.NewYCbCr(gray.Rect, image.YCbCrSubsampleRatio420)
	copy(gray.Pix, "abcdef")
	copy(photo.Y, "abcdef")
	crop := image.Rect(1, 0, 3, 2)
	for _, img := range []image.Image{gray.SubImage(crop), photo.SubImage(crop)} {
		if got := Gray(img).Pix; string(got) != "bcef" {
			t.Errorf("%T: got %q", img, got)
		}
	}
}
