package wallet

import (
	"context"
	"errors"
	"fmt"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/digest"
	"github.com/spoqchain/spoq/internal/core/ledgerview"
	"github.com/spoqchain/spoq/internal/exchange/handover"
	"github.com/spoqchain/spoq/origin"
	"github.com/spoqchain/spoq/wallet/internal/assets"
	"github.com/spoqchain/spoq/wallet/internal/badinput"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
	"github.com/spoqchain/spoq/wallet/internal/stores"
	"github.com/spoqchain/spoq/wallet/internal/tree"
)

// Receipt is what a hand-over turned out to hold.
type Receipt struct {
	// Shared says that the file gave only actions. Then just the asset's
	// address and Actions are set.
	Shared bool `json:"shared,omitempty"`
	Holding
	Products int `json:"products"`
	// Gone lists the products in the batch's ranges that were unpacked before
	// it came here, and so are not part of it.
	Gone []entries.Address `json:"gone"`
	// Actions counts the keys of actions that the file gave.
	Actions int `json:"actions"`
}

const receiptTable keystore.Table[entries.Hash, Receipt] = "receipt"

// Accept checks a hand-over or a share against the ledger, reads every product
// that it is to open, and keeps its keys. For a file that it has accepted, it
// returns the same receipt.
func (w *Wallet) Accept(ctx context.Context, file []byte) (Receipt, error) {
	parsed, err := handover.Parse(file)
	if err != nil {
		return Receipt{}, badinput.Wrap(err)
	}
	return lookAlone(ctx, w, func(s *session) (Receipt, error) {
		code, err := keystore.Codes.Get(s.keys, parsed.To)
		if err != nil {
			return Receipt{}, err
		}
		if code == nil {
			return Receipt{}, errors.New("the hand-over is sealed to a receive code that this wallet did not make: accept it in the wallet that did")
		}
		content, err := parsed.Open(code.Sealing)
		if err != nil {
			return Receipt{}, badinput.Wrap(err)
		}
		id := digest.Sum("wallet-receipt", parsed.Sealed)
		if receipt, err := receiptTable.Get(s.keys, id); err != nil {
			return Receipt{}, err
		} else if receipt != nil {
			return *receipt, nil
		}
		a := &acceptance{session: s, Content: content, offered: map[entries.Hash]*handover.Grant{}}
		if err := a.check(ctx, code.Owner); err != nil {
			return Receipt{}, err
		}
		return a.receipt, s.keys.Put(append(a.rows, receiptTable.Row(s.keys, id, a.receipt))...)
	})
}

// An acceptance is a hand-over under inspection. Nothing of it is stored until
// all has passed.
type acceptance struct {
	*session
	*handover.Content
	offered map[entries.Hash]*handover.Grant
	node    ledgerview.Node
	tree    *tree.Tree
	receipt Receipt
	rows    []keystore.Row
}

func (a *acceptance) check(ctx context.Context, owner entries.PublicKey) (err error) {
	a.node.Address = a.Asset
	if a.node.Asset, err = a.view.Asset(ctx, a.Asset); err != nil {
		return err
	}
	if a.node.Asset == nil {
		return errors.New("the hand-over's asset is not on the ledger")
	}
	if a.Transfer && a.node.Owner != owner {
		return errors.New("the ledger does not show this asset as yours: it went to someone else, or the sender has yet to finish the transfer")
	}
	if a.tree, err = a.session.tree(ctx, a.node.Root); err != nil {
		return err
	}
	record := &a.tree.Record
	if record.Host == "" && record.BatchKey == nil && a.Transfer {
		record.Host = a.Host
	}
	if a.Transfer && a.Host != record.Host {
		// The goods are there, and an earlier hand-over may have filled the list.
		record.Hosts = stores.MergeHosts([]string{a.Host}, record.Hosts)
	}
	record.Hosts = stores.MergeHosts(record.Hosts, a.Hosts, []string{a.Host})
	for i, g := range a.Grants {
		a.offered[g.Hash] = &a.Grants[i]
	}
	if err := a.openStore(ctx); err != nil {
		return err
	}
	a.receipt = Receipt{Shared: !a.Transfer, Holding: Holding{Asset: a.Asset, Flags: []origin.Flag{}}, Gone: []entries.Address{}}
	name, err := a.checkHistory(ctx)
	if err == nil && a.Transfer {
		err = a.checkGoods(ctx, name)
	} else if err == nil && a.receipt.Actions == 0 {
		err = errors.New("the file opens no action in its asset's history")
	}
	a.rows = append(a.rows, keystore.Roots.Row(a.keys, a.node.Root, *record))
	return err
}

