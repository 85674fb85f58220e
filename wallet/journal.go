package wallet

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/spoqchain/spoq/wallet/internal/keystore"
)

// refresh brings in what other machines have done, for work that can go on without.
// It reports whether it could.
func (w *Wallet) refresh(ctx context.Context) bool {
	const pause = 30 * time.Second // so that one command waits and warns once
	last := w.unsynced.Load()
	recent := last != nil && time.Since(last.at) < pause
	if recent && errors.Is(last.err, context.DeadlineExceeded) {
		return false
	}
	err := w.keys.Sync(ctx)
	if err != nil && !errors.Is(ctx.Err(), context.Canceled) {
		w.unsynced.Store(&failure{err, time.Now()})
		if !recent {
			w.warn("going on without what other machines with this wallet may have done: %v", err)
		}
	}
	return err == nil
}

type failure struct {
	err error
	at  time.Time
}

// patience is all the time that a store gets from work that must not wait for one.
const patience = 2 * time.Second

// glance is refresh for such work.
func (w *Wallet) glance(ctx context.Context) bool {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	return w.refresh(ctx)
}

// moveJournal stores new settings, and takes a journal to their first store.
func (w *Wallet) moveJournal(ctx context.Context, settings Settings) error {
	place, err := w.keys.Place()
	if err != nil {
		return err
	}
	if place == nil {
		return w.keys.Put(settings.row(w.keys))
	}
	store, err := w.journalStore(settings)
	if err != nil {
		return err
	}
	if store == place.Store && !w.options.Force {
		return w.keys.Put(settings.row(w.keys))
	}
	return w.keys.Move(ctx, store, w.options.Force, w.warn, settings.row(w.keys))
}

// warnOfInboxes tells of inboxes that the settings no longer lead to.
func (w *Wallet) warnOfInboxes(old, settings Settings) error {
	address, err := keystore.Standing.Get(w.keys, keystore.Only)
	if address == nil {
		return err
	}
	for _, store := range address.Stores {
		if slices.Contains(old.Stores, store) && !slices.Contains(settings.Stores, store) {
			w.warn("the standing address has its inbox in %s, which is no longer read: hand out the new one from `spoq address --standing`, and list that store as a second until all senders have it", store)
		}
	}
	return nil
}
