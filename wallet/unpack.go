package wallet

import (
	"context"
	"fmt"
	"slices"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/tp"
	"github.com/spoqchain/spoq/wallet/internal/assets"
	"github.com/spoqchain/spoq/wallet/internal/badinput"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
	"github.com/spoqchain/spoq/wallet/internal/ledger"
	"github.com/spoqchain/spoq/wallet/internal/operation"
	"github.com/spoqchain/spoq/wallet/internal/tree"
)

// Unpack publishes the product with a serial, so that it can leave its batch.
// It needs a role, as [Wallet.Split] does.
func (w *Wallet) Unpack(ctx context.Context, batch entries.Address, serial string) (entries.Address, error) {
	products, err := w.UnpackAll(ctx, batch, []string{serial})
	if err != nil {
		return entries.Address{}, err
	}
	return products[0], nil
}

// UnpackAll is [Wallet.Unpack] for up to 1,024 products, all or none. It returns
// them in the order of the serials.
func (w *Wallet) UnpackAll(ctx context.Context, batch entries.Address, serials []string) ([]entries.Address, error) {
	if _, _, err := serialSet(serials); err != nil {
		return nil, err
	} else if len(serials) > tp.MaxCalls {
		return nil, badinput.Errorf("at most 1,024 products are unpacked at a time")
	}
	fields := [][]byte{batch[:]}
	for _, serial := range serials {
		fields = append(fields, []byte(serial))
	}
	op, err := w.operations().Perform(ctx, w.unpackJob(ctx, batch, operation.Intent("unpack", fields...), func(s *session, b opened) (*operation.Draft, error) {
		return s.prepareUnpack(ctx, b, serials, nil)
	}))
	if err != nil {
		return nil, err
	}
	p, err := tp.Parse(op.Payload)
	if err != nil {
		return nil, err
	}
	products := make([]entries.Address, len(p.Calls))
	for i, call := range p.Calls {
		products[i] = call.(*tp.Unpack).Root.Product(call.(*tp.Unpack).Position)
	}
	return products, nil
}

// unpackProducts is for a caller whose turn it is, and who sees for itself what is
// left to unpack.
func (w *Wallet) unpackProducts(ctx context.Context, batch entries.Address, serials []string, sold *keystore.Sent) error {
	// A second run sends the first one's payload, whose keys the holdings name.
	intent := operation.Intent("unpack-products", batch[:], keystore.Encode(serials), keystore.Encode(sold))
	_, err := w.operations().PerformLocked(ctx, w.unpackJob(ctx, batch, intent, func(s *session, b opened) (*operation.Draft, error) {
		return s.prepareUnpack(ctx, b, serials, sold)
	}))
	return err
}

// prepareUnpack bundles the calls, which their batch links anyway. With sold, the
// products' keys are for claim codes.
func (s *session) prepareUnpack(ctx context.Context, b opened, serials []string, sold *keystore.Sent) (*operation.Draft, error) {
	positions, err := b.tree.Locate(ctx, b.Asset, b.held, serials)
	if err != nil {
		return nil, err
	}
	nodes, err := b.tree.At(ctx, positions)
	if err != nil {
		return nil, err
	}
	d := b.sign(&operation.Draft{Operation: operation.Operation{Signer: *b.OwnerKey, Asset: b.Root.Product(positions[0])}})
	for i, n := range nodes {
		call := &tp.Unpack{Target: b.Target(b.Gone + uint64(i)), Root: b.Root, Position: *n.Position, Entry: b.tree.Ref(n)}
		call.Target.Seq += uint64(i)
		h := b.holding(b.Root.Product(*n.Position), n.Hash, n.Entry.Product.Name)
		h.Alias, h.Position = n.Entry.Product.Serial, *n.Position
		own := func(seed entries.Key) (rows []keystore.Row) {
			if call.Owner, rows = assets.Owner(s.keys, seed, keystore.Use{Asset: h.Asset}); sold != nil {
				return assets.Release(s.keys, seed, h, claimBearer, *sold)
			}
			return append(rows, h.Row(s.keys))
		}
		if d.Calls = append(d.Calls, call); i == 0 {
			d.Own = own
		} else {
			d.Rows = append(d.Rows, own(entries.NewKey())...)
		}
	}
	return d, nil
}

// UnpackBatch publishes a nested batch. The path, such as "pallet-1/case-7", is
// the producer's, or as much of its end as tells it apart.
func (w *Wallet) UnpackBatch(ctx context.Context, batch entries.Address, path string) (entries.Address, error) {
	op, err := w.operations().Perform(ctx, w.unpackJob(ctx, batch, operation.Intent("unpack-batch", batch[:], []byte(path)), func(s *session, b opened) (*operation.Draft, error) {
		n, err := b.nested(ctx, path)
		if err != nil {
			return nil, err
		}
		h := b.holding(batch.Child(b.Children), n.Hash, n.Entry.Batch.Name)
		h.Alias = n.FullPath()
		return s.splitOff(b, h, &tp.Split{Target: b.Target(b.Children), Nested: true, Ranges: entries.Ranges{n.Range}, Entry: b.tree.Ref(n)}), nil
	}))
	if err != nil {
		return entries.Address{}, err
	}
	return op.Asset, nil
}

func (w *Wallet) unpackJob(ctx context.Context, batch entries.Address, id entries.Hash, prepare func(*session, opened) (*operation.Draft, error)) operation.Job {
	return operation.Job{Intent: id, Repeatable: true, Prepare: func(now ledger.Moment) (*operation.Draft, error) {
		s := w.at(now)
		b, err := s.openBatch(ctx, batch)
		if err != nil {
			return nil, err
		}
		return prepare(s, b)
	}}
}

// nested finds a nested batch that b holds whole, but for unpacked products.
func (b opened) nested(ctx context.Context, path string) (*tree.Node, error) {
	found, err := b.tree.Nested(ctx, b.held, path, b.Entry.Hash)
	switch {
	case err != nil:
		return nil, err
	case len(found) == 0:
		return nil, fmt.Errorf("%v holds no nested batch %q: see `spoq show --products`", b.Asset, path)
	case len(found) > 1:
		return nil, badinput.Errorf("%q could be %q or %q: give the whole path", path, found[0].FullPath(), found[1].FullPath())
	case !entries.Union(slices.Concat(b.held, tree.Points(b.gone...))).Covers(found[0].Range):
		return nil, fmt.Errorf("%v holds only some of %q: split its products off by their serials", b.Asset, path)
	}
	return found[0], nil
}
