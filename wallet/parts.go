package wallet

import (
	"context"
	"fmt"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/tp"
)

// builtIn is a part with the mark that ties it to its product.
type builtIn struct {
	Part entries.Address
	Mark entries.Hash
}

// partLabels checks that each part can be built in, and returns its label.
func (s *session) partLabels(ctx context.Context, parts []entries.Address) (map[entries.Address]entries.Label, error) {
	labels := make(map[entries.Address]entries.Label, len(parts))
	for _, address := range parts {
		part, err := s.unflagged(ctx, address)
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
		n, err := t.product(ctx, part.holding.Position)
		if err == nil {
			err = s.checkPartAccess(ctx, part, t, n)
		}
		if err != nil {
			return nil, err
		}
		labels[address] = t.label(n)
	}
	return labels, nil
}

// buildIn marks each part in a payload of its own, which names no product. It
// follows the product's root, so that a refused root costs no part.
func (w *Wallet) buildIn(ctx context.Context, parts []builtIn) error {
	for _, p := range parts {
		_, err := w.performLocked(ctx, job{
			intent: intent("build-in", p.Part[:], p.Mark[:]),
			prepare: func(s *session) (*draft, error) {
				part, err := s.unflagged(ctx, p.Part)
				if err != nil {
					return nil, err
				}
				return ownerCall(part, &tp.BuildIn{Target: part.target(part.Events), Mark: p.Mark}), nil
			},
		})
		if err != nil {
			return fmt.Errorf("the product is published, but fails verification until its part %v is built in: %w", p.Part, err)
		}
	}
	return nil
}
