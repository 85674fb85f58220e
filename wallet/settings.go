package wallet

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/spoqchain/spoq/clients"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/wallet/internal/badinput"
	"github.com/spoqchain/spoq/wallet/internal/journal"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
	"github.com/spoqchain/spoq/wallet/internal/ledger"
	"github.com/spoqchain/spoq/wallet/internal/stores"
)

// Engine is what runs a wallet's ledger.
type Engine string

// The engines.
const (
	EngineNone     Engine = "none"     // no ledger yet, for [Wallet.FoundNetwork]
	EngineFolder   Engine = "folder"   // whoever can write to it is trusted
	EngineSawtooth Engine = "sawtooth" // its nodes are trusted
	EngineNode     Engine = "node"     // spoq nodes, which prove every answer
)

// Settings say where a wallet's ledger and stores are. They are kept in it.
type Settings struct {
	// Ledger is one folder, or the URLs of one or more spoq or Sawtooth nodes.
	Ledger []string `json:"ledger"`
	// RelayKey is the file of a Sawtooth key that a permissioned chain admits.
	// Without one, each payload travels under a throwaway key.
	RelayKey string `json:"relay_key,omitempty"`
	// Stores are folders or URLs. The wallet writes to the first, which also
	// keeps its journal and its inbox, and reads from all. The default is the ledger's folder.
	Stores []string `json:"stores"`
	// Network is the one network that the wallet trusts. If it is zero, the
	// wallet takes the ledger's only network at first contact.
	Network entries.NetworkID `json:"network,omitzero"`

	// Engine is found out when the settings are given. To give [EngineNode]
	// refuses every other, and a wallet that has it keeps it for good. It is empty
	// in a wallet from before there were spoq nodes.
	Engine Engine `json:"engine,omitempty"`
	// MaxAge is the age past which a proved state is refused: 5 minutes if zero.
	// Like Checkpoint, it implies [EngineNode].
	MaxAge time.Duration `json:"-" cbor:"max_age,omitempty"`
	// Checkpoint is a [Network.Checkpoint] from someone who is trusted. No state
	// from before it is accepted. The wallet keeps newer ones by itself.
	Checkpoint string `json:"checkpoint,omitempty"`
}

const settingsTable keystore.Table[[32]byte, Settings] = "settings"

func (s Settings) row(k *keystore.Keystore) keystore.Row {
	return settingsTable.Row(k, keystore.Only, s)
}

// location returns where the ledger is, for a wallet that has seen this checkpoint.
func (s Settings) location(seen *chain.Checkpoint) (ledger.Location, error) {
	given, err := s.checkpoint()
	if given != nil && (seen == nil || given.Height > seen.Height) {
		seen = given
	}
	return ledger.Location{
		Ledger: s.Ledger, RelayKey: s.RelayKey, Network: s.Network,
		Nodes: s.Engine == EngineNode, MaxAge: s.MaxAge, Checkpoint: seen,
	}, err
}

func (s Settings) checkpoint() (*chain.Checkpoint, error) {
	if s.Checkpoint == "" {
		return nil, nil
	}
	checkpoint, err := chain.ParseCheckpoint(s.Checkpoint)
	if err != nil {
		return nil, badinput.Wrap(err)
	}
	return &checkpoint, nil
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
// good, as does [EngineNode]. A journal moves to the first store. No other call
// may be using this Wallet.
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
	// A released build drops the engine when it rewrites the settings, but not the checkpoint.
	seen, err := w.memory.Load(old.Network)
	if err != nil {
		return err
	}
	switch {
	case settings.Engine == EngineNone && len(settings.Ledger) == 0 && old.Network != (entries.NetworkID{}):
		return fmt.Errorf("this wallet belongs to the network %v, and needs its ledger", old.Network)
	case old.Engine == EngineNode && len(settings.Ledger) == 0 && !w.hasLedger():
		return badinput.Wrap(errNoLedger)
	case old.Engine == EngineNode || seen != nil:
		settings.Engine = EngineNode
	}
	if settings, seen, err = w.probe(ctx, settings, seen); err != nil {
		return err
	}
	if founding != nil && seen != nil && settings.Network != old.Network {
		return errors.New("this wallet has begun to found a network on its present ledger: make another wallet for these nodes")
	}
	settings.Network = cmp.Or(old.Network, settings.Network)
	if err := w.moveJournal(ctx, settings); err != nil {
		return err
	}
	err = w.disconnect()
	w.use(settings)
	return errors.Join(err, w.attached(seen), w.warnOfInboxes(old, settings))
}

// attached keeps the checkpoint that a probe found, if any.
func (w *Wallet) attached(seen *chain.Checkpoint) error {
	if seen == nil {
		return nil
	}
	w.memory.Save(w.settings.Network, *seen)
	signed, err := keystore.Chain.Get(w.keys, keystore.Only)
	if signed != nil && signed.ID != seen.Chain {
		w.warn("these nodes run another founding than the one that this wallet signed: make sure that no node runs that one")
	}
	return errors.Join(err, w.memory.Flush())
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
	w.memory = &ledger.Memory{Keys: w.keys, Warn: w.warn}
	w.stores = stores.New(stores.Config{
		Locations: settings.Stores, Given: w.options.Store, ListedOnly: w.options.ListedStoresOnly, Keys: w.keys,
		// All who share an embedded ledger share a machine, and so their stores may.
		Loopback: w.options.Ledger == nil && len(settings.Ledger) > 0 && !slices.ContainsFunc(settings.Ledger, ledger.IsURL),
		Ledger: func() (clients.Ledger, entries.NetworkID, error) {
			l, err := w.connect()
			return l, w.Settings().Network, err
		},
	})
	w.keys.Link = keystore.Link{Journal: w.stores.Journal, Home: func() journal.Home {
		s := w.Settings()
		return journal.Home{Network: s.Network, Proofs: s.Engine == EngineNode}
	}}
}

func (w *Wallet) disconnect() error {
	err := w.stores.Close()
	if w.ledger != nil && w.options.Ledger == nil {
		err = errors.Join(err, w.ledger.Close())
	}
	return errors.Join(err, w.memory.Flush())
}

var errNoLedger = errors.New("this wallet has no ledger yet: once the nodes run, name them with `spoq init --update --ledger URL --store S`")

// hasLedger is false for a wallet that is to found a network, until it is given the nodes.
func (w *Wallet) hasLedger() bool { return w.options.Ledger != nil || len(w.Settings().Ledger) > 0 }

// connect returns the ledger.
func (w *Wallet) connect() (clients.Ledger, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.ledger != nil {
		return w.ledger, nil
	} else if len(w.settings.Ledger) == 0 {
		return nil, errNoLedger
	}
	memory, network := w.memory, w.settings.Network
	seen, err := memory.Load(network)
	if err != nil {
		return nil, err
	}
	at, err := w.settings.location(seen)
	if err != nil {
		return nil, err
	}
	at.Nodes, at.Save = at.Nodes || seen != nil, func(c chain.Checkpoint) { memory.Save(network, c) }
	w.ledger, err = ledger.Open(at, false)
	return w.ledger, err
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
