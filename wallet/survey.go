package wallet

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/wallet/internal/assets"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
	"github.com/spoqchain/spoq/wallet/internal/stores"
	"github.com/spoqchain/spoq/wallet/internal/tree"
)

// maxPieces is as many parts as a verdict reads.
const maxPieces = 4096

// assemble reads a product's parts, theirs, and so on. With an error it still
// returns those that could be read.
func (in *inspector) assemble(ctx context.Context, store access.Getter, product *entries.Entry) (*keystore.Assembly, error) {
	a := &keystore.Assembly{Piece: pieceOf(product, 0)}
	products, seen := []*entries.Product{product.Product}, map[entries.Locator]bool{}
	var failed error
	for i := 0; i < len(products); i++ {
		for _, part := range products[i].Parts {
			if seen[part.Label.Locator] || len(seen) == maxPieces {
				continue
			}
			seen[part.Label.Locator] = true
			entry, err := in.readPart(ctx, store, part.Label)
			if failed = cmp.Or(failed, err); entry != nil {
				a.Parts, products = append(a.Parts, pieceOf(entry, i)), append(products, entry.Product)
			}
		}
	}
	return a, failed
}

// readPart returns a part's entry, or nil for one that its producer did not sign.
// Such a product fails its verdict, and names nobody here.
func (in *inspector) readPart(ctx context.Context, store access.Getter, label entries.Label) (*entries.Entry, error) {
	root, err := in.root(ctx, label.Root)
	if root == nil {
		return nil, err
	}
	entry, _, err := access.Fetch(ctx, access.WithHost(store, label.Host), label.Locator, label.Key)
	if err != nil || entry.Product == nil || entry.Author == nil || entry.Root != label.Root || entry.Product.Position != label.Position {
		return nil, err
	}
	producer, err := in.member(ctx, entry.Author.Name)
	if producer == nil || entry.SignedBy(producer, entries.Producer, root.Stamp) != nil {
		return nil, err
	}
	return entry, nil
}

func pieceOf(entry *entries.Entry, in int) keystore.Piece {
	p := keystore.Piece{Root: entry.Root, Position: entry.Product.Position, Name: entry.Product.Name, Serial: entry.Product.Serial, In: in}
	if entry.Author != nil {
		p.Producer = entry.Author.Name
	}
	return p
}

func assemblyRow(keys *keystore.Keystore, a *keystore.Assembly) keystore.Row {
	return keystore.Assemblies.Row(keys, a.Root.Product(a.Position), *a)
}

func unsurveyed(h *keystore.Holding) bool { return !h.Surveyed }

// surveyAll surveys the goods that came with an earlier release, or while a
// part's store was down. What it cannot do stops nothing.
func (w *Wallet) surveyAll(ctx context.Context) {
	holdings, err := keystore.Holdings.All(w.keys)
	if err != nil || !slices.ContainsFunc(holdings, unsurveyed) {
		return // whoever lists them reports the error
	}
	_, err = lookAlone(ctx, w, func(s *session) (none struct{}, err error) {
		goods, err := s.assets.Matching(ctx, unsurveyed)
		if err != nil {
			return none, err
		}
		if err := s.survey(ctx, goods); err != nil {
			return none, err
		}
		_, err = s.catalogRest(ctx, nil)
		return none, err
	})
	if err != nil && ctx.Err() == nil {
		w.warn("recalled parts may be missed: %v", err)
	}
}

// survey reads all products of some assets, notes their parts and keeps their
// entries. It is the caller's turn.
func (s *session) survey(ctx context.Context, goods []*assets.Asset) (failed error) {
	byRoot := map[entries.Address][]*assets.Asset{}
	for _, a := range goods {
		byRoot[a.Root] = append(byRoot[a.Root], a)
	}
	in, set := s.inspector(), s.stores.ForOneJob()
	var rows []keystore.Row
	for root, goods := range byRoot {
		found, err := in.surveyRoot(ctx, set, root, goods)
		if rows = append(rows, found...); err != nil {
			failed = cmp.Or(failed, fmt.Errorf("the products of %v could not all be read: %w", goods[0], err))
		}
	}
	if len(rows) == 0 {
		return failed
	}
	return cmp.Or(s.keys.Put(rows...), failed)
}

func (in *inspector) surveyRoot(ctx context.Context, set *stores.Set, address entries.Address, goods []*assets.Asset) (rows []keystore.Row, err error) {
	t, err := in.tree(ctx, address)
	if err != nil {
		return nil, err
	}
	t.ReadFrom(set, in.assets.HolderUnder(address))
	keeper, parts := &stores.Keeper{Keys: in.keys}, t.Store
	if t.SkipLocked = true; t.Record.BatchKey == nil && len(assets.Present(goods)) > 0 {
		t.Store = keeper.From(t.Store)
	}
	var within []entries.Range
	for _, a := range goods {
		reach, err := in.assets.Reach(ctx, a)
		if within = append(within, reach...); err != nil {
			return nil, err
		}
	}
	var lacking error
	err = t.Products(ctx, entries.Union(within), func(n *tree.Node) error {
		if len(n.Entry.Product.Parts) > 0 {
			assembly, err := in.assemble(ctx, stores.OrFrom(t.Record.Host, parts), n.Entry)
			lacking = cmp.Or(lacking, err)
			old, err := keystore.Assemblies.Get(in.keys, address.Product(assembly.Position))
			if old == nil || len(old.Parts) < len(assembly.Parts) {
				rows = append(rows, assemblyRow(in.keys, assembly))
			}
			return err
		}
		return nil
	})
	// A former holder is not served by ownership, and never will be again.
	if t.Record.ByOwnership && errors.Is(err, access.ErrDenied) && len(assets.Present(goods)) == 0 {
		err = nil
	}
	if err = cmp.Or(err, lacking); err != nil {
		return append(rows, keeper.Rows()...), err
	}
	for _, a := range goods {
		a.Holding.Surveyed = true
		rows = append(rows, a.Holding.Row(in.keys))
	}
	return append(rows, keeper.Rows()...), nil
}
