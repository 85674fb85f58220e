package origin

import (
	"context"
	"fmt"
	"slices"
	"sort"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/ledgerview"
)

var errNoSlot = fmt.Errorf("%w: its keyring has nothing for this product", access.ErrInvalid)

// readByKeyring opens an entry that an asset anchors by the locator of its keyring.
// A container's first leads to one for each root.
func (it *item) readByKeyring(ctx context.Context, node ledgerview.Node, ref entries.Ref) (*entries.Entry, error) {
	const maxLevels = 3 // more than 10 million slots need
	keys := append(slices.Clone(it.product.Path), it.label.Key)
	locator := ref.Locator
	if node.Kind == entries.Container {
		var err error
		locator, err = it.rootKeyring(ctx, locator, access.IndexKey(node.Address, ref.Hash), access.IndexSlot(keys[0], ref.Hash))
		if err != nil {
			return nil, err
		}
	}
	for range maxLevels {
		keyring, slot, err := it.slot(ctx, locator, access.KeyringKey(keys[0], ref.Hash), it.label.Position)
		if err != nil {
			return nil, err
		}
		if int(slot.Depth) >= len(keys) {
			break
		}
		if !keyring.Paged {
			ref.Locator = keyring.Split
			return access.Read(ctx, it.store, ref, access.Wrap(slot.Value, keys[slot.Depth], ref.Hash))
		}
		locator = slot.Value
	}
	return nil, errNoSlot
}

// rootKeyring follows a container's index, whose last level is the one not paged.
func (it *item) rootKeyring(ctx context.Context, locator entries.Locator, key entries.Key, at entries.Position) (entries.Locator, error) {
	const maxLevels = 2 // a container has at most 16,384 roots
	for range maxLevels {
		keyring, slot, err := it.slot(ctx, locator, key, at)
		if locator = slot.Value; err != nil || !keyring.Paged {
			return locator, err
		}
	}
	return locator, errNoSlot
}

// slot fetches one page of a keyring, and finds the slot that serves a position.
func (it *item) slot(ctx context.Context, locator entries.Locator, key entries.Key, at entries.Position) (*entries.Keyring, entries.Slot, error) {
	entry, _, err := access.Fetch(ctx, it.store, locator, key)
	if err != nil {
		return nil, entries.Slot{}, err
	}
	if entry.Keyring == nil || entry.Keyring.Slots[0].First > at {
		return nil, entries.Slot{}, errNoSlot
	}
	slots := entry.Keyring.Slots
	return entry.Keyring, slots[sort.Search(len(slots), func(i int) bool { return slots[i].First > at })-1], nil
}
