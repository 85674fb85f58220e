package wallet

import (
	"context"
	"errors"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/wallet/internal/assets"
	"github.com/spoqchain/spoq/wallet/internal/badinput"
	"github.com/spoqchain/spoq/wallet/internal/tree"
)

// Resolve returns the asset that a name in this wallet, a product's serial, an
// address or the start of one stands for. A name means what the wallet holds
// now, or failing that what it once held. A name that came in a parcel never
// hides one that the wallet chose.
func (w *Wallet) Resolve(ctx context.Context, name string) (entries.Address, error) {
	return w.resolve(ctx, name, func(s *session) (entries.Address, error) { return s.assets.Resolve(ctx, name, true) })
}

// ResolveAny is [Wallet.Resolve] for a step that cannot be undone: a name must fit
// just one of all that the wallet has ever held, and the start of an address has
// six or more digits.
func (w *Wallet) ResolveAny(ctx context.Context, name string) (entries.Address, error) {
	return w.resolve(ctx, name, func(s *session) (entries.Address, error) { return s.assets.Resolve(ctx, name, false) })
}

// ResolvePart is [Wallet.ResolveAny] for [Product.Parts]. It also finds a serial
// that is still in one of the wallet's batches.
func (w *Wallet) ResolvePart(ctx context.Context, name string) (entries.Address, error) {
	return w.resolve(ctx, name, func(s *session) (entries.Address, error) {
		named, err := s.assets.Resolve(ctx, name, false)
		if err != nil && !errors.Is(err, assets.ErrNoName) {
			return named, err
		}
		var found []entries.Address
		if err == nil {
			found = append(found, named)
		}
		unread := s.eachBatch(ctx, func(batch *assets.Asset, t *tree.Tree, held entries.Ranges) error {
			position, err := t.Find(ctx, held, name)
			if position != nil {
				found = append(found, batch.Root.Product(*position))
			}
			return err
		})
		switch len(found) {
		case 0:
			return named, errors.Join(err, unread)
		case 1:
			return found[0], nil
		}
		return named, badinput.Errorf("%q could be any of %d products, of which some are still in batches: unpack the one that is meant, and give its address", name, len(found))
	})
}

func (w *Wallet) resolve(ctx context.Context, name string, find func(*session) (entries.Address, error)) (entries.Address, error) {
	var address entries.Address
	if address.UnmarshalText([]byte(name)) == nil {
		return address, nil
	}
	w.glance(ctx)
	return look(ctx, w, find)
}
