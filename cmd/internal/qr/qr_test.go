package qr

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"image"
	"image/draw"
	"image/jpeg"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/internal/physical/picture"
)

var trials = flag.Int("trials", 0, "measure the reading rate over this many simulated photos of each kind")

func label(rng *rand.Rand) string {
	text := []byte("spoq:")
	for range 181 {
		text = append(text, "abcdefghijklmnopqrstuvwxyz234567"[rng.IntN(32)])
	}
	return string(text)
}

func drawn(t *testing.T, text string) *image.Gray {
	t.Helper()
	var file bytes.Buffer
	if err := PNG(&file, text); err != nil {
		t.Fatal(err)
	}
	img, err := picture.Decode(&file)
	if err != nil {
		t.Fatal(err)
	}
	return picture.Gray(img)
}

// shot describes a simulated photo: the picture's side and a module's width in
// pixels, and how much nearer one edge of the code is than its middle.
type shot struct {
	side         int
	module, tilt float64
}

// take photographs a code on a grey table in uneven light, with noise, as JPEG.
func (s shot) take(t *testing.T, rng *rand.Rand, code *image.Gray, degrees float64) image.Image {
	t.Helper()
	img := image.NewGray(image.Rect(0, 0, s.side, s.side))
	sin, cos := math.Sincos(degrees * math.Pi / 180)
	leanX, leanY := math.Sincos(rng.Float64() * 2 * math.Pi)
	half := float64(code.Stride) / 2
	radius := half / modulePixels * s.module
	room := max(0, float64(s.side)-3.4*radius)
	cx, cy := float64(s.side)/2+(rng.Float64()-0.5)*room, float64(s.side)/2+(rng.Float64()-0.5)*room
	for i := range img.Pix {
		level := 150.0
		if x, y := float64(i%s.side)-cx, float64(i/s.side)-cy; math.Abs(x) < 2*radius && math.Abs(y) < 2*radius {
			level = 0
			for k := range 9 {
				x, y := (x+float64(k%3-1)*0.45)/radius, (y+float64(k/3-1)*0.45)/radius
				depth := 1 + s.tilt*(x*leanX+y*leanY)
				if u, v := (x*cos+y*sin)/depth, (y*cos-x*sin)/depth; math.Abs(u) < 1 && math.Abs(v) < 1 {
					level += (40 + 0.7*float64(code.GrayAt(int(half*(1+u)), int(half*(1+v))).Y)) / 9
				} else {
					level += 150.0 / 9
				}
			}
		}
		img.Pix[i] = uint8(level*(0.6+0.4*float64(i%s.side)/float64(s.side)) + rng.Float64()*14)
	}
	var file bytes.Buffer
	if err := jpeg.Encode(&file, img, nil); err != nil {
		t.Fatal(err)
	}
	photo, err := picture.Decode(&file)
	if err != nil {
		t.Fatal(err)
	}
	return photo
}

func TestCleanCodes(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for i := range 12 {
		text := []string{"", "https://check.example/#"}[i%2] + label(rng) + []string{"", "", "?store=https%3A%2F%2Fstore.example"}[i%3]
		img := drawn(t, text)
		for range i % 4 { // down to one pixel a module
			img = halve(img)
		}
		if got, err := Read(img); got != text {
			t.Errorf("code %d: got %q, %v", i, got, err)
		}
	}
}

func TestPhotos(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for i, degrees := range []float64{0, 17, 45, 90, 133, 180, 222, 301} {
		s := []shot{{900, 3, 0}, {450, 4, 0.1}}[i%2]
		text := label(rng)
		if got, err := Read(s.take(t, rng, drawn(t, text), degrees)); got != text {
			t.Errorf("%+v at %v°: got %q, %v", s, degrees, got, err)
		}
	}
}

func TestReadingRate(t *testing.T) {
	if *trials == 0 {
		t.Skip("needs -trials")
	}
	rng := rand.New(rand.NewPCG(3, 3))
	for _, s := range []shot{{1000, 2, 0}, {1000, 2.5, 0}, {1000, 3, 0}, {3000, 3, 0}, {1000, 4, 0.1}, {1000, 6, 0.2}, {2000, 18, 0.05}} {
		read := 0
		for range *trials {
			text := label(rng)
			if got, err := Read(s.take(t, rng, drawn(t, text), rng.Float64()*360)); got == text {
				read++
			} else if err == nil {
				t.Errorf("misread %q as %q", text, got)
			}
		}
		t.Logf("%+v: %d of %d", s, read, *trials)
	}
}

func TestOnlyOneOwnCodeIsAccepted(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 4))
	a, b, other := label(rng), label(rng), "https://shop.example/"
	for _, c := range []struct {
		texts []string
		want  string
		err   error
	}{
		{nil, "", ErrNoCode},
		{[]string{other}, "", ErrForeign},
		{[]string{other, a}, a, nil},
		{[]string{a, a}, a, nil},
		{[]string{a, b}, "", ErrSeveral},
		{[]string{"spoq-to:" + b[5:167]}, "spoq-to:" + b[5:167], nil},
	} {
		img := image.NewGray(image.Rect(0, 0, 560, 280))
		draw.Draw(img, img.Rect, image.White, image.Point{}, draw.Src)
		for i, text := range c.texts {
			draw.Draw(img, img.Rect.Add(image.Pt(280*i, 0)), halve(drawn(t, text)), image.Point{}, draw.Src)
		}
		if got, err := Read(img); got != c.want || !errors.Is(err, c.err) {
			t.Errorf("%.12q: got %q, %v", c.texts, got, err)
		}
	}
	if _, err := Read(image.NewGray(image.Rect(0, 0, 1, 1))); !errors.Is(err, ErrNoCode) {
		t.Errorf("one pixel: %v", err)
	}
}

func TestSheetKeepsTextAsText(t *testing.T) {
	var cards []Card
	for i := range PerPage + 1 {
		cards = append(cards, Card{Text: fmt.Sprint("spoq:", i), Title: "<b>Tea</b>", Lines: []string{"<script>"}})
	}
	var out strings.Builder
	if err := Sheet(&out, "</title>", cards); err != nil {
		t.Fatal(err)
	}
	for part, want := range map[string]int{"<section>": 2, "<svg": 13, "&lt;b&gt;Tea": 13, "<script>": 0, "</title>": 1} {
		if got := strings.Count(out.String(), part); got != want {
			t.Errorf("%d times %s, want %d", got, part, want)
		}
	}
	if err := PNG(&out, strings.Repeat("secret", 1000)); err == nil || strings.Contains(err.Error(), "secret") {
		t.Errorf("overlong text: %v", err)
	}
}
