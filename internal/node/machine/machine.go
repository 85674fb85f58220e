// Package machine is what a spoq node runs on each block: the ledger's rules,
// changes of validators, and the log. It does no I/O of its own, and its results
// depend on nothing but the state and the transactions.
package machine

import (
	"errors"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/internal/core/merkle"
	"github.com/spoqchain/spoq/tp"
)

// Machine runs one network. It is safe for concurrent use.
type Machine struct {
	Network entries.NetworkID

	rules tp.Processor
	memos memos
}

// Block is the outcome of a block's transactions.
type Block struct {
	State   merkle.Tree
	Results []Result        // one for each transaction
	Change  *chain.Approved // the roster that CometBFT is to seat, if it changed
}

// Result is the outcome of one transaction.
type Result struct {
	Hash    entries.Hash // see [chain.PayloadHash]
	Refusal *tp.Refusal  // nil if it took effect
	Place   *chain.Place // set for a payload that took effect; the log lists no change of validators
}

// Check judges each transaction alone against a state, as a node does before it
// passes one on. Here and in Apply, an error is one of the tree's store.
func (m *Machine) Check(state merkle.Tree, transactions [][]byte) ([]*tp.Refusal, error) {
	d := newDraft(state)
	outcomes, err := m.judge(d, named(transactions))
	if err != nil {
		return nil, err
	}
	refusals := make([]*tp.Refusal, len(outcomes))
	for i, o := range outcomes {
		refusals[i] = o.refusal
	}
	return refusals, nil
}

// Apply runs a block. It skips the transactions that it refuses. If one switches the
// network to rules that this build lacks, it fails with that [*tp.Refusal].
func (m *Machine) Apply(state merkle.Tree, transactions [][]byte) (*Block, error) {
	d := newDraft(state)
	if err := d.seat(); err != nil {
		return nil, err
	}
	// All are judged together, so that their ring signatures make batches. One
	// is judged again if an earlier one has changed what it read.
	all := named(transactions)
	outcomes, err := m.judge(d, all)
	if err != nil {
		return nil, err
	}
	block := &Block{Results: make([]Result, len(all))}
	clear(d.changed)
	for i, o := range outcomes {
		if d.changedAny(o.reads) {
			again, err := m.judge(d, all[i:i+1])
			if err != nil {
				return nil, err
			}
			o = again[0]
		}
		if o.refusal != nil && o.refusal.Code == tp.CodeNewer {
			return nil, o.refusal
		}
		result := &block.Results[i]
		if result.Hash, result.Refusal = all[i].hash, o.refusal; o.refusal != nil {
			continue
		}
		d.write(o.records...)
		m.memos.forget(result.Hash)
		if o.change != nil {
			block.Change = o.change
		} else if result.Place, err = d.log(all[i]); err != nil {
			return nil, err
		}
	}
	block.State, err = d.tree()
	return block, err
}

type transaction struct {
	raw  []byte
	hash entries.Hash
}

func named(transactions [][]byte) []transaction {
	all := make([]transaction, len(transactions))
	for i, raw := range transactions {
		all[i] = transaction{raw, chain.PayloadHash(raw)}
	}
	return all
}

// An outcome holds for every state with the same values at reads.
type outcome struct {
	reads   []entries.Address
	refusal *tp.Refusal
	records []entries.Record
	change  *chain.Approved
}

// judge gives the outcome of each transaction, were it the next.
func (m *Machine) judge(d *draft, transactions []transaction) ([]outcome, error) {
	var (
		outcomes = make([]outcome, len(transactions))
		jobs     []tp.Job
		jobOf    []int
	)
	for i, t := range transactions {
		o, job, err := m.prepare(d, t)
		if err != nil {
			return nil, err
		}
		if outcomes[i] = o; job != nil {
			jobs, jobOf = append(jobs, *job), append(jobOf, i)
		}
	}
	m.rules.ApplyEach(jobs)
	for j, i := range jobOf {
		o := &outcomes[i]
		o.records, o.refusal = jobs[j].Records, refusal(jobs[j].Err)
		if o.refusal != nil {
			continue
		}
		seen, err := d.fingerprint(o.reads)
		if err != nil {
			return nil, err
		}
		m.memos.put(transactions[i].hash, memo{*o, seen})
	}
	return outcomes, nil
}

// prepare returns an outcome, and the job that completes it if it needs the rules.
func (m *Machine) prepare(d *draft, t transaction) (outcome, *tp.Job, error) {
	if chain.IsChange(t.raw) {
		o, err := m.reseat(d, t.raw)
		return o, nil, err
	}
	if known, ok := m.memos.get(t.hash); ok {
		if seen, err := d.fingerprint(known.reads); err != nil || seen == known.seen {
			return known.outcome, nil, err
		}
	}
	p, err := tp.Parse(t.raw)
	if err != nil {
		return outcome{refusal: refusal(err)}, nil, nil
	}
	if p.Network != m.Network {
		return outcome{refusal: &tp.Refusal{Code: tp.CodeNetwork, Message: "this ledger holds only the network " + m.Network.String()}}, nil, nil
	}
	reads, _ := p.Addresses()
	state := make(tp.State, len(reads))
	for _, address := range reads {
		if state[address], err = d.get(address); err != nil {
			return outcome{}, nil, err
		}
	}
	return outcome{reads: reads}, &tp.Job{Payload: p, State: state}, nil
}

// reseat judges a change of validators.
func (m *Machine) reseat(d *draft, raw []byte) (outcome, error) {
	next, err := chain.ParseChange(raw)
	if err != nil {
		return outcome{refusal: &tp.Refusal{Code: tp.CodeMalformed, Message: "the change of validators is unreadable"}}, nil
	}
	seats, err := load[chain.Seats](d, chain.SeatsAddress())
	if err != nil {
		return outcome{}, err
	}
	charter, err := load[entries.Charter](d, m.Network.Charter())
	if err != nil {
		return outcome{}, err
	}
	o := outcome{reads: []entries.Address{chain.SeatsAddress(), m.Network.Charter()}}
	if err := seats.Allows(m.Network, &charter.Config, next); err != nil {
		o.refusal = &tp.Refusal{Code: tp.CodeApproval, Message: err.Error()}
		return o, nil
	}
	seats.Next = next
	o.change, o.records = next, []entries.Record{chain.Record(chain.SeatsAddress(), seats)}
	return o, nil
}

// refusal gives an error of the rules its type.
func refusal(err error) *tp.Refusal {
	if r, ok := errors.AsType[*tp.Refusal](err); ok || err == nil {
		return r
	}
	return &tp.Refusal{Code: tp.CodeCorrupt, Message: err.Error()}
}
