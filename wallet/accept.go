package wallet

import (
	"context"
	"errors"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/digest"
	"github.com/spoqchain/spoq/internal/exchange/handover"
	"github.com/spoqchain/spoq/wallet/internal/badinput"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
)

// Receipt is what a hand-over, or one asset of a parcel, turned out to hold.
type Receipt struct {
	// Shared says that the file gave only actions. Then just the asset's
	// address and Actions are set.
	Shared bool `json:"shared,omitempty"`
	Holding
	Products int `json:"products"`
	// Gone lists the products in the batch's ranges that were unpacked before
	// it came here, and so are not part of it.
	Gone []entries.Address `json:"gone"`
	// Actions counts the keys of actions that the file gave.
	Actions int `json:"actions"`
	// Parcel is the ID of the parcel that it came in, or "claim".
	Parcel string `json:"parcel,omitempty"`
}

const receiptTable keystore.Table[entries.Hash, Receipt] = "receipt"

// Accept checks a hand-over or a share against the ledger, reads every product
// that it is to open, and keeps its keys and entries. For a file that it has
// accepted, it returns the same receipt.
func (w *Wallet) Accept(ctx context.Context, file []byte) (Receipt, error) {
	parsed, err := handover.Parse(file)
	if err != nil {
		return Receipt{}, badinput.Wrap(err)
	}
	return lookAlone(ctx, w, func(s *session) (Receipt, error) {
		code, err := keystore.Codes.Get(s.keys, parsed.To)
		if err != nil {
			return Receipt{}, err
		}
		if code == nil {
			return Receipt{}, errors.New("the hand-over is sealed to a receive code that this wallet did not make: accept it in the wallet that did")
		}
		content, err := parsed.Open(code.Sealing)
		if err != nil {
			return Receipt{}, badinput.Wrap(err)
		}
		id := digest.Sum("wallet-receipt", parsed.Sealed)
		if receipt, err := receiptTable.Get(s.keys, id); err != nil {
			return Receipt{}, err
		} else if receipt != nil {
			return *receipt, nil
		}
		return s.accept(ctx, content, code.Owner, id)
	})
}

func (s *session) accept(ctx context.Context, content *handover.Content, owner entries.PublicKey, id entries.Hash) (Receipt, error) {
	in := s.newIntake(keystore.Accepted, nil, content.Inside)
	a, err := in.begin(ctx, content)
	if err != nil {
		return Receipt{}, err
	}
	if a.Transfer && a.node.Owner != owner {
		return Receipt{}, errors.New("the ledger does not show this asset as yours: it went to someone else, or the sender has yet to finish the transfer")
	}
	if a.owner, err = keystore.Owners.Get(s.keys, a.node.Owner); err != nil {
		return Receipt{}, err
	}
	if err := a.check(ctx); err != nil {
		return Receipt{}, err
	}
	rows := in.commit(a)
	if err := in.index(ctx); err != nil {
		return Receipt{}, err
	}
	return a.receipt, s.keys.Put(append(rows, receiptTable.Row(s.keys, id, a.receipt))...)
}
