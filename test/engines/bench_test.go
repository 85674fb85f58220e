package engines

import (
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/sawtoothtest"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/tp"
)

// BenchmarkCalls counts actions from Submit to commit. Each client has an asset
// of its own and submits b.N payloads, one after another, signed beforehand.
// Give it a fixed count, such as -benchtime 20x.
func BenchmarkCalls(b *testing.B) {
	for _, engine := range engines {
		b.Run(engine.name, func(b *testing.B) {
			if engine.name == "sawtooth" && !sawtoothtest.IsReal() {
				b.Skip("needs a real validator; see docs/sawtooth.md")
			}
			b.Run("single/1-client", func(b *testing.B) { benchmarkCalls(b, engine, 1, 1) })
			b.Run("single/32-clients", func(b *testing.B) { benchmarkCalls(b, engine, 32, 1) })
			b.Run("bundled-100/1-client", func(b *testing.B) { benchmarkCalls(b, engine, 1, 100) })
			b.Run("bundled-1024/1-client", func(b *testing.B) { benchmarkCalls(b, engine, 1, tp.MaxCalls) })
		})
	}
}

func benchmarkCalls(b *testing.B, engine engine, clients, calls int) {
	n := testnet.New(1, entries.Triptych)
	assets := newAssets(n, n.Join("Acme", entries.Producer), clients)
	ledger := engine.open(b, n)
	queues := plan(n, assets, b.N, calls)

	b.ResetTimer()
	var group errgroup.Group
	for _, queue := range queues {
		group.Go(func() error {
			for _, raw := range queue {
				if err := ledger.Submit(b.Context(), raw); err != nil {
					return err
				}
			}
			return nil
		})
	}
	check(b, group.Wait())
	b.StopTimer()
	b.ReportMetric(float64(b.N*clients*calls)/b.Elapsed().Seconds(), "calls/s")
}

// plan returns a queue of payloads for each asset, and applies them to n.
func plan(n *testnet.Network, assets []entries.Address, payloads, calls int) [][][]byte {
	queues := make([][][]byte, len(assets))
	for i, asset := range assets {
		for range payloads {
			p := logs(n, asset, calls)
			n.Must(p)
			queues[i] = append(queues[i], p.Encode())
		}
	}
	return queues
}
