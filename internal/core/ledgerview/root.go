package ledgerview

import (
	"context"
	"fmt"

	"github.com/spoqchain/spoq/entries"
)

// Root returns the root at an address, or nil if this network has none there.
func (v View) Root(ctx context.Context, address entries.Address) (*entries.Asset, error) {
	root, err := v.Asset(ctx, address)
	if root == nil || root.Depth != 0 || root.Kind == entries.Container {
		return nil, err
	}
	return root, nil
}

// Recalled returns the positions of a root that have been recalled, and the
// number of its recalls.
func (v View) Recalled(ctx context.Context, root entries.Address) (entries.Ranges, uint64, error) {
	count, err := Get[entries.RecallCount](ctx, v, root.Recalls())
	if err != nil || count == nil {
		return nil, 0, err
	}
	var all []entries.Range
	for n := range uint64(*count) {
		ranges, err := need[entries.Ranges](ctx, v, root.Recall(n))
		if err != nil {
			return nil, 0, err
		}
		all = append(all, *ranges...)
	}
	return entries.Union(all), uint64(*count), nil
}

// Notice is a notice's anchor with its number.
type Notice struct {
	Number uint64
	*entries.NoticeAnchor
}

// Notices returns those of a root's notices that meet some positions, oldest first,
// and the number of all.
func (v View) Notices(ctx context.Context, root entries.Address, within entries.Ranges) (found []Notice, _ uint64, _ error) {
	const perRead = 64
	count, err := Get[entries.NoticeCount](ctx, v, root.Notices())
	if count == nil {
		return nil, 0, err
	}
	for first := uint64(0); first < uint64(*count); first += perRead {
		addresses := make([]entries.Address, min(perRead, uint64(*count)-first))
		for i := range addresses {
			addresses[i] = root.Notice(first + uint64(i))
		}
		anchors, err := GetAll[entries.NoticeAnchor](ctx, v, addresses)
		if err != nil {
			return nil, 0, err
		}
		for i, anchor := range anchors {
			if anchor == nil {
				return nil, 0, fmt.Errorf("%w: %v is missing", errInconsistent, addresses[i])
			}
			if len(within.Intersect(anchor.Ranges)) > 0 {
				found = append(found, Notice{first + uint64(i), anchor})
			}
		}
	}
	return found, uint64(*count), nil
}
