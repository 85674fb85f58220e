// Package storetest starts stores for tests. Its own tests are the one suite
// that the folder, the HTTP store and the IPFS gateway all pass.
package storetest

import (
	"bytes"
	"context"
	"io/fs"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/store/storedb"
	"github.com/spoqchain/spoq/internal/store/storeserver"
	"github.com/spoqchain/spoq/internal/testrig/testenv"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Action returns an object that holds text, with its anchor and its access key.
// Given an escrow, the object is for owners only.
func Action(t testing.TB, text string, escrow *access.Escrow) (access.Object, entries.Ref, entries.Key) {
	t.Helper()
	entry, key := entries.NewEntry(entries.Address{}), entries.NewKey()
	entry.Action = &entries.Action{Name: "note", Data: `"` + text + `"`}
	policy := access.Policy{Token: new(access.NewToken(key))}
	if escrow != nil {
		policy = access.Policy{Escrow: &access.Escrow{Asset: escrow.Asset, Events: escrow.Events, Key: key}}
	}
	object, ref, err := access.SealWith(entry, key, policy)
	check(t, err)
	return object, ref, key
}

// Server is a store server on a loopback port.
type Server struct {
	URL string
	Dir string
	// Stop stops the server and closes its database, as the test's end does.
	Stop func()
}

// Serve starts a server for the database in dir. It fills in the config's database,
// kind, name and log. Blocks may be nil.
func Serve(t testing.TB, dir string, blocks storedb.Blocks, config storeserver.Config) *Server {
	t.Helper()
	listener := testenv.Listen(t, testenv.Port(t))
	var err error
	url := "http://" + listener.Addr().String()
	config.DB, err = storedb.Open(dir, storedb.Options{Create: true, Blocks: blocks})
	check(t, err)
	config.Kind, config.Log = entries.HTTPStore, log.New(t.Output(), "", 0)
	if blocks != nil {
		config.Kind = entries.IPFSStore
	}
	config.Rules.Names = append([]string{url}, config.Rules.Names...)
	ctx, cancel := context.WithCancel(context.Background())
	stopped := make(chan error)
	go func() { stopped <- storeserver.New(config).Serve(ctx, listener, nil) }()
	s := &Server{URL: url, Dir: dir, Stop: sync.OnceFunc(func() {
		cancel()
		check(t, <-stopped)
		check(t, config.DB.Close())
	})}
	t.Cleanup(s.Stop)
	return s
}

// Kubo is a real IPFS node, offline and on loopback.
type Kubo struct {
	API  string
	Repo string
}

// StartKubo starts the program ipfs from PATH for the length of the test.
func StartKubo(t testing.TB) *Kubo {
	t.Helper()
	k := &Kubo{Repo: t.TempDir()}
	k.Run(t, "init", "--profile", "test", "--empty-repo")
	daemon := k.command(t, "daemon", "--offline")
	check(t, daemon.Start())
	t.Cleanup(func() {
		_ = daemon.Process.Kill() // it may have ended by itself
		_ = daemon.Wait()         // which reports the kill
	})
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); time.Sleep(20 * time.Millisecond) {
		address, _ := os.ReadFile(filepath.Join(k.Repo, "api"))
		if port, ok := strings.CutPrefix(string(address), "/ip4/127.0.0.1/tcp/"); ok {
			k.API = "http://127.0.0.1:" + port
			return k
		}
	}
	t.Fatal("Kubo did not start")
	return nil
}

func (k *Kubo) command(t testing.TB, args ...string) *exec.Cmd {
	cmd := exec.Command(testenv.Program(t, "ipfs"), args...)
	cmd.Env = append(os.Environ(), "IPFS_PATH="+k.Repo, "IPFS_TELEMETRY=off")
	return cmd
}

// Run runs one of Kubo's own commands on the node and returns its output.
func (k *Kubo) Run(t testing.TB, args ...string) string {
	t.Helper()
	out, err := k.command(t, args...).CombinedOutput()
	if err != nil {
		t.Fatalf("ipfs %v: %v\n%s", args, err, out)
	}
	return string(out)
}

// Holds reports whether any file below dir has these bytes.
func Holds(t testing.TB, dir string, needle []byte) (found bool) {
	t.Helper()
	check(t, filepath.WalkDir(dir, func(path string, d fs.DirEntry, err error) error {
		if err != nil || !d.Type().IsRegular() {
			return err
		}
		data, err := os.ReadFile(path)
		found = found || bytes.Contains(data, needle)
		return err
	}))
	return found
}
