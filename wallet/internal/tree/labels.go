package tree

import (
	"context"
	"errors"
	"iter"

	"github.com/spoqchain/spoq/entries"
)

// Labels reads the labels of a list's products back from the tree's pages, so that
// a repeated publication gives them as the first did. They come in the list's order.
func (t *Tree) Labels(ctx context.Context, list *Spool, batchKey entries.Key) (iter.Seq2[Item, error], error) {
	type place struct {
		position entries.Position
		locator  entries.Locator
		key      entries.Key
	}
	places, rows := make([]place, list.Len()), list.root.order(nil)
	err := t.Leaves(ctx, entries.Everything(), func(n *Node) error {
		if len(rows) == 0 {
			return errors.New("the stored batch has more products than its list")
		}
		places[rows[0]], rows = place{*n.Position, n.Locator, n.Key}, rows[1:]
		return nil
	})
	if err != nil {
		return nil, err
	}
	return func(yield func(Item, error) bool) {
		for row, at := range places {
			item, err := list.Item(row, batchKey)
			item.Label = t.Label(&Node{Component: entries.Component{Position: &at.position, Locator: at.locator}, Key: at.key})
			if !yield(item, err) || err != nil {
				return
			}
		}
	}, nil
}
