package prooffile

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/internal/core/merkle"
	"github.com/spoqchain/spoq/origin"
)

// Prover is a ledger at one moment that can prove what was read from it.
type Prover interface {
	origin.Ledger
	Expect(root entries.Address, position entries.Position)
	Seal() chain.Seal
	// Prove covers the ranges, and what [chain.Check] needs.
	Prove(ranges ...merkle.Range) ([]byte, error)
}

// Make verifies a label with no key but its own, and keeps what that read. The
// store should serve by key alone. It makes no file for an unknown verdict, and
// none that would give another verdict than the ledger and the store did.
func Make(ctx context.Context, label entries.Label, network entries.NetworkID, ledger Prover, store access.Getter) (*File, error) {
	r := &recorder{Prover: ledger, store: store, entries: shelf{}}
	live := origin.Verify(ctx, label, origin.Config{Network: network, Ledger: r, Store: r})
	if live.Verdict == origin.Unknown || r.ranges == nil {
		return nil, fmt.Errorf("the label alone gives nothing to prove: %s", live.Reason)
	}
	state, err := ledger.Prove(r.ranges...)
	if err != nil {
		return nil, fmt.Errorf("not all of the product's records could be proved: %w", err)
	}
	f := &File{Label: label, Seal: ledger.Seal(), State: state}
	for _, locator := range slices.SortedFunc(maps.Keys(r.entries), func(a, b entries.Locator) int { return bytes.Compare(a[:], b[:]) }) {
		f.Entries = append(f.Entries, r.entries[locator])
	}
	if f.Verify(ctx, Trust{Network: network, Now: f.Seal.Time.UTC()}, origin.Options{}).Verdict != live.Verdict {
		return nil, errors.New("the verdict rests on what no file can prove, such as a store's wrong answer")
	}
	return f, ctx.Err()
}

// A recorder is a ledger and a store that note what is read.
type recorder struct {
	Prover
	store   access.Getter
	ranges  []merkle.Range
	entries shelf
}

func (r *recorder) Read(ctx context.Context, addresses ...entries.Address) ([][]byte, error) {
	for _, address := range addresses {
		r.ranges = append(r.ranges, merkle.One(address))
	}
	return r.Prover.Read(ctx, addresses...)
}

func (r *recorder) Get(ctx context.Context, request access.Request) (access.Sealed, error) {
	sealed, err := r.store.Get(ctx, request)
	if err == nil && sealed.Locator() == request.Locator {
		r.entries[request.Locator] = sealed
	}
	return sealed, err
}
