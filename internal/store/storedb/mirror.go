package storedb

import (
	"context"
	"database/sql"
	"errors"
	"math"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/store/box"
)

// CopyBoxes gives a mirror the records that its journals and inboxes lack. It leaves
// alone a journal that has gone on in the mirror.
func (s *DB) CopyBoxes(ctx context.Context, mirror *DB) error {
	var made bool
	if err := s.db.QueryRowContext(ctx, `SELECT EXISTS (SELECT 1 FROM sqlite_schema WHERE name = 'boxes')`).Scan(&made); err != nil || !made {
		return err
	}
	for after := int64(0); ; {
		var name []byte
		err := s.db.QueryRowContext(ctx, `SELECT id, name FROM boxes WHERE id > ? AND length(name) = 32 ORDER BY id LIMIT 1`, after).Scan(&after, &name)
		if errors.Is(err, sql.ErrNoRows) {
			return nil
		}
		if err == nil {
			err = s.copyBox(ctx, mirror, entries.PublicKey(name))
		}
		if err != nil {
			return err
		}
	}
}

func (s *DB) copyBox(ctx context.Context, mirror *DB, name entries.PublicKey) error {
	b, err := findBox(s.db, name)
	if err != nil {
		return err
	}
	// A stranger's box stays one, and the mirror's manager sets the limits later.
	terms := Admission{Stranger: b.room.Valid, JournalBytes: math.MaxInt64, AllBytes: math.MaxInt64}
	open, add := box.OpenJournal, box.Append
	if b.inbox {
		open, add = box.OpenInbox, box.Post
	}
	if _, err := mirror.Box(ctx, box.Call{Op: open, Box: name}, nil, terms); err != nil {
		return err
	}
	var head box.Head
	for next := uint64(0); next <= box.MaxNumber; {
		page, err := s.readBox(ctx, box.Call{Box: name, Number: next})
		if err != nil || len(page.Records) == 0 {
			return err
		}
		for _, r := range page.Records {
			_, err := mirror.Box(ctx, box.Call{Op: add, Box: name, Number: r.Number, Previous: head.Last}, r.Sealed, terms)
			if err != nil && !errors.Is(err, box.ErrTaken) && !errors.Is(err, box.ErrFull) {
				return err
			}
			head, next = head.After(r.Sealed), r.Number+1
		}
	}
	return nil
}
