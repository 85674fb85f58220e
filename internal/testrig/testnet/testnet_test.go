package testnet_test

import (
	"testing"

	"github.com/spoqchain/spoq/clients"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/origin"
)

var (
	_ clients.Ledger = (*testnet.Ledger)(nil)
	_ clients.Store  = (*testnet.Store)(nil)
)

func TestBuildersAreHonest(t *testing.T) {
	for _, scheme := range testnet.Schemes {
		n := testnet.New(1, scheme)
		acme, depot := n.Join("Acme", entries.Producer), n.Join("Depot", entries.Intermediary)
		tea := testnet.Product("tea")
		box := testnet.Batch("box", testnet.Page(tea, testnet.Product("coffee")))
		tree := testnet.Batch("harvest", box, n.RandomTree("rest", 3))
		root := n.Publish(acme, tree)
		before := n.Fork()

		n.Do(nil, n.Act(root, entries.LabelAction, tree, &testnet.Note{Name: "shipped", Author: depot}))
		pallet := n.Do(depot, n.Pack(root, &testnet.Note{Name: "pallet"}, box))
		n.Do(nil, n.Transfer(n.Do(depot, n.Open(n.Do(depot, n.Open(pallet, box)), tea))))

		strict := origin.Options{Strict: true}
		for _, product := range tree.Products() {
			if r := n.Verify(product.Label, strict); r.Verdict != origin.Verified {
				t.Errorf("%v: %s is %s: %s", scheme, product.Name, r.Verdict, r.Reason)
			}
		}
		if now, then := len(n.Verify(tea.Label, strict).Trail), len(before.Verify(tea.Label, strict).Trail); now != 4 || then != 1 {
			t.Errorf("%v: the trail has %d links, and %d in the fork; want 4 and 1", scheme, now, then)
		}
	}
}
