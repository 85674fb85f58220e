package operation

import (
	"context"
	"errors"
	"slices"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/ledgerview"
	"github.com/spoqchain/spoq/tp"
	"github.com/spoqchain/spoq/wallet/internal/consortium"
	"github.com/spoqchain/spoq/wallet/internal/ledger"
)

// A fate is what the ledger's state says about an operation.
type fate uint8

const (
	lost    fate = iota // it can no longer take effect, or must not
	pending             // it has not taken effect yet
	applied
)

func (r Runner) fate(ctx context.Context, now ledger.Moment, op *Operation) (fate, error) {
	p, err := tp.Parse(op.Payload)
	if err != nil {
		return lost, err
	}
	state, err := payloadFate(ctx, now, p.Calls)
	if err != nil || state != pending || op.Author == nil {
		return state, err
	}
	// Entries that are anchored after their key's period would never verify.
	m, err := consortium.Roll{Keys: r.Keys, Ledger: now}.Membership(ctx, consortium.AnyRole)
	if errors.Is(err, consortium.ErrNoMember) || err == nil && m.Signer().Public() != *op.Author {
		return lost, nil
	}
	return pending, err
}

// A payload is all or nothing, so its first call says whether it is still open.
// But an earlier one that the ledger ran late may begin with the same call.
func payloadFate(ctx context.Context, now ledger.Moment, calls []tp.Call) (fate, error) {
	if state, err := callFate(ctx, now, calls[0]); state != applied || err != nil {
		return state, err
	}
	var products []entries.Address // read together, as there can be a thousand
	for _, call := range calls[1:] {
		if c, ok := call.(*tp.Unpack); ok {
			products = append(products, c.Root.Product(c.Position))
		} else if state, err := callFate(ctx, now, call); state != applied || err != nil {
			return lost, err
		}
	}
	unpacked, err := ledgerview.GetAll[entries.Asset](ctx, now, products)
	return settled(!slices.Contains(unpacked, nil)), err
}

func callFate(ctx context.Context, now ledger.Moment, call tp.Call) (fate, error) {
	switch c := call.(type) {
	case *tp.Create:
		root, err := now.Asset(ctx, now.Network.Root(c.BatchKey))
		if root == nil {
			return pending, err
		}
		return applied, nil
	case *tp.Recall:
		ranges, err := ledgerview.Get[entries.Ranges](ctx, now, now.Network.Root(c.BatchKey).Recall(c.Counter))
		if ranges == nil {
			return pending, err
		}
		return settled(slices.Equal(*ranges, c.Ranges)), nil
	case *tp.Split:
		return childFate(ctx, now, c.Target, c.Target.Asset.Child(c.Target.Index), c.Entry)
	case *tp.Unpack:
		return childFate(ctx, now, c.Target, c.Root.Product(c.Position), c.Entry)
	case *tp.Log:
		return eventFate(ctx, now, c.Target, entries.Event{Kind: c.Kind, Action: c.Entry})
	case *tp.Transfer:
		return eventFate(ctx, now, c.Target, entries.Event{Kind: entries.Transferred, Owner: c.To})
	case *tp.Flag:
		return eventFate(ctx, now, c.Target, entries.Event{Kind: c.Kind})
	case *tp.Notify:
		anchor, err := ledgerview.Get[entries.NoticeAnchor](ctx, now, now.Network.Root(c.BatchKey).Notice(c.Counter))
		if anchor == nil {
			return pending, err
		}
		return settled(anchor.Entry == c.Entry), nil
	case *tp.Pack:
		return packFate(ctx, now, c)
	case *tp.Open:
		first := c.Assets[0]
		return targetFate(ctx, now, tp.Target{Asset: c.Container, Seq: c.Seq}, func(*entries.Asset) (bool, error) {
			asset, err := now.Asset(ctx, first.Asset)
			if asset == nil {
				return false, err
			}
			return hasEvent(ctx, now, ledgerview.Node{Address: first.Asset, Asset: asset}, first.Index, entries.Event{Kind: entries.Transferred, Owner: first.Owner})
		})
	case *tp.BuildIn:
		return targetFate(ctx, now, c.Target, func(part *entries.Asset) (bool, error) {
			return part.BuiltInto != nil && *part.BuiltInto == c.Mark, nil
		})
	}
	return lost, errors.New("the wallet holds an operation of no known kind")
}

func settled(ours bool) fate {
	if ours {
		return applied
	}
	return lost
}

// targetFate asks, once the asset has moved on, whether the call moved it.
func targetFate(ctx context.Context, now ledger.Moment, t tp.Target, ours func(*entries.Asset) (bool, error)) (fate, error) {
	asset, err := now.Asset(ctx, t.Asset)
	if asset == nil || asset.Seq <= t.Seq {
		return pending, err
	}
	ok, err := ours(asset)
	return settled(ok), err
}

func childFate(ctx context.Context, now ledger.Moment, t tp.Target, address entries.Address, entry entries.Ref) (fate, error) {
	return targetFate(ctx, now, t, func(*entries.Asset) (bool, error) {
		child, err := now.Asset(ctx, address)
		return child != nil && child.Parent == t.Asset && child.ParentSeq == t.Seq && child.Entry == entry, err
	})
}

func eventFate(ctx context.Context, now ledger.Moment, t tp.Target, want entries.Event) (fate, error) {
	return targetFate(ctx, now, t, func(asset *entries.Asset) (bool, error) {
		return hasEvent(ctx, now, ledgerview.Node{Address: t.Asset, Asset: asset}, t.Index, want)
	})
}

func hasEvent(ctx context.Context, now ledger.Moment, node ledgerview.Node, index uint64, want entries.Event) (bool, error) {
	if node.Events <= index {
		return false, nil
	}
	events, err := now.Events(ctx, node.Address, index, index+1)
	if err != nil {
		return false, err
	}
	want.Stamp = events[0].Stamp
	return events[0] == want, nil
}

// packFate is lost once any of the assets has moved on by another call.
func packFate(ctx context.Context, now ledger.Moment, call *tp.Pack) (fate, error) {
	if container, err := now.Asset(ctx, call.Container()); container != nil || err != nil {
		return settled(container != nil && container.Entry == call.Entry), err
	}
	addresses := make([]entries.Address, len(call.Assets))
	for i, t := range call.Assets {
		addresses[i] = t.Asset
	}
	assets, err := ledgerview.GetAll[entries.Asset](ctx, now, addresses)
	for i, asset := range assets {
		if asset != nil && asset.Seq > call.Assets[i].Seq {
			return lost, nil
		}
	}
	return pending, err
}
