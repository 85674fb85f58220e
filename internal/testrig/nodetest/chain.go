// Package nodetest is a network of spoq nodes in one process, without CometBFT.
// A [Chain] runs the real machine and signs its headers with keys that it holds.
// Each of its nodes is the real server, which a test can make dishonest.
package nodetest

import (
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"fmt"
	"maps"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/internal/core/merkle"
	"github.com/spoqchain/spoq/internal/node/machine"
	"github.com/spoqchain/spoq/internal/node/nodeclient"
	"github.com/spoqchain/spoq/internal/node/nodeserver"
	"github.com/spoqchain/spoq/internal/system/httpcall"
	"github.com/spoqchain/spoq/internal/testrig/chaintest"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
)

// Chain makes a block for each transaction, and otherwise only when told to.
// It is safe for concurrent use.
type Chain struct {
	Network entries.NetworkID

	t       testing.TB
	machine *machine.Machine

	mu     sync.Mutex
	keys   map[entries.PublicKey]ed25519.PrivateKey
	now    func() time.Time
	states []nodeserver.State // the first has height 1
	pages  [][][]byte
}

// NewValidator returns a validator with a random key.
func NewValidator(name string) (chain.Validator, ed25519.PrivateKey) {
	public, private, _ := ed25519.GenerateKey(nil)
	return chain.Validator{Key: entries.PublicKey(public), Name: name}, private
}

// Approve returns a roster that just enough of n's present administrators signed.
func Approve(n *testnet.Network, roster chain.Roster) chain.Approved {
	return *(&chaintest.Chain{Network: n}).Approved(roster)
}

// New founds a chain on all that n's ledger has accepted, with four validators.
// Each call founds another.
func New(t testing.TB, n *testnet.Network) *Chain {
	t.Helper()
	c, state := start(t, n.ID, n.Ledger.Accepted)
	var validators []chain.Validator
	for i := range 4 {
		validator, key := NewValidator(fmt.Sprint("node", i))
		validators = append(validators, validator)
		c.Learn(key)
	}
	var nonce [32]byte
	rand.Read(nonce[:])
	founding := chain.NewFounding(n.ID, nonce, state.Root(), n.Config().Era, validators)
	founding.Approved = Approve(n, founding.Approved.Roster)
	return c.found(state, founding)
}

// Found starts the chain of a founding, given its validators' keys.
func Found(t testing.TB, network entries.NetworkID, history [][]byte, founding chain.Founding, keys ...ed25519.PrivateKey) *Chain {
	t.Helper()
	c, state := start(t, network, history)
	c.Learn(keys...)
	return c.found(state, &founding)
}

func start(t testing.TB, network entries.NetworkID, history [][]byte) (*Chain, merkle.Tree) {
	t.Helper()
	c := &Chain{Network: network, t: t, machine: &machine.Machine{Network: network}, keys: map[entries.PublicKey]ed25519.PrivateKey{}, now: time.Now}
	block, err := c.machine.Apply(merkle.Tree{}, history)
	if err != nil {
		t.Fatal(err)
	}
	for i, result := range block.Results {
		if result.Refusal != nil {
			t.Fatalf("payload %d of the history: %v", i+1, result.Refusal)
		}
	}
	c.log(history, block)
	return c, block.State
}

func (c *Chain) found(state merkle.Tree, founding *chain.Founding) *Chain {
	c.t.Helper()
	state, err := machine.Found(c.Network, state, founding)
	if err != nil {
		c.t.Fatal(err)
	}
	c.extend(state)
	return c
}

// Learn gives the chain the keys of more validators. One whose key it lacks
// does not vote.
func (c *Chain) Learn(keys ...ed25519.PrivateKey) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, key := range keys {
		c.keys[entries.PublicKey(key[ed25519.SeedSize:])] = key
	}
}

// SetClock sets the time of the headers to come.
func (c *Chain) SetClock(now func() time.Time) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.now = now
}

// Fork returns a copy that goes its own way, as validators who collude can.
func (c *Chain) Fork() *Chain {
	c.mu.Lock()
	defer c.mu.Unlock()
	fork := &Chain{Network: c.Network, t: c.t, machine: c.machine, keys: maps.Clone(c.keys), now: c.now, states: slices.Clone(c.states)}
	for _, page := range c.pages {
		fork.pages = append(fork.pages, slices.Clone(page))
	}
	return fork
}

// Forge signs a header over records that no payload wrote.
func (c *Chain) Forge(records ...entries.Record) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.extend(must(c.newest().Tree.Put(records...)))
}

// State returns the newest state.
func (c *Chain) State() nodeserver.State {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.newest()
}

func (c *Chain) newest() nodeserver.State { return c.states[len(c.states)-1] }

// Roster returns the validators who signed the newest header.
func (c *Chain) Roster() chain.Roster {
	return must(chain.Get[chain.Seats](c.State().Tree, chain.SeatsAddress())).Now.Roster
}

// Tick makes an empty block.
func (c *Chain) Tick() { c.commit() }

// Submit applies a transaction, behind the nodes' backs.
func (c *Chain) Submit(_ context.Context, transaction []byte) error {
	_, err := c.submit(transaction)
	return err
}

func (c *Chain) submit(transaction []byte) (nodeserver.Receipt, error) {
	block, height := c.commit(transaction)
	receipt, result := nodeserver.Receipt{Height: height}, block.Results[0]
	switch {
	case result.Refusal != nil:
		return receipt, result.Refusal
	case result.Place != nil:
		receipt.Place = *result.Place
	default:
		c.Tick() // seats the new validators, as CometBFT's next block would
	}
	return receipt, nil
}

func (c *Chain) commit(transactions ...[]byte) (block *machine.Block, height uint64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	block = must(c.machine.Apply(c.newest().Tree, transactions))
	c.log(transactions, block)
	c.extend(block.State)
	return block, uint64(len(c.states))
}

func (c *Chain) log(transactions [][]byte, block *machine.Block) {
	for i, result := range block.Results {
		if place := result.Place; place != nil {
			if place.Index == 0 {
				c.pages = append(c.pages, nil)
			}
			c.pages[place.Page] = append(c.pages[place.Page], transactions[i])
		}
	}
}

// extend signs the next header.
func (c *Chain) extend(tree merkle.Tree) {
	roster := must(chain.Get[chain.Seats](tree, chain.SeatsAddress())).Now.Roster
	seal := chain.Seal{Height: uint64(len(c.states)) + 1, Time: chain.At(c.now()), Root: tree.Root(), Parts: 1}
	name := chain.Name(c.Network, roster.Chain)
	message := seal.VoteBytes(name, seal.HeaderHash(name, roster.Validators), seal.Time)
	for _, validator := range roster.Validators {
		var vote *chain.Vote
		if key := c.keys[validator.Key]; key != nil {
			vote = &chain.Vote{Time: seal.Time, Signature: entries.Signature(ed25519.Sign(key, message))}
		}
		seal.Votes = append(seal.Votes, vote)
	}
	c.states = append(c.states, nodeserver.State{Seal: seal, Tree: tree})
}

// Client returns a client of the nodes at these URLs, or else of a new one. It
// has the chain's clock as it is now.
func (c *Chain) Client(urls ...string) *nodeclient.Client {
	if len(urls) == 0 {
		urls = []string{c.Node().URL}
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	client := must(nodeclient.New(nodeclient.Config{Network: c.Network, URLs: urls, Now: c.now, Web: httpcall.New(nil)}))
	c.t.Cleanup(func() { _ = client.Close() })
	return client
}

func must[T any](v T, err error) T {
	if err != nil {
		panic("nodetest: " + err.Error())
	}
	return v
}