// openStore points the acceptance's tree at its stores, and learns whether they
// serve the root by ownership.
func (a *acceptance) openStore(ctx context.Context) error {
	seed, err := keystore.Owners.Get(a.keys, a.node.Owner)
	if err != nil {
		return err
	}
	owner := (&assets.Asset{Node: a.node, OwnerKey: seed}).AsOwner()
	record, top := &a.tree.Record, a.tree.Anchor()
	if g := a.offered[top.Hash]; g != nil && owner != nil && record.BatchKey == nil {
		key := g.Key
		if g.Secret {
			key = access.Secret(key).Key()
		}
		record.ByOwnership = a.stores.OwnerReader(record).ServesByOwnership(ctx, top.Locator, key, *owner) || record.ByOwnership
	}
	a.tree.ReadFrom(a.stores, func(context.Context) (*access.Owner, error) { return owner, nil })
	return nil
}

// checkHistory keeps the keys of owners' entries. A bad one stops nothing, or a
// former holder could spoil the goods. It returns the name of a sub-batch.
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
	h := keystore.Holding{Asset: a.Asset, Entry: a.node.Entry.Hash, Name: name}
	if a.node.Kind == entries.UnpackedProduct {
		if h.Position = a.Position; a.node.Root.Product(h.Position) != a.Asset {
			return errors.New("the hand-over names another product than the one that was transferred")
		}
	}
	goods := &assets.Asset{Node: a.node, Holding: &h}
	held, gone, err := a.assets.Contents(ctx, goods)
	if err != nil {
		return err
	}
	for _, position := range gone {
		a.receipt.Gone = append(a.receipt.Gone, a.node.Root.Product(position))
	}
	first, serials, err := a.openAll(ctx, held, &h)
	if err != nil {
		return fmt.Errorf("the hand-over does not open all that was transferred: %w", err)
	}
	if first == nil && a.node.Kind.IsProduct() {
		return errors.New("the transferred asset is none of its producer's products")
	}
	// The hashes tie all other products to the same signed root.
	if first != nil {
		report := origin.Verify(ctx, a.tree.Label(first), origin.Config{Network: a.view.Network, Ledger: a.view, Store: a.tree.Store})
		if report.Product == nil {
			return fmt.Errorf("the goods could not be shown to be authentic: %s", report.Reason)
		}
		if a.tree.Record.Producer = report.Producer; report.Stopped != nil {
			a.warn("the product %q does not verify: %s", report.Product.Serial, report.Reason)
		}
	}
	if h.Name == "" {
		h.Name = a.node.Kind.String()
	}
	if a.receipt.Holding, err = a.describe(ctx, goods, a.tree, nil); err != nil {
		return err
	}
	a.receipt.Products, a.rows = len(serials), append(a.rows, h.Row(a.keys))
	return a.keys.PutSerials(ctx, a.node.Root, serials, held)
}

// openAll reads the products with the offered keys alone, names the holding,
// and keeps those keys that opened something.
func (a *acceptance) openAll(ctx context.Context, held entries.Ranges, h *keystore.Holding) (first *tree.Node, serials []keystore.SerialRow, err error) {
	used := map[entries.Hash]*handover.Grant{}
	a.tree.Grant = func(hash entries.Hash) (*handover.Grant, error) {
		used[hash] = a.offered[hash]
		return a.offered[hash], nil
	}
	err = a.tree.Products(ctx, held, func(n *tree.Node) error {
		if first == nil {
			first = n
		}
		serials = append(serials, a.keys.SerialRow(a.node.Root, n.Entry.Product.Serial, *n.Position))
		return nil
	})
	if err != nil {
		return nil, nil, err
	}
	if first != nil && a.node.Kind != entries.SplitBatch {
		err = a.tree.Walk(ctx, tree.Points(*first.Position), func(n *tree.Node) (bool, error) {
			err := a.tree.Open(ctx, n)
			switch {
			case err != nil:
			case n.IsProduct() && a.node.Kind.IsProduct():
				h.Name, h.Alias = n.Entry.Product.Name, n.Entry.Product.Serial
			case n.Entry.Batch != nil && n.Hash == h.Entry:
				h.Name, h.Alias = n.Entry.Batch.Name, n.FullPath()
			}
			return true, err
		})
	}
	for hash, g := range used {
		// A secret opens more than the key that follows from it.
		old, getErr := keystore.Grants.Get(a.keys, hash)
		if err = errors.Join(err, getErr); old == nil || !old.Secret {
			a.rows = append(a.rows, keystore.Grants.Row(a.keys, hash, *g))
		}
	}
	return first, serials, err
}
