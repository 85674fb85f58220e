package wallet

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/tp"
)

// Unpack publishes the product with a serial, so that it can leave its batch.
// It needs the role of intermediary.
func (w *Wallet) Unpack(ctx context.Context, batch entries.Address, serial string) (entries.Address, error) {
	return w.unpack(ctx, batch, intent("unpack", batch[:], []byte(serial)), func(s *session, b opened) (*draft, error) {
		positions, err := s.locate(ctx, b.tree, b.asset, b.held, []string{serial})
		if err != nil {
			return nil, err
		}
		n, err := b.tree.product(ctx, positions[0])
		if err != nil {
			return nil, err
		}
		call := &tp.Unpack{Target: b.target(b.Gone), Root: b.Root, Position: *n.Position, Entry: b.tree.ref(n)}
		h := holding{Asset: b.Root.Product(*n.Position), Entry: n.Hash, Name: n.entry.Product.Name, Alias: serial, Position: *n.Position}
		return s.take(b, h, call, &call.Owner), nil
	})
}

// UnpackBatch publishes a nested batch. The path, such as "pallet-1/case-7", is
// the producer's, or as much of its end as tells it apart.
func (w *Wallet) UnpackBatch(ctx context.Context, batch entries.Address, path string) (entries.Address, error) {
	return w.unpack(ctx, batch, intent("unpack-batch", batch[:], []byte(path)), func(s *session, b opened) (*draft, error) {
		n, err := b.nested(ctx, path)
		if err != nil {
			return nil, err
		}
		call := &tp.Split{Target: b.target(b.Children), Nested: true, Ranges: entries.Ranges{n.Range}, Entry: b.tree.ref(n)}
		h := holding{Asset: batch.Child(b.Children), Entry: n.Hash, Name: n.entry.Batch.Name, Alias: n.fullPath()}
		return s.take(b, h, call, &call.Owner), nil
	})
}

func (w *Wallet) unpack(ctx context.Context, batch entries.Address, id entries.Hash, prepare func(*session, opened) (*draft, error)) (entries.Address, error) {
	op, err := w.perform(ctx, job{intent: id, repeatable: true, prepare: func(s *session) (*draft, error) {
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

func (t *tree) ref(n *node) entries.Ref {
	return entries.Ref{Store: t.root.Entry.Store, Hash: n.Hash, Locator: n.Locator}
}

func (n *node) fullPath() string {
	return strings.Join(append(slices.Clip(n.path), n.entry.Batch.Name), "/")
}

// nestedBatches visits the nested batches that have products within a set.
func (t *tree) nestedBatches(ctx context.Context, within entries.Ranges, visit func(*node)) error {
	return t.walk(ctx, within, func(n *node) (bool, error) {
		if n.isProduct() {
			return false, nil
		}
		err := t.open(ctx, n)
		if err == nil && n.entry.Batch != nil && n.depth > 0 {
			visit(n)
		}
		return true, err
	})
}

// nested finds a nested batch that b holds whole, but for unpacked products.
func (b opened) nested(ctx context.Context, path string) (*node, error) {
	var exact, partial []*node
	err := b.tree.nestedBatches(ctx, b.held, func(n *node) {
		switch full := n.fullPath(); {
		case n.Hash == b.Entry.Hash:
		case full == path:
			exact = append(exact, n)
		case strings.HasSuffix(full, "/"+path):
			partial = append(partial, n)
		}
	})
	if len(exact) == 0 {
		exact = partial
	}
	switch {
	case err != nil:
		return nil, err
	case len(exact) == 0:
		return nil, fmt.Errorf("%v holds no nested batch %q: see `spoq show --products`", b.asset, path)
	case len(exact) > 1:
		return nil, badInput("%q could be %q or %q: give the whole path", path, exact[0].fullPath(), exact[1].fullPath())
	case !entries.Union(slices.Concat(b.held, points(b.gone...))).Covers(exact[0].Range):
		return nil, fmt.Errorf("%v holds only some of %q: split its products off by their serials", b.asset, path)
	}
	return exact[0], nil
}
