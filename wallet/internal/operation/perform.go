package operation

import (
	"context"
	"errors"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/tp"
	"github.com/spoqchain/spoq/wallet/internal/consortium"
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
	unlock, err := r.Keys.Lock()
	if err != nil {
		return nil, err
	}
	defer unlock()
	return r.PerformLocked(ctx, j)
}

// PerformNow does a job whose preparation sees for itself what is left to do.
func (r Runner) PerformNow(ctx context.Context, prepare func(ledger.Moment) (*Draft, error)) error {
	_, err := r.Perform(ctx, Job{Intent: entries.Hash(entries.NewKey()), Repeatable: true, Prepare: prepare})
	return err
}

// PerformLocked is [Runner.Perform] for a caller that holds the wallet's lock.
func (r Runner) PerformLocked(ctx context.Context, j Job) (*Operation, error) {
	const attempts = 16
	for attempt := 1; ; attempt++ {
		var done bool
		op, err := ledger.Look(ctx, r.Ledger, func(now ledger.Moment) (op *Operation, err error) {
			op, done, err = r.writeDown(ctx, now, j, attempt > 1)
			return op, err
		})
		if err != nil || op == nil {
			return nil, err
		}
		if j.Deliver != nil {
			if err := j.Deliver(op); err != nil {
				return nil, err
			}
		}
		if !done {
			err = r.Ledger.Confirm(ctx, op.Payload, func(now ledger.Moment) (bool, error) {
				state, err := r.fate(ctx, now, op)
				return state == applied, err
			})
		}
		if needsNewSignature(err) && attempt < attempts {
			continue
		} else if err != nil {
			return nil, err
		}
		if j.Repeatable {
			err = r.Keys.Put(operationTable.Deletion(r.Keys, j.Intent))
		}
		return op, err
	}
}

func needsNewSignature(err error) bool {
	refusal, ok := errors.AsType[*tp.Refusal](err)
	return ok && (refusal.Code == tp.CodeStaleRing || refusal.Code == tp.CodeEpoch ||
		refusal.Code == tp.CodeQuota || refusal.Code == tp.CodeSlotUsed)
}

// writeDown returns the job's stored operation, or stores a new one.
func (r Runner) writeDown(ctx context.Context, now ledger.Moment, j Job, signAgain bool) (op *Operation, done bool, err error) {
	if op, err = operationTable.Get(r.Keys, j.Intent); err != nil {
		return nil, false, err
	}
	state := lost
	if op != nil {
		if state, err = r.fate(ctx, now, op); err != nil || state == applied {
			return op, true, err
		}
	}
	var d *Draft
	if state == lost {
		if d, err = j.Prepare(now); err != nil || d == nil {
			return nil, false, err
		}
	} else {
		if j.Recheck != nil {
			err = j.Recheck(now, op)
		}
		if err != nil || !signAgain {
			return op, false, err
		}
		p, err := tp.Parse(op.Payload)
		if err != nil {
			return nil, false, err
		}
		d = &Draft{Operation: *op, Calls: p.Calls}
		if p.Role != nil {
			d.Role = p.Role.Role
		}
	}
	if err := r.sign(ctx, now, d); err != nil {
		return nil, false, err
	}
	return &d.Operation, false, r.Keys.Put(append(d.Rows, operationTable.Row(r.Keys, j.Intent, d.Operation))...)
}

func (r Runner) sign(ctx context.Context, now ledger.Moment, d *Draft) error {
	p := &tp.Payload{Network: now.Network, Calls: d.Calls}
	if d.Role != 0 {
		m, err := consortium.Roll{Keys: r.Keys, Ledger: now}.Membership(ctx, d.Role)
		if err != nil {
			return err
		}
		spent, err := m.SignRole(p, r.Warn)
		if err != nil {
			return err
		}
		d.Rows = append(d.Rows, spent)
	}
	signers := make([]entries.Signer, len(d.Calls))
	for i := range signers {
		signers[i] = entries.NewSigner(d.Signer)
	}
	p.Sign(signers...)
	d.Payload = p.Encode()
	_, err := tp.Parse(d.Payload)
	return err
}
