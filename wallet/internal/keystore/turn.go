package keystore

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/store/box"
	"github.com/spoqchain/spoq/wallet/internal/journal"
)

// ErrOvertaken means that another machine has changed one of the rows during this
// turn, so that they may rest on what is no longer so. Nothing was written.
var ErrOvertaken = errors.New("another machine has just changed the same in this wallet: run the command again")

// Turn is [Keystore.Lock] for work that changes what is journalled. It first
// catches up with the journal. Until end is called, [Keystore.Put] appends to it.
func (k *Keystore) Turn(ctx context.Context) (end func(), err error) {
	unlock, err := k.Lock()
	if err != nil {
		return nil, err
	}
	w, err := k.join(ctx)
	if err != nil {
		unlock()
		return nil, err
	}
	if w != nil {
		w.put = func(rows []Row) error { return w.append(ctx, rows, "") }
	}
	k.writer.Store(w)
	return func() {
		k.writer.Store(nil)
		unlock()
	}, nil
}

// Put writes all of the rows, durably, or none. In a wallet with a phrase, those
// that are not local go to the journal first, which needs a [Keystore.Turn].
func (k *Keystore) Put(rows ...Row) error {
	shared := slices.ContainsFunc(rows, Row.shared)
	if w := k.writer.Load(); w != nil && shared {
		return explain(w.put(rows))
	}
	return k.update(func(tx *sql.Tx) error {
		if p, err := k.place(tx); err != nil {
			return err
		} else if p != nil && shared {
			return errors.New("a change must be journalled, and it is not this work's turn")
		}
		return putRows(tx, rows)
	})
}

// Overtaken reports whether [Keystore.Put] would give [ErrOvertaken] for what it
// has seen of other machines so far.
func (k *Keystore) Overtaken(rows []Row) bool {
	w := k.writer.Load()
	if w == nil {
		return false
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.overtaken(rows)
}

// StartOver is for work that, after [ErrOvertaken], reads all that it needs again.
func (k *Keystore) StartOver() {
	if w := k.writer.Load(); w != nil {
		w.mu.Lock()
		defer w.mu.Unlock()
		clear(w.foreign)
	}
}

// NextOwner returns the seed that the phrase gives for the next change's first
// owner key, or nil without a phrase.
func (k *Keystore) NextOwner() *entries.Key {
	w := k.writer.Load()
	if w == nil {
		return nil
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	return new(w.place.Phrase.Owner(w.place.Clock + 1))
}

// A writer appends to the journal for one turn. It keeps a place of its own, so
// that it sees each change even if another process brings that into the file.
type writer struct {
	keys    *Keystore
	journal journal.Journal
	put     func([]Row) error

	mu      sync.Mutex
	place   *Place
	tip     box.Head          // where to append
	foreign map[[32]byte]bool // the rows that others have changed since the turn began
}

func (w *writer) overtaken(rows []Row) bool {
	return slices.ContainsFunc(rows, func(r Row) bool { return w.foreign[r.ID] })
}

// catchUp reads to the journal's end, and refuses one that is not this wallet's to go on with.
func (w *writer) catchUp(ctx context.Context) (err error) {
	begun := w.tip != box.Head{}
	w.tip, err = w.journal.Read(ctx, w.place.Head, func(changes []journal.Stored) error {
		if err := w.keys.apply(w.place.Store, changes, nil); err != nil {
			return err
		}
		for _, c := range changes {
			w.place.follow(c)
			for i := 0; begun && i < len(c.Rows); i++ {
				w.foreign[c.Rows[i].ID] = true
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	return w.place.Check(w.keys.Link.Home().Network)
}

// Check refuses a journal that has moved, or whose wallet trusts another network.
func (p *Place) Check(network entries.NetworkID) error {
	var none entries.NetworkID
	if p.MovedTo != "" {
		return fmt.Errorf("%w to %s: name that store first, with --store (to `spoq init --update`, for a wallet that exists)", ErrMoved, p.MovedTo)
	}
	if network != none && p.Home.Network != none && network != p.Home.Network {
		return fmt.Errorf("it is that of a wallet on the network %v, and not on %v", p.Home.Network, network)
	}
	return nil
}

// append journals the shared rows, and then writes all to the file.
func (w *writer) append(ctx context.Context, rows []Row, movedTo string) error {
	const attempts = 256 // each lost one is another machine's success
	w.mu.Lock()
	defer w.mu.Unlock()
	var own []Row
	var shared []journal.Row
	for _, r := range rows {
		if r.shared() {
			shared = append(shared, r.Row)
		} else {
			own = append(own, r)
		}
	}
	for attempt := 1; !w.overtaken(rows); attempt++ {
		c := w.keys.change(w.place, slices.Concat(w.place.Late, shared))
		c.MovedTo = movedTo
		head, err := w.journal.Append(ctx, w.tip, c)
		if err == nil {
			stored := journal.Stored{Change: c, Head: head}
			if err := w.keys.apply(w.place.Store, []journal.Stored{stored}, own); err != nil {
				return err // the next append then finds this change as another machine's
			}
			w.place.follow(stored)
			w.tip = head
			return nil
		}
		if !errors.Is(err, box.ErrTaken) || attempt == attempts {
			return err
		}
		if err := w.catchUp(ctx); err != nil {
			return err
		}
	}
	return ErrOvertaken
}

// change returns the one that follows a place.
func (k *Keystore) change(p *Place, rows []journal.Row) *journal.Change {
	home := k.Link.Home()
	if home.Proofs = home.Proofs || p.Home.Proofs; home.Network == (entries.NetworkID{}) {
		home.Network = p.Home.Network
	}
	return &journal.Change{Clock: p.Clock + 1, Master: k.master, Home: home, Rows: rows}
}
