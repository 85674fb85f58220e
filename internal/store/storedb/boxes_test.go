package storedb

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/store/box"
)

const kib, mib = 1 << 10, 1 << 20

// A testBox is one box, called on fixed terms.
type testBox struct {
	t     *testing.T
	db    *DB
	name  entries.PublicKey
	terms Admission
	head  box.Head // after its last append
}

func newBox(t *testing.T, db *DB, name byte, terms Admission) *testBox {
	return &testBox{t: t, db: db, name: entries.PublicKey{name}, terms: terms}
}

func (b *testBox) call(op box.Op, number uint64, record []byte) error {
	_, err := b.db.Box(b.t.Context(), box.Call{Op: op, Box: b.name, Number: number, Previous: b.head.Last}, record, b.terms)
	return err
}

func (b *testBox) opened(op box.Op) *testBox {
	b.t.Helper()
	must(b.t, b.call(op, 0, nil))
	return b
}

func (b *testBox) append(record []byte) error {
	err := b.call(box.Append, b.head.Length, record)
	if err == nil {
		b.head = b.head.After(record)
	}
	return err
}

func (b *testBox) post(number uint64, size int) error {
	return b.call(box.Post, number, make([]byte, size))
}

func (b *testBox) read(from uint64) *box.Page {
	b.t.Helper()
	page, err := b.db.Box(b.t.Context(), box.Call{Op: box.Read, Box: b.name, Number: from}, nil, b.terms)
	must(b.t, err)
	return page
}

func numbers(page *box.Page) (all []uint64) {
	for _, r := range page.Records {
		all = append(all, r.Number)
	}
	return all
}

