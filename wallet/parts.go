package wallet

import (
	"context"
	"fmt"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/tp"
	"github.com/spoqchain/spoq/wallet/internal/assets"
	"github.com/spoqchain/spoq/wallet/internal/ledger"
	"github.com/spoqchain/spoq/wallet/internal/operation"
	"github.com/spoqchain/spoq/wallet/internal/tree"
)

// partLabels checks that each part can be built in, and returns its label.
func (s *session) partLabels(ctx context.Context, parts []entries.Address) (map[entries.Address]entries.Label, error) {
	labels := make(map[entries.Address]entries.Label, len(parts))
	for _, address := range parts {
		part, err := s.assets.Unflagged(ctx, address)
		if err != nil {
			return nil, err
		}
		if !part.Kind.IsProduct() {
			return nil, fmt.Errorf("%v is a batch, and a part is one product: unpack it first", part)
		}
		t, err := s.tree(ctx, part.Root)
		if err != nil {
			return nil, err
		}
		n, err := t.Product(ctx, part.Holding.Position)
		if err == nil {
			err = s.checkPartAccess(ctx, part, t, n)
		}
		if err != nil {
			return nil, err
		}
		labels[address] = t.Label(n)
	}
	return labels, nil
}

// checkPartAccess refuses a part whose entries are served by ownership. Once it
// is built in it has no holder, and its product would verify for nobody.
func (w *Wallet) checkPartAccess(ctx context.Context, part *assets.Asset, t *tree.Tree, n *tree.Node) error {
	if !t.Record.ByOwnership {
		return nil
	}
	// The record rests on a store's word, which may have been a former holder's.
	if _, _, err := access.Fetch(ctx, w.stores.KeyReader(&t.Record), n.Locator, n.Key); err != nil {
		return fmt.Errorf("%v is served to its holder only, so no product with it could be verified: ask its producer for one with access by key", part)
	}
	return nil
}

// buildIn marks each part in a payload of its own, which names no product. It
// follows the product's root, so that a refused root costs no part.
func (w *Wallet) buildIn(ctx context.Context, parts []tree.Mark) error {
	for _, p := range parts {
		_, err := w.operations().PerformLocked(ctx, operation.Job{
			Intent: operation.Intent("build-in", p.Part[:], p.Mark[:]),
			Prepare: func(now ledger.Moment) (*operation.Draft, error) {
				part, err := w.at(now).assets.Unflagged(ctx, p.Part)
				if err != nil {
					return nil, err
				}
				return operation.OwnerCall(part, &tp.BuildIn{Target: part.Target(part.Events), Mark: p.Mark}), nil
			},
		})
		if err != nil {
			return fmt.Errorf("the product is published, but fails verification until its part %v is built in: %w", p.Part, err)
		}
	}
	return nil
}
