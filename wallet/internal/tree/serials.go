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
	return t.keys.PutSerials(ctx, t.address, serials, within)
}

// Locate returns the positions of serials, all of which must be in the set.
// Its errors name the batch.
func (t *Tree) Locate(ctx context.Context, batch fmt.Stringer, within entries.Ranges, serials []string) ([]entries.Position, error) {
	if err := t.index(ctx, within); err != nil {
		return nil, err
	}
	positions, err := t.keys.Positions(ctx, t.address, serials)
	if err != nil {
		return nil, err
	}
	for i, serial := range serials {
		if i == len(positions) {
			return nil, fmt.Errorf("%v has no product with the serial %q: see `spoq show --products`", batch, serial)
		}
		if !within.Contains(positions[i]) {
			return nil, fmt.Errorf("%v no longer holds the product %q: it has been unpacked or split off", batch, serial)
		}
	}
	return positions, nil
}

// Cells returns the stretches of positions that move with the serials.
func (t *Tree) Cells(ctx context.Context, batch fmt.Stringer, within entries.Ranges, serials []string) (entries.Ranges, error) {
	positions, err := t.Locate(ctx, batch, within, serials)
	if err != nil {
		return nil, err
	}
	var cells []entries.Range
	err = t.Leaves(ctx, Points(positions...), func(n *Node) error {
		cells = append(cells, n.Range)
		return nil
	})
	return entries.Union(cells).Intersect(within), err
}
