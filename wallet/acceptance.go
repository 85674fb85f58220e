package wallet

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/ledgerview"
	"github.com/spoqchain/spoq/internal/exchange/handover"
	"github.com/spoqchain/spoq/origin"
	"github.com/spoqchain/spoq/wallet/internal/assets"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
	"github.com/spoqchain/spoq/wallet/internal/stores"
	"github.com/spoqchain/spoq/wallet/internal/tree"
)

// An acceptance is one asset under inspection. None of its keys is stored until
// all has passed.
type acceptance struct {
	*intake
	*handover.Content
	node  ledgerview.Node
	tree  *tree.Tree
	owner *entries.Key // the seed of its present owner key, if that is known

	offered  map[entries.Hash]*handover.Grant
	remote   access.Getter // the root's stores, and then what came with the goods
	fellBack atomic.Bool   // the stores failed, and what came with the goods served

	receipt    Receipt
	roots      map[entries.Address]bool // its own, and those of all that is in it
	rows       []keystore.Row
	grants     map[entries.Hash]*handover.Grant
	held       entries.Ranges
	serials    []keystore.SerialRow
	assemblies []*keystore.Assembly
}

// begin finds the content's asset on the ledger.
func (in *intake) begin(ctx context.Context, content *handover.Content) (_ *acceptance, err error) {
	a := &acceptance{intake: in, Content: content, node: ledgerview.Node{Address: content.Asset}}
	if a.node.Asset, err = in.view.Asset(ctx, a.Asset); err != nil {
		return nil, err
	}
	if a.node.Asset == nil {
		return nil, errors.New("the hand-over's asset is not on the ledger")
	}
	if a.tree, err = in.tree(ctx, a.node.Root); err != nil {
		return nil, err
	}
	a.roots = map[entries.Address]bool{a.node.Root: true}
	if record, ok := in.records[a.node.Root]; ok {
		a.tree.Record = record
	}
	return a, nil
}

func (a *acceptance) check(ctx context.Context) error {
	record := &a.tree.Record
	first := record.Host == "" && record.BatchKey == nil && a.Transfer
	if first {
		record.Host = a.Host
	}
	if a.Transfer && a.Host != record.Host {
		// The goods are there, and an earlier hand-over may have filled the list.
		record.Hosts = stores.MergeHosts([]string{a.Host}, record.Hosts)
	}
	record.Hosts = stores.MergeHosts(record.Hosts, a.Hosts, []string{a.Host})
	a.offered = make(map[entries.Hash]*handover.Grant, len(a.Grants))
	for i, g := range a.Grants {
		a.offered[g.Hash] = &a.Grants[i]
	}
	a.openStore(ctx)
	a.receipt = Receipt{Shared: !a.Transfer, Holding: Holding{Asset: a.Asset, Flags: []origin.Flag{}}, Gone: []entries.Address{}}
	name, err := a.checkHistory(ctx)
	switch {
	case err != nil:
	case a.Transfer && a.node.Kind == entries.Container:
		err = a.checkContainer(ctx, name)
	case a.Transfer:
		err = a.checkGoods(ctx, name)
		a.weighHost(first)
	case a.receipt.Actions == 0:
		err = errors.New("the file opens no action in its asset's history")
	}
	return err
}

// weighHost keeps a stranger who sends one product from choosing the store in all
// labels under its root: a parcel's choice yields to that of a larger delivery.
func (a *acceptance) weighHost(first bool) {
	record := &a.tree.Record
	if a.Host == "" || !first && (record.HostProducts == 0 || record.HostProducts >= a.receipt.Products) {
		return
	}
	if record.Host != a.Host {
		record.Hosts = stores.MergeHosts(record.Hosts, []string{record.Host})
	}
	if record.Host, record.HostProducts = a.Host, 0; a.source == keystore.Received {
		record.HostProducts = a.receipt.Products
	}
}

// followsOwnRoot reports whether the asset is packed, and another of its root has passed.
func (a *acceptance) followsOwnRoot() bool {
	return a.node.IsPacked() && a.records[a.node.Root].Producer != ""
}

