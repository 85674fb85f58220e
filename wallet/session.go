package wallet

import (
	"context"
	"errors"
	"fmt"

	"github.com/spoqchain/spoq/clients"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/ledgerview"
	"github.com/spoqchain/spoq/tp"
)

// A session is a wallet with one moment of its network's ledger.
type session struct {
	*Wallet
	view     ledgerview.View
	snapshot clients.Snapshot
}

// look runs read on the ledger as it is now.
func look[T any](ctx context.Context, w *Wallet, read func(*session) (T, error)) (none T, err error) {
	snapshot, err := w.snapshot(ctx)
	if err != nil {
		return none, err
	}
	defer snapshot.Close()
	network, err := w.network(ctx, snapshot)
	if err != nil {
		return none, err
	}
	return read(&session{w, ledgerview.View{Source: snapshot, Network: network}, snapshot})
}

// lookAlone is look for work that writes to the wallet.
func lookAlone[T any](ctx context.Context, w *Wallet, read func(*session) (T, error)) (none T, err error) {
	unlock, err := w.lock()
	if err != nil {
		return none, err
	}
	defer unlock()
	return look(ctx, w, read)
}

func (w *Wallet) snapshot(ctx context.Context) (clients.Snapshot, error) {
	ledger, err := w.connect()
	if err != nil {
		return nil, err
	}
	return ledger.Snapshot(ctx)
}

func (w *Wallet) submit(ctx context.Context, payload []byte) error {
	ledger, err := w.connect()
	if err != nil {
		return err
	}
	return ledger.Submit(ctx, payload)
}

var (
	errNoNetwork    = errors.New("the ledger holds no network yet: found one with `spoq network create`")
	errManyNetworks = errors.New("the ledger holds several networks: choose one with `spoq init --update --network ID`")
)

// network returns the wallet's network, and pins it at first contact.
func (w *Wallet) network(ctx context.Context, snapshot clients.Snapshot) (entries.NetworkID, error) {
	var none entries.NetworkID
	if network := w.Settings().Network; network != none {
		return network, nil
	}
	settings, err := w.storedSettings()
	if err != nil {
		return none, err
	}
	if settings.Network == none {
		networks, err := someNetworks(ctx, snapshot)
		switch {
		case err != nil:
			return none, err
		case len(networks) == 0:
			return none, errNoNetwork
		case len(networks) > 1:
			return none, errManyNetworks
		}
		settings.Network = networks[0]
	}
	return settings.Network, w.pin(settings)
}

func (w *Wallet) pin(settings Settings, with ...row) error {
	if err := w.keys.put(append(with, settingsTable.row(w.keys, only, settings))...); err != nil {
		return err
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.settings.Network = settings.Network
	return nil
}

// someNetworks returns up to two of a ledger's networks.
func someNetworks(ctx context.Context, snapshot clients.Snapshot) ([]entries.NetworkID, error) {
	var networks []entries.NetworkID
	for record, err := range snapshot.Records(ctx, []byte{entries.GenesisPrefix}) {
		if err != nil {
			return nil, err
		}
		g, err := entries.Decode[entries.Genesis](record.Value)
		if err != nil {
			return nil, fmt.Errorf("the ledger's record %v is unreadable: %w", record.Address, err)
		}
		if networks = append(networks, g.ID()); len(networks) == 2 {
			break
		}
	}
	return networks, nil
}

// genesis returns the genesis that a network's ID is the hash of.
func genesis(ctx context.Context, source ledgerview.Source, network entries.NetworkID) (*entries.Genesis, error) {
	g, err := ledgerview.Get[entries.Genesis](ctx, source, network.Genesis())
	if err == nil && (g == nil || g.ID() != network) {
		return nil, fmt.Errorf("the ledger does not hold the network %v: check both", network)
	}
	return g, err
}

// state reads what a payload needs.
func (s *session) state(ctx context.Context, p *tp.Payload) (tp.State, error) {
	reads, _ := p.Addresses()
	values, err := s.snapshot.Read(ctx, reads...)
	if err != nil {
		return nil, err
	}
	state := make(tp.State, len(reads))
	for i, value := range values {
		state[reads[i]] = value
	}
	return state, nil
}
