package storeserver_test

import (
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/clients/httpstore"
	"github.com/spoqchain/spoq/clients/local"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/store/storeserver"
	"github.com/spoqchain/spoq/internal/testrig/storetest"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
)

// BenchmarkRead makes authenticated reads of random entries over loopback, with
// the clients in the server's process. Ownership is checked on a SQLite ledger,
// for a product that reads its batch's entries.
func BenchmarkRead(b *testing.B) {
	n := testnet.New(1, entries.Triptych)
	acme := n.Join("Acme", entries.Producer|entries.Intermediary)
	root := n.Do(acme, n.Create())
	product := n.Do(acme, n.Unpack(root, 7))
	owner := access.Owner{Asset: product, Key: n.Signer(n.Asset(product).Owner)}
	ledger, err := local.CreateLedger(b.TempDir())
	must(b, err)
	defer ledger.Close()
	for _, payload := range n.Ledger.Accepted {
		must(b, ledger.Submit(b.Context(), payload))
	}

	for _, c := range []struct {
		name   string
		escrow *access.Escrow
		read   func(*httpstore.Store, entries.Locator, *access.Token) error
	}{
		{"key", nil, func(s *httpstore.Store, locator entries.Locator, token *access.Token) error {
			_, err := s.Get(b.Context(), access.Request{Locator: locator, Token: *token})
			return err
		}},
		{"ownership", &access.Escrow{Asset: root}, func(s *httpstore.Store, locator entries.Locator, _ *access.Token) error {
			_, _, err := s.GetOwned(b.Context(), locator, owner)
			return err
		}},
	} {
		f := start(b, storeserver.Config{Ledger: ledger, Rules: access.Rules{Network: n.ID}})
		objects, locators := make([]access.Object, 100_000), make([]entries.Locator, 100_000)
		for i := range objects {
			objects[i], _, _ = storetest.Action(b, strings.Repeat("x", 300), c.escrow)
			locators[i] = objects[i].Sealed.Locator()
		}
		must(b, f.client.Put(b.Context(), objects...))
		b.Run(c.name, func(b *testing.B) {
			b.SetParallelism(4)
			b.RunParallel(func(pb *testing.PB) {
				for pb.Next() {
					i := rand.N(len(objects))
					if err := c.read(f.client, locators[i], objects[i].Policy.Token); err != nil {
						b.Error(err)
					}
				}
			})
			b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "reads/s")
		})
	}
}
