package nodeclient_test

import (
	"context"
	"iter"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/internal/core/merkle"
	"github.com/spoqchain/spoq/internal/node/nodeapi"
	"github.com/spoqchain/spoq/internal/node/nodeclient"
	"github.com/spoqchain/spoq/internal/node/nodeserver"
	"github.com/spoqchain/spoq/internal/system/httpcall"
	"github.com/spoqchain/spoq/internal/testrig/fuzztest"
	"github.com/spoqchain/spoq/internal/testrig/nodetest"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/origin"
)

// patient lets no clock decide anything: a node is left only when it fails.
var patient = nodeclient.Timing{Hedge: time.Hour, Limit: 5 * time.Minute, Stragglers: time.Hour, MaxPause: 2 * time.Millisecond}

// A scene is a chain with one batch of two products. The first has a trail of three.
type scene struct {
	*testnet.Network
	t        testing.TB
	chain    *nodetest.Chain
	acme     *testnet.Member
	batch    *testnet.Node
	root     entries.Address
	product  entries.Address
	label    entries.Label
	relayed  int          // payloads that the chain has of the network's
	elapsed  atomic.Int64 // on the clock of the chain and its clients
	remember *chain.Checkpoint
}

var prototype = sync.OnceValue(func() *scene {
	s := &scene{Network: testnet.New(1, entries.LSAG)}
	s.acme = s.Join("Acme", entries.Producer)
	depot := s.Join("Depot", entries.Intermediary)
	s.batch = testnet.Batch("Lot 7", testnet.Product("pump"), testnet.Product("valve"))
	s.root = s.Publish(s.acme, s.batch)
	pump := s.batch.Children[0]
	pallet := s.Do(depot, s.Pack(s.root, &testnet.Note{Name: "pallet", Author: depot}, pump))
	s.Do(nil, s.Act(pallet, entries.LabelAction, s.batch, &testnet.Note{Name: "shipped", Author: depot}))
	s.product, s.label = s.Do(depot, s.Open(pallet, pump)), pump.Label
	s.Do(nil, s.Transfer(s.product))
	return s
})

func newScene(t testing.TB) *scene {
	p := prototype()
	s := &scene{Network: p.Fork(), t: t, acme: p.acme, batch: p.batch, root: p.root, product: p.product, label: p.label}
	s.Rand = rand.New(rand.NewPCG(2, 2))
	s.chain, s.relayed = s.found(), len(s.Ledger.Accepted)
	return s
}

func (s *scene) found() *nodetest.Chain {
	c := nodetest.New(s.t, s.Network)
	c.SetClock(s.now)
	c.Tick()
	return c
}

func (s *scene) now() time.Time { return time.Unix(testnet.Time, s.elapsed.Load()) }

// relay gives the chain what the network's own ledger has accepted meanwhile.
func (s *scene) relay() {
	for _, payload := range s.Ledger.Accepted[s.relayed:] {
		fuzztest.Check(s.chain.Submit(context.Background(), payload))
	}
	s.relayed = len(s.Ledger.Accepted)
}

func (s *scene) recall() {
	s.Do(nil, s.Recall(s.root, entries.Everything()))
	s.relay()
}

// transfer returns a payload that would take effect.
func (s *scene) transfer() []byte { return s.Trade(nil, s.Transfer(s.product)).Encode() }

// without returns the change that removes the chain's first validator.
func (s *scene) without() []byte {
	roster := s.chain.Roster()
	roster.Number, roster.Validators = roster.Number+1, roster.Validators[1:]
	approved := nodetest.Approve(s.Network, roster)
	return approved.Transaction()
}

// look makes all later clients remember the chain as it is now.
func (s *scene) look() {
	s.remember = &fuzztest.Must(s.client(s.chain.Node()).Open().Head(context.Background())).Checkpoint
}

func (s *scene) config(nodes ...*nodetest.Node) nodeclient.Config {
	config := nodeclient.Config{Network: s.ID, Now: s.now, Checkpoint: s.remember, Web: httpcall.New(nil)}
	for _, n := range nodes {
		config.URLs = append(config.URLs, n.URL)
	}
	return config
}

func (s *scene) open(config nodeclient.Config) *nodeclient.Client {
	c := fuzztest.Must(nodeclient.New(config))
	c.SetTiming(patient)
	s.t.Cleanup(func() { c.Close() })
	return c
}

func (s *scene) client(nodes ...*nodetest.Node) *nodeclient.Client {
	c := s.open(s.config(nodes...))
	c.KeepOrder()
	return c
}

func (s *scene) verify(c *nodeclient.Client) *origin.Report {
	return origin.Verify(context.Background(), s.label, origin.Config{Network: s.ID, Ledger: c.Open(), Store: s.Store})
}

func (s *scene) hooked(hook nodetest.Hook) *nodetest.Node {
	n := s.chain.Node()
	n.Intercept(hook)
	return n
}

// showing returns a node that answers every read from this state.
func (s *scene) showing(state nodeserver.State) *nodetest.Node {
	return s.hooked(nodetest.Edit(nodeapi.ReadPath, func(q *nodeapi.Query, a *nodeapi.Answer) {
		a.Seal, a.Proof = state.Seal, fuzztest.Must(nodeapi.Prove(context.Background(), s.ID, state.Tree, q))
	}))
}

// hiding returns a node that proves all of the true state but one record.
func (s *scene) hiding(hidden entries.Address) *nodetest.Node {
	n := s.chain.Node()
	n.Lie(func(a *nodeapi.Answer) {
		tree := s.chain.State().Tree
		before, after := merkle.Prefix(nil), merkle.Prefix(nil)
		before.Last, after.First = hidden, hidden
		before.Last[31]--
		after.First[31]++
		if hidden[31] == 0 || hidden[31] == 0xff {
			panic("choose another seed")
		}
		a.Proof = fuzztest.Must(tree.Prove(nodeapi.MaxReply, before, after))
	})
	return n
}

// dropping returns the chain's state without some records, under the true seal.
func (s *scene) dropping(addresses ...entries.Address) nodeserver.State {
	state := s.chain.State()
	records := slices.DeleteFunc(fuzztest.Must(collect(state.Tree.List(merkle.Prefix(nil)))), func(r entries.Record) bool {
		return slices.Contains(addresses, r.Address)
	})
	state.Tree = fuzztest.Must(merkle.Tree{}.Put(records...))
	return state
}

func status(code int) nodetest.Hook {
	return func(w http.ResponseWriter, _ *http.Request, _ http.Handler) { w.WriteHeader(code) }
}

func collect[T any](items iter.Seq2[T, error]) (all []T, _ error) {
	for item, err := range items {
		if err != nil {
			return all, err
		}
		all = append(all, item)
	}
	return all, nil
}

func expectError(t *testing.T, err error, parts ...string) {
	t.Helper()
	if err == nil || testnet.Code(err) != "" {
		t.Fatalf("got %v, want an error that is no refusal", err)
	}
	fuzztest.Printable(t, err.Error())
	for _, part := range parts {
		if !strings.Contains(err.Error(), part) {
			t.Errorf("%q does not say %q", err, part)
		}
	}
}
