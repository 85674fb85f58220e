package assets

import (
	"context"
	"fmt"
	"strings"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/digest"
	"github.com/spoqchain/spoq/internal/core/ledgerview"
	"github.com/spoqchain/spoq/internal/exchange/handover"
	"github.com/spoqchain/spoq/wallet/internal/badinput"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
)

// An Anchor is an owner's entry in its place on the ledger.
type Anchor struct {
	Asset entries.Address
	Hash  entries.Hash
	Kind  entries.EventKind // of an action; 0 for a sub-batch's or a container's own entry
	// Index and Stamp are those of an action's event.
	Index, Stamp uint64
}

// ID is where the wallet keeps the entry's key. An owner can anchor any hash,
// such as that of another asset's action. Were keys found by hash alone, that
// would lead the next holder to hand over one that it has from elsewhere.
func (a Anchor) ID() entries.Hash { return digest.Sum("wallet-anchor", a.Asset[:], a.Hash[:]) }

// Fits reports whether an entry is of the kind that belongs in this place.
func (a Anchor) Fits(entry *entries.Entry) bool {
	if a.Kind.IsAction() {
		return entry.Action != nil
	}
	return entry.Split != nil
}

// Row keeps the entry's key.
func (a Anchor) Row(k *keystore.Keystore, locator entries.Locator, key entries.Key) keystore.Row {
	return keystore.Private.Row(k, a.ID(), handover.Grant{Hash: a.Hash, Locator: locator, Key: key})
}

// A History is what owners have anchored on the way to an asset, and on the
// containers that it was in.
type History []Anchor

// History returns the history of an asset.
func (b Book) History(ctx context.Context, node ledgerview.Node) (History, error) {
	trail, err := b.Ledger.Ancestry(ctx, node)
	if err != nil {
		return nil, err
	}
	chapters, err := b.Ledger.ChaptersOf(ctx, trail, func(n ledgerview.Node) bool { return n.Actions > 0 || n.HasStays() })
	if err != nil {
		return nil, err
	}
	var h History
	for _, chapter := range chapters {
		chapter.Each(func(c *ledgerview.Chapter) {
			if c.Kind == entries.SplitBatch || c.Kind == entries.Container {
				h = append(h, Anchor{Asset: c.Address, Hash: c.Entry.Hash})
			}
			for i, e := range c.Events {
				if e.Kind.IsAction() {
					h = append(h, Anchor{c.Address, e.Action.Hash, e.Kind, c.Omitted + uint64(i), e.Stamp})
				}
			}
		})
	}
	return h, nil
}

// ReadPrivate reads an entry with the wallet's key. Without one, it gives nil.
func (b Book) ReadPrivate(ctx context.Context, store access.Getter, a Anchor) (*entries.Entry, error) {
	g, err := keystore.Private.Get(b.Keys, a.ID())
	if g == nil {
		return nil, err
	}
	return access.Read(ctx, store, entries.Ref{Hash: a.Hash, Locator: g.Locator}, g.Key)
}

// Choose returns the actions that the references mean. Each is a name, which
// means all of that name, or an ID or its first six or more digits.
func (b Book) Choose(ctx context.Context, store access.Getter, h History, references []string) (map[entries.Hash]bool, error) {
	chosen, matched, err := b.Match(ctx, store, h, references)
	if err != nil {
		return nil, err
	}
	for _, reference := range references {
		if !matched[reference] {
			return nil, NoAction(reference)
		}
	}
	return chosen, nil
}

// NoAction is the error for a reference that means no action.
func NoAction(reference string) error {
	return badinput.Errorf("the history has no action %q that passes by hand-over: see `spoq show`", reference)
}

// Match is [Book.Choose] that reports which references mean any action.
func (b Book) Match(ctx context.Context, store access.Getter, h History, references []string) (chosen map[entries.Hash]bool, matched map[string]bool, err error) {
	chosen, matched = map[entries.Hash]bool{}, map[string]bool{}
	if len(references) == 0 {
		return chosen, matched, nil
	}
	byName := false
	for _, reference := range references {
		byName = byName || new(entries.Hash).UnmarshalText([]byte(reference)) != nil
	}
	for _, a := range h {
		if !a.Kind.IsAction() {
			continue
		}
		id, name := a.Hash, ""
		if byName {
			entry, err := b.ReadPrivate(ctx, store, a)
			if err != nil {
				return nil, nil, fmt.Errorf("the action %v could not be read to learn its name, so give whole IDs: %w", id, err)
			}
			if entry != nil && entry.Action != nil {
				name = entry.Action.Name
			}
		}
		for _, reference := range references {
			if (name == "" || reference != name) && (len(reference) < minPrefix || !strings.HasPrefix(id.String(), strings.ToLower(reference))) {
				continue
			}
			if a.Kind != entries.HandedAction {
				return nil, nil, fmt.Errorf("the action %v is open to labels or to every owner, so a wallet can neither withhold nor share it", id)
			}
			chosen[id], matched[reference] = true, true
		}
	}
	return chosen, matched, nil
}

// AddGrants adds the wallet's grants for the wanted entries of a history. It
// adds no second grant for a hash: a former holder may have anchored that of a
// producer's entry, and its key would displace the one that opens the goods.
func (b Book) AddGrants(content *handover.Content, h History, wanted func(entries.Hash) bool) error {
	granted := make(map[entries.Hash]bool, len(content.Grants))
	for _, g := range content.Grants {
		granted[g.Hash] = true
	}
	for _, a := range h {
		g, err := keystore.Private.Get(b.Keys, a.ID())
		if err != nil {
			return err
		}
		if g != nil && wanted(a.Hash) && !granted[a.Hash] {
			content.Grants, granted[a.Hash] = append(content.Grants, *g), true
		}
	}
	return nil
}
