package wallet

import (
	"context"
	"errors"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/ledgerview"
	"github.com/spoqchain/spoq/wallet/internal/badinput"
	"github.com/spoqchain/spoq/wallet/internal/journal"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
	"github.com/spoqchain/spoq/wallet/internal/ledger"
)

// Phrase returns the wallet's recovery phrase, which opens all of the wallet
// without its passphrase. The first call draws it, and starts the journal in the
// wallet's first store; from then on, releases without journals refuse the wallet.
// A later call reads the whole journal, and warns if it would not recover.
func (w *Wallet) Phrase(ctx context.Context) (string, error) {
	unlock, err := w.keys.Lock()
	if err != nil {
		return "", err
	}
	defer unlock()
	place, err := w.keys.Place()
	if err != nil {
		return "", err
	}
	if place != nil {
		if err := w.checkJournal(ctx, place); err != nil {
			w.warn("just now, this phrase would not recover the whole wallet: %v", err)
		}
		return place.Phrase.Words(), nil
	}
	settings, err := w.storedSettings()
	if err != nil {
		return "", err
	}
	store, err := w.journalStore(settings)
	if err == nil {
		err = w.keys.Begin(ctx, store)
	}
	if err == nil {
		place, err = w.keys.Place()
	}
	if err != nil {
		return "", err
	}
	return place.Phrase.Words(), nil
}

// NeedsPhrase reports whether the wallet has or had goods, and has no phrase.
func (w *Wallet) NeedsPhrase() (bool, error) {
	if place, err := w.keys.Place(); place != nil || err != nil {
		return false, err
	}
	return keystore.Holdings.Any(w.keys)
}

// journalStore returns where settings put the journal.
func (w *Wallet) journalStore(settings Settings) (string, error) {
	if len(settings.Stores) > 0 {
		return settings.Stores[0], nil
	} else if w.options.Store != nil {
		return "", nil
	}
	return "", badinput.Errorf("a wallet's journal and inbox are in its first store, and these settings have none: name one with --store (to `spoq init --update`, for a wallet that exists)")
}

func (w *Wallet) checkJournal(ctx context.Context, place *keystore.Place) error {
	if err := w.keys.Sync(ctx); err != nil {
		return err
	}
	j, err := w.stores.Journal(place.Phrase, place.Store)
	if err != nil {
		return err
	}
	replica := new(keystore.Replica)
	if _, err := replica.ReadOn(ctx, j); err != nil {
		return err
	}
	return w.checkWhole(ctx, w.conn(), replica, j)
}

var errCut = errors.New("the store has cut the journal short: the ledger shows steps of this wallet that it lacks")

// checkWhole looks on the ledger for the owner keys that the phrase gives to the
// changes after a journal's end.
func (w *Wallet) checkWhole(ctx context.Context, conn ledger.Conn, r *keystore.Replica, j journal.Journal) error {
	const ahead = 256
	if w.Settings().Network == (entries.NetworkID{}) || !w.hasLedger() {
		return nil
	}
	marks, err := ledger.Look(ctx, conn, func(now ledger.Moment) ([]*entries.Mark, error) {
		addresses := make([]entries.Address, ahead)
		for i := range addresses {
			addresses[i] = now.Network.KeyMark(entries.NewSigner(r.Phrase.Owner(r.Clock + 1 + uint64(i))).Public())
		}
		return ledgerview.GetAll[entries.Mark](ctx, now, addresses)
	})
	for len(marks) > 0 && marks[len(marks)-1] == nil {
		marks = marks[:len(marks)-1]
	}
	if err != nil || len(marks) == 0 {
		return err
	}
	// Another machine may be at work, and journals each key before it is used.
	reached := r.Clock + uint64(len(marks))
	if _, err = r.ReadOn(ctx, j); err == nil && r.Clock < reached {
		return errCut
	}
	return err
}
