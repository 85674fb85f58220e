package assets

import (
	"context"
	"fmt"
	"strings"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/wallet/internal/badinput"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
)

// Resolve returns the one asset with this name, serial or start of an address.
// With preferHeld, a name means what the wallet holds now, if it holds any.
func (b Book) Resolve(ctx context.Context, name string, preferHeld bool) (address entries.Address, err error) {
	assets, err := b.Matching(ctx, func(h *keystore.Holding) bool { return name != "" && (h.Name == name || h.Alias == name) })
	if err == nil && len(assets) == 0 && name != "" {
		assets, err = b.Matching(ctx, func(h *keystore.Holding) bool { return strings.HasPrefix(h.Asset.String(), strings.ToLower(name)) })
	} else if held := Present(assets); preferHeld && len(held) > 0 {
		assets = held
	}
	switch {
	case err != nil:
		return address, err
	case len(assets) == 0:
		return address, badinput.Errorf("nothing in this wallet has the name or address %q: see `spoq list`", name)
	case len(assets) > 1 && len(Present(assets)) < len(assets): // `spoq list` lacks some
		last := assets[len(assets)-2:]
		return address, badinput.Errorf("%q could be any of %d assets, of which the latest is %v and the one before it %v: give an address", name, len(assets), last[1].Address, last[0].Address)
	case len(assets) > 1:
		return address, badinput.Errorf("%q could be any of %d assets, such as %v: give an address from `spoq list`", name, len(assets), assets[0].Address)
	}
	return assets[0].Address, nil
}

// CheckName refuses a batch's name that would be ambiguous in this wallet.
func (b Book) CheckName(ctx context.Context, name string) error {
	taken, err := b.Matching(ctx, func(h *keystore.Holding) bool { return h.Name == name })
	if taken = Present(taken); err == nil && len(taken) > 0 {
		return fmt.Errorf("this wallet already holds another asset named %q: choose another name", name)
	}
	return err
}
