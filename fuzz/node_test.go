package fuzz

import (
	"bytes"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/internal/core/merkle"
	"github.com/spoqchain/spoq/internal/node/machine"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/tp"
)

// A node gets all that a simulation submits, cut into blocks at random, among
// honest and dishonest changes of its validators. It must judge each payload as
// the simulation's ledger did, and seat exactly the honest changes.
type node struct {
	s       *simulation
	draw    *rand.Rand // its own, so that the actors play the same without a node
	machine machine.Machine
	state   merkle.Tree
	open    []offered // the next block

	// The model.
	seated, latest chain.Roster
	changes        [][]byte // that took effect
}

// offered is a transaction and what must become of it.
type offered struct {
	raw    []byte
	want   tp.Code
	change *chain.Roster // if it is to be seated
}

// byNetwork parts the payloads of the simulation's network from its neighbours'.
func (s *simulation) byNetwork() (own, others [][]byte) {
	for _, raw := range s.Ledger.Accepted {
		if must(tp.Parse(raw)).Network == s.ID {
			own = append(own, raw)
		} else {
			others = append(others, raw)
		}
	}
	return own, others
}

// attachNode moves the network, as it stands, to a node with one validator.
func (s *simulation) attachNode(seed uint64) {
	n := &node{s: s, draw: rand.New(rand.NewPCG(seed, 3)), machine: machine.Machine{Network: s.ID}}
	own, _ := s.byNetwork()
	history := must(machine.Start(s.ID, func(yield func([]byte, error) bool) {
		for _, raw := range own {
			if !yield(raw, nil) {
				return
			}
		}
	}))
	founding := chain.NewFounding(s.ID, [32]byte{}, history.Root(), s.Config().Era, []chain.Validator{n.newValidator()})
	n.seated, n.latest = founding.Approved.Roster, founding.Approved.Roster
	founding.Approved.Approvals = s.Approvals(n.seated.Message(s.ID))
	n.state = must(machine.Found(s.ID, history, founding))
	s.node = n
}

func (n *node) newValidator() chain.Validator {
	var seed entries.Key
	for i := range seed {
		seed[i] = byte(n.draw.Uint32())
	}
	return chain.Validator{Key: entries.NewSigner(seed).Public(), Name: fmt.Sprintf("v%x", seed[:4])}
}

// offer takes a payload and the ledger's answer to it.
func (n *node) offer(raw []byte, answer error) {
	m := offered{raw: raw, want: testnet.Code(answer)}
	if p, err := tp.Parse(raw); err == nil && p.Network != n.s.ID {
		m.want = tp.CodeNetwork
	}
	n.open = append(n.open, m)
	for n.draw.IntN(6) == 0 {
		n.open = append(n.open, n.changeValidators())
	}
	for n.draw.IntN(8) == 0 {
		n.commit()
	}
}

var misconducts = []string{
	"changes nothing", "changes two", "leaves none", "lists a key twice", "lists a key that anyone has", "renames a validator",
	"skips a number", "names another chain", "names another era", "lacks an approval", "was approved for other validators",
	"was approved for another network", "is replayed", "is cut short",
}

