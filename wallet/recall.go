package wallet

import (
	"context"
	"fmt"
	"slices"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/tp"
	"github.com/spoqchain/spoq/wallet/internal/ledger"
	"github.com/spoqchain/spoq/wallet/internal/operation"
)

// Recall recalls the products of a root that this wallet published, whoever
// holds them. For a sub-batch of that root, it recalls all that was ever in it.
// If all of it is already recalled, nothing happens. It does not need the store.
func (w *Wallet) Recall(ctx context.Context, address entries.Address) error {
	return w.recall(ctx, address, nil)
}

// RecallSerials is [Wallet.Recall] for the products with these serials.
func (w *Wallet) RecallSerials(ctx context.Context, address entries.Address, serials []string) error {
	serials, _, err := serialSet(serials)
	if err != nil {
		return err
	}
	return w.recall(ctx, address, serials)
}

func (w *Wallet) recall(ctx context.Context, address entries.Address, serials []string) (err error) {
	const callsPerPayload = 8 // of the largest size, well within 1 MiB
	w.glance(ctx)
	for more := true; more && err == nil; {
		err = w.operations().Rush(ctx, func(now ledger.Moment) (*operation.Draft, error) {
			d, err := w.at(now).prepareRecall(ctx, address, serials)
			if more = d != nil && len(d.Calls) > callsPerPayload; more {
				d.Calls = d.Calls[:callsPerPayload]
			}
			return d, err
		})
	}
	return err
}

// prepareRecall returns the calls that the ledger still lacks, or nil.
func (s *session) prepareRecall(ctx context.Context, address entries.Address, serials []string) (*operation.Draft, error) {
	a, t, err := s.knownWithTree(ctx, address)
	if err != nil {
		return nil, err
	}
	if t.Record.BatchKey == nil {
		return nil, fmt.Errorf("only the wallet that published %v can recall it", a)
	}
	ranges, err := s.assets.Reach(ctx, a)
	if err == nil && len(serials) > 0 {
		ranges, err = t.Cells(ctx, a, ranges, serials)
	}
	if err != nil {
		return nil, err
	}
	recalled, count, err := s.view.Recalled(ctx, a.Root)
	if ranges = slices.DeleteFunc(ranges, recalled.Covers); err != nil || len(ranges) == 0 {
		return nil, err
	}
	d := &operation.Draft{Operation: operation.Operation{Signer: *t.Record.BatchKey}}
	for chunk := range slices.Chunk(ranges, tp.MaxRanges) {
		d.Calls = append(d.Calls, &tp.Recall{BatchKey: entries.NewSigner(d.Signer).Public(), Counter: count, Ranges: chunk})
		count++
	}
	return d, nil
}
