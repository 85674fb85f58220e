package labelscan

import (
	"errors"
	"math/rand/v2"
	"net/url"
	"slices"
	"strings"
	"testing"
	"unicode"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/physical/keyboard"
	"github.com/spoqchain/spoq/internal/testrig/fuzztest"
)

const link = "https://check.example/#"

func sample(seed byte, host string) entries.Label {
	l, random := entries.Label{Host: host}, rand.NewChaCha8([32]byte{seed})
	for _, part := range [][]byte{l.Root[:], l.Locator[:], l.Key[:]} {
		fuzztest.Must(random.Read(part))
	}
	return l
}

var plain, hosted = sample(1, ""), sample(2, "https://lazy-store.example:8443/Tea")

func swapCase(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsUpper(r) {
			return unicode.ToLower(r)
		}
		return unicode.ToUpper(r)
	}, text)
}

func TestALabelIsFoundWhateverStandsAroundIt(t *testing.T) {
	for _, label := range []entries.Label{plain, hosted} {
		l := label.URI()
		for _, text := range []string{
			l, link + l, "]Q1" + l, "QR-Code:" + l, "2026-03-02 09:15:00," + l, l + ",1", l + " 1", l + "\t1", "\x02" + link + l + "\x03",
			`"1";"` + l + `";"ok"`, "See <" + l + ">.", "See " + l + ".", "https://check.example/£" + l, "https://check.example/%23" + l,
			strings.Replace(l, ":", "%3A", 1), url.QueryEscape(link + l), l[:70] + "\r\n  " + l[70:] + "\nthanks",
			l[:70] + " \u00ad" + l[70:], strings.ToUpper(l[:186]) + l[186:], l[:186] + fuzztest.Must(url.QueryUnescape(l[186:])),
		} {
			if got := Find(text); !slices.Equal(got, []Found{{Label: label}}) {
				t.Errorf("%q: got %v", text, got)
			}
		}
	}
	if lower := sample(3, "https://store.example"); !slices.Equal(Find(swapCase(lower.URI())), []Found{{Label: lower}}) {
		t.Error("Caps Lock hides a label")
	}
}

func TestEachLabelOfALineIsFound(t *testing.T) {
	for _, between := range []string{"", "\t", " ", ",", link, "\t" + link, "\n"} {
		text := hosted.URI() + between + plain.URI() + between + hosted.URI()
		if got := Find(text); !slices.Equal(got, []Found{{Label: hosted}, {Label: plain}, {Label: hosted}}) {
			t.Errorf("with %q between: %v", between, got)
		}
	}
}

func TestLabelsTypedIntoOtherLayouts(t *testing.T) {
	for i, layout := range keyboard.Layouts {
		for seed := range byte(20) {
			label := sample(seed, hosted.Host)
			got := Find(layout.Type(link + label.URI() + "\t" + plain.URI()))
			if len(got) != 2 || got[0].Label != label || got[1].Label != plain || got[0].Layout == "" || i < 4 && got[0].Layout != layout.Name {
				t.Fatalf("%s: %v", layout.Name, got)
			}
		}
		// On Windows, Caps Lock is Shift for digits and for the key of the colon too.
		locked := strings.NewReplacer(":", ";", "2", "@", "3", "#", "7", "&").Replace(strings.ToUpper(plain.URI()))
		for _, text := range []string{locked, strings.ToUpper(plain.URI()), strings.ToLower(locked)} { // a printed code is in capitals
			if got := Find(layout.Type(text)); len(got) != 1 || got[0].Label != plain {
				t.Errorf("%s, %.10s: %v", layout.Name, text, got)
			}
		}
	}
}

func TestWhatIsLeftOfALabelIsReported(t *testing.T) {
	l := plain.URI()
	for _, text := range []string{
		l[:20], l[:185], l + "a", l[9:], strings.ToUpper(l[90:]), l[:50] + l[51:], l[:50] + "a" + l[50:], l + "?store=htt",
		keyboard.Layouts[1].Type(l[:100]), keyboard.Layouts[0].Type(l[:50] + l[51:]),
	} {
		got := Find(hosted.URI() + "\t" + text + "\t" + hosted.URI())
		if len(got) != 3 || got[0].Label != hosted || !errors.Is(got[1].Err, entries.ErrMistyped) || got[2].Label != hosted {
			t.Errorf("%q: got %v", text, got)
		}
	}
	for _, text := range []string{"", "Tea", `{"spoq": 1}`, "spoq:", "Spoq: a starter kit", strings.Repeat("09af", 32), "https://id.example/01/04012345000016/21/A001"} {
		if got := Find(text); got != nil {
			t.Errorf("%q: got %v", text, got)
		}
	}
}

// No text hides a label that follows it, or makes up another.
func FuzzFind(f *testing.F) {
	for i, text := range []string{"", "spoq:a", link + hosted.URI(), "spoq%3Aa%3Fstore%3D", keyboard.Layouts[1].Type(hosted.URI()), "SPOQöA"} {
		f.Add(text, text, uint8(i))
	}
	label := sample(9, "")
	f.Fuzz(func(t *testing.T, before, after string, layout uint8) {
		text := label.URI()
		if int(layout) < len(keyboard.Layouts) {
			text = keyboard.Layouts[layout].Type(text)
		}
		found := Find(before + "\t" + text + "\t" + after)
		if !slices.ContainsFunc(found, func(f Found) bool { return f.Label == label }) {
			t.Fatalf("found only %v", found)
		}
		for _, f := range found {
			if !fuzztest.Refused(t, f.Err) && !slices.Contains([]entries.Key{label.Key, hosted.Key}, f.Label.Key) {
				t.Fatalf("made up %v", f)
			}
		}
	})
}

func BenchmarkFind(b *testing.B) {
	text := "2026-03-02 09:15:00," + link + hosted.URI()
	for b.Loop() {
		Find(text)
	}
}
