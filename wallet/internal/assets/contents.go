package assets

import (
	"context"
	"fmt"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/ledgerview"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
	"github.com/spoqchain/spoq/wallet/internal/tree"
)

// Contents returns the positions that an asset holds, and those in its ranges
// that have been unpacked from it or from a batch above it. A container has none.
func (b Book) Contents(ctx context.Context, a *Asset) (held entries.Ranges, gone []entries.Position, err error) {
	if a.Kind.IsProduct() {
		return tree.Points(a.Holding.Position), nil, nil
	} else if a.IsContainer() {
		return nil, nil, nil
	}
	holdings, err := b.Ledger.Holdings(ctx, a.Address)
	if err != nil {
		return nil, nil, err
	}
	trail, err := b.Ledger.Ancestry(ctx, a.Node)
	if err != nil {
		return nil, nil, err
	}
	unpacked, err := b.Ledger.Gone(ctx, trail)
	for _, p := range unpacked {
		if holdings.Holds(p) {
			gone = append(gone, p)
		}
	}
	return holdings.Held().Without(tree.Points(gone...)), gone, err
}

// Reach returns the positions that an asset has ever held. What it holds now
// would not do for a recall, which its owner could then escape by a split.
func (b Book) Reach(ctx context.Context, a *Asset) (entries.Ranges, error) {
	if a.IsContainer() {
		return nil, nil
	}
	if a.Depth == 0 {
		return entries.Everything(), nil
	}
	if a.Kind.IsProduct() {
		return tree.Points(a.Holding.Position), nil
	}
	holdings, err := b.Ledger.Holdings(ctx, a.Address)
	if err != nil {
		return nil, err
	}
	trail, err := b.Ledger.Ancestry(ctx, a.Node)
	if err != nil {
		return nil, err
	}
	before, err := b.Ledger.Gone(ctx, trail[:len(trail)-1])
	return holdings.Received().Without(tree.Points(before...)), err
}

// Left returns the sub-batches and products that have been taken out of a batch.
// Those that the wallet never held have no Holding.
func (b Book) Left(ctx context.Context, a *Asset) (left []*Asset, err error) {
	gone, err := b.Ledger.Gone(ctx, []ledgerview.Node{a.Node})
	if err != nil {
		return nil, err
	}
	var addresses []entries.Address
	for number := range a.Children {
		addresses = append(addresses, a.Address.Child(number))
	}
	for _, position := range gone {
		addresses = append(addresses, a.Root.Product(position))
	}
	records, err := ledgerview.GetAll[entries.Asset](ctx, b.Ledger, addresses)
	for i, record := range records {
		if record == nil {
			return nil, fmt.Errorf("the ledger lacks %v, which has left %v", addresses[i], a)
		}
		child := &Asset{Node: ledgerview.Node{Address: addresses[i], Asset: record}}
		h, err := keystore.Holdings.Get(b.Keys, keystore.HoldingID(child.Address, record.Entry.Hash))
		if h != nil {
			child, err = b.join(ctx, record, h)
		}
		if left = append(left, child); err != nil {
			return nil, err
		}
	}
	return left, err
}

// LastRecall returns the number of a root's latest recall that meets some positions.
func (b Book) LastRecall(ctx context.Context, root entries.Address, positions entries.Ranges) (uint64, error) {
	count, err := ledgerview.Get[entries.RecallCount](ctx, b.Ledger, root.Recalls())
	if count == nil {
		return 0, err
	}
	for number := uint64(*count); number > 0; number-- {
		ranges, err := ledgerview.Get[entries.Ranges](ctx, b.Ledger, root.Recall(number-1))
		if ranges == nil || len(positions.Intersect(*ranges)) > 0 {
			return number - 1, err
		}
	}
	return 0, nil
}
