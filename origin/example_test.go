package origin_test

import (
	"context"
	"fmt"
	"log"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/origin"
)

func ExampleVerify() {
	// The ledger is a snapshot from one of the packages under clients, and the
	// store is one of their stores. The text comes from the product's QR code.
	network, ledger, store, text := shop()

	label, err := entries.ParseLabel(text)
	if err != nil {
		log.Fatal(err)
	}
	report := origin.Verify(context.Background(), label, origin.Config{Network: network, Ledger: ledger, Store: store})
	if report.Verdict != origin.Verified {
		log.Fatal(report.Reason)
	}
	fmt.Println(report.Product.Name, "by", report.Producer)
	for _, link := range report.Trail {
		fmt.Println("-", link.Kind, link.Name)
	}
	fmt.Println(report.Notice)
	// Output:
	// Sencha by Hillside Tea
	// - batch Spring harvest
	// - sub-batch Pallet 4
	// The record was checked and the object was not: a label can be copied onto another object.
}

func shop() (entries.NetworkID, origin.Ledger, access.Getter, string) {
	n := testnet.New(1, entries.Triptych)
	tea := testnet.Product("Sencha")
	root := n.Publish(n.Join("Hillside Tea", entries.Producer), testnet.Batch("Spring harvest", tea, testnet.Product("Matcha")))
	n.Do(n.Join("Depot", entries.Intermediary), n.Pack(root, &testnet.Note{Name: "Pallet 4"}, tea))
	return n.ID, n.Ledger, n.Store, tea.Label.URI()
}
