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
)

// ReceiveCode returns a fresh destination for one transfer, or for shares.
func (w *Wallet) ReceiveCode(ctx context.Context) (entries.ReceiveCode, error) {
	codes, err := w.ReceiveCodes(ctx, 1)
	if err != nil {
		return entries.ReceiveCode{}, err
	}
	return codes[0], nil
}

// ReceiveCodes is [Wallet.ReceiveCode] for several at once.
func (w *Wallet) ReceiveCodes(ctx context.Context, n int) (codes []entries.ReceiveCode, err error) {
	network := w.Settings().Network
	if network == (entries.NetworkID{}) {
		if network, err = look(ctx, w, func(s *session) (entries.NetworkID, error) { return s.view.Network, nil }); err != nil {
			return nil, err
		}
	}
	var rows []keystore.Row
	for range n {
		owner, sealing := entries.NewKey(), entries.NewKey()
		code := entries.ReceiveCode{Network: network, Owner: entries.NewSigner(owner).Public()}
		if code.Sealing, err = handover.SealingKey(sealing); err != nil {
			return nil, err
		}
		receiver := keystore.Receiver{Owner: code.Owner, Sealing: sealing}
		codes, rows = append(codes, code), append(rows, keystore.Owners.Row(w.keys, code.Owner, owner), keystore.Codes.Row(w.keys, handover.Recipient(code), receiver))
	}
	return inTurn(ctx, w, func() ([]entries.ReceiveCode, error) { return codes, w.keys.Put(rows...) })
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
	h, err := s.newHandOver(ctx, a)
	if err != nil {
		return nil, err
	}
	unmatched, err := s.grantAll(ctx, h, withhold)
	if err != nil {
		return nil, err
	} else if len(unmatched) > 0 {
		return nil, assets.NoAction(unmatched[0])
	}
	d := operation.OwnerCall(a, &tp.Transfer{Target: a.Target(a.Events), To: to.Owner})
	d.Rows = s.leaving(append(h.packed(), a), CodeName(to))
	d.HandOver, err = handover.Seal(h.Content, to)
	return d, err
}

// CodeName returns how a receive code is named as a recipient: by its end.
func CodeName(code entries.ReceiveCode) string {
	text := code.String()
	return "the receive code …" + text[len(text)-8:]
}

// Share returns a file that gives actions in an asset's history to any receive
// code, up or down the chain. The wallet may have passed the asset on since.
// Actions are named as in [TransferOptions]. The ledger sees nothing of it.
func (w *Wallet) Share(ctx context.Context, address entries.Address, to entries.ReceiveCode, actions ...string) ([]byte, error) {
	if len(actions) == 0 {
		return nil, badinput.Errorf("name at least one action to share")
	}
	w.refresh(ctx)
	return look(ctx, w, func(s *session) ([]byte, error) {
		if to.Network != s.view.Network {
			return nil, errForeignCode
		}
		a, err := s.assets.Known(ctx, address)
		if err != nil {
			return nil, err
		}
		h, err := s.newHandOver(ctx, a)
		if err != nil {
			return nil, err
		}
		chosen, err := s.assets.Choose(ctx, h.tree.Store, h.history, actions)
		if err != nil {
			return nil, err
		}
		if err := s.assets.AddGrants(h.Content, h.history, func(id entries.Hash) bool { return chosen[id] }); err != nil {
			return nil, err
		}
		if len(h.Grants) < len(chosen) {
			return nil, fmt.Errorf("this wallet has the keys of only %d of these %d actions", len(h.Grants), len(chosen))
		}
		return handover.Seal(h.Content, to)
	})
}
