package wallet

import (
	"context"
	"errors"
	"iter"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/fingerprint"
	"github.com/spoqchain/spoq/internal/exchange/handover"
	"github.com/spoqchain/spoq/tp"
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
		return Published{}, badInput("a single product is in no nested batch")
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
	list, err := newSpool(ctx, w.dir, name, products)
	if err != nil {
		return Published{}, err
	}
	defer list.close()
	unlock, err := w.lock()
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
	op, err := w.performLocked(ctx, job{
		intent:  intent(kind, []byte(name), list.hash[:], []byte(options.ID)),
		prepare: func(s *session) (*draft, error) { return s.prepareRoot(ctx, list, single, options.Access) },
		recheck: func(s *session, _ *operation) error {
			_, err := s.partLabels(ctx, list.parts)
			return err
		},
		deliver: func(op *operation) error {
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
		return inputError{err}
	}
	return nil
}

func (s *session) prepareRoot(ctx context.Context, list *spool, single bool, scheme Access) (*draft, error) {
	m, err := s.membership(ctx, entries.Producer)
	if err != nil {
		return nil, err
	}
	if _, _, err := s.drawSlot(m); err != nil {
		return nil, err
	}
	if !single {
		if err := s.checkName(ctx, list.root.name); err != nil {
			return nil, err
		}
	}
	store, err := s.destination(ctx, standing{member: m}, scheme)
	if err != nil {
		return nil, err
	}
	batchKey, secret := entries.NewKey(), access.Secret(entries.NewKey())
	call := &tp.Create{BatchKey: entries.NewSigner(batchKey).Public(), Single: single}
	b := &builder{
		spool: list, address: s.view.Network.Root(call.BatchKey), batchKey: batchKey, author: m.Name, signer: m.signer(),
		cells: newCells(list.len()), access: scheme, out: &uploader{store: store}, progress: s.progress,
	}
	if b.parts, err = s.partLabels(ctx, list.parts); err != nil {
		return nil, err
	}
	top, err := b.build(ctx, single, secret)
	if err != nil {
		return nil, err
	}
	h := holding{Asset: b.address, Entry: top.Hash, Name: list.root.name}
	if single {
		item, err := list.item(0, batchKey)
		if err != nil {
			return nil, err
		}
		h.Alias = item.Serial
	}
	var owner row
	call.Owner, owner = s.newOwner()
	call.Entry = entries.Ref{Store: store.kind, Hash: top.Hash, Locator: top.Locator}
	return &draft{
		operation: operation{Signer: batchKey, Author: new(b.signer.Public()), Asset: b.address, Products: list.len(), Parts: b.marks},
		calls:     []tp.Call{call},
		role:      entries.Producer,
		rows: []row{
			owner, h.row(s.keys),
			rootTable.row(s.keys, b.address, rootRecord{BatchKey: &batchKey, Producer: m.Name, Host: store.host, ByOwnership: scheme == ByOwnership}),
			grantTable.row(s.keys, top.Hash, handover.Grant{Hash: top.Hash, Locator: top.Locator, Key: entries.Key(secret), Secret: true}),
		},
	}, nil
}

// item returns a row without its label.
func (s *spool) item(row int, batchKey entries.Key) (Item, error) {
	var p struct {
		Name, Serial, GTIN string
		Batch              []string
	}
	err := read(s, row, &p)
	if p.Serial == "" {
		p.Serial = drawnSerial(batchKey, row)
	}
	return Item{Name: p.Name, Serial: p.Serial, GTIN: p.GTIN, Batch: p.Batch}, err
}

// deliverLabels reads the labels back from the tree's pages, so that a repeated
// publication gives them as the first did.
func (w *Wallet) deliverLabels(ctx context.Context, op *operation, list *spool, deliver func(iter.Seq2[Item, error]) error) error {
	p, err := tp.Parse(op.Payload)
	if err != nil {
		return err
	}
	call := p.Calls[0].(*tp.Create)
	root := &entries.Asset{Kind: entries.RootBatch, Entry: call.Entry, Network: p.Network}
	if call.Single {
		root.Kind = entries.RootProduct
	}
	t, err := w.newTree(op.Asset, root, nil) // the producer needs no holder
	if err != nil {
		return err
	}
	type place struct {
		position entries.Position
		locator  entries.Locator
		key      entries.Key
	}
	places, rows := make([]place, list.len()), list.root.order(nil)
	err = t.leaves(ctx, entries.Everything(), func(n *node) error {
		if len(rows) == 0 {
			return errors.New("the stored batch has more products than its list")
		}
		places[rows[0]], rows = place{*n.Position, n.Locator, n.key}, rows[1:]
		return nil
	})
	if err != nil {
		return err
	}
	return deliver(func(yield func(Item, error) bool) {
		for row, at := range places {
			item, err := list.item(row, op.Signer)
			item.Label = t.label(&node{Component: entries.Component{Position: &at.position, Locator: at.locator}, key: at.key})
			if !yield(item, err) || err != nil {
				return
			}
		}
	})
}
