// Package devnet runs a whole network on one machine, for trying spoq out:
// validators and a store, each in a process of its own on loopback.
package devnet

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/node/nodeclient"
	"github.com/spoqchain/spoq/internal/system/freeport"
	"github.com/spoqchain/spoq/internal/system/httpcall"
)

// DefaultNodes is the fewest validators that outlast the loss of one.
// MaxNodes bounds the processes on one machine.
const (
	DefaultNodes = 4
	MaxNodes     = 16
)

// Config says which devnet to run.
type Config struct {
	Dir     string
	Nodes   int    // 0 means as many as Dir has, or else DefaultNodes
	Program string // the spoq command
	// KeepRules leaves a new network at version 1 of the rules.
	KeepRules bool
	// Ready is called once, when every node serves proofs and the store answers.
	Ready func(Info) error
	Warn  func(string)
}

// Info describes a running devnet.
type Info struct {
	Network entries.NetworkID `json:"network"`
	Store   string            `json:"store"`
	Admin   string            `json:"admin"` // the administrator's wallet
	Nodes   []Node            `json:"nodes"`
}

// Node is one validator.
type Node struct {
	Name string `json:"name"`
	URL  string `json:"url"`
	PID  int    `json:"pid"`
	Dir  string `json:"dir"`
}

// An InputError blames the folder or the number of nodes.
type InputError struct{ error }

// Run founds or resumes a devnet, and keeps it until ctx ends.
func Run(ctx context.Context, config Config) error {
	dir, err := filepath.Abs(config.Dir)
	if err != nil {
		return err
	}
	d := &devnet{folder: folder(dir), servers: servers{program: config.Program, folder: folder(dir)}}
	lock, err := d.claim()
	if err != nil {
		return err
	}
	defer lock.Close()
	defer d.releasePorts()
	defer d.servers.stop()
	if err := d.prepare(ctx, config.Nodes); err != nil {
		return err
	}
	info, err := d.start(ctx, config.KeepRules)
	if err != nil && ctx.Err() != nil {
		return errors.New("the devnet was stopped before it was ready: run it again to go on")
	} else if err != nil {
		d.servers.stop()
		return cmp.Or(d.takenPort(), err)
	}
	if err := config.Ready(info); err != nil {
		return err
	}
	d.servers.watch(ctx, config.Warn)
	return nil
}

type devnet struct {
	folder
	plan    plan
	servers servers
	ports   []*freeport.Port
}

func (d *devnet) releasePorts() {
	for _, port := range d.ports {
		_ = port.Release() // nothing was written to it
	}
}

// takenPort returns an error if a port is in use while the devnet's servers are
// stopped. A server's own advice, to listen elsewhere, would not help.
func (d *devnet) takenPort() error {
	for _, address := range d.plan.addresses() {
		listener, err := net.Listen("tcp", address)
		if err != nil {
			return fmt.Errorf("the devnet needs %s, as before: stop the program that has it, or name a new folder", address)
		}
		listener.Close()
	}
	return nil
}

// prepare reads the plan, or founds the network and makes one.
func (d *devnet) prepare(ctx context.Context, nodes int) (err error) {
	switch d.plan, err = d.load(); {
	case errors.Is(err, os.ErrNotExist):
		err = d.save(plan{})
	case err == nil && !d.plan.founded():
		err = d.clear()
	}
	if err != nil {
		return err
	}
	if !d.plan.founded() {
		return d.found(ctx, cmp.Or(nodes, DefaultNodes))
	}
	if nodes != 0 && nodes != len(d.plan.Nodes) {
		return InputError{fmt.Errorf("the devnet in %s was founded with --nodes %d: leave the flag out, or name a new folder", d.folder, len(d.plan.Nodes))}
	}
	for _, address := range d.plan.addresses() {
		// This only keeps other devnets away. A port that is in use fails its server.
		if port, err := freeport.Hold(address); err == nil {
			d.ports = append(d.ports, port)
		}
	}
	return nil
}

func (d *devnet) start(ctx context.Context, keepRules bool) (Info, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, 5*time.Minute, fmt.Errorf("the devnet was not ready in 5 minutes: see the logs in %s", d.folder))
	defer cancel()
	info := Info{Network: d.plan.Network, Store: "http://" + d.plan.Store, Admin: d.path(adminDir), Nodes: make([]Node, len(d.plan.Nodes))}
	group, starting := errgroup.WithContext(ctx)
	for i, url := range d.plan.urls() {
		group.Go(func() error {
			name := nodeName(i)
			node, err := d.servers.start(starting, name, "node", "run", "--dir", d.path(name))
			if err == nil {
				info.Nodes[i] = Node{Name: name, URL: url, PID: node.PID(), Dir: d.path(name)}
			}
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return info, err
	}
	if err := d.awaitProofs(ctx); err != nil {
		return info, err
	}
	store := []string{
		"store", "serve", "--dir", d.path(storeName), "--listen", d.plan.Store, "--network", info.Network.String(),
		"--public", "--member-slots", "65536", "--asset-quota", "64",
	}
	for _, node := range info.Nodes {
		store = append(store, "--ledger", node.URL)
	}
	if _, err := d.servers.start(ctx, storeName, store...); err != nil {
		return info, err
	}
	return info, d.connectAdmin(ctx, keepRules)
}

// awaitProofs returns when each node has proved a state as new as any had at first.
func (d *devnet) awaitProofs(ctx context.Context) error {
	var highest uint64
	for _, url := range slices.Repeat(d.plan.urls(), 2) {
		for {
			if height, err := provedHeight(ctx, d.plan.Network, url); err == nil && height >= highest {
				highest = height
				break
			}
			if err := d.servers.failure(); err != nil {
				return err
			}
			select {
			case <-ctx.Done():
				return context.Cause(ctx)
			case <-time.After(25 * time.Millisecond):
			}
		}
	}
	return nil
}

func provedHeight(ctx context.Context, network entries.NetworkID, url string) (uint64, error) {
	client, err := nodeclient.New(nodeclient.Config{Network: network, URLs: []string{url}, Web: httpcall.New(nil)})
	if err != nil {
		return 0, err
	}
	defer client.Close()
	head, err := client.Open().Head(ctx)
	if err != nil {
		return 0, err
	}
	return head.Checkpoint.Height, nil
}
