package wallet

import (
	"context"
	"errors"
	"fmt"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/digest"
	"github.com/spoqchain/spoq/tp"
)

// An operation is a payload that was written down, with all that is needed to
// sign it again and to repeat its output.
type operation struct {
	Payload []byte
	Signer  entries.Key        // signs every call
	Author  *entries.PublicKey // the member's key that signed its entries

	Asset    entries.Address
	Action   entries.Hash
	Products int
	HandOver []byte
	Parts    []builtIn
}

// A draft is a new operation before it is signed.
type draft struct {
	operation
	calls []tp.Call
	role  entries.Role
	rows  []row // keys and names, to be stored with it
}

// A job is something that the user asked for.
type job struct {
	// intent is the same whenever the user asks for the same.
	intent entries.Hash
	// repeatable says that asking again after success means doing it again.
	repeatable bool
	// prepare makes the draft, and puts its entries into the store. It returns
	// nil if there is nothing to do.
	prepare func(*session) (*draft, error)
	// recheck, if set, can stop an operation from an earlier run.
	recheck func(*session, *operation) error
	// deliver, if set, gets the operation before the ledger does.
	deliver func(*operation) error
}

func intent(what string, fields ...[]byte) entries.Hash {
	return digest.Sum("wallet-intent/"+what, fields...)
}

// perform does a job once, however often it is interrupted. It never submits
// what the user is not asking for now; an operation that was abandoned loses to
// the asset's next sequence number.
func (w *Wallet) perform(ctx context.Context, j job) (*operation, error) {
	unlock, err := w.lock()
	if err != nil {
		return nil, err
	}
	defer unlock()
	return w.performLocked(ctx, j)
}

func (w *Wallet) performLocked(ctx context.Context, j job) (*operation, error) {
	const attempts = 16
	for attempt := 1; ; attempt++ {
		var done bool
		op, err := look(ctx, w, func(s *session) (op *operation, err error) {
			op, done, err = s.writeDown(ctx, j, attempt > 1)
			return op, err
		})
		if err != nil || op == nil {
			return nil, err
		}
		if j.deliver != nil {
			if err := j.deliver(op); err != nil {
				return nil, err
			}
		}
		if !done {
			err = w.send(ctx, op)
		}
		if needsNewSignature(err) && attempt < attempts {
			continue
		} else if err != nil {
			return nil, err
		}
		if j.repeatable {
			err = w.keys.put(operationTable.deletion(w.keys, j.intent))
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
func (s *session) writeDown(ctx context.Context, j job, signAgain bool) (op *operation, done bool, err error) {
	if op, err = operationTable.get(s.keys, j.intent); err != nil {
		return nil, false, err
	}
	state := lost
	if op != nil {
		if state, err = s.fate(ctx, op); err != nil || state == applied {
			return op, true, err
		}
	}
	var d *draft
	if state == lost {
		if d, err = j.prepare(s); err != nil || d == nil {
			return nil, false, err
		}
	} else {
		if j.recheck != nil {
			err = j.recheck(s, op)
		}
		if err != nil || !signAgain {
			return op, false, err
		}
		p, err := tp.Parse(op.Payload)
		if err != nil {
			return nil, false, err
		}
		d = &draft{operation: *op, calls: p.Calls}
		if p.Role != nil {
			d.role = p.Role.Role
		}
	}
	if err := s.sign(ctx, d); err != nil {
		return nil, false, err
	}
	return &d.operation, false, s.keys.put(append(d.rows, operationTable.row(s.keys, j.intent, d.operation))...)
}

func (s *session) sign(ctx context.Context, d *draft) error {
	p := &tp.Payload{Network: s.view.Network, Calls: d.calls}
	if d.role != 0 {
		m, err := s.membership(ctx, d.role)
		if err != nil {
			return err
		}
		spent, err := s.signRole(m, p)
		if err != nil {
			return err
		}
		d.rows = append(d.rows, spent)
	}
	signers := make([]entries.Signer, len(d.calls))
	for i := range signers {
		signers[i] = entries.NewSigner(d.Signer)
	}
	p.Sign(signers...)
	d.Payload = p.Encode()
	_, err := tp.Parse(d.Payload)
	return err
}

// send submits an operation and judges the outcome from the state.
func (w *Wallet) send(ctx context.Context, op *operation) error {
	return w.confirm(ctx, op.Payload, func(s *session) (bool, error) {
		state, err := s.fate(ctx, op)
		return state == applied, err
	})
}

// confirm submits a payload and returns nil if the state then shows its effect.
func (w *Wallet) confirm(ctx context.Context, payload []byte, shows func(*session) (bool, error)) error {
	answer := w.submit(ctx, payload)
	done, err := look(ctx, w, shows)
	if done && err == nil {
		return nil
	}
	// Only the state can tell a refusal from one for a payload already applied.
	if _, refused := errors.AsType[*tp.Refusal](answer); refused && err == nil {
		return fmt.Errorf("the ledger refused: %w", answer)
	}
	if err == nil {
		if err = answer; err == nil {
			err = errors.New("the ledger took the payload, but its state does not show it")
		}
	}
	return fmt.Errorf("%w; the outcome is unknown, and running the same command again settles it", err)
}
