package ledgertest

import (
	"maps"
	"testing"

	"github.com/spoqchain/spoq/internal/demo"
	"github.com/spoqchain/spoq/internal/sawtoothtest"
)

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
	if len(collect(t, snapshot(t, connect(t, node)).Payloads(t.Context()))) == 0 {
		t.Error("the demo left nothing on the chain")
	}
}
