package wallet

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/exchange/parcel"
	"github.com/spoqchain/spoq/internal/store/box"
	"github.com/spoqchain/spoq/wallet/internal/badinput"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
	"github.com/spoqchain/spoq/wallet/internal/stores"
)

// A waiting parcel is one in an inbox.
type waiting struct {
	parcel.Parcel
	inbox stores.Inbox
}

var errNoAddress = errors.New("this wallet has no inbox yet: make one, and the address to give to senders, with `spoq address --standing`")

// waiting returns the parcels in the first store, and in those others of the
// settings that have had the inbox.
func (w *Wallet) waiting(ctx context.Context) (all []waiting, err error) {
	own, err := keystore.Standing.Get(w.keys, keystore.Only)
	if err != nil {
		return nil, err
	} else if own == nil {
		return nil, errNoAddress
	}
	locations := w.Settings().Stores
	if w.options.Store != nil {
		locations = []string{""}
	}
	for i, store := range locations {
		had := slices.Contains(own.Stores, store)
		if i > 0 && !had {
			continue
		}
		inbox, err := w.inbox(own, store)
		var parcels []parcel.Parcel
		if err == nil {
			parcels, err = inbox.Parcels(ctx)
		}
		switch missing := errors.Is(err, box.ErrMissing); {
		case missing && had:
			w.warn("%s has lost the inbox: open it again with `spoq address --standing`, and ask for missing parcels again", store)
		case err != nil && !missing && i == 0:
			return nil, fmt.Errorf("the inbox: %w", err)
		case err != nil && !missing:
			w.warn("an earlier inbox cannot be read: %v", err)
		}
		for _, p := range parcels {
			all = append(all, waiting{p, inbox})
		}
	}
	return all, nil
}

// ReceiveInbox is [Wallet.Receive] for all that waits at the standing address. It
// removes each parcel that holds nothing more to take, and warns of those that do
// not open or come a second time. A parcel that may pass later stays.
func (w *Wallet) ReceiveInbox(ctx context.Context, options ReceiveOptions) (Delivery, error) {
	all := Delivery{Received: []Receipt{}, Refused: []Refused{}}
	end, err := w.keys.Turn(ctx)
	if err != nil {
		return all, err
	}
	defer end()
	parcels, err := w.waiting(ctx)
	if err != nil {
		return all, err
	}
	for _, p := range parcels {
		content, err := w.openParcel(p.Parcel)
		switch {
		case errors.Is(err, codec.ErrNewer):
			w.warn("%v", err)
			continue
		case errors.Is(err, ErrInput):
			w.warn("%v; the store has tampered with the inbox, or a stranger has put rubbish into it", err)
		case err != nil:
			return all, err
		case !w.takeWaiting(ctx, offer{Content: content, id: p.ID()}, options, &all):
			continue
		}
		if options.DryRun {
			continue
		}
		if err := p.inbox.Remove(ctx, p.Parcel); err != nil {
			w.warn("the parcel %s stays in the inbox, though it is done with: %v", p.ID(), err)
		}
	}
	return all, ctx.Err()
}

// takeWaiting reports whether nothing is left of the offer.
func (w *Wallet) takeWaiting(ctx context.Context, o offer, options ReceiveOptions, all *Delivery) (done bool) {
	d, earlier := w.take(ctx, o, options.DryRun)
	for i, receipt := range d.Received {
		if !earlier[i] {
			all.Received = append(all.Received, receipt)
		}
	}
	if len(d.Refused) == 0 && !slices.Contains(earlier, false) {
		w.warn("the parcel %s has been received before: the store has replayed it, or a run was interrupted", o.id)
	}
	all.Refused = append(all.Refused, d.Refused...)
	return options.DiscardRefused && ctx.Err() == nil || !slices.ContainsFunc(d.Refused, func(r Refused) bool { return !r.Final })
}

// Discard removes the parcels with these IDs from the inbox, if all are there. Their
// senders can still take the goods back, or send them again.
func (w *Wallet) Discard(ctx context.Context, ids ...string) error {
	w.refresh(ctx)
	parcels, err := w.waiting(ctx)
	if err != nil {
		return err
	}
	var chosen []waiting
	for _, id := range ids {
		i := slices.IndexFunc(parcels, func(p waiting) bool { return strings.EqualFold(p.ID(), id) })
		if i < 0 {
			return badinput.Errorf("the inbox has no parcel %q: see `spoq receive --dry-run`", id)
		}
		chosen = append(chosen, parcels[i])
	}
	for _, p := range chosen {
		if err := p.inbox.Remove(ctx, p.Parcel); err != nil {
			return err
		}
	}
	return nil
}
