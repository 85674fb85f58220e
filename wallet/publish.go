package wallet

import (
	"context"
	"iter"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/fingerprint"
	"github.com/spoqchain/spoq/internal/exchange/handover"
	"github.com/spoqchain/spoq/tp"
	"github.com/spoqchain/spoq/wallet/internal/assets"
	"github.com/spoqchain/spoq/wallet/internal/badinput"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
	"github.com/spoqchain/spoq/wallet/internal/ledger"
	"github.com/spoqchain/spoq/wallet/internal/operation"
	"github.com/spoqchain/spoq/wallet/internal/stores"
	"github.com/spoqchain/spoq/wallet/internal/tree"
)

// Product is one product to be published.
type Product struct {
	Name string
	// Serial is drawn at random if it is empty.
	Serial      string                   `cbor:",omitempty"`
	GTIN        string                   `cbor:",omitempty"`
	Data        map[string]string        `cbor:",omitempty"`
	Fingerprint *fingerprint.Fingerprint `cbor:",omitempty"`
	// Batch is the path of nested batches that it is packed in, outermost first.
	Batch []string `cbor:",omitempty"`
	// Parts are products that this wallet owns, to be built into this one.
	Parts []entries.Address `cbor:",omitempty"`
}

// Validate checks a product against the limits of its entry, as publishing does.
func (p *Product) Validate() error { return (*tree.Product)(p).Validate() }

// Item is a published product with its label, which is a secret.
type Item struct {
	Name, Serial, GTIN string
	Batch              []string
	Label              entries.Label
}

// Published is a new asset.
type Published struct {
	Asset    entries.Address `json:"asset"`
	Products int             `json:"products"`
}

// PublishOptions adjust a publication. The zero value is fine.
type PublishOptions struct {
	// ID tells apart publications that are otherwise the same, and would so be
	// taken for a repetition.
	ID string
	// Access says to whom the store serves the entries.
	Access Access
	// Labels, if set, gets the labels in the order of the list, before the
	// ledger sees anything. An error from it stops the publication. It can be
	// called again, and the labels of the last call before success are the ones.
	Labels func(iter.Seq2[Item, error]) error
}

// Publish makes a root batch of a list of products, in one call to the ledger.
// It reads the list once. With the same name and list it returns the same batch.
func (w *Wallet) Publish(ctx context.Context, name string, products iter.Seq2[Product, error], options PublishOptions) (Published, error) {
	return w.publish(ctx, name, false, products, options)
}

// PublishProduct makes one product a root of its own.
func (w *Wallet) PublishProduct(ctx context.Context, product Product, options PublishOptions) (Published, error) {
	if len(product.Batch) > 0 {
		return Published{}, badinput.Errorf("a single product is in no nested batch")
	}
	return w.publish(ctx, product.Name, true, func(yield func(Product, error) bool) { yield(product, nil) }, options)
}

func (w *Wallet) publish(ctx context.Context, name string, single bool, products iter.Seq2[Product, error], options PublishOptions) (Published, error) {
	if err := validateName(name); err != nil {
		return Published{}, err
	}
	if err := options.Access.validate(); err != nil {
		return Published{}, err
	}
	list, err := tree.NewSpool(ctx, w.dir, name, func(yield func(tree.Product, error) bool) {
		products(func(p Product, err error) bool { return yield(tree.Product(p), err) })
	})
	if err != nil {
		return Published{}, err
	}
	defer list.Close()
	unlock, err := w.keys.Lock()
	if err != nil {
		return Published{}, err
	}
	defer unlock()
	kind := "batch"
	if single {
		kind = "product"
	}
	if options.Access == ByOwnership {
		kind += "-by-ownership"
	}
	op, err := w.operations().PerformLocked(ctx, operation.Job{
		Intent: operation.Intent(kind, []byte(name), list.Hash[:], []byte(options.ID)),
		Prepare: func(now ledger.Moment) (*operation.Draft, error) {
			return w.at(now).prepareRoot(ctx, name, list, single, options.Access)
		},
		Recheck: func(now ledger.Moment, _ *operation.Operation) error {
			_, err := w.at(now).partLabels(ctx, list.Parts)
			return err
		},
		Deliver: func(op *operation.Operation) error {
			if options.Labels == nil {
				return nil
			}
			return w.deliverLabels(ctx, op, list, options.Labels)
		},
	})
	if err != nil {
		return Published{}, err
	}
	return Published{op.Asset, op.Products}, w.buildIn(ctx, op.Parts)
}

