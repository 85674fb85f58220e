package demo_test

import (
	"maps"
	"testing"

	"github.com/spoqchain/spoq/clients/sawtooth"
	"github.com/spoqchain/spoq/cmd/internal/demo"
	"github.com/spoqchain/spoq/internal/testrig/sawtoothtest"
	"github.com/spoqchain/spoq/internal/testrig/spoqbinary"
)

func TestMain(m *testing.M) { spoqbinary.Main(m) }

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// The demo checks each of its scenes, and ends with an audit.
func TestDemoGivesTheSameVerdictsOnSawtooth(t *testing.T) {
	node := sawtoothtest.NewNode(t)
	sawtoothtest.NewDaemon(t, node)
	want, err := demo.Run(t.Context(), demo.Config{Dir: t.TempDir(), Out: t.Output()})
	check(t, err)
	got, err := demo.Run(t.Context(), demo.Config{Dir: t.TempDir(), Out: t.Output(), Nodes: []string{node.URL()}})
	check(t, err)
	if !maps.Equal(got.Verdicts, want.Verdicts) {
		t.Errorf("the verdicts are %v, and on the embedded ledger %v", got.Verdicts, want.Verdicts)
	}
	ledger, err := sawtooth.Open(sawtooth.Config{URLs: []string{node.URL()}})
	check(t, err)
	defer ledger.Close()
	snapshot, err := ledger.Snapshot(t.Context())
	check(t, err)
	defer snapshot.Close()
	genesis, err := snapshot.Read(t.Context(), got.Network.Genesis())
	if check(t, err); genesis[0] == nil {
		t.Error("the demo's network is not on the chain")
	}
}
