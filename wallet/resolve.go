package wallet

import (
	"context"
	"errors"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/exchange/parcel"
	"github.com/spoqchain/spoq/wallet/internal/assets"
	"github.com/spoqchain/spoq/wallet/internal/badinput"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
	"github.com/spoqchain/spoq/wallet/internal/tree"
)

// A SerialError says why a text names not exactly one product of an asset.
//
// Wherever a wallet takes a serial, it also takes the product's label, a GS1 scan
// with its GTIN and serial, or those two as "(01)GTIN(21)SERIAL". The last three
// tell apart products that share a serial. The error of a call with several serials
// has a method Unwrap() []error, with a SerialError for each that is at fault.
type SerialError interface {
	error
	// Serial returns the text as it was given.
	Serial() string
}

var _ SerialError = tree.Miss{}

// Resolve returns the asset that a name in this wallet, a product's serial or label,
// a container's code, an address or the start of one stands for. A name means what the wallet holds
// now, or failing that what it once held. A name that came in a parcel never
// hides one that the wallet chose.
func (w *Wallet) Resolve(ctx context.Context, name string) (entries.Address, error) {
	return w.resolve(ctx, name, Lenient)
}

// ResolveAny is [Wallet.Resolve] for a step that cannot be undone: a name must fit
// just one of all that the wallet has ever held, and the start of an address has
// six or more digits.
func (w *Wallet) ResolveAny(ctx context.Context, name string) (entries.Address, error) {
	return w.resolve(ctx, name, Exact)
}

func (w *Wallet) resolve(ctx context.Context, name string, as Reading) (entries.Address, error) {
	found, err := w.ResolveAll(ctx, []string{name}, as)
	if err != nil {
		return entries.Address{}, err
	}
	return found[0], nil
}

// Reading says how [Wallet.ResolveAll] takes a name.
type Reading int

// The readings.
const (
	Exact   Reading = iota // as [Wallet.ResolveAny] does
	Lenient                // as [Wallet.Resolve] does
	AsPart                 // as Exact, or as a serial that is still in a held batch
)

// ResolveAll resolves many names in about the time of one. With an error, it
// returns the assets of the names before the one at fault.
func (w *Wallet) ResolveAll(ctx context.Context, names []string, as Reading) (found []entries.Address, err error) {
	var address entries.Address
	for len(found) < len(names) && address.UnmarshalText([]byte(names[len(found)])) == nil {
		found = append(found, address)
	}
	if names = names[len(found):]; len(names) == 0 {
		return found, nil
	}
	w.glance(ctx)
	_, err = look(ctx, w, func(s *session) (none struct{}, err error) {
		if s.assets, err = s.assets.Remembering(); err != nil {
			return none, err
		}
		var packed map[string][]entries.Address
		var unread error
		if as == AsPart {
			packed, unread = s.packedSerials(ctx, names)
		}
		for _, name := range names {
			if address.UnmarshalText([]byte(name)) != nil {
				address, err = s.resolve(ctx, name, as == Lenient)
			}
			switch inBatches := packed[name]; {
			case errors.Is(err, assets.ErrNoName) && len(inBatches) == 1:
				address, err = inBatches[0], nil
			case len(inBatches) > 0:
				return none, badinput.Errorf("%q could be any of several products, of which some are still in batches: "+
					"give its label, or unpack the one that is meant and give its address", name)
			case err != nil:
				return none, errors.Join(err, unread)
			}
			found = append(found, address)
		}
		return none, nil
	})
	return found, err
}

// resolve takes a name that nothing has for a product's label or barcode.
func (s *session) resolve(ctx context.Context, name string, lenient bool) (entries.Address, error) {
	if parcel.IsContainerCode(name) { // before any name, which a stranger may have chosen
		address, err := parcel.ParseContainerCode(name)
		if err != nil {
			return address, badinput.Wrap(err)
		}
		return address, nil
	}
	address, err := s.assets.Resolve(ctx, name, lenient)
	if !errors.Is(err, assets.ErrNoName) {
		return address, err
	}
	for _, r := range tree.Readings(name)[1:] {
		switch fitting, failed := s.products(ctx, r, name); {
		case failed != nil:
			return address, failed
		case len(fitting) > 0:
			return assets.Choose(fitting, tree.Describe(name), lenient)
		case r.Label != nil:
			err = badinput.Errorf("%w of that label's product: see `spoq list`; what is still in a batch is named by that batch", assets.ErrNoName)
		}
	}
	return address, err
}

// products returns the single products that fit a reading of a name. A label needs no store.
func (s *session) products(ctx context.Context, r tree.Reading, name string) (fitting []*assets.Asset, err error) {
	all, err := s.assets.Matching(ctx, func(h *keystore.Holding) bool {
		if r.Label != nil {
			return h.Asset == r.Label.Root.Product(r.Label.Position) || h.Asset == r.Label.Root
		}
		return h.Alias == r.Serial
	})
	for _, a := range all {
		fits := a.Kind.IsProduct()
		if fits && r.GTIN != "" {
			t, err := s.tree(ctx, a.Root)
			if err != nil {
				return nil, err
			}
			found, err := t.Find(ctx, tree.Points(a.Holding.Position), []string{name})
			if fits = len(found) > 0; err != nil {
				return nil, err
			}
		}
		if fits {
			fitting = append(fitting, a)
		}
	}
	return fitting, err
}

// packedSerials returns the products in the wallet's batches that have these serials.
func (s *session) packedSerials(ctx context.Context, serials []string) (map[string][]entries.Address, error) {
	packed := map[string][]entries.Address{}
	return packed, s.eachBatch(ctx, func(batch *assets.Asset, t *tree.Tree, held entries.Ranges) error {
		positions, err := t.Find(ctx, held, serials)
		for serial, some := range positions {
			for _, position := range some {
				packed[serial] = append(packed[serial], batch.Root.Product(position))
			}
		}
		return err
	})
}