func validateName(name string) error {
	if err := (&entries.Entry{Split: &entries.Split{Name: name}}).Validate(); err != nil {
		return badinput.Wrap(err)
	}
	return nil
}

func (s *session) prepareRoot(ctx context.Context, name string, list *tree.Spool, single bool, scheme Access) (*operation.Draft, error) {
	m, err := s.roll.Membership(ctx, entries.Producer)
	if err != nil {
		return nil, err
	}
	if _, _, err := m.DrawSlot(); err != nil {
		return nil, err
	}
	if !single {
		if err := s.assets.CheckName(ctx, name); err != nil {
			return nil, err
		}
	}
	store, err := s.stores.Destination(ctx, stores.Standing{Network: s.view.Network, Member: m}, scheme == ByOwnership)
	if err != nil {
		return nil, err
	}
	batchKey, secret := entries.NewKey(), access.Secret(entries.NewKey())
	call := &tp.Create{BatchKey: entries.NewSigner(batchKey).Public(), Single: single}
	plan := tree.Plan{
		List: list, Single: single, Address: s.view.Network.Root(call.BatchKey), BatchKey: batchKey,
		Author: m.Identity, ByOwnership: scheme == ByOwnership, Progress: s.progress,
	}
	if plan.Parts, err = s.partLabels(ctx, list.Parts); err != nil {
		return nil, err
	}
	top, marks, err := tree.Build(ctx, plan, secret, store)
	if err != nil {
		return nil, err
	}
	h := keystore.Holding{Asset: plan.Address, Entry: top.Hash, Name: name}
	if single {
		item, err := list.Item(0, batchKey)
		if err != nil {
			return nil, err
		}
		h.Alias = item.Serial
	}
	var owner keystore.Row
	call.Owner, owner = assets.NewOwner(s.keys)
	call.Entry = entries.Ref{Store: store.Kind, Hash: top.Hash, Locator: top.Locator}
	return &operation.Draft{
		Operation: operation.Operation{Signer: batchKey, Author: new(m.Signer().Public()), Asset: plan.Address, Products: list.Len(), Parts: marks},
		Calls:     []tp.Call{call},
		Role:      entries.Producer,
		Rows: []keystore.Row{
			owner, h.Row(s.keys),
			keystore.Roots.Row(s.keys, plan.Address, keystore.Root{BatchKey: &batchKey, Producer: m.Name, Host: store.Host, ByOwnership: scheme == ByOwnership}),
			keystore.Grants.Row(s.keys, top.Hash, handover.Grant{Hash: top.Hash, Locator: top.Locator, Key: entries.Key(secret), Secret: true}),
		},
	}, nil
}

func (w *Wallet) deliverLabels(ctx context.Context, op *operation.Operation, list *tree.Spool, deliver func(iter.Seq2[Item, error]) error) error {
	p, err := tp.Parse(op.Payload)
	if err != nil {
		return err
	}
	call := p.Calls[0].(*tp.Create)
	root := &entries.Asset{Kind: entries.RootBatch, Entry: call.Entry, Network: p.Network}
	if call.Single {
		root.Kind = entries.RootProduct
	}
	t, err := tree.New(w.keys, w.stores, op.Asset, root, nil) // the producer needs no holder
	if err != nil {
		return err
	}
	labels, err := t.Labels(ctx, list, op.Signer)
	if err != nil {
		return err
	}
	return deliver(func(yield func(Item, error) bool) {
		labels(func(item tree.Item, err error) bool { return yield(Item(item), err) })
	})
}
