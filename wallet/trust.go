package wallet

import (
	"context"
	"errors"
	"fmt"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/ledgerview"
)

var errUnapproved = errors.New("the node shows members that the administrators did not sign, which could unmask you: use another node")

// config returns the network's configuration once it has followed the
// administrators' signatures to it, from the last one that this wallet saw.
// The caller holds the wallet's lock.
func (s *session) config(ctx context.Context) (*entries.Config, error) {
	network := s.view.Network
	known, err := configTable.get(s.keys, network)
	if err != nil {
		return nil, err
	}
	if known == nil {
		g, err := genesis(ctx, s.view, network)
		if err != nil {
			return nil, err
		}
		known = new(g.Config())
	}
	charter, err := s.view.Charter(ctx)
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
			if next, err = ledgerview.Get[entries.Charter](ctx, s.view, network.Era(era)); err != nil {
				return nil, err
			}
		}
		if next == nil || next.Config.Era != era || next.Config.Counter <= known.Counter ||
			!known.Council.Approves(next.Message(network), next.Approvals) {
			return nil, errUnapproved
		}
		known = &next.Config
	}
	return known, s.keys.put(configTable.row(s.keys, network, *known))
}

// ring returns the keys of a role, checked against a verified configuration.
func (s *session) ring(ctx context.Context, config *entries.Config, role entries.Role) (entries.Ring, error) {
	keys, err := ledgerview.Get[entries.Ring](ctx, s.view, s.view.Network.Ring(role))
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
