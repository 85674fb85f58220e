package wallet

import (
	"cmp"
	"context"
	"encoding/json"
	"time"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/tp"
)

// Visibility says who can read an action.
type Visibility string

// The visibilities.
const (
	// ToOwners is for those whom a hand-over or a share gives the action.
	ToOwners Visibility = "owners"
	// ToLabel is for whoever has the product's label or, for an action on a
	// batch, any label of its root.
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
		return entries.Hash{}, badInput("%q is no visibility: use owners or label", string(action.Visible))
	}
	if err := action.Access.validate(); err != nil {
		return entries.Hash{}, err
	}
	if action.Access = cmp.Or(action.Access, ByKey); action.Access == ByOwnership && action.Visible == ToLabel {
		return entries.Hash{}, badInput("a label proves no ownership: an action that labels can see has access by key")
	}
	if err := (&entries.Entry{Action: &entries.Action{Name: action.Name, Data: string(action.Data)}}).Validate(); err != nil {
		return entries.Hash{}, inputError{err}
	}
	op, err := w.perform(ctx, job{
		intent:     intent("log", address[:], must(recordEncoder.Marshal(action))),
		repeatable: true,
		prepare:    func(s *session) (*draft, error) { return s.prepareLog(ctx, address, action) },
	})
	if err != nil {
		return entries.Hash{}, err
	}
	return op.Action, nil
}

func (s *session) prepareLog(ctx context.Context, address entries.Address, action Action) (*draft, error) {
	a, err := s.owned(ctx, address)
	if err != nil {
		return nil, err
	}
	call := &tp.Log{Target: a.target(a.Events), Kind: entries.HandedAction}
	d := ownerCall(a, call)
	entry := entries.NewEntry(a.Root)
	entry.Action = &entries.Action{Asset: address, Index: a.Events, Name: action.Name, Time: time.Now().Unix(), Data: string(action.Data)}
	if action.Sign {
		m, err := s.membership(ctx, anyRole)
		if err != nil {
			return nil, err
		}
		entry.Sign(m.Name, m.signer())
		d.Author = new(m.signer().Public())
	}
	d.Action = entry.Hash()
	key := entries.NewKey()
	if action.Visible == ToLabel {
		base, err := s.labelKey(ctx, a)
		if err != nil {
			return nil, err
		}
		call.Kind, key = entries.LabelAction, access.ActionKey(base, d.Action)
	}
	policy := access.Policy{Token: new(access.NewToken(key))}
	if action.Access == ByOwnership {
		call.Kind, policy = entries.EscrowAction, access.Policy{Escrow: &access.Escrow{Asset: address, Events: a.Events + 1, Key: key}}
	}
	object, ref, err := access.SealWith(entry, key, policy)
	if err != nil {
		return nil, inputError{err}
	}
	store, err := s.destination(ctx, standing{asset: a}, action.Access)
	if err != nil {
		return nil, err
	}
	host, err := s.remember(store, a.Root)
	if err != nil {
		return nil, err
	}
	call.Entry, call.Entry.Store, d.rows = ref, store.kind, append(d.rows, host)
	if call.Kind == entries.HandedAction {
		call.Entry.Locator = entries.Locator{}
		d.rows = append(d.rows, anchor{asset: address, hash: ref.Hash}.row(s.keys, ref.Locator, key))
	}
	return d, store.put(ctx, object)
}

// labelKey returns the key that the labels which can see an asset's actions have.
func (s *session) labelKey(ctx context.Context, a *asset) (entries.Key, error) {
	t, err := s.tree(ctx, a.Root)
	if err != nil {
		return entries.Key{}, err
	}
	n, err := t.top()
	if err == nil && a.Kind.IsProduct() {
		n, err = t.product(ctx, a.holding.Position)
	}
	if err != nil {
		return entries.Key{}, err
	}
	return n.key, nil
}
