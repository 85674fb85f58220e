package wallet

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/tp"
	"github.com/spoqchain/spoq/wallet/internal/assets"
	"github.com/spoqchain/spoq/wallet/internal/badinput"
	"github.com/spoqchain/spoq/wallet/internal/ledger"
	"github.com/spoqchain/spoq/wallet/internal/operation"
	"github.com/spoqchain/spoq/wallet/internal/tree"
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

// RecallBecause is [Wallet.RecallSerials], or with no serials [Wallet.Recall], and then
// anchors a notice that those products' labels read. The contact may be empty.
//
// It waits a few seconds for the store, once the recall is made. If that does not take
// the notice, it warns, and verdicts show the notice as missing until the same call
// is made again.
func (w *Wallet) RecallBecause(ctx context.Context, address entries.Address, serials []string, reason, contact string) error {
	if strings.TrimSpace(reason) == "" {
		return badinput.Errorf("the reason is empty")
	}
	n, err := w.newNotification(ctx, address, serials, entries.Notice{Reason: reason, Contact: contact})
	if errors.Is(err, ErrRules) {
		return fmt.Errorf("nothing is recalled: %w. A recall without a reason works now, and can be given one later", err)
	} else if err != nil {
		return err
	}
	if err := w.recall(ctx, address, n.serials); err != nil {
		return err
	}
	if err := n.run(ctx); err != nil {
		return fmt.Errorf("the recall is made, but its notice is not: %w", err)
	}
	return nil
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
	a, t, ranges, err := s.ownProducts(ctx, address, serials, "recall")
	if err != nil {
		return nil, err
	}
	rules, err := s.view.Rules(ctx) // under version 1, an owner could bar it by packing the root
	if err != nil {
		return nil, err
	}
	recalled, count, err := s.view.Recalled(ctx, a.Root)
	if ranges = slices.DeleteFunc(ranges, recalled.Covers); err != nil || len(ranges) == 0 {
		return nil, err
	}
	d := &operation.Draft{Operation: operation.Operation{Signer: *t.Record.BatchKey}, Rules: min(rules, tp.LatestRules)}
	for chunk := range slices.Chunk(ranges, tp.MaxRanges) {
		d.Calls = append(d.Calls, &tp.Recall{BatchKey: entries.NewSigner(d.Signer).Public(), Counter: count, Ranges: chunk})
		count++
	}
	return d, nil
}

// ownProducts returns the positions that a producer's call is for.
func (s *session) ownProducts(ctx context.Context, address entries.Address, serials []string, verb string) (*assets.Asset, *tree.Tree, entries.Ranges, error) {
	a, t, err := s.knownWithTree(ctx, address)
	switch {
	case err != nil:
		return nil, nil, nil, err
	case a.IsContainer():
		return nil, nil, nil, badinput.Errorf("%v is a container: a producer can %s its own batches and products, wherever they are packed", a, verb)
	case t.Record.BatchKey == nil:
		return nil, nil, nil, fmt.Errorf("only the wallet that published %v can %s it", a, verb)
	}
	ranges, err := s.assets.Reach(ctx, a)
	if err == nil && len(serials) > 0 {
		ranges, err = t.Cells(ctx, a, ranges, serials)
	}
	return a, t, ranges, err
}
