package tree

import (
	"context"
	"fmt"

	"github.com/spoqchain/spoq/entries"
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

// look returns what is known of the serials, up to the first that the root
// lacks. Only a catalog knows cells, and says so.
func (t *Tree) look(ctx context.Context, within entries.Ranges, serials []string) (items []catalogItem, withCells bool, err error) {
	wanted := make(map[uint64]*catalogItem, len(serials))
	for _, serial := range serials {
		wanted[shortHash(serial)] = nil
	}
	withCells, err = t.catalogued(func(item catalogItem) {
		if _, ok := wanted[item.serial]; ok {
			wanted[item.serial] = new(item)
		}
	})
	if withCells || err != nil {
		for i := 0; i < len(serials) && wanted[shortHash(serials[i])] != nil; i++ {
			items = append(items, *wanted[shortHash(serials[i])])
		}
		return items, true, err
	}
	if err := t.index(ctx, within); err != nil {
		return nil, false, err
	}
	positions, err := t.keys.Positions(ctx, t.address, serials)
	for _, position := range positions {
		items = append(items, catalogItem{position: position})
	}
	return items, false, err
}

// Find returns the position of a serial, or nil if it is not in the set.
func (t *Tree) Find(ctx context.Context, within entries.Ranges, serial string) (*entries.Position, error) {
	items, _, err := t.look(ctx, within, []string{serial})
	if err != nil || len(items) == 0 || !within.Contains(items[0].position) {
		return nil, err
	}
	return &items[0].position, nil
}

// Locate returns the positions of serials, all of which must be in the set.
// Its errors name the batch.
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
	for i, serial := range serials {
		if i == len(items) {
			return nil, nil, fmt.Errorf("%v has no product with the serial %q: see `spoq show --products`", batch, serial)
		}
		if !within.Contains(items[i].position) {
			return nil, nil, fmt.Errorf("%v no longer holds the product %q: it has been unpacked or split off", batch, serial)
		}
		if positions = append(positions, items[i].position); withCells {
			cells = append(cells, items[i].cell)
		}
	}
	return positions, cells, nil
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
