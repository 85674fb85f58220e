package main

import (
	"fmt"
	"strconv"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/origin"
)

// A pallet is the cases of several producers on one journey.
const (
	palletProducers = 10
	palletCases     = 100
	palletActions   = 10
)

// ship takes the cases through one leg, on a pallet or each alone, and returns what that
// added. The pallet's packing and opening count.
func (c consortium) ship(onPallet bool) (usage, error) {
	c.Network = c.Fork()
	c.Upgrade()
	var cases []*testnet.Node
	var assets []entries.Address
	for i := range palletProducers {
		lot := testnet.Batch("lot")
		for j := range palletCases / palletProducers {
			lot.Children = append(lot.Children, testnet.Batch("case "+strconv.Itoa(j), testnet.Product("product")))
		}
		root := c.Publish(c.Join("Supplier "+strconv.Itoa(i), entries.Producer), lot)
		for _, node := range lot.Children {
			cases, assets = append(cases, node), append(assets, c.Do(c.intermediary, c.Open(root, node)))
		}
	}
	before, err := measure(c.Ledger)
	if err != nil {
		return usage{}, err
	}
	if onPallet {
		pallet := c.Do(nil, c.Pallet(&testnet.Note{Name: "pallet"}, cases, assets...))
		for range palletActions {
			c.submit(nil, c.ActOnPallet(pallet, &testnet.Note{Name: "action"}, cases...))
		}
		for range transfers {
			c.submit(nil, c.Transfer(pallet))
		}
		c.submit(nil, c.TakeOut(pallet, assets...))
	} else {
		for i, asset := range assets {
			c.leg(scenario{actions: palletActions, toLabel: true}, cases[i].Root(), asset)
		}
	}
	for _, node := range cases {
		r := c.Verify(node.Children[0].Label, origin.Options{Strict: true})
		if r.Verdict != origin.Verified || len(r.Actions) != palletActions {
			return usage{}, fmt.Errorf("a product of %s is %s with %d actions: %s", node.Name, r.Verdict, len(r.Actions), r.Reason)
		}
	}
	after, err := measure(c.Ledger)
	return after.minus(before), err
}

func (c *consortium) pallets() (string, error) {
	t := newTable("100 cases from 10 producers, with 10 transfers and 10 actions that labels read.", "Moved", "Calls", "Transactions, bytes", "State, bytes")
	for i, name := range []string{"singly", "on a pallet, with packing and opening"} {
		u, err := c.ship(i == 1)
		if err != nil {
			return "", err
		}
		t.row(name, number(u.calls), number(u.payloadBytes), number(u.stateBytes))
	}
	return t.String(), nil
}
