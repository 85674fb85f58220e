package qr

import (
	"bytes"
	"errors"
	"fmt"
	"image"
	"image/draw"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/internal/physical/picture"
)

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
	return img
}

func TestCleanCodes(t *testing.T) {
	d := diceFor(t, 0)
	for i := range 12 {
		text := []string{"", "https://check.example/#"}[i%2] + d.label() + []string{"", "", "?store=https%3A%2F%2Fstore.example"}[i%3]
		img := drawn(t, text)
		for range i % 4 { // down to one pixel a module
			img = picture.Halve(img)
		}
		if got, err := Read(img); got != text {
			t.Errorf("code %d: got %q, %v", i, got, err)
		}
	}
}

func TestOnlyOneOwnCodeIsAccepted(t *testing.T) {
	d := diceFor(t, 0)
	a, b, other := d.label(), d.label(), "https://shop.example/"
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
			draw.Draw(img, img.Rect.Add(image.Pt(280*i, 0)), picture.Halve(drawn(t, text)), image.Point{}, draw.Src)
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
	if err := Sheet(&out, "</title>", Size{}, cards); err != nil {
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

// BenchmarkStripes reads a picture in which every row looks like a row of finders.
func BenchmarkStripes(b *testing.B) {
	g := image.NewGray(image.Rect(0, 0, 4000, 4000))
	for i := range g.Pix {
		g.Pix[i] = [...]uint8{0, 255, 0, 0, 0, 255, 0, 255, 255, 255}[i/2%10]
	}
	for b.Loop() {
		if _, err := Read(g); !errors.Is(err, ErrNoCode) {
			b.Fatal(err)
		}
	}
}

// BenchmarkFinders reads a picture that is papered with them.
func BenchmarkFinders(b *testing.B) {
	g := image.NewGray(image.Rect(0, 0, 8000, 6400))
	for i := range g.Pix {
		x, y := i%8000/3%20-4, i/8000/3%20-4
		if ring := max(x, -x, y, -y); ring == 2 || ring > 3 {
			g.Pix[i] = 255
		}
	}
	for b.Loop() {
		if _, err := Read(g); !errors.Is(err, ErrNoCode) {
			b.Fatal(err)
		}
	}
}

func TestCodeWithoutItsMargin(t *testing.T) {
	text := diceFor(t, 0).label()
	for img, margin := drawn(t, text), quietZone*modulePixels; margin >= quietZone; img, margin = picture.Halve(img), margin/2 {
		if got, err := Read(img.SubImage(img.Rect.Inset(margin))); got != text {
			t.Errorf("%d pixels a module: got %q, %v", margin/quietZone, got, err)
		}
	}
}

// Each of these leaves only one kind of trace of a code.
func TestEachTraceIsEnough(t *testing.T) {
	d := diceFor(t, 0)
	meant, beside := released(d.label()), released(d.label())
	for name, spoil := range map[string]func(*sticker){
		"finder":  func(s *sticker) { s.spoilt = func(u, v float64) float64 { return max(0, 100*(max(u, v)+0.35)) } },
		"modules": func(s *sticker) { s.arc, s.paper, s.dark = 220, 230, 20 },
		"mottle":  func(s *sticker) { s.blur = 1.5 },
	} {
		main := sticker{art: meant.art(), x: 150, y: 150, module: 4.5, paper: 220, dark: 40}
		spoil(&main)
		neighbour := sticker{art: beside.art(), x: 420, y: 150, module: 3, paper: 220, dark: 40}
		if got, err := Read(photo{w: 530, h: 300, stickers: []sticker{main, neighbour}}.take(diceFor(t, 1))); !errors.Is(err, ErrUnsure) {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
}
