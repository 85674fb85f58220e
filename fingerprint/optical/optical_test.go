package optical

import (
	"context"
	"errors"
	"image"
	"image/color"
	"image/draw"
	"math"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/fingerprint"
	"github.com/spoqchain/spoq/internal/testrig/specktest"
)

var (
	object  = specktest.Scatter(1, 120)
	upright = specktest.View{Size: 320, Zoom: 0.9}
)

func enroll(t testing.TB, picture image.Image) []byte {
	t.Helper()
	f, err := Enroll(picture)
	if err != nil {
		t.Fatal(err)
	}
	return f.Data
}

func check(t *testing.T, picture image.Image, data []byte) error {
	return NewChecker(picture).Check(t.Context(), data, fingerprint.Product{})
}

func wantUnfinished(t *testing.T, err error, cause string) {
	t.Helper()
	if outcomeOf(err) != unfinished || !strings.Contains(err.Error(), cause) {
		t.Errorf("got %v, want an unfinished check that says %q", err, cause)
	}
}

// changed returns what change makes of each speck. Radius 0 drops the speck.
func changed(p specktest.Pattern, change func(*specktest.Speck)) specktest.Pattern {
	var out specktest.Pattern
	for _, s := range p {
		if change(&s); s.Radius > 0 {
			out = append(out, s)
		}
	}
	return out
}

