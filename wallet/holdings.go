package wallet

import (
	"context"
	"slices"
	"time"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/exchange/parcel"
	"github.com/spoqchain/spoq/origin"
	"github.com/spoqchain/spoq/wallet/internal/assets"
	"github.com/spoqchain/spoq/wallet/internal/badinput"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
	"github.com/spoqchain/spoq/wallet/internal/tree"
)

// State says where an asset is, as seen from a wallet.
type State string

// The states.
const (
	Held     State = "held"
	OnItsWay State = "on-its-way" // sent or sold, and not yet taken
	Gone     State = "gone"
	Waiting  State = "waiting" // a container in the inbox, not yet taken
)

// Holding is an asset with what the ledger says about it.
type Holding struct {
	Asset entries.Address `json:"asset"`
	Name  string          `json:"name"`
	// Kind is "batch", "sub-batch", "nested-batch", "product" or "container".
	Kind     string `json:"kind"`
	Serial   string `json:"serial,omitempty"`
	Producer string `json:"producer"`
	// Flags has origin.Recalled if any of its products is recalled, or any of
	// their parts, and origin.Stolen if a container around it is marked so.
	Flags   []origin.Flag `json:"flags"`
	Parts   []FlaggedPart `json:"flagged_parts,omitempty"`
	BuiltIn bool          `json:"built_in,omitempty"`

	// Path is a nested batch's, and Lot the name of the root batch above the asset.
	// [Wallet.Resolve] takes "Lot/Path", "Lot/Name" and "Lot/Serial".
	Path string `json:"path,omitempty"`
	Lot  string `json:"lot,omitempty"`
	// Since is when the wallet made it or took it in. It and Lot are unknown for
	// goods from before there were parcels.
	Since time.Time `json:"since,omitzero"`
	State State     `json:"state,omitempty"`
	// To is who an asset that is not held was sent to, if the wallet knows.
	To string `json:"to,omitempty"`
	// Published says that it is a root which this wallet made.
	Published bool `json:"published,omitempty"`
	// Empty is set in a list for a batch or a container that has no products left.
	Empty bool `json:"empty,omitempty"`

	// In is the container that it is directly in.
	In entries.Address `json:"in,omitzero"`
	// Code is what is printed on a container, and [Wallet.Resolve] takes. It is no secret.
	Code string `json:"code,omitempty"`
	// Contents is what is directly in a container.
	Contents []Holding `json:"contents,omitempty"`
}

// newHolding returns all but the flags.
func newHolding(a *assets.Asset, record keystore.Root) Holding {
	h := Holding{
		Asset: a.Address, Name: a.Holding.Name, Kind: a.Kind.String(), Producer: record.Producer, Flags: []origin.Flag{},
		BuiltIn: a.BuiltInto != nil, Lot: a.Holding.Lot, State: Held, Published: a.Depth == 0 && record.BatchKey != nil,
	}
	if a.Kind.IsProduct() {
		h.Serial = a.Holding.Alias
	} else if a.Kind == entries.NestedBatch {
		h.Path = a.Holding.Alias
	}
	if h.In = a.Packing.In; a.IsContainer() {
		h.Code, h.Empty = parcel.ContainerCode(a.Address), a.IsEmptied()
	}
	if a.Holding.Since != 0 {
		h.Since = time.Unix(a.Holding.Since, 0).UTC()
	}
	if a.OwnerKey == nil {
		h.State, h.To = Gone, a.Holding.To
	} else if a.Sent() != nil {
		h.State, h.To = OnItsWay, a.Holding.To
	}
	return h
}

// List returns the assets that the wallet holds now, oldest first. What is packed is
// among the Contents of its container, and an emptied container is left out.
func (w *Wallet) List(ctx context.Context) ([]Holding, error) { return w.list(ctx, false) }

// ListAll is [Wallet.List] with all that the wallet has published, sent or once
// held, each also on its own. The flags of an asset that has left cover all that was ever in it.
func (w *Wallet) ListAll(ctx context.Context) ([]Holding, error) { return w.list(ctx, true) }

func (w *Wallet) list(ctx context.Context, past bool) ([]Holding, error) {
	w.refresh(ctx)
	w.surveyAll(ctx)
	return look(ctx, w, func(s *session) ([]Holding, error) {
		found, err := s.inspect(ctx, past)
		list := make([]Holding, len(found))
		for i, f := range found {
			list[i] = f.Holding
		}
		if !past {
			return slices.DeleteFunc(nest(list), func(h Holding) bool { return h.Empty && h.Code != "" }), err
		}
		nest(list)
		return list, err
	})
}

// nest gives each container in a list its contents, with the flags that pass up from them.
// It returns those of the list that are in none of its containers.
func nest(list []Holding) []Holding {
	inside := map[entries.Address][]*Holding{}
	for _, h := range list {
		inside[h.Asset] = nil
	}
	var outermost []*Holding
	for i, h := range list {
		if others, listed := inside[h.In]; listed {
			inside[h.In] = append(others, &list[i])
		} else {
			outermost = append(outermost, &list[i])
		}
	}
	var fill func([]*Holding) []Holding
	fill = func(level []*Holding) []Holding {
		filled := make([]Holding, len(level))
		for i, h := range level {
			if len(inside[h.Asset]) > 0 {
				h.Contents = fill(inside[h.Asset])
			}
			for _, flag := range []origin.Flag{origin.Recalled, origin.IssuerRevoked} {
				if slices.ContainsFunc(h.Contents, func(inner Holding) bool { return slices.Contains(inner.Flags, flag) }) {
					h.Flags = append(h.Flags, flag)
				}
			}
			filled[i] = *h
		}
		return filled
	}
	return fill(outermost)
}

