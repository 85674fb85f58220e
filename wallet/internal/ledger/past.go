package ledger

import (
	"bytes"
	"context"
	"errors"
	"fmt"

	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/internal/core/merkle"
	"github.com/spoqchain/spoq/internal/node/nodefile"
	"github.com/spoqchain/spoq/tp"
)

// History lists the payloads of the moment's network, without those of others.
func (m Moment) History(ctx context.Context) nodefile.History {
	return func(yield func([]byte, error) bool) {
		for raw, err := range m.Snapshot.Payloads(ctx) {
			var p *tp.Payload
			if err == nil {
				p, err = tp.Parse(raw)
			}
			if err != nil {
				yield(nil, err)
				return
			}
			if p.Network == m.Network && !yield(raw, nil) {
				return
			}
		}
	}
}

// Shared reports whether the ledger holds more than one network.
func (m Moment) Shared(ctx context.Context) (bool, error) {
	networks, err := SomeNetworks(ctx, m.Snapshot)
	return len(networks) > 1, err
}

// Past replays the network's history, and compares the result with the state.
func (m Moment) Past(ctx context.Context) (*nodefile.Past, error) {
	past, err := nodefile.Replay(m.Network, m.History(ctx))
	if err != nil {
		return nil, fmt.Errorf("the ledger cannot be replayed: %w", err)
	}
	shared, err := m.Shared(ctx)
	if err != nil {
		return nil, err
	}
	errDiffers := errors.New("the ledger's state is not what its payloads lead to: see `spoq audit`")
	unmatched := 0
	for record, err := range past.State.List(merkle.Prefix(nil)) {
		if err != nil {
			return nil, err
		} else if record.Address[0] != chain.Prefix {
			unmatched++
		}
	}
	for record, err := range m.Snapshot.Records(ctx, nil) {
		var want []byte
		if err == nil && record.Address[0] != chain.Prefix {
			want, err = past.State.Get(record.Address)
		}
		switch {
		case err != nil:
			return nil, err
		case want == nil && shared: // it is another network's, and stays behind
		case want == nil || !bytes.Equal(want, record.Value):
			return nil, errDiffers
		default:
			unmatched--
		}
	}
	if unmatched != 0 {
		return nil, errDiffers
	}
	return past, nil
}
