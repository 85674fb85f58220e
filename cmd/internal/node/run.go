package node

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log"
	"net"
	"sync"
	"time"

	abci "github.com/cometbft/cometbft/abci/types"
	"github.com/cometbft/cometbft/p2p"
	"golang.org/x/time/rate"

	"github.com/spoqchain/spoq/cmd/internal/node/statedb"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/internal/node/machine"
	"github.com/spoqchain/spoq/internal/node/nodeserver"
)

// Ready describes a node that has started. It may still wait for its peers.
type Ready struct {
	Name    string            `json:"name"`
	Network entries.NetworkID `json:"network"`
	URL     string            `json:"url"`
	Listen  string            `json:"listen"`
}

// A node is one that runs. It is the API's backend.
type node struct {
	*heads
	*door
	folder   folder
	settings Settings
	keys     keys
	origin   *origin
	state    *statedb.DB
	blocks   *blocks
	engine   engine
}

// Run runs the node in a folder until ctx ends, or it can go no further. It
// calls ready once its ports are open, and stops if that fails.
func Run(ctx context.Context, dir string, logger *log.Logger, ready func(Ready) error) error {
	return run(ctx, folder(dir), logger, ready, func(a *app) abci.Application { return a })
}

// run lets a test make the application dishonest.
func run(ctx context.Context, f folder, logger *log.Logger, ready func(Ready) error, wrap func(*app) abci.Application) (err error) {
	n := &node{folder: f}
	if n.settings, err = f.settings(); err != nil {
		return err
	}
	if n.origin, err = f.origin(); err != nil {
		return err
	}
	if n.keys, err = f.keys(); err != nil {
		return err
	}
	lock, err := f.lock()
	if err != nil {
		return err
	}
	defer lock.Close()
	if _, err := f.renewCard(n.keys, &n.settings); err != nil {
		return err
	}
	if n.state, err = statedb.Open(f.path(dataFolder, stateFile), false); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, n.state.Close()) }()
	if n.blocks, err = openBlocks(f.path(dataFolder)); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, n.blocks.close()) }()

	m := &machine.Machine{Network: n.origin.Network}
	n.heads = newHeads(n.state, n.blocks.seal, time.Duration(n.settings.Heartbeat))
	n.door = newDoor(m, n.state, n.heads)
	running, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	n.engine, err = n.newEngine(running, wrap(&app{machine: m, state: n.state, heads: n.heads, door: n.door, log: logger}),
		engineLog{out: logger, rate: rate.NewLimiter(0.1, 10), ctx: running, fail: stop})
	if err == nil {
		err = n.serve(running, logger, ready)
		if failure := context.Cause(running); failure != nil {
			err = failure
		}
		stop(nil)
		err = cmp.Or(err, n.engine.stop())
	}
	if ctx.Err() != nil {
		return nil
	}
	return err
}

// serve opens the ports, and returns when ctx ends.
func (n *node) serve(ctx context.Context, logger *log.Logger, ready func(Ready) error) error {
	s := &n.settings
	secure, err := s.secure(n.folder)
	if err != nil {
		return err
	}
	listener, err := net.Listen("tcp", s.Listen)
	if err != nil {
		return fmt.Errorf("%w: change listen in %s", err, n.folder.path(settingsFile))
	}
	defer listener.Close()
	if err := n.engine.Start(); err != nil {
		return fmt.Errorf("%w: see peer_listen in %s", err, n.folder.path(settingsFile))
	}
	var group sync.WaitGroup
	defer group.Wait()
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	group.Go(func() { n.admit(ctx, n.engine) })
	for _, peer := range s.Peers {
		group.Go(func() { call(ctx, n.engine.Switch(), peer, s, logger) })
	}

	address, scheme := listener.Addr().(*net.TCPAddr), "https://"
	if secure == nil {
		if scheme = "http://"; !address.IP.IsLoopback() {
			logger.Print("warning: the API listens beyond this machine without TLS: set tls_cert and tls_key, unless a proxy provides it")
		}
	}
	if err := ready(Ready{Name: s.Name, Network: n.origin.Network, URL: cmp.Or(s.URL, scheme+address.String()), Listen: address.String()}); err != nil {
		return err
	}
	return nodeserver.New(nodeserver.Config{Network: n.origin.Network, Backend: n, Limits: s.limits(), Log: logger}).Serve(ctx, listener, secure)
}

// Page returns a page of the log.
func (n *node) Page(ctx context.Context, number uint64) ([][]byte, error) {
	return n.state.Page(ctx, number)
}

// Status says whom the node is connected to, by their own word.
func (n *node) Status() nodeserver.Status {
	peers := n.engine.Switch().Peers().Copy()
	status := nodeserver.Status{CatchingUp: n.engine.catchingUp(), Peers: len(peers)}
	heard := map[string]bool{moniker(public(n.keys.validator)): true}
	for _, peer := range peers {
		if info, ok := peer.NodeInfo().(p2p.DefaultNodeInfo); ok {
			heard[info.Moniker] = true
		}
	}
	if seats, err := chain.Get[chain.Seats](n.state.Tip().Tree, chain.SeatsAddress()); err == nil {
		for _, v := range seats.Now.Roster.Validators {
			if heard[moniker(v.Key)] {
				status.Running = append(status.Running, v.Name)
			}
		}
	}
	return status
}
