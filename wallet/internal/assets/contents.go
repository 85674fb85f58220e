package assets

import (
	"context"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/wallet/internal/tree"
)

// Contents returns the positions that an asset holds, and those in its ranges
// that have been unpacked from it or from a batch above it.
func (b Book) Contents(ctx context.Context, a *Asset) (held entries.Ranges, gone []entries.Position, err error) {
	if a.Kind.IsProduct() {
		return tree.Points(a.Holding.Position), nil, nil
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
