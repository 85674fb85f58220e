package qr

import (
	"cmp"
	"errors"
	"image"
	"math"
	"slices"
	"strings"

	"github.com/makiuchi-d/gozxing"
	"github.com/makiuchi-d/gozxing/qrcode"
	"github.com/makiuchi-d/gozxing/qrcode/detector"

	"github.com/spoqchain/spoq/internal/physical/picture"
)

// These bound the work that one picture can cause.
const (
	maxCandidates = 600 // finder patterns noted at one scale
	maxFinders    = 60  // the best of them, which are combined
	maxFrames     = 60  // combinations tried at one scale
	maxEnlarged   = 4 << 20
)

// Errors of [Read].
var (
	ErrNoCode  = errors.New("no QR code could be read in the picture; take it again, closer and sharper, with the whole code in view")
	ErrForeign = errors.New("the QR code in the picture is not one of spoq's; look for another code on the product")
	ErrSeveral = errors.New("the picture shows several spoq codes; crop it to one")
)

// Read returns the text of the one label, address or claim code in a picture. The
// code may be turned, tilted, mirrored or small, and other QR codes may be
// beside it.
func Read(img image.Image) (string, error) {
	texts := readAll(picture.Gray(img))
	found := len(texts)
	texts = slices.DeleteFunc(texts, func(text string) bool {
		text = strings.ToLower(text)
		return !slices.ContainsFunc([]string{"spoq:", "spoq-to:", "spoq-at:", "spoq-claim:"}, func(prefix string) bool { return strings.Contains(text, prefix) })
	})
	switch {
	case len(texts) == 1:
		return texts[0], nil
	case len(texts) > 1:
		return "", ErrSeveral
	case found > 0:
		return "", ErrForeign
	}
	return "", ErrNoCode
}

// readAll looks at every scale: halving removes noise and the texture of large
// modules, and doubling separates modules that are only two pixels wide.
func readAll(full *image.Gray) []string {
	var texts []string
	scales := []*image.Gray{full}
	for g := full; min(g.Rect.Dx(), g.Rect.Dy()) >= 240; {
		g = halve(g)
		scales = append(scales, g)
	}
	for _, g := range scales {
		texts = append(texts, readAt(g)...)
	}
	if len(texts) == 0 && len(full.Pix) <= maxEnlarged {
		texts = readAt(double(full))
	}
	slices.Sort(texts)
	return slices.Compact(texts)
}

func readAt(g *image.Gray) (texts []string) {
	// The library indexes by what it reads from the picture. A slip there must
	// cost this scale, not the program.
	defer func() { _ = recover() }()

	w, h := g.Rect.Dx(), g.Rect.Dy()
	source, err := gozxing.NewPlanarYUVLuminanceSource(g.Pix, w, h, 0, 0, w, h, false)
	if err != nil {
		return nil
	}
	bitmap, err := gozxing.NewBinaryBitmap(gozxing.NewHybridBinarizer(source))
	if err != nil {
		return nil
	}
	bits, err := bitmap.GetBlackMatrix()
	if err != nil {
		return nil
	}
	used := map[point]bool{}
	tries := 0
	for _, f := range frames(finders(bits)) {
		if used[f.corner] || used[f.right] || used[f.below] {
			continue
		}
		if tries++; tries > maxFrames {
			break
		}
		if text, ok := f.decode(g); ok {
			texts = append(texts, text)
			used[f.corner], used[f.right], used[f.below] = true, true, true
		}
	}
	if len(texts) == 0 {
		// A drawn code of one pixel a module, or without a quiet zone.
		hints := map[gozxing.DecodeHintType]any{gozxing.DecodeHintType_PURE_BARCODE: true}
		if result, err := qrcode.NewQRCodeReader().Decode(bitmap, hints); err == nil {
			texts = append(texts, result.GetText())
		}
	}
	return texts
}

