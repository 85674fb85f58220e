package main

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/origin"
	"github.com/spoqchain/spoq/tp"
)

// transfers is the paper's o1 and o2.
const transfers = 10

// A scenario is one life cycle. It has two legs, each with its actions and
// transfers, and a batch may be split between them.
type scenario struct {
	products    int  // the paper's p
	productWise bool // each product is a root of its own
	subBatches  int  // b2
	actions     int  // a1 and a2
	toLabel     bool // actions are for label holders, not only for owners
}

// usage is what a ledger holds.
type usage struct {
	calls        int
	payloadBytes int
	ringBytes    int // the part of payloadBytes that is ring signatures
	records      int
	stateBytes   int // of values
}

func (u usage) minus(v usage) usage {
	return usage{u.calls - v.calls, u.payloadBytes - v.payloadBytes, u.ringBytes - v.ringBytes, u.records - v.records, u.stateBytes - v.stateBytes}
}

func (u usage) withAddresses() int { return u.stateBytes + u.records*len(entries.Address{}) }

func measure(ledger *testnet.Ledger) (usage, error) {
	u := usage{records: len(ledger.State)}
	for _, value := range ledger.State {
		u.stateBytes += len(value)
	}
	for _, raw := range ledger.Accepted {
		p, err := tp.Parse(raw)
		if err != nil {
			return u, err
		}
		u.calls, u.payloadBytes = u.calls+len(p.Calls), u.payloadBytes+len(raw)
		if p.Role != nil {
			u.ringBytes += len(p.Role.Signature)
		}
	}
	return u, nil
}

// A consortium is a network that has members and no assets.
type consortium struct {
	*testnet.Network
	producer, intermediary *testnet.Member
	setUp                  usage
}

// found admits ring producers and as many intermediaries.
func found(ring int) (c *consortium, err error) {
	c = &consortium{Network: testnet.New(1, entries.Triptych)}
	for i := range ring {
		c.producer = c.Join(fmt.Sprintf("Producer %04d", i), entries.Producer)
		c.intermediary = c.Join(fmt.Sprintf("Intermediary %04d", i), entries.Intermediary)
	}
	c.setUp, err = measure(c.Ledger)
	return c, err
}

// run plays a scenario on a copy of the network, and returns what it added.
func (c consortium) run(s scenario) (usage, error) {
	c.Network = c.Fork()
	products := make([]*testnet.Node, s.products)
	for i := range products {
		products[i] = testnet.Product(strconv.Itoa(i))
	}
	if s.productWise {
		for _, product := range products {
			c.trace(s, product, nil)
		}
	} else {
		batch := testnet.Batch("batch")
		for page := range slices.Chunk(products, entries.MaxComponents) {
			batch.Children = append(batch.Children, testnet.Page(page...))
		}
		c.trace(s, batch, products)
	}
	// A saving counts only if each product still has its whole history.
	for _, product := range products {
		r := c.Verify(product.Label, origin.Options{Strict: true})
		if r.Verdict != origin.Verified || len(r.Actions) != 2*s.actions {
			return usage{}, fmt.Errorf("product %s is %s with %d of its %d actions: %s", product.Name, r.Verdict, len(r.Actions), 2*s.actions, r.Reason)
		}
	}
	total, err := measure(c.Ledger)
	return total.minus(c.setUp), err
}

// trace takes a root from its publication to the end of the second leg.
func (c consortium) trace(s scenario, root *testnet.Node, products []*testnet.Node) {
	create := c.Build(c.producer, root)
	c.submit(c.producer, create)
	address := c.ID.Root(create.BatchKey)
	c.leg(s, root, address)
	if s.subBatches == 0 {
		c.leg(s, root, address)
	}
	for i := range s.subBatches {
		share := products[i*len(products)/s.subBatches : (i+1)*len(products)/s.subBatches]
		split := c.Pack(address, &testnet.Note{Name: "sub-batch"}, share...)
		c.submit(c.intermediary, split)
		c.leg(s, root, address.Child(split.Target.Index))
	}
}

func (c consortium) leg(s scenario, root *testnet.Node, asset entries.Address) {
	kind := entries.HandedAction
	if s.toLabel {
		kind = entries.LabelAction
	}
	for range s.actions {
		c.submit(nil, c.Act(asset, kind, root, &testnet.Note{Name: "action"}))
	}
	for range transfers {
		c.submit(nil, c.Transfer(asset))
	}
}

// submit gives a call a payload of its own, as wallets do.
func (c consortium) submit(m *testnet.Member, call tp.Call) {
	p := c.Draft(call)
	if p.Role != nil {
		// Wallets draw slots at random, so theirs are rarely short to encode.
		p.Role.Slot = c.Config().Quota - 1 - p.Role.Slot
	}
	c.Must(c.Sign(m, p))
}
