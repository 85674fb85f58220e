package optical

import (
	"image"
	"slices"
	"testing"

	"github.com/spoqchain/spoq/internal/testrig/specktest"
)

func TestDetectPassesOverOtherMarks(t *testing.T) {
	const side = 7
	count := func(picture image.Image) int {
		specks, _ := detect(picture)
		return len(specks)
	}
	specks := grid(side)
	if got := count(specks.Picture(upright)); got != len(specks) {
		t.Fatalf("found %d specks, want %d", got, len(specks))
	}

	// The marks lie halfway between the rows.
	dust := changed(specks, func(s *specktest.Speck) { s.Y, s.Darkness = s.Y+1.0/(side-1), 0.1 })
	var scratch specktest.Pattern
	for x := -1.0; x < 1; x += 0.004 {
		scratch = append(scratch, specktest.Speck{X: x * 1.2, Y: 1.0 / (side - 1), Radius: 0.012, Darkness: 0.25})
	}
	view := upright
	view.Noise = 2
	for name, marks := range map[string]specktest.Pattern{"faint dust": dust, "a scratch": scratch} {
		if got := count(slices.Concat(specks, marks).Picture(view)); got != len(specks) {
			t.Errorf("with %s: found %d specks, want %d", name, got, len(specks))
		}
	}

	ghosts := changed(specks, func(s *specktest.Speck) { s.Darkness = 0.02 })
	if got := count(ghosts.Picture(upright)); got != 0 {
		t.Errorf("found %d specks that barely differ from the surface", got)
	}
}
