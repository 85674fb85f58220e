package origin_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/origin"
)

// An asset is a product or a batch as the SPOQchain paper has it. A page of
// components counts as a nested batch that is never published.
type asset struct {
	parent  *asset
	locator entries.Locator // its storage address
	key     entries.Key
	address entries.Address // zero until it is published

	// The paper lists a sub-batch's components in its entry. Here the ledger's
	// ranges stand for that list, so the model keeps it.
	list entries.Components

	node *testnet.Node // nil for a sub-batch
	held []*asset
}

// paper is the paper's verifier. It reads the same store and ledger as package
// origin, and uses neither that package nor positions.
type paper struct{ *testnet.Network }

// origin is Algorithm 1, line for line.
func (p paper) origin(a *asset, t []*asset) (bool, []*asset) {
	trail := append([]*asset{a}, t...)
	if a.parent == nil {
		if len(t) > 0 && !p.isSameProducer(a, t[len(t)-1]) {
			return false, nil
		}
		return true, trail
	}
	if !p.integrityCheck(a.parent) {
		return false, nil
	}
	for _, b := range trail {
		if c := p.findComponent(a.parent, b.locator); c != nil {
			if p.entry(b).Hash() == c.Hash {
				return p.origin(a.parent, trail)
			}
			return false, nil
		}
	}
	return false, nil
}

// verify checks the product's own entry, as the paper does first, then its origin.
func (p paper) verify(product *asset) (bool, []*asset) {
	if !p.integrityCheck(product) {
		return false, nil
	}
	return p.origin(product, nil)
}

func (p paper) entry(a *asset) *entries.Entry {
	entry, _, _ := access.Open(p.Store.Objects[a.locator].Sealed, a.key)
	return entry
}

// integrityCheck compares an entry with its hash on the ledger, if it has one,
// and checks its signature, if it has one.
func (p paper) integrityCheck(a *asset) bool {
	e := p.entry(a)
	if e == nil || a.address.IsAsset() && p.Asset(a.address).Entry.Hash != e.Hash() {
		return false
	}
	if e.Author == nil {
		return true
	}
	m := testnet.Get[entries.Member](p.Ledger, p.ID.Member(e.Author.Name))
	return slices.ContainsFunc(m.Periods, func(period entries.Period) bool { return e.SignedBy(m, 0, period.From) == nil })
}

func (p paper) isSameProducer(a, b *asset) bool {
	return p.entry(a).Author.Name == p.entry(b).Author.Name
}

func (p paper) findComponent(batch *asset, locator entries.Locator) *entries.Component {
	for _, c := range slices.Concat(p.entry(batch).Components(), batch.list) {
		if c.Locator == locator {
			return &c
		}
	}
	return nil
}

// A chain is a world together with the paper's view of it. It makes only moves
// that the paper has: each takes whole components of a batch.
type chain struct {
	*world
	assets  map[*testnet.Node]*asset
	batches []*asset // those that are published
}

func newChain(w *world) *chain {
	c := &chain{world: w.publish(), assets: map[*testnet.Node]*asset{}}
	for _, node := range w.harvest.All() {
		a := &asset{parent: c.assets[node.Parent], locator: node.Ref.Locator, key: node.Secret.Key(), node: node}
		if c.assets[node] = a; a.parent != nil {
			a.parent.held = append(a.parent.held, a)
		}
	}
	c.assets[w.harvest].address = w.root
	c.batches = []*asset{c.assets[w.harvest]}
	return c
}

func (c *chain) split(batch *asset, note *testnet.Note, moved ...*asset) *asset {
	child := &asset{parent: batch, held: moved}
	var nodes []*testnet.Node
	for _, a := range moved {
		a.parent, nodes = child, append(nodes, a.node)
		child.list = append(child.list, entries.Component{Hash: a.node.Ref.Hash, Locator: a.locator})
	}
	batch.held = slices.DeleteFunc(batch.held, func(a *asset) bool { return a.parent == child })
	child.address = c.Do(c.depot, c.Pack(batch.address, note, nodes...))
	child.locator, child.key = note.Ref.Locator, note.Key
	c.batches = append(c.batches, child)
	return child
}

func (c *chain) open(a *asset, anchor entries.Ref) {
	node := *a.node
	node.Ref = anchor
	a.address = c.Do(c.depot, c.Open(a.parent.address, &node))
	a.parent.held = slices.DeleteFunc(a.parent.held, func(b *asset) bool { return b == a })
	if len(node.Children) > 0 {
		c.batches = append(c.batches, a)
	}
}

