package operation

import (
	"context"
	"errors"
	"slices"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/ledgerview"
	"github.com/spoqchain/spoq/tp"
	"github.com/spoqchain/spoq/wallet/internal/consortium"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
	"github.com/spoqchain/spoq/wallet/internal/ledger"
)

func (r Runner) stored(ctx context.Context, now ledger.Moment, intent entries.Hash) (*Operation, fate, error) {
	op, err := operationTable.Get(r.Keys, intent)
	if op == nil {
		return nil, lost, err
	}
	state, err := r.fate(ctx, now, op)
	if state != pending || err != nil {
		return op, state, err
	}
	// Goods that have been sent since are left alone.
	use, err := keystore.Uses.Get(r.Keys, entries.NewSigner(op.Signer).Public())
	if use != nil && use.Sent != nil {
		state = lost
	}
	return op, state, err
}

// prepare gives a task its stored operation, or a draft.
func (r Runner) prepare(ctx context.Context, now ledger.Moment, t *task) error {
	op, state, err := r.stored(ctx, now, t.Intent)
	t.Operation, t.Earlier, t.draft = op, state == applied, nil
	switch {
	case err != nil || t.Earlier:
		return err
	case state == lost:
		t.Operation = nil
		t.draft, err = t.Prepare(now)
		return err
	case t.Recheck != nil:
		err = t.Recheck(now, op)
	}
	if err != nil || !needsNewSignature(t.Err) {
		return err
	}
	p, err := tp.Parse(op.Payload)
	if err != nil {
		return err
	}
	if t.draft = (&Draft{Operation: *op, Rules: p.Rules, Calls: p.Calls}); p.Role != nil {
		t.draft.Role = p.Role.Role
	}
	return nil
}

// writeDown signs the tasks' drafts, and stores them in one change. If another
// machine has taken a slot or a key meanwhile, it only signs again.
func (r Runner) writeDown(ctx context.Context, now ledger.Moment, tasks []*task) error {
	tasks = slices.DeleteFunc(slices.Clone(tasks), func(t *task) bool { return t.Err != nil || t.draft == nil })
	for len(tasks) > 0 {
		next := r.Keys.NextOwner()
		seen, err := marked(ctx, now, next)
		if err != nil {
			return err
		}
		var prepared, drawn []keystore.Row
		unused := next != nil && !seen
		for _, t := range tasks {
			d := t.draft
			if seed := entries.NewKey(); d.Own != nil {
				if unused {
					seed, unused = *next, false
				}
				drawn = append(drawn, d.Own(seed)...)
			}
			spent, err := r.sign(ctx, now, d)
			if err != nil {
				return err
			}
			row := operationTable.Row(r.Keys, t.Intent, d.Operation)
			if t.Repeatable {
				row = row.Local()
			}
			t.Operation, prepared, drawn = &d.Operation, append(append(prepared, d.Rows...), row), append(drawn, spent...)
		}
		err = r.Keys.Put(slices.Concat(prepared, drawn)...)
		if err == nil && seen {
			return r.doubtJournal(*next)
		}
		if !errors.Is(err, keystore.ErrOvertaken) || r.Keys.Overtaken(prepared) {
			return err
		}
		r.Keys.StartOver()
	}
	return nil
}

// marked reports whether the ledger has seen the key of a seed, which may be nil.
func marked(ctx context.Context, now ledger.Moment, seed *entries.Key) (bool, error) {
	if seed == nil {
		return false, nil
	}
	mark, err := ledgerview.Get[entries.Mark](ctx, now, now.Network.KeyMark(entries.NewSigner(*seed).Public()))
	return mark != nil, err
}

// doubtJournal warns if the journal, now read to its end, lacks a key that the
// phrase gives and the ledger has seen.
func (r Runner) doubtJournal(seed entries.Key) error {
	known, err := keystore.Owners.Get(r.Keys, entries.NewSigner(seed).Public())
	if known == nil && err == nil {
		r.Warn("the ledger shows a step of this wallet that its journal lacks: the store has cut the journal short, or shows another machine another one")
	}
	return err
}

// sign gives a draft its payload, and returns the row of the slot that this spends.
func (r Runner) sign(ctx context.Context, now ledger.Moment, d *Draft) (spent []keystore.Row, err error) {
	p := &tp.Payload{Rules: d.Rules, Network: now.Network, Calls: d.Calls}
	if d.Role != 0 {
		m, err := consortium.Roll{Keys: r.Keys, Ledger: now}.Membership(ctx, d.Role)
		if err != nil {
			return nil, err
		}
		slot, err := m.SignRole(p, r.Warn)
		if err != nil {
			return nil, err
		}
		spent = append(spent, slot)
	}
	signers := slices.Repeat([]entries.Signer{entries.NewSigner(d.Signer)}, len(d.Calls))
	for _, seed := range d.Others {
		signers = append(signers, entries.NewSigner(seed))
	}
	p.Sign(signers...)
	d.Payload = p.Encode()
	_, err = tp.Parse(d.Payload)
	return spent, err
}
