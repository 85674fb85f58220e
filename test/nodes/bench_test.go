package nodes

import (
	"errors"
	"flag"
	"fmt"
	"path/filepath"
	"reflect"
	"runtime"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/node/nodeclient"
	"github.com/spoqchain/spoq/internal/testrig/fuzztest"
	"github.com/spoqchain/spoq/internal/testrig/nodenet"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/tp"
)

// Each benchmark here is one fixed run: use -benchtime 1x. Its payloads are
// signed beforehand, and a call counts once the client has checked its proof.

var (
	benchShare   = flag.Float64("bench-share", 1, "the share of its full length that a benchmark runs")
	benchProfile = flag.String("bench-profile", "", "a folder for each node's CPU profile")
)

func shareOf(full int) int { return max(1, int(*benchShare*float64(full))) }

// A market is a network whose history made many assets.
type market struct {
	*testnet.Network
	maker  *testnet.Member
	assets []entries.Address
}

func newMarket(assets int) *market {
	m := &market{Network: testnet.New(1, entries.Triptych)}
	m.maker = m.Join("maker", entries.Producer|entries.Intermediary)
	m.stock(assets)
	return m
}

func (m *market) stock(assets int) {
	for ; assets > 0; assets -= tp.MaxCalls {
		var calls []tp.Call
		for range min(assets, tp.MaxCalls) {
			create := m.Create()
			calls, m.assets = append(calls, create), append(m.assets, m.ID.Root(create.BatchKey))
		}
		m.Must(m.Trade(m.maker, calls...))
	}
}

// transfers returns payloads of so many calls each, which move every asset once.
func (m *market) transfers(assets []entries.Address, each int) (payloads [][]byte) {
	for part := range slices.Chunk(assets, each) {
		var calls []tp.Call
		for _, asset := range part {
			calls = append(calls, m.Transfer(asset))
		}
		payloads = append(payloads, m.Trade(nil, calls...).Encode())
	}
	return payloads
}

func (m *market) start(b *testing.B, options nodenet.Options) *nodenet.Net {
	if *benchProfile == "" {
		return nodenet.New(b, m.Network, options)
	}
	options.RunFlags = func(n *nodenet.Node) []string {
		return []string{"--cpu-profile", filepath.Join(*benchProfile, fmt.Sprintf("%s-%d.pprof", n.Name, time.Now().UnixNano()))}
	}
	net := nodenet.New(b, m.Network, options)
	b.Cleanup(func() {
		for _, n := range net.Nodes {
			n.Stop()
		}
	})
	return net
}

// A measure is what some requests took.
type measure struct {
	waits   []time.Duration // ascending
	elapsed time.Duration
	cpu     time.Duration // of one node, on average
}

// drive makes so many requests, some at a time, spread evenly over the nodes.
func drive(b *testing.B, net *nodenet.Net, nodes []*nodenet.Node, requests, atOnce int, request func(*nodeclient.Client, int) error) measure {
	var (
		clients []*nodeclient.Client
		group   errgroup.Group
		next    atomic.Int64
		m       = measure{waits: make([]time.Duration, requests)}
	)
	for _, n := range nodes {
		clients = append(clients, net.Client(n))
	}
	cpu, start := cpuOf(b, nodes), time.Now()
	for range atOnce {
		group.Go(func() error {
			for i := int(next.Add(1)) - 1; i < requests; i = int(next.Add(1)) - 1 {
				sent := time.Now()
				if err := request(clients[i%len(clients)], i); err != nil {
					return err
				}
				m.waits[i] = time.Since(sent)
			}
			return nil
		})
	}
	if err := group.Wait(); err != nil {
		b.Fatal(err)
	}
	m.elapsed, m.cpu = time.Since(start), (cpuOf(b, nodes)-cpu)/time.Duration(len(nodes))
	slices.Sort(m.waits)
	return m
}

func submitAll(b *testing.B, net *nodenet.Net, nodes []*nodenet.Node, payloads [][]byte, atOnce int) measure {
	return drive(b, net, nodes, len(payloads), atOnce, func(c *nodeclient.Client, i int) error { return c.Submit(b.Context(), payloads[i]) })
}

func (m measure) reportWaits(b *testing.B) {
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(m.waits[len(m.waits)/2].Seconds()*1e3, "median-ms")
	b.ReportMetric(m.waits[len(m.waits)*95/100].Seconds()*1e3, "p95-ms")
}

func (m measure) reportRate(b *testing.B, nodes []*nodenet.Node, count int, unit string) {
	m.reportWaits(b)
	b.ReportMetric(float64(count)/m.elapsed.Seconds(), unit+"s/s")
	b.ReportMetric(m.cpu.Seconds()*1e6/float64(count), "node-cpu-µs/"+unit)
	b.ReportMetric(peakMiB(b, nodes), "peak-MiB")
}

// BenchmarkOneCall sends one call at a time.
func BenchmarkOneCall(b *testing.B) {
	run := func(name string, calls int, options nodenet.Options, upset func(*nodenet.Net)) {
		b.Run(name, func(b *testing.B) {
			m := newMarket(shareOf(calls))
			net := m.start(b, options)
			upset(net)
			submitAll(b, net, net.Nodes[:3], m.transfers(m.assets, 1), 1).reportWaits(b)
		})
	}
	run("Near", 200, nodenet.Options{}, func(*nodenet.Net) {})
	run("100msEachWay", 20, nodenet.Options{Links: true}, func(net *nodenet.Net) { net.Delay(100 * time.Millisecond) })
	run("OneOfFourDown", 40, nodenet.Options{}, func(net *nodenet.Net) { net.Nodes[3].Kill() })
}

