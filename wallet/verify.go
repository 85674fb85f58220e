package wallet

import (
	"context"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/origin"
)

// Verify returns the verdict on a label, for the wallet's network. It uses the
// keys that the wallet holds to read more of the history.
func (w *Wallet) Verify(ctx context.Context, label entries.Label, options origin.Options) *origin.Report {
	report, err := look(ctx, w, func(s *session) (*origin.Report, error) { return s.verify(ctx, label, options) })
	if err != nil {
		return &origin.Report{
			Verdict: origin.Unknown, Reason: "the ledger could not be read: " + err.Error(),
			Stopped: &origin.Stop{Step: origin.StepLedger, Asset: label.Root},
			Flags:   []origin.Flag{}, Physical: origin.NotChecked, Ownership: origin.NotChecked,
			Trail: []origin.Link{}, Actions: []origin.Action{},
		}
	}
	return report
}

func (s *session) verify(ctx context.Context, label entries.Label, options origin.Options) (*origin.Report, error) {
	config := origin.Config{Network: s.view.Network, Ledger: s.view, Store: orFrom(label.Host, s.stores.reader()), Options: options}
	if s.options.LabelOnly {
		return origin.Verify(ctx, label, config), nil
	}
	record, err := rootTable.get(s.keys, label.Root)
	if err != nil {
		return nil, err
	}
	if record == nil {
		record = new(rootRecord)
	}
	byKey, escrowed := s.keyReader(record), s.escrowReader(ctx, label, record)
	config.Store = orFrom(label.Host, s.rootReader(record, s.holderUnder(label.Root)))
	config.Private = func(ctx context.Context, asset entries.Address, ref entries.Ref) (*entries.Entry, error) {
		entry, err := s.readPrivate(ctx, byKey, anchor{asset: asset, hash: ref.Hash})
		if entry == nil && err == nil && ref.Locator != (entries.Locator{}) {
			return escrowed(asset, ref)
		}
		return entry, err
	}
	return origin.Verify(ctx, label, config), nil
}

// orFrom asks a product's own store for what a part's store does not give. The
// part's seller named that one, and could otherwise spoil the product for good.
func orFrom(host string, store access.Getter) access.Getter {
	return getter(func(ctx context.Context, request access.Request) (access.Sealed, error) {
		sealed, err := store.Get(ctx, request)
		if err != nil && host != "" && request.Host != host {
			request.Host = host
			if mirrored, err := store.Get(ctx, request); err == nil {
				return mirrored, nil
			}
		}
		return sealed, err
	})
}

// Prove answers a buyer's challenge with the owner key of an asset.
func (w *Wallet) Prove(ctx context.Context, address entries.Address, challenge string) (entries.OwnerProof, error) {
	if challenge == "" {
		return entries.OwnerProof{}, badInput("the challenge is empty: ask the buyer for a text that it has never used")
	}
	return look(ctx, w, func(s *session) (entries.OwnerProof, error) {
		a, err := s.owned(ctx, address)
		if err != nil {
			return entries.OwnerProof{}, err
		}
		return entries.ProveOwnership(address, entries.NewSigner(*a.owner), challenge), nil
	})
}
