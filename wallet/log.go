package wallet

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"time"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/tp"
	"github.com/spoqchain/spoq/wallet/internal/assets"
	"github.com/spoqchain/spoq/wallet/internal/badinput"
	"github.com/spoqchain/spoq/wallet/internal/consortium"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
	"github.com/spoqchain/spoq/wallet/internal/ledger"
	"github.com/spoqchain/spoq/wallet/internal/operation"
)

// Visibility says who can read an action.
type Visibility string

// The visibilities.
const (
	// ToOwners is for those whom a hand-over or a share gives the action.
	ToOwners Visibility = "owners"
	// ToLabel is for whoever has the product's label or, for an action on a
	// batch, any label of its root. On a container, it is for what is inside now.
	ToLabel Visibility = "label"
)

// Action is something that an owner did with an asset.
type Action struct {
	Name    string
	Data    json.RawMessage // optional
	Visible Visibility      // ToOwners if empty
	// Access by ownership is for an action that is visible to owners. It then
	// reaches every present holder without a hand-over, and no former one.
	Access Access
	// Sign puts this member's name on it, for those who can read it.
	Sign bool
}

// Log anchors an action and returns its ID. Each call that follows a finished
// one logs a new action.
func (w *Wallet) Log(ctx context.Context, address entries.Address, action Action) (entries.Hash, error) {
	if action.Visible == "" {
		action.Visible = ToOwners
	}
	if action.Visible != ToOwners && action.Visible != ToLabel {
		return entries.Hash{}, badinput.Errorf("%q is no visibility: use owners or label", string(action.Visible))
	}
	if err := action.Access.validate(); err != nil {
		return entries.Hash{}, err
	}
	if action.Access = cmp.Or(action.Access, ByKey); action.Access == ByOwnership && action.Visible == ToLabel {
		return entries.Hash{}, badinput.Errorf("a label proves no ownership: an action that labels can see has access by key")
	}
	if err := (&entries.Entry{Action: &entries.Action{Name: action.Name, Data: string(action.Data)}}).Validate(); err != nil {
		return entries.Hash{}, badinput.Wrap(err)
	}
	op, err := w.operations().Perform(ctx, operation.Job{
		Intent:     operation.Intent("log", address[:], keystore.Encode(action)),
		Repeatable: true,
		Prepare:    func(now ledger.Moment) (*operation.Draft, error) { return w.at(now).prepareLog(ctx, address, action) },
	})
	if err != nil {
		return entries.Hash{}, err
	}
	return op.Action, nil
}

func (s *session) prepareLog(ctx context.Context, address entries.Address, action Action) (*operation.Draft, error) {
	a, err := s.assets.Owned(ctx, address)
	if err != nil {
		return nil, err
	}
	goods, err := s.assets.Goods(ctx, a)
	if err != nil {
		return nil, err
	} else if len(goods) == 0 {
		return nil, fmt.Errorf("%v is empty, so an action on it would be in no product's history", a)
	}
	call := &tp.Log{Target: a.Target(a.Events), Kind: entries.HandedAction}
	d := operation.OwnerCall(a, call)
	entry := entries.NewEntry(a.Root)
	entry.Action = &entries.Action{Asset: address, Index: a.Events, Name: action.Name, Time: time.Now().Unix(), Data: string(action.Data)}
	if action.Sign {
		m, err := s.roll.Membership(ctx, consortium.AnyRole)
		if err != nil {
			return nil, err
		}
		entry.Sign(m.Name, m.Signer())
		d.Author = new(m.Signer().Public())
	}
	d.Action = entry.Hash()
	key := entries.NewKey()
	if action.Visible == ToLabel {
		call.Kind = entries.LabelAction
	}
	if action.Visible == ToLabel && !a.IsContainer() {
		base, err := s.labelKey(ctx, a)
		if err != nil {
			return nil, err
		}
		key = access.ActionKey(base, d.Action)
	}
	policy := access.Policy{Token: new(access.NewToken(key))}
	if action.Access == ByOwnership {
		call.Kind, policy = entries.EscrowAction, access.Policy{Escrow: &access.Escrow{Asset: address, Events: a.Events + 1, Key: key}}
	}
	object, ref, err := access.SealWith(entry, key, policy)
	if err != nil {
		return nil, badinput.Wrap(err)
	}
	var keyring []access.Object
	if action.Visible == ToLabel && a.IsContainer() {
		if keyring, err = s.containerKeyring(ctx, address, goods, ref, key); err != nil {
			return nil, err
		}
		ref.Locator = firstPage(keyring)
	}
	store, hosts, err := s.storeFor(ctx, a.Root, goods, action.Access == ByOwnership)
	if err != nil {
		return nil, err
	}
	call.Entry, call.Entry.Store, d.Rows = ref, store.Kind, hosts
	if call.Kind == entries.HandedAction {
		call.Entry.Locator = entries.Locator{}
		d.Rows = append(d.Rows, assets.Anchor{Asset: address, Hash: ref.Hash}.Row(s.keys, ref.Locator, key))
	}
	return d, store.Put(ctx, append(keyring, object)...)
}

// labelKey returns the key that the labels which can see an asset's actions have.
func (s *session) labelKey(ctx context.Context, a *assets.Asset) (entries.Key, error) {
	t, err := s.tree(ctx, a.Root)
	if err != nil {
		return entries.Key{}, err
	}
	n, err := t.Top()
	if err == nil && a.Kind.IsProduct() {
		n, err = t.Product(ctx, a.Holding.Position)
	}
	if err != nil {
		return entries.Key{}, err
	}
	return n.Key, nil
}
