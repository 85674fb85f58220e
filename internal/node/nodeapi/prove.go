package nodeapi

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/internal/core/ledgerview"
	"github.com/spoqchain/spoq/internal/core/merkle"
)

// An answer's records are bounded by these, in bytes. Each counts as its value
// and what its place in a proof is reckoned to cost.
const (
	rangesBudget   = 1 << 20
	productsBudget = 1 << 20
	membersBudget  = 4 << 20

	listedCost = 64  // neighbours share their path
	aloneCost  = 512 // a record with a path of its own
)

// Due returns what the answer to a query must show, besides [chain.Needs]. On a
// proof that shows less it fails with [merkle.ErrPruned]. So a node can neither
// dribble out a listing, nor make a verdict depend on a second request.
func Due(ctx context.Context, network entries.NetworkID, state merkle.Tree, q *Query) ([]merkle.Range, error) {
	ranges, err := fit(state, q.Ranges, rangesBudget)
	if err != nil {
		return nil, err
	}
	var members []merkle.Range
	if q.Members {
		if members, err = fit(state, []merkle.Range{merkle.Prefix(network.Members())}, membersBudget); err != nil {
			return nil, err
		}
	}
	reader := &meter{Reader: merkle.Reader{Tree: state}, left: productsBudget}
	for _, product := range q.Products {
		// Records that contradict each other stop these reads, and will stop the
		// verifier's, which must be able to see that for itself.
		if _ = readProduct(ctx, ledgerview.View{Source: reader, Network: network}, product); reader.fault != nil {
			return nil, reader.fault
		}
	}
	return slices.Concat(ranges, members, reader.Seen), nil
}

// fit returns the ranges, up to the record that exhausts the budget.
func fit(state merkle.Tree, ranges []merkle.Range, budget int) ([]merkle.Range, error) {
	for i, r := range ranges {
		for record, err := range state.List(r) {
			if err != nil {
				return nil, err
			}
			if budget -= listedCost + len(record.Value); budget <= 0 {
				return append(slices.Clone(ranges[:i]), merkle.Range{First: r.First, Last: record.Address}), nil
			}
		}
	}
	return ranges, nil
}

// Prove returns the proof that answers a query.
func Prove(ctx context.Context, network entries.NetworkID, state merkle.Tree, q *Query) ([]byte, error) {
	needs, err := chain.Needs(network, state)
	if err != nil {
		return nil, err
	}
	due, err := Due(ctx, network, state, q)
	if err != nil {
		return nil, err
	}
	return state.Prove(math.MaxInt, append(needs, due...)...)
}

// readProduct makes the reads of package origin, but for members and parts,
// which only the product's sealed entry names.
func readProduct(ctx context.Context, view ledgerview.View, p Product) error {
	root, err := view.Root(ctx, p.Root)
	if root == nil {
		return err
	}
	trail, err := view.Trail(ctx, ledgerview.Node{Address: p.Root, Asset: root}, p.Position)
	if err != nil {
		return err
	}
	if _, _, err := view.Recalled(ctx, p.Root); err != nil {
		return err
	}
	if _, err := view.Around(ctx, trail[len(trail)-1].Asset); err != nil {
		return err
	}
	if _, _, err := view.Notices(ctx, p.Root, nil); err != nil {
		return err
	}
	_, err = view.Chapters(ctx, trail)
	return err
}

// A meter is a reader that stops once its budget is spent.
type meter struct {
	merkle.Reader
	left  int
	fault error // of the tree
}

var errSpent = errors.New("the answer is full")

func (m *meter) Read(ctx context.Context, addresses ...entries.Address) (all [][]byte, _ error) {
	for _, address := range addresses {
		if m.left <= 0 {
			return nil, errSpent
		}
		values, err := m.Reader.Read(ctx, address)
		if err != nil {
			m.fault = err
			return nil, err
		}
		all, m.left = append(all, values[0]), m.left-aloneCost-len(values[0])
	}
	return all, nil
}
