package operation

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/tp"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
	"github.com/spoqchain/spoq/wallet/internal/ledger"
)

// A Runner performs one wallet's jobs.
type Runner struct {
	Keys   *keystore.Keystore
	Ledger ledger.Conn
	Warn   func(format string, args ...any)
}

// Perform does a job once, however often it is interrupted. It never submits
// what the user is not asking for now; an operation that was abandoned loses to
// the asset's next sequence number.
func (r Runner) Perform(ctx context.Context, j Job) (*Operation, error) {
	end, err := r.Keys.Turn(ctx)
	if err != nil {
		return nil, err
	}
	defer end()
	return r.PerformLocked(ctx, j)
}

// Anew returns a job whose preparation sees for itself what is left to do.
func Anew(prepare func(ledger.Moment) (*Draft, error)) Job {
	return Job{Intent: entries.Hash(entries.NewKey()), Repeatable: true, Prepare: prepare}
}

// PerformLocked is [Runner.Perform] for a caller whose turn it is.
func (r Runner) PerformLocked(ctx context.Context, j Job) (*Operation, error) {
	outcome := r.PerformAll(ctx, 1, func(ledger.Moment) []Job { return []Job{j} })[0]
	if outcome.Err != nil {
		return nil, outcome.Err
	}
	return outcome.Operation, nil
}

// An Outcome is what became of a job.
type Outcome struct {
	*Operation      // nil if there was nothing to do
	Earlier    bool // an earlier run had done it
	Err        error
}

// A task is a job at work.
type task struct {
	Job
	*Outcome
	draft *Draft // still to be signed and written down
}

const attempts = 16

// Parallel is how many payloads a wallet has on their way at a time.
const Parallel = 8

// PerformAll is [Runner.PerformLocked] for n jobs on different assets, which are
// written down in one change and go to the ledger in a payload each. Plan returns
// the same jobs for each moment at which some are prepared.
func (r Runner) PerformAll(ctx context.Context, n int, plan func(ledger.Moment) []Job) []Outcome {
	outcomes, tasks := make([]Outcome, n), make([]task, n)
	open := make([]*task, n)
	for i := range tasks {
		tasks[i].Outcome, open[i] = &outcomes[i], &tasks[i]
	}
	for attempt := 1; attempt <= attempts && len(open) > 0; attempt++ {
		_, err := ledger.Look(ctx, r.Ledger, func(now ledger.Moment) (none struct{}, err error) {
			for i, j := range plan(now) {
				tasks[i].Job = j
			}
			for _, t := range open {
				t.Err = r.prepare(ctx, now, t)
			}
			return none, r.writeDown(ctx, now, open)
		})
		var group errgroup.Group
		group.SetLimit(Parallel)
		for _, t := range open {
			if t.Err = cmp.Or(t.Err, err); t.Err == nil && t.Operation != nil {
				group.Go(func() error {
					t.Err = r.finish(ctx, t)
					return nil
				})
			}
		}
		_ = group.Wait() // each task has its own error
		r.Keys.StartOver()
		open = slices.DeleteFunc(open, func(t *task) bool {
			// What was delivered cannot be made anew behind its recipient's back.
			return !errors.Is(t.Err, keystore.ErrOvertaken) && !needsNewSignature(t.Err) && (t.Deliver != nil || !refusedFor(t.Err, tp.CodeSequence))
		})
	}
	return outcomes
}

// Rehearse prepares jobs as [Runner.PerformAll] does, and goes no further.
func (r Runner) Rehearse(ctx context.Context, n int, plan func(ledger.Moment) []Job) []Outcome {
	outcomes := make([]Outcome, n)
	_, err := ledger.Look(ctx, r.Ledger, func(now ledger.Moment) (none struct{}, err error) {
		for i, j := range plan(now) {
			outcomes[i].Err = r.prepare(ctx, now, &task{Job: j, Outcome: &outcomes[i]})
		}
		return none, nil
	})
	for i := range outcomes {
		outcomes[i].Err = cmp.Or(outcomes[i].Err, err)
	}
	return outcomes
}

func (r Runner) finish(ctx context.Context, t *task) error {
	if t.Deliver != nil {
		if err := t.Deliver(t.Operation); err != nil {
			return err
		}
	}
	if !t.Earlier {
		state, err := r.confirm(ctx, t.Operation)
		if t.Deliver != nil && state == pending && refusedFor(err, tp.CodeSequence, tp.CodeNoAsset) {
			// A caller takes back what it delivered once it hears of a refusal.
			return errTooEarly
		} else if err != nil {
			return err
		}
	}
	if t.Repeatable {
		return r.Keys.Put(operationTable.Deletion(r.Keys, t.Intent))
	}
	return nil
}

var errTooEarly = errors.New("the ledger has not reached the state that this call follows, and may run it when it has; " + ledger.Unsettled)

func (r Runner) confirm(ctx context.Context, op *Operation) (state fate, err error) {
	err = r.Ledger.Confirm(ctx, op.Payload, func(now ledger.Moment) (_ bool, err error) {
		state, err = r.fate(ctx, now, op)
		return state == applied, err
	})
	return state, err
}

// Rush makes a call that needs no new key and no slot. As it writes nothing down,
// it waits neither for the wallet's turn nor for its journal. Prepare sees for
// itself what is left to do.
func (r Runner) Rush(ctx context.Context, prepare func(ledger.Moment) (*Draft, error)) error {
	for attempt := 1; ; attempt++ {
		d, err := ledger.Look(ctx, r.Ledger, func(now ledger.Moment) (*Draft, error) {
			d, err := prepare(now)
			if err == nil && d != nil {
				_, err = r.sign(ctx, now, d)
			}
			return d, err
		})
		if err != nil || d == nil {
			return err
		}
		if _, err := r.confirm(ctx, &d.Operation); !refusedFor(err, tp.CodeSequence) || attempt == attempts {
			return err
		}
	}
}

func refusedFor(err error, codes ...tp.Code) bool {
	refusal, ok := errors.AsType[*tp.Refusal](err)
	return ok && slices.Contains(codes, refusal.Code)
}

func needsNewSignature(err error) bool {
	return refusedFor(err, tp.CodeStaleRing, tp.CodeEpoch, tp.CodeQuota, tp.CodeSlotUsed)
}
