package ledgerview_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/ledgerview"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
)

// A chain is a root, a sub-batch with the positions 0 to 99, and the product at
// position 2. The product at position 1 left the root before the split.
type chain struct {
	*testnet.Network
	ledgerview.View
	root, child, product entries.Address
}

func newChain() *chain {
	n := testnet.New(1, entries.Triptych)
	m := n.Join("Both", entries.Producer|entries.Intermediary)
	c := &chain{Network: n, View: ledgerview.View{Source: n.Ledger, Network: n.ID}, root: n.Do(m, n.Create())}
	n.Do(m, n.Unpack(c.root, 1))
	c.child = n.Do(m, n.Split(c.root, testnet.Span(0, 99)))
	c.product = n.Do(m, n.Unpack(c.child, 2))
	return c
}

func (c *chain) node(address entries.Address) ledgerview.Node {
	return ledgerview.Node{Address: address, Asset: c.Network.Asset(address)}
}

func addresses(trail []ledgerview.Node) (all []entries.Address) {
	for _, node := range trail {
		all = append(all, node.Address)
	}
	return all
}

func TestTrailLeadsToThePresentHolder(t *testing.T) {
	c := newChain()
	for position, want := range map[entries.Position][]entries.Address{
		1: {c.root, c.root.Product(1)}, 2: {c.root, c.child, c.product}, 3: {c.root, c.child}, 100: {c.root},
	} {
		down, err := c.Trail(t.Context(), c.node(c.root), position)
		up, upErr := c.Ancestry(t.Context(), c.node(want[len(want)-1]))
		if !slices.Equal(addresses(down), want) || !slices.Equal(addresses(up), want) {
			t.Errorf("position %d: %v, %v", position, err, upErr)
		}
	}
}

func TestBuyerSeesWhichProductsAreGone(t *testing.T) {
	c := newChain()
	if gone, err := c.Gone(t.Context(), []ledgerview.Node{c.node(c.root), c.node(c.child)}); !slices.Equal(gone, []entries.Position{1, 2}) {
		t.Errorf("got %v, %v", gone, err)
	}
}

func TestEventsAreReadAcrossPages(t *testing.T) {
	c := newChain()
	const length = 70*entries.EventsPerPage + 5
	var all entries.Events
	for i := range uint64(length) {
		all = append(all, entries.Event{Kind: entries.Cleared, Stamp: i})
	}
	for page := range slices.Chunk(all, entries.EventsPerPage) {
		c.Ledger.State[c.root.Events(page[0].Stamp)] = entries.Encode(&page)
	}
	marks := []uint64{0, 1, 63, 64, 65, 4096, 4097, length}
	for i, first := range marks {
		for _, end := range marks[i:] {
			if got, err := c.Events(t.Context(), c.root, first, end); err != nil || !slices.Equal(got, all[first:end]) {
				t.Errorf("from %d to %d: got %d events, %v", first, end, len(got), err)
			}
		}
	}
	if _, err := c.Events(t.Context(), c.root, 0, length+1); err == nil {
		t.Error("read past the end")
	}
}

type mute struct{}

func (mute) Read(context.Context, ...entries.Address) ([][]byte, error) { return nil, nil }

func TestBrokenLedgerGivesAnErrorAndNoEndlessWalk(t *testing.T) {
	for name, c := range map[string]struct {
		damage func(*chain)
		words  string
	}{
		"too few values":   {func(c *chain) { c.Source = mute{} }, "0 values"},
		"garbage":          {func(c *chain) { c.Ledger.State[c.child] = []byte{1} }, "unreadable"},
		"a lost sub-batch": {func(c *chain) { delete(c.Ledger.State, c.child) }, "missing"},
		"no holder":        {func(c *chain) { c.Ledger.State[c.child.Holdings()] = entries.Encode(entries.NewHoldings(nil)) }, "no batch holds"},
		"a trail without end": {func(c *chain) {
			for batch, i := c.root, 0; i < 64; batch, i = batch.Child(0), i+1 {
				c.Ledger.State[batch.Holdings()], c.Ledger.State[batch.Child(0)] = c.Ledger.State[c.root.Holdings()], c.Ledger.State[c.child]
			}
		}, "no batch holds"},
		"its own parent": {func(c *chain) { testnet.Forge(c.Ledger, c.child, func(a *entries.Asset) { a.Parent = c.child }) }, "is not above"},
		"a vast list":    {func(c *chain) { testnet.Forge(c.Ledger, c.root, func(a *entries.Asset) { a.Gone = math.MaxUint64 }) }, "too short"},
		"a vast count of recalls": {func(c *chain) {
			testnet.Forge(c.Ledger, c.root.Recalls(), func(n *entries.RecallCount) { *n = math.MaxUint64 })
		}, "missing"},
	} {
		chain := newChain()
		c.damage(chain)
		_, down := chain.Trail(t.Context(), chain.node(chain.root), 3)
		_, up := chain.Ancestry(t.Context(), chain.node(chain.product))
		_, gone := chain.Gone(t.Context(), []ledgerview.Node{chain.node(chain.root)})
		_, _, recalled := chain.Recalled(t.Context(), chain.root)
		if got := fmt.Sprint(down, up, gone, recalled); !strings.Contains(got, c.words) {
			t.Errorf("%s: got %s", name, got)
		}
	}
}

func TestOnlyThisNetworksAssetsAreSeen(t *testing.T) {
	c := newChain()
	other := ledgerview.View{Source: c.Ledger, Network: entries.NetworkID{9}}
	if asset, err := other.Asset(t.Context(), c.root); asset != nil || err != nil {
		t.Errorf("another network's asset: got %v, %v", asset, err)
	}
	if asset, err := c.View.Asset(t.Context(), c.root.Holdings()); asset != nil || err != nil {
		t.Errorf("a record of another kind: got %v, %v", asset, err)
	}
}

func TestFailedReadIsNeverTakenForUnset(t *testing.T) {
	c, down := newChain(), errors.New("down")
	root := c.node(c.root)
	for _, address := range []entries.Address{c.product, c.root.Holdings(), c.child, c.child.Holdings()} {
		c.Ledger.Fail = func(read entries.Address) error { return map[entries.Address]error{address: down}[read] }
		_, product := c.Trail(t.Context(), root, 2)
		_, unpublished := c.Trail(t.Context(), root, 3)
		if !errors.Is(product, down) && !errors.Is(unpublished, down) {
			t.Errorf("%v: got %v and %v", address, product, unpublished)
		}
	}
}
