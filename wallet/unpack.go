package wallet

import (
	"context"
	"fmt"
	"slices"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/tp"
	"github.com/spoqchain/spoq/wallet/internal/badinput"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
	"github.com/spoqchain/spoq/wallet/internal/ledger"
	"github.com/spoqchain/spoq/wallet/internal/operation"
	"github.com/spoqchain/spoq/wallet/internal/tree"
)

// Unpack publishes the product with a serial, so that it can leave its batch.
// It needs the role of intermediary.
func (w *Wallet) Unpack(ctx context.Context, batch entries.Address, serial string) (entries.Address, error) {
	return w.unpack(ctx, batch, operation.Intent("unpack", batch[:], []byte(serial)), func(s *session, b opened) (*operation.Draft, error) {
		positions, err := b.tree.Locate(ctx, b.Asset, b.held, []string{serial})
		if err != nil {
			return nil, err
		}
		n, err := b.tree.Product(ctx, positions[0])
		if err != nil {
			return nil, err
		}
		call := &tp.Unpack{Target: b.Target(b.Gone), Root: b.Root, Position: *n.Position, Entry: b.tree.Ref(n)}
		h := keystore.Holding{Asset: b.Root.Product(*n.Position), Entry: n.Hash, Name: n.Entry.Product.Name, Alias: serial, Position: *n.Position}
		return s.take(b, h, call, &call.Owner), nil
	})
}

// UnpackBatch publishes a nested batch. The path, such as "pallet-1/case-7", is
// the producer's, or as much of its end as tells it apart.
func (w *Wallet) UnpackBatch(ctx context.Context, batch entries.Address, path string) (entries.Address, error) {
	return w.unpack(ctx, batch, operation.Intent("unpack-batch", batch[:], []byte(path)), func(s *session, b opened) (*operation.Draft, error) {
		n, err := b.nested(ctx, path)
		if err != nil {
			return nil, err
		}
		call := &tp.Split{Target: b.Target(b.Children), Nested: true, Ranges: entries.Ranges{n.Range}, Entry: b.tree.Ref(n)}
		h := keystore.Holding{Asset: batch.Child(b.Children), Entry: n.Hash, Name: n.Entry.Batch.Name, Alias: n.FullPath()}
		return s.take(b, h, call, &call.Owner), nil
	})
}

func (w *Wallet) unpack(ctx context.Context, batch entries.Address, id entries.Hash, prepare func(*session, opened) (*operation.Draft, error)) (entries.Address, error) {
	op, err := w.operations().Perform(ctx, operation.Job{Intent: id, Repeatable: true, Prepare: func(now ledger.Moment) (*operation.Draft, error) {
		s := w.at(now)
		b, err := s.openBatch(ctx, batch)
		if err != nil {
			return nil, err
		}
		return prepare(s, b)
	}})
	if err != nil {
		return entries.Address{}, err
	}
	return op.Asset, nil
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
