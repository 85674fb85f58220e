package wallet

import (
	"context"
	"crypto/subtle"
	"errors"
	"fmt"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/store/box"
	"github.com/spoqchain/spoq/wallet/internal/badinput"
	"github.com/spoqchain/spoq/wallet/internal/journal"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
	"github.com/spoqchain/spoq/wallet/internal/ledger"
	"github.com/spoqchain/spoq/wallet/internal/stores"
)

// Recover is [Create] for the wallet of a recovery phrase, whose journal is in the
// first store of the settings. The journal names the network, and whether proofs
// are required. Other machines with the phrase stay one wallet with this one.
//
// It refuses a journal that the store is seen to have altered or cut short. With
// [Options.Force] it takes what is in order. The new wallet has no passphrase. If
// an earlier call made it, it is opened with the settings that it has.
func Recover(ctx context.Context, dir, phrase string, settings Settings, options Options) (*Wallet, error) {
	secret, err := journal.ParsePhrase(phrase)
	if err != nil {
		return nil, badinput.Wrap(err)
	}
	if err := keystore.Absent(dir); err != nil {
		if w := recovered(dir, secret, options); w != nil {
			w.refresh(ctx)
			return w, nil
		}
		return nil, err
	}
	w := &Wallet{dir: dir, options: options}
	if settings, err = settings.complete(); err != nil {
		return nil, err
	}
	replica := new(keystore.Replica)
	if replica.Store, err = w.journalStore(settings); err == nil && replica.Store != "" {
		replica.Store, err = stores.Location(replica.Store)
	}
	if err != nil {
		return nil, err
	}
	set := stores.New(stores.Config{Locations: settings.Stores, Given: options.Store, ListedOnly: true})
	defer set.Close()
	j, err := set.Journal(secret, replica.Store)
	if err == nil {
		err = w.readReplica(ctx, replica, j, &settings)
	}
	if err != nil {
		return nil, err
	}
	settings, seen, err := w.probe(ctx, settings, nil)
	if err != nil {
		return nil, err
	}
	if err := w.checkReplica(ctx, replica, j, settings); err != nil {
		return nil, err
	}
	if w.keys, err = keystore.Recover(ctx, dir, replica, settings.row); err != nil {
		return nil, err
	}
	return w.start(settings, seen)
}

// recovered opens the wallet in a folder if it has this phrase and no passphrase.
func recovered(dir string, phrase journal.Phrase, options Options) *Wallet {
	options.Passphrase = nil
	w, err := Open(dir, options)
	if err != nil {
		return nil
	}
	if place, _ := w.keys.Place(); place == nil || subtle.ConstantTimeCompare(place.Phrase[:], phrase[:]) == 0 {
		_ = w.Close() // it was only read
		return nil
	}
	return w
}

// readReplica reads a whole journal, and completes the settings from it.
func (w *Wallet) readReplica(ctx context.Context, r *keystore.Replica, j journal.Journal, settings *Settings) error {
	_, err := r.ReadOn(ctx, j)
	switch {
	case r.Clock == 0 && (err == nil || errors.Is(err, box.ErrMissing)):
		return fmt.Errorf("%s has no journal for this phrase: name first the store that `spoq wallet phrase` printed", r.Store)
	case r.Clock > 0 && (errors.Is(err, journal.ErrAltered) || errors.Is(err, journal.ErrBehind)):
		err = w.guard(fmt.Sprintf("%v, so the wallet would lack all that came later", err))
	}
	if err == nil {
		if err = r.Check(settings.Network); errors.Is(err, keystore.ErrMoved) {
			err = w.guard(err.Error())
		}
	}
	if err != nil {
		return fmt.Errorf("the journal in %s: %w", r.Store, err)
	}
	if settings.Engine == EngineNone {
		return nil
	}
	if r.Home.Network != (entries.NetworkID{}) {
		settings.Network = r.Home.Network
	}
	if r.Home.Proofs {
		settings.Engine = EngineNode
	}
	return nil
}

// checkReplica is checkWhole before there is a wallet's file.
func (w *Wallet) checkReplica(ctx context.Context, r *keystore.Replica, j journal.Journal, settings Settings) error {
	if w.settings = settings; !w.hasLedger() {
		return nil
	}
	l := w.options.Ledger
	if l == nil {
		at, err := settings.location(nil)
		if err == nil {
			l, err = ledger.Open(at, false)
		}
		if err != nil {
			return err
		}
		defer l.Close()
	}
	err := w.checkWhole(ctx, ledger.Fixed(l, settings.Network), r, j)
	if errors.Is(err, errCut) || errors.Is(err, journal.ErrAltered) || errors.Is(err, journal.ErrBehind) {
		return w.guard(err.Error() + ", so goods would be missing. Try a later copy of the store, or a machine that still has the wallet")
	}
	return err
}
