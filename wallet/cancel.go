package wallet

import (
	"context"
	"fmt"

	"golang.org/x/sync/errgroup"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/tp"
	"github.com/spoqchain/spoq/wallet/internal/assets"
	"github.com/spoqchain/spoq/wallet/internal/ledger"
	"github.com/spoqchain/spoq/wallet/internal/operation"
)

// Cancel takes back an asset that was sent or sold, unless its recipient has taken
// it. The recipient keeps what it could read, labels included. If the asset has
// been taken back, nothing happens. It does not need the store, unless the asset
// was sent from another machine and this one has not heard of that.
func (w *Wallet) Cancel(ctx context.Context, address entries.Address) error {
	return w.CancelAll(ctx, []entries.Address{address})[0]
}

// CancelAll is [Wallet.Cancel] for several assets, and returns each one's error.
func (w *Wallet) CancelAll(ctx context.Context, goods []entries.Address) []error {
	current, failures := w.glance(ctx), make([]error, len(goods))
	var group errgroup.Group
	group.SetLimit(operation.Parallel)
	for i, address := range goods {
		group.Go(func() error {
			var a *assets.Asset
			failures[i] = w.operations().Rush(ctx, func(now ledger.Moment) (_ *operation.Draft, err error) {
				if a, err = w.at(now).assets.Known(ctx, address); err != nil {
					return nil, err
				}
				return prepareCancel(a, current)
			})
			if failures[i] == nil && a.Sent() != nil && a.Seq != a.Sent().Seq {
				w.warn("%v was changed while it was on its way, by someone with its key: check its products and its status with `spoq show %.12s`", a, address)
			}
			return nil
		})
	}
	_ = group.Wait() // each asset has its own error
	return failures
}

// Current says that the wallet knows what other machines have done.
func prepareCancel(a *assets.Asset, current bool) (*operation.Draft, error) {
	switch {
	case a.IsPacked() && a.OwnerKey != nil:
		return nil, fmt.Errorf("%v is packed in %v, and is sent or taken back only with it", a, a.Outermost)
	case a.Sent() != nil:
		return operation.OwnerCall(a, &tp.Transfer{Target: a.Target(a.Events), To: a.Sent().Back}), nil
	case !current:
		return nil, fmt.Errorf("this machine does not have %v as on its way, and cannot read the journal to tell whether another has sent it: cancel it there, or once the store answers", a)
	case a.Holding.Given != nil && a.OwnerKey != nil:
		return nil, nil
	case a.Holding.Given != nil:
		return nil, fmt.Errorf("it is too late to take %v back: it has been received by %s", a, a.Holding.To)
	case a.OwnerKey != nil && a.Gone > 0:
		return nil, fmt.Errorf("%v is not on its way: for products that were sold from it, give their serials, or their list with --serials", a)
	case a.OwnerKey != nil:
		return nil, fmt.Errorf("%v is not on its way: this wallet holds it", a)
	}
	return nil, fmt.Errorf("%v is not on its way: it has been transferred, and that is final", a)
}
