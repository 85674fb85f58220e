package wallet

import (
	"context"
	"errors"
	"iter"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/fingerprint"
	"github.com/spoqchain/spoq/tp"
	"github.com/spoqchain/spoq/wallet/internal/badinput"
	"github.com/spoqchain/spoq/wallet/internal/ledger"
	"github.com/spoqchain/spoq/wallet/internal/operation"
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
	// Parts are products that this wallet owns, to be built into this one. Those
	// that are still in a batch are unpacked, which needs a role: see [Wallet.Split].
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
	// LabelURL is the page that printed labels open. [Wallet.Label] gives it back.
	LabelURL string
	// Repeats, if set, is called once the wallet has warned of products whose GTIN
	// and serial it has published before. An error from it stops the publication.
	Repeats func() error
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
	list, err := w.spool(ctx, name, products)
	if err != nil {
		return Published{}, err
	}
	defer list.Close()
	end, err := w.keys.Turn(ctx)
	if err != nil {
		return Published{}, err
	}
	defer end()
	kind := "batch"
	if single {
		kind = "product"
	}
	if options.Access == ByOwnership {
		kind += "-by-ownership"
	}
	p := &publication{PublishOptions: options, name: name, list: list, single: single}
	j := operation.Job{
		Intent: operation.Intent(kind, []byte(name), list.Hash[:], []byte(options.ID)),
		Prepare: func(now ledger.Moment) (*operation.Draft, error) {
			return w.at(now).prepareRoot(ctx, p)
		},
		Recheck: func(now ledger.Moment, _ *operation.Operation) error {
			_, err := w.at(now).checkParts(ctx, list.Parts)
			return err
		},
		Deliver: func(op *operation.Operation) error {
			if options.Labels == nil {
				return nil
			}
			return w.deliverLabels(ctx, op, list, options.Labels)
		},
	}
	op, err := w.operations().PerformLocked(ctx, j)
	if packed, ok := errors.AsType[errPacked](err); ok {
		if err = w.unpackParts(ctx, packed); err == nil {
			op, err = w.operations().PerformLocked(ctx, j)
		}
	}
	if err != nil {
		return Published{}, err
	}
	return Published{op.Asset, op.Products}, w.buildIn(ctx, op.Parts)
}

func (w *Wallet) spool(ctx context.Context, name string, products iter.Seq2[Product, error]) (*tree.Spool, error) {
	return tree.NewSpool(ctx, w.dir, name, func(yield func(tree.Product, error) bool) {
		products(func(p Product, err error) bool { return yield(tree.Product(p), err) })
	})
}

func validateName(name string) error {
	if err := (&entries.Entry{Split: &entries.Split{Name: name}}).Validate(); err != nil {
		return badinput.Wrap(err)
	}
	return nil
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
