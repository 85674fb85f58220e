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

// look returns what is known of serials, once a set is indexed. Only a catalog
// knows cells, and says so.
func (t *Tree) look(ctx context.Context, within entries.Ranges, serials []string) (items map[string]catalogItem, withCells bool, err error) {
	items, wanted := map[string]catalogItem{}, make(map[uint64]string, len(serials))
	for _, serial := range serials {
		wanted[shortHash(serial)] = serial
	}
	withCells, err = t.catalogued(func(item catalogItem) {
		if serial, ok := wanted[item.serial]; ok {
			items[serial] = item
		}
	})
	if withCells || err != nil {
		return items, true, err
	}
	if err := t.index(ctx, within); err != nil {
		return nil, false, err
	}
	for len(serials) > 0 && err == nil {
		var positions []entries.Position
		positions, err = t.keys.Positions(ctx, t.address, serials)
		for i, position := range positions {
			items[serials[i]] = catalogItem{position: position}
		}
		serials = serials[min(len(positions)+1, len(serials)):]
	}
	return items, false, err
}

// Find returns the positions of those serials that are in a set.
func (t *Tree) Find(ctx context.Context, within entries.Ranges, serials []string) (map[string]entries.Position, error) {
	items, _, err := t.look(ctx, within, serials)
	found := map[string]entries.Position{}
	for serial, item := range items {
		if within.Contains(item.position) {
			found[serial] = item.position
		}
	}
	return found, err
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
	for _, serial := range serials {
		item, ok := items[serial]
		if !ok {
			return nil, nil, fmt.Errorf("%v has no product with the serial %q: see `spoq show --products`", batch, serial)
		}
		if !within.Contains(item.position) {
			return nil, nil, fmt.Errorf("%v no longer holds the product %q: it has been unpacked or split off", batch, serial)
		}
		if positions = append(positions, item.position); withCells {
			cells = append(cells, item.cell)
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
