package tree

import (
	"context"
	"fmt"
	"slices"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/fingerprint/barcode"
	"github.com/spoqchain/spoq/wallet/internal/badinput"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
)

// index reads the products within a set that the wallet has not read before.
func (t *Tree) index(ctx context.Context, within entries.Ranges) error {
	indexed, err := keystore.Indexed.Get(t.keys, t.address)
	if err != nil {
		return err
	}
	if indexed != nil {
		within = within.Without(*indexed)
	}
	if len(within) == 0 {
		return nil
	}
	var serials []keystore.SerialRow
	err = t.Products(ctx, within, func(n *Node) error {
		serials = append(serials, t.keys.SerialRow(t.address, n.Entry.Product.Serial, *n.Position))
		return nil
	})
	if err != nil {
		return err
	}
	// A later grant may open what was skipped.
	if within = within.Without(entries.Union(t.skipped)); len(within) == 0 {
		return nil
	}
	return t.keys.PutSerials(ctx, t.address, serials, within)
}

// look returns the products that each text may name, by the first of its readings that
// names any. Only a catalog knows cells, and says so.
func (t *Tree) look(ctx context.Context, within entries.Ranges, texts []string) (found [][]catalogItem, withCells bool, err error) {
	found = make([][]catalogItem, len(texts))
	asked := make(map[int]Reading, len(texts))
	for i, text := range texts {
		asked[i] = Reading{Serial: text}
	}
	for next := 1; len(asked) > 0; next++ {
		if withCells, err = t.lookInCatalog(asked, found); !withCells && err == nil {
			err = t.lookInIndex(ctx, within, asked, found)
		}
		if err != nil {
			return nil, false, err
		}
		for i := range asked {
			if found[i] != nil {
				delete(asked, i)
			} else if readings := Readings(texts[i]); next < len(readings) {
				asked[i] = readings[next]
			} else {
				delete(asked, i)
			}
		}
	}
	return found, withCells, nil
}

func (t *Tree) lookInCatalog(asked map[int]Reading, found [][]catalogItem) (whole bool, err error) {
	bySerial, byPosition := map[uint64][]int{}, map[entries.Position][]int{}
	for i, r := range asked {
		if r.Label == nil {
			hash := shortHash(r.Serial)
			bySerial[hash] = append(bySerial[hash], i)
		} else if r.Label.Root == t.address {
			byPosition[r.Label.Position] = append(byPosition[r.Label.Position], i)
		}
	}
	whole, err = t.catalogued(func(item catalogItem) {
		for _, i := range slices.Concat(bySerial[item.serial], byPosition[item.position]) {
			if asked[i].fits(item.identity) {
				found[i] = append(found[i], item)
			}
		}
	})
	if !whole {
		for i := range asked {
			found[i] = nil
		}
	}
	return whole, err
}

// fits reports whether a product with the reading's serial has its GTIN too, as far as
// both have one.
func (r Reading) fits(product uint64) bool {
	return r.GTIN == "" || product == identity(r.GTIN, r.Serial) || product == identity("", r.Serial)
}

func (t *Tree) lookInIndex(ctx context.Context, within entries.Ranges, asked map[int]Reading, found [][]catalogItem) error {
	if err := t.index(ctx, within); err != nil {
		return err
	}
	index, err := t.keys.SerialIndex(ctx, t.address)
	if err != nil {
		return err
	}
	defer index.Close()
	candidates := make(map[int][]entries.Position, len(asked))
	var toRead []entries.Position // since the index has neither GTINs nor a way back from a position
	for i, r := range asked {
		if r.Label == nil {
			if candidates[i], err = index.Positions(r.Serial); err != nil {
				return err
			}
		} else if r.Label.Root == t.address {
			candidates[i] = []entries.Position{r.Label.Position}
		}
		if r.Label != nil || r.GTIN != "" {
			toRead = append(toRead, candidates[i]...)
		}
	}
	identities := map[entries.Position]uint64{}
	if some := Points(toRead...).Intersect(within); len(some) > 0 {
		err = t.Products(ctx, some, func(n *Node) error {
			identities[*n.Position] = identity(n.Entry.Product.GTIN, n.Entry.Product.Serial)
			return nil
		})
	}
	for i, positions := range candidates {
		for _, position := range positions {
			r := asked[i]
			if product, read := identities[position]; read && r.fits(product) || !within.Contains(position) || r.Label == nil && r.GTIN == "" {
				found[i] = append(found[i], catalogItem{position: position})
			}
		}
	}
	return err
}

