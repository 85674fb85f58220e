package nodes

import (
	"fmt"
	"net/http"
	"sync/atomic"
	"testing"

	"github.com/spoqchain/spoq/internal/node/nodeclient"
	"github.com/spoqchain/spoq/internal/node/prooffile"
	"github.com/spoqchain/spoq/internal/system/httpcall"
	"github.com/spoqchain/spoq/internal/testrig/fuzztest"
	"github.com/spoqchain/spoq/internal/testrig/nodenet"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/origin"
)

type countingTransport struct {
	http.Transport
	requests atomic.Int64
}

func (c *countingTransport) RoundTrip(r *http.Request) (*http.Response, error) {
	c.requests.Add(1)
	return c.Transport.RoundTrip(r)
}

// BenchmarkVerdict verifies a product with a trail of three, among 10,000 other assets.
func BenchmarkVerdict(b *testing.B) {
	m := newMarket(shareOf(10_000))
	tea := testnet.Product("tea")
	root := m.Publish(m.maker, testnet.Batch("lot", tea, testnet.Product("coffee")))
	m.Do(m.maker, m.Open(m.Do(m.maker, m.Pack(root, &testnet.Note{Name: "pallet"}, tea)), tea))
	net, transport := m.start(b, nodenet.Options{}), new(countingTransport)
	defer transport.CloseIdleConnections()
	client := fuzztest.Must(nodeclient.New(nodeclient.Config{Network: m.ID, URLs: net.URLs(), Web: httpcall.New(transport)}))
	verdicts := shareOf(500)
	drive(b, net, net.Nodes, verdicts, 1, func(*nodeclient.Client, int) error {
		report := origin.Verify(b.Context(), tea.Label, origin.Config{Network: m.ID, Ledger: client.Open(), Store: m.Store})
		if report.Verdict != origin.Verified || len(report.Trail) != 3 {
			return fmt.Errorf("a trail of %d is %s: %s", len(report.Trail), report.Verdict, report.Reason)
		}
		return nil
	}).reportWaits(b)
	b.ReportMetric(float64(transport.requests.Load())/float64(verdicts), "requests/verdict")
	file := fuzztest.Must(prooffile.Make(b.Context(), tea.Label, m.ID, client.Open(), m.Store))
	b.ReportMetric(float64(len(fuzztest.Must(file.Encode()))), "proof-file-bytes")
}
