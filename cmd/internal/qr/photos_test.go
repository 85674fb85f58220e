package qr

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"hash/fnv"
	"image"
	"image/png"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/internal/physical/picture"
	"github.com/spoqchain/spoq/internal/testrig/fuzztest"
	"github.com/spoqchain/spoq/internal/testrig/testenv"
)

var (
	trials = flag.Int("trials", 0, "measure over this many generated photos of each kind")
	seed   = flag.Uint64("seed", 1, "of the generated photos; the reader was tuned on 1")
	keep   = flag.String("keep", "", "a folder for the generated photos that gave an unwanted result")
)

// diceFor makes each photo depend only on the seed, its test and its number.
func diceFor(t *testing.T, i int) dice {
	h := fnv.New64()
	fmt.Fprint(h, filepath.Base(t.Name()), i)
	return dice{rand.New(rand.NewPCG(*seed, h.Sum64()))}
}

func asPNG(img image.Image) []byte {
	var file bytes.Buffer
	fuzztest.Check(png.Encode(&file, img))
	return file.Bytes()
}

func readFile(t *testing.T, file []byte) (string, error) {
	t.Helper()
	img, err := picture.Decode(bytes.NewReader(file))
	if err != nil {
		t.Fatal(err)
	}
	return Read(img)
}

func keepPhoto(t *testing.T, i int, file []byte) {
	if *keep != "" {
		img := fuzztest.Must(picture.Decode(bytes.NewReader(file)))
		fuzztest.Check(os.WriteFile(filepath.Join(*keep, fmt.Sprintf("%s-%d.png", filepath.Base(t.Name()), i)), asPNG(img), 0o600))
	}
}

// A distortion changes a plain photo of one label. A hard one is past the point where every photo reads.
type distortion struct {
	name  string
	hard  bool
	apply func(dice, *photo, *sticker)
}

func bend(arc float64) func(dice, *photo, *sticker) {
	return func(_ dice, _ *photo, s *sticker) { s.arc = arc }
}

func lean(tilt float64) func(dice, *photo, *sticker) {
	return func(_ dice, _ *photo, s *sticker) { s.tilt = tilt }
}

func fade(low, high float64) func(dice, *photo, *sticker) {
	return func(d dice, _ *photo, s *sticker) { s.dark = s.paper - d.in(low, high) }
}

var distortions = []distortion{
	{"plain", false, func(dice, *photo, *sticker) {}},
	{"bent-30", false, bend(30)},
	{"bent-60", false, bend(60)},
	{"bent-90", false, bend(90)},
	{"bent-120", true, bend(120)},
	{"bent-askew", false, func(d dice, _ *photo, s *sticker) { s.arc, s.arcWay = d.in(40, 80), d.in(0, 180) }},
	{"bent-tilted", false, func(d dice, _ *photo, s *sticker) { s.arc, s.tilt = d.in(40, 80), d.in(15, 30) }},
	{"tilted-30", false, lean(30)},
	{"tilted-45", false, lean(45)},
	{"tilted-60", true, lean(60)},
	{"faint", false, fade(25, 50)},
	{"very-faint", true, fade(10, 25)},
	{"shadow", false, func(d dice, p *photo, _ *sticker) { p.shadow = d.in(0.5, 0.85) }},
	{"blurred", false, func(d dice, _ *photo, s *sticker) { s.blur = d.in(0.25, 0.45) }},
	{"very-blurred", true, func(d dice, _ *photo, s *sticker) { s.blur = d.in(0.45, 0.65) }},
	{"shaken", true, func(d dice, _ *photo, s *sticker) { s.shake = d.in(0.3, 0.7) }},
	{"noisy", false, func(d dice, p *photo, _ *sticker) { p.noise = d.in(15, 40) }},
	{"inverted", false, func(_ dice, _ *photo, s *sticker) { s.paper, s.dark = s.dark, s.paper }},
	{"mirrored", false, func(_ dice, _ *photo, s *sticker) { s.mirrored = true }},
	{"small", false, func(d dice, _ *photo, s *sticker) { s.module = d.in(2, 3) }},
	{"tiny", true, func(d dice, _ *photo, s *sticker) { s.module = d.in(1.4, 2) }},
	{"stained", true, func(d dice, _ *photo, s *sticker) { s.spoilt = glare(d.in(-0.3, 0.6), d.in(-0.3, 0.6), d.in(0.1, 0.2)) }},
	{"webp-lossy", false, func(d dice, _ *photo, s *sticker) { s.arc, s.tilt = d.in(0, 40), d.in(0, 30) }},
	{"webp-lossless", false, func(d dice, _ *photo, s *sticker) { s.arc, s.tilt = d.in(0, 40), d.in(0, 30) }},
}

