package tree

import (
	"context"
	"strings"

	"github.com/spoqchain/spoq/entries"
)

// nestedBatches visits the nested batches that have products within a set.
func (t *Tree) nestedBatches(ctx context.Context, within entries.Ranges, visit func(*Node)) error {
	return t.Walk(ctx, within, func(n *Node) (bool, error) {
		if n.IsProduct() {
			return false, nil
		}
		err := t.Open(ctx, n)
		if err == nil && n.Entry.Batch != nil && n.depth > 0 {
			visit(n)
		}
		return true, err
	})
}

// Nested returns the nested batches with products in a set whose path is this one
// or, if there is none, ends in it. It passes over the batch whose entry is own.
func (t *Tree) Nested(ctx context.Context, within entries.Ranges, path string, own entries.Hash) ([]*Node, error) {
	var exact, partial []*Node
	err := t.nestedBatches(ctx, within, func(n *Node) {
		switch full := n.FullPath(); {
		case n.Hash == own:
		case full == path:
			exact = append(exact, n)
		case strings.HasSuffix(full, "/"+path):
			partial = append(partial, n)
		}
	})
	if len(exact) == 0 {
		return partial, err
	}
	return exact, err
}
