package wallet

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/wallet/internal/assets"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
	"github.com/spoqchain/spoq/wallet/internal/stores"
	"github.com/spoqchain/spoq/wallet/internal/tree"
)

// treeOf returns the entries of a batch or a product, and the positions that it holds.
func (s *session) treeOf(ctx context.Context, a *assets.Asset) (*tree.Tree, entries.Ranges, error) {
	held, _, err := s.assets.Contents(ctx, a)
	if err != nil {
		return nil, nil, err
	}
	t, err := s.tree(ctx, a.Root)
	return t, held, err
}

// containerKeyring returns the pages that lead the labels of these goods, and no others,
// to one entry of a container. Each entry has its own, so that a label opens nothing
// from after it left.
func (s *session) containerKeyring(ctx context.Context, container entries.Address, goods []*assets.Asset, entry entries.Ref, key entries.Key) (objects []access.Object, err error) {
	byRoot := map[entries.Address][]entries.Range{}
	for _, a := range goods {
		held, _, err := s.assets.Contents(ctx, a)
		if byRoot[a.Root] = append(byRoot[a.Root], held...); err != nil {
			return nil, err
		}
	}
	var index []entries.Slot
	for root, held := range byRoot {
		t, err := s.tree(ctx, root)
		if err != nil {
			return nil, err
		}
		top, err := t.Top()
		if err != nil {
			return nil, err
		}
		pages, err := t.Keyring(ctx, entries.Union(held), entry, key)
		if err != nil {
			return nil, err
		} else if len(pages) > 0 {
			objects, index = append(objects, pages...), append(index, entries.Slot{First: access.IndexSlot(top.Key, entry.Hash), Value: firstPage(pages)})
		}
	}
	if len(index) == 0 {
		return nil, fmt.Errorf("the container %.12s would hold no product whose label could read this", container)
	}
	slices.SortFunc(index, func(a, b entries.Slot) int { return cmp.Compare(a.First, b.First) })
	pages, err := tree.SealKeyring(container, index, entries.Locator{}, access.IndexKey(container, entry.Hash))
	return append(objects, pages...), err
}

// firstPage returns the locator by which a keyring is anchored.
func firstPage(keyring []access.Object) entries.Locator {
	return keyring[len(keyring)-1].Sealed.Locator()
}

// storeFor returns where to write an owner's entry under a root or a container that
// stands for these goods, and the rows by which their hand-overs will name that store.
// It is the first of the goods whose quota the store counts.
func (s *session) storeFor(ctx context.Context, under entries.Address, goods []*assets.Asset, byOwnership bool) (*stores.Destination, []keystore.Row, error) {
	store, err := s.stores.Destination(ctx, stores.Standing{Network: s.view.Network, Owner: goods[0].AsOwner()}, byOwnership)
	if err != nil {
		return nil, nil, err
	}
	roots := map[entries.Address]bool{under: true}
	for _, a := range goods {
		roots[a.Root] = true
	}
	var rows []keystore.Row
	for root := range roots {
		row, err := s.stores.Remember(store, root)
		if rows = append(rows, row); err != nil {
			return nil, nil, err
		}
	}
	return store, rows, nil
}
