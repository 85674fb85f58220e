package wallet

import (
	"context"
	"errors"
	"fmt"
	"maps"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/wallet/internal/assets"
)

// checkContainer accepts all that the ledger says is in a container, or nothing.
func (a *acceptance) checkContainer(ctx context.Context, name string) error {
	h := a.newHolding(name)
	if err := a.keep(ctx, &assets.Asset{Node: a.node, Holding: &h, OwnerKey: a.owner}); err != nil || a.node.IsPacked() {
		return err // what is in this one is checked with the outermost
	}
	records, granted := maps.Clone(a.records), maps.Clone(a.granted)
	inside, err := a.checkInside(ctx)
	if err != nil {
		a.records, a.granted = records, granted // their rows will not be stored
		return err
	}
	a.receipt.Holding = nest(append(inside, a.receipt.Holding))[0]
	return nil
}

func (a *acceptance) checkInside(ctx context.Context) (inside []Holding, err error) {
	nodes, err := a.view.Inside(ctx, a.node)
	if err != nil {
		return nil, err
	}
	addresses := make([]entries.Address, len(nodes))
	for i, node := range nodes {
		addresses[i] = node.Address
	}
	a.view.Prefetch(ctx, addresses)
	for _, address := range addresses {
		inner, err := a.checkPacked(ctx, address)
		if err != nil {
			return nil, fmt.Errorf("the asset %v in the container: %w", address, err)
		}
		a.rows, a.roots[inner.node.Root] = append(a.rows, a.note(inner)...), true
		a.receipt.Products, a.receipt.Actions = a.receipt.Products+inner.receipt.Products, a.receipt.Actions+inner.receipt.Actions
		a.receipt.Gone, inside = append(a.receipt.Gone, inner.receipt.Gone...), append(inside, inner.receipt.Holding)
	}
	return inside, nil
}

func (a *acceptance) checkPacked(ctx context.Context, address entries.Address) (*acceptance, error) {
	if a.packed[address] == nil {
		return nil, errors.New("the hand-over has no keys for it")
	}
	inner, err := a.begin(ctx, a.packed[address])
	if err != nil {
		return nil, err
	}
	inner.owner = a.owner
	return inner, inner.check(ctx)
}
