package wallet

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/tp"
)

// SubBatch describes a sub-batch to be split off.
type SubBatch struct {
	Name    string
	Serials []string
	// Sign puts this member's name on it, for those who have its products' labels.
	Sign bool
}

// Split moves products of a batch to a new sub-batch. It needs the role of
// intermediary. With the same arguments it returns the same sub-batch.
func (w *Wallet) Split(ctx context.Context, batch entries.Address, sub SubBatch) (Published, error) {
	if err := validateName(sub.Name); err != nil {
		return Published{}, err
	}
	serials, field, err := serialSet(sub.Serials)
	if err != nil {
		return Published{}, err
	}
	sub.Serials = serials
	op, err := w.perform(ctx, job{
		intent:  intent("split", batch[:], []byte(sub.Name), field),
		prepare: func(s *session) (*draft, error) { return s.prepareSplit(ctx, batch, sub) },
	})
	if err != nil {
		return Published{}, err
	}
	return Published{op.Asset, op.Products}, nil
}

// An opened batch is one that an intermediary is about to take something from.
type opened struct {
	*asset
	member *membership
	tree   *tree
	held   entries.Ranges
	gone   []entries.Position
}

func (s *session) openBatch(ctx context.Context, address entries.Address) (b opened, err error) {
	if b.asset, err = s.unflagged(ctx, address); err != nil {
		return b, err
	}
	if b.Kind.IsProduct() {
		return b, fmt.Errorf("%v is one product, and only a batch can be split or unpacked", b.asset)
	}
	if b.member, err = s.membership(ctx, entries.Intermediary); err != nil {
		return b, err
	}
	if b.held, b.gone, err = s.contents(ctx, b.asset); err != nil {
		return b, err
	}
	b.tree, err = s.tree(ctx, b.Root)
	return b, err
}

// take returns the draft of a call that makes a new holding with a fresh owner.
func (s *session) take(b opened, h holding, call tp.Call, owner *entries.PublicKey) *draft {
	d := ownerCall(b.asset, call)
	var key row
	*owner, key = s.newOwner()
	d.role, d.Asset, d.rows = entries.Intermediary, h.Asset, []row{key, h.row(s.keys)}
	return d
}

func (s *session) prepareSplit(ctx context.Context, batch entries.Address, sub SubBatch) (*draft, error) {
	b, err := s.openBatch(ctx, batch)
	if err != nil {
		return nil, err
	}
	call := &tp.Split{Target: b.target(b.Children)}
	if call.Ranges, err = s.cells(ctx, b.tree, b.asset, b.held, sub.Serials); err != nil {
		return nil, err
	}
	if len(call.Ranges) > tp.MaxRanges {
		return nil, fmt.Errorf("these products lie in %d separate ranges of the list, and a split has at most 4,096: make several", len(call.Ranges))
	}
	if err := s.checkName(ctx, sub.Name); err != nil {
		return nil, err
	}
	entry, key := entries.NewEntry(b.Root), entries.NewKey()
	entry.Split = &entries.Split{Asset: batch.Child(b.Children), Name: sub.Name, Time: time.Now().Unix()}
	var author *entries.PublicKey
	if sub.Sign {
		entry.Sign(b.member.Name, b.member.signer())
		author = new(b.member.signer().Public())
	}
	object, ref, err := access.Seal(entry, key)
	if err != nil {
		return nil, err
	}
	objects, err := keyring(ctx, b.tree, call.Ranges, ref, key)
	if err != nil {
		return nil, err
	}
	store, err := s.destination(ctx, standing{b.asset, b.member}, ByKey)
	if err != nil {
		return nil, err
	}
	host, err := s.remember(store, b.Root)
	if err != nil {
		return nil, err
	}
	call.Entry = entries.Ref{Store: store.kind, Hash: ref.Hash, Locator: objects[len(objects)-1].Sealed.Locator()}
	d := s.take(b, holding{Asset: entry.Split.Asset, Entry: ref.Hash, Name: sub.Name}, call, &call.Owner)
	d.Author, d.Products = author, len(sub.Serials)
	d.rows = append(d.rows, host, anchor{asset: d.Asset, hash: ref.Hash}.row(s.keys, ref.Locator, key))
	return d, store.put(ctx, append(objects, object)...)
}

// keyring returns the sealed pages that lead the labels of the products within
// the ranges to a sub-batch's entry. The last is the first to be read.
func keyring(ctx context.Context, t *tree, ranges entries.Ranges, split entries.Ref, key entries.Key) ([]access.Object, error) {
	var slots []entries.Slot
	var keyringKey entries.Key
	err := t.cover(ctx, ranges, func(n *node, whole bool) {
		if n.depth == 0 {
			keyringKey = access.KeyringKey(n.key, split.Hash)
		}
		if whole {
			slots = append(slots, entries.Slot{First: n.Range.First, Depth: uint8(n.depth), Value: access.Wrap(key, n.key, split.Hash)})
		}
	})
	if err != nil {
		return nil, err
	}
	var objects []access.Object
	for paged := false; !paged || len(slots) > 1; paged = true {
		var above []entries.Slot
		for page := range slices.Chunk(slots, entries.MaxSlots) {
			entry := entries.NewEntry(t.address)
			entry.Keyring = &entries.Keyring{Split: split.Locator, Paged: paged, Slots: page}
			object, ref, err := access.Seal(entry, keyringKey)
			if err != nil {
				return nil, err
			}
			objects, above = append(objects, object), append(above, entries.Slot{First: page[0].First, Value: ref.Locator})
		}
		slots = above
	}
	return objects, nil
}
