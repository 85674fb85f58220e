package entries_test

import (
	"bytes"
	"encoding/hex"
	"flag"
	"log"
	"math"
	"os"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/spoqchain/spoq/entries"
)

// TestMain seeds the property tests. The flag -rapid.seed overrides it.
func TestMain(m *testing.M) {
	for name, value := range map[string]string{"rapid.seed": "1", "rapid.checks": "300", "rapid.nofailfile": "true"} {
		if err := flag.Set(name, value); err != nil {
			log.Fatal(err)
		}
	}
	os.Exit(m.Run())
}

// The model cuts the space into 16 cells: single positions at both ends, where
// arithmetic overflows, and one vast cell in the middle. A set is a bit mask.
const cells = 16

type mask uint16

func cell(i int) entries.Range {
	const middle = cells / 2
	r := entries.Range{First: entries.Position(i), Last: math.MaxUint64 - entries.Position(cells-1-i)}
	if i < middle {
		r.Last = r.First
	} else if i > middle {
		r.First = r.Last
	}
	return r
}

func (m mask) has(i int) bool { return m>>i&1 == 1 }

func (m mask) ranges() (set entries.Ranges) {
	for i := range cells {
		if m.has(i) && i > 0 && m.has(i-1) {
			set[len(set)-1].Last = cell(i).Last
		} else if m.has(i) {
			set = append(set, cell(i))
		}
	}
	return set
}

var masks = rapid.Custom(func(t *rapid.T) (m mask) {
	for range rapid.IntRange(0, 4).Draw(t, "spans") {
		_, span := drawSpan(t)
		m |= span
	}
	return m
})

func drawSpan(t *rapid.T) (entries.Range, mask) {
	first := rapid.IntRange(0, cells-1).Draw(t, "first")
	last := rapid.IntRange(first, cells-1).Draw(t, "last")
	return entries.Range{First: cell(first).First, Last: cell(last).Last}, mask(1<<(last+1) - 1<<first)
}

func TestRangesAreSets(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		a, b := masks.Draw(t, "a"), masks.Draw(t, "b")
		mixed := rapid.Permutation(slices.Concat(a.ranges(), b.ranges())).Draw(t, "order")
		for want, got := range map[*mask]entries.Ranges{
			new(a | b): entries.Union(mixed), new(a & b): a.ranges().Intersect(b.ranges()),
			new(a &^ b): a.ranges().Without(b.ranges()), new(^a): entries.Everything().Without(a.ranges()),
		} {
			if !slices.Equal(got, want.ranges()) || got.Validate() != nil {
				t.Fatalf("got %v, want %v", got, want.ranges())
			}
		}
		r, span := drawSpan(t)
		if a.ranges().Covers(r) != (a&span == span) || a.ranges().Overlaps(r) != (a&span != 0) {
			t.Fatalf("Covers or Overlaps is wrong about %v", r)
		}
		for i := range cells {
			if a.ranges().Contains(cell(i).Last) != a.has(i) || r.Contains(cell(i).First) != span.has(i) {
				t.Fatalf("Contains is wrong about cell %d", i)
			}
		}
	})
}

func TestSetHasOneForm(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var list entries.Ranges
		var set mask
		for range rapid.IntRange(0, 3).Draw(t, "length") {
			r, span := drawSpan(t)
			if rapid.IntRange(0, 9).Draw(t, "backwards") == 9 {
				r.First, r.Last = r.Last, r.First
			}
			list, set = append(list, r), set|span
		}
		if _, err := entries.Decode[entries.Ranges](entries.Encode(&list)); (err == nil) != slices.Equal(list, set.ranges()) {
			t.Fatalf("%v: got %v", list, err)
		}
	})
}

func TestEachPositionHasOneHolder(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		held := masks.Draw(t, "held") | masks.Draw(t, "more")
		h, received := entries.NewHoldings(held.ranges()), held.ranges()
		var children []mask
		for range 8 {
			move := masks.Draw(t, "move")
			if rapid.Bool().Draw(t, "honest") {
				move &= held
			}
			before := entries.Encode(h)
			if ok := h.Move(move.ranges(), uint64(len(children))); ok != (move&^held == 0) {
				t.Fatalf("moving %016b out of %016b gave %v", move, held, ok)
			} else if ok {
				held, children = held&^move, append(children, move)
			} else if !bytes.Equal(before, entries.Encode(h)) {
				t.Fatal("a refused move changed the holdings")
			}
			var err error
			if h, err = entries.Decode[entries.Holdings](entries.Encode(h)); err != nil || !slices.Equal(h.Held(), held.ranges()) || h.Pieces() > cells {
				t.Fatalf("the holdings are %v, %v", h, err)
			}
			if !slices.Equal(h.Received(), received) {
				t.Fatalf("the batch received %v, want %v", h.Received(), received)
			}
			for i := range cells {
				want := slices.IndexFunc(children, func(m mask) bool { return m.has(i) })
				for _, p := range []entries.Position{cell(i).First, cell(i).Last} {
					if child, ok := h.Child(p); h.Holds(p) != held.has(i) || ok != (want >= 0) || ok && child != uint64(want) {
						t.Fatalf("position %d has the wrong holder", p)
					}
				}
			}
		}
	})
}

func TestHoldingsHaveOneForm(t *testing.T) {
	const start = "0000000000000000" + "00000001"
	for name, packed := range map[string]string{
		"no piece":         "",
		"part of a piece":  start + "00",
		"not from 0":       "0000000000000001" + "00000001",
		"an empty piece":   start + "0000000000000000" + "00000002",
		"one holder twice": start + "0000000000000005" + "00000001",
	} {
		data, _ := hex.DecodeString(packed)
		if new(entries.Holdings).UnmarshalBinary(data) == nil {
			t.Errorf("%s was accepted", name)
		}
	}
	if new(entries.Holdings).Holds(0) {
		t.Error("the zero value holds a position")
	}
}
