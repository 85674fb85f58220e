package qr

import (
	"errors"
	"image"
	"testing"

	"github.com/makiuchi-d/gozxing"
)

func TestBarsAreNoFinders(t *testing.T) {
	bits, err := gozxing.NewBitMatrix(2, 20)
	if err != nil {
		t.Fatal(err)
	}
	for y := range 9 {
		bits.Set(0, y)
		bits.Set(1, 19-y)
	}
	for y := range 9 {
		if !isBar(bits, 0, y, 8) || !isBar(bits, 1, 19-y, 8) || isBar(bits, 0, y, 9) || isBar(bits, 1, 19-y, 9) {
			t.Errorf("a run of 9 is misjudged from its pixel %d", y)
		}
	}
}

// BenchmarkStripes reads a picture in which every row looks like a row of finders.
func BenchmarkStripes(b *testing.B) {
	g := image.NewGray(image.Rect(0, 0, 4000, 4000))
	for i := range g.Pix {
		g.Pix[i] = [...]uint8{0, 255, 0, 0, 0, 255, 0, 255, 255, 255}[i%10]
	}
	for b.Loop() {
		if _, err := Read(g); !errors.Is(err, ErrNoCode) {
			b.Fatal(err)
		}
	}
}
