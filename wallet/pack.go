package wallet

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/tp"
	"github.com/spoqchain/spoq/wallet/internal/assets"
	"github.com/spoqchain/spoq/wallet/internal/badinput"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
	"github.com/spoqchain/spoq/wallet/internal/ledger"
	"github.com/spoqchain/spoq/wallet/internal/operation"
)

// Pack puts up to 4,096 assets of any producers, containers too, into a new container,
// which then moves, takes actions and is flagged as one. It needs no role. The ledger
// shows that these assets have one owner. While they are in it, the same call returns
// the same container.
func (w *Wallet) Pack(ctx context.Context, goods []entries.Address, name string) (container entries.Address, err error) {
	if err := validateName(name); err != nil {
		return container, err
	}
	if len(goods) == 0 || len(goods) > entries.MaxContents {
		return container, badinput.Errorf("a container holds 1 to 4,096 assets, not %d: pack more in containers of containers", len(goods))
	}
	if goods, err = addressSet(goods); err != nil {
		return container, err
	}
	op, err := w.operations().Perform(ctx, operation.Anew(func(now ledger.Moment) (*operation.Draft, error) {
		s := w.at(now)
		if err := s.needRules(ctx, "a container"); err != nil {
			return nil, err
		}
		all, err := s.knownAll(ctx, goods)
		if err != nil {
			return nil, err
		}
		if earlier := packedAs(all, name); earlier != nil {
			container = earlier.Address
			return nil, nil
		}
		return s.preparePack(ctx, all, name)
	}))
	if op != nil {
		container = op.Asset
	}
	return container, err
}

// addressSet returns addresses in ascending order, which shows nothing of the caller's.
func addressSet(goods []entries.Address) ([]entries.Address, error) {
	goods = slices.SortedFunc(slices.Values(goods), func(a, b entries.Address) int { return bytes.Compare(a[:], b[:]) })
	for i := 1; i < len(goods); i++ {
		if goods[i] == goods[i-1] {
			return nil, badinput.Errorf("an asset is named twice: %v", goods[i])
		}
	}
	return goods, nil
}

func (s *session) knownAll(ctx context.Context, addresses []entries.Address) (all []*assets.Asset, err error) {
	s.view.Prefetch(ctx, addresses)
	all = make([]*assets.Asset, len(addresses))
	for i, address := range addresses {
		if all[i], err = s.assets.Known(ctx, address); err != nil {
			return nil, err
		}
	}
	return all, nil
}

// packedAs returns the wallet's container of this name that holds just these assets, or nil.
func packedAs(goods []*assets.Asset, name string) *assets.Asset {
	container := goods[0].Outermost
	if container == nil || container.OwnerKey == nil || container.Holding.Name != name || container.Packing.Contents != uint64(len(goods)) ||
		slices.ContainsFunc(goods, func(a *assets.Asset) bool { return a.Packing.In != container.Address }) {
		return nil
	}
	return container
}

func (s *session) preparePack(ctx context.Context, all []*assets.Asset, name string) (*operation.Draft, error) {
	call := new(tp.Pack)
	d := &operation.Draft{Rules: 2, Calls: []tp.Call{call}}
	var packed uint64
	for _, a := range all {
		if err := checkPackable(a); err != nil {
			return nil, err
		}
		call.Assets, d.Others, packed = append(call.Assets, a.Target(a.Events)), append(d.Others, *a.OwnerKey), packed+1+a.Packing.Packed
	}
	if packed > entries.MaxPacked {
		return nil, fmt.Errorf("a container holds at most 16,384 assets, with those in the containers inside it, and these are %d", packed)
	}
	d.Signer, d.Others, d.Asset = d.Others[0], d.Others[1:], call.Container()
	if err := s.assets.CheckName(ctx, name); err != nil {
		return nil, err
	}
	goods, err := s.assets.Goods(ctx, all...)
	if err == nil {
		err = s.checkLoad(ctx, goods)
	}
	if err != nil {
		return nil, err
	}
	entry, key := entries.NewEntry(d.Asset), entries.NewKey()
	entry.Split = &entries.Split{Asset: d.Asset, Name: name, Time: time.Now().Unix()}
	object, ref, err := access.Seal(entry, key)
	if err != nil {
		return nil, err
	}
	keyring, err := s.containerKeyring(ctx, d.Asset, goods, ref, key)
	if err != nil {
		return nil, err
	}
	store, rows, err := s.storeFor(ctx, d.Asset, goods, false)
	if err != nil {
		return nil, err
	}
	call.Entry = entries.Ref{Store: store.Kind, Hash: ref.Hash, Locator: firstPage(keyring)}
	h := keystore.Holding{Asset: d.Asset, Entry: ref.Hash, Name: name, Since: time.Now().Unix(), Surveyed: true}
	d.Rows = append([]keystore.Row{h.Row(s.keys), assets.Anchor{Asset: d.Asset, Hash: ref.Hash}.Row(s.keys, ref.Locator, key)}, rows...)
	return d.GiveTo(&call.Owner, s.keys, d.Asset), store.Put(ctx, append(keyring, object)...)
}

func checkPackable(a *assets.Asset) error {
	switch err := a.CheckOwned(); {
	case err != nil:
		return err
	case a.Stolen:
		return fmt.Errorf("%v is marked stolen: clear that with `spoq flag` first", a)
	case a.IsEmptied():
		return fmt.Errorf("%v is an empty container: leave it out", a)
	case a.Packing.Nesting >= entries.MaxNesting:
		return fmt.Errorf("containers nest at most 16 deep, and %v is as deep as that", a)
	}
	return nil
}

// checkLoad refuses an emptied batch, and goods whose keys would not fit one parcel.
func (s *session) checkLoad(ctx context.Context, goods []*assets.Asset) error {
	const maxKeys = 400_000 // of the 690,000 that fit, which leaves room for the history's
	keys := 0
	for _, a := range goods {
		t, held, err := s.treeOf(ctx, a)
		if err != nil {
			return err
		}
		if a.Outflow() > 0 && !a.IsPacked() && t.Empty(ctx, held) {
			return fmt.Errorf("%v has no products left: pack what they were moved to", a)
		}
		grants, err := t.Grants(ctx, held)
		if err != nil {
			return fmt.Errorf("%v: %w", a, err)
		}
		if keys += len(grants); keys > maxKeys {
			return errors.New("these assets need over 400,000 keys, and so could not be handed over as one: pack them in several containers")
		}
	}
	return nil
}
