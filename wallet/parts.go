package wallet

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/origin"
	"github.com/spoqchain/spoq/tp"
	"github.com/spoqchain/spoq/wallet/internal/assets"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
	"github.com/spoqchain/spoq/wallet/internal/ledger"
	"github.com/spoqchain/spoq/wallet/internal/operation"
	"github.com/spoqchain/spoq/wallet/internal/tree"
)

// A component is a product that is about to be built in.
type component struct {
	keystore.Assembly // itself, with its own parts
	label             entries.Label
	surveyed          bool
	batch             *assets.Asset // that it is still in, or nil
}

// components checks that each part can be built in. It is the caller's turn.
func (s *session) components(ctx context.Context, parts []entries.Address) (map[entries.Address]*component, error) {
	found, packed := make(map[entries.Address]*component, len(parts)), map[entries.Address]bool{}
	for _, address := range parts {
		if record, err := s.view.Asset(ctx, address); err != nil {
			return nil, err
		} else if packed[address] = record == nil; record == nil {
			continue
		}
		part, err := s.assets.Unflagged(ctx, address)
		if err != nil {
			return nil, err
		}
		if !part.Kind.IsProduct() {
			return nil, fmt.Errorf("%v is a %v, and a part is one product: name it by its serial", part, part.Kind)
		}
		if found[address], err = s.component(ctx, part, part.Holding.Position); err != nil {
			return nil, err
		}
	}
	if len(found) == len(parts) {
		return found, nil
	}
	err := s.eachBatch(ctx, func(batch *assets.Asset, t *tree.Tree, held entries.Ranges) error {
		return t.Leaves(ctx, held, func(n *tree.Node) (err error) {
			if address := batch.Root.Product(*n.Position); packed[address] {
				found[address], err = s.component(ctx, batch, *n.Position)
			}
			return err
		})
	})
	for _, address := range parts {
		if found[address] == nil {
			return nil, errors.Join(fmt.Errorf("the part %v is not on this network, nor in a batch of this wallet", address), err)
		}
	}
	return found, nil
}

// eachBatch visits the batches that the wallet holds, and goes on past an error.
func (s *session) eachBatch(ctx context.Context, visit func(*assets.Asset, *tree.Tree, entries.Ranges) error) error {
	all, failed := s.assets.Matching(ctx, func(h *keystore.Holding) bool { return h.Position == 0 })
	for _, batch := range all {
		if batch.Kind.IsProduct() || batch.IsContainer() || batch.CheckOwned() != nil {
			continue
		}
		t, err := s.tree(ctx, batch.Root)
		if err != nil {
			return err
		}
		held, _, err := s.assets.Contents(ctx, batch)
		if err != nil {
			return err
		}
		if err := visit(batch, t, held); failed == nil {
			failed = err
		}
	}
	return failed
}

