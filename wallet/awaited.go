package wallet

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/exchange/parcel"
)

// An awaited container is one that has been sent to the wallet and is not yet taken.
// Its goods have been checked as for a receipt.
type awaited struct {
	Holding
	items []Item
}

// awaited returns nil for an asset that is no container, or that the wallet holds. One
// that it once held is nil too, unless it is being sent back.
func (w *Wallet) awaited(ctx context.Context, address entries.Address) (*awaited, error) {
	var known bool
	outermost, err := look(ctx, w, func(s *session) (*entries.Address, error) {
		record, err := s.view.Asset(ctx, address)
		if record == nil || record.Kind != entries.Container {
			return nil, err
		}
		a, err := s.assets.Find(ctx, address)
		if known = a != nil; err != nil || known && a.OwnerKey != nil {
			return nil, err
		}
		around, err := s.view.Around(ctx, record)
		if len(around) > 0 {
			return &around[len(around)-1].Address, err
		}
		return &address, err
	})
	if outermost == nil || err != nil {
		return nil, err
	}
	found, err := w.findInInbox(ctx, *outermost, address)
	switch {
	case found != nil || known:
		return found, nil
	case err == nil || errors.Is(err, errNoAddress):
		return nil, fmt.Errorf("the container %.12s is neither in this wallet nor in its inbox: if it came with a file, receive or accept that first", address)
	}
	return nil, err
}

func (w *Wallet) findInInbox(ctx context.Context, outermost, address entries.Address) (*awaited, error) {
	parcels, err := w.waiting(ctx)
	for _, p := range slices.Backward(parcels) {
		content, unopened := w.openParcel(p.Parcel)
		if unopened != nil {
			continue // receiving tells of it
		}
		if content.Items = slices.DeleteFunc(content.Items, func(item parcel.Item) bool { return item.Goods.Asset != outermost }); len(content.Items) == 0 {
			continue
		}
		var found *awaited
		if found, err = w.rehearse(ctx, offer{Content: content, id: p.ID()}, address); err == nil {
			return found, nil
		}
	}
	return nil, err
}

// rehearse checks an offer of one container, and returns that or one inside it.
func (w *Wallet) rehearse(ctx context.Context, o offer, address entries.Address) (*awaited, error) {
	items := map[entries.Address][]Item{}
	o.visit = func(asset entries.Address, item Item) { items[asset] = append(items[asset], item) }
	d, _ := w.take(ctx, o, true)
	if len(d.Refused) > 0 {
		return nil, fmt.Errorf("the container is in the parcel %s, and cannot be received: %s", o.id, d.Refused[0].Reason)
	}
	var found *awaited
	d.Received[0].each(func(h *Holding) {
		if h.State = Waiting; h.Asset == address {
			found = &awaited{Holding: *h}
		}
	})
	if found == nil {
		return nil, errors.New("the container has just been taken out of the one that was sent")
	}
	found.each(func(h *Holding) { found.items = append(found.items, items[h.Asset]...) })
	return found, nil
}

// each visits a holding, and then all that is in it.
func (h *Holding) each(visit func(*Holding)) {
	visit(h)
	for i := range h.Contents {
		h.Contents[i].each(visit)
	}
}
