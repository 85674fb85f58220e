package testnet

import (
	"context"
	"fmt"
	"slices"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/origin"
	"github.com/spoqchain/spoq/tp"
)

// Time is the author's clock in every entry.
const Time = 1_800_000_000

// Node is a product, a batch or a page in a producer's tree.
type Node struct {
	Name     string  // empty for a page
	Children []*Node // none for a product

	// Ways to cheat, or to add to an entry. Each may be nil.
	Author *Member                  // signs in place of the producer
	Edit   func(*entries.Entry)     // runs before the entry is signed
	Tamper func(*entries.Entry)     // runs after that
	List   func(*entries.Component) // changes what the parent says of it

	// Set by [Network.Build].
	Parent *Node
	Range  entries.Range
	Entry  *entries.Entry
	Ref    entries.Ref
	Secret access.Secret
	Label  entries.Label // for a batch or a page, a label that is no product's
}

// Product returns a product to be built.
func Product(name string) *Node { return &Node{Name: name} }

// Batch returns a batch to be built.
func Batch(name string, children ...*Node) *Node { return &Node{Name: name, Children: children} }

// Page returns a page of a batch to be built.
func Page(children ...*Node) *Node { return &Node{Children: children} }

// RandomTree returns a batch with nested batches and pages, at most depth deep.
func (n *Network) RandomTree(name string, depth int) *Node {
	batch := Batch(name)
	for i := range 2 + n.Rand.IntN(3) {
		child := Product(fmt.Sprintf("%s.%d", name, i))
		if depth > 1 && n.Rand.IntN(2) == 0 {
			if child = n.RandomTree(child.Name, depth-1); n.Rand.IntN(4) == 0 {
				child.Name = ""
			}
		}
		batch.Children = append(batch.Children, child)
	}
	return batch
}

// All returns t and everything below it, in the order of their positions.
func (t *Node) All() []*Node {
	all := []*Node{t}
	for _, child := range t.Children {
		all = append(all, child.All()...)
	}
	return all
}

// Products returns the products among [Node.All].
func (t *Node) Products() []*Node {
	return slices.DeleteFunc(t.All(), func(t *Node) bool { return len(t.Children) > 0 })
}

// Path returns the nodes above t, root first.
func (t *Node) Path() []*Node {
	if t.Parent == nil {
		return nil
	}
	return append(t.Parent.Path(), t.Parent)
}

// Root returns the top of t's tree.
func (t *Node) Root() *Node { return append(t.Path(), t)[0] }

// Build signs, seals and stores a tree, and returns the call that publishes it.
func (n *Network) Build(producer *Member, root *Node) *tp.Create {
	call := n.Create()
	root.Range, root.Secret = entries.Everything()[0], access.Secret(n.Seed())
	n.build(producer, n.ID.Root(call.BatchKey), root)
	call.Single, call.Entry = len(root.Children) == 0, root.Ref
	return call
}

// Publish builds a tree, publishes it and returns the root's address.
func (n *Network) Publish(producer *Member, root *Node) entries.Address {
	return n.Do(producer, n.Build(producer, root))
}

func (n *Network) build(producer *Member, root entries.Address, t *Node) entries.Component {
	var components entries.Components
	for i, child := range t.Children {
		width := (t.Range.Last - t.Range.First) / entries.Position(len(t.Children))
		child.Parent, child.Secret = t, t.Secret.Child(i)
		child.Range = entries.Range{First: t.Range.First + entries.Position(i)*width, Last: t.Range.Last}
		if i+1 < len(t.Children) {
			child.Range.Last = child.Range.First + width - 1
		}
		components = append(components, n.build(producer, root, child))
	}
	position := t.Range.First + entries.Position(n.Rand.Uint64N(uint64(t.Range.Last-t.Range.First)))
	listed := entries.Component{Range: t.Range}
	t.Entry = entries.NewEntry(root)
	switch {
	case len(t.Children) == 0:
		t.Entry.Product, listed.Position = &entries.Product{Position: position, Name: t.Name}, new(position)
		for _, above := range t.Path() {
			t.Entry.Product.Path = append(t.Entry.Product.Path, above.Secret.Key())
		}
	case t.Name == "":
		t.Entry.Page = components
	default:
		t.Entry.Batch = &entries.Batch{Name: t.Name, Time: Time, Components: components}
	}
	if t.Author != nil {
		producer = t.Author
	}
	if t.Name == "" {
		producer = nil
	}
	finish(t.Entry, t.Edit, producer, t.Tamper)
	t.Ref = n.Store.Seal(t.Entry, t.Secret.Key())
	t.Label = entries.Label{Network: [4]byte(n.ID[:]), Root: root, Position: position, Locator: t.Ref.Locator, Key: t.Secret.Key()}
	listed.Hash, listed.Locator = t.Ref.Hash, t.Ref.Locator
	if t.List != nil {
		t.List(&listed)
	}
	return listed
}

