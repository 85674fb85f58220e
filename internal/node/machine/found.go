package machine

import (
	"fmt"
	"iter"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/internal/core/merkle"
)

// Start returns the state after a network's history, which for a new network
// is the payload that founds it. Every payload must take effect.
func Start(network entries.NetworkID, history iter.Seq2[[]byte, error]) (merkle.Tree, error) {
	return StartWith(network, merkle.Tree{}, history, func(_ [][]byte, block *Block) (merkle.Tree, error) { return block.State, nil })
}

// StartWith is [Start] on an empty tree of a store. It runs the history in
// blocks, gives each to keep, and goes on from the tree that keep returns.
func StartWith(network entries.NetworkID, state merkle.Tree, history iter.Seq2[[]byte, error], keep func([][]byte, *Block) (merkle.Tree, error)) (merkle.Tree, error) {
	const perBlock = 256
	var (
		m       = Machine{Network: network}
		waiting [][]byte
		done    int
	)
	flush := func() error {
		block, err := m.Apply(state, waiting)
		if err != nil {
			return err
		}
		for _, result := range block.Results {
			if done++; result.Refusal != nil {
				return fmt.Errorf("payload %d of the history: %w", done, result.Refusal)
			}
			if result.Place == nil {
				return fmt.Errorf("item %d of the history is no payload", done)
			}
		}
		state, err = keep(waiting, block)
		waiting = nil
		return err
	}
	for payload, err := range history {
		if waiting = append(waiting, payload); err == nil && len(waiting) == perBlock {
			err = flush()
		}
		if err != nil {
			return merkle.Tree{}, err
		}
	}
	err := flush()
	return state, err
}

// Found checks a founding against the state that [Start] gave, and returns the
// chain's first state.
func Found(network entries.NetworkID, state merkle.Tree, f *chain.Founding) (merkle.Tree, error) {
	charter, err := chain.Get[entries.Charter](state, network.Charter())
	if err != nil {
		return merkle.Tree{}, err
	}
	if err := f.Fits(network, state.Root(), charter.Config.Era); err != nil {
		return merkle.Tree{}, err
	}
	if err := f.Approved.Check(network, charter.Config.Council); err != nil {
		return merkle.Tree{}, err
	}
	return state.Put(chain.Record(chain.SeatsAddress(), &chain.Seats{Now: f.Approved}))
}
