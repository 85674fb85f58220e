package wallet

import (
	"context"
	"fmt"
	"slices"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/ledgerview"
	"github.com/spoqchain/spoq/tp"
	"github.com/spoqchain/spoq/wallet/internal/assets"
	"github.com/spoqchain/spoq/wallet/internal/badinput"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
	"github.com/spoqchain/spoq/wallet/internal/ledger"
	"github.com/spoqchain/spoq/wallet/internal/operation"
)

// TakeOut takes assets out of a container, each to a fresh key, and returns them. With
// none named it takes out all. Those that are out and still the wallet's count as
// done, so the same call gives the same result.
func (w *Wallet) TakeOut(ctx context.Context, container entries.Address, goods ...entries.Address) (taken []entries.Address, err error) {
	if _, err := addressSet(goods); err != nil {
		return nil, err
	}
	_, err = w.operations().Perform(ctx, operation.Anew(func(now ledger.Moment) (d *operation.Draft, err error) {
		d, taken, err = w.at(now).prepareOpen(ctx, container, goods)
		return d, err
	}))
	if err != nil {
		return nil, err
	}
	return taken, nil
}

func (s *session) prepareOpen(ctx context.Context, address entries.Address, named []entries.Address) (*operation.Draft, []entries.Address, error) {
	if err := s.needRules(ctx, "a container"); err != nil {
		return nil, nil, err
	}
	container, err := s.assets.Owned(ctx, address)
	switch {
	case err != nil:
		return nil, nil, err
	case !container.IsContainer():
		return nil, nil, badinput.Errorf("%v is a %v and no container: a batch is opened with `spoq split` and `spoq unpack`", container, container.Kind)
	case container.Stolen:
		return nil, nil, fmt.Errorf("%v is marked stolen: clear that with `spoq flag` first", container)
	}
	goods, err := s.toTakeOut(ctx, container, named)
	if err != nil {
		return nil, nil, err
	}
	call, taken := &tp.Open{Container: address, Seq: container.Seq}, []entries.Address{}
	for _, a := range goods {
		if taken = append(taken, a.Address); a.Packing.In == address {
			call.Assets = append(call.Assets, tp.Taken{Asset: a.Address, Index: a.Events})
		}
	}
	if len(call.Assets) == 0 {
		return nil, taken, nil
	}
	d := operation.OwnerCall(container, call).GiveTo(&call.Assets[0].Owner, s.keys, call.Assets[0].Asset)
	for i := 1; i < len(call.Assets); i++ {
		owner, rows := assets.Owner(s.keys, entries.NewKey(), keystore.Use{Asset: call.Assets[i].Asset})
		call.Assets[i].Owner, d.Rows = owner, append(d.Rows, rows...)
	}
	return d, taken, nil
}

// toTakeOut returns the assets that are meant, of which some may be out already.
func (s *session) toTakeOut(ctx context.Context, container *assets.Asset, named []entries.Address) (goods []*assets.Asset, err error) {
	listed, err := s.view.Contents(ctx, container.Address)
	if err != nil {
		return nil, err
	}
	isOut := func(a *assets.Asset) bool { return a != nil && a.OwnerKey != nil && !a.IsPacked() }
	if len(named) == 0 {
		for _, node := range listed {
			a, err := s.assets.Find(ctx, node.Address)
			if err != nil {
				return nil, err
			}
			if a != nil && a.Packing.In == container.Address || container.IsEmptied() && isOut(a) {
				goods = append(goods, a)
			}
		}
		return goods, nil
	}
	if goods, err = s.knownAll(ctx, named); err != nil {
		return nil, err
	}
	for _, a := range goods {
		switch {
		case a.Packing.In == container.Address:
		case a.Outermost != nil && a.Outermost.Address == container.Address:
			return nil, fmt.Errorf("%v is in a container inside %v: first take out that one, %.12s", a, container, a.Around[len(a.Around)-2].Address)
		case !isOut(a) || !slices.ContainsFunc(listed, func(node ledgerview.Node) bool { return node.Address == a.Address }):
			return nil, fmt.Errorf("%v is not in %v: see `spoq show %.12s`", a, container, container.Address)
		}
	}
	return goods, nil
}
