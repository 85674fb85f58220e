package wallet

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/ledgerview"
	"github.com/spoqchain/spoq/internal/exchange/handover"
	"github.com/spoqchain/spoq/tp"
	"github.com/spoqchain/spoq/wallet/internal/assets"
	"github.com/spoqchain/spoq/wallet/internal/badinput"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
	"github.com/spoqchain/spoq/wallet/internal/ledger"
	"github.com/spoqchain/spoq/wallet/internal/operation"
	"github.com/spoqchain/spoq/wallet/internal/tree"
)

// ReceiveCode returns a fresh destination for one transfer, or for shares.
func (w *Wallet) ReceiveCode(ctx context.Context) (code entries.ReceiveCode, err error) {
	if code.Network = w.Settings().Network; code.Network == (entries.NetworkID{}) {
		if code.Network, err = look(ctx, w, func(s *session) (entries.NetworkID, error) { return s.view.Network, nil }); err != nil {
			return code, err
		}
	}
	var owner keystore.Row
	code.Owner, owner = assets.NewOwner(w.keys)
	seed := entries.NewKey()
	if code.Sealing, err = handover.SealingKey(seed); err != nil {
		return code, err
	}
	return code, w.keys.Put(owner, keystore.Codes.Row(w.keys, handover.Recipient(code), keystore.Receiver{Owner: code.Owner, Sealing: seed}))
}

// TransferOptions adjust a transfer. The zero value is fine.
type TransferOptions struct {
	// Withhold lists actions whose keys the recipient does not get, by name, by
	// ID or by its first six or more digits. It still sees that they exist.
	Withhold []string
	// HandOver, if set, gets the file before the ledger sees anything. An error
	// from it stops the transfer.
	HandOver func(file []byte) error
}

// Transfer gives an asset to a receive code. It returns the hand-over, a file
// that only the recipient can open and that it needs for [Wallet.Accept]. With
// the same arguments it returns the same file.
func (w *Wallet) Transfer(ctx context.Context, address entries.Address, to entries.ReceiveCode, options TransferOptions) ([]byte, error) {
	withhold := slices.Sorted(slices.Values(options.Withhold))
	j := operation.Job{
		Intent: operation.Intent("transfer", address[:], []byte(to.String()), keystore.Encode(withhold)),
		Prepare: func(now ledger.Moment) (*operation.Draft, error) {
			return w.at(now).prepareTransfer(ctx, address, to, withhold)
		},
		Recheck: func(now ledger.Moment, _ *operation.Operation) error { return w.at(now).checkCode(ctx, to) },
	}
	if options.HandOver != nil {
		j.Deliver = func(op *operation.Operation) error { return options.HandOver(op.HandOver) }
	}
	op, err := w.operations().Perform(ctx, j)
	if err != nil {
		return nil, err
	}
	return op.HandOver, nil
}

var errForeignCode = errors.New("the receive code is for another network: ask for one from a wallet on this network")

func (s *session) checkCode(ctx context.Context, code entries.ReceiveCode) error {
	if code.Network != s.view.Network {
		return errForeignCode
	}
	mark, err := ledgerview.Get[entries.Mark](ctx, s.view, s.view.Network.KeyMark(code.Owner))
	if mark != nil {
		return errors.New("the receive code has been used, and a second use would link two assets: ask for a new one")
	}
	return err
}

func (s *session) prepareTransfer(ctx context.Context, address entries.Address, to entries.ReceiveCode, withhold []string) (*operation.Draft, error) {
	a, err := s.assets.Owned(ctx, address)
	if err != nil {
		return nil, err
	}
	if err := s.checkCode(ctx, to); err != nil {
		return nil, err
	}
	t, h, content, err := s.newHandOver(ctx, a)
	if err != nil {
		return nil, err
	}
	withheld, err := s.assets.Choose(ctx, t.Store, h, withhold)
	if err != nil {
		return nil, err
	}
	held, _, err := s.assets.Contents(ctx, a)
	if err != nil {
		return nil, err
	}
	content.Transfer, content.Position = true, a.Holding.Position
	if content.Grants, err = t.Grants(ctx, held); err != nil {
		return nil, err
	}
	if err := s.assets.AddGrants(content, h, func(id entries.Hash) bool { return !withheld[id] }); err != nil {
		return nil, err
	}
	d := operation.OwnerCall(a, &tp.Transfer{Target: a.Target(a.Events), To: to.Owner})
	d.HandOver, err = handover.Seal(content, to)
	return d, err
}

// newHandOver returns a hand-over that says where an asset's entries are.
func (s *session) newHandOver(ctx context.Context, a *assets.Asset) (*tree.Tree, assets.History, *handover.Content, error) {
	t, err := s.tree(ctx, a.Root)
	if err != nil {
		return nil, nil, nil, err
	}
	h, err := s.assets.History(ctx, a.Node)
	return t, h, &handover.Content{Asset: a.Address, Host: t.Record.Host, Hosts: t.Record.Hosts}, err
}

// Share returns a file that gives actions in an asset's history to any receive
// code, up or down the chain. The wallet may have passed the asset on since.
// Actions are named as in [TransferOptions]. The ledger sees nothing of it.
func (w *Wallet) Share(ctx context.Context, address entries.Address, to entries.ReceiveCode, actions ...string) ([]byte, error) {
	if len(actions) == 0 {
		return nil, badinput.Errorf("name at least one action to share")
	}
	return look(ctx, w, func(s *session) ([]byte, error) {
		if to.Network != s.view.Network {
			return nil, errForeignCode
		}
		a, err := s.assets.Known(ctx, address)
		if err != nil {
			return nil, err
		}
		t, h, content, err := s.newHandOver(ctx, a)
		if err != nil {
			return nil, err
		}
		chosen, err := s.assets.Choose(ctx, t.Store, h, actions)
		if err != nil {
			return nil, err
		}
		if err := s.assets.AddGrants(content, h, func(id entries.Hash) bool { return chosen[id] }); err != nil {
			return nil, err
		}
		if len(content.Grants) < len(chosen) {
			return nil, fmt.Errorf("this wallet has the keys of only %d of these %d actions", len(content.Grants), len(chosen))
		}
		return handover.Seal(content, to)
	})
}
