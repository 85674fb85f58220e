package wallet

import (
	"context"
	"fmt"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/tp"
	"github.com/spoqchain/spoq/wallet/internal/badinput"
	"github.com/spoqchain/spoq/wallet/internal/ledger"
	"github.com/spoqchain/spoq/wallet/internal/operation"
)

// Status is a change to an asset's public status.
type Status string

// The changes of status.
const (
	Stolen  Status = "stolen"
	Clear   Status = "clear"   // no longer stolen
	Retired Status = "retired" // for good
)

// Flag sets an asset's public status. If it has that status, nothing happens.
// [Stolen] does not need the store.
func (w *Wallet) Flag(ctx context.Context, address entries.Address, status Status) error {
	kind, ok := map[Status]entries.EventKind{Stolen: entries.MarkedStolen, Clear: entries.Cleared, Retired: entries.MarkedRetired}[status]
	if !ok {
		return badinput.Errorf("%q is no status: use stolen, clear or retired", string(status))
	}
	// A status can come and go, so an earlier operation says nothing about now.
	prepare := func(now ledger.Moment) (*operation.Draft, error) {
		a, err := w.at(now).assets.Owned(ctx, address)
		switch {
		case err != nil:
			return nil, err
		case status == Clear && a.Retired && !a.Stolen:
			return nil, fmt.Errorf("%v is retired, and that is for good", a)
		case status == Retired && a.Packing.Contents > 0:
			return nil, fmt.Errorf("only an empty container can be retired: take the goods out of %v first, with `spoq open`", a)
		case status == Stolen && a.Stolen, status == Clear && !a.Stolen, status == Retired && a.Retired:
			return nil, nil
		}
		return operation.OwnerCall(a, &tp.Flag{Target: a.Target(a.Events), Kind: kind}), nil
	}
	if status == Stolen {
		w.glance(ctx)
		return w.operations().Rush(ctx, prepare)
	}
	_, err := w.operations().Perform(ctx, operation.Anew(prepare))
	return err
}
