package wallet

import (
	"context"
	"errors"
	"fmt"

	"github.com/spoqchain/spoq/clients"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/wallet/internal/assets"
	"github.com/spoqchain/spoq/wallet/internal/consortium"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
	"github.com/spoqchain/spoq/wallet/internal/ledger"
	"github.com/spoqchain/spoq/wallet/internal/operation"
	"github.com/spoqchain/spoq/wallet/internal/stores"
	"github.com/spoqchain/spoq/wallet/internal/tree"
)

// A session is a wallet with one moment of its network's ledger.
type session struct {
	*Wallet
	view   ledger.Moment
	roll   consortium.Roll
	assets assets.Book
	recent *stores.Recent
}

func (w *Wallet) at(now ledger.Moment) *session {
	return &session{w, now, consortium.Roll{Keys: w.keys, Ledger: now}, assets.Book{Keys: w.keys, Ledger: now.View}, new(stores.Recent)}
}

func (w *Wallet) conn() ledger.Conn { return ledger.Conn{Connect: w.connect, Network: w.network} }

func (w *Wallet) operations() operation.Runner {
	return operation.Runner{Keys: w.keys, Ledger: w.conn(), Warn: w.warn}
}

// look runs read on the ledger as it is now.
func look[T any](ctx context.Context, w *Wallet, read func(*session) (T, error)) (T, error) {
	return ledger.Look(ctx, w.conn(), func(now ledger.Moment) (T, error) { return read(w.at(now)) })
}

// lookAlone is look for work that writes to the wallet.
func lookAlone[T any](ctx context.Context, w *Wallet, read func(*session) (T, error)) (result T, err error) {
	return inTurn(ctx, w, func() (T, error) { return look(ctx, w, read) })
}

// inTurn runs work that writes to the wallet, again if another machine overtakes it.
func inTurn[T any](ctx context.Context, w *Wallet, work func() (T, error)) (result T, err error) {
	const attempts = 16
	end, err := w.keys.Turn(ctx)
	if err != nil {
		return result, err
	}
	defer end()
	for range attempts {
		if result, err = work(); !errors.Is(err, keystore.ErrOvertaken) {
			break
		}
		w.keys.StartOver()
	}
	return result, err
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
		networks, err := ledger.SomeNetworks(ctx, snapshot)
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

func (w *Wallet) pin(settings Settings, with ...keystore.Row) error {
	if err := w.keys.Put(append(with, settings.row(w.keys))...); err != nil {
		return err
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.settings.Network, w.settings.Engine = settings.Network, settings.Engine
	return nil
}

// tree returns the producer's entries under a root.
func (s *session) tree(ctx context.Context, address entries.Address) (*tree.Tree, error) {
	root, err := s.view.Asset(ctx, address)
	if err != nil {
		return nil, err
	}
	if root == nil {
		return nil, fmt.Errorf("the root %v is not on this network", address)
	}
	t, err := tree.New(s.keys, s.stores, address, root, s.assets.HolderUnder(address))
	if err == nil {
		t.Store = s.recent.From(t.Store)
	}
	return t, err
}

func (s *session) knownWithTree(ctx context.Context, address entries.Address) (*assets.Asset, *tree.Tree, error) {
	a, err := s.assets.Known(ctx, address)
	if err != nil {
		return nil, nil, err
	}
	t, err := s.tree(ctx, a.Root)
	return a, t, err
}
