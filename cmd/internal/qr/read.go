package qr

import (
	"cmp"
	"errors"
	"image"
	"runtime"
	"slices"
	"strings"

	"github.com/spoqchain/spoq/internal/physical/picture"
)

// These bound the work that one picture can cause.
const (
	maxFits     = 50_000 // places in one view at which a finder is fitted
	maxFinders  = 600    // finders noted
	maxCombined = 60     // the best of them, which are combined
	maxGrids    = 200    // frames and versions tried
	maxEnlarged = 4 << 20
)

// Errors of [Read].
var (
	ErrNoCode  = errors.New("no QR code could be read in the picture; take it again, closer and sharper, with the whole code in view")
	ErrForeign = errors.New("the QR code in the picture is not one of spoq's; look for another code on the product")
	ErrSeveral = errors.New("the picture shows several spoq codes; crop it to one")
	ErrUnsure  = errors.New("the picture seems to show several codes, and one could not be read; crop it to the one that you mean, or take it again")
)

// Read returns the text of the one label, address or claim code in a picture. The
// code may be turned, tilted, bent, mirrored, faint, light on dark or small.
//
// It never answers for a neighbour: besides the code, the picture may show only
// codes that are readable and not spoq's, and slivers at its edge.
func Read(img image.Image) (string, error) {
	s := scene{pyramid: newPyramid(picture.Gray(img))}
	for _, v := range slices.Backward(s.pyramid) {
		s.finders = s.findersIn(v, s.finders)
	}
	s.decodeFrames()
	if full := s.pyramid[0]; len(s.ours) == 0 && len(full.Pix) <= maxEnlarged {
		s.finders = s.findersIn(full.doubled(), s.finders)
		s.decodeFrames()
	}
	switch {
	case len(s.ours) > 1:
		return "", ErrSeveral
	case len(s.ours) == 1 && s.hasRival(s.ours[0]):
		return "", ErrUnsure
	case len(s.ours) == 1:
		return s.ours[0].text, nil
	case len(s.read) > 0 && len(frames(s.bestFinders())) == 0:
		return "", ErrForeign
	}
	return "", ErrNoCode
}

// tidy collects garbage if the picture is large. Left to itself, the collector
// lets as much pile up as the picture takes.
func (p pyramid) tidy() {
	if len(p[0].Pix) > 20<<20 {
		runtime.GC()
	}
}

// scene is what is known of a picture.
type scene struct {
	pyramid
	finders []finder
	read    []polygon  // around each code that was read
	ours    []sighting // one for each text of spoq's
}

func (s *scene) isRead(p point) bool {
	return slices.ContainsFunc(s.read, func(g polygon) bool { return g.holds(p) })
}

// bestFinders returns the clearest of those that belong to no code yet.
func (s *scene) bestFinders() []finder {
	s.finders = slices.DeleteFunc(s.finders, func(f finder) bool { return s.isRead(f.centre) })
	slices.SortStableFunc(s.finders, func(a, b finder) int { return cmp.Compare(b.match, a.match) })
	return s.finders[:min(len(s.finders), maxCombined)]
}

func (s *scene) decodeFrames() {
	grids := 0
	for _, f := range frames(s.bestFinders()) {
		if s.isRead(f.corner.centre) || s.isRead(f.right.centre) || s.isRead(f.below.centre) {
			continue
		}
		for _, version := range f.versions() {
			if grids++; grids > maxGrids || len(s.ours) > 1 {
				return
			}
			s.tidy()
			if code, ok := s.decode(f, version); ok {
				s.note(code)
				break
			}
		}
	}
}

func (s *scene) note(code sighting) {
	s.read = append(s.read, code.border(1))
	code.text = recase(code.text, strings.ToLower)
	if ourPrefix.MatchString(code.text) && !slices.ContainsFunc(s.ours, func(other sighting) bool { return other.text == code.text }) {
		s.ours = append(s.ours, code)
	}
}
