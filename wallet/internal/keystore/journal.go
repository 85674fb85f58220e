package keystore

import (
	"bytes"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"slices"

	"github.com/spoqchain/spoq/internal/store/box"
	"github.com/spoqchain/spoq/internal/system/sqlite"
	"github.com/spoqchain/spoq/wallet/internal/journal"
)

// A Link is what a wallet's file needs to reach its journal.
type Link struct {
	// Journal returns a phrase's journal in the store at a location.
	Journal func(phrase journal.Phrase, location string) (journal.Journal, error)
	// Home returns the wallet's, for each change to name.
	Home func() journal.Home
}

// A Place is how far a wallet's file has followed its journal.
type Place struct {
	Phrase journal.Phrase
	Store  string
	Head   box.Head
	Clock  uint64
	// Home and MovedTo are those of the last change.
	Home    journal.Home
	MovedTo string
	// Late are rows that go into the journal with the next change.
	Late []journal.Row
}

const placeID = "journal"

// Place returns nil for a wallet that has no phrase.
func (k *Keystore) Place() (*Place, error) { return k.place(k.db) }

func (k *Keystore) place(db rowQuerier) (*Place, error) {
	var version int
	if err := db.QueryRow(`PRAGMA user_version`).Scan(&version); err != nil || version < journalled {
		return nil, err
	}
	var sealed []byte
	if err := db.QueryRow(`SELECT value FROM journal`).Scan(&sealed); err != nil && !errors.Is(err, sql.ErrNoRows) {
		return nil, err
	}
	return Table[[32]byte, Place](placeID).open(k, []byte(placeID), sealed)
}

func (k *Keystore) putPlace(tx *sql.Tx, p *Place) error {
	_, err := tx.Exec(`INSERT OR REPLACE INTO journal VALUES (1, ?)`, k.aead.Seal(nil, nil, Encode(p), []byte(placeID)))
	return err
}

// follow notes a change that the file now has.
func (p *Place) follow(c journal.Stored) {
	p.Head, p.Clock, p.Home, p.MovedTo = c.Head, max(p.Clock, c.Clock), c.Home, c.MovedTo
	p.Late = slices.DeleteFunc(p.Late, func(late journal.Row) bool {
		return slices.ContainsFunc(c.Rows, func(r journal.Row) bool { return bytes.Equal(r.Sealed, late.Sealed) })
	})
}

// apply writes those of a store's changes that the file lacks, and then rows of
// its own. It needs no lock.
func (k *Keystore) apply(store string, changes []journal.Stored, own []Row) error {
	return k.update(func(tx *sql.Tx) error {
		p, err := k.place(tx)
		if err != nil {
			return err
		}
		var rows []Row
		for _, c := range changes {
			if p.Store == store && c.Head.Length > p.Head.Length {
				rows = appendRows(rows, c.Rows)
				p.follow(c)
			}
		}
		if err := putRows(tx, append(rows, own...)); err != nil {
			return err
		}
		return k.putPlace(tx, p)
	})
}

func appendRows(rows []Row, more []journal.Row) []Row {
	for _, r := range more {
		rows = append(rows, Row{Row: r})
	}
	return rows
}

// PutLater writes a row that holds no key, and waits for no store: it is
// journalled with the next change. It needs no turn.
func (k *Keystore) PutLater(row Row) error {
	return k.update(func(tx *sql.Tx) error {
		p, err := k.place(tx)
		if err == nil && p != nil {
			p.Late = append(slices.DeleteFunc(p.Late, func(r journal.Row) bool { return r.ID == row.ID }), row.Row)
			err = k.putPlace(tx, p)
		}
		if err != nil {
			return err
		}
		return putRows(tx, []Row{row})
	})
}

func (k *Keystore) update(do func(*sql.Tx) error) error {
	if err := sqlite.Update(context.Background(), k.db, do); err != nil {
		return fmt.Errorf("writing to the wallet: %w", err)
	}
	return nil
}

// ErrMoved means that the journal goes on in another store.
var ErrMoved = errors.New("the wallet's journal has moved")

// Sync brings in what other machines have journalled. It needs no lock.
func (k *Keystore) Sync(ctx context.Context) error {
	_, err := k.join(ctx)
	return err
}

// join returns a writer at the journal's end, or nil if there is no journal.
func (k *Keystore) join(ctx context.Context) (*writer, error) {
	p, err := k.Place()
	if p == nil {
		return nil, err
	}
	w := &writer{keys: k, place: p, foreign: map[[32]byte]bool{}}
	if w.journal, err = k.Link.Journal(p.Phrase, p.Store); err == nil {
		err = w.catchUp(ctx)
	}
	return w, explain(err)
}

// explain adds the remedy to a journal's error.
func explain(err error) error {
	remedy := ""
	switch {
	case err == nil || errors.Is(err, ErrMoved) || errors.Is(err, ErrOvertaken):
		return err
	case errors.Is(err, journal.ErrBehind) || errors.Is(err, box.ErrMissing):
		remedy = "; if it was set back to an old copy, `spoq init --update --force` writes this wallet's records there again"
	case errors.Is(err, journal.ErrAltered):
		remedy = ", or shows another machine another one: take the journal elsewhere with `spoq init --update --store`"
	case errors.Is(err, box.ErrFull):
		remedy = ": ask its manager for more, or take the journal elsewhere with `spoq init --update --store`"
	}
	return fmt.Errorf("the wallet's journal: %w%s", err, remedy)
}
