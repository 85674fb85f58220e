// Package nodenet runs real spoq nodes for tests, each in a process of its own
// on loopback. The test's TestMain calls [spoqbinary.Main], or else puts spoq on
// the PATH. Call all of it from the test's goroutine.
package nodenet

import (
	"bytes"
	"cmp"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/internal/node/nodeclient"
	"github.com/spoqchain/spoq/internal/node/nodefile"
	"github.com/spoqchain/spoq/internal/system/atomicfile"
	"github.com/spoqchain/spoq/internal/system/httpcall"
	"github.com/spoqchain/spoq/internal/testrig/spoqbinary"
	"github.com/spoqchain/spoq/internal/testrig/testenv"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
)

// Options say how the nodes are set up.
type Options struct {
	Validators int  // 0 means 4
	Links      bool // peers meet through proxies, for Partition and Delay
	InitFlags  []string
	RunFlags   func(*Node) []string
}

// Net is the nodes of one network. They end with the test.
type Net struct {
	Nodes []*Node

	t         testing.TB
	options   Options
	dir       string
	network   entries.NetworkID
	founding  string // its file
	links     links
	listeners []net.Listener
}

// New founds a chain on the history of a network, which must be alone on its
// ledger. It returns when every node serves proofs.
func New(t testing.TB, network *testnet.Network, options Options) *Net {
	t.Helper()
	n := Prepare(t, options)
	var (
		cards   []nodefile.Card
		admins  []entries.Signer
		history = nodefile.Payloads(network.Ledger.Accepted)
		council = network.Config().Council
	)
	for _, node := range n.Nodes {
		cards = append(cards, node.Card)
	}
	for _, admin := range council.Admins[:council.Threshold] {
		admins = append(admins, network.Signer(admin))
	}
	founding, err := nodefile.Found(network.ID, cards, history, admins...)
	n.check(err)
	file := filepath.Join(n.dir, "founding.txt")
	n.check(atomicfile.Create(file, func(f *os.File) error { return founding.Write(f, history) }))
	n.Join(network.ID, file)
	return n
}

// Prepare makes the validators' keys and cards, for a test that has a wallet
// make the founding file. [Net.Join] comes next.
func Prepare(t testing.TB, options Options) *Net {
	t.Helper()
	n := &Net{t: t, options: options, dir: t.TempDir(), links: links{open: map[*wire]bool{}}}
	for i := range cmp.Or(options.Validators, 4) {
		n.Nodes = append(n.Nodes, n.newNode(fmt.Sprint("node", i+1)))
	}
	t.Cleanup(n.end)
	return n
}

// Join starts the prepared nodes on a founding file, and waits for their proofs.
func (n *Net) Join(network entries.NetworkID, foundingFile string) {
	n.t.Helper()
	n.network, n.founding = network, foundingFile
	for _, node := range n.Nodes {
		n.join(node)
	}
	for _, node := range n.Nodes {
		node.Start()
	}
	for _, node := range n.Nodes {
		node.AwaitHeight(0)
	}
}

// Add starts one more node, which is no validator. It does not wait for it to catch up.
func (n *Net) Add(name string) *Node {
	n.t.Helper()
	node := n.newNode(name)
	n.join(node)
	n.Nodes = append(n.Nodes, node)
	node.Start()
	return node
}

func (n *Net) newNode(name string) *Node {
	api := testenv.Port(n.t)
	node := &Node{Name: name, URL: "http://" + api, Dir: filepath.Join(n.dir, name), net: n, peer: testenv.Port(n.t)}
	n.spoq(slices.Concat([]string{"node", "init", "--dir", node.Dir, "--name", name, "--peer-address", node.peer, "--listen", api, "--rate", "0"}, n.options.InitFlags))
	file, err := os.ReadFile(node.CardFile())
	n.check(err)
	node.Card, err = nodefile.ParseCard(file)
	n.check(err)
	return node
}

func (n *Net) join(node *Node) {
	args := []string{"node", "join", "--dir", node.Dir, n.founding}
	for i, peer := range n.Nodes {
		if i >= cmp.Or(n.options.Validators, 4) {
			args = append(args, "--peer", peer.CardFile())
		}
		if n.options.Links && peer != node {
			args = append(args, "--dial", peer.Name+"="+n.proxy(node, peer))
		}
	}
	n.spoq(args)
}

func (n *Net) spoq(args []string) {
	if out, err := exec.Command(spoqbinary.Path(n.t), args...).CombinedOutput(); err != nil {
		n.t.Fatalf("spoq %q: %v\n%s", args, err, out)
	}
}

func (n *Net) check(err error) {
	if err != nil {
		n.t.Helper()
		n.t.Fatal(err)
	}
}

// end stops all, and fails the test if a node has ended unasked.
func (n *Net) end() {
	for _, node := range n.Nodes {
		if node.process != nil {
			node.Kill()
		}
	}
	for _, listener := range n.listeners {
		listener.Close()
	}
	n.links.change(func() { n.links.closed = true })
	n.links.serving.Wait()
	for _, node := range n.Nodes {
		log, _ := os.ReadFile(node.logFile()) // one that never ran has none
		if i := bytes.Index(log, []byte("WARNING: DATA RACE")); i >= 0 {
			n.t.Errorf("%s: %s", node.Name, log[i:min(len(log), i+8<<10)])
		} else if n.t.Failed() {
			n.t.Logf("the log of %s ends:\n%s", node.Name, log[max(0, len(log)-4<<10):])
		}
	}
}

// URLs returns every node's API.
func (n *Net) URLs() []string { return urls(n.Nodes) }

func urls(nodes []*Node) (list []string) {
	for _, node := range nodes {
		list = append(list, node.URL)
	}
	return list
}

// Client returns a client of these nodes or, if none is given, of all.
func (n *Net) Client(nodes ...*Node) *nodeclient.Client {
	if len(nodes) == 0 {
		nodes = n.Nodes
	}
	client, err := nodeclient.New(nodeclient.Config{Network: n.network, URLs: urls(nodes), Web: httpcall.New(nil)})
	n.check(err)
	n.t.Cleanup(func() { n.check(client.Close()) })
	return client
}

// Await calls try until it gives no error. It fails the test if that never
// happens, or if a node ends unasked.
func (n *Net) Await(what string, try func() error) {
	n.t.Helper()
	for deadline := time.Now().Add(4 * time.Minute); ; time.Sleep(20 * time.Millisecond) {
		err := try()
		if err == nil {
			return
		}
		if slices.ContainsFunc(n.Nodes, (*Node).died) || time.Now().After(deadline) {
			n.t.Fatalf("gave up waiting for %s: %v", what, err)
		}
	}
}

// AwaitHeight waits until the node proves a state of at least this height.
func (n *Node) AwaitHeight(height uint64) (head *chain.Head) {
	n.net.t.Helper()
	client := n.net.Client(n)
	n.net.Await(fmt.Sprintf("%s to prove the height %d", n.Name, height), func() (err error) {
		if head, err = client.Open().Head(n.net.t.Context()); err == nil && head.Checkpoint.Height < height {
			err = fmt.Errorf("it is at %d", head.Checkpoint.Height)
		}
		return err
	})
	return head
}
