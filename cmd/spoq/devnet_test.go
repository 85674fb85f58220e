//go:build unix

package main

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/spoqchain/spoq/internal/node/nodeclient"
	"github.com/spoqchain/spoq/internal/system/freeport"
	"github.com/spoqchain/spoq/internal/system/httpcall"
)

// A devnetRun is one `spoq devnet`, in a process group of its own as under a shell.
type devnetRun struct {
	*exec.Cmd
	out *bufio.Reader
	// The devnet and all that it starts inherit the other end of this pipe.
	family *os.File
	dir    string
	later  func(func()) // at the end of the test
}

func startDevnet(later func(func()), workdir, dir string, flags ...string) (*devnetRun, error) {
	r := &devnetRun{dir: filepath.Join(workdir, dir), later: later}
	r.Cmd = exec.Command("spoq", append([]string{"devnet", "--dir", dir}, flags...)...)
	r.Dir, r.SysProcAttr = workdir, &syscall.SysProcAttr{Setpgid: true}
	log, err := os.Create(filepath.Join(workdir, "devnet.stderr"))
	if err != nil {
		return nil, err
	}
	defer log.Close()
	read, write, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	defer write.Close()
	r.Stderr, r.family, r.ExtraFiles = log, read, []*os.File{write}
	out, err := r.StdoutPipe()
	if err != nil {
		return nil, err
	}
	r.out = bufio.NewReader(out)
	return r, r.Start()
}

// end signals the devnet or its whole group, and waits until it and all its
// children are gone. It returns what it had still printed, and how it ended.
func (r *devnetRun) end(signal syscall.Signal, group bool) (rest []byte, _ error) {
	pid := r.Process.Pid
	if group {
		pid = -pid
	}
	if err := syscall.Kill(pid, signal); err != nil {
		return nil, err
	}
	defer r.family.Close()
	rest, _ = io.ReadAll(r.out)
	err := r.Wait()
	r.keepPorts()
	_ = r.family.SetReadDeadline(time.Now().Add(3 * time.Minute)) // without it a failure is a hang
	if _, err := io.ReadAll(r.family); err != nil {
		_ = syscall.Kill(-r.Process.Pid, syscall.SIGKILL)
		return nil, fmt.Errorf("a process outlives the devnet: %w", err)
	}
	if signal != syscall.SIGKILL {
		return rest, err
	}
	return rest, nil
}

// keepPorts keeps other tests off the ports of a devnet that has stopped.
func (r *devnetRun) keepPorts() {
	var plan struct {
		Store string
		Nodes []struct{ API, Peer string }
	}
	file, _ := os.ReadFile(filepath.Join(r.dir, "devnet.json"))
	_ = json.Unmarshal(file, &plan) // one that was stopped early has no ports yet
	addresses := []string{plan.Store}
	for _, node := range plan.Nodes {
		addresses = append(addresses, node.API, node.Peer)
	}
	for _, address := range addresses {
		if port, err := freeport.Hold(address); err == nil { // else this test has it already
			r.later(func() { _ = port.Release() })
		}
	}
}

func (r *devnetRun) abandon() {
	if r.ProcessState == nil {
		r.later = func(release func()) { release() }
		_, _ = r.end(syscall.SIGKILL, true) // the test is over
	}
}

// runningDevnets maps a script's folder to its latest devnet.
var runningDevnets sync.Map

func init() {
	commands["devnet"], commands["enddevnet"] = devnetCommand, endDevnet
	commands["killnode"], commands["occupy"], commands["level"] = killNode, occupy, level
}

// devnet DIR FLAGS... starts a devnet, and prints the first line that it does.
func devnetCommand(ts *testscript.TestScript, _ bool, args []string) {
	r, err := startDevnet(ts.Defer, ts.MkAbs("."), args[0], append(args[1:], "--json")...)
	ts.Check(err)
	ts.Defer(r.abandon)
	runningDevnets.Store(ts.MkAbs("."), r)
	line, _ := r.out.ReadBytes('\n')
	if _, err = ts.Stdout().Write(line); err != nil || !json.Valid(line) {
		ts.Fatalf("the devnet did not start: %s", ts.ReadFile("devnet.stderr"))
	}
}

