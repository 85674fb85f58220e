package tree

import (
	"context"
	"slices"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
)

// Keyring returns the sealed pages that lead the labels of the products within
// the ranges to an entry with this key. The last is the first to be read.
func (t *Tree) Keyring(ctx context.Context, ranges entries.Ranges, split entries.Ref, key entries.Key) ([]access.Object, error) {
	var slots []entries.Slot
	var keyringKey entries.Key
	err := t.cover(ctx, ranges, func(n *Node, whole bool) {
		if n.depth == 0 {
			keyringKey = access.KeyringKey(n.Key, split.Hash)
		}
		if whole {
			slots = append(slots, entries.Slot{First: n.Range.First, Depth: uint8(n.depth), Value: access.Wrap(key, n.Key, split.Hash)})
		}
	})
	if err != nil {
		return nil, err
	}
	return SealKeyring(t.address, slots, split.Locator, keyringKey)
}

// SealKeyring returns the pages for ascending slots. The last is the first to be read.
func SealKeyring(root entries.Address, slots []entries.Slot, target entries.Locator, key entries.Key) (objects []access.Object, _ error) {
	for paged := false; !paged || len(slots) > 1; paged = true {
		var above []entries.Slot
		for page := range slices.Chunk(slots, entries.MaxSlots) {
			entry := entries.NewEntry(root)
			entry.Keyring = &entries.Keyring{Split: target, Paged: paged, Slots: page}
			object, ref, err := access.Seal(entry, key)
			if err != nil {
				return nil, err
			}
			objects, above = append(objects, object), append(above, entries.Slot{First: page[0].First, Value: ref.Locator})
		}
		slots = above
	}
	return objects, nil
}