func finish(e *entries.Entry, edit func(*entries.Entry), author *Member, tamper func(*entries.Entry)) {
	if edit != nil {
		edit(e)
	}
	if author != nil {
		e.Sign(author.Name, author.Signer())
	}
	if tamper != nil {
		tamper(e)
	}
}

// Open returns the call that publishes a product or a nested batch of a batch.
func (n *Network) Open(batch entries.Address, t *Node) tp.Call {
	if len(t.Children) == 0 {
		call := n.Unpack(batch, t.Label.Position)
		call.Entry = t.Ref
		return call
	}
	call := n.Split(batch, entries.Ranges{t.Range})
	call.Nested, call.Entry = true, t.Ref
	return call
}

// Note is an entry that follows the producer's: a sub-batch's, a container's, an
// action's or a notice's.
type Note struct {
	Name string

	// Each may be nil. See [Node].
	Author       *Member
	Edit, Tamper func(*entries.Entry)
	Keyring      func(*entries.Entry) // changes its keyrings
	Index        func(*entries.Entry) // changes a container's list of those

	// Set when it is stored.
	Entry *entries.Entry
	Ref   entries.Ref // of Entry itself
	Key   entries.Key
}

// Pack stores a sub-batch's entry and keyring, and returns the call that moves
// the given nodes, in ascending order, to it.
func (n *Network) Pack(batch entries.Address, note *Note, nodes ...*Node) *tp.Split {
	root := nodes[0].Root()
	note.Entry = entries.NewEntry(root.Label.Root)
	note.Entry.Split = &entries.Split{Asset: batch.Child(n.Asset(batch).Children), Name: note.Name, Time: Time}
	ref := n.keyring(n.keep(note), nodes)
	call := n.Split(batch, rangesOf(nodes))
	call.Entry = ref
	return call
}

// keep stores a note's entry under a fresh key.
func (n *Network) keep(note *Note) *Note {
	finish(note.Entry, note.Edit, note.Author, note.Tamper)
	note.Key = n.Seed()
	note.Ref = n.Store.Seal(note.Entry, note.Key)
	return note
}

func rangesOf(nodes []*Node) entries.Ranges {
	var ranges []entries.Range
	for _, t := range nodes {
		ranges = append(ranges, t.Range)
	}
	return entries.Union(ranges)
}

// keyring stores one for ascending nodes of a root, and returns the note's anchor.
func (n *Network) keyring(note *Note, nodes []*Node) entries.Ref {
	root := nodes[0].Root()
	keyring := entries.NewEntry(root.Label.Root)
	keyring.Keyring = &entries.Keyring{Split: note.Ref.Locator}
	for _, t := range nodes {
		keyring.Keyring.Slots = append(keyring.Keyring.Slots, entries.Slot{
			First: t.Range.First, Depth: uint8(len(t.Path())), Value: access.Wrap(note.Key, t.Secret.Key(), note.Ref.Hash),
		})
	}
	finish(keyring, note.Keyring, nil, nil)
	ref := n.Store.Seal(keyring, access.KeyringKey(root.Secret.Key(), note.Ref.Hash))
	ref.Hash = note.Ref.Hash
	return ref
}

// Act stores an action and returns the call that logs it. Labels that have the
// access key of base can read a LabelAction: pass the product, or for a batch
// the root.
func (n *Network) Act(asset entries.Address, kind entries.EventKind, base *Node, note *Note) *tp.Log {
	call := n.Log(asset)
	note.Entry = entries.NewEntry(base.Label.Root)
	note.Entry.Action = &entries.Action{Asset: asset, Index: call.Target.Index, Name: note.Name, Time: Time}
	finish(note.Entry, note.Edit, note.Author, note.Tamper)
	note.Key = n.Seed()
	if kind == entries.LabelAction {
		note.Key = access.ActionKey(base.Secret.Key(), note.Entry.Hash())
	}
	note.Ref = n.Store.Seal(note.Entry, note.Key)
	if call.Kind, call.Entry = kind, note.Ref; kind == entries.HandedAction {
		call.Entry.Locator = entries.Locator{}
	}
	return call
}

// Verifier returns the configuration of a verifier that trusts n.
func (n *Network) Verifier(options origin.Options) origin.Config {
	return origin.Config{Network: n.ID, Ledger: n.Ledger, Store: n.Store, Options: options}
}

// Verify returns the verdict on a label.
func (n *Network) Verify(label entries.Label, options origin.Options) *origin.Report {
	return origin.Verify(context.Background(), label, n.Verifier(options))
}
