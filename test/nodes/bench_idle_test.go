package nodes

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/spoqchain/spoq/internal/testrig/fuzztest"
	"github.com/spoqchain/spoq/internal/testrig/nodenet"
)

// BenchmarkIdle makes empty blocks quickly, and scales the growth of a node's
// folder to a day at the usual heartbeat. It counts CometBFT's write-ahead log,
// and its databases before they are compressed.
func BenchmarkIdle(b *testing.B) {
	const usual, quick = 25 * time.Second, 100 * time.Millisecond
	net := newMarket(0).start(b, nodenet.Options{})
	for _, n := range net.Nodes {
		n.Stop()
		path := filepath.Join(n.Dir, "settings.json")
		before, after, found := bytes.Cut(fuzztest.Must(os.ReadFile(path)), []byte(`"heartbeat": "`+usual.String()))
		if !found {
			b.Fatalf("the usual heartbeat is no longer %v", usual)
		}
		fuzztest.Check(os.WriteFile(path, slices.Concat(before, []byte(`"heartbeat": "`+quick.String()), after), 0o600))
	}
	for _, n := range net.Nodes {
		n.Start()
	}
	n := net.Nodes[0]
	first := n.AwaitHeight(10).Checkpoint.Height
	size := bytesIn(n.Dir)
	blocks := n.AwaitHeight(first+uint64(shareOf(300))).Checkpoint.Height - first
	each := float64(bytesIn(n.Dir)-size) / float64(blocks)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(each, "bytes/block")
	b.ReportMetric(each*float64(24*time.Hour/usual)/1e6, "MB/day")
}