// Summary says what an asset is, for a message about it.
type Summary struct {
	// Holding has no flags.
	Holding
	// Products is how many it holds, or -1 if only a store that does not answer
	// could tell.
	Products int
	// Left is how many sub-batches and single products have been taken out of it.
	Left int
}

// Summarize says what an asset is that the wallet holds or has held. It waits
// for no store for longer than two seconds.
func (w *Wallet) Summarize(ctx context.Context, address entries.Address) (Summary, error) {
	return look(ctx, w, func(s *session) (Summary, error) {
		a, t, err := s.knownWithTree(ctx, address)
		if err != nil {
			return Summary{}, err
		}
		sum := Summary{Holding: newHolding(a, t.Record), Left: int(a.Outflow())}
		goods, err := s.assets.Goods(ctx, a)
		patient, cancel := context.WithTimeout(ctx, patience)
		defer cancel()
		for _, a := range goods {
			count, err := s.count(ctx, patient, a)
			if sum.Products += count; count < 0 || err != nil {
				sum.Products = -1
				return sum, err
			}
		}
		return sum, err
	})
}

// count returns the products of a batch or a product, or -1 if its store does not
// tell within patient.
func (s *session) count(ctx, patient context.Context, a *assets.Asset) (int, error) {
	if a.Kind.IsProduct() {
		return 1, nil
	} else if a.Holding.Products > 0 && a.Holding.Outflow == a.Outflow() {
		return a.Holding.Products, nil
	}
	t, held, err := s.treeOf(ctx, a)
	if err != nil {
		return 0, err
	}
	if count, err := t.Count(patient, held); err == nil {
		return count, nil
	}
	return -1, nil
}

// Left returns those of the sub-batches and products that have been taken out of
// a batch which the wallet holds or has held, without their flags.
func (w *Wallet) Left(ctx context.Context, batch entries.Address) ([]Holding, error) {
	return look(ctx, w, func(s *session) (known []Holding, err error) {
		a, t, err := s.knownWithTree(ctx, batch)
		if err != nil {
			return nil, err
		}
		left, err := s.assets.Left(ctx, a)
		for _, child := range left {
			if child.Holding != nil {
				known = append(known, newHolding(child, t.Record))
			}
		}
		return known, err
	})
}

// Items calls visit for each product that an asset holds now, in the order of
// their positions, and stops at its first error. It also takes a container that
// waits in the inbox.
func (w *Wallet) Items(ctx context.Context, address entries.Address, visit func(Item) error) error {
	w.glance(ctx)
	if awaited, err := w.awaited(ctx, address); awaited != nil || err != nil {
		for i := 0; err == nil && i < len(awaited.items); i++ {
			err = visit(awaited.items[i])
		}
		return err
	}
	_, err := look(ctx, w, func(s *session) (none struct{}, err error) {
		a, err := s.assets.Known(ctx, address)
		if err != nil {
			return none, err
		}
		goods, err := s.assets.Goods(ctx, a)
		for _, a := range goods {
			t, held, err := s.treeOf(ctx, a)
			if err == nil {
				err = t.Products(ctx, held, func(n *tree.Node) error { return visit(itemOf(t, n)) })
			}
			if err != nil {
				return none, err
			}
		}
		return none, err
	})
	return err
}

func itemOf(t *tree.Tree, n *tree.Node) Item {
	p := n.Entry.Product
	return Item{Name: p.Name, Serial: p.Serial, GTIN: p.GTIN, Batch: n.Path, Label: t.Label(n)}
}

// Label returns one product that is or ever was in an asset, with the
// [PublishOptions.LabelURL] of its publication if that was this wallet's. A
// product needs no serial.
func (w *Wallet) Label(ctx context.Context, address entries.Address, serial string) (item Item, url string, err error) {
	w.glance(ctx)
	item, err = look(ctx, w, func(s *session) (Item, error) {
		a, t, err := s.knownWithTree(ctx, address)
		if err != nil {
			return Item{}, err
		}
		position, err := s.positionOf(ctx, a, t, serial)
		if err != nil {
			return Item{}, err
		}
		n, err := t.Product(ctx, position)
		if url = t.Record.LabelURL; err != nil {
			return Item{}, err
		}
		return itemOf(t, n), nil
	})
	return item, url, err
}

func (s *session) positionOf(ctx context.Context, a *assets.Asset, t *tree.Tree, serial string) (entries.Position, error) {
	switch {
	case a.IsContainer():
		return 0, badinput.Errorf("%v is a container: name the batch or product in it, from `spoq show`", a)
	case a.Kind.IsProduct() && (serial == "" || serial == a.Holding.Alias):
		return a.Holding.Position, nil
	case serial == "":
		return 0, badinput.Errorf("%v is a batch: name one of its products by its serial", a)
	}
	t.SkipLocked = true
	within, err := s.assets.Reach(ctx, a)
	if err != nil {
		return 0, err
	}
	positions, err := t.Locate(ctx, a, within, []string{serial})
	if err != nil {
		return 0, err
	}
	return positions[0], nil
}
