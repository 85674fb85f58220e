package ledgerview

import (
	"context"
	"fmt"
	"slices"

	"github.com/spoqchain/spoq/entries"
)

// Node is an asset with its address.
type Node struct {
	Address entries.Address
	*entries.Asset
}

// Asset returns the asset at an address, or nil if this network has none there.
func (v View) Asset(ctx context.Context, address entries.Address) (*entries.Asset, error) {
	if !address.IsAsset() {
		return nil, nil
	}
	asset, err := Get[entries.Asset](ctx, v, address)
	if err != nil || asset == nil || asset.Network != v.Network {
		return nil, err
	}
	return asset, nil
}

// Holdings returns the holdings of a batch.
func (v View) Holdings(ctx context.Context, batch entries.Address) (*entries.Holdings, error) {
	return need[entries.Holdings](ctx, v, batch.Holdings())
}

// Trail returns the assets that have held a position, from its root to its
// present holder. The ranges of each batch show that the next one covers it.
func (v View) Trail(ctx context.Context, root Node, position entries.Position) ([]Node, error) {
	trail := []Node{root}
	if root.Kind.IsProduct() {
		return trail, nil
	}
	product := Node{Address: root.Address.Product(position)}
	var err error
	if product.Asset, err = v.Asset(ctx, product.Address); err != nil {
		return nil, err
	}
	for batch := root; len(trail) < entries.MaxLevels; trail = append(trail, batch) {
		// A published product overrides the ranges below the batch that it left.
		if product.Asset != nil && product.Parent == batch.Address {
			return append(trail, product), nil
		}
		holdings, err := v.Holdings(ctx, batch.Address)
		if err != nil {
			return nil, err
		}
		if product.Asset == nil && holdings.Holds(position) {
			return trail, nil
		}
		number, ok := holdings.Child(position)
		if !ok {
			break
		}
		batch.Address = batch.Address.Child(number)
		if batch.Asset, err = need[entries.Asset](ctx, v, batch.Address); err != nil {
			return nil, err
		}
	}
	return nil, fmt.Errorf("%w: no batch holds the product", errInconsistent)
}

// Ancestry returns the assets from a node's root to the node.
func (v View) Ancestry(ctx context.Context, node Node) ([]Node, error) {
	trail := []Node{node}
	for node.Depth > 0 {
		parent, err := need[entries.Asset](ctx, v, node.Parent)
		if err != nil {
			return nil, err
		}
		if parent.Depth != node.Depth-1 {
			return nil, fmt.Errorf("%w: %v is not above %v", errInconsistent, node.Parent, node.Address)
		}
		node = Node{node.Parent, parent}
		trail = append(trail, node)
	}
	slices.Reverse(trail)
	return trail, nil
}

// History returns how many of the events of trail[i] concern the trail's end:
// those up to the moment that it left.
func History(trail []Node, i int) uint64 {
	if i+1 < len(trail) {
		return trail[i+1].ParentEvents
	}
	return trail[i].Events
}

// Events returns an asset's events with the indexes first to end-1.
func (v View) Events(ctx context.Context, asset entries.Address, first, end uint64) ([]entries.Event, error) {
	open := func(page entries.Events) []entries.Event { return page }
	return list(ctx, v, asset.Events, open, entries.EventsPerPage, first, end)
}

// Gone returns the positions that were unpacked from the batches of a trail.
func (v View) Gone(ctx context.Context, trail []Node) ([]entries.Position, error) {
	var all []entries.Position
	open := func(page entries.Gone) []entries.Position { return page }
	for _, node := range trail {
		gone, err := list(ctx, v, node.Address.Gone, open, entries.GonePerPage, 0, node.Gone)
		if err != nil {
			return nil, err
		}
		all = append(all, gone...)
	}
	return all, nil
}

// list reads part of a paged list. It takes memory only as pages arrive, so a
// wrong length costs nothing.
func list[P entries.Value, E any](ctx context.Context, source Source, page func(uint64) entries.Address, open func(P) []E, size, first, end uint64) ([]E, error) {
	const pagesPerRead = 64
	var items []E
	for first < end {
		var addresses []entries.Address
		for n := first / size; n <= (end-1)/size && len(addresses) < pagesPerRead; n++ {
			addresses = append(addresses, page(n*size))
		}
		pages, err := GetAll[P](ctx, source, addresses)
		if err != nil {
			return nil, err
		}
		for i, p := range pages {
			from := first % size
			to := from + min(size-from, end-first)
			if p == nil || uint64(len(open(*p))) < to {
				return nil, fmt.Errorf("%w: the list at %v is too short", errInconsistent, addresses[i])
			}
			items, first = append(items, open(*p)[from:to]...), first+to-from
		}
	}
	return items, nil
}
