package engines

import (
	"bytes"
	"context"
	"iter"
	"maps"
	"testing"

	"github.com/spoqchain/spoq/clients"
	"github.com/spoqchain/spoq/clients/local"
	"github.com/spoqchain/spoq/clients/sawtooth"
	"github.com/spoqchain/spoq/clients/spoqnode"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/nodenet"
	"github.com/spoqchain/spoq/internal/testrig/sawtoothtest"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/tp"
)

// An engine has one of two ways to make a ledger.
type engine struct {
	name string
	// empty returns a ledger for any number of networks.
	empty func(testing.TB) clients.Ledger
	// found returns one that starts from a network's history, and takes no other network.
	found func(testing.TB, *testnet.Network) clients.Ledger
}

var engines = []engine{{name: "embedded", empty: openEmbedded}, {name: "sawtooth", empty: openSawtooth}, {name: "node", found: foundNodes}}

// open returns a ledger that holds a network's history.
func (e engine) open(t testing.TB, n *testnet.Network) clients.Ledger {
	if e.found != nil {
		return e.found(t, n)
	}
	ledger := e.empty(t)
	submitAll(t, ledger, n.Ledger.Accepted)
	return ledger
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func openEmbedded(t testing.TB) clients.Ledger {
	ledger, err := local.CreateLedger(t.TempDir())
	check(t, err)
	t.Cleanup(func() { check(t, ledger.Close()) })
	return ledger
}

func openSawtooth(t testing.TB) clients.Ledger {
	node := sawtoothtest.NewNode(t)
	sawtoothtest.NewDaemon(t, node)
	return connect(t, node)
}

func connect(t testing.TB, node sawtoothtest.Node) clients.Ledger {
	ledger, err := sawtooth.Open(sawtooth.Config{URLs: []string{node.URL()}})
	check(t, err)
	t.Cleanup(func() { check(t, ledger.Close()) })
	return ledger
}

func foundNodes(t testing.TB, n *testnet.Network) clients.Ledger {
	var options nodenet.Options
	if testing.Short() {
		options.Validators = 1
	}
	ledger, err := spoqnode.Open(spoqnode.Config{Network: n.ID, URLs: nodenet.New(t, n, options).URLs()})
	check(t, err)
	t.Cleanup(func() { check(t, ledger.Close()) })
	return ledger
}

func snapshot(t testing.TB, ledger clients.Ledger) clients.Snapshot {
	t.Helper()
	s, err := ledger.Snapshot(context.Background())
	check(t, err)
	t.Cleanup(func() { check(t, s.Close()) })
	return s
}

func collect[T any](t testing.TB, seq iter.Seq2[T, error]) (list []T) {
	t.Helper()
	for v, err := range seq {
		check(t, err)
		list = append(list, v)
	}
	return list
}

func submitAll(t testing.TB, ledger clients.Ledger, payloads [][]byte) {
	t.Helper()
	for _, raw := range payloads {
		check(t, ledger.Submit(t.Context(), raw))
	}
}

// expectState compares a ledger's whole state, byte for byte.
func expectState(t testing.TB, s clients.Snapshot, want map[entries.Address][]byte) {
	t.Helper()
	got := map[entries.Address][]byte{}
	for _, r := range collect(t, s.Records(t.Context(), nil)) {
		got[r.Address] = r.Value
	}
	if !maps.EqualFunc(got, want, bytes.Equal) {
		t.Errorf("the state differs: it has %d records, and should have %d", len(got), len(want))
	}
}

// newAssets publishes some roots in one payload.
func newAssets(n *testnet.Network, producer *testnet.Member, count int) []entries.Address {
	calls, assets := make([]tp.Call, count), make([]entries.Address, count)
	for i := range calls {
		create := n.Create()
		create.Single = true
		calls[i], assets[i] = create, n.ID.Root(create.BatchKey)
	}
	n.Must(n.Trade(producer, calls...))
	return assets
}

// logs returns a payload of some actions on one asset.
func logs(n *testnet.Network, asset entries.Address, count int) *tp.Payload {
	calls := make([]tp.Call, count)
	for i := range calls {
		call := n.Log(asset)
		call.Target.Seq += uint64(i)
		call.Target.Index += uint64(i)
		calls[i] = call
	}
	return n.Trade(nil, calls...)
}