// changeValidators adds or removes a validator, honestly half of the time.
func (n *node) changeValidators() offered {
	s, now := n.s, n.latest.Validators
	next := chain.Roster{Chain: n.latest.Chain, Number: n.latest.Number + 1, Era: s.Config().Era, Validators: slices.Clone(now)}
	if leaver := n.draw.IntN(8); leaver < len(now) && len(now) > 1 {
		next.Validators = slices.Delete(next.Validators, leaver, leaver+1)
	} else {
		next.Validators = append(next.Validators, n.newValidator())
	}
	conduct := "is honest"
	if n.draw.IntN(2) == 0 && len(n.changes) > 0 {
		conduct = misconducts[n.draw.IntN(len(misconducts))]
	}
	with := func(more ...chain.Validator) { next.Validators = slices.Concat(now, more) }
	switch conduct {
	case "changes nothing":
		with()
	case "changes two":
		with(n.newValidator(), n.newValidator())
	case "leaves none":
		next.Validators = nil
	case "lists a key twice":
		with(chain.Validator{Key: now[0].Key, Name: "twin"})
	case "lists a key that anyone has":
		with(chain.Validator{Key: entries.PublicKey{1}, Name: "anyone"})
	case "renames a validator":
		with()
		next.Validators[0].Name += "x"
	case "skips a number":
		next.Number++
	case "names another chain":
		next.Chain[0]++
	case "names another era":
		next.Era--
	}
	slices.SortFunc(next.Validators, chain.Compare)
	approved := chain.Approved{Roster: next, Approvals: s.Approvals(next.Message(s.ID))}
	switch conduct {
	case "lacks an approval":
		approved.Approvals = approved.Approvals[1:]
	case "was approved for other validators":
		approved.Approvals = s.Approvals(n.latest.Message(s.ID))
	case "was approved for another network":
		approved.Approvals = s.Approvals(next.Message(s.neighbour))
	}
	m := offered{raw: approved.Transaction(), want: tp.CodeApproval}
	switch {
	case conduct == "is replayed":
		m.raw = n.changes[n.draw.IntN(len(n.changes))]
	case conduct == "is cut short":
		m.raw, m.want = m.raw[:len(m.raw)-1], tp.CodeMalformed
	case conduct == "is honest" && n.latest.Number != n.seated.Number:
		conduct = "is its block's second"
	case conduct == "is honest":
		m.want, m.change = "", &next
		n.latest, n.changes = next, append(n.changes, m.raw)
	}
	s.tally["a change of validators that "+conduct]++
	return m
}

// commit runs the open block.
func (n *node) commit() {
	s, transactions := n.s, make([][]byte, len(n.open))
	for i, m := range n.open {
		transactions[i] = m.raw
	}
	if n.draw.IntN(4) == 0 { // what the door remembers must change no result
		must(n.machine.Check(n.state, transactions))
	}
	block := must(n.machine.Apply(n.state, transactions))
	for i, result := range block.Results {
		var got tp.Code
		if result.Refusal != nil {
			got = result.Refusal.Code
		}
		m := n.open[i]
		s.require(got == m.want && (result.Place != nil) == (got == "" && m.change == nil), "the node says %+v, want %q, for %x", result, m.want, m.raw)
	}
	seats := must(chain.Get[chain.Seats](block.State, chain.SeatsAddress()))
	shows := func(a *chain.Approved, r chain.Roster) bool {
		return a != nil && a.Roster.Message(s.ID) == r.Message(s.ID)
	}
	s.require(shows(&seats.Now, n.seated), "the node has seated %+v, want %+v", seats.Now.Roster, n.seated)
	if n.latest.Number == n.seated.Number {
		s.require(seats.Next == nil && block.Change == nil, "the node changes its validators unasked")
	} else {
		s.require(shows(seats.Next, n.latest) && shows(block.Change, n.latest), "the node does not change its validators to %+v", n.latest)
	}
	n.state, n.open, n.seated = block.State, nil, n.latest
}

// checkState compares the node's records and log with the simulation's ledger.
func (n *node) checkState() {
	n.commit()
	own, others := n.s.byNetwork()
	records := testnet.NewLedger()
	for _, raw := range others {
		for _, r := range must(records.Try(raw)) {
			records.State[r.Address] = r.Value
		}
	}
	for r, err := range n.state.List(merkle.Prefix(nil)) {
		if check(err); r.Address[0] != chain.Prefix {
			records.State[r.Address] = r.Value
		}
	}
	n.s.require(maps.EqualFunc(records.State, n.s.Ledger.State, bytes.Equal), "the node has other records")

	for number := range must(chain.Get[chain.Log](n.state, chain.LogAddress())).Pages {
		var want chain.Page
		for ; len(own) > 0 && !want.Full(); own = own[1:] {
			want.Add(chain.PayloadHash(own[0]), len(own[0]))
		}
		n.s.require(*must(chain.Get[chain.Page](n.state, chain.PageAddress(number))) == want, "page %d of the node's log differs", number)
	}
	n.s.require(len(own) == 0, "the node's log lacks %d payloads", len(own))
}
