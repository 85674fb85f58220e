package nodes

import (
	"context"
	"errors"
	"slices"
	"testing"

	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/internal/testrig/nodenet"
)

// reseat has the administrators change the validators, and waits until every
// running node proves its state by the new ones.
func (tr *trial) reseat(change func([]chain.Validator) []chain.Validator) {
	tr.Helper()
	roster := tr.Nodes[0].AwaitHeight(0).Seats.Now.Roster
	roster.Number++
	roster.Validators = slices.SortedFunc(slices.Values(change(slices.Clone(roster.Validators))), chain.Compare)
	approved := chain.Approved{Roster: roster, Approvals: tr.network.Approvals(roster.Message(tr.network.ID))}
	for _, node := range tr.Nodes {
		client := tr.Client(node)
		tr.Await(node.Name+" to seat the new validators", func() error {
			ctx, cancel := context.WithTimeout(tr.Context(), patience)
			defer cancel()
			head, err := client.Open().Head(ctx)
			if err == nil && head.Seats.Now.Roster.Number != roster.Number {
				err = errors.Join(errors.New("it has the old ones"), client.Submit(ctx, approved.Transaction()))
			}
			return err
		})
	}
}

func TestNewNodeServesReadersThenTakesAValidatorsPlace(t *testing.T) {
	skipIfShort(t)
	tr := newTrial(t, nodenet.Options{})
	tr.progress(24)
	missed := tr.Nodes[0].AwaitHeight(0).Checkpoint.Height
	fresh := tr.Add("node5")
	if seats := fresh.AwaitHeight(missed).Seats; len(seats.Now.Roster.Validators) != 4 {
		t.Fatalf("a node joined, and the validators are %v", seats.Now.Roster.Validators)
	}
	// It passes a write on, and proves it, though it has no vote.
	own := tr.network.Fork()
	watchdog, cancel := context.WithTimeout(t.Context(), 12*patience)
	defer cancel()
	if !tr.write(watchdog, tr.Client(fresh), own, own.Log(tr.spare)) {
		t.Fatal("a write through a node that is no validator was not acknowledged")
	}

	leaver := tr.Nodes[3]
	tr.reseat(func(now []chain.Validator) []chain.Validator { return append(now, fresh.Card.Validator()) })
	tr.progress(8)
	tr.reseat(func(now []chain.Validator) []chain.Validator {
		return slices.DeleteFunc(now, func(v chain.Validator) bool { return v.Name == leaver.Name })
	})

	// With another one down, no block is made without the new validator's vote.
	tr.Nodes[2].Kill()
	tr.progress(12)
	leaver.Kill()
	tr.progress(12)
	tr.Nodes[2].Start()
	leaver.Start() // it follows as a reader
	tr.finish()
}