func glare(x, y, radius float64) func(u, v float64) float64 {
	return func(u, v float64) float64 { return max(0, 3-2*math.Hypot(u-x, v-y)/radius) }
}

func (k distortion) photo(d dice) (string, *image.Gray) {
	text, c := d.printed()
	s := d.sticker(c.art(), d.in(300, 340), d.in(300, 340), d.in(3.5, 6.5))
	p := photo{w: 640, h: 640, shadow: d.in(0, 0.2), noise: d.in(1, 4)}
	k.apply(d, &p, &s)
	p.stickers = []sticker{s}
	return text, p.take(d)
}

func TestPhotos(t *testing.T) {
	for _, k := range distortions {
		if k.hard || strings.HasPrefix(k.name, "webp") {
			continue
		}
		t.Run(k.name, func(t *testing.T) {
			text, img := k.photo(diceFor(t, 0))
			if got, err := readFile(t, asJPEG(img)); got != text {
				t.Errorf("got %q, %v", got, err)
			}
		})
	}
}

// TestBesideOtherReaders wants each kind of photo to be read at least as often as by zbar and by zxing-cpp.
func TestBesideOtherReaders(t *testing.T) {
	if *trials == 0 {
		t.Skip("needs -trials")
	}
	others := [][]string{{testenv.Program(t, "zbarimg"), "-q", "--nodbus", "--raw", "-Sdisable", "-Sqrcode.enable", "-Stest-inverted"}, {testenv.Program(t, "ZXingReader"), "-format", "QRCode"}}
	for _, k := range distortions {
		t.Run(k.name, func(t *testing.T) {
			var ours int
			var theirs [2]int
			path := filepath.Join(t.TempDir(), "photo.pgm")
			for i := range *trials {
				text, img := k.photo(diceFor(t, i))
				file := asJPEG(img)
				if kind, ok := strings.CutPrefix(k.name, "webp-"); ok {
					file = asWebP(t, img, kind == "lossless")
				}
				if got, err := readFile(t, file); got == text {
					ours++
				} else if keepPhoto(t, i, file); err == nil {
					t.Errorf("photo %d is misread", i)
				}
				// The others get the decoded pixels, so that no format is held against them.
				g := fuzztest.Must(picture.Decode(bytes.NewReader(file)))
				fuzztest.Check(os.WriteFile(path, append(fmt.Appendf(nil, "P5 %d %d 255\n", g.Rect.Dx(), g.Rect.Dy()), g.Pix...), 0o600))
				for j, other := range others {
					out, _ := exec.Command(other[0], append(other[1:], path)...).Output() // it fails if it finds no code
					if strings.Contains(strings.ToLower(string(out)), text) {
						theirs[j]++
					}
				}
			}
			t.Logf("%-14s of %d: spoq %d, zbar %d, zxing-cpp %d", k.name, *trials, ours, theirs[0], theirs[1])
			if ours < max(theirs[0], theirs[1]) {
				t.Error("another reader does better")
			}
		})
	}
}

func asWebP(t *testing.T, img image.Image, lossless bool) []byte {
	t.Helper()
	args := []string{"-quiet", "-q", "50", "-m", "1", "-o", "-", "--", "-"}
	if lossless {
		args = append([]string{"-lossless"}, args...)
	}
	command := exec.Command(testenv.Program(t, "cwebp"), args...)
	command.Stdin = bytes.NewReader(asPNG(img))
	return fuzztest.Must(command.Output())
}

// Each of these spoils the label that a photo was meant to show.
var mishaps = map[string]func(dice, *sticker){
	"readable": func(dice, *sticker) {},
	"blurred":  func(d dice, s *sticker) { s.blur = d.in(0.6, 2) },
	"shaken":   func(d dice, s *sticker) { s.shake = d.in(0.8, 2.5) },
	"glared":   func(d dice, s *sticker) { s.spoilt = glare(d.in(-0.7, 0.7), d.in(-0.7, 0.7), d.in(0.3, 0.7)) },
	"torn": func(d dice, s *sticker) {
		turn, edge := turner(d.in(0, 360)), d.in(0, 0.5)
		s.spoilt = func(u, v float64) float64 {
			u, v = turn(u, v)
			return max(0, 100*(u-edge-0.05*math.Sin(20*v)))
		}
	},
	"cornerless": func(_ dice, s *sticker) {
		s.spoilt = func(u, v float64) float64 { return max(0, 100*(min(math.Abs(u), math.Abs(v))-0.6)) }
	},
	"bent":   func(d dice, s *sticker) { s.arc, s.arcWay = d.in(130, 200), d.in(0, 180) },
	"tilted": func(d dice, s *sticker) { s.tilt = d.in(62, 75) },
	"faded":  func(d dice, s *sticker) { s.dark, s.blur = s.paper-d.in(20, 50), d.in(0.4, 1) },
	"inverted": func(d dice, s *sticker) {
		s.paper, s.dark, s.blur = s.dark, s.paper, d.in(0.6, 1.5)
	},
	"cut": func(d dice, s *sticker) { s.x, s.module = d.in(30, 110), d.in(5.5, 7) },
}

