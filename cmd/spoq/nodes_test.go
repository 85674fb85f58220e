package main

import (
	"encoding/json"
	"path/filepath"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/nodenet"
)

// scriptNodes is the key of a script's founders, if it runs on a node.
type scriptNodes struct{}

// founders are a node that waits for its network, and the wallets made before that.
type founders struct {
	*nodenet.Net
	early []string
}

// found is the scripts' command "network". The early wallets approve in turn,
// as far as needed.
func (f *founders) found(ts *testscript.TestScript, flags []string) {
	var change struct {
		Network entries.NetworkID
		Applied bool
	}
	spoq(ts, "admin", append([]string{"network", "found", f.Nodes[0].CardFile(), "-o", "founding.txt", "--json"}, flags...)...)
	ts.Check(json.Unmarshal([]byte(ts.ReadFile("stdout")), &change))
	for i := 0; !change.Applied; i++ {
		spoq(ts, f.early[i], "approve", "founding.txt", "--json")
		ts.Check(json.Unmarshal([]byte(ts.ReadFile("stdout")), &change))
	}
	f.Join(change.Network, ts.MkAbs("founding.txt"))
	ts.Setenv("NETWORK", change.Network.String())
	ts.Setenv("LEDGER", f.Nodes[0].URL)
	for _, home := range f.early {
		spoq(ts, home, "init", "--update", "--ledger", f.Nodes[0].URL, "--network", change.Network.String(), "--store", "net")
	}
}

func TestScriptsOnANode(t *testing.T) {
	scripts := portableScripts
	if testing.Short() {
		scripts = scripts[len(scripts)-1:]
	}
	var files []string
	for _, name := range scripts {
		files = append(files, filepath.Join("testdata", name+".txtar"))
	}
	testscript.Run(t, testscript.Params{Files: files, Cmds: commands, RequireExplicitExec: true, Setup: func(e *testscript.Env) error {
		e.Values[scriptNodes{}] = &founders{Net: nodenet.Prepare(e.T().(testing.TB), nodenet.Options{Validators: 1})}
		return nil
	}})
}
