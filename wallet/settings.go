package wallet

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spoqchain/spoq/clients"
	"github.com/spoqchain/spoq/entries"
)

// Settings returns the wallet's settings.
func (w *Wallet) Settings() Settings {
	w.mu.Lock()
	defer w.mu.Unlock()
	s := w.settings
	s.Ledger, s.Stores = slices.Clone(s.Ledger), slices.Clone(s.Stores)
	return s
}

// Configure replaces the wallet's settings. A network that is set stays for
// good. No other call may be using this Wallet.
func (w *Wallet) Configure(ctx context.Context, settings Settings) error {
	unlock, err := w.lock()
	if err != nil {
		return err
	}
	defer unlock()
	old, err := w.storedSettings()
	if err != nil {
		return err
	}
	if old.Network != (entries.NetworkID{}) {
		if settings.Network != (entries.NetworkID{}) && settings.Network != old.Network {
			return fmt.Errorf("this wallet belongs to the network %v: make another wallet for another network", old.Network)
		}
		settings.Network = old.Network
	}
	founding, err := foundingTable.get(w.keys, only)
	if err != nil {
		return err
	}
	if founding != nil { // its genesis may be waiting for these very settings
		settings.Network = entries.NetworkID{}
	}
	if settings, err = w.probe(ctx, settings); err != nil {
		return err
	}
	settings.Network = cmp.Or(old.Network, settings.Network)
	if err := w.keys.put(settingsTable.row(w.keys, only, settings)); err != nil {
		return err
	}
	err = w.disconnect()
	w.use(settings)
	return err
}

func (w *Wallet) storedSettings() (Settings, error) {
	settings, err := settingsTable.get(w.keys, only)
	if err != nil {
		return Settings{}, err
	}
	if settings == nil {
		return Settings{}, errors.New("the wallet's file has lost its settings: restore a backup")
	}
	return *settings, nil
}

func (w *Wallet) use(settings Settings) {
	w.settings, w.ledger, w.stores = settings, w.options.Ledger, newStores(settings, w.options)
}

func (w *Wallet) disconnect() error {
	err := w.stores.close()
	if w.ledger != nil && w.options.Ledger == nil {
		err = errors.Join(err, w.ledger.Close())
	}
	return err
}

// connect returns the ledger.
func (w *Wallet) connect() (clients.Ledger, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.ledger == nil {
		ledger, err := openLedger(w.settings, false)
		if err != nil {
			return nil, err
		}
		w.ledger = ledger
	}
	return w.ledger, nil
}

func isURL(location string) bool { return strings.Contains(location, "://") }

func absolute(locations []string) ([]string, error) {
	locations = slices.Clone(locations)
	for i, location := range locations {
		if location == "" {
			return nil, badInput("a ledger or a store is a folder or a URL, and this one is empty")
		}
		if !isURL(location) {
			var err error
			if locations[i], err = filepath.Abs(location); err != nil {
				return nil, err
			}
		}
	}
	return locations, nil
}

// probe completes new settings, makes the folders that they name, and looks for
// the network.
func (w *Wallet) probe(ctx context.Context, s Settings) (_ Settings, err error) {
	if s.Ledger, err = absolute(s.Ledger); err != nil {
		return s, err
	}
	if s.RelayKey != "" {
		if s.RelayKey, err = filepath.Abs(s.RelayKey); err != nil {
			return s, err
		}
	}
	if s.Stores, err = absolute(s.Stores); err != nil {
		return s, err
	}
	if len(s.Stores) == 0 && len(s.Ledger) == 1 && !isURL(s.Ledger[0]) {
		s.Stores = slices.Clone(s.Ledger)
	}
	ledger := w.options.Ledger
	if ledger == nil {
		if ledger, err = openLedger(s, true); err != nil {
			return s, err
		}
		defer ledger.Close()
	}
	if err := w.probeStores(ctx, s.Stores); err != nil {
		return s, err
	}
	snapshot, err := ledger.Snapshot(ctx)
	if err != nil {
		return s, err
	}
	defer snapshot.Close()
	if s.Network != (entries.NetworkID{}) {
		_, err := genesis(ctx, snapshot, s.Network)
		return s, err
	}
	networks, err := someNetworks(ctx, snapshot)
	if len(networks) == 1 {
		s.Network = networks[0]
	} else if len(networks) > 1 {
		w.warn("%v", errManyNetworks)
	}
	return s, err
}
