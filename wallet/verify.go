package wallet

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/ledgerview"
	"github.com/spoqchain/spoq/internal/node/nodeclient"
	"github.com/spoqchain/spoq/origin"
	"github.com/spoqchain/spoq/wallet/internal/assets"
	"github.com/spoqchain/spoq/wallet/internal/badinput"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
	"github.com/spoqchain/spoq/wallet/internal/stores"
)

// Verify returns the verdict on a label, for the wallet's network. It uses the
// keys that the wallet holds to read more of the history.
func (w *Wallet) Verify(ctx context.Context, label entries.Label, options origin.Options) *origin.Report {
	report, err := w.judge(ctx, func(s *session) (*origin.Report, error) { return s.verify(ctx, label, options) })
	if err != nil {
		return unread(label, err)
	}
	return report
}

// judge runs a verification, and again in the newest state if a node that lags
// may have failed it.
func (w *Wallet) judge(ctx context.Context, verify func(*session) (*origin.Report, error)) (*origin.Report, error) {
	report, err := look(ctx, w, verify)
	if !nodeclient.MayLag(report) {
		return report, err
	}
	return look(ctx, w, func(s *session) (*origin.Report, error) {
		if nodes, ok := s.view.Snapshot.(interface{ Newest() }); ok {
			nodes.Newest()
		}
		return verify(s)
	})
}

// unread is the report on a label for which the ledger could not be opened.
func unread(label entries.Label, err error) *origin.Report {
	return &origin.Report{
		Verdict: origin.Unknown, Reason: "the ledger could not be read: " + err.Error(),
		Stopped: &origin.Stop{Step: origin.StepLedger, Asset: label.Root},
		Flags:   []origin.Flag{}, Physical: origin.NotChecked, Ownership: origin.NotChecked,
		Notices: []origin.Notice{}, Trail: []origin.Link{}, Actions: []origin.Action{},
	}
}

func (s *session) verify(ctx context.Context, label entries.Label, options origin.Options) (*origin.Report, error) {
	config := origin.Config{Network: s.view.Network, Ledger: s.view.Snapshot, Store: stores.OrFrom(label.Host, s.stores.Reader()), Options: options}
	if s.options.LabelOnly {
		return origin.Verify(ctx, label, config), nil
	}
	record, err := s.keys.Root(label.Root)
	if err != nil {
		return nil, err
	}
	byKey, escrowed := s.stores.KeyReader(record), s.escrowReader(ctx, label, record)
	config.Store = stores.OrFrom(label.Host, s.stores.RootReader(record, s.assets.HolderUnder(label.Root)))
	config.Private = func(ctx context.Context, asset entries.Address, ref entries.Ref) (*entries.Entry, error) {
		entry, err := s.assets.ReadPrivate(ctx, byKey, assets.Anchor{Asset: asset, Hash: ref.Hash})
		if entry == nil && err == nil && ref.Locator != (entries.Locator{}) {
			return escrowed(asset, ref)
		}
		return entry, err
	}
	return origin.Verify(ctx, label, config), nil
}

// escrowReader returns what reads the actions in escrow on a label's trail. For
// one that is in the history of nothing that the wallet owns, it gives nil.
func (s *session) escrowReader(ctx context.Context, label entries.Label, record *keystore.Root) func(entries.Address, entries.Ref) (*entries.Entry, error) {
	owners := s.stores.OwnerReader(record)
	var held *assets.Asset
	history := sync.OnceValues(func() (map[entries.Address]bool, error) {
		root, err := s.view.Root(ctx, label.Root)
		if root == nil {
			return nil, err
		}
		trail, err := s.view.Trail(ctx, ledgerview.Node{Address: label.Root, Asset: root}, label.Position)
		for i, node := range slices.Backward(trail) {
			around, err := s.view.Around(ctx, node.Asset)
			if err != nil {
				return nil, err
			}
			seed, err := keystore.Owners.Get(s.keys, ledgerview.Holder(node.Asset, around))
			if err != nil {
				return nil, err
			} else if seed == nil || node.BuiltInto != nil {
				continue
			}
			held = &assets.Asset{Node: node, OwnerKey: seed}
			chapters, err := s.view.Chapters(ctx, trail[:i+1])
			within := map[entries.Address]bool{}
			for _, chapter := range chapters {
				chapter.Each(func(c *ledgerview.Chapter) { within[c.Address] = true })
			}
			return within, err
		}
		return nil, err
	})
	return func(address entries.Address, ref entries.Ref) (*entries.Entry, error) {
		if within, err := history(); err != nil || !within[address] {
			return nil, err
		}
		sealed, key, err := owners.GetOwned(ctx, ref.Locator, *held.AsOwner())
		if err != nil {
			return nil, err
		}
		entry, _, err := access.Open(sealed, key) // origin compares the hash
		return entry, err
	}
}

// Prove answers a buyer's challenge with the owner key of an asset that is not
// on its way. A container's proof holds for all that is in it, and one for a packed
// asset is made with its container's key.
func (w *Wallet) Prove(ctx context.Context, address entries.Address, challenge string) (entries.OwnerProof, error) {
	if challenge == "" {
		return entries.OwnerProof{}, badinput.Errorf("the challenge is empty: ask the buyer for a text that it has never used")
	}
	if err := w.keys.Sync(ctx); err != nil {
		return entries.OwnerProof{}, fmt.Errorf("another machine may have sent the goods, and that cannot be told without %w", err)
	}
	return look(ctx, w, func(s *session) (entries.OwnerProof, error) {
		a, err := s.assets.Known(ctx, address)
		if err == nil {
			err = cmp.Or(a.Outermost, a).CheckOwned()
		}
		if err != nil {
			return entries.OwnerProof{}, err
		}
		return entries.ProveOwnership(address, entries.NewSigner(*a.OwnerKey), challenge), nil
	})
}

// SealedEntry returns a product's entry as its store holds it, so that a copy
// can travel on the product's tag. Only the label opens it.
func (w *Wallet) SealedEntry(ctx context.Context, label entries.Label) (access.Sealed, error) {
	sealed, err := w.stores.Reader().Get(ctx, access.Request{Locator: label.Locator, Token: access.NewToken(label.Key), Host: label.Host})
	if err != nil {
		return nil, fmt.Errorf("fetching the product's entry: %w", err)
	}
	return sealed, nil
}
