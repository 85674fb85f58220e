package main

import (
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/nodenet"
)

// runWithANode runs a script that has a node's card in $CARD, and the command
// "start NETWORK FOUNDING", after which that node answers at $LEDGER.
func runWithANode(t *testing.T, script string) {
	if testing.Short() {
		t.Skip("runs a node")
	}
	type waiting struct{}
	all := maps.Clone(commands)
	all["chip"], all["unzip"] = simulatedChip, unzipFixture
	all["start"] = func(ts *testscript.TestScript, _ bool, args []string) {
		var network entries.NetworkID
		ts.Check(network.UnmarshalText([]byte(args[0])))
		net := ts.Value(waiting{}).(*nodenet.Net)
		net.Join(network, ts.MkAbs(args[1]))
		ts.Setenv("LEDGER", net.Nodes[0].URL)
	}
	testscript.Run(t, testscript.Params{Files: []string{script}, Cmds: all, RequireExplicitExec: true, Setup: func(env *testscript.Env) error {
		net := nodenet.Prepare(env.T().(testing.TB), nodenet.Options{Validators: 1})
		env.Values[waiting{}] = net
		env.Setenv("CARD", net.Nodes[0].CardFile())
		env.Setenv("NAME", net.Nodes[0].Name)
		fixtures, err := filepath.Abs("testdata/compat")
		env.Setenv("FIXTURES", fixtures)
		return err
	}})
}

func TestFoundingAndValidatorCommands(t *testing.T) { runWithANode(t, "testdata/founding/found.txtar") }

// The script of the first release's fixture runs unchanged, but with a move put
// in before it looks at any label.
func TestAReleasedNetworkMovesIn(t *testing.T) {
	read := func(path string) string {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		return string(text)
	}
	const mark = "wallet anyone\n"
	before, after, found := strings.Cut(read("testdata/compat/v1.txtar"), mark)
	script := filepath.Join(t.TempDir(), "moved.txtar")
	if err := os.WriteFile(script, []byte(before+read("testdata/founding/move.txtar")+mark+after), 0o600); err != nil || !found {
		t.Fatalf("the move could not be put in: %v", err)
	}
	runWithANode(t, script)
}
