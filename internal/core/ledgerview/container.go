package ledgerview

import (
	"context"
	"fmt"

	"github.com/spoqchain/spoq/entries"
)

// Around returns the containers that an asset is in, innermost first.
func (v View) Around(ctx context.Context, asset *entries.Asset) (around []Node, err error) {
	for asset.IsPacked() {
		if len(around) == entries.MaxNesting {
			return nil, fmt.Errorf("%w: containers nest too deep", errInconsistent)
		}
		container, err := v.container(ctx, asset.Packing.In)
		if err != nil {
			return nil, err
		}
		around, asset = append(around, container), container.Asset
	}
	return around, nil
}

// Holder returns the key of an asset's present holder, given the containers around it.
func Holder(asset *entries.Asset, around []Node) entries.PublicKey {
	if len(around) > 0 {
		return around[len(around)-1].Owner
	}
	return asset.Owner
}

// Contents returns the assets that were packed into a container, whether or not
// they are still in it.
func (v View) Contents(ctx context.Context, container entries.Address) ([]Node, error) {
	listed, err := need[entries.Contents](ctx, v, container.Contents())
	if err != nil {
		return nil, err
	}
	assets, err := GetAll[entries.Asset](ctx, v, *listed)
	nodes := make([]Node, len(assets))
	for i, asset := range assets {
		if nodes[i] = (Node{(*listed)[i], asset}); asset == nil {
			return nil, fmt.Errorf("%w: %v is missing", errInconsistent, nodes[i].Address)
		}
	}
	return nodes, err
}

// Inside returns the assets that are in a container now, at any depth. Each
// container among them comes before what is in it.
func (v View) Inside(ctx context.Context, container Node) ([]Node, error) {
	found := []Node{container}
	for i := 0; i < len(found); i++ {
		if found[i].Packing.Contents == 0 {
			continue
		}
		listed, err := v.Contents(ctx, found[i].Address)
		if err != nil {
			return nil, err
		}
		for _, node := range listed {
			if node.Packing.In == found[i].Address {
				found = append(found, node)
			}
		}
		if len(found) > 1+entries.MaxPacked {
			return nil, fmt.Errorf("%w: %v holds too much", errInconsistent, container.Address)
		}
	}
	return found[1:], nil
}

func (v View) container(ctx context.Context, address entries.Address) (Node, error) {
	asset, err := need[entries.Asset](ctx, v, address)
	if err == nil && asset.Kind != entries.Container {
		err = fmt.Errorf("%w: %v is no container", errInconsistent, address)
	}
	return Node{address, asset}, err
}
