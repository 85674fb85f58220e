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
	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/internal/node/nodeclient"
	"github.com/spoqchain/spoq/wallet/internal/badinput"
	"github.com/spoqchain/spoq/wallet/internal/ledger"
	"github.com/spoqchain/spoq/wallet/internal/stores"
)

// probe completes new settings, makes the folders that they name, and looks for
// the engine and the network. A ledger with proofs must show a state that
// follows seen, and that state's checkpoint is returned.
func (w *Wallet) probe(ctx context.Context, s Settings, seen *chain.Checkpoint) (Settings, *chain.Checkpoint, error) {
	s, err := s.complete()
	if err != nil {
		return s, nil, err
	}
	if s.Engine == EngineNone {
		return s, nil, stores.Probe(ctx, s.Stores, w.warn)
	}
	l := w.options.Ledger
	if l == nil {
		if s, err = s.detect(ctx); err != nil {
			return s, nil, err
		}
		at, err := s.location(seen)
		if err != nil {
			return s, nil, err
		}
		if l, err = ledger.Open(at, true); err != nil {
			return s, nil, err
		}
		defer l.Close()
	}
	if err := stores.Probe(ctx, s.Stores, w.warn); err != nil {
		return s, nil, err
	}
	snapshot, err := l.Snapshot(ctx)
	if err != nil {
		return s, nil, err
	}
	defer snapshot.Close()
	if s.Network, err = w.findNetwork(ctx, snapshot, s.Network); err != nil || s.Engine != EngineNode {
		return s, nil, err
	}
	head, err := ledger.Head(ctx, snapshot)
	if err != nil {
		return s, nil, err
	}
	// The client was given only the higher of the two.
	given, err := s.checkpoint()
	for _, checkpoint := range []*chain.Checkpoint{given, seen} {
		if err == nil && checkpoint != nil {
			err = head.Follows(*checkpoint)
		}
	}
	return s, &head.Checkpoint, err
}

// complete checks settings as far as can be done offline, and makes their paths absolute.
func (s Settings) complete() (_ Settings, err error) {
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
	if given, err := s.checkpoint(); err != nil {
		return s, err
	} else if given != nil {
		s.Checkpoint = given.String()
	}
	proofs := s.MaxAge != 0 || s.Checkpoint != ""
	switch {
	case !slices.Contains([]Engine{"", EngineNone, EngineFolder, EngineSawtooth, EngineNode}, s.Engine):
		return s, badinput.Errorf("%q is no engine", s.Engine)
	case s.MaxAge < 0:
		return s, badinput.Errorf("the greatest age of a state is more than zero")
	case s.Engine == EngineNone && len(s.Ledger) == 0:
		if proofs || s.RelayKey != "" || s.Network != (entries.NetworkID{}) {
			return s, badinput.Errorf("a wallet without a ledger takes no setting but its stores")
		}
	case proofs:
		s.Engine = EngineNode
	case s.Engine != EngineNode:
		s.Engine = ""
	}
	return s, nil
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

// detect finds out which engine answers, and the network if spoq nodes do. One
// spoq node decides it: others that pose as Sawtooth are then bad nodes.
func (s Settings) detect(ctx context.Context) (Settings, error) {
	if slices.ContainsFunc(s.Ledger, func(location string) bool { return !ledger.IsURL(location) }) {
		s.Engine = cmp.Or(s.Engine, EngineFolder)
		return s, nil
	}
	network, err := ledger.Detect(ctx, s.Ledger, s.Network)
	switch {
	case err == nil:
		s.Engine, s.Network = EngineNode, network
	case errors.Is(err, ledger.ErrNoNode) && s.Engine != EngineNode:
		s.Engine, err = EngineSawtooth, nil
	case errors.Is(err, ledger.ErrNoNode):
		if _, err := nodeclient.New(nodeclient.Config{URLs: s.Ledger}); err != nil {
			return s, badinput.Wrap(err)
		}
		err = fmt.Errorf("this wallet requires proofs, and %w", err)
	}
	return s, err
}

// findNetwork checks that a ledger holds the given network. With none given, it
// returns the only one, if there is one.
func (w *Wallet) findNetwork(ctx context.Context, snapshot clients.Snapshot, given entries.NetworkID) (entries.NetworkID, error) {
	if given != (entries.NetworkID{}) {
		_, err := ledger.Genesis(ctx, snapshot, given)
		return given, err
	}
	networks, err := ledger.SomeNetworks(ctx, snapshot)
	if len(networks) == 1 {
		return networks[0], err
	} else if len(networks) > 1 {
		w.warn("%v", errManyNetworks)
	}
	return given, err
}
