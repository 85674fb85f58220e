package tree

import (
	"context"
	"errors"
	"runtime"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/wallet/internal/badinput"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
	"github.com/spoqchain/spoq/wallet/internal/stores"
)

// A Plan is all that goes into a new root's entries.
type Plan struct {
	List   *Spool
	Single bool // the list's one product is the root
	// Address is the root's, and follows from BatchKey.
	Address  entries.Address
	BatchKey entries.Key
	Author   *keystore.Identity
	Parts    map[entries.Address]entries.Label
	// ByOwnership has the store serve holders and the producer, and no label.
	ByOwnership bool
	Progress    func(done, total int)
	// Built, if set, gets each product with its cell, from several goroutines.
	Built func(*entries.Product, entries.Range) error
}

// A Mark ties a part to the product that it is built into. Operations store it.
type Mark struct {
	Part entries.Address
	Mark entries.Hash
}

// A builder turns a plan into a tree of signed and sealed entries.
type builder struct {
	Plan
	signer entries.Signer
	cells  *cells
	out    *stores.Uploader

	done  int
	marks []Mark
}

// Build writes a whole tree to a store, with the secret that opens all of it. It
// returns the root's component, and the marks that the parts are to get.
func Build(ctx context.Context, plan Plan, secret access.Secret, to *stores.Destination) (root entries.Component, marks []Mark, err error) {
	b := &builder{Plan: plan, signer: plan.Author.Signer(), cells: newCells(plan.List.Len())}
	err = to.Upload(ctx, func(out *stores.Uploader) (err error) {
		if b.out = out; !plan.Single {
			root, err = b.batch(ctx, plan.List.root, secret, nil)
			return err
		}
		var object access.Object
		root.Range, root.Position = entries.Everything()[0], new(entries.Position)
		if object, b.marks, err = b.product(0, &root, secret, nil); err != nil {
			return err
		}
		return out.Add(ctx, object)
	})
	return root, b.marks, err
}

// batch builds a group's entry and all below it. Path is the keys above it.
func (b *builder) batch(ctx context.Context, g *group, secret access.Secret, path []entries.Key) (entries.Component, error) {
	components, err := b.list(ctx, g.items, secret, path)
	if err != nil {
		return entries.Component{}, err
	}
	entry := entries.NewEntry(b.Address)
	entry.Batch = &entries.Batch{Name: g.name, Time: time.Now().Unix(), Components: components}
	entry.Sign(b.Author.Name, b.signer)
	return b.parent(ctx, entry, secret)
}

func (b *builder) page(ctx context.Context, items []groupItem, secret access.Secret, path []entries.Key) (entries.Component, error) {
	entry := entries.NewEntry(b.Address)
	var err error
	if entry.Page, err = b.list(ctx, items, secret, path); err != nil {
		return entries.Component{}, err
	}
	return b.parent(ctx, entry, secret)
}

// parent seals a batch or a page and returns the component that points to it.
func (b *builder) parent(ctx context.Context, entry *entries.Entry, secret access.Secret) (entries.Component, error) {
	object, ref, err := b.seal(entry, secret.Key())
	if err != nil {
		return entries.Component{}, badinput.Wrap(err)
	}
	below := entry.Components()
	span := entries.Range{First: below[0].Range.First, Last: below[len(below)-1].Range.Last}
	return entries.Component{Range: span, Hash: ref.Hash, Locator: ref.Locator}, b.out.Add(ctx, object)
}

// list returns the components of the entry with this secret: the items
// themselves if they fit, else pages of them.
func (b *builder) list(ctx context.Context, items []groupItem, secret access.Secret, above []entries.Key) (entries.Components, error) {
	path := append(slices.Clip(above), secret.Key())
	perPage := 1
	for perPage*entries.MaxComponents < len(items) {
		perPage *= entries.MaxComponents
	}
	components := make(entries.Components, (len(items)+perPage-1)/perPage)
	objects, marks := make([]access.Object, len(components)), make([][]Mark, len(components))
	var workers errgroup.Group
	workers.SetLimit(runtime.GOMAXPROCS(0))
	var err error
	for i := 0; i < len(components) && err == nil; i++ {
		switch item := items[i*perPage]; {
		case perPage > 1:
			components[i], err = b.page(ctx, items[i*perPage:min((i+1)*perPage, len(items))], secret.Child(i), path)
		case item.nested != nil:
			components[i], err = b.batch(ctx, item.nested, secret.Child(i), path)
		default:
			components[i] = b.cells.draw()
			workers.Go(func() (err error) {
				objects[i], marks[i], err = b.product(item.row, &components[i], secret.Child(i), path)
				return err
			})
		}
	}
	if err := errors.Join(err, workers.Wait()); err != nil {
		return nil, err
	}
	objects = slices.DeleteFunc(objects, func(o access.Object) bool { return o.Sealed == nil })
	b.marks, b.done = append(b.marks, slices.Concat(marks...)...), b.done+len(objects)
	b.Progress(b.done, b.List.Len())
	return components, b.out.Add(ctx, objects...)
}

// product seals a row's entry, and completes the component that has its position.
func (b *builder) product(row int, c *entries.Component, secret access.Secret, path []entries.Key) (access.Object, []Mark, error) {
	var p Product
	if err := read(b.List, row, &p); err != nil {
		return access.Object{}, nil, err
	}
	if p.Serial == "" {
		p.Serial = drawnSerial(b.BatchKey, row)
	}
	entry := entries.NewEntry(b.Address)
	entry.Product = p.body()
	entry.Product.Position, entry.Product.Path = *c.Position, path
	var marks []Mark
	for i, address := range p.Parts {
		part := entries.Part{Label: b.Parts[address], Salt: entries.NewKey()}
		entry.Product.Parts[i] = part
		marks = append(marks, Mark{address, entries.PartMark(part.Salt, b.Address, *c.Position)})
	}
	entry.Sign(b.Author.Name, b.signer)
	object, ref, err := b.seal(entry, secret.Key())
	if err != nil {
		return access.Object{}, nil, badinput.Errorf("product %d: %w", row+1, err)
	}
	if c.Hash, c.Locator = ref.Hash, ref.Locator; b.Built != nil {
		err = b.Built(entry.Product, c.Range)
	}
	return object, marks, err
}

// seal seals one of the producer's entries.
func (b *builder) seal(entry *entries.Entry, key entries.Key) (access.Object, entries.Ref, error) {
	if !b.ByOwnership {
		return access.Seal(entry, key)
	}
	// With the key in escrow, each holder could open its products' siblings.
	token := stores.ProducerToken(b.BatchKey, access.NewToken(key))
	return access.SealWith(entry, key, access.Policy{Token: &token, Escrow: &access.Escrow{Asset: b.Address}})
}
