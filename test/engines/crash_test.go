package engines

import (
	"bytes"
	"fmt"
	"slices"
	"sync/atomic"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/sawtoothtest"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
)

func TestCrashesUnderLoadLoseNothingAndRepeatNothing(t *testing.T) {
	t.Run("restarting the validator after its processor", func(t *testing.T) { testCrashes(t, sawtoothtest.NewNode(t), true) })
	t.Run("1.0, which needs no restart", func(t *testing.T) {
		v := sawtoothtest.New(t)
		v.Set(sawtoothtest.Options{Version10: true})
		testCrashes(t, v, false)
	})
}

// The clients never retry: each Submit has to come through by itself.
func testCrashes(t *testing.T, node sawtoothtest.Node, restart bool) {
	const clients, payloadsBetween = 16, 48
	processor, ledger := sawtoothtest.NewDaemon(t, node), connect(t, node)
	crashes := []func(){
		func() {
			processor.Kill()
			processor.Start()
			if restart {
				node.Kill()
				node.Start()
			}
		},
		func() { node.Kill(); node.Start() },
		func() { node.Kill(); processor.Stop(); processor.Start(); node.Start() },
		func() { processor.Kill(); node.Kill(); node.Start(); processor.Start() },
	}
	if sawtoothtest.IsReal() {
		crashes = slices.Repeat(crashes, 3)
	}
	crashes = append(crashes, func() { processor.Stop(); processor.Start() }) // last, since it may outwait the load
	n := testnet.New(1, entries.Triptych)
	assets := newAssets(n, n.Join("Acme", entries.Producer), clients)
	submitAll(t, ledger, n.Ledger.Accepted)

	var done, failed atomic.Int64
	var group errgroup.Group
	for _, queue := range plan(n, assets, (len(crashes)+2)*payloadsBetween/clients, 2) {
		group.Go(func() error {
			for i, raw := range queue {
				if err := ledger.Submit(t.Context(), raw); err != nil {
					failed.Add(1)
					return fmt.Errorf("payload %d of a client: %w", i, err)
				}
				done.Add(1)
			}
			return nil
		})
	}
	for i, crash := range crashes {
		sawtoothtest.Await(t, "progress", func() bool { return done.Load() >= int64(i+1)*payloadsBetween || failed.Load() > 0 })
		t.Logf("crash %d comes after %d payloads", i+1, done.Load())
		crash()
	}
	check(t, group.Wait())
	submitAll(t, ledger, plan(n, assets[:1], 1, 1)[0]) // the last processor serves too

	s := snapshot(t, ledger)
	expectState(t, s, n.Ledger.State)
	got, want := collect(t, s.Payloads(t.Context())), n.Ledger.Accepted
	slices.SortFunc(got, bytes.Compare)
	slices.SortFunc(want, bytes.Compare)
	if !slices.EqualFunc(got, want, bytes.Equal) {
		t.Errorf("the chain holds %d payloads, which are not the %d that were submitted", len(got), len(want))
	}
}
