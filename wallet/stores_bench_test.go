package wallet_test

import (
	"fmt"
	"iter"
	"testing"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/wallet"
)

// BenchmarkPublishToStore publishes 100,000 products and makes their labels. The
// server is on loopback, in the same process.
func BenchmarkPublishToStore(b *testing.B) {
	products := tins(100_000)
	options := wallet.PublishOptions{Labels: func(items iter.Seq2[wallet.Item, error]) error {
		for item, err := range items {
			if _ = item.Label.URI(); err != nil {
				return err
			}
		}
		return nil
	}}
	for _, store := range []string{"embedded", "http-listed", "http-ring"} {
		b.Run(store, func(b *testing.B) {
			for i := 0; b.Loop(); i++ {
				b.StopTimer() // each run gets an empty store
				w := newWorld(b)
				maker := w.member("Maker", entries.Producer)
				switch store {
				case "http-listed":
					maker.using(w.host(access.Rules{}, maker).URL)
				case "http-ring":
					maker.using(w.host(publicRules).URL)
				}
				b.StartTimer()
				must(maker.Publish(ctx, fmt.Sprint("lot", i), list(products), options))
			}
		})
	}
}
