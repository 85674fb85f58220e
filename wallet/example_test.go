package wallet_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/origin"
	"github.com/spoqchain/spoq/wallet"
)

// A producer publishes a product and sells it, and the buyer verifies its label.
func Example() {
	ctx := context.Background()
	check := func(err error) {
		if err != nil {
			log.Fatal(err)
		}
	}
	dir, err := os.MkdirTemp("", "spoq")
	check(err)
	defer os.RemoveAll(dir)
	settings := wallet.Settings{Ledger: []string{filepath.Join(dir, "network")}}

	// Here the producer is its own consortium.
	maker, err := wallet.Create(ctx, filepath.Join(dir, "maker"), settings, wallet.Options{})
	check(err)
	defer maker.Close()
	settings.Network, err = maker.CreateNetwork(ctx, wallet.NetworkOptions{})
	check(err)
	request, err := maker.RequestMembership(ctx, "Highland Watches", entries.Producer)
	check(err)
	_, err = maker.Admit(ctx, request, wallet.AdmitOptions{})
	check(err)
	watch, err := maker.PublishProduct(ctx, wallet.Product{Name: "Field watch", Serial: "W-1"}, wallet.PublishOptions{})
	check(err)

	buyer, err := wallet.Create(ctx, filepath.Join(dir, "buyer"), settings, wallet.Options{})
	check(err)
	defer buyer.Close()
	code, err := buyer.ReceiveCode(ctx)
	check(err)
	handOver, err := maker.Transfer(ctx, watch.Asset, code, wallet.TransferOptions{})
	check(err)
	receipt, err := buyer.Accept(ctx, handOver)
	check(err)

	check(buyer.Items(ctx, receipt.Asset, func(item wallet.Item) error {
		report := buyer.Verify(ctx, item.Label, origin.Options{})
		fmt.Println(report.Verdict, report.Product.Serial, "by", report.Producer)
		return nil
	}))
	// Output: verified W-1 by Highland Watches
}
