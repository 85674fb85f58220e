package nodeclient_test

import (
	"context"
	"net/http"
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/internal/node/nodeserver"
	"github.com/spoqchain/spoq/internal/testrig/fuzztest"
)

// decided is a chain whose every transaction is in its last block already.
type decided struct {
	nodeserver.Backend
	receipts map[entries.Hash]nodeserver.Receipt
}

func (d decided) Submit(_ context.Context, transaction []byte) (nodeserver.Receipt, error) {
	return d.receipts[chain.PayloadHash(transaction)], nil
}

// BenchmarkSubmit measures the client, HTTP and the server, without a chain's
// work. With -cpu 1 its time is their processor time.
func BenchmarkSubmit(b *testing.B) {
	s := newScene(b)
	s.bulk([]byte{0x0a}, 10_000, 200)
	backend := decided{s.chain.Backend(), map[entries.Hash]nodeserver.Receipt{}}
	var sales [][]byte
	for range chain.PagePayloads - s.relayed {
		sale := s.transfer()
		fuzztest.Check(s.Ledger.Submit(b.Context(), sale))
		sales, backend.receipts[chain.PayloadHash(sale)] = append(sales, sale), fuzztest.Must(backend.Backend.Submit(b.Context(), sale))
	}
	server := nodeserver.New(nodeserver.Config{Network: s.ID, Backend: backend, Limits: nodeserver.Limits{Submits: -1}})
	c := s.client(s.hooked(func(w http.ResponseWriter, r *http.Request, _ http.Handler) { server.ServeHTTP(w, r) }))
	b.ReportAllocs()
	for i := 0; b.Loop(); i++ {
		fuzztest.Check(c.Submit(b.Context(), sales[i%len(sales)]))
	}
}

// BenchmarkVerdict is a trail of three among 1,024 members, from one node.
func BenchmarkVerdict(b *testing.B) {
	s := newScene(b)
	s.bulk(s.ID.Members(), 1022, 150)
	c := s.client(s.chain.Node())
	b.ReportAllocs()
	for b.Loop() {
		if got := s.verify(c); got.Proven == nil {
			b.Fatal(got.Reason)
		}
	}
}