func wantError(t *testing.T, what string, got, want error) {
	t.Helper()
	if !errors.Is(got, want) {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

// quick opens a store whose commits do not wait for the disk.
func quick(t *testing.T) *DB {
	s := open(t, t.TempDir(), nil)
	s.db.SetMaxOpenConns(1)
	_, err := s.db.Exec(`PRAGMA synchronous = OFF`)
	must(t, err)
	return s
}

func TestJournalGrowsOnlyAtItsHead(t *testing.T) {
	dir := t.TempDir()
	j := newBox(t, open(t, dir, nil), 1, Admission{}).opened(box.OpenJournal)
	must(t, j.append([]byte("first")))
	behind := *j
	must(t, j.append([]byte("second")))
	forked := *j
	forked.head = behind.head.After([]byte("other"))
	wantError(t, "at an old head", behind.append([]byte("late")), box.ErrTaken)
	wantError(t, "after another record", forked.append([]byte("fork")), box.ErrTaken)
	wantError(t, "past the end", j.call(box.Append, 3, []byte("gap")), box.ErrTaken)
	wantError(t, "removing", j.call(box.Remove, 1, nil), box.ErrMissing)
	wantError(t, "posting", j.post(2, 1), box.ErrMissing)
	wantError(t, "opening it as an inbox", j.call(box.OpenInbox, 0, nil), box.ErrMissing)

	j.db = open(t, dir, nil)
	if page := j.opened(box.OpenJournal).read(1); page.Head != j.head || len(page.Records) != 1 || string(page.Records[0].Sealed) != "second" {
		t.Errorf("got %+v", page)
	}
	for _, from := range []uint64{2, box.MaxNumber} {
		if page := j.read(from); page.Head != j.head || len(page.Records) > 0 {
			t.Errorf("from %d: got %+v", from, page)
		}
	}
}

func TestOneOfConcurrentAppendsWins(t *testing.T) {
	dir := t.TempDir()
	handles := []*DB{open(t, dir, nil), open(t, dir, nil)} // as two processes have
	j := newBox(t, handles[0], 1, Admission{}).opened(box.OpenJournal)
	for round := range 8 {
		rivals, errs := slices.Repeat([]testBox{*j}, 6), make([]error, 6)
		var all sync.WaitGroup
		for i := range rivals {
			rivals[i].db = handles[i%2]
			all.Go(func() { errs[i] = rivals[i].append(fmt.Append(nil, round, i)) })
		}
		all.Wait()
		winner := slices.Index(errs, nil)
		if winner < 0 {
			t.Fatalf("none wins: %v", errs)
		}
		for _, err := range slices.Delete(errs, winner, winner+1) {
			wantError(t, "a loser", err, box.ErrTaken)
		}
		page := j.read(j.head.Length)
		if j.head = rivals[winner].head; page.Head != j.head || len(page.Records) != 1 || !bytes.Equal(page.Records[0].Sealed, fmt.Append(nil, round, winner)) {
			t.Fatalf("round %d: got %+v", round, page)
		}
	}
}

func TestInboxKeepsTheFirstRecordOfEachNumber(t *testing.T) {
	in := newBox(t, quick(t), 1, Admission{}).opened(box.OpenInbox)
	must(t, errors.Join(in.post(box.MaxNumber, 1), in.post(7, 2), in.post(0, 3), in.post(5, 4)))
	wantError(t, "a number in use", in.post(7, 9), box.ErrTaken)
	wantError(t, "appending", in.call(box.Append, 4, []byte{1}), box.ErrMissing)
	wantError(t, "opening it as a journal", in.call(box.OpenJournal, 0, nil), box.ErrMissing)
	must(t, errors.Join(in.call(box.Remove, 5, nil), in.call(box.Remove, 5, nil)))
	if page := in.read(1); page.Head != (box.Head{Length: 3}) || !slices.Equal(numbers(page), []uint64{7, box.MaxNumber}) || len(page.Records[0].Sealed) != 2 {
		t.Errorf("got %+v", page)
	}
}

func TestInboxIsBoundedForEveryone(t *testing.T) {
	for size, fit := range map[int]uint64{1: box.MaxInbox, box.MaxRecord: box.MaxInboxBytes / box.MaxRecord} {
		in := newBox(t, quick(t), 1, Admission{}).opened(box.OpenInbox)
		for number := range fit {
			must(t, in.post(number, size))
		}
		wantError(t, "one more", in.post(fit, 1), box.ErrFull)
		must(t, in.call(box.Remove, 0, nil))
		wantError(t, "after a removal", in.post(fit, size), nil)
	}
}

func TestPageIsBounded(t *testing.T) {
	db := quick(t)
	many, large := newBox(t, db, 1, Admission{}).opened(box.OpenJournal), newBox(t, db, 2, Admission{}).opened(box.OpenJournal)
	for range box.MaxPage + 1 {
		must(t, many.append([]byte{1}))
	}
	if first, rest := many.read(0), many.read(box.MaxPage); len(first.Records) != box.MaxPage || len(rest.Records) != 1 {
		t.Errorf("pages of %d and %d records", len(first.Records), len(rest.Records))
	}
	for _, size := range []int{box.MaxRecord - 1, 1, 1, box.MaxRecord, 1} {
		must(t, large.append(make([]byte, size)))
	}
	for from, want := range map[uint64][]uint64{0: {0, 1}, 2: {2}, 3: {3}} {
		if got := numbers(large.read(from)); !slices.Equal(got, want) {
			t.Errorf("from %d: got %v, want %v", from, got, want)
		}
	}
}

func TestStrangersJournalEndsAtItsQuota(t *testing.T) {
	db, terms := quick(t), Admission{Stranger: true, JournalBytes: 300 * kib, AllBytes: 100 * mib}
	j := newBox(t, db, 1, terms).opened(box.OpenJournal)
	must(t, j.append(make([]byte, 298*kib)))
	wantError(t, "over the quota", j.append(make([]byte, 2*kib+1)), box.ErrFull)
	must(t, errors.Join(j.append([]byte{1}), j.append([]byte{2})))
	wantError(t, "a third byte, each counted as 1 KiB", j.append([]byte{3}), box.ErrFull)
	if page := j.read(0); page.Head != j.head || len(page.Records) != 3 {
		t.Errorf("the refusals left %d records", len(page.Records))
	}
	j.terms.Stranger = false
	wantError(t, "after a listed writer opened it again", j.opened(box.OpenJournal).append([]byte{3}), box.ErrFull)
	j.terms.JournalBytes *= 2
	wantError(t, "with a higher quota", j.append([]byte{3}), nil)

	listed := newBox(t, db, 2, Admission{}).opened(box.OpenJournal)
	listed.terms = terms
	wantError(t, "a listed writer's journal", listed.append(make([]byte, mib)), nil)
}

func TestFloodLeavesEachBoxItsReservedRoom(t *testing.T) {
	db, terms := quick(t), Admission{Stranger: true, JournalBytes: 100 * mib, AllBytes: 4 * mib}
	j, in := newBox(t, db, 1, terms).opened(box.OpenJournal), newBox(t, db, 2, terms).opened(box.OpenInbox)
	must(t, j.append(make([]byte, mib))) // which reserves a quarter more, and 256 KiB
	flood := newBox(t, db, 3, terms).opened(box.OpenInbox)
	must(t, flood.post(0, 2*mib+256*kib))
	wantError(t, "the flood", flood.post(1, 1), box.ErrFull)

	late := newBox(t, db, 4, terms)
	wantError(t, "a new box", late.call(box.OpenJournal, 0, nil), box.ErrFull)
	_, err := db.HasBox(late.name)
	wantError(t, "the box that was refused", err, box.ErrMissing)
	wantError(t, "a listed writer's box", newBox(t, db, 5, Admission{}).call(box.OpenJournal, 0, nil), nil)

	j.terms, in.terms = Admission{Stranger: true}, Admission{Stranger: true} // the manager ends the quotas
	wantError(t, "the journal's room", j.append(make([]byte, 512*kib)), nil)
	wantError(t, "beyond it", j.append([]byte{1}), box.ErrFull)
	wantError(t, "the inbox's room", in.post(0, 256*kib), nil)
	wantError(t, "beyond it", in.post(1, 1), box.ErrFull)

	must(t, flood.call(box.Remove, 0, nil))
	wantError(t, "a new box, once the flood is removed", late.call(box.OpenJournal, 0, nil), nil)
}

func TestStoreGetsBoxTablesOnlyWithItsFirstBox(t *testing.T) {
	db := quick(t)
	wantSchema := func(tables int) {
		t.Helper()
		var got, version int
		must(t, db.db.QueryRow(`SELECT (SELECT count(*) FROM sqlite_schema WHERE type = 'table' AND name LIKE 'box%'), user_version FROM pragma_user_version`).Scan(&got, &version))
		if got != tables || version != 1 {
			t.Errorf("%d tables for boxes at version %d, want %d at version 1", got, version, tables)
		}
	}
	b := newBox(t, db, 1, Admission{Stranger: true})
	wantMissing := func() {
		t.Helper()
		for _, err := range []error{b.call(box.Read, 0, nil), b.append([]byte{1}), b.post(0, 1), b.call(box.Remove, 0, nil)} {
			wantError(t, "a call to no box", err, box.ErrMissing)
		}
		wantError(t, "opening without room", b.call(box.OpenInbox, 0, nil), box.ErrFull)
	}
	wantMissing()
	wantSchema(0)
	newBox(t, db, 2, Admission{}).opened(box.OpenJournal)
	wantMissing()
	wantSchema(2)
}

func TestMalformedOrCancelledCallChangesNoBox(t *testing.T) {
	j := newBox(t, quick(t), 1, Admission{}).opened(box.OpenJournal)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := j.db.Box(ctx, box.Call{Op: box.Append, Box: j.name}, []byte{1}, j.terms)
	wantError(t, "cancelled", err, context.Canceled)
	for _, record := range [][]byte{{}, make([]byte, box.MaxRecord+1)} {
		if j.append(record) == nil {
			t.Errorf("a record of %d bytes is taken", len(record))
		}
	}
	if page := j.read(0); page.Head.Length > 0 {
		t.Errorf("the journal has %d records", page.Head.Length)
	}
}

func TestFailedWriteToABoxIsReportedAndUndone(t *testing.T) {
	for _, write := range []string{"INSERT ON boxes", "INSERT ON box_records", "UPDATE ON boxes"} {
		db := quick(t)
		j := newBox(t, db, 1, Admission{}).opened(box.OpenJournal)
		_, err := db.db.Exec(`CREATE TRIGGER fault BEFORE ` + write + ` BEGIN SELECT raise(ABORT, 'the fault'); END`)
		must(t, err)
		if write == "INSERT ON boxes" {
			err = newBox(t, db, 2, Admission{}).call(box.OpenInbox, 0, nil)
		} else {
			err = j.append([]byte{1})
		}
		var rows int
		must(t, db.db.QueryRow(`SELECT (SELECT count(*) FROM boxes) + (SELECT count(*) FROM box_records)`).Scan(&rows))
		if err == nil || !strings.Contains(err.Error(), "the fault") || rows != 1 {
			t.Errorf("%s: got %v, and %d rows", write, err, rows)
		}
	}
}
