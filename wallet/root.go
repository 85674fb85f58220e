package wallet

import (
	"context"
	"sync"
	"time"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/exchange/handover"
	"github.com/spoqchain/spoq/tp"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
	"github.com/spoqchain/spoq/wallet/internal/operation"
	"github.com/spoqchain/spoq/wallet/internal/stores"
	"github.com/spoqchain/spoq/wallet/internal/tree"
)

// A publication is a list on its way to being a root.
type publication struct {
	PublishOptions
	name     string
	list     *tree.Spool
	single   bool
	compared bool // with the wallet's earlier ones
}

func (s *session) prepareRoot(ctx context.Context, p *publication) (*operation.Draft, error) {
	m, err := s.roll.Membership(ctx, entries.Producer)
	if err != nil {
		return nil, err
	}
	if _, _, err := m.DrawSlot(); err != nil {
		return nil, err
	}
	if !p.single {
		if err := s.assets.CheckName(ctx, p.name); err != nil {
			return nil, err
		}
	}
	store, err := s.stores.Destination(ctx, stores.Standing{Network: s.view.Network, Member: m}, p.Access == ByOwnership)
	if err != nil {
		return nil, err
	}
	if err := s.warnOfRepeats(ctx, p); err != nil {
		return nil, err
	}
	parts, err := s.checkParts(ctx, p.list.Parts)
	if err != nil {
		return nil, err
	}
	batchKey := entries.NewKey()
	call := &tp.Create{BatchKey: entries.NewSigner(batchKey).Public(), Single: p.single}
	plan := tree.Plan{
		List: p.list, Single: p.single, Address: s.view.Network.Root(call.BatchKey), BatchKey: batchKey,
		Author: m.Identity, ByOwnership: p.Access == ByOwnership, Progress: s.progress,
	}
	d := &operation.Draft{
		Operation: operation.Operation{Signer: batchKey, Author: new(m.Signer().Public()), Asset: plan.Address, Products: p.list.Len()},
		Calls:     []tp.Call{call}, Role: entries.Producer,
	}
	if call.Entry, err = s.build(ctx, p.name, plan, parts, store, d); err != nil {
		return nil, err
	}
	record := keystore.Root{BatchKey: &batchKey, Producer: m.Name, Host: store.Host, ByOwnership: plan.ByOwnership, LabelURL: p.LabelURL}
	d.Rows = append(d.Rows, keystore.Roots.Row(s.keys, plan.Address, record))
	return d.GiveTo(&call.Owner, s.keys, plan.Address), nil
}

func (s *session) warnOfRepeats(ctx context.Context, p *publication) error {
	if p.compared {
		return nil
	}
	warnings, err := s.repeats(ctx, p.list)
	for _, line := range warnings {
		s.warn("%s", line)
	}
	if p.compared = err == nil; len(warnings) > 0 && p.Repeats != nil {
		return p.Repeats()
	}
	return err
}

// build writes a root's entries to the store, and gives the draft what the wallet
// keeps of them.
func (s *session) build(ctx context.Context, name string, plan tree.Plan, parts map[entries.Address]*component, store *stores.Destination, d *operation.Draft) (entries.Ref, error) {
	h := keystore.Holding{Asset: plan.Address, Name: name, Since: time.Now().Unix(), Products: plan.List.Len(), Surveyed: true}
	byLocator := make(map[entries.Locator]*component, len(parts))
	plan.Parts = make(map[entries.Address]entries.Label, len(parts))
	for address, c := range parts {
		plan.Parts[address], byLocator[c.label.Locator], h.Surveyed = c.label, c, h.Surveyed && c.surveyed
	}
	var mu sync.Mutex
	catalog := tree.NewCataloger(s.keys, plan.Address, plan.BatchKey)
	plan.Built = func(product *entries.Product, cell entries.Range) error {
		if plan.Single {
			h.Alias = product.Serial
		}
		if len(product.Parts) > 0 {
			mu.Lock()
			defer mu.Unlock()
			d.Rows = append(d.Rows, assemblyRow(s.keys, assemblyOf(plan.Address, plan.Author.Name, product, byLocator)))
		}
		return catalog.Add(product, cell)
	}
	secret := access.Secret(entries.NewKey())
	top, marks, err := tree.Build(ctx, plan, secret, store)
	if err != nil {
		return entries.Ref{}, err
	}
	h.Entry, d.Parts = top.Hash, marks
	grant := handover.Grant{Hash: top.Hash, Locator: top.Locator, Key: entries.Key(secret), Secret: true}
	d.Rows = append(d.Rows, h.Row(s.keys), keystore.Grants.Row(s.keys, top.Hash, grant), catalog.Last())
	return entries.Ref{Store: store.Kind, Hash: top.Hash, Locator: top.Locator}, nil
}
