package qr

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"image"
	"image/jpeg"
	"image/png"
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/fingerprint/optical"
	"github.com/spoqchain/spoq/internal/physical/picture"
	"github.com/spoqchain/spoq/internal/testrig/fuzztest"
)

// mendPNG makes the checksums of a PNG's chunks fit, so that changes get past them.
func mendPNG(file []byte) {
	for rest, ok := bytes.CutPrefix(file, []byte("\x89PNG\r\n\x1a\n")); ok && len(rest) >= 12; {
		size := uint64(binary.BigEndian.Uint32(rest))
		if size > uint64(len(rest)-12) {
			return
		}
		binary.BigEndian.PutUint32(rest[8+size:], crc32.ChecksumIEEE(rest[4:8+size]))
		rest = rest[12+size:]
	}
}

// A file costs memory only for the pixels that the limit allows, and whatever
// picture it holds can be searched for a code and for specks.
func FuzzPicture(f *testing.F) {
	small := image.Rect(0, 0, 9, 17)
	for _, img := range []image.Image{image.NewGray(small), image.NewNRGBA64(small), image.NewRGBA(image.Rect(0, 0, 1, 70))} {
		var asPNG, asJPEG bytes.Buffer
		fuzztest.Check(png.Encode(&asPNG, img))
		fuzztest.Check(jpeg.Encode(&asJPEG, img, nil))
		f.Add(asPNG.Bytes())
		f.Add(asJPEG.Bytes())
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		file = bytes.Clone(file)
		mendPNG(file)
		config, _, _ := image.DecodeConfig(bytes.NewReader(file))
		pixels := int64(config.Width) * int64(config.Height)
		if pixels > picture.MaxPixels {
			pixels = 0 // it must be refused unread
		} else if pixels > 1<<18 {
			t.Skip("allowed, but too slow to fuzz")
		}
		var img image.Image
		var err error
		fuzztest.Bounded(t, 16<<20+fuzztest.InProportion(len(file))+32*int(pixels), func() { img, err = picture.Decode(bytes.NewReader(file)) })
		if fuzztest.Refused(t, err) {
			return
		}
		if size := picture.Gray(img).Rect.Size(); size != image.Pt(config.Width, config.Height) {
			t.Fatalf("the size is %v, and the header says %d × %d", size, config.Width, config.Height)
		}
		_, err = Read(img)
		fuzztest.Refused(t, err)
		if enrolled, err := optical.Enroll(img); !fuzztest.Refused(t, err) {
			fuzztest.Check(enrolled.Validate())
		}
	})
}

// However a printed label is stained, it never reads as another label.
func FuzzQRCode(f *testing.F) {
	label := entries.Label{Position: 7}
	var file bytes.Buffer
	fuzztest.Check(PNG(&file, label.URI()))
	printed := picture.Gray(fuzztest.Must(picture.Decode(&file)))
	f.Add([]byte{})
	f.Add([]byte{100, 100, 20, 20, 0, 20, 20, 30, 9, 255})
	f.Fuzz(func(t *testing.T, stains []byte) {
		const side = 200
		img := image.NewGray(image.Rect(0, 0, side, side))
		for i := range img.Pix {
			img.Pix[i] = printed.GrayAt(i%side*printed.Rect.Dx()/side, i/side*printed.Rect.Dy()/side).Y
		}
		for rest := stains; len(rest) >= 5; rest = rest[5:] {
			x, y := int(rest[0]), int(rest[1])
			stain := image.Rect(x, y, x+int(rest[2]%64), y+int(rest[3]%64)).Intersect(img.Rect)
			for i := range stain.Dx() * stain.Dy() {
				img.Pix[img.PixOffset(stain.Min.X+i%stain.Dx(), stain.Min.Y+i/stain.Dx())] = rest[4]
			}
		}
		text, err := Read(img)
		if fuzztest.Refused(t, err) && len(stains) == 0 {
			t.Fatal(err)
		}
		if got, err := entries.ParseLabel(text); err == nil && got != label {
			t.Fatalf("read as %s", text)
		}
	})
}
