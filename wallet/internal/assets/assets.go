// Package assets joins what a wallet has written down with what the ledger says:
// which assets are its own, what they hold, and what their history is.
package assets

import (
	"context"
	"errors"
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

	holdings []*keystore.Holding // if they are remembered
}

// Remembering returns a book that reads the wallet's holdings once, and not again.
func (b Book) Remembering() (_ Book, err error) {
	if b.holdings == nil {
		b.holdings, err = keystore.Holdings.All(b.Keys)
	}
	return b, err
}

// An Asset is a holding with its present record on the ledger.
type Asset struct {
	ledgerview.Node
	Holding  *keystore.Holding
	OwnerKey *entries.Key  // nil unless it is ours now
	Use      *keystore.Use // of OwnerKey; nil if that may own other assets too

	// Around has the containers that it is in, innermost first. Outermost is the last,
	// if the wallet has had that one, and OwnerKey and Use are then that one's.
	Around    []ledgerview.Node
	Outermost *Asset
}

// Sent returns how the asset left, if it is still ours and on its way.
func (a *Asset) Sent() *keystore.Sent {
	if a.Use == nil {
		return nil
	}
	return a.Use.Sent
}

// Outflow returns how many sub-batches and products have left it.
func (a *Asset) Outflow() uint64 { return a.Children + a.Gone }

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
		a, err := b.join(ctx, record, holdings[i])
		if err != nil {
			return nil, err
		}
		assets = append(assets, a)
	}
	return assets, nil
}

func (b Book) join(ctx context.Context, record *entries.Asset, h *keystore.Holding) (a *Asset, err error) {
	a = &Asset{Node: ledgerview.Node{Address: h.Asset, Asset: record}, Holding: h}
	if a.IsPacked() {
		return a, b.joinContainers(ctx, a)
	}
	if a.OwnerKey, err = keystore.Owners.Get(b.Keys, record.Owner); a.OwnerKey == nil {
		return a, err
	}
	a.Use, err = keystore.Uses.Get(b.Keys, record.Owner)
	switch foreign := a.Use != nil && a.Use.Asset != h.Asset; {
	case foreign && (h.To != "" || h.Since == 0):
		// Its later holder has moved it under another asset's key, with which it would leave.
		a.OwnerKey, a.Use = nil, nil
	case a.Sent() != nil && a.BuiltInto != nil: // who builds a part in has taken it
		a.OwnerKey, a.Use = nil, nil
	case foreign && a.Sent() == nil: // two branches of a journal drew the key
		a.Use = nil
	}
	return a, err
}

// Matching returns those of the wallet's holdings that match and are on the ledger.
func (b Book) Matching(ctx context.Context, match func(*keystore.Holding) bool) ([]*Asset, error) {
	b, err := b.Remembering()
	if err != nil {
		return nil, err
	}
	var matches []*keystore.Holding
	for _, h := range b.holdings {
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

// Find is [Book.Known], but gives nil for an asset that is not on the ledger or
// that the wallet never held.
func (b Book) Find(ctx context.Context, address entries.Address) (*Asset, error) {
	a, err := b.Known(ctx, address)
	if _, unknown := errors.AsType[unknownError](err); unknown {
		return nil, nil
	}
	return a, err
}

type unknownError struct{ error }

// Known returns an asset that this wallet holds or has held.
func (b Book) Known(ctx context.Context, address entries.Address) (*Asset, error) {
	record, err := b.Ledger.Asset(ctx, address)
	if err != nil {
		return nil, err
	}
	if record == nil {
		return nil, unknownError{fmt.Errorf("the asset %v is not on this network", address)}
	}
	h, err := keystore.Holdings.Get(b.Keys, keystore.HoldingID(address, record.Entry.Hash))
	if err != nil {
		return nil, err
	}
	if h == nil {
		return nil, unknownError{fmt.Errorf("this wallet does not hold the asset %v: if it was sent to you, receive it or accept its hand-over", address)}
	}
	return b.join(ctx, record, h)
}

// Owned returns an asset that this wallet can make calls on.
func (b Book) Owned(ctx context.Context, address entries.Address) (*Asset, error) {
	a, err := b.Known(ctx, address)
	if err == nil {
		err = a.CheckOwned()
	}
	if err != nil {
		return nil, err
	}
	return a, nil
}

// CheckOwned says why the wallet can make no call on the asset, or returns nil.
func (a *Asset) CheckOwned() error {
	switch {
	case a.OwnerKey == nil:
		return fmt.Errorf("this wallet no longer owns %v: only its present owner can do this", a)
	case a.BuiltInto != nil:
		return fmt.Errorf("%v is already built into a product, and moves only with it", a)
	case a.IsPacked():
		return fmt.Errorf("%v is packed in %v, and moves only with it: take it out first, with `spoq open`", a, a.Outermost)
	case a.Sent() != nil:
		return fmt.Errorf("%v is on its way to %s: take it back first, with `spoq cancel %.12s`", a, a.Holding.To, a.Address)
	}
	return nil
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

// Owner returns the owner key of a seed, and the rows that keep it for one use.
func Owner(keys *keystore.Keystore, seed entries.Key, use keystore.Use) (entries.PublicKey, []keystore.Row) {
	key := entries.NewSigner(seed).Public()
	return key, []keystore.Row{keystore.Owners.Row(keys, key, seed), keystore.Uses.Row(keys, key, use)}
}

// Release returns the rows by which an asset's owner key may leave the wallet. They
// hold the key that takes the asset back.
func Release(keys *keystore.Keystore, seed entries.Key, h keystore.Holding, to string, sent keystore.Sent) []keystore.Row {
	var back []keystore.Row
	sent.Back, back = Owner(keys, entries.NewKey(), keystore.Use{Asset: h.Asset})
	key, rows := Owner(keys, seed, keystore.Use{Asset: h.Asset, Sent: &sent})
	h.To, h.Given = to, &key
	return append(append(rows, back...), h.Row(keys))
}

// Shipment returns how an asset was last sent, and with which key, or nil if it
// never was or has been taken back. Unless it is ours, it has been received.
func (b Book) Shipment(ctx context.Context, a *Asset) (*keystore.Sent, *entries.Key, error) {
	if a.OwnerKey != nil || a.Holding.Given == nil {
		return a.Sent(), a.OwnerKey, nil
	}
	// The key may be that of a sale which lost to another machine's.
	if mark, err := ledgerview.Get[entries.Mark](ctx, b.Ledger, b.Ledger.Network.KeyMark(*a.Holding.Given)); mark == nil {
		return nil, nil, err
	}
	use, err := keystore.Uses.Get(b.Keys, *a.Holding.Given)
	if use == nil {
		return nil, nil, err
	}
	seed, err := keystore.Owners.Get(b.Keys, *a.Holding.Given)
	return use.Sent, seed, err
}