// finders returns the squares that mark a code's corners, surest first. The
// library's own search stops at the first three that agree, real or not.
func finders(bits *gozxing.BitMatrix) []*detector.FinderPattern {
	finder := detector.NewFinderPatternFinder(bits, nil)
	row := gozxing.NewBitArray(bits.GetWidth())
	for y := 0; y < bits.GetHeight() && len(finder.GetPossibleCenters()) < maxCandidates; y++ {
		row = bits.GetRow(y, row)
		runs := make([]int, 5) // dark, light, dark, light, dark
		for end := 0; ; {
			start := row.GetNextSet(end)
			if start >= row.GetSize() {
				break
			}
			gap := start - end
			end = row.GetNextUnset(start)
			runs[0], runs[1], runs[2], runs[3], runs[4] = runs[2], runs[3], runs[4], gap, end-start
			if detector.FinderPatternFinder_foundPatternCross(runs) && !isBar(bits, end-runs[4]-runs[3]-(runs[2]+1)/2, y, 2*runs[2]+2) {
				finder.HandlePossibleCenter(runs, y, end)
			}
		}
	}
	found := finder.GetPossibleCenters()
	slices.SortStableFunc(found, func(a, b *detector.FinderPattern) int { return b.GetCount() - a.GetCount() })
	return found[:min(len(found), maxFinders)]
}

// isBar reports whether the dark run through a pixel is too tall for a finder's
// centre. The library would follow a bar to its end from each of its rows, which
// takes most of a minute in a picture full of stripes.
func isBar(bits *gozxing.BitMatrix, x, y, maxHeight int) bool {
	height := 0
	for up := y; up >= 0 && height <= maxHeight && bits.Get(x, up); up-- {
		height++
	}
	for down := y + 1; down < bits.GetHeight() && height <= maxHeight && bits.Get(x, down); down++ {
		height++
	}
	return height > maxHeight
}

// frames returns the triples of finders that could belong to one code, the
// most regular first.
func frames(found []*detector.FinderPattern) []frame {
	var out []frame
	for i, a := range found {
		for j, b := range found[:i] {
			for _, c := range found[:j] {
				sizes := []float64{a.GetEstimatedModuleSize(), b.GetEstimatedModuleSize(), c.GetEstimatedModuleSize()}
				below, corner, right := gozxing.ResultPoint_OrderBestPatterns(a, b, c)
				f := frame{corner: pointOf(corner), right: pointOf(right), below: pointOf(below)}
				across, down := f.right.minus(f.corner), f.below.minus(f.corner)
				// Finders are measured along rows, which cut a turned square slantwise.
				f.module = (sizes[0] + sizes[1] + sizes[2]) / 3 * max(math.Abs(across.x), math.Abs(across.y)) / across.length()
				f.span = (across.length() + down.length()) / 2 / f.module
				f.skew = math.Abs(math.Log(across.length()/down.length())) +
					math.Abs(across.x*down.x+across.y*down.y)/across.length()/down.length() +
					math.Log(slices.Max(sizes)/slices.Min(sizes))
				if f.skew < 0.9 && f.span > 10 && f.span < 180 {
					out = append(out, f)
				}
			}
		}
	}
	// On a sheet, the finders of neighbouring codes form regular frames too, but wider ones.
	slices.SortStableFunc(out, func(a, b frame) int { return cmp.Compare(a.skew+a.span/100, b.skew+b.span/100) })
	return out
}

func halve(g *image.Gray) *image.Gray {
	out := image.NewGray(image.Rect(0, 0, g.Rect.Dx()/2, g.Rect.Dy()/2))
	for y := range out.Rect.Dy() {
		a, b := g.Pix[2*y*g.Stride:], g.Pix[(2*y+1)*g.Stride:]
		for x := range out.Stride {
			out.Pix[y*out.Stride+x] = uint8((int(a[2*x]) + int(a[2*x+1]) + int(b[2*x]) + int(b[2*x+1])) / 4)
		}
	}
	return out
}

func double(g *image.Gray) *image.Gray {
	out := image.NewGray(image.Rect(0, 0, g.Rect.Dx()*2, g.Rect.Dy()*2))
	for y := range out.Rect.Dy() {
		for x := range out.Stride {
			out.Pix[y*out.Stride+x] = uint8(brightness(g, (float64(x)+0.5)/2, (float64(y)+0.5)/2))
		}
	}
	return out
}
