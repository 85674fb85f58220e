// Package tree builds and walks the sealed entries under a root: a producer's
// batches, pages and products, and the keyrings of sub-batches.
package tree

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/exchange/handover"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
	"github.com/spoqchain/spoq/wallet/internal/stores"
)

// A Tree is the producer's entries under one root, as far as grants open them.
type Tree struct {
	address entries.Address
	root    *entries.Asset
	keys    *keystore.Keystore

	Record keystore.Root
	Store  access.Getter
	// Grant returns the key of an entry, or nil. It starts as the wallet's.
	Grant func(entries.Hash) (*handover.Grant, error)
	// SkipLocked has a walk pass over what no grant opens. So it visits those
	// products that the wallet has had.
	SkipLocked bool
	skipped    []entries.Range
}

// A Node is one entry of a tree, with the key that opens it.
type Node struct {
	entries.Component
	Key    entries.Key
	secret *access.Secret // nil if the key is all that we have
	depth  int
	Path   []string       // the nested batches above it
	Entry  *entries.Entry // nil until it is opened
}

// IsProduct tells a product from a batch or a page.
func (n *Node) IsProduct() bool { return n.Position != nil }

// FullPath returns the path of a nested batch that has been opened.
func (n *Node) FullPath() string {
	return strings.Join(append(slices.Clip(n.Path), n.Entry.Batch.Name), "/")
}

// New returns the tree under a root, with what the wallet knows of it. Find is
// asked only if the root is served by ownership to others than its producer.
func New(keys *keystore.Keystore, from *stores.Set, address entries.Address, root *entries.Asset, find stores.Holder) (*Tree, error) {
	record, err := keys.Root(address)
	if err != nil {
		return nil, err
	}
	t := &Tree{address: address, root: root, keys: keys, Record: *record}
	t.Grant = func(hash entries.Hash) (*handover.Grant, error) { return keystore.Grants.Get(keys, hash) }
	if t.ReadFrom(from, find); record.BatchKey == nil {
		t.Store = stores.First(stores.Kept(keys), t.Store)
	}
	return t, nil
}

// ReadFrom points the tree at the stores that its record now names, and past
// the entries that the wallet has kept.
func (t *Tree) ReadFrom(from *stores.Set, find stores.Holder) {
	t.Store = access.WithHost(from.RootReader(&t.Record, find), t.Record.Host)
}

// Anchor returns what the ledger holds of the top entry.
func (t *Tree) Anchor() entries.Ref { return t.root.Entry }

var errNoKey = errors.New("the key of one of the batch's entries is missing")

// unlock finds the key of a node whose secret does not follow from its parent's.
func (t *Tree) unlock(n *Node) error {
	g, err := t.Grant(n.Hash)
	if err != nil {
		return err
	}
	if g == nil {
		return errNoKey
	}
	if n.Key = g.Key; g.Secret {
		n.secret = new(access.Secret(g.Key))
		n.Key = n.secret.Key()
	}
	return nil
}

// Top returns the root's node.
func (t *Tree) Top() (*Node, error) {
	n := &Node{Component: entries.Component{Range: entries.Everything()[0], Hash: t.root.Entry.Hash, Locator: t.root.Entry.Locator}}
	if t.root.Kind.IsProduct() {
		n.Position = new(entries.Position)
	}
	return n, t.unlock(n)
}

// Open reads a node's entry, once.
func (t *Tree) Open(ctx context.Context, n *Node) error {
	if n.Entry != nil {
		return nil
	}
	entry, err := access.Read(ctx, t.Store, entries.Ref{Hash: n.Hash, Locator: n.Locator}, n.Key)
	if err != nil {
		return fmt.Errorf("reading the producer's entries: %w", err)
	}
	if entry.Root != t.address || n.IsProduct() != (entry.Product != nil) || n.depth > entries.MaxPath ||
		n.IsProduct() && entry.Product.Position != *n.Position {
		return fmt.Errorf("reading the producer's entries: %w: one is out of its place", access.ErrInvalid)
	}
	n.Entry = entry
	return nil
}

// Label returns a product's label.
func (t *Tree) Label(n *Node) entries.Label {
	return entries.Label{
		Network: [4]byte(t.root.Network[:]), Root: t.address,
		Position: *n.Position, Locator: n.Locator, Key: n.Key, Host: t.Record.Host,
	}
}

// Ref returns what anchors a node on the ledger.
func (t *Tree) Ref(n *Node) entries.Ref {
	return entries.Ref{Store: t.root.Entry.Store, Hash: n.Hash, Locator: n.Locator}
}

// Points returns the set of these positions.
func Points(positions ...entries.Position) entries.Ranges {
	ranges := make([]entries.Range, len(positions))
	for i, p := range positions {
		ranges[i] = entries.Range{First: p, Last: p}
	}
	return entries.Union(ranges)
}
