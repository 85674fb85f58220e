package qr

import (
	"bytes"
	"image"
	"image/jpeg"
	"image/png"
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/fingerprint/optical"
	"github.com/spoqchain/spoq/internal/physical/picture"
	"github.com/spoqchain/spoq/internal/testrig/fuzztest"
)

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
	// A lossless WebP of 9 × 17 pixels with five codes of one symbol each, and a lossy one of zeros.
	f.Add([]byte("RIFF\x14\x00\x00\x00WEBPVP8L\x08\x00\x00\x00\x2f\x08\x00\x04\x00\x88\x88\x08"))
	f.Add(append([]byte("RIFF\x70\x00\x00\x00WEBPVP8 \x64\x00\x00\x00\x10\x08\x00\x9d\x01\x2a\x09\x00\x11\x00"), make([]byte, 90)...))
	f.Fuzz(func(t *testing.T, file []byte) {
		file = bytes.Clone(file)
		fuzztest.MendPNG(file)
		config, _, _ := image.DecodeConfig(bytes.NewReader(file))
		pixels := int64(config.Width) * int64(config.Height)
		if pixels > picture.MaxPixels {
			pixels = 0 // it must be refused unread
		} else if pixels > 1<<18 {
			t.Skip("allowed, but too slow to fuzz")
		}
		var img *image.Gray
		var err error
		fuzztest.Bounded(t, 16<<20+fuzztest.InProportion(len(file))+32*int(pixels), func() { img, err = picture.Decode(bytes.NewReader(file)) })
		if fuzztest.Refused(t, err) {
			return
		}
		if size := img.Rect.Size(); size != image.Pt(config.Width, config.Height) {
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
	printed := fuzztest.Must(picture.Decode(&file))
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
