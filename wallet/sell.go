package wallet

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/exchange/purse"
	"github.com/spoqchain/spoq/tp"
	"github.com/spoqchain/spoq/wallet/internal/assets"
	"github.com/spoqchain/spoq/wallet/internal/badinput"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
	"github.com/spoqchain/spoq/wallet/internal/operation"
	"github.com/spoqchain/spoq/wallet/internal/tree"
)

// Sale is one product with its claim code.
type Sale struct {
	Asset        entries.Address
	Name, Serial string
	// Claim gives the product to whoever first passes it to [Wallet.Receive].
	// It is a secret.
	Claim string
}

// claimBearer is who a product that is sold by a claim code is sent to.
const claimBearer = "the bearer of its claim code"

// Sell returns a claim code for each of these products of a batch, in their order,
// and unpacks those that are still in it, which needs a role: see [Wallet.Split]. A
// single product needs no serial. Until a product is claimed it is on its way, as
// after [Wallet.Send]. The same call returns the same codes.
func (w *Wallet) Sell(ctx context.Context, address entries.Address, serials []string) ([]Sale, error) {
	return w.sell(ctx, address, serials, true)
}

// Sold returns what [Wallet.Sell] would if that had nothing left to do, and else nil.
func (w *Wallet) Sold(ctx context.Context, address entries.Address, serials []string) ([]Sale, error) {
	return w.sell(ctx, address, serials, false)
}

func (w *Wallet) sell(ctx context.Context, address entries.Address, serials []string, anew bool) ([]Sale, error) {
	var field []byte
	if serials != nil {
		var err error
		if _, field, err = serialSet(serials); err != nil {
			return nil, err
		}
	}
	sent := keystore.Sent{Intent: operation.Intent("sell", address[:], field)}
	end, err := w.keys.Turn(ctx)
	if err != nil {
		return nil, err
	}
	defer end()
	if anew {
		if err := w.setAside(ctx, address, serials, sent); err != nil {
			return nil, err
		}
	}
	return look(ctx, w, func(s *session) (sales []Sale, err error) {
		goods, err := s.wares(ctx, address, serials, sent.Intent)
		for _, g := range goods {
			if g.Claim == "" && anew {
				return nil, errors.New("the ledger does not show all products as sold: run the same command again")
			} else if g.Claim == "" {
				return nil, err
			}
			sales = append(sales, g.Sale)
		}
		return sales, err
	})
}

// setAside gives each product a key for its claim code.
func (w *Wallet) setAside(ctx context.Context, address entries.Address, serials []string, sent keystore.Sent) error {
	var goods []*ware
	err := w.release(ctx, func(s *session) (shared []entries.Address, rows []keystore.Row, err error) {
		if goods, err = s.wares(ctx, address, serials, sent.Intent); err != nil {
			return nil, nil, err
		}
		for _, g := range goods {
			if g.loose != nil && g.loose.Use == nil {
				shared = append(shared, g.Asset)
			} else if g.loose != nil {
				sent := sent
				sent.Seq = g.loose.Seq
				rows = append(rows, assets.Release(s.keys, *g.loose.OwnerKey, *g.loose.Holding, claimBearer, sent)...)
			}
		}
		return shared, rows, nil
	})
	if err != nil {
		return err
	}
	var packed []string
	for _, g := range goods {
		if g.packed {
			packed = append(packed, g.label.URI())
		}
	}
	for some := range slices.Chunk(packed, tp.MaxCalls) {
		if err := w.unpackProducts(ctx, address, some, &sent); err != nil {
			return err
		}
	}
	return nil
}

// A ware is a product to be sold. It is packed, or loose, or has its claim.
type ware struct {
	Sale
	label  entries.Label
	packed bool
	loose  *assets.Asset
}

func (s *session) wares(ctx context.Context, address entries.Address, serials []string, intent entries.Hash) (goods []*ware, err error) {
	a, t, err := s.knownWithTree(ctx, address)
	if err != nil {
		return nil, err
	}
	positions, err := s.warePositions(ctx, a, t, serials)
	if err != nil {
		return nil, err
	}
	nodes, err := t.At(ctx, positions)
	if err != nil {
		return nil, err
	}
	anyPacked := false
	for _, n := range nodes {
		g := &ware{Sale: Sale{Asset: a.Root.Product(*n.Position), Name: n.Entry.Product.Name, Serial: n.Entry.Product.Serial}, label: t.Label(n)}
		if a.Kind.IsProduct() {
			g.Asset = address
		}
		if err := s.placeWare(ctx, g, intent); err != nil {
			return nil, err
		}
		goods, anyPacked = append(goods, g), anyPacked || g.packed
	}
	if anyPacked {
		_, err = s.openBatch(ctx, address)
	}
	return goods, err
}

func (s *session) warePositions(ctx context.Context, a *assets.Asset, t *tree.Tree, serials []string) ([]entries.Position, error) {
	switch {
	case a.IsContainer():
		return nil, badinput.Errorf("%v is a container: take the goods out with `spoq open`, or pass it on whole with `spoq send`", a)
	case a.Kind.IsProduct() && (serials == nil || slices.Equal(serials, []string{a.Holding.Alias})):
		return []entries.Position{a.Holding.Position}, nil
	case a.Kind.IsProduct():
		positions, err := t.Locate(ctx, a, tree.Points(a.Holding.Position), serials)
		if _, missed := errors.AsType[tree.Miss](err); missed {
			return nil, badinput.Errorf("%v is one product, with the serial %q: give no other", a, a.Holding.Alias)
		}
		return positions, err
	case serials == nil:
		return nil, badinput.Errorf("%v is a batch: name the products to sell by their serials", a)
	}
	// Products that the wallet has unpacked from it count too.
	within, gone, err := s.assets.Contents(ctx, a)
	if err != nil {
		return nil, err
	}
	t.SkipLocked = true
	return t.Locate(ctx, a, entries.Union(slices.Concat(within, tree.Points(gone...))), serials)
}

func (s *session) placeWare(ctx context.Context, g *ware, intent entries.Hash) error {
	record, err := s.view.Asset(ctx, g.Asset)
	if g.packed = record == nil; g.packed {
		return err
	}
	a, err := s.assets.Known(ctx, g.Asset)
	if err != nil {
		return fmt.Errorf("the product %q: %w", g.Serial, err)
	}
	earlier, seed, err := s.assets.Shipment(ctx, a)
	switch {
	case err != nil:
		return err
	case earlier != nil && earlier.Intent == intent:
		g.Claim = purse.Claim{Label: g.label, Owner: *seed}.Code()
	default:
		if g.loose, err = a, a.CheckOwned(); err != nil {
			return fmt.Errorf("the product %q cannot be sold: %w", g.Serial, err)
		}
	}
	return nil
}
