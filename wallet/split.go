package wallet

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/tp"
	"github.com/spoqchain/spoq/wallet/internal/assets"
	"github.com/spoqchain/spoq/wallet/internal/badinput"
	"github.com/spoqchain/spoq/wallet/internal/consortium"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
	"github.com/spoqchain/spoq/wallet/internal/ledger"
	"github.com/spoqchain/spoq/wallet/internal/operation"
	"github.com/spoqchain/spoq/wallet/internal/stores"
	"github.com/spoqchain/spoq/wallet/internal/tree"
)

// SubBatch describes a sub-batch to be split off.
type SubBatch struct {
	Name string
	// Serials name its products; see [SerialError].
	Serials []string
	// Sign puts this member's name on it, for those who have its products' labels.
	Sign bool
}

// Split moves products of a batch to a new sub-batch. It needs the role of
// intermediary or, from version 2 of the rules, of producer. With the same arguments
// it returns the same sub-batch.
func (w *Wallet) Split(ctx context.Context, batch entries.Address, sub SubBatch) (Published, error) {
	if err := validateName(sub.Name); err != nil {
		return Published{}, err
	}
	serials, field, err := serialSet(sub.Serials)
	if err != nil {
		return Published{}, err
	}
	sub.Serials = serials
	op, err := w.operations().Perform(ctx, operation.Job{
		Intent:  operation.Intent("split", batch[:], []byte(sub.Name), field),
		Prepare: func(now ledger.Moment) (*operation.Draft, error) { return w.at(now).prepareSplit(ctx, batch, sub) },
	})
	if err != nil {
		return Published{}, err
	}
	return Published{op.Asset, op.Products}, nil
}

// An opened batch is one that a member is about to take something from.
type opened struct {
	*assets.Asset
	member *consortium.Membership
	tree   *tree.Tree
	held   entries.Ranges
	gone   []entries.Position
}

func (s *session) openBatch(ctx context.Context, address entries.Address) (b opened, err error) {
	if b.Asset, err = s.assets.Unflagged(ctx, address); err != nil {
		return b, err
	}
	if b.Kind.IsProduct() {
		return b, fmt.Errorf("%v is one product, and only a batch can be split or unpacked", b.Asset)
	}
	if b.IsContainer() {
		return b, badinput.Errorf("%v is a container: take assets out of it with `spoq open`", b.Asset)
	}
	if b.member, err = s.splitter(ctx); err != nil {
		return b, err
	}
	if b.held, b.gone, err = s.assets.Contents(ctx, b.Asset); err != nil {
		return b, err
	}
	b.tree, err = s.tree(ctx, b.Root)
	return b, err
}

// splitter returns the membership under which the wallet splits and unpacks.
func (s *session) splitter(ctx context.Context) (*consortium.Membership, error) {
	m, err := s.roll.Membership(ctx, entries.Intermediary)
	if !errors.Is(err, consortium.ErrNoMember) {
		return m, err
	}
	m, notProducer := s.roll.Membership(ctx, entries.Producer)
	if notProducer != nil {
		return nil, err
	}
	if rules := s.needRules(ctx, "to do this as a producer"); rules != nil {
		return nil, fmt.Errorf("%w; %w", err, rules)
	}
	return m, nil
}

// sign has a draft signed in the member's role.
func (b opened) sign(d *operation.Draft) *operation.Draft {
	if d.Role = b.member.Role; d.Role == entries.Producer {
		d.Rules = 2
	}
	return d
}

// holding returns that of something which is taken out of the batch.
func (b opened) holding(asset entries.Address, entry entries.Hash, name string) keystore.Holding {
	h := keystore.Holding{Asset: asset, Entry: entry, Name: name, Lot: b.Holding.Lot, Source: min(b.Holding.Source, keystore.Accepted), Since: time.Now().Unix(), Surveyed: b.Holding.Surveyed}
	if b.Depth == 0 {
		h.Lot = b.Holding.Name
	}
	return h
}

// splitOff returns the draft of a call that makes a new holding with a fresh owner.
func (s *session) splitOff(b opened, h keystore.Holding, call *tp.Split) *operation.Draft {
	d := operation.OwnerCall(b.Asset, call).GiveTo(&call.Owner, s.keys, h.Asset)
	d.Asset, d.Rows = h.Asset, []keystore.Row{h.Row(s.keys)}
	return b.sign(d)
}

func (s *session) prepareSplit(ctx context.Context, batch entries.Address, sub SubBatch) (*operation.Draft, error) {
	b, err := s.openBatch(ctx, batch)
	if err != nil {
		return nil, err
	}
	call := &tp.Split{Target: b.Target(b.Children)}
	if call.Ranges, err = b.tree.Cells(ctx, b.Asset, b.held, sub.Serials); err != nil {
		return nil, err
	}
	if len(call.Ranges) > tp.MaxRanges {
		return nil, fmt.Errorf("these products lie in %d separate ranges of the list, and a split has at most 4,096: make several", len(call.Ranges))
	}
	if err := s.assets.CheckName(ctx, sub.Name); err != nil {
		return nil, err
	}
	entry, key := entries.NewEntry(b.Root), entries.NewKey()
	entry.Split = &entries.Split{Asset: batch.Child(b.Children), Name: sub.Name, Time: time.Now().Unix()}
	var author *entries.PublicKey
	if sub.Sign {
		entry.Sign(b.member.Name, b.member.Signer())
		author = new(b.member.Signer().Public())
	}
	object, ref, err := access.Seal(entry, key)
	if err != nil {
		return nil, err
	}
	objects, err := b.tree.Keyring(ctx, call.Ranges, ref, key)
	if err != nil {
		return nil, err
	}
	store, err := s.stores.Destination(ctx, stores.Standing{Network: s.view.Network, Owner: b.AsOwner(), Member: b.member}, false)
	if err != nil {
		return nil, err
	}
	host, err := s.stores.Remember(store, b.Root)
	if err != nil {
		return nil, err
	}
	call.Entry = entries.Ref{Store: store.Kind, Hash: ref.Hash, Locator: firstPage(objects)}
	h := b.holding(entry.Split.Asset, ref.Hash, sub.Name)
	h.Source, h.Products = keystore.Own, len(sub.Serials)
	d := s.splitOff(b, h, call)
	d.Author, d.Products = author, len(sub.Serials)
	d.Rows = append(d.Rows, host, assets.Anchor{Asset: d.Asset, Hash: ref.Hash}.Row(s.keys, ref.Locator, key))
	return d, store.Put(ctx, append(objects, object)...)
}

// serialSet returns the serials in order, and as one field of an intent.
func serialSet(serials []string) ([]string, []byte, error) {
	if len(serials) == 0 {
		return nil, nil, badinput.Errorf("the list of serials is empty")
	}
	sorted := slices.Sorted(slices.Values(serials))
	for i := 1; i < len(sorted); i++ {
		if sorted[i] == sorted[i-1] {
			return nil, nil, badinput.Errorf("%s is listed twice", tree.Describe(sorted[i]))
		}
	}
	return sorted, keystore.Encode(sorted), nil
}
