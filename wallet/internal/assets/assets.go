// Package assets joins what a wallet has written down with what the ledger says:
// which assets are its own, what they hold, and what their history is.
package assets

import (
	"context"
	"fmt"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/ledgerview"
	"github.com/spoqchain/spoq/tp"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
	"github.com/spoqchain/spoq/wallet/internal/stores"
)

// A Book finds a wallet's assets on the ledger.
type Book struct {
	Keys   *keystore.Keystore
	Ledger ledgerview.View
}

// An Asset is a holding with its present record on the ledger.
type Asset struct {
	ledgerview.Node
	Holding  *keystore.Holding
	OwnerKey *entries.Key // nil unless it is ours now
}

func (a *Asset) String() string { return fmt.Sprintf("%q", a.Holding.Name) }

// Target returns the target of the next call on it.
func (a *Asset) Target(index uint64) tp.Target {
	return tp.Target{Asset: a.Address, Seq: a.Seq, Index: index}
}

// AsOwner returns what proves to a store that it is ours, or nil if it is not.
func (a *Asset) AsOwner() *access.Owner {
	if a.OwnerKey == nil {
		return nil
	}
	return &access.Owner{Asset: a.Address, Key: entries.NewSigner(*a.OwnerKey)}
}

// lookUp returns the holdings that have reached the ledger.
func (b Book) lookUp(ctx context.Context, holdings ...*keystore.Holding) ([]*Asset, error) {
	addresses := make([]entries.Address, len(holdings))
	for i, h := range holdings {
		addresses[i] = h.Asset
	}
	records, err := ledgerview.GetAll[entries.Asset](ctx, b.Ledger, addresses)
	if err != nil {
		return nil, err
	}
	var assets []*Asset
	for i, record := range records {
		// A sub-batch's address is only its number, which another split may
		// have taken after ours failed.
		if record == nil || record.Entry.Hash != holdings[i].Entry {
			continue
		}
		owner, err := keystore.Owners.Get(b.Keys, record.Owner)
		if err != nil {
			return nil, err
		}
		assets = append(assets, &Asset{ledgerview.Node{Address: addresses[i], Asset: record}, holdings[i], owner})
	}
	return assets, nil
}

// Matching returns those of the wallet's holdings that match and are on the ledger.
func (b Book) Matching(ctx context.Context, match func(*keystore.Holding) bool) ([]*Asset, error) {
	all, err := keystore.Holdings.All(b.Keys)
	if err != nil {
		return nil, err
	}
	var matches []*keystore.Holding
	for _, h := range all {
		if match(h) {
			matches = append(matches, h)
		}
	}
	return b.lookUp(ctx, matches...)
}

// Present returns those of the assets that are ours now.
func Present(assets []*Asset) []*Asset {
	var held []*Asset
	for _, a := range assets {
		if a.OwnerKey != nil {
			held = append(held, a)
		}
	}
	return held
}

// Known returns an asset that this wallet holds or has held.
func (b Book) Known(ctx context.Context, address entries.Address) (*Asset, error) {
	record, err := b.Ledger.Asset(ctx, address)
	if err != nil {
		return nil, err
	}
	if record == nil {
		return nil, fmt.Errorf("the asset %v is not on this network", address)
	}
	h, err := keystore.Holdings.Get(b.Keys, keystore.HoldingID(address, record.Entry.Hash))
	if err != nil {
		return nil, err
	}
	if h == nil {
		return nil, fmt.Errorf("this wallet does not hold the asset %v: if it was sent to you, accept its hand-over", address)
	}
	owner, err := keystore.Owners.Get(b.Keys, record.Owner)
	return &Asset{ledgerview.Node{Address: address, Asset: record}, h, owner}, err
}

// Owned returns an asset that this wallet can make calls on.
func (b Book) Owned(ctx context.Context, address entries.Address) (*Asset, error) {
	a, err := b.Known(ctx, address)
	switch {
	case err != nil:
		return nil, err
	case a.OwnerKey == nil:
		return nil, fmt.Errorf("this wallet no longer owns %v: only its present owner can do this", a)
	case a.BuiltInto != nil:
		return nil, fmt.Errorf("%v is already built into a product, and moves only with it", a)
	}
	return a, nil
}

// Unflagged is Owned for calls that a public status bars.
func (b Book) Unflagged(ctx context.Context, address entries.Address) (*Asset, error) {
	a, err := b.Owned(ctx, address)
	switch {
	case err != nil:
		return nil, err
	case a.Retired:
		return nil, fmt.Errorf("%v is retired, so it can no longer be split, unpacked or built in", a)
	case a.Stolen:
		return nil, fmt.Errorf("%v is marked stolen: clear that with `spoq flag` first", a)
	}
	return a, nil
}

// HolderUnder returns what finds an asset of ours under a root.
func (b Book) HolderUnder(root entries.Address) stores.Holder {
	return func(ctx context.Context) (*access.Owner, error) {
		assets, err := b.Matching(ctx, func(*keystore.Holding) bool { return true })
		for _, a := range Present(assets) {
			if a.Root == root && a.BuiltInto == nil {
				return a.AsOwner(), nil
			}
		}
		return nil, err
	}
}

// NewOwner draws the owner key for one asset.
func NewOwner(keys *keystore.Keystore) (entries.PublicKey, keystore.Row) {
	seed := entries.NewKey()
	key := entries.NewSigner(seed).Public()
	return key, keystore.Owners.Row(keys, key, seed)
}
