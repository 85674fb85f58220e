// Package consortium is a wallet's place in its network: the configuration and
// rings that the administrators signed, its membership and slots, and its part
// in the administrators' changes. It takes no node's word for any of them.
package consortium

import (
	"context"
	"errors"
	"fmt"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/ledgerview"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
	"github.com/spoqchain/spoq/wallet/internal/ledger"
)

// A Roll reads a network's members and administrators for one wallet.
type Roll struct {
	Keys   *keystore.Keystore
	Ledger ledger.Moment
}

var errUnapproved = errors.New("the node shows members that the administrators did not sign, which could unmask you: use another node")

// Config returns the network's configuration once it has followed the
// administrators' signatures to it, from the last one that this wallet saw.
// The caller holds the wallet's lock.
func (r Roll) Config(ctx context.Context) (*entries.Config, error) {
	network := r.Ledger.Network
	known, err := keystore.Configs.Get(r.Keys, network)
	if err != nil {
		return nil, err
	}
	if known == nil {
		g, err := ledger.Genesis(ctx, r.Ledger, network)
		if err != nil {
			return nil, err
		}
		known = new(g.Config())
	}
	charter, err := r.Ledger.Charter(ctx)
	if err != nil {
		return nil, err
	}
	present := &charter.Config
	if present.Equal(known) {
		return known, nil
	}
	if present.Counter < known.Counter {
		return nil, fmt.Errorf("the node shows older members than this wallet has seen (membership counter %d, not %d): wait for it to catch up, or use another", present.Counter, known.Counter)
	}
	// Each era's first charter is signed by the administrators before it.
	for !present.Equal(known) {
		next, era := charter, known.Era
		if present.Era > era {
			era++
			if next, err = ledgerview.Get[entries.Charter](ctx, r.Ledger, network.Era(era)); err != nil {
				return nil, err
			}
		}
		if next == nil || next.Config.Era != era || next.Config.Counter <= known.Counter ||
			!known.Council.Approves(next.Message(network), next.Approvals) {
			return nil, errUnapproved
		}
		known = &next.Config
	}
	return known, r.Keys.Put(keystore.Configs.Row(r.Keys, network, *known))
}

// Ring returns the keys of a role, checked against a verified configuration.
func (r Roll) Ring(ctx context.Context, config *entries.Config, role entries.Role) (entries.Ring, error) {
	keys, err := ledgerview.Get[entries.Ring](ctx, r.Ledger, r.Ledger.Network.Ring(role))
	if err != nil {
		return nil, err
	}
	if keys == nil {
		keys = new(entries.Ring)
	}
	if keys.Hash() != config.Ring(role).Hash {
		return nil, errUnapproved
	}
	return *keys, nil
}
