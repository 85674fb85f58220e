package wallet

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/spoqchain/spoq/clients"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/wallet/internal/badinput"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
	"github.com/spoqchain/spoq/wallet/internal/ledger"
	"github.com/spoqchain/spoq/wallet/internal/stores"
)

// Settings say where a wallet's ledger and stores are. They are kept in it.
type Settings struct {
	// Ledger is one folder, or the URLs of one or more Sawtooth nodes.
	Ledger []string `json:"ledger"`
	// RelayKey is the file of a Sawtooth key that a permissioned chain admits.
	// Without one, each payload travels under a throwaway key.
	RelayKey string `json:"relay_key,omitempty"`
	// Stores are folders or URLs. The wallet writes to the first and reads from
	// all. The default is the ledger's folder.
	Stores []string `json:"stores"`
	// Network is the one network that the wallet trusts. If it is zero, the
	// wallet takes the ledger's only network at first contact.
	Network entries.NetworkID `json:"network,omitzero"`
}

const settingsTable keystore.Table[[32]byte, Settings] = "settings"

func (s Settings) location() ledger.Location {
	return ledger.Location{Ledger: s.Ledger, RelayKey: s.RelayKey, Network: s.Network}
}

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
	unlock, err := w.keys.Lock()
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
	founding, err := keystore.Founding.Get(w.keys, keystore.Only)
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
	if err := w.keys.Put(settingsTable.Row(w.keys, keystore.Only, settings)); err != nil {
		return err
	}
	err = w.disconnect()
	w.use(settings)
	return err
}

func (w *Wallet) storedSettings() (Settings, error) {
	settings, err := settingsTable.Get(w.keys, keystore.Only)
	if err != nil {
		return Settings{}, err
	}
	if settings == nil {
		return Settings{}, errors.New("the wallet's file has lost its settings: restore a backup")
	}
	return *settings, nil
}

func (w *Wallet) use(settings Settings) {
	w.settings, w.ledger = settings, w.options.Ledger
	w.stores = stores.New(stores.Config{
		Locations: settings.Stores, Given: w.options.Store, ListedOnly: w.options.ListedStoresOnly, Keys: w.keys,
		// All who share an embedded ledger share a machine, and so their stores may.
		Loopback: w.options.Ledger == nil && !slices.ContainsFunc(settings.Ledger, ledger.IsURL),
		Ledger: func() (clients.Ledger, entries.NetworkID, error) {
			l, err := w.connect()
			return l, w.Settings().Network, err
		},
	})
}

func (w *Wallet) disconnect() error {
	err := w.stores.Close()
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
		l, err := ledger.Open(w.settings.location(), false)
		if err != nil {
			return nil, err
		}
		w.ledger = l
	}
	return w.ledger, nil
}

func absolute(locations []string) ([]string, error) {
	locations = slices.Clone(locations)
	for i, location := range locations {
		if location == "" {
			return nil, badinput.Errorf("a ledger or a store is a folder or a URL, and this one is empty")
		}
		if !ledger.IsURL(location) {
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
	if len(s.Stores) == 0 && len(s.Ledger) == 1 && !ledger.IsURL(s.Ledger[0]) {
		s.Stores = slices.Clone(s.Ledger)
	}
	l := w.options.Ledger
	if l == nil {
		if l, err = ledger.Open(s.location(), true); err != nil {
			return s, err
		}
		defer l.Close()
	}
	if err := stores.Probe(ctx, s.Stores, w.warn); err != nil {
		return s, err
	}
	snapshot, err := l.Snapshot(ctx)
	if err != nil {
		return s, err
	}
	defer snapshot.Close()
	if s.Network != (entries.NetworkID{}) {
		_, err := ledger.Genesis(ctx, snapshot, s.Network)
		return s, err
	}
	networks, err := ledger.SomeNetworks(ctx, snapshot)
	if len(networks) == 1 {
		s.Network = networks[0]
	} else if len(networks) > 1 {
		w.warn("%v", errManyNetworks)
	}
	return s, err
}

// Ledger returns the ledger and the network that the wallet trusts, for a store
// that is to trust the same. The wallet closes the ledger.
func (w *Wallet) Ledger(ctx context.Context) (clients.Ledger, entries.NetworkID, error) {
	network := w.Settings().Network
	if network == (entries.NetworkID{}) {
		var err error
		if network, err = look(ctx, w, func(s *session) (entries.NetworkID, error) { return s.view.Network, nil }); err != nil {
			return nil, network, err
		}
	}
	l, err := w.connect()
	return l, network, err
}
