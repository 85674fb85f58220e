package wallets

import (
	"slices"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/wallet"
)

// An asset is what the model knows of one. A batch always keeps a product.
type asset struct {
	address entries.Address
	root    *asset
	serials []string // of the products in it
	single  bool

	holder          *party
	offer           *offer // set while it is on its way
	stolen, builtIn bool

	// These are a root's.
	producer *party
	labels   map[string]entries.Label
	parts    []*asset
	recalled bool
}

// An offer is a parcel or a claim code.
type offer struct {
	to   *party // nil for a claim code
	text []byte // nil for a parcel in an inbox
}

// free reports whether its holder can do all with it.
func (a *asset) free() bool { return a.offer == nil && !a.stolen && !a.builtIn }

// divisible reports whether its holder can take two products out of it.
func (a *asset) divisible() bool {
	return a.free() && len(a.serials) > 2 && a.holder.roles.Has(entries.Intermediary)
}

// tainted reports whether it or a part is recalled.
func (a *asset) tainted() bool {
	return a.root.recalled || slices.ContainsFunc(a.root.parts, (*asset).tainted)
}

func (a *asset) productAddress(serial string) entries.Address {
	return a.root.address.Product(a.root.labels[serial].Position)
}

// takeOut notes that products have left a batch for a new asset.
func (w *world) takeOut(batch *asset, address entries.Address, single bool, serials ...string) *asset {
	a := &asset{address: address, root: batch.root, serials: serials, single: single, holder: batch.holder}
	batch.serials = slices.DeleteFunc(slices.Clone(batch.serials), func(s string) bool { return slices.Contains(serials, s) })
	w.goods = append(w.goods, a)
	return a
}

func (w *world) unpacked(batch *asset, serial string) *asset {
	return w.takeOut(batch, batch.productAddress(serial), true, serial)
}

func (w *world) offered(o *offer, goods ...*asset) {
	w.offers = append(w.offers, o)
	for _, a := range goods {
		a.offer = o
	}
}

// taken notes that a party has all that is left of an offer, and returns that.
func (w *world) taken(o *offer, by *party) []*asset {
	// To receive from an inbox is to receive all that waits there.
	goods := w.all(func(a *asset) bool {
		return a.offer == o || a.offer != nil && o.text == nil && a.offer.text == nil && a.offer.to == by
	})
	for _, a := range goods {
		a.holder, a.offer = by, nil
	}
	return goods
}

func (w *world) all(match func(*asset) bool) []*asset {
	return slices.DeleteFunc(slices.Clone(w.goods), func(a *asset) bool { return !match(a) })
}

// someone returns a party with these roles, and none of those given.
func (w *world) someone(roles entries.Role, but ...*party) *party {
	return pick(w, slices.DeleteFunc(slices.Clone(w.parties), func(p *party) bool { return p.roles&roles != roles || slices.Contains(but, p) }))
}

// compare holds a machine's list to the model.
func (w *world) compare(m *machine) {
	w.Helper()
	p := m.wire.party
	list, err := m.ListAll(w.ctx)
	w.check(err)
	listed := map[entries.Address]wallet.Holding{}
	for _, h := range list {
		listed[h.Asset] = h
	}
	for _, a := range w.goods {
		h, known := listed[a.address]
		delete(listed, a.address)
		want := wallet.Held
		if !known {
			h.State = wallet.Gone
		}
		if a.holder != p {
			want = wallet.Gone
		} else if a.offer != nil {
			want = wallet.OnItsWay
		}
		if h.State != want || h.Published != (a.producer == p) || known && h.BuiltIn != a.builtIn {
			w.Fatalf("%s lists %v as %+v, but it is %s, with %s as its holder", p.name, a.serials, h, want, a.holder.name)
		}
	}
	for _, h := range listed {
		if !w.emptied[h.Asset] || !h.Empty {
			w.Fatalf("%s lists what the model lacks: %+v", p.name, h)
		}
	}
}