// BenchmarkSingleCalls sends payloads of one transfer, 512 at a time.
func BenchmarkSingleCalls(b *testing.B) {
	m := newMarket(shareOf(30_000))
	payloads := m.transfers(m.assets, 1)
	net := m.start(b, nodenet.Options{})
	submitAll(b, net, net.Nodes, payloads, 512).reportRate(b, net.Nodes, len(payloads), "payload")
}

// inTurn sends payloads of so many calls each. One waits for that which is atOnce before it.
func inTurn(b *testing.B, net *nodenet.Net, payloads [][]byte, each, atOnce int) {
	done := make([]chan struct{}, len(payloads))
	for i := range done {
		done[i] = make(chan struct{})
	}
	drive(b, net, net.Nodes, len(payloads), atOnce, func(c *nodeclient.Client, i int) error {
		defer close(done[i])
		if i >= atOnce {
			<-done[i-atOnce]
		}
		return c.Submit(b.Context(), payloads[i])
	}).reportRate(b, net.Nodes, len(payloads)*each, "call")
}

// BenchmarkBundledLogs has 8 owners each send payloads of 1,024 actions on one asset.
func BenchmarkBundledLogs(b *testing.B) {
	m := newMarket(8)
	net := m.start(b, nodenet.Options{})
	var payloads [][]byte
	for range shareOf(12) {
		for _, asset := range m.assets {
			calls := make([]tp.Call, tp.MaxCalls)
			for i := range calls {
				call := m.Log(asset)
				call.Target.Seq, call.Target.Index = call.Target.Seq+uint64(i), call.Target.Index+uint64(i)
				calls[i] = call
			}
			p := m.Trade(nil, calls...)
			m.Must(p)
			payloads = append(payloads, p.Encode())
		}
	}
	inTurn(b, net, payloads, tp.MaxCalls, len(m.assets))
}

// BenchmarkBundledCalls sends payloads of 256 transfers, 16 at a time. Either
// each transfer is of an asset that no node has in memory, or 4,096 assets
// change hands again and again.
func BenchmarkBundledCalls(b *testing.B) {
	const each, atOnce = 256, 16
	rounds := shareOf(16)
	b.Run("ColdAssets", func(b *testing.B) {
		m := newMarket(rounds * atOnce * each)
		payloads := m.transfers(m.assets, each)
		net := m.start(b, nodenet.Options{})
		submitAll(b, net, net.Nodes, payloads, atOnce).reportRate(b, net.Nodes, len(m.assets), "call")
	})
	b.Run("HotAssets", func(b *testing.B) {
		var (
			m        = newMarket(atOnce * each)
			net      = m.start(b, nodenet.Options{})
			payloads [][]byte
		)
		for range rounds {
			for _, payload := range m.transfers(m.assets, each) {
				fuzztest.Check(m.Ledger.Submit(b.Context(), payload))
				payloads = append(payloads, payload)
			}
		}
		inTurn(b, net, payloads, each, atOnce)
	})
}

// BenchmarkRingSigned sends payloads of one Create by one of 1,024 producers, 256 at a time.
func BenchmarkRingSigned(b *testing.B) {
	m := newMarket(0)
	var admissions []tp.Call
	for i := range 1023 {
		admit := m.Admit(m.Outsider(fmt.Sprint("member ", i), entries.Producer))
		admit.Counter += uint64(i)
		admissions = append(admissions, admit)
	}
	m.Must(m.Govern(admissions...))
	drafts, ring := make([]*tp.Payload, shareOf(3000)), m.Ring(entries.Producer)
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i := range drafts {
		drafts[i] = m.Draft(m.Create())
		group.Go(func() error { return drafts[i].SignRole(m.Scheme, ring, m.maker.Ring) })
	}
	if err := group.Wait(); err != nil {
		b.Fatal(err)
	}
	var payloads [][]byte
	for _, p := range drafts {
		payloads = append(payloads, m.SignCalls(p).Encode())
	}
	net := m.start(b, nodenet.Options{})
	submitAll(b, net, net.Nodes, payloads, 256).reportRate(b, net.Nodes, len(payloads), "payload")
}

// BenchmarkStateSize compares what a call and a proof cost one node, at a
// hundred thousand records and at a million. Each is of another asset.
func BenchmarkStateSize(b *testing.B) {
	const calls = 30_000
	m := newMarket(0)
	cost := func(records int) (call, proof time.Duration, peak float64) {
		for len(m.Ledger.State) < shareOf(records) {
			m.stock(tp.MaxCalls)
		}
		m.Rand.Shuffle(len(m.assets), reflect.Swapper(m.assets))
		assets := m.assets[:min(shareOf(calls), len(m.assets))]
		payloads := m.transfers(assets, 1)
		net := m.start(b, nodenet.Options{Validators: 1})
		reads := drive(b, net, net.Nodes, len(assets), 16, func(c *nodeclient.Client, i int) error {
			values, err := c.Open().Read(b.Context(), assets[i])
			if err == nil && values[0] == nil {
				err = errors.New("an asset is missing")
			}
			return err
		})
		writes := submitAll(b, net, net.Nodes, payloads, 512)
		return writes.cpu / time.Duration(len(assets)), reads.cpu / time.Duration(len(assets)), peakMiB(b, net.Nodes)
	}
	smallCall, smallProof, _ := cost(100_000)
	call, proof, peak := cost(1_000_000)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(len(m.Ledger.State)), "records")
	b.ReportMetric(call.Seconds()*1e6, "node-cpu-µs/call")
	b.ReportMetric(proof.Seconds()*1e6, "node-cpu-µs/proof")
	b.ReportMetric(float64(call)/float64(smallCall), "call-ratio")
	b.ReportMetric(float64(proof)/float64(smallProof), "proof-ratio")
	b.ReportMetric(peak, "peak-MiB")
}
