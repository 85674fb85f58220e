package wallet

import (
	"context"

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
	record, err := rootTable.get(s.keys, label.Root)
	if err != nil {
		return nil, err
	}
	var hosts []string
	if record != nil {
		hosts = record.Hosts
	}
	return origin.Verify(ctx, label, origin.Config{
		Network: s.view.Network, Ledger: s.view, Store: s.stores.reader(hosts...), Options: options,
		Private: func(ctx context.Context, asset entries.Address, ref entries.Ref) (*entries.Entry, error) {
			return s.readPrivate(ctx, s.stores.reader(mergeHosts([]string{label.Host}, hosts)...), anchor{asset: asset, hash: ref.Hash})
		},
	}), nil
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
