package wallet

import (
	"context"
	"encoding/base32"
	"errors"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/digest"
)

// A builder turns a spool into a tree of signed and sealed entries.
type builder struct {
	*spool
	address  entries.Address
	batchKey entries.Key
	author   string
	signer   entries.Signer
	parts    map[entries.Address]entries.Label
	cells    *cells
	access   Access
	out      *uploader
	progress func(done, total int)

	done  int
	marks []builtIn
}

// cells deals out one stretch of positions for each product, side by side.
//
// An observer sees the widths of ranges and some positions. If all cells came
// from one distribution, a few would give their mean, and the mean a count. So
// the list is cut in two again and again, and each cut shares the room unevenly:
// the density in one place says little about another. How unevenly, and how
// narrow a cell can be, are each root's own secrets.
type cells struct {
	random      *rand.Rand
	skew, floor float64
	next        entries.Position
	pending     []cellRun // the next is last
}

// A cellRun is neighbouring products, and the room that they share.
type cellRun struct {
	products int
	room     float64
}

func newCells(products int) *cells {
	// The start, the room and the most products' floors each stay within this.
	const quarter = 1 << 62
	random := newRandom()
	return &cells{
		random: random, skew: math.Exp2(1 + 2*random.Float64()), floor: math.Exp2(4 + 24*random.Float64()),
		next: entries.Position(random.Uint64N(quarter)), pending: []cellRun{{products, quarter}},
	}
}

func (c *cells) draw() entries.Component {
	s := c.pending[len(c.pending)-1]
	c.pending = c.pending[:len(c.pending)-1]
	for s.products > 1 {
		left := 1 + c.random.IntN(s.products-1)
		odds := float64(left) / float64(s.products-left) * math.Exp2(c.skew*c.random.NormFloat64())
		c.pending = append(c.pending, cellRun{s.products - left, s.room / (1 + odds)})
		s = cellRun{left, s.room * odds / (1 + odds)}
	}
	width := uint64(s.room + c.floor*math.Exp2(8*c.random.Float64()))
	first := c.next
	c.next += entries.Position(width)
	return entries.Component{Range: entries.Range{First: first, Last: c.next - 1}, Position: new(first + entries.Position(c.random.Uint64N(width)))}
}

var serialDigits = base32.NewEncoding("0123456789ABCDEFGHJKMNPQRSTVWXYZ")

// drawnSerial returns the serial of a row that has none. It comes from the
// batch key, so that the labels can be written again. It starts with two
// letters, so that no spreadsheet takes it for a number.
func drawnSerial(batchKey entries.Key, row int) string {
	random := digest.Derive(batchKey, "serial", digest.Number(uint64(row)))
	return "SN" + serialDigits.EncodeToString(random[:10])
}

// batch builds a group's entry and all below it. Path is the keys above it.
func (b *builder) batch(ctx context.Context, g *group, secret access.Secret, path []entries.Key) (entries.Component, error) {
	components, err := b.list(ctx, g.items, secret, path)
	if err != nil {
		return entries.Component{}, err
	}
	entry := entries.NewEntry(b.address)
	entry.Batch = &entries.Batch{Name: g.name, Time: time.Now().Unix(), Components: components}
	entry.Sign(b.author, b.signer)
	return b.parent(ctx, entry, secret)
}

func (b *builder) page(ctx context.Context, items []groupItem, secret access.Secret, path []entries.Key) (entries.Component, error) {
	entry := entries.NewEntry(b.address)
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
		return entries.Component{}, inputError{err}
	}
	below := entry.Components()
	span := entries.Range{First: below[0].Range.First, Last: below[len(below)-1].Range.Last}
	return entries.Component{Range: span, Hash: ref.Hash, Locator: ref.Locator}, b.out.add(ctx, object)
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
	objects, marks := make([]access.Object, len(components)), make([][]builtIn, len(components))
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
	b.progress(b.done, b.len())
	return components, b.out.add(ctx, objects...)
}

// product seals a row's entry, and completes the component that has its position.
func (b *builder) product(row int, c *entries.Component, secret access.Secret, path []entries.Key) (access.Object, []builtIn, error) {
	var p Product
	if err := read(b.spool, row, &p); err != nil {
		return access.Object{}, nil, err
	}
	if p.Serial == "" {
		p.Serial = drawnSerial(b.batchKey, row)
	}
	entry := entries.NewEntry(b.address)
	entry.Product = p.body()
	entry.Product.Position, entry.Product.Path = *c.Position, path
	var marks []builtIn
	for i, address := range p.Parts {
		part := entries.Part{Label: b.parts[address], Salt: entries.NewKey()}
		entry.Product.Parts[i] = part
		marks = append(marks, builtIn{address, entries.PartMark(part.Salt, b.address, *c.Position)})
	}
	entry.Sign(b.author, b.signer)
	object, ref, err := b.seal(entry, secret.Key())
	if err != nil {
		return access.Object{}, nil, badInput("product %d: %w", row+1, err)
	}
	c.Hash, c.Locator = ref.Hash, ref.Locator
	return object, marks, nil
}

// build writes the whole tree to the store and returns the root's component.
func (b *builder) build(ctx context.Context, single bool, secret access.Secret) (root entries.Component, err error) {
	if single {
		var object access.Object
		root.Position = new(entries.Position)
		if object, b.marks, err = b.product(0, &root, secret, nil); err == nil {
			err = b.out.add(ctx, object)
		}
	} else {
		root, err = b.batch(ctx, b.root, secret, nil)
	}
	if err != nil {
		_ = b.out.running.Wait() // the first error is the one to report
		return root, err
	}
	return root, b.out.finish(ctx)
}