// randomChain builds a tree and moves it about. If dishonest, each entry and
// each move has a small chance of a fault.
func randomChain(t *testing.T, seed uint64, dishonest bool) *chain {
	w := newWorld(t, entries.Triptych)
	w.Reseed(seed)
	fault := func() bool { return dishonest && w.Rand.IntN(40) == 0 }
	breakSignature := func(e *entries.Entry) { e.Nonce[0]++ }

	w.harvest = w.RandomTree("harvest", 3)
	for _, node := range w.harvest.All() {
		//nolint:gocritic // each call of fault is a new draw
		switch {
		case fault():
			node.Tamper = breakSignature
		case fault():
			node.List = func(c *entries.Component) { c.Hash[0]++ }
		case fault():
			node.List = func(c *entries.Component) { c.Locator[0]++ }
		case fault() && len(node.Children) == 0:
			node.Author = w.rival
		}
	}
	c := newChain(w)
	for range 12 {
		batch := c.batches[w.Rand.IntN(len(c.batches))]
		picked := slices.DeleteFunc(slices.Clone(batch.held), func(*asset) bool { return w.Rand.IntN(3) == 0 })
		switch {
		case len(picked) == 0:
			w.Do(nil, w.Transfer(batch.address))
		case w.Rand.IntN(2) == 0 || picked[0].node.Name == "":
			note := &testnet.Note{Name: "pallet", Author: w.depot}
			if fault() {
				note.Tamper = breakSignature
			}
			if child := c.split(batch, note, picked...); fault() {
				w.Store.Alter(child.locator)
			}
		case fault():
			c.open(picked[0], w.Ref())
		default:
			c.open(picked[0], picked[0].node.Ref)
		}
	}
	for _, node := range w.harvest.All() {
		if fault() {
			w.Store.Alter(node.Ref.Locator)
		} else if fault() {
			delete(w.Store.Objects, node.Ref.Locator)
		}
	}
	return c
}

func TestStrictModeAgreesWithAlgorithm1(t *testing.T) {
	met := map[string]int{}
	for seed := range uint64(80) {
		dishonest := seed%4 > 0
		c := randomChain(t, seed, dishonest)
		for _, product := range c.harvest.Products() {
			ok, trail := paper{c.Network}.verify(c.assets[product])
			r := c.Verify(product.Label, strict)
			if ok != (r.Verdict == origin.Verified) || !ok && !dishonest {
				t.Fatalf("seed %d, %s: the paper says %v, and strict mode %s (%s)", seed, product.Name, ok, r.Verdict, r.Reason)
			}
			if !ok {
				met[fmt.Sprint(r.Verdict, " at ", r.Stopped.Step)]++
				continue
			}
			var published []entries.Address
			for _, a := range trail {
				if a.address.IsAsset() {
					published = append(published, a.address)
				}
			}
			if !slices.Equal(published, assets(r)) {
				t.Fatalf("seed %d, %s: the trails differ", seed, product.Name)
			}
			for i := 1; i < len(r.Trail); i++ {
				met[r.Trail[i].Kind+" from "+r.Trail[i-1].Kind]++
			}
		}
	}
	for _, kind := range []string{
		"failed at product", "failed at producer", "failed at batch", "failed at history", "unknown at batch",
		"sub-batch from sub-batch", "sub-batch from nested-batch", "nested-batch from sub-batch",
		"product from sub-batch", "product from nested-batch",
	} {
		if met[kind] < 3 {
			t.Errorf("the trees had only %d cases of %q", met[kind], kind)
		}
	}
}

// TestStricterThanAlgorithm1 lists what the paper accepts and strict mode does
// not. Two more cases cannot arise, because the ledger refuses them: a product
// in two sub-batches, and one that is published after it was sold.
func TestStricterThanAlgorithm1(t *testing.T) {
	differ := func(c *chain, step origin.Step) {
		c.t.Helper()
		if ok, _ := (paper{c.Network}).verify(c.assets[c.tea]); !ok {
			c.t.Error("the paper refuses this too")
		}
		c.stops(c.Verify(c.tea.Label, strict), origin.Failed, step, "")
	}
	scenes{
		"a nested batch has the root's producer": func(w *world) {
			w.crate.Author = w.rival
			differ(newChain(w), origin.StepBatch)
		},
		"an entry names its root": func(w *world) {
			w.tea.Edit = func(e *entries.Entry) { e.Root[9]++ }
			differ(newChain(w), origin.StepProduct)
		},
		"a product is listed at its position": func(w *world) {
			w.tea.List = func(c *entries.Component) { *c.Position++ }
			differ(newChain(w), origin.StepBatch)
		},
		"a key has a period": func(w *world) {
			w.tea.Author, w.maker = w.maker, w.Outsider("Maker", entries.Producer)
			w.Must(w.Govern(w.Rotate(w.tea.Author, w.maker)))
			differ(newChain(w), origin.StepProducer)
		},
		"a sub-batch's entry names its asset": func(w *world) {
			c := newChain(w)
			c.split(c.batches[0], &testnet.Note{Name: "pallet", Edit: func(e *entries.Entry) { e.Split.Asset[9]++ }}, c.assets[w.crate])
			differ(c, origin.StepHistory)
		},
		"actions are checked": func(w *world) {
			c := newChain(w)
			w.Store.Alter(w.act(&testnet.Note{Name: "note"}).Ref.Locator)
			differ(c, origin.StepHistory)
		},
	}.run(t)
}
