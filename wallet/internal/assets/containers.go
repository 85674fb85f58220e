package assets

import (
	"context"
	"fmt"
	"slices"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/ledgerview"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
)

// IsContainer tells a container from a batch or a product.
func (a *Asset) IsContainer() bool { return a.Kind == entries.Container }

// IsEmptied reports whether it is a container with nothing left in it.
func (a *Asset) IsEmptied() bool { return a.IsContainer() && a.Packing.Contents == 0 }

// IsStolen reports whether it, or a container around it, is marked stolen.
func (a *Asset) IsStolen() bool {
	return a.Stolen || slices.ContainsFunc(a.Around, func(container ledgerview.Node) bool { return container.Stolen })
}

// Rules returns the version of the rules that a call on it needs.
func (a *Asset) Rules() entries.Rules {
	if a.IsContainer() {
		return 2
	}
	return 1
}

func (b Book) joinContainers(ctx context.Context, a *Asset) (err error) {
	if a.Around, err = b.Ledger.Around(ctx, a.Asset); err != nil {
		return err
	}
	if a.Outermost, err = b.Find(ctx, a.Around[len(a.Around)-1].Address); a.Outermost != nil {
		a.OwnerKey, a.Use = a.Outermost.OwnerKey, a.Outermost.Use
	}
	return err
}

// Inside returns what is in a container now, at any depth. Each container among
// them comes before what is in it.
func (b Book) Inside(ctx context.Context, container *Asset) ([]*Asset, error) {
	nodes, err := b.Ledger.Inside(ctx, container.Node)
	if err != nil {
		return nil, err
	}
	inside := make([]*Asset, len(nodes))
	for i, node := range nodes {
		h, err := keystore.Holdings.Get(b.Keys, keystore.HoldingID(node.Address, node.Entry.Hash))
		if err != nil {
			return nil, err
		} else if h == nil {
			return nil, fmt.Errorf("the wallet's file lacks %v, which is in %v: restore a backup", node.Address, container)
		}
		if inside[i], err = b.join(ctx, node.Asset, h); err != nil {
			return nil, err
		}
	}
	return inside, nil
}

// Goods returns the batches and products that some assets are or hold.
func (b Book) Goods(ctx context.Context, assets ...*Asset) (goods []*Asset, err error) {
	for _, a := range assets {
		inside, err := b.Inside(ctx, a)
		if err != nil {
			return nil, err
		}
		goods = append(goods, slices.DeleteFunc(append(inside, a), (*Asset).IsContainer)...)
	}
	return goods, nil
}
