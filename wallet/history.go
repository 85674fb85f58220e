package wallet

import (
	"context"
	"fmt"
	"strings"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/digest"
	"github.com/spoqchain/spoq/internal/core/ledgerview"
	"github.com/spoqchain/spoq/internal/exchange/handover"
)

// An anchor is an owner's entry in its place on the ledger.
type anchor struct {
	asset entries.Address
	hash  entries.Hash
	kind  entries.EventKind // of an action; 0 for a sub-batch's own entry
}

// id is where the wallet keeps the entry's key. An owner can anchor any hash,
// such as that of another asset's action. Were keys found by hash alone, that
// would lead the next holder to hand over one that it has from elsewhere.
func (a anchor) id() entries.Hash { return digest.Sum("wallet-anchor", a.asset[:], a.hash[:]) }

// fits reports whether an entry is of the kind that belongs in this place.
func (a anchor) fits(entry *entries.Entry) bool {
	if a.kind.IsAction() {
		return entry.Action != nil
	}
	return entry.Split != nil
}

func (a anchor) row(k *keystore, locator entries.Locator, key entries.Key) row {
	return privateTable.row(k, a.id(), handover.Grant{Hash: a.hash, Locator: locator, Key: key})
}

// A history is what owners have anchored on the way to an asset, oldest first.
type history []anchor

func (s *session) history(ctx context.Context, node ledgerview.Node) (history, error) {
	trail, err := s.view.Ancestry(ctx, node)
	if err != nil {
		return nil, err
	}
	var h history
	for i, n := range trail {
		if n.Kind == entries.SplitBatch {
			h = append(h, anchor{asset: n.Address, hash: n.Entry.Hash})
		}
		if n.Actions == 0 {
			continue
		}
		events, err := s.view.Events(ctx, n.Address, 0, ledgerview.History(trail, i))
		if err != nil {
			return nil, err
		}
		for _, e := range events {
			if e.Kind.IsAction() {
				h = append(h, anchor{n.Address, e.Action.Hash, e.Kind})
			}
		}
	}
	return h, nil
}

// readPrivate reads an entry with the wallet's key. Without one, it gives nil.
func (w *Wallet) readPrivate(ctx context.Context, store access.Getter, a anchor) (*entries.Entry, error) {
	g, err := privateTable.get(w.keys, a.id())
	if g == nil {
		return nil, err
	}
	return access.Read(ctx, store, entries.Ref{Hash: a.hash, Locator: g.Locator}, g.Key)
}

// choose returns the actions that the references mean. Each is a name, which
// means all of that name, or an ID or its first six or more digits.
func (s *session) choose(ctx context.Context, store access.Getter, h history, references []string) (map[entries.Hash]bool, error) {
	const minPrefix = 6
	chosen, matched := map[entries.Hash]bool{}, map[string]bool{}
	if len(references) == 0 {
		return chosen, nil
	}
	byName := false
	for _, reference := range references {
		byName = byName || new(entries.Hash).UnmarshalText([]byte(reference)) != nil
	}
	for _, a := range h {
		if !a.kind.IsAction() {
			continue
		}
		id, name := a.hash, ""
		if byName {
			entry, err := s.readPrivate(ctx, store, a)
			if err != nil {
				return nil, fmt.Errorf("the action %v could not be read to learn its name, so give whole IDs: %w", id, err)
			}
			if entry != nil && entry.Action != nil {
				name = entry.Action.Name
			}
		}
		for _, reference := range references {
			if (name == "" || reference != name) && (len(reference) < minPrefix || !strings.HasPrefix(id.String(), strings.ToLower(reference))) {
				continue
			}
			if a.kind != entries.HandedAction {
				return nil, fmt.Errorf("the action %v is open to labels or to every owner, so a wallet can neither withhold nor share it", id)
			}
			chosen[id], matched[reference] = true, true
		}
	}
	for _, reference := range references {
		if !matched[reference] {
			return nil, badInput("the history has no action %q that passes by hand-over: see `spoq show`", reference)
		}
	}
	return chosen, nil
}
