package sawtooth

import (
	"context"
	"errors"
	"time"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/tp"
)

// An inquiry finds out whether a payload is refused, by running the rules on the
// committed state. A node's word does not settle that. It says INVALID for what
// lost to a rival in a block that may never commit, and under PBFT it says PENDING
// for what only the primary has refused.
type inquiry struct {
	*Ledger
	payload *tp.Payload
	reads   []entries.Address

	refusal *tp.Refusal
	wait    time.Duration // before the next look, while the batch is pending
	looked  time.Time
	invalid time.Time // when the node first called it so
}

// The wait grows with the reads, so that a look costs less than it.
func (l *Ledger) newInquiry(p *tp.Payload, reads []entries.Address) *inquiry {
	wait := l.timing.doubt + time.Duration(len(reads))*l.timing.perRead
	return &inquiry{Ledger: l, payload: p, reads: reads, wait: wait, looked: time.Now()}
}

// consider takes the newest status of a batch that has not committed, and returns
// an error if there is no point in waiting on. The rules also refuse what has just
// taken effect, so a refusal counts only with the status that follows it.
func (q *inquiry) consider(ctx context.Context, status batchStatus) error {
	switch {
	case q.refusal != nil:
		return q.refusal
	case status.Status == statusPending:
		if time.Since(q.looked) < q.wait {
			return nil
		}
		q.wait *= 2
	case q.invalid.IsZero() && status.byRules():
		q.invalid = time.Now()
	case !status.byRules() || q.looked.Sub(q.invalid) > q.timing.settle:
		return status.explain(q.nodes[0])
	}
	// A look that fails tells nothing, and the batch may yet commit.
	q.refusal, _ = errors.AsType[*tp.Refusal](q.run(ctx))
	q.looked = time.Now()
	return nil
}

func (q *inquiry) run(ctx context.Context) error {
	snapshot, err := q.Snapshot(ctx)
	if err != nil {
		return err
	}
	defer snapshot.Close()
	values, err := snapshot.Read(ctx, q.reads...)
	if err != nil {
		return err
	}
	state := make(tp.State, len(values))
	for i, value := range values {
		state[q.reads[i]] = value
	}
	_, err = q.rules.Apply(q.payload, state)
	return err
}
