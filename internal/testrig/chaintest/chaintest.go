// Package chaintest makes rosters and seals for a [testnet.Network], honest or
// not, without a node.
package chaintest

import (
	"context"
	"crypto/ed25519"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/internal/core/merkle"
	"github.com/spoqchain/spoq/internal/node/machine"
	"github.com/spoqchain/spoq/internal/testrig/fuzztest"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/tp"
)

// Chain is a network with the state of a node that runs it.
type Chain struct {
	*testnet.Network
	Machine  *machine.Machine
	Founding *chain.Founding
	State    merkle.Tree
	Height   uint64 // of the header that holds State
	Time     time.Time

	keys map[entries.PublicKey]ed25519.PrivateKey
}

// New founds a chain on a network's history.
func New(n *testnet.Network, validators int) *Chain {
	c := &Chain{
		Network: n, Machine: &machine.Machine{Network: n.ID}, Height: 1, Time: time.Unix(1_800_000_000, 5).UTC(),
		keys: map[entries.PublicKey]ed25519.PrivateKey{},
	}
	var first []chain.Validator
	for range validators {
		first = append(first, c.Validator())
	}
	start := fuzztest.Must(machine.Start(n.ID, n.Ledger.Payloads(context.Background())))
	c.Founding = chain.NewFounding(n.ID, n.Seed(), start.Root(), n.Config().Era, first)
	c.Founding.Approved = *c.Approved(c.Founding.Approved.Roster)
	c.State = fuzztest.Must(machine.Found(n.ID, start, c.Founding))
	return c
}

// Fork returns a copy of c that goes its own way.
func (c *Chain) Fork() *Chain {
	fork := *c
	fork.Network, fork.keys = c.Network.Fork(), maps.Clone(c.keys)
	return &fork
}

// Validator returns a fresh validator that c can sign for.
func (c *Chain) Validator() chain.Validator {
	seed := c.Seed()
	key := ed25519.NewKeyFromSeed(seed[:])
	public := entries.PublicKey(key[ed25519.SeedSize:])
	c.keys[public] = key
	return chain.Validator{Key: public, Name: fmt.Sprint("node", len(c.keys))}
}

// Seats returns the record of who validates.
func (c *Chain) Seats() *chain.Seats {
	return fuzztest.Must(chain.Get[chain.Seats](c.State, chain.SeatsAddress()))
}

// Approved returns a roster that just enough present administrators approve.
func (c *Chain) Approved(r chain.Roster) *chain.Approved {
	a, council := &chain.Approved{Roster: r}, c.Config().Council
	for i := range council.Threshold {
		a.Approvals = append(a.Approvals, entries.Approval{Admin: i, Signature: c.Signer(council.Admins[i]).Sign(r.Message(c.ID))})
	}
	return a
}

// Next returns the next roster, without the first few validators and with others.
func (c *Chain) Next(drop int, add ...chain.Validator) chain.Roster {
	r := c.Seats().Now.Roster
	r.Number, r.Era, r.Validators = r.Number+1, c.Config().Era, append(r.Validators[drop:], add...)
	slices.SortFunc(r.Validators, chain.Compare)
	return r
}

// Block runs transactions as the next block.
func (c *Chain) Block(transactions ...[]byte) *machine.Block {
	block := fuzztest.Must(c.Machine.Apply(c.State, transactions))
	c.State, c.Height, c.Time = block.State, c.Height+1, c.Time.Add(time.Second)
	return block
}

// Commit gives a payload that has to take effect to the network's ledger and to the chain.
func (c *Chain) Commit(p *tp.Payload) {
	c.Must(p)
	if refusal := c.Block(p.Encode()).Results[0].Refusal; refusal != nil {
		panic(refusal)
	}
}

// Reseat makes a change of validators that has to take effect, and seats it.
func (c *Chain) Reseat(r chain.Roster) {
	if refusal := c.Block(c.Approved(r).Transaction()).Results[0].Refusal; refusal != nil {
		panic(refusal)
	}
	c.Block()
}

// Forge writes records behind the rules' back.
func (c *Chain) Forge(records ...entries.Record) { c.State = fuzztest.Must(c.State.Put(records...)) }

// Seal returns the header of the state, with the votes of all its validators.
func (c *Chain) Seal() *chain.Seal {
	roster := c.Seats().Now.Roster
	return c.SealAs(chain.Name(c.ID, roster.Chain), roster.Validators)
}

// SealAs is [Chain.Seal] on any chain and by any validators.
func (c *Chain) SealAs(name string, validators []chain.Validator) *chain.Seal {
	s := &chain.Seal{Height: c.Height, Time: chain.At(c.Time), Root: c.State.Root(), Parts: 1}
	for i := range s.Rest {
		s.Rest[i] = chain.LeafHash([]byte{byte(i)})
	}
	c.Vote(s, name, validators)
	return s
}

// Vote replaces the votes of a seal.
func (c *Chain) Vote(s *chain.Seal, name string, validators []chain.Validator) {
	s.Votes = nil
	for _, v := range validators {
		s.Votes = append(s.Votes, c.VoteAt(s, name, s.HeaderHash(name, validators), v, s.Time))
	}
}

// VoteAt returns one validator's vote for a header.
func (c *Chain) VoteAt(s *chain.Seal, name string, header entries.Hash, v chain.Validator, at chain.Time) *chain.Vote {
	return &chain.Vote{Time: at, Signature: entries.Signature(ed25519.Sign(c.keys[v.Key], s.VoteBytes(name, header, at)))}
}