func TestNeverTheNeighbour(t *testing.T) {
	for name, spoil := range mishaps {
		t.Run(name, func(t *testing.T) {
			wrong := 0
			for i := range max(*trials, 1) {
				d := diceFor(t, i)
				_, meant := d.printed()
				text, beside := d.printed()
				main := d.sticker(meant.art(), d.in(270, 310), d.in(260, 300), d.in(3.5, 6))
				spoil(d, &main)
				neighbour := d.sticker(beside.art(), d.in(700, 720), d.in(190, 370), d.in(2.5, 4))
				// In the wider picture, the neighbour is smaller but nearer the middle.
				file := asJPEG(photo{[]int{900, 900, 1100}[i%3], 560, []sticker{main, neighbour}, d.in(0, 0.3), d.in(1, 4)}.take(d))
				if got, _ := readFile(t, file); got == text {
					wrong++
					keepPhoto(t, i, file)
					t.Errorf("photo %d gives the neighbour", i)
				}
			}
			t.Logf("%-14s of %d: the neighbour %d times", name, max(*trials, 1), wrong)
		})
	}
}

// Each of these lies beside a clear label, and is no reason to refuse it.
var bystanders = map[string]func(dice) sticker{
	"foreign": func(d dice) sticker {
		return d.sticker(released("https://shop.example/"+d.letters("abc123", 5+d.IntN(60))).art(), 700, 280, d.in(3, 6))
	},
	"sliver": func(d dice) sticker {
		_, c := d.printed()
		s := d.sticker(c.art(), 0, d.in(200, 360), 4.5)
		s.x, s.turn = 900+s.module*(s.width/2-quietZone-d.in(3, 16)), 90*float64(d.IntN(4))+d.in(-8, 8)
		return s
	},
	"text":    func(d dice) sticker { return d.sticker(d.paragraph(8+d.IntN(40)), 700, 280, d.in(3.5, 5.5)) },
	"barcode": func(d dice) sticker { return d.sticker(d.barcode(), 700, 280, d.in(3.5, 5.5)) },
	"ornament": func(d dice) sticker {
		square := art{21, func(u, v float64) bool {
			r := 10.5 * max(math.Abs(u), math.Abs(v))
			return r < 1.5 || r > 2.5 && r < 3.5
		}}
		return d.sticker(square, 700, 280, d.in(3.5, 10))
	},
}

func TestBystandersAreNoRivals(t *testing.T) {
	for name, bystander := range bystanders {
		t.Run(name, func(t *testing.T) {
			n, read := max(*trials, 1), 0
			for i := range n {
				d := diceFor(t, i)
				text, c := d.printed()
				main := d.sticker(c.art(), d.in(270, 310), d.in(260, 300), d.in(4, 5.5))
				other, width := bystander(d), 900
				if other.x == 700 && i%3 == 2 {
					width = 1100 // it is nearer the middle than the label
				}
				file := asJPEG(photo{width, 560, []sticker{main, other}, d.in(0, 0.3), d.in(1, 4)}.take(d))
				if got, _ := readFile(t, file); got == text {
					read++
				} else {
					keepPhoto(t, i, file)
				}
			}
			if t.Logf("%-14s of %d: read %d times", name, n, read); 10*read < 9*n {
				t.Error("too many are refused")
			}
		})
	}
}

func TestFieldPhotos(t *testing.T) {
	for name, want := range map[string]error{
		"bent-60.jpg": nil, "faint.jpg": nil, "photo.webp": nil, "tilted-45.jpg": nil, "inverted.jpg": nil, "bent-beside-neighbour.jpg": ErrSeveral,
	} {
		got, err := readFile(t, fuzztest.Must(os.ReadFile(testenv.Data(t, "field/photos/"+name))))
		if !errors.Is(err, want) || err == nil && !strings.HasSuffix(got, "fex6x4a") {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
}
