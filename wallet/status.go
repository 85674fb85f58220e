package wallet

import (
	"context"
	"fmt"
	"slices"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/tp"
)

func ownerCall(a *asset, call tp.Call) *draft {
	return &draft{operation: operation{Signer: *a.owner, Asset: a.Address}, calls: []tp.Call{call}}
}

// Status is a change to an asset's public status.
type Status string

// The changes of status.
const (
	Stolen  Status = "stolen"
	Clear   Status = "clear"   // no longer stolen
	Retired Status = "retired" // for good
)

// Flag sets an asset's public status. If it has that status, nothing happens.
func (w *Wallet) Flag(ctx context.Context, address entries.Address, status Status) error {
	kind, ok := map[Status]entries.EventKind{Stolen: entries.MarkedStolen, Clear: entries.Cleared, Retired: entries.MarkedRetired}[status]
	if !ok {
		return badInput("%q is no status: use stolen, clear or retired", string(status))
	}
	// A status can come and go, so an earlier operation says nothing about now.
	return w.performNow(ctx, func(s *session) (*draft, error) {
		a, err := s.owned(ctx, address)
		switch {
		case err != nil:
			return nil, err
		case status == Clear && a.Retired && !a.Stolen:
			return nil, fmt.Errorf("%v is retired, and that is for good", a)
		case status == Stolen && a.Stolen, status == Clear && !a.Stolen, status == Retired && a.Retired:
			return nil, nil
		}
		return ownerCall(a, &tp.Flag{Target: a.target(a.Events), Kind: kind}), nil
	})
}

// performNow does a job whose preparation sees for itself what is left to do.
func (w *Wallet) performNow(ctx context.Context, prepare func(*session) (*draft, error)) error {
	_, err := w.perform(ctx, job{intent: entries.Hash(entries.NewKey()), repeatable: true, prepare: prepare})
	return err
}

// Recall recalls the products of a root that this wallet published, whoever
// holds them. For a sub-batch of that root, it recalls all that was ever in it.
// If all of it is already recalled, nothing happens.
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
	for more := true; more && err == nil; {
		err = w.performNow(ctx, func(s *session) (*draft, error) {
			d, err := s.prepareRecall(ctx, address, serials)
			if more = d != nil && len(d.calls) > callsPerPayload; more {
				d.calls = d.calls[:callsPerPayload]
			}
			return d, err
		})
	}
	return err
}

// reach returns the positions that an asset has ever held. What it holds now
// would not do for a recall, which its owner could then escape by a split.
func (s *session) reach(ctx context.Context, a *asset) (entries.Ranges, error) {
	if a.Depth == 0 {
		return entries.Everything(), nil
	}
	if a.Kind.IsProduct() {
		return points(a.holding.Position), nil
	}
	holdings, err := s.view.Holdings(ctx, a.Address)
	if err != nil {
		return nil, err
	}
	trail, err := s.view.Ancestry(ctx, a.Node)
	if err != nil {
		return nil, err
	}
	before, err := s.view.Gone(ctx, trail[:len(trail)-1])
	return holdings.Received().Without(points(before...)), err
}

// prepareRecall returns the calls that the ledger still lacks, or nil.
func (s *session) prepareRecall(ctx context.Context, address entries.Address, serials []string) (*draft, error) {
	a, t, err := s.knownWithTree(ctx, address)
	if err != nil {
		return nil, err
	}
	if t.record.BatchKey == nil {
		return nil, fmt.Errorf("only the wallet that published %v can recall it", a)
	}
	ranges, err := s.reach(ctx, a)
	if err == nil && len(serials) > 0 {
		ranges, err = s.cells(ctx, t, a, ranges, serials)
	}
	if err != nil {
		return nil, err
	}
	recalled, count, err := s.view.Recalled(ctx, a.Root)
	if ranges = slices.DeleteFunc(ranges, recalled.Covers); err != nil || len(ranges) == 0 {
		return nil, err
	}
	d := &draft{operation: operation{Signer: *t.record.BatchKey}}
	for chunk := range slices.Chunk(ranges, tp.MaxRanges) {
		d.calls = append(d.calls, &tp.Recall{BatchKey: entries.NewSigner(d.Signer).Public(), Counter: count, Ranges: chunk})
		count++
	}
	return d, nil
}
