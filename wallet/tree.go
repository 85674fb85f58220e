package wallet

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/exchange/handover"
)

// A tree is the producer's entries under one root, as far as grants open them.
type tree struct {
	address entries.Address
	root    *entries.Asset
	record  rootRecord
	store   access.Getter
	grant   func(entries.Hash) (*handover.Grant, error)
}

// A node is one entry of a tree, with the key that opens it.
type node struct {
	entries.Component
	key    entries.Key
	secret *access.Secret // nil if the key is all that we have
	depth  int
	path   []string // the nested batches above it
	entry  *entries.Entry
}

func (n *node) isProduct() bool { return n.Position != nil }

func (s *session) tree(ctx context.Context, address entries.Address) (*tree, error) {
	root, err := s.view.Asset(ctx, address)
	if err != nil {
		return nil, err
	}
	if root == nil {
		return nil, fmt.Errorf("the root %v is not on this network", address)
	}
	return s.newTree(address, root, s.holderUnder(address))
}

func (w *Wallet) newTree(address entries.Address, root *entries.Asset, find holder) (*tree, error) {
	record, err := rootTable.get(w.keys, address)
	if record == nil {
		record = new(rootRecord)
	}
	return &tree{
		address: address, root: root, record: *record, store: w.reader(record, find),
		grant: func(hash entries.Hash) (*handover.Grant, error) { return grantTable.get(w.keys, hash) },
	}, err
}

func (w *Wallet) reader(record *rootRecord, find holder) access.Getter {
	return access.WithHost(w.rootReader(record, find), record.Host)
}

var errNoKey = errors.New("the key of one of the batch's entries is missing")

// unlock finds the key of a node whose secret does not follow from its parent's.
func (t *tree) unlock(n *node) error {
	g, err := t.grant(n.Hash)
	if err != nil {
		return err
	}
	if g == nil {
		return errNoKey
	}
	if n.key = g.Key; g.Secret {
		n.secret = new(access.Secret(g.Key))
		n.key = n.secret.Key()
	}
	return nil
}

func (t *tree) top() (*node, error) {
	n := &node{Component: entries.Component{Range: entries.Everything()[0], Hash: t.root.Entry.Hash, Locator: t.root.Entry.Locator}}
	if t.root.Kind.IsProduct() {
		n.Position = new(entries.Position)
	}
	return n, t.unlock(n)
}

// open reads a node's entry, once.
func (t *tree) open(ctx context.Context, n *node) error {
	if n.entry != nil {
		return nil
	}
	entry, err := access.Read(ctx, t.store, entries.Ref{Hash: n.Hash, Locator: n.Locator}, n.key)
	if err != nil {
		return fmt.Errorf("reading the producer's entries: %w", err)
	}
	if entry.Root != t.address || n.isProduct() != (entry.Product != nil) || n.depth > entries.MaxPath ||
		n.isProduct() && entry.Product.Position != *n.Position {
		return fmt.Errorf("reading the producer's entries: %w: one is out of its place", access.ErrInvalid)
	}
	n.entry = entry
	return nil
}

// walk visits, in order and from the top, the nodes that have positions within
// the set. It goes below a batch or a page if visit says so.
func (t *tree) walk(ctx context.Context, within entries.Ranges, visit func(*node) (below bool, err error)) error {
	top, err := t.top()
	if err != nil {
		return err
	}
	return t.descend(ctx, top, within, visit)
}

func (t *tree) descend(ctx context.Context, n *node, within entries.Ranges, visit func(*node) (bool, error)) error {
	if below, err := visit(n); err != nil || !below || n.isProduct() {
		return err
	}
	if err := errors.Join(ctx.Err(), t.open(ctx, n)); err != nil {
		return err
	}
	// Narrowing keeps a crafted tree from leading to one position twice.
	within = entries.Ranges{n.Range}.Intersect(within)
	path := n.path
	if n.entry.Batch != nil && n.depth > 0 {
		path = append(slices.Clip(path), n.entry.Batch.Name)
	}
	for i, c := range n.entry.Components() {
		child := &node{Component: c, depth: n.depth + 1, path: path}
		if !within.Overlaps(c.Range) || child.isProduct() && !within.Contains(*c.Position) {
			continue
		}
		if n.secret != nil {
			child.secret = new(n.secret.Child(i))
			child.key = child.secret.Key()
		} else if err := t.unlock(child); err != nil {
			return err
		}
		if err := t.descend(ctx, child, within, visit); err != nil {
			return err
		}
	}
	return nil
}

// leaves visits the products within a set, without reading their entries.
func (t *tree) leaves(ctx context.Context, within entries.Ranges, visit func(*node) error) error {
	return t.walk(ctx, within, func(n *node) (bool, error) {
		if n.isProduct() {
			return false, visit(n)
		}
		return true, nil
	})
}

// products is leaves with each product's entry, which it reads several at a time.
func (t *tree) products(ctx context.Context, within entries.Ranges, visit func(*node) error) error {
	const readers, chunkSize = 8, 512
	var chunk []*node
	flush := func() error {
		group, ctx := errgroup.WithContext(ctx)
		group.SetLimit(readers)
		for _, n := range chunk {
			group.Go(func() error { return t.open(ctx, n) })
		}
		err := group.Wait()
		for i := 0; err == nil && i < len(chunk); i++ {
			err = visit(chunk[i])
		}
		chunk = chunk[:0]
		return err
	}
	err := t.leaves(ctx, within, func(n *node) error {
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
func (t *tree) cover(ctx context.Context, within entries.Ranges, visit func(n *node, whole bool)) error {
	return t.walk(ctx, within, func(n *node) (bool, error) {
		whole := n.isProduct() || n.secret != nil && within.Covers(n.Range)
		visit(n, whole)
		return !whole, nil
	})
}

// grants returns the keys of a cover.
func (t *tree) grants(ctx context.Context, within entries.Ranges) (grants handover.Grants, err error) {
	err = t.cover(ctx, within, func(n *node, whole bool) {
		g := handover.Grant{Hash: n.Hash, Locator: n.Locator, Key: n.key}
		if whole && n.secret != nil {
			g.Key, g.Secret = entries.Key(*n.secret), true
		}
		grants = append(grants, g)
	})
	return grants, err
}

// product returns the node at a position, with its entry.
func (t *tree) product(ctx context.Context, position entries.Position) (found *node, err error) {
	err = t.leaves(ctx, points(position), func(n *node) error {
		found = n
		return t.open(ctx, n)
	})
	if err == nil && found == nil {
		err = errors.New("the producer's entries list no product at this asset's position")
	}
	return found, err
}

func (t *tree) label(n *node) entries.Label {
	return entries.Label{
		Network: [4]byte(t.root.Network[:]), Root: t.address,
		Position: *n.Position, Locator: n.Locator, Key: n.key, Host: t.record.Host,
	}
}
