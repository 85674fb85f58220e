package storedb

import (
	"context"
	"database/sql"
	"errors"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/store/box"
	"github.com/spoqchain/spoq/internal/system/sqlite"
)

// The first box adds these tables. The format's version stays, since a release
// that knows no boxes can go on using the file beside them.
//
// Room is what a stranger's box has reserved, and NULL for any other.
const boxTables = `
	CREATE TABLE IF NOT EXISTS boxes (id INTEGER PRIMARY KEY, name BLOB NOT NULL UNIQUE, inbox INTEGER NOT NULL,
		length INTEGER NOT NULL, last BLOB NOT NULL, bytes INTEGER NOT NULL, room INTEGER);
	CREATE TABLE IF NOT EXISTS box_records (box INTEGER NOT NULL, number INTEGER NOT NULL, sealed BLOB NOT NULL, UNIQUE (box, number));
`

// An Admission says on what terms a call to a box is taken.
type Admission struct {
	// Stranger says that a box which the call opens is bound by the two limits.
	Stranger bool
	// JournalBytes bounds one stranger's journal, and AllBytes the room of all
	// strangers' boxes. With zeros they keep the room that they have.
	JournalBytes, AllBytes int64
}

// A shelf is a box's row.
type shelf struct {
	id    int64
	inbox bool
	head  box.Head
	bytes int64
	room  sql.NullInt64
}

func findBox(db rowQuerier, name entries.PublicKey) (*shelf, error) {
	var made bool
	if err := db.QueryRow(`SELECT EXISTS (SELECT 1 FROM sqlite_schema WHERE name = 'boxes')`).Scan(&made); err != nil {
		return nil, err
	} else if !made {
		return nil, box.ErrMissing
	}
	var b shelf
	var last []byte
	err := db.QueryRow(`SELECT id, inbox, length, last, bytes, room FROM boxes WHERE name = ?`, name[:]).Scan(&b.id, &b.inbox, &b.head.Length, &last, &b.bytes, &b.room)
	if errors.Is(err, sql.ErrNoRows) {
		return nil, box.ErrMissing
	}
	copy(b.head.Last[:], last)
	return &b, err
}

type rowQuerier interface {
	QueryRow(query string, args ...any) *sql.Row
}

// HasBox returns [box.ErrMissing] unless there is a box of this name, and reports
// whether a stranger opened it.
func (s *DB) HasBox(name entries.PublicKey) (stranger bool, err error) {
	b, err := findBox(s.db, name)
	return err == nil && b.room.Valid, err
}

// Box makes a call whose signatures have been judged. A change is durable once
// it returns nil.
func (s *DB) Box(ctx context.Context, call box.Call, record []byte, terms Admission) (*box.Page, error) {
	if !call.Fits(uint64(len(record))) {
		return nil, errors.New("the call to a journal or an inbox is malformed")
	}
	if call.Op == box.Read {
		return s.readBox(ctx, call)
	}
	if err := s.turn.Acquire(ctx, 1); err != nil {
		return nil, err
	}
	defer s.turn.Release(1)
	return nil, sqlite.Update(ctx, s.db, func(tx *sql.Tx) error {
		b, err := findBox(tx, call.Box)
		switch {
		case errors.Is(err, box.ErrMissing) && call.Opens():
			return openBox(tx, call, terms)
		case err != nil:
			return err
		case b.inbox != (call.Op != box.OpenJournal && call.Op != box.Append):
			return box.ErrMissing
		case call.Op == box.Remove:
			err = b.remove(tx, call.Number)
		case !call.Opens():
			err = b.add(tx, call, record)
		}
		if err != nil {
			return err
		}
		return b.save(tx, terms)
	})
}