// openStore points the acceptance's tree at its stores, and learns whether they
// serve the root by ownership.
func (a *acceptance) openStore(ctx context.Context) {
	owner := (&assets.Asset{Node: a.node, OwnerKey: a.owner}).AsOwner()
	record, top := &a.tree.Record, a.tree.Anchor()
	if g := a.offered[top.Hash]; g != nil && owner != nil && record.BatchKey == nil && a.node.Kind != entries.Container && !a.followsOwnRoot() {
		key := g.Key
		if g.Secret {
			key = access.Secret(key).Key()
		}
		record.ByOwnership = a.stores.OwnerReader(record).ServesByOwnership(ctx, top.Locator, key, *owner) || record.ByOwnership
	}
	a.tree.ReadFrom(a.stores, func(context.Context) (*access.Owner, error) { return owner, nil })
	stored := a.tree.Store
	a.remote = stores.Getter(func(ctx context.Context, request access.Request) (access.Sealed, error) {
		sealed, err := stored.Get(ctx, request)
		if carried := a.carried[request.Locator]; err != nil && carried != nil {
			a.fellBack.Store(true)
			return carried, nil
		}
		return sealed, err
	})
}

// checkHistory keeps the keys of owners' entries. A bad one stops nothing, or a
// former holder could spoil the goods. It returns the name of a sub-batch or
// a container.
func (a *acceptance) checkHistory(ctx context.Context) (name string, err error) {
	h, err := a.assets.History(ctx, a.node)
	if err != nil {
		return "", err
	}
	// A store's altered copy says nothing against a key.
	store := stores.Getter(func(ctx context.Context, request access.Request) (access.Sealed, error) {
		sealed, err := a.tree.Store.Get(ctx, request)
		if errors.Is(err, access.ErrInvalid) {
			err = access.ErrDenied
		}
		return sealed, err
	})
	var invalid, unavailable int
	for _, place := range h {
		g := a.offered[place.Hash]
		// A false key for an action in escrow would be used in place of the store's.
		if g == nil || place.Kind.IsAction() && place.Kind != entries.HandedAction {
			continue
		}
		entry, err := access.Read(ctx, store, entries.Ref{Hash: g.Hash, Locator: g.Locator}, g.Key)
		switch {
		// An owner can anchor the hash of a producer's entry. Filed here, its key
		// would pass to buyers of other products.
		case g.Secret, errors.Is(err, access.ErrInvalid), err == nil && !place.Fits(entry):
			invalid++
			continue
		case err != nil:
			// An unchecked key is kept for later, but replaces none.
			unavailable++
			if old, err := keystore.Private.Get(a.keys, place.ID()); err != nil {
				return "", err
			} else if old != nil {
				continue
			}
		case entry.Split != nil && place.Asset == a.Asset:
			name = entry.Split.Name
		}
		if place.Kind.IsAction() {
			a.receipt.Actions++
		}
		a.rows = append(a.rows, place.Row(a.keys, g.Locator, g.Key))
	}
	if invalid+unavailable > 0 {
		a.warn("of the former holders' entries, %d do not match the ledger and %d are in no store that answers", invalid, unavailable)
	}
	return name, ctx.Err()
}

// checkGoods opens every product that the ledger says the asset holds.
func (a *acceptance) checkGoods(ctx context.Context, name string) error {
	h := a.newHolding(name)
	if a.node.Kind == entries.UnpackedProduct {
		if h.Position = a.Position; a.node.Root.Product(h.Position) != a.Asset {
			return errors.New("the hand-over names another product than the one that was transferred")
		}
	}
	goods := &assets.Asset{Node: a.node, Holding: &h, OwnerKey: a.owner}
	held, gone, err := a.assets.Contents(ctx, goods)
	if a.held = held; err != nil {
		return err
	}
	for _, position := range gone {
		a.receipt.Gone = append(a.receipt.Gone, a.node.Root.Product(position))
	}
	first, err := a.openAll(ctx, &h)
	if err != nil {
		return fmt.Errorf("the hand-over does not open all that was transferred: %w", err)
	}
	if first == nil && a.node.Kind.IsProduct() {
		return errors.New("the transferred asset is none of its producer's products")
	}
	// The hashes tie all other products to the same signed root.
	if first != nil && !a.followsOwnRoot() {
		report := origin.Verify(ctx, a.tree.Label(first), origin.Config{Network: a.view.Network, Ledger: a.view, Store: stores.First(a.keeper, a.remote)})
		if report.Product == nil {
			return fmt.Errorf("the goods could not be shown to be authentic: %s", report.Reason)
		}
		if a.tree.Record.Producer = report.Producer; report.Stopped != nil {
			a.warn("the product %q does not verify: %s", report.Product.Serial, report.Reason)
		}
	}
	h.Products, h.Outflow = len(a.serials), goods.Outflow()
	return a.keep(ctx, goods)
}

