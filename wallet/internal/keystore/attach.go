package keystore

import (
	"bytes"
	"context"
	"database/sql"
	"errors"
	"fmt"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/store/box"
	"github.com/spoqchain/spoq/wallet/internal/journal"
)

// A Replica is a whole journal in memory: the last version of each row.
type Replica struct {
	Place
	master entries.Key
	rows   []journal.Row // in the order of their first appearance
	found  map[[32]byte]version
}

type version struct {
	index int
	clock uint64
}

// ReadOn adds a journal's later changes, and returns where to append. After an
// error, the replica has all that came before the fault.
func (r *Replica) ReadOn(ctx context.Context, j journal.Journal) (box.Head, error) {
	if r.found == nil {
		r.Phrase, r.found = j.Phrase, map[[32]byte]version{}
	}
	return j.Read(ctx, r.Head, func(changes []journal.Stored) error {
		for _, c := range changes {
			r.follow(c)
			r.master = c.Master
			for _, row := range c.Rows {
				v, ok := r.found[row.ID]
				if !ok {
					v.index, r.rows = len(r.rows), append(r.rows, row)
				}
				r.rows[v.index], r.found[row.ID] = row, version{v.index, c.Clock}
			}
		}
		return nil
	})
}

// Recover is [Create] for a wallet with all that a replica has.
func Recover(ctx context.Context, dir string, r *Replica, first func(*Keystore) Row) (*Keystore, error) {
	return create(ctx, dir, r.master, func(k *Keystore, tx *sql.Tx) error {
		return k.settle(tx, &r.Place, appendRows([]Row{first(k)}, r.rows))
	})
}

// settle writes rows together with a new place.
func (k *Keystore) settle(tx *sql.Tx, p *Place, rows []Row) error {
	if err := format.Upgrade(tx); err != nil {
		return err
	}
	if err := putRows(tx, rows); err != nil {
		return err
	}
	return k.putPlace(tx, p)
}

// Begin gives a wallet without one a phrase, and a journal with all that it has.
// The caller holds the lock.
func (k *Keystore) Begin(ctx context.Context, store string) error {
	return k.attach(ctx, &Place{Phrase: journal.Phrase(entries.NewKey())}, store)
}

// Move takes the journal to a store, or mends it there, and writes local rows with
// that. It warns if it cannot close the old journal to other machines. Without
// force, it leaves no journal that they go on with. The caller holds the lock.
func (k *Keystore) Move(ctx context.Context, store string, force bool, warn func(format string, args ...any), with ...Row) error {
	old, stale := k.join(ctx)
	if old == nil {
		return stale
	}
	if !force {
		if err := k.guardMove(ctx, old.place, store); err != nil {
			return err
		}
	}
	// The old journal is closed only once the new one is whole. The second round
	// adds what came in between, and opens it again if both are one under two names.
	if stale == nil && old.place.Store != store {
		if _, err := k.merge(ctx, old.place, store); err != nil {
			return err
		}
		stale = explain(old.append(ctx, nil, store))
	}
	p, err := k.Place()
	if err == nil {
		err = k.attach(ctx, p, store, with...)
	}
	if err == nil && stale != nil && !errors.Is(stale, ErrMoved) && p.Store != store {
		warn("the journal in %s could not be closed, so give the new store to every other machine with this wallet before it does more (%v)", p.Store, errors.Unwrap(stale))
	}
	return err
}

func (k *Keystore) guardMove(ctx context.Context, from *Place, store string) error {
	there := new(Replica)
	j, err := k.Link.Journal(from.Phrase, store)
	if err == nil {
		_, err = there.ReadOn(ctx, j)
	}
	switch {
	case err != nil && !errors.Is(err, box.ErrMissing):
		return fmt.Errorf("keeping the wallet's journal in %s: %w", store, err)
	case there.MovedTo != "" && there.Clock > from.Clock:
		from = &there.Place
	case there.MovedTo == "" && there.Clock > 0:
		return nil
	}
	if err := from.Check(from.Home.Network); err != nil {
		return fmt.Errorf("%w; if that store is gone, add --force", err)
	}
	return nil
}

func (k *Keystore) attach(ctx context.Context, from *Place, store string, with ...Row) error {
	r, err := k.merge(ctx, from, store)
	if err != nil {
		return err
	}
	return k.update(func(tx *sql.Tx) error { return k.settle(tx, &r.Place, appendRows(with, r.rows)) })
}

// merge gives a store's journal all that the file has and it lacks, and returns
// what the file lacks. Where a row differs, the journal's counts if it is later than
// all that the file has seen.
func (k *Keystore) merge(ctx context.Context, from *Place, store string) (r *Replica, err error) {
	const attempts = 16
	j, err := k.Link.Journal(from.Phrase, store)
	if err == nil {
		err = j.Open(ctx)
	}
	for attempt := 1; err == nil; attempt++ {
		if r, err = k.mergeOnce(ctx, from, j); err == nil {
			r.Store = store
			return r, nil
		} else if errors.Is(err, box.ErrTaken) && attempt < attempts {
			err = nil
		}
	}
	return nil, fmt.Errorf("keeping the wallet's journal in %s: %w", store, err)
}

func (k *Keystore) mergeOnce(ctx context.Context, from *Place, j journal.Journal) (*Replica, error) {
	r := new(Replica)
	tip, err := r.ReadOn(ctx, j)
	if err != nil {
		return nil, err
	}
	var lacking []journal.Row
	err = k.eachRow(func(row Row) {
		v, ok := r.found[row.ID]
		if !row.shared() || ok && (v.clock > from.Clock || bytes.Equal(r.rows[v.index].Sealed, row.Sealed)) {
			return
		}
		if lacking = append(lacking, row.Row); ok {
			r.rows[v.index] = row.Row
		}
	})
	if err != nil || len(lacking) == 0 && r.MovedTo == "" && r.Clock >= max(from.Clock, 1) {
		return r, err
	}
	r.Clock, r.Home.Proofs = max(r.Clock, from.Clock), r.Home.Proofs || from.Home.Proofs
	c := journal.Stored{Change: k.change(&r.Place, lacking)}
	c.Head, err = j.Append(ctx, tip, c.Change)
	r.follow(c)
	return r, err
}

// eachRow visits every record, oldest first, once it has checked its seal.
func (k *Keystore) eachRow(visit func(Row)) error {
	rows, err := k.db.Query(`SELECT kind, id, value FROM records ORDER BY rowid`)
	if err != nil {
		return err
	}
	defer rows.Close()
	for rows.Next() {
		var r Row
		var id []byte
		if err := rows.Scan(&r.Kind, &id, &r.Sealed); err != nil {
			return err
		}
		if _, err := k.aead.Open(nil, nil, r.Sealed, id); err != nil {
			return errors.New("one of its records is altered")
		}
		copy(r.ID[:], id)
		visit(r)
	}
	return rows.Err()
}