func TestMatchesDespiteEachDistortion(t *testing.T) {
	data := enroll(t, object.Picture(upright))
	for name, c := range map[string]struct {
		pattern specktest.Pattern
		view    specktest.View
	}{
		"rotation":    {object, specktest.View{Size: 400, Zoom: 0.7, Rotation: 133}},
		"far":         {object, specktest.View{Size: 400, Zoom: 0.4, ShiftX: 0.5}},
		"near":        {object, specktest.View{Size: 1400, Zoom: 0.95}},
		"perspective": {object, specktest.View{Size: 400, Zoom: 0.8, Tilt: 30, TiltAxis: 40}},
		"blur":        {object, specktest.View{Size: 400, Zoom: 0.9, Blur: 3}},
		"shade":       {object, specktest.View{Size: 320, Zoom: 0.9, Shade: 0.85}},
		"noise":       {object, specktest.View{Size: 320, Zoom: 0.9, Noise: 20}},
		"compression": {object, specktest.View{Size: 320, Zoom: 0.9, Quality: 10}},
		"missing":     {object.Worn(1, 0.35, 0), upright},
		"extra":       {object.Worn(1, 0, 0.6), upright},
	} {
		if err := check(t, c.pattern.Picture(c.view), data); err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestLightSpecksOnADarkSurface(t *testing.T) {
	negative := func(p specktest.Pattern, rotation float64) image.Image {
		img := p.Picture(specktest.View{Size: 400, Zoom: 0.7, Rotation: rotation, Blur: 1, Noise: 4}).(*image.Gray)
		for i, level := range img.Pix {
			img.Pix[i] = ^level
		}
		return img
	}
	data := enroll(t, negative(object, 0))
	if err := check(t, negative(object.Worn(1, 0.1, 0.1), 70), data); err != nil {
		t.Error(err)
	}
	// The specks were enrolled, not the gaps between them.
	if err := check(t, object.Picture(upright), data); err != nil {
		t.Error(err)
	}
	if err := check(t, negative(specktest.Scatter(2, 120), 0), data); outcomeOf(err) != mismatched {
		t.Errorf("another object: %v", err)
	}
}

func TestLabelOnADarkTable(t *testing.T) {
	table := object.Picture(specktest.View{Size: 480, Zoom: 0.55, Rotation: 5, Blur: 1, Noise: 5}).(*image.Gray)
	for i := range table.Pix {
		if x, y := i%480-240, i/480-240; max(x, -x, y, -y) > 160 {
			table.Pix[i] -= 180
		}
	}
	if err := check(t, table, enroll(t, object.Picture(upright))); err != nil {
		t.Error(err)
	}
}

// plain hides a picture's concrete type.
type plain struct{ image.Image }

func TestEveryPixelFormat(t *testing.T) {
	grey := object.Picture(upright).(*image.Gray)
	data := enroll(t, grey)
	moved := grey.Rect.Add(image.Pt(-70, 900))
	colour, ink := image.NewRGBA(moved), image.NewNRGBA(grey.Rect)
	draw.Draw(colour, moved, grey, image.Point{}, draw.Src)
	ycbcr := image.NewYCbCr(grey.Rect, image.YCbCrSubsampleRatio420)
	copy(ycbcr.Y, grey.Pix)
	for i, level := range grey.Pix {
		ink.Pix[4*i+3] = ^level
	}
	for name, picture := range map[string]image.Image{
		"colour, away from the origin": colour,
		"YCbCr":                        ycbcr,
		"black on transparent":         ink,
		"another type":                 plain{grey},
	} {
		if err := check(t, picture, data); err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestOtherPatternsMismatch(t *testing.T) {
	data := enroll(t, object.Picture(upright))
	fine := func(s *specktest.Speck) { s.Radius = 0.006 }
	for name, picture := range map[string]image.Image{
		"another object": specktest.Scatter(2, 120).Picture(upright),
		"a mirror image": changed(object, func(s *specktest.Speck) { s.X = -s.X }).Picture(upright),
		"a dense spray":  changed(specktest.Scatter(3, 1800), fine).Picture(specktest.View{Size: 900, Zoom: 0.95}),
		"a grid":         grid(20).Picture(upright),
	} {
		if err := check(t, picture, data); outcomeOf(err) != mismatched {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestPartOfThePatternDoesNotPass(t *testing.T) {
	data := enroll(t, object.Picture(upright))
	strip := func(p specktest.Pattern) image.Image {
		return changed(p, func(s *specktest.Speck) {
			if s.X > -0.25 {
				s.Radius = 0
			}
		}).Picture(upright)
	}
	wantUnfinished(t, check(t, strip(object), data), "enrolled specks were found")
	// Too few specks to pass say nothing against the object either.
	wantUnfinished(t, check(t, strip(specktest.Scatter(2, 120)), data), "too few specks")
}

// The documentation promises no more than this.
func TestAPrintMadeFromTheFingerprintPasses(t *testing.T) {
	data := enroll(t, object.Picture(upright))
	enrolled, err := decode(data)
	if err != nil {
		t.Fatal(err)
	}
	var forgery specktest.Pattern
	for _, s := range enrolled {
		forgery = append(forgery, specktest.Speck{X: 2*real(s.at) - 1, Y: 2*imag(s.at) - 1, Radius: 0.015, Darkness: 1})
	}
	c := NewChecker(forgery.Picture(upright))
	if err := c.Check(t.Context(), data, fingerprint.Product{}); err != nil || c.ResistsCloning() {
		t.Errorf("Check: %v; ResistsCloning: %v", err, c.ResistsCloning())
	}
}

func grid(side int) specktest.Pattern {
	var p specktest.Pattern
	step := 2 / float64(side-1)
	for i := range side * side {
		p = append(p, specktest.Speck{X: float64(i%side)*step - 1, Y: float64(i/side)*step - 1, Radius: 0.012, Darkness: 0.8})
	}
	return p
}

// unread is a picture whose pixels must not be touched.
type unread struct {
	image.Image
	bounds image.Rectangle
}

func (u unread) Bounds() image.Rectangle { return u.bounds }

func TestUnusablePictures(t *testing.T) {
	data := enroll(t, object.Picture(upright))
	crowd := changed(specktest.Scatter(1, 3000), func(s *specktest.Speck) { s.Radius = 0.005 })
	stripes := image.NewGray(image.Rect(0, 0, 200, 200))
	for i := range stripes.Pix {
		stripes.Pix[i] = uint8(128 + 100*math.Sin(float64(i%200)/2) + 2*math.Sin(float64(i/200)/2))
	}
	for name, c := range map[string]struct {
		picture image.Image
		cause   string
	}{
		"nil":      {nil, "no picture"},
		"empty":    {unread{}, "too small"},
		"narrow":   {unread{bounds: image.Rect(0, 0, 4000, 100)}, "too narrow"},
		"wide":     {unread{bounds: image.Rect(0, 0, maxSide+1, 1000)}, "crop or shrink"},
		"tall":     {unread{bounds: image.Rect(0, 0, 1000, maxSide+1)}, "crop or shrink"},
		"large":    {unread{bounds: image.Rect(0, 0, 8000, MaxPixels/8000+1)}, "crop or shrink"},
		"infinite": {image.NewUniform(color.White), "crop or shrink"},
		"blank":    {specktest.Pattern{}.Picture(upright), "too few specks"},
		"noise":    {specktest.Pattern{}.Picture(specktest.View{Size: 320, Zoom: 1, Noise: 30}), "too few specks"},
		"stripes":  {stripes, "too few specks"},
		"crowded":  {crowd.Picture(specktest.View{Size: 900, Zoom: 0.98}), "more than 2000"},
	} {
		t.Run(name, func(t *testing.T) {
			wantUnfinished(t, check(t, c.picture, data), c.cause)
			_, err := Enroll(c.picture)
			wantUnfinished(t, err, c.cause)
		})
	}
}

func TestEnrollRefusesWeakPatterns(t *testing.T) {
	_, err := Enroll(object[:45].Picture(upright))
	wantUnfinished(t, err, "enrolment needs 50")
	_, err = Enroll(grid(12).Picture(upright))
	wantUnfinished(t, err, "evenly spaced")
}

func TestEnrollKeepsTheMiddleOfALargePattern(t *testing.T) {
	large := changed(specktest.Scatter(1, 700), func(s *specktest.Speck) { s.Radius = 0.008 })
	view := specktest.View{Size: 640, Zoom: 0.95}
	data := enroll(t, large.Picture(view))
	if len(data) != 1+maxEnrolled*speckBytes {
		t.Errorf("the fingerprint has %d bytes", len(data))
	}
	view.Zoom, view.Rotation = 1.6, 20
	if err := check(t, large.Picture(view), data); err != nil {
		t.Errorf("a picture of the middle: %v", err)
	}
}

func TestCheckStopsWhenCancelled(t *testing.T) {
	picture := object.Picture(upright)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if err := NewChecker(picture).Check(ctx, enroll(t, picture), fingerprint.Product{}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func BenchmarkEnroll(b *testing.B) {
	picture := specktest.First(0)
	for b.Loop() {
		enroll(b, picture)
	}
}

func BenchmarkCheck(b *testing.B) {
	picture := specktest.Later(0, 0)
	for seed, want := range []outcome{matched, mismatched} {
		data := enroll(b, specktest.First(uint64(seed)))
		b.Run(string(want), func(b *testing.B) {
			for b.Loop() {
				if err := NewChecker(picture).Check(b.Context(), data, fingerprint.Product{}); outcomeOf(err) != want {
					b.Fatal(err)
				}
			}
		})
	}
}
