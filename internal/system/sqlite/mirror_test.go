//go:build unix

package sqlite_test

import (
	"context"
	"database/sql"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/spoqchain/spoq/internal/system/sqlite"
)

func mirror(t *testing.T, path string) *sql.DB {
	db := sqlite.OpenMirror(path)
	t.Cleanup(func() { db.Close() })
	return db
}

func wantSum(t *testing.T, row *sql.Row, want int) {
	t.Helper()
	var got int
	if err := row.Scan(&got); got != want {
		t.Errorf("got %d, %v, want %d", got, err, want)
	}
}

const total = `SELECT sum(a) FROM t`

func TestMirrorReadsWhatACrashLeft(t *testing.T) {
	db, path := create(t)
	must(db.Exec(`PRAGMA wal_checkpoint(TRUNCATE); INSERT INTO t VALUES (10)`))
	left := filepath.Join(t.TempDir(), "left.db")
	for _, step := range []struct {
		suffix string
		want   int
	}{{"", 1}, {"-wal", 11}, {"-shm", 11}} {
		check(os.WriteFile(left+step.suffix, must(os.ReadFile(path+step.suffix)), 0o400))
		wantSum(t, mirror(t, left).QueryRow(total), step.want)
	}
}

func TestMirrorFollowsCommitsAndKeepsSnapshots(t *testing.T) {
	db, path := create(t)
	check(db.Close())
	reader := mirror(t, path)
	query := must(reader.Prepare(total))
	defer query.Close()
	snapshot := must(reader.Conn(t.Context()))
	defer snapshot.Close()
	for want := 1; want < 7; want += 2 {
		wantSum(t, query.QueryRow(), want)
		db := must(format(1).Open(path, false))
		must(db.Exec(`INSERT INTO t VALUES (1)`))
		wantSum(t, query.QueryRow(), want+1)
		must(db.Exec(`INSERT INTO t VALUES (1)`))
		check(db.Close())
	}
	wantSum(t, snapshot.QueryRowContext(t.Context(), total), 1)
}

func TestMirrorHandsNoOldConnectionOn(t *testing.T) {
	db, path := create(t)
	reader := mirror(t, path)
	reader.SetMaxOpenConns(1)
	for i, givesUp := range []bool{false, true} {
		ctx, cancel := context.WithCancel(t.Context())
		held, row := must(reader.Conn(ctx)), make(chan *sql.Row)
		waits := reader.Stats().WaitCount
		go func() { row <- reader.QueryRowContext(ctx, total) }()
		for reader.Stats().WaitCount == waits {
			time.Sleep(time.Millisecond)
		}
		must(db.Exec(`INSERT INTO t VALUES (1)`))
		check(os.Chtimes(path, time.Time{}, time.Now())) // the next connection takes a tick
		check(held.Close())
		if !givesUp {
			wantSum(t, <-row, i+2)
		}
		if cancel(); givesUp {
			_ = (<-row).Scan(new(int))
		}
	}
	for reader.Stats().InUse > 0 {
		time.Sleep(time.Millisecond)
	}
	must(db.Exec(`INSERT INTO t VALUES (1)`))
	wantSum(t, reader.QueryRow(total), 4)
}

// A log that has started again does not grow, and its time may lag.
func TestMirrorSeesACommitThatOnlyTheIndexShows(t *testing.T) {
	db, path := create(t)
	must(db.Exec(`PRAGMA wal_checkpoint(RESTART); UPDATE t SET a = 2`))
	reader, before := mirror(t, path), must(os.Stat(path+"-wal"))
	wantSum(t, reader.QueryRow(total), 2)
	must(db.Exec(`UPDATE t SET a = 3`))
	check(os.Chtimes(path+"-wal", time.Time{}, before.ModTime()))
	wantSum(t, reader.QueryRow(total), 3)
}

func TestMirrorWaitsOutACoarseClock(t *testing.T) {
	db, path := create(t)
	check(db.Close())
	check(os.Chtimes(path, time.Time{}, time.Now().Truncate(time.Second)))
	ctx, cancel := context.WithTimeout(t.Context(), 100*time.Millisecond)
	defer cancel()
	if err := mirror(t, path).PingContext(ctx); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("got %v", err)
	}
	defer func(old time.Duration) { *sqlite.Patience = old }(*sqlite.Patience)
	*sqlite.Patience = 0
	if err := mirror(t, path).Ping(); err == nil || !strings.Contains(err.Error(), "keeps changing") {
		t.Errorf("got %v", err)
	}
}

// The log is a pipe, which holds the copying up while the database changes.
func TestMirrorDropsACopyOfAChangingFile(t *testing.T) {
	db, path := create(t)
	check(db.Close())
	check(syscall.Mkfifo(path+"-wal", 0o600))
	reader := mirror(t, path)
	var writer sync.WaitGroup
	defer writer.Wait()
	writer.Go(func() {
		pipe := must(os.OpenFile(path+"-wal", os.O_WRONLY, 0))
		defer pipe.Close()
		check(os.Remove(path + "-wal"))
		must(sum(format(2), path, false))
		time.Sleep(50 * time.Millisecond) // past the clock's tick
	})
	wantSum(t, reader.QueryRow(total), 3)
}

func TestMirrorClearsOldCopiesAndOutlivesItsOwn(t *testing.T) {
	_, path := create(t)
	temporary := t.TempDir()
	t.Setenv("TMPDIR", temporary)
	reader := mirror(t, path)
	wantSum(t, reader.QueryRow(total), 1)
	copied := must(filepath.Glob(temporary + "/*"))[0]
	for _, age := range []time.Duration{time.Minute, 2 * time.Hour} {
		check(os.Chtimes(copied, time.Time{}, time.Now().Add(-age)))
		mirror(t, path)
		if _, err := os.Stat(copied); (err == nil) != (age < time.Hour) {
			t.Errorf("a copy that is %v old: %v", age, err)
		}
		wantSum(t, reader.QueryRow(total), 1)
	}
}

func TestMirrorTakesNoWriteAndLeavesNoCopy(t *testing.T) {
	db, path := create(t)
	temporary := t.TempDir()
	t.Setenv("TMPDIR", temporary)
	reader := mirror(t, path)
	if _, err := reader.Begin(); !errors.Is(err, os.ErrPermission) || !strings.Contains(err.Error(), path+" or its folder is read-only") {
		t.Errorf("a transaction: got %v", err)
	}
	must(db.Exec(`INSERT INTO t VALUES (1)`))
	if _, err := reader.Exec(`INSERT INTO t VALUES (1)`); err == nil {
		t.Error("the copy was written")
	}
	if copies := must(filepath.Glob(temporary + "/*/*")); len(copies) != 1 {
		t.Errorf("the copies are %v", copies)
	}
	check(reader.Close())
	if left := must(os.ReadDir(temporary)); len(left) > 0 {
		t.Errorf("%v is left", left)
	}
	check(os.Remove(temporary))
	if err := mirror(t, path).Ping(); err == nil || errors.Is(err, os.ErrNotExist) {
		t.Errorf("without a temporary folder: got %v", err)
	}
}
