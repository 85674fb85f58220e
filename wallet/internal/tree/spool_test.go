package tree

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/fingerprint"
	"github.com/spoqchain/spoq/wallet/internal/badinput"
	wt "github.com/spoqchain/spoq/wallet/internal/wallettest"
)

func rows(products ...Product) iter.Seq2[Product, error] {
	return func(yield func(Product, error) bool) {
		for _, p := range products {
			if !yield(p, nil) {
				return
			}
		}
	}
}

func spool(t *testing.T, products ...Product) *Spool {
	s := wt.Must(NewSpool(t.Context(), t.TempDir(), "lot", rows(products...)))
	t.Cleanup(s.Close)
	return s
}

func numbered(count int) []Product {
	products := make([]Product, count)
	for i := range products {
		products[i].Name = fmt.Sprint(i)
	}
	return products
}

// A stored intent has the hash, and printed labels have the serial.
func TestAListsHashAndDrawnSerialsNeverChange(t *testing.T) {
	s := spool(t, Product{
		Name: "watch", Serial: "W-1", GTIN: "04012345678901", Data: map[string]string{"colour": "blue", "size": "38"},
		Fingerprint: &fingerprint.Fingerprint{Type: "example", Data: []byte{1, 2, 3}},
		Batch:       []string{"pallet", "box"}, Parts: []entries.Address{{1}, {2}},
	}, Product{Name: "strap"})
	if got := fmt.Sprintf("%x", s.Hash); got != "a5f78d9f92d03f58a1d9e3ce11a50b0c28376d193669cce6e58a16c48d5a225a" {
		t.Errorf("the hash is %s", got)
	}
	if got := wt.Must(s.Item(1, entries.Key{7})).Serial; got != "SN6MZSJBCF48KNST4T" {
		t.Errorf("the drawn serial is %s", got)
	}
}

func TestAListWithAFaultIsRefusedWhole(t *testing.T) {
	dir, part := t.TempDir(), []entries.Address{{1}}
	nested := func(depth int) Product { return Product{Name: "a", Batch: slices.Repeat([]string{"box"}, depth)} }
	for refusal, list := range map[string][]Product{
		"the list has no products":                 nil,
		"product 2: the name is empty":             {{Name: "a"}, {}},
		`product 3: the serial "1" is repeated`:    {{Name: "a", Serial: "1"}, {Name: "a", Serial: "2"}, {Name: "b", Serial: "1"}},
		"product 2: a trail has at most 64 levels": {nested(62), nested(63)},
		"is not empty":                             {{Name: "a", Batch: []string{"box", ""}}},
		"has no slash":                             {{Name: "a", Batch: []string{"box/tin"}}},
	} {
		_, err := NewSpool(t.Context(), dir, "lot", rows(list...))
		if wt.WantError(t, err, refusal); !errors.Is(err, badinput.Err) {
			t.Errorf("%v is not blamed on the input", err)
		}
	}
	wt.WantError(t, wt.Err(NewSpool(t.Context(), dir, "lot", rows(Product{Name: "a", Parts: part}, Product{Name: "b", Parts: part}))), "is listed twice")

	cutShort := func(yield func(Product, error) bool) {
		_ = yield(Product{Name: "a"}, nil) && yield(Product{Name: "b"}, errors.New("the line is cut short"))
	}
	wt.WantError(t, wt.Err(NewSpool(t.Context(), dir, "lot", cutShort)), "cut short")
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	wt.WantError(t, wt.Err(NewSpool(ctx, dir, "lot", rows(numbered(1)...))), "context canceled")
	if _, err := NewSpool(t.Context(), filepath.Join(dir, "missing"), "lot", rows(numbered(1)...)); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("without a folder, got %v", err)
	}
	if left := wt.Must(os.ReadDir(dir)); len(left) != 0 {
		t.Errorf("the lists left %v behind", left)
	}
}

func TestAListThatCannotBeWrittenIsRefused(t *testing.T) {
	unwritable := func() *Spool {
		s := spool(t, numbered(1)...)
		s.Close()
		return s
	}
	wt.WantError(t, unwritable().fill(t.Context(), rows(numbered(1)...)), "file already closed")
	// A list that outgrows the buffer fails at once, before its next row is judged.
	large := Product{Name: "a", Data: map[string]string{"manual": string(make([]byte, 1<<20))}}
	wt.WantError(t, unwritable().fill(t.Context(), rows(large, Product{})), "file already closed")
}
