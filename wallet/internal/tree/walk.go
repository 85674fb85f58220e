package tree

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/exchange/handover"
)

// Walk visits, in order and from the top, the nodes that have positions within
// the set. It goes below a batch or a page if visit says so.
func (t *Tree) Walk(ctx context.Context, within entries.Ranges, visit func(*Node) (below bool, err error)) error {
	top, err := t.Top()
	if err != nil {
		return err
	}
	return t.descend(ctx, top, within, visit)
}

func (t *Tree) descend(ctx context.Context, n *Node, within entries.Ranges, visit func(*Node) (bool, error)) error {
	if below, err := visit(n); err != nil || !below || n.IsProduct() {
		return err
	}
	if err := errors.Join(ctx.Err(), t.Open(ctx, n)); err != nil {
		return err
	}
	// Narrowing keeps a crafted tree from leading to one position twice.
	within = entries.Ranges{n.Range}.Intersect(within)
	path := n.Path
	if n.Entry.Batch != nil && n.depth > 0 {
		path = append(slices.Clip(path), n.Entry.Batch.Name)
	}
	for i, c := range n.Entry.Components() {
		child := &Node{Component: c, depth: n.depth + 1, Path: path}
		if !within.Overlaps(c.Range) || child.IsProduct() && !within.Contains(*c.Position) {
			continue
		}
		if n.secret != nil {
			child.secret = new(n.secret.Child(i))
			child.Key = child.secret.Key()
		} else if err := t.unlock(child); t.SkipLocked && errors.Is(err, errNoKey) {
			t.skipped = append(t.skipped, c.Range)
			continue
		} else if err != nil {
			return err
		}
		if err := t.descend(ctx, child, within, visit); err != nil {
			return err
		}
	}
	return nil
}

// Leaves visits the products within a set, without reading their entries.
func (t *Tree) Leaves(ctx context.Context, within entries.Ranges, visit func(*Node) error) error {
	return t.Walk(ctx, within, func(n *Node) (bool, error) {
		if n.IsProduct() {
			return false, visit(n)
		}
		return true, nil
	})
}

// Products is Leaves with each product's entry, which it reads several at a time.
func (t *Tree) Products(ctx context.Context, within entries.Ranges, visit func(*Node) error) error {
	const readers, chunkSize = 8, 512
	var chunk []*Node
	flush := func() error {
		group, ctx := errgroup.WithContext(ctx)
		group.SetLimit(readers)
		for _, n := range chunk {
			group.Go(func() error { return t.Open(ctx, n) })
		}
		err := group.Wait()
		for i := 0; err == nil && i < len(chunk); i++ {
			err = visit(chunk[i])
		}
		chunk = chunk[:0]
		return err
	}
	err := t.Leaves(ctx, within, func(n *Node) error {
		if chunk = append(chunk, n); len(chunk) == chunkSize {
			return flush()
		}
		return nil
	})
	if err != nil {
		return err
	}
	return flush()
}

// cover visits the fewest nodes that open the products within a set and no
// others. Those that are whole lie entirely in it; the rest lead to them.
func (t *Tree) cover(ctx context.Context, within entries.Ranges, visit func(n *Node, whole bool)) error {
	return t.Walk(ctx, within, func(n *Node) (bool, error) {
		whole := n.IsProduct() || n.secret != nil && within.Covers(n.Range)
		visit(n, whole)
		return !whole, nil
	})
}

// Grants returns the keys of a cover.
func (t *Tree) Grants(ctx context.Context, within entries.Ranges) (grants handover.Grants, err error) {
	err = t.cover(ctx, within, func(n *Node, whole bool) {
		g := handover.Grant{Hash: n.Hash, Locator: n.Locator, Key: n.Key}
		if whole && n.secret != nil {
			g.Key, g.Secret = entries.Key(*n.secret), true
		}
		grants = append(grants, g)
	})
	return grants, err
}

var errNoProduct = errors.New("the producer's entries list no product at this asset's position")

// Product returns the node at a position, with its entry.
func (t *Tree) Product(ctx context.Context, position entries.Position) (found *Node, err error) {
	err = t.Leaves(ctx, Points(position), func(n *Node) error {
		found = n
		return t.Open(ctx, n)
	})
	if err == nil && found == nil {
		err = errNoProduct
	}
	return found, err
}

// First returns the first product within a set, or nil.
func (t *Tree) First(ctx context.Context, within entries.Ranges) (found *Node, err error) {
	stop := errors.New("found")
	err = t.Leaves(ctx, within, func(n *Node) error {
		found = n
		return stop
	})
	if found != nil {
		return found, nil
	}
	return nil, err
}

// Count returns the number of products within a set.
func (t *Tree) Count(ctx context.Context, within entries.Ranges) (count int, err error) {
	whole, err := t.catalogued(func(item catalogItem) {
		if within.Contains(item.position) {
			count++
		}
	})
	if whole || err != nil {
		return count, err
	}
	count = 0
	err = t.Leaves(ctx, within, func(*Node) error {
		count++
		return nil
	})
	return count, err
}

// At is [Tree.Product] for several positions, in their order.
func (t *Tree) At(ctx context.Context, positions []entries.Position) ([]*Node, error) {
	found := make(map[entries.Position]*Node, len(positions))
	err := t.Products(ctx, Points(positions...), func(n *Node) error {
		found[*n.Position] = n
		return nil
	})
	nodes := make([]*Node, len(positions))
	for i, position := range positions {
		if nodes[i] = found[position]; nodes[i] == nil {
			return nil, cmp.Or(err, errNoProduct)
		}
	}
	return nodes, err
}

// Empty reports whether a set is known to have no product.
func (t *Tree) Empty(ctx context.Context, within entries.Ranges) bool {
	found := false
	whole, err := t.catalogued(func(item catalogItem) { found = found || within.Contains(item.position) })
	if whole && err == nil {
		return !found
	}
	n, err := t.First(ctx, within)
	return n == nil && err == nil
}
