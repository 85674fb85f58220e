package wallet

import (
	"context"
	"errors"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/origin"
	"github.com/spoqchain/spoq/wallet/internal/assets"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
	"github.com/spoqchain/spoq/wallet/internal/tree"
)

// Holding is an asset with what the ledger says about it.
type Holding struct {
	Asset entries.Address `json:"asset"`
	Name  string          `json:"name"`
	// Kind is "batch", "sub-batch", "nested-batch" or "product".
	Kind     string `json:"kind"`
	Serial   string `json:"serial,omitempty"`
	Producer string `json:"producer"`
	// Flags has origin.Recalled if any of its products is recalled. It does not
	// look at their parts.
	Flags   []origin.Flag `json:"flags"`
	BuiltIn bool          `json:"built_in,omitempty"`
}

// List returns the assets that the wallet owns now, oldest first.
func (w *Wallet) List(ctx context.Context) ([]Holding, error) {
	return look(ctx, w, func(s *session) ([]Holding, error) {
		all, err := s.assets.Matching(ctx, func(*keystore.Holding) bool { return true })
		if err != nil {
			return nil, err
		}
		list, revoked := []Holding{}, map[string]bool{}
		for _, a := range assets.Present(all) {
			t, err := s.tree(ctx, a.Root)
			if err != nil {
				return nil, err
			}
			h, err := s.describe(ctx, a, t, revoked)
			if err != nil {
				return nil, err
			}
			list = append(list, h)
		}
		return list, nil
	})
}

// describe returns an asset's status. Revoked, if set, remembers producers.
func (s *session) describe(ctx context.Context, a *assets.Asset, t *tree.Tree, revoked map[string]bool) (Holding, error) {
	h := Holding{Asset: a.Address, Name: a.Holding.Name, Kind: a.Kind.String(), Producer: t.Record.Producer, Flags: []origin.Flag{}, BuiltIn: a.BuiltInto != nil}
	if a.Kind.IsProduct() {
		h.Serial = a.Holding.Alias
	}
	recalled, err := s.recalled(ctx, a, t)
	if err != nil {
		return h, err
	}
	out, ok := revoked[h.Producer]
	if !ok {
		producer, err := s.view.Member(ctx, h.Producer)
		if err != nil {
			return h, err
		}
		if out = producer != nil && producer.Revoked != 0; revoked != nil {
			revoked[h.Producer] = out
		}
	}
	set := []bool{a.Stolen, recalled, a.Retired, out}
	for i, flag := range []origin.Flag{origin.Stolen, origin.Recalled, origin.Retired, origin.IssuerRevoked} {
		if set[i] {
			h.Flags = append(h.Flags, flag)
		}
	}
	return h, nil
}

// recalled reports whether an asset holds a recalled product. If the store
// cannot say, recalled positions count as one.
func (s *session) recalled(ctx context.Context, a *assets.Asset, t *tree.Tree) (bool, error) {
	recalled, _, err := s.view.Recalled(ctx, a.Root)
	if err != nil || len(recalled) == 0 {
		return false, err
	}
	held, _, err := s.assets.Contents(ctx, a)
	if held = held.Intersect(recalled); err != nil || len(held) == 0 {
		return false, err
	}
	n, err := t.First(ctx, held)
	return n != nil || err != nil, nil
}

// Details is an asset with its contents and its history.
type Details struct {
	Holding
	// Owned is false for an asset that the wallet has passed on.
	Owned    bool `json:"owned"`
	Products int  `json:"products"`
	// Gone lists the products in its ranges that have been unpacked.
	Gone []entries.Address `json:"gone"`
	// Trail and Actions are those of its products. An emptied batch has none.
	Trail   []origin.Link   `json:"trail"`
	Actions []origin.Action `json:"actions"`
}

// Show describes an asset that the wallet holds or has held.
func (w *Wallet) Show(ctx context.Context, address entries.Address) (Details, error) {
	return look(ctx, w, func(s *session) (d Details, err error) {
		a, t, err := s.knownWithTree(ctx, address)
		if err != nil {
			return d, err
		}
		d = Details{Owned: a.OwnerKey != nil, Gone: []entries.Address{}, Trail: []origin.Link{}, Actions: []origin.Action{}}
		if d.Holding, err = s.describe(ctx, a, t, nil); err != nil {
			return d, err
		}
		held, gone, err := s.assets.Contents(ctx, a)
		if err != nil {
			return d, err
		}
		for _, position := range gone {
			d.Gone = append(d.Gone, a.Root.Product(position))
		}
		var first *tree.Node
		err = t.Leaves(ctx, held, func(n *tree.Node) error {
			if d.Products++; first == nil {
				first = n
			}
			return nil
		})
		if err != nil || first == nil {
			return d, err
		}
		report, err := s.verify(ctx, t.Label(first), origin.Options{})
		if err != nil {
			return d, err
		}
		if report.Product == nil {
			return d, errors.New(report.Reason)
		}
		d.Trail, d.Actions = report.Trail, report.Actions
		return d, nil
	})
}

// Items calls visit for each product that an asset holds now, in the order of
// their positions, and stops at its first error.
func (w *Wallet) Items(ctx context.Context, address entries.Address, visit func(Item) error) error {
	_, err := look(ctx, w, func(s *session) (none struct{}, err error) {
		a, t, err := s.knownWithTree(ctx, address)
		if err != nil {
			return none, err
		}
		held, _, err := s.assets.Contents(ctx, a)
		if err != nil {
			return none, err
		}
		return none, t.Products(ctx, held, func(n *tree.Node) error {
			p := n.Entry.Product
			return visit(Item{Name: p.Name, Serial: p.Serial, GTIN: p.GTIN, Batch: n.Path, Label: t.Label(n)})
		})
	})
	return err
}
