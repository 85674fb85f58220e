package assets

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/wallet/internal/badinput"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
)

// minPrefix is the fewest digits that are surely meant as the start of a hash.
const minPrefix = 6

// ErrNoName means that a name stands for nothing in the wallet.
var ErrNoName = errors.New("nothing in this wallet has the name")

func isNamed(h *keystore.Holding, name string) bool {
	rest, inLot := strings.CutPrefix(name, h.Lot+"/")
	return name != "" && (h.Name == name || h.Alias == name || h.Lot != "" && inLot && rest != "" && (h.Name == rest || h.Alias == rest))
}

func isOwn(a *Asset) bool       { return a.Holding.Source == keystore.Own }
func isStrangers(a *Asset) bool { return a.Holding.Source == keystore.Received }

// Resolve returns the one asset with this name, serial or start of an address.
// With lenient, a name means what the wallet holds now, if it holds any, and the
// start of an address may be of any length.
func (b Book) Resolve(ctx context.Context, name string, lenient bool) (address entries.Address, err error) {
	var assets []*Asset
	// One system writes an accent into its letter and another after it.
	for _, form := range slices.Compact([]string{name, norm.NFC.String(name), norm.NFD.String(name)}) {
		if assets, err = b.Matching(ctx, func(h *keystore.Holding) bool { return isNamed(h, form) }); err != nil {
			return address, err
		} else if len(assets) > 0 {
			break
		}
	}
	assets = likeliest(assets, lenient)
	short := len(name) < minPrefix
	if isHex := name != "" && strings.Trim(name, "0123456789abcdefABCDEF") == ""; isHex && (len(assets) == 0 || !short && !slices.ContainsFunc(assets, isOwn)) {
		starting, err := b.Matching(ctx, func(h *keystore.Holding) bool { return strings.HasPrefix(h.Asset.String(), strings.ToLower(name)) })
		switch {
		case err != nil:
			return address, err
		case len(starting) > 0 && short && !lenient:
			return address, badinput.Errorf("%w %q, and a step that cannot be undone needs %d or more digits of an address: see `spoq list`", ErrNoName, name, minPrefix)
		case len(starting) > 0:
			assets = starting
		}
	}
	if len(assets) == 0 {
		return address, badinput.Errorf("%w or address %q: see `spoq list`; what is still in a batch is named by that batch, as in `spoq unpack` and `spoq sell`", ErrNoName, name)
	}
	return only(assets, strconv.Quote(name))
}

// Choose returns the one that is meant of some assets, all of which fit the words.
func Choose(assets []*Asset, words string, lenient bool) (entries.Address, error) {
	return only(likeliest(assets, lenient), words)
}

func likeliest(assets []*Asset, lenient bool) []*Asset {
	// A stranger's name hides neither one that the wallet chose, nor an address.
	if slices.ContainsFunc(assets, isOwn) {
		assets = slices.DeleteFunc(assets, isStrangers)
	}
	// A pallet's name is used again and again.
	if slices.ContainsFunc(assets, func(a *Asset) bool { return !a.IsEmptied() && a.OwnerKey != nil }) {
		assets = slices.DeleteFunc(assets, (*Asset).IsEmptied)
	}
	if held := Present(assets); lenient && len(held) > 0 {
		assets = held
	}
	return assets
}

func only(assets []*Asset, words string) (entries.Address, error) {
	if len(assets) == 1 {
		return assets[0].Address, nil
	}
	last := assets[len(assets)-2:]
	return entries.Address{}, badinput.Errorf("%s could be any of %d assets, of which the latest is %s and the one before it %s: "+
		"give LOT/NAME, an address from `spoq list --all`, or a product's label or (01)GTIN(21)SERIAL", words, len(assets), last[1].tell(), last[0].tell())
}

// tell names an asset beside others of its name.
func (a *Asset) tell() string {
	if a.OwnerKey == nil {
		return a.Address.String() + " (no longer held)"
	}
	return a.Address.String() + " (held)"
}

// CheckName refuses a batch's or a container's name that would be ambiguous in this wallet.
func (b Book) CheckName(ctx context.Context, name string) error {
	taken, err := b.Matching(ctx, func(h *keystore.Holding) bool { return h.Name == name && h.Source != keystore.Received })
	if taken = slices.DeleteFunc(Present(taken), (*Asset).IsEmptied); err == nil && len(taken) > 0 {
		return fmt.Errorf("this wallet already holds another asset named %q: choose another name", name)
	}
	return err
}
