package wallet

import (
	"context"

	"github.com/spoqchain/spoq/entries"
)

// Resolve returns the asset that a name in this wallet, a product's serial, an
// address or the start of one stands for. A name means what the wallet holds
// now, or failing that what it once held.
func (w *Wallet) Resolve(ctx context.Context, name string) (entries.Address, error) {
	return w.resolve(ctx, name, true)
}

// ResolveAny is [Wallet.Resolve] for a recall, which is mostly of goods that
// have left: a name must fit just one of all that the wallet has ever held.
func (w *Wallet) ResolveAny(ctx context.Context, name string) (entries.Address, error) {
	return w.resolve(ctx, name, false)
}

func (w *Wallet) resolve(ctx context.Context, name string, preferHeld bool) (entries.Address, error) {
	var address entries.Address
	if address.UnmarshalText([]byte(name)) == nil {
		return address, nil
	}
	return look(ctx, w, func(s *session) (entries.Address, error) { return s.assets.Resolve(ctx, name, preferHeld) })
}
