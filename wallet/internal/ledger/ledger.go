// Package ledger opens a wallet's ledger, reads it at one moment, and judges
// from its state whether a payload took effect.
package ledger

import (
	"context"
	"errors"
	"fmt"

	"github.com/spoqchain/spoq/clients"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/ledgerview"
	"github.com/spoqchain/spoq/tp"
)

// A Conn is a wallet's way to its network.
type Conn struct {
	// Connect returns the ledger, which stays open.
	Connect func() (clients.Ledger, error)
	// Network returns the one network that the wallet trusts.
	Network func(context.Context, clients.Snapshot) (entries.NetworkID, error)
}

// A Moment is the network's ledger at one moment.
type Moment struct {
	ledgerview.View
	Snapshot clients.Snapshot
}

// At returns a network's moment in a snapshot.
func At(snapshot clients.Snapshot, network entries.NetworkID) Moment {
	return Moment{ledgerview.View{Source: snapshot, Network: network}, snapshot}
}

// Snapshot returns the ledger as it is now, with every network on it.
func (c Conn) Snapshot(ctx context.Context) (clients.Snapshot, error) {
	ledger, err := c.Connect()
	if err != nil {
		return nil, err
	}
	return ledger.Snapshot(ctx)
}

// Look runs read on the ledger as it is now.
func Look[T any](ctx context.Context, c Conn, read func(Moment) (T, error)) (none T, err error) {
	snapshot, err := c.Snapshot(ctx)
	if err != nil {
		return none, err
	}
	defer snapshot.Close()
	network, err := c.Network(ctx, snapshot)
	if err != nil {
		return none, err
	}
	return read(At(snapshot, network))
}

// Confirm submits a payload and returns nil if the state then shows its effect.
func (c Conn) Confirm(ctx context.Context, payload []byte, shows func(Moment) (bool, error)) error {
	ledger, answer := c.Connect()
	if answer == nil {
		answer = ledger.Submit(ctx, payload)
	}
	done, err := Look(ctx, c, shows)
	if done && err == nil {
		return nil
	}
	// Only the state can tell a refusal from one for a payload already applied.
	if _, refused := errors.AsType[*tp.Refusal](answer); refused && err == nil {
		return fmt.Errorf("the ledger refused: %w", answer)
	}
	if err == nil {
		if err = answer; err == nil {
			err = errors.New("the ledger took the payload, but its state does not show it")
		}
	}
	return fmt.Errorf("%w; %s", err, Unsettled)
}

// Unsettled ends the error for a payload that may still take effect.
const Unsettled = "the outcome is unknown, and running the same command again settles it"

// State reads what a payload needs.
func (m Moment) State(ctx context.Context, p *tp.Payload) (tp.State, error) {
	reads, _ := p.Addresses()
	values, err := m.Read(ctx, reads...)
	if err != nil {
		return nil, err
	}
	state := make(tp.State, len(reads))
	for i, value := range values {
		state[reads[i]] = value
	}
	return state, nil
}

// SomeNetworks returns up to two of a ledger's networks.
func SomeNetworks(ctx context.Context, snapshot clients.Snapshot) ([]entries.NetworkID, error) {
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

// Genesis returns the genesis that a network's ID is the hash of.
func Genesis(ctx context.Context, source ledgerview.Source, network entries.NetworkID) (*entries.Genesis, error) {
	g, err := ledgerview.Get[entries.Genesis](ctx, source, network.Genesis())
	if err == nil && (g == nil || g.ID() != network) {
		return nil, fmt.Errorf("the ledger does not hold the network %v: check both", network)
	}
	return g, err
}

// Fixed returns the way to a network on a ledger that is open.
func Fixed(l clients.Ledger, network entries.NetworkID) Conn {
	return Conn{
		Connect: func() (clients.Ledger, error) { return l, nil },
		Network: func(context.Context, clients.Snapshot) (entries.NetworkID, error) { return network, nil },
	}
}