func (a *acceptance) newHolding(name string) keystore.Holding {
	return keystore.Holding{Asset: a.Asset, Entry: a.node.Entry.Hash, Name: name, Source: a.source, Since: time.Now().Unix(), Surveyed: true}
}

// keep adds the goods' holding to the rows, and describes them in the receipt.
func (a *acceptance) keep(ctx context.Context, goods *assets.Asset) (err error) {
	h := goods.Holding
	if goods.Around, err = a.view.Around(ctx, goods.Asset); err != nil {
		return err
	}
	if old, err := keystore.Holdings.Get(a.keys, keystore.HoldingID(h.Asset, h.Entry)); err != nil {
		return err
	} else if old != nil { // it comes back
		h.Source = min(h.Source, old.Source)
		h.Name, h.Alias, h.Lot = cmp.Or(h.Name, old.Name), cmp.Or(h.Alias, old.Alias), cmp.Or(h.Lot, old.Lot)
	}
	h.Name = cmp.Or(h.Name, a.node.Kind.String())
	if err := a.warnOfName(h, a.node.Kind); err != nil {
		return err
	}
	a.receipt.Products, a.rows = h.Products, append(a.rows, h.Row(a.keys))
	a.receipt.Holding, _, err = a.describe(ctx, subject{goods, a.tree, a.assemblies, func() (entries.Ranges, error) { return a.held, nil }})
	return err
}

// openAll reads the products with the offered keys alone, names the holding,
// and keeps those keys that opened something.
func (a *acceptance) openAll(ctx context.Context, h *keystore.Holding) (first *tree.Node, err error) {
	used := map[entries.Hash]*handover.Grant{}
	a.tree.Grant = func(hash entries.Hash) (*handover.Grant, error) {
		used[hash] = a.offered[hash]
		return a.offered[hash], nil
	}
	if a.tree.Store = a.remote; a.tree.Record.BatchKey == nil {
		a.tree.Store = a.keeper.From(a.remote)
	}
	err = a.tree.Products(ctx, a.held, func(n *tree.Node) error {
		if first == nil {
			first = n
		}
		if a.visit != nil {
			a.visit(a.Asset, itemOf(a.tree, n))
		}
		a.serials = append(a.serials, a.keys.SerialRow(a.node.Root, n.Entry.Product.Serial, *n.Position))
		if len(n.Entry.Product.Parts) > 0 {
			// Parts that cannot be read now are tried again for each list.
			assembly, err := a.assemble(ctx, stores.OrFrom(a.tree.Record.Host, a.remote), n.Entry)
			a.assemblies, h.Surveyed = append(a.assemblies, assembly), h.Surveyed && err == nil
			a.rows = append(a.rows, assemblyRow(a.keys, assembly))
		}
		return nil
	})
	if err == nil && first != nil {
		err = a.name(ctx, h, *first.Position)
	}
	if err != nil {
		return nil, err
	}
	for hash := range used {
		// A secret opens more than the key that follows from it.
		if old, err := keystore.Grants.Get(a.keys, hash); err != nil {
			return nil, err
		} else if g := a.granted[hash]; g.Secret || g == *used[hash] || old != nil && (old.Secret || *old == *used[hash]) {
			delete(used, hash)
		}
	}
	a.grants = used
	return first, nil
}

// name gives a holding its producer's names, from the way to one of its products.
func (a *acceptance) name(ctx context.Context, h *keystore.Holding, position entries.Position) error {
	return a.tree.Walk(ctx, tree.Points(position), func(n *tree.Node) (bool, error) {
		err := a.tree.Open(ctx, n)
		switch {
		case err != nil:
		case n.IsProduct() && a.node.Kind.IsProduct():
			h.Name, h.Alias = n.Entry.Product.Name, n.Entry.Product.Serial
		case n.Entry.Batch != nil && n.Hash == h.Entry && a.node.Kind != entries.SplitBatch:
			h.Name, h.Alias = n.Entry.Batch.Name, n.FullPath()
		case n.Entry.Batch != nil && n.Hash == a.tree.Anchor().Hash:
			h.Lot = n.Entry.Batch.Name
		}
		return true, err
	})
}