func openBox(tx *sql.Tx, call box.Call, terms Admission) error {
	if _, err := tx.Exec(boxTables); err != nil {
		return err
	}
	b := &shelf{inbox: call.Op == box.OpenInbox, room: sql.NullInt64{Valid: terms.Stranger}}
	if err := tx.QueryRow(`INSERT INTO boxes VALUES (NULL, ?, ?, 0, x'', 0, NULL) RETURNING id`, call.Box[:], b.inbox).Scan(&b.id); err != nil {
		return err
	}
	return b.save(tx, terms)
}

func (b *shelf) add(tx *sql.Tx, call box.Call, record []byte) error {
	if !b.inbox && b.head != (box.Head{Length: call.Number, Last: call.Previous}) {
		return box.ErrTaken
	}
	result, err := tx.Exec(`INSERT INTO box_records VALUES (?, ?, ?) ON CONFLICT DO NOTHING`, b.id, call.Number, record)
	if err != nil {
		return err
	}
	if added, err := result.RowsAffected(); err != nil {
		return err
	} else if added == 0 {
		return box.ErrTaken
	}
	if b.bytes += weight(len(record)); !b.inbox {
		b.head = b.head.After(record)
	} else if b.head.Length++; b.head.Length > box.MaxInbox || b.bytes > box.MaxInboxBytes {
		return box.ErrFull
	}
	return nil
}

// weight counts a tiny record as what its row may cost.
func weight(size int) int64 { return int64(max(size, 1<<10)) }

func (b *shelf) remove(tx *sql.Tx, number uint64) error {
	var size int
	err := tx.QueryRow(`DELETE FROM box_records WHERE box = ? AND number = ? RETURNING length(sealed)`, b.id, number).Scan(&size)
	if errors.Is(err, sql.ErrNoRows) {
		return nil
	}
	b.head.Length, b.bytes = b.head.Length-1, b.bytes-weight(size)
	return err
}

func (b *shelf) save(tx *sql.Tx, terms Admission) error {
	if b.room.Valid {
		if err := b.reserve(tx, terms); err != nil {
			return err
		}
	}
	_, err := tx.Exec(`UPDATE boxes SET length = ?, last = ?, bytes = ?, room = ? WHERE id = ?`, b.head.Length, b.head.Last[:], b.bytes, b.room, b.id)
	return err
}

// reserve keeps a box's room ahead of its size, so that whoever fills the store
// stops no wallet at once.
func (b *shelf) reserve(tx *sql.Tx, terms Admission) error {
	const step = 256 << 10
	want := (b.bytes + b.bytes/4 + 2*step - 1) / step * step
	if !b.inbox {
		want = min(want, max(terms.JournalBytes, b.room.Int64))
	}
	if want > b.room.Int64 {
		var others int64
		if err := tx.QueryRow(`SELECT coalesce(sum(room), 0) FROM boxes WHERE id != ?`, b.id).Scan(&others); err != nil {
			return err
		}
		want = max(b.room.Int64, min(want, terms.AllBytes-others))
	}
	if b.room.Int64 = want; want == 0 || b.bytes > want {
		return box.ErrFull
	}
	return nil
}

func (s *DB) readBox(ctx context.Context, call box.Call) (*box.Page, error) {
	b, err := findBox(s.db, call.Box)
	if err != nil {
		return nil, err
	}
	page, end := &box.Page{Head: b.head}, b.head.Length-1
	if b.inbox {
		end = box.MaxNumber
	} else if call.Number >= b.head.Length {
		return page, nil
	}
	// A journal's records never change, so those below its head need no transaction.
	rows, err := s.db.QueryContext(ctx, `SELECT number, sealed FROM box_records WHERE box = ? AND number BETWEEN ? AND ? ORDER BY number LIMIT ?`, b.id, call.Number, end, box.MaxPage)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	for size := 0; rows.Next(); {
		var r box.Record
		if err := rows.Scan(&r.Number, &r.Sealed); err != nil {
			return nil, err
		}
		if size += len(r.Sealed); size > box.MaxRecord {
			break
		}
		page.Records = append(page.Records, r)
	}
	return page, rows.Err()
}
