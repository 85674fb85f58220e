package wallet

import (
	"context"
	"slices"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/exchange/handover"
	"github.com/spoqchain/spoq/wallet/internal/assets"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
	"github.com/spoqchain/spoq/wallet/internal/tree"
)

// A handOver is one that is being written.
type handOver struct {
	*handover.Content
	asset   *assets.Asset
	tree    *tree.Tree
	history assets.History

	held   entries.Ranges
	inside []*handOver // of a container, at any depth
}

// newHandOver returns a hand-over that says where an asset's entries are.
func (s *session) newHandOver(ctx context.Context, a *assets.Asset) (h *handOver, err error) {
	h = &handOver{asset: a}
	if h.tree, err = s.tree(ctx, a.Root); err != nil {
		return nil, err
	}
	h.Content = &handover.Content{Asset: a.Address, Host: h.tree.Record.Host, Hosts: h.tree.Record.Hosts}
	h.history, err = s.assets.History(ctx, a.Node)
	return h, err
}

// grantAll gives a hand-over the keys of all that its asset holds, and of their history
// but for the actions to withhold. It returns those that match no action.
func (s *session) grantAll(ctx context.Context, h *handOver, withhold []string) (unmatched []string, err error) {
	inside, err := s.inside(ctx, h.asset)
	if err != nil {
		return nil, err
	}
	for _, a := range inside {
		inner, err := s.newHandOver(ctx, a)
		if h.inside = append(h.inside, inner); err != nil {
			return nil, err
		}
	}
	unmatched, seen := slices.Clone(withhold), map[entries.Hash]bool{}
	for _, each := range append([]*handOver{h}, h.inside...) {
		// The assets of a container share much history, whose keys go with the first.
		each.history = slices.DeleteFunc(each.history, func(a assets.Anchor) bool { return seen[a.ID()] })
		for _, a := range each.history {
			seen[a.ID()] = true
		}
		withheld, matched, err := s.assets.Match(ctx, each.tree.Store, each.history, withhold)
		if err == nil {
			err = s.grant(ctx, each, withheld)
		}
		if err != nil {
			return nil, err
		}
		unmatched = slices.DeleteFunc(unmatched, func(reference string) bool { return matched[reference] })
		if each != h {
			h.Inside = append(h.Inside, *each.Content)
		}
	}
	return unmatched, nil
}

func (s *session) grant(ctx context.Context, h *handOver, withheld map[entries.Hash]bool) (err error) {
	h.Transfer, h.Position = true, h.asset.Holding.Position
	if !h.asset.IsContainer() {
		if h.held, _, err = s.assets.Contents(ctx, h.asset); err != nil {
			return err
		}
		if h.Grants, err = h.tree.Grants(ctx, h.held); err != nil {
			return err
		}
	}
	return s.assets.AddGrants(h.Content, h.history, func(id entries.Hash) bool { return !withheld[id] })
}

// inside is [assets.Book.Inside] for work that goes on to read each one's records.
func (s *session) inside(ctx context.Context, container *assets.Asset) ([]*assets.Asset, error) {
	inside, err := s.assets.Inside(ctx, container)
	addresses := make([]entries.Address, len(inside))
	for i, a := range inside {
		addresses[i] = a.Address
	}
	s.view.Prefetch(ctx, addresses)
	return inside, err
}

// packed returns what is in the hand-over's container.
func (h *handOver) packed() (inside []*assets.Asset) {
	for _, inner := range h.inside {
		inside = append(inside, inner.asset)
	}
	return inside
}

// leaving returns the rows that say who gets assets whose own keys do not leave.
func (s *session) leaving(goods []*assets.Asset, to string) (rows []keystore.Row) {
	for _, a := range goods {
		a.Holding.To, a.Holding.Given = to, nil
		rows = append(rows, a.Holding.Row(s.keys))
	}
	return rows
}
