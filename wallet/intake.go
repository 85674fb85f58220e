package wallet

import (
	"context"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/exchange/handover"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
	"github.com/spoqchain/spoq/wallet/internal/stores"
)

// An intake is the goods of one hand-over or parcel under inspection, at one
// moment. Each asset's rows build on those of the assets that passed before it.
type intake struct {
	*inspector
	source  keystore.Source
	stores  *stores.Set
	keeper  *stores.Keeper
	carried map[entries.Locator]access.Sealed
	packed  map[entries.Address]*handover.Content  // what came for the assets in containers
	visit   func(asset entries.Address, item Item) // if set, it gets each product that is opened

	records  map[entries.Address]keystore.Root
	granted  map[entries.Hash]handover.Grant
	indexes  map[entries.Address]*serialIndex
	doubted  map[entries.Address]bool // the roots whose store has been warned of
	ownNames map[string]bool          // nil until they are read
}

type serialIndex struct {
	rows    []keystore.SerialRow
	covered []entries.Range
}

func (s *session) newIntake(source keystore.Source, carried []access.Sealed, packed handover.Inside) *intake {
	in := &intake{
		inspector: s.inspector(), source: source, stores: s.stores.ForOneJob(), keeper: &stores.Keeper{Keys: s.keys},
		carried: map[entries.Locator]access.Sealed{}, records: map[entries.Address]keystore.Root{},
		packed:  map[entries.Address]*handover.Content{},
		granted: map[entries.Hash]handover.Grant{}, indexes: map[entries.Address]*serialIndex{}, doubted: map[entries.Address]bool{},
	}
	for _, sealed := range carried {
		in.carried[sealed.Locator()] = sealed
	}
	for i := range packed {
		in.packed[packed[i].Asset] = &packed[i]
	}
	return in
}

// index writes the serials that were read, which saves reading them again.
func (in *intake) index(ctx context.Context) error {
	for root, index := range in.indexes {
		if err := in.keys.PutSerials(ctx, root, index.rows, entries.Union(index.covered)); err != nil {
			return err
		}
	}
	return nil
}

// warnOfName says so if a name that came in a parcel does not stand for its asset.
func (in *intake) warnOfName(h *keystore.Holding, kind entries.AssetKind) error {
	if h.Source != keystore.Received {
		return nil
	}
	if in.ownNames == nil {
		names := map[string]bool{}
		err := keystore.Holdings.Each(in.keys, func(h *keystore.Holding) {
			if h.Source == keystore.Own {
				names[h.Name], names[h.Alias] = true, true
			}
		})
		if err != nil {
			return err
		}
		in.ownNames = names
	}
	name := h.Name
	if kind.IsProduct() {
		name = h.Alias
	}
	if name != "" && in.ownNames[name] {
		in.warn("the name %q stays that of this wallet's own asset: call the one that came %.12s", name, h.Asset)
	}
	return nil
}

// commit notes an acceptance that has passed, and returns its rows.
func (in *intake) commit(a *acceptance) []keystore.Row {
	rows := append(in.note(a), in.keeper.Rows()...)
	for root := range a.roots {
		rows = append(rows, keystore.Roots.Row(in.keys, root, in.records[root]))
	}
	return rows
}

// note lets later acceptances build on one, and returns the rows that are its alone.
func (in *intake) note(a *acceptance) []keystore.Row {
	root := a.node.Root
	in.records[root] = a.tree.Record
	for hash, g := range a.grants {
		in.granted[hash] = *g
		a.rows = append(a.rows, keystore.Grants.Row(in.keys, hash, *g))
	}
	if a.Transfer {
		if in.indexes[root] == nil {
			in.indexes[root] = new(serialIndex)
		}
		index := in.indexes[root]
		index.rows, index.covered = append(index.rows, a.serials...), append(index.covered, a.held...)
	}
	if a.fellBack.Load() && !in.doubted[root] {
		in.doubted[root] = true
		in.warn("the store of %s did not give the entries of %q, so the parcel's copies were checked: the goods are genuine, and their labels will not verify until it does", a.receipt.Producer, a.receipt.Name)
	}
	return a.rows
}