// enddevnet term|ctrl-c|kill ends it. It must print no more, and leave no process.
func endDevnet(ts *testscript.TestScript, _ bool, args []string) {
	running, _ := runningDevnets.LoadAndDelete(ts.MkAbs("."))
	r := running.(*devnetRun)
	rest, err := r.end(map[string]syscall.Signal{"term": syscall.SIGTERM, "ctrl-c": syscall.SIGINT, "kill": syscall.SIGKILL}[args[0]], args[0] == "ctrl-c")
	if err != nil || len(rest) > 0 {
		ts.Fatalf("the devnet printed %q and ended with %v", rest, err)
	}
}

// killnode PID NAME kills a node, and waits for the devnet to say so.
func killNode(ts *testscript.TestScript, _ bool, args []string) {
	pid, err := strconv.Atoi(args[0])
	ts.Check(err)
	ts.Check(syscall.Kill(pid, syscall.SIGKILL))
	for deadline := time.Now().Add(3 * time.Minute); !strings.Contains(ts.ReadFile("devnet.stderr"), args[1]+" has stopped"); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			ts.Fatalf("the devnet does not miss %s", args[1])
		}
	}
}

// level URL... waits until these nodes of $NETWORK prove as much as any of them did.
func level(ts *testscript.TestScript, _ bool, urls []string) {
	config := nodeclient.Config{Web: httpcall.New(nil)}
	ts.Check(config.Network.UnmarshalText([]byte(ts.Getenv("NETWORK"))))
	ctx, cancel := context.WithTimeout(context.Background(), 3*time.Minute)
	defer cancel()
	for _, url := range slices.Repeat(urls, 2) {
		config.URLs = []string{url}
		client, err := nodeclient.New(config)
		ts.Check(err)
		for _, err = client.Open().Head(ctx); err != nil && ctx.Err() == nil; time.Sleep(10 * time.Millisecond) {
			_, err = client.Open().Head(ctx)
		}
		ts.Check(errors.Join(err, client.Close()))
		config.Checkpoint = client.Checkpoint()
	}
}

// occupy URL listens at a URL's port until the script ends.
func occupy(ts *testscript.TestScript, _ bool, args []string) {
	listener, err := net.Listen("tcp", strings.TrimPrefix(args[0], "http://"))
	ts.Check(err)
	ts.Defer(func() { listener.Close() })
}

func TestDevnet(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	runScript(t, "devnet/devnet")
}

func TestDevnetPrintsCommandsThatLeadToAVerdict(t *testing.T) {
	t.Parallel()
	d := desk{t, t.TempDir()}
	r, err := startDevnet(t.Cleanup, d.dir, "Anna's net", "--nodes", "1")
	if err != nil {
		t.Fatal(err)
	}
	defer r.abandon()
	for {
		line, err := r.out.ReadString('\n')
		if err != nil {
			t.Fatal("the devnet shows no way to verify: ", d.run("cat devnet.stderr"))
		}
		if !strings.HasPrefix(line, "  spoq ") {
			continue
		}
		if out := d.run(line); strings.Contains(line, " verify ") {
			if !strings.Contains(strings.ToLower(out), "verified") {
				t.Errorf("%s%s", line, out)
			}
			return
		}
	}
}

// One folder is killed again and again, each time a step further into its first run.
func TestDevnetSurvivesAnInterruptedFirstRun(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	t.Parallel()
	d := desk{t, t.TempDir()}
	start := func() *devnetRun {
		r, err := startDevnet(t.Cleanup, d.dir, "net", "--nodes", "2", "--json")
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(r.abandon)
		return r
	}
	for _, sign := range []string{"devnet.lock", "node1", "admin", "founding.txt", "node1.log", "store.log", "store"} {
		r := start()
		for deadline := time.Now().Add(3 * time.Minute); ; time.Sleep(time.Millisecond) {
			if _, err := os.Stat(filepath.Join(r.dir, sign)); err == nil {
				break
			} else if time.Now().After(deadline) {
				t.Fatal(err, d.run("cat devnet.stderr"))
			}
		}
		if _, err := r.end(syscall.SIGKILL, false); err != nil {
			t.Fatal(err)
		}
	}
	if line, _ := start().out.ReadBytes('\n'); !json.Valid(line) {
		t.Fatal(d.run("cat devnet.stderr"))
	}
	d.run("spoq --home net/admin network epoch && spoq --home net/admin audit")
}