// component describes the product at a position of an asset.
func (s *session) component(ctx context.Context, a *assets.Asset, position entries.Position) (*component, error) {
	t, err := s.tree(ctx, a.Root)
	if err != nil {
		return nil, err
	}
	n, err := t.Product(ctx, position)
	if err == nil {
		err = s.checkPartAccess(ctx, a, t, n)
	}
	if err != nil {
		return nil, err
	}
	c := &component{Assembly: keystore.Assembly{Piece: pieceOf(n.Entry, 0)}, label: t.Label(n), surveyed: true}
	if !a.Kind.IsProduct() {
		c.batch = a
	}
	if len(n.Entry.Product.Parts) == 0 {
		return c, nil
	}
	known, err := keystore.Assemblies.Get(s.keys, a.Root.Product(position))
	if err == nil && (known == nil || !a.Holding.Surveyed) {
		var lacking error
		if known, lacking = s.inspector().assemble(ctx, t.Store, n.Entry); lacking != nil {
			c.surveyed = false
			err = s.guard(fmt.Sprintf("the parts of %q, serial %q, could not all be checked for recalls (%v)", c.Name, c.Serial, lacking))
		}
	}
	if err != nil {
		return nil, err
	}
	c.Parts = known.Parts
	return c, nil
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

// guardParts refuses parts that would flag their product from its first day.
func (s *session) guardParts(ctx context.Context, order []entries.Address, parts map[entries.Address]*component) error {
	in := s.inspector()
	for _, address := range order {
		c := parts[address]
		for i, piece := range append([]keystore.Piece{c.Piece}, c.Parts...) {
			flags, err := in.flagsOf(ctx, piece)
			if err == nil && flags != nil {
				doubt := fmt.Sprintf("the part %q, serial %q, by %s", piece.Name, piece.Serial, piece.Producer)
				if i > 0 {
					doubt += fmt.Sprintf(", in %q, serial %q,", c.Name, c.Serial)
				}
				err = s.guard(doubt + " is flagged (" + joinFlags(flags) + "), and so would be all that it is built into")
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

func joinFlags(flags []origin.Flag) string {
	words := make([]string, len(flags))
	for i, flag := range flags {
		words[i] = string(flag)
	}
	return strings.Join(words, ", ")
}

// errPacked asks for the parts that are still in batches to be unpacked first.
type errPacked map[entries.Address][]*component

func (errPacked) Error() string { return "some parts are still in their batches" }

// checkParts returns the parts once all are fit to be built in, and loose.
func (s *session) checkParts(ctx context.Context, order []entries.Address) (map[entries.Address]*component, error) {
	parts, err := s.components(ctx, order)
	if err == nil {
		err = s.guardParts(ctx, order, parts)
	}
	if err != nil {
		return nil, err
	}
	packed := errPacked{}
	for _, address := range order {
		if c := parts[address]; c.batch != nil {
			packed[c.batch.Address] = append(packed[c.batch.Address], c)
		}
	}
	if len(packed) > 0 {
		return nil, packed
	}
	return parts, nil
}

func (w *Wallet) unpackParts(ctx context.Context, packed errPacked) error {
	for batch, parts := range packed {
		for some := range slices.Chunk(parts, tp.MaxCalls) {
			labels := make([]string, len(some))
			for i, c := range some {
				labels[i] = c.label.URI()
			}
			if err := w.unpackProducts(ctx, batch, labels, nil); err != nil {
				return fmt.Errorf("the part %q must first be unpacked from its batch, and %w", some[0].Serial, err)
			}
		}
	}
	return nil
}

// assemblyOf returns a new product with its parts at every depth.
func assemblyOf(root entries.Address, producer string, p *entries.Product, parts map[entries.Locator]*component) *keystore.Assembly {
	a := &keystore.Assembly{Piece: keystore.Piece{Root: root, Position: p.Position, Name: p.Name, Serial: p.Serial, Producer: producer}}
	for _, part := range p.Parts {
		c := parts[part.Label.Locator]
		a.Parts = append(a.Parts, c.Piece)
		own := len(a.Parts)
		for _, inner := range c.Parts {
			inner.In += own
			a.Parts = append(a.Parts, inner)
		}
	}
	return a
}

// buildIn marks each part in a payload of its own, which names no product. It
// follows the product's root, so that a refused root costs no part.
func (w *Wallet) buildIn(ctx context.Context, parts []tree.Mark) error {
	if len(parts) == 0 {
		return nil
	}
	jobs := make([]operation.Job, len(parts))
	for i, p := range parts {
		jobs[i] = operation.Job{
			Intent: operation.Intent("build-in", p.Part[:], p.Mark[:]),
			Prepare: func(now ledger.Moment) (*operation.Draft, error) {
				part, err := w.at(now).assets.Unflagged(ctx, p.Part)
				if err != nil {
					return nil, err
				}
				return operation.OwnerCall(part, &tp.BuildIn{Target: part.Target(part.Events), Mark: p.Mark}), nil
			},
		}
	}
	for i, outcome := range w.operations().PerformAll(ctx, len(jobs), func(ledger.Moment) []operation.Job { return jobs }) {
		if outcome.Err != nil {
			return fmt.Errorf("the product is published, but fails verification until its part %v is built in: %w", parts[i].Part, outcome.Err)
		}
	}
	return nil
}