func inside(within entries.Ranges, items []catalogItem) []catalogItem {
	return slices.DeleteFunc(slices.Clone(items), func(item catalogItem) bool { return !within.Contains(item.position) })
}

// Find returns, for each text, the positions of the products in a set that it may name.
func (t *Tree) Find(ctx context.Context, within entries.Ranges, texts []string) (map[string][]entries.Position, error) {
	items, _, err := t.look(ctx, within, texts)
	found := map[string][]entries.Position{}
	for i := range items {
		delete(found, texts[i]) // it may stand twice
		for _, item := range inside(within, items[i]) {
			found[texts[i]] = append(found[texts[i]], item.position)
		}
	}
	return found, err
}

// Locate returns the positions of products, each named as [Readings] has it, all of
// which must be in the set. Its error wraps a [Miss] for each that is not.
func (t *Tree) Locate(ctx context.Context, batch fmt.Stringer, within entries.Ranges, serials []string) ([]entries.Position, error) {
	positions, _, err := t.locate(ctx, batch, within, serials)
	return positions, err
}

// locate also returns the cells, if a catalog has them.
func (t *Tree) locate(ctx context.Context, batch fmt.Stringer, within entries.Ranges, serials []string) (positions []entries.Position, cells []entries.Range, err error) {
	items, withCells, err := t.look(ctx, within, serials)
	if err != nil {
		return nil, nil, err
	}
	var missed misses
	named := make(map[entries.Position]bool, len(serials))
	for i, text := range serials {
		held := inside(within, items[i])
		switch {
		case items[i] == nil:
			err = fmt.Errorf("%v has no product with %s: %s", batch, Describe(text), remedy(text))
		case len(held) == 0:
			err = fmt.Errorf("%v no longer holds the product with %s: it has been unpacked or split off", batch, Describe(text))
		case len(held) > 1:
			err = badinput.Errorf("%v has %d products with %s, under different GTINs: give the GTIN too, as in (01)GTIN(21)SERIAL or a gtin column, or the product's label",
				batch, len(held), Describe(text))
		case named[held[0].position]:
			err = badinput.Errorf("the product with %s is listed twice, in two ways", Describe(text))
		default:
			named[held[0].position] = true
			if positions = append(positions, held[0].position); withCells {
				cells = append(cells, held[0].cell)
			}
			continue
		}
		missed = append(missed, Miss{text, err})
	}
	if missed != nil {
		return nil, nil, missed
	}
	return positions, cells, nil
}

func remedy(text string) string {
	if code, err := barcode.Parse(text); err == nil && code.Serial == "" {
		return "it reads as a barcode without a serial, so scan the pack's own code, with a scanner that sends its separators"
	} else if err == nil && text[0] != '(' {
		return "compare that with the pack, since the scanner may have dropped a separator or typed with caps lock on"
	}
	return "see `spoq show --products`"
}

// Cells returns the stretches of positions that move with the serials.
func (t *Tree) Cells(ctx context.Context, batch fmt.Stringer, within entries.Ranges, serials []string) (entries.Ranges, error) {
	positions, cells, err := t.locate(ctx, batch, within, serials)
	if err == nil && cells == nil {
		err = t.Leaves(ctx, Points(positions...), func(n *Node) error {
			cells = append(cells, n.Range)
			return nil
		})
	}
	return entries.Union(cells).Intersect(within), err
}
