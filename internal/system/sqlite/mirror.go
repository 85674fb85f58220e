package sqlite

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"
)

// patience is how long a mirror waits for the writers to pause.
var patience = 2 * time.Minute

// A mirror reads a database that this process may not write, and others may.
// SQLite cannot do so in place: a reader that has no log to register in is
// overwritten unawares. So each query or connection that is taken from the pool
// gets a private copy, which is made anew if the original has changed.
type mirror struct {
	path string // of the original

	mu     sync.Mutex
	copies []string // their folders; the last is the latest
	stamp  string   // what the latest is a copy of
}

const copyPrefix = "spoq-read-only-"

func openMirror(path string) *sql.DB {
	// A process that was killed leaves its copy. One that lives makes another.
	left, _ := filepath.Glob(filepath.Join(os.TempDir(), copyPrefix+"*"))
	for _, dir := range left {
		if info, err := os.Lstat(dir); err == nil && time.Since(info.ModTime()) > time.Hour {
			_ = os.RemoveAll(dir)
		}
	}
	db := sql.OpenDB(&mirror{path: path})
	db.SetMaxIdleConns(0) // an idle connection's copy grows old
	return db
}

func (m *mirror) Open(string) (driver.Conn, error) { return m.Connect(context.Background()) }
func (m *mirror) Driver() driver.Driver            { return m }

func (m *mirror) Close() error {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.discard()
	return nil
}

// discard removes the copies. Their readers go on, and on Windows keep them there.
func (m *mirror) discard() {
	m.copies, m.stamp = slices.DeleteFunc(m.copies, func(dir string) bool { return os.RemoveAll(dir) == nil }), ""
}

func (m *mirror) latest() string { return filepath.Join(m.copies[len(m.copies)-1], "db") }

func (m *mirror) Connect(ctx context.Context) (driver.Conn, error) {
	for start := time.Now(); ctx.Err() == nil; time.Sleep(5 * time.Millisecond) {
		if c, err := m.try(); !errors.Is(err, errChanging) || time.Since(start) > patience {
			return c, err
		}
	}
	return nil, ctx.Err()
}

var errChanging = errors.New("a read-only database keeps changing while it is read: try again when its writers pause")

func (m *mirror) try() (driver.Conn, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	now, err := stamp(m.path)
	if err == nil && (now != m.stamp || !exists(m.latest())) {
		err = m.renew(now)
	}
	if err != nil {
		return nil, err
	}
	c, err := connect(m.latest(), "ro")
	if err != nil {
		return nil, err
	}
	return reader{c, m.path}, nil
}

// renew copies the database, which must have this stamp before and after.
func (m *mirror) renew(before string) error {
	m.discard()
	dir, err := os.MkdirTemp("", copyPrefix)
	if err != nil {
		// Not wrapped: a missing folder here does not mean a missing database.
		return fmt.Errorf("it is read-only, and there is no place for a copy to read: %s", err.Error())
	}
	m.copies = append(m.copies, dir)
	path := m.latest()
	for _, suffix := range []string{"", "-wal", "-journal"} {
		if err := copyFile(path+suffix, m.path+suffix); err != nil {
			return fmt.Errorf("copying a read-only database to read it: %w", err)
		}
	}
	if after, err := stamp(m.path); err != nil {
		return err
	} else if after != before {
		return errChanging
	}
	c, err := connect(path, "rw")
	if err != nil {
		return err
	}
	// This folds the log into the copy, which then needs no file beside it.
	_, err = c.ExecContext(context.Background(), `PRAGMA synchronous = OFF; PRAGMA journal_mode = DELETE`, nil)
	if err = errors.Join(err, c.Close()); err == nil {
		m.stamp = before
	}
	return err
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// copyFile copies a file if it exists.
func copyFile(to, from string) error {
	source, err := os.Open(from)
	if errors.Is(err, os.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	defer source.Close()
	target, err := os.OpenFile(to, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	_, err = io.Copy(target, source)
	return errors.Join(err, target.Close())
}

// stamp returns a text that every later write to a database changes.
func stamp(path string) (string, error) {
	// Each commit ends by changing the header of the log's index.
	var header [48]byte
	if index, err := os.Open(path + "-shm"); err == nil {
		_, _ = index.Read(header[:])
		_ = index.Close()
	}
	text, now := string(header[:]), time.Now()
	// The database comes first and last, because a log may be moved into it and
	// removed in between.
	for _, suffix := range []string{"", "-wal", "-journal", ""} {
		info, err := os.Stat(path + suffix)
		if suffix != "" && errors.Is(err, os.ErrNotExist) {
			continue
		} else if err != nil {
			return "", err
		}
		// Within one tick of the file system's clock, a second write leaves no trace.
		tick := 20 * time.Millisecond
		if info.ModTime().Nanosecond() == 0 {
			tick += 2 * time.Second
		}
		if now.Sub(info.ModTime()).Abs() < tick {
			return "", errChanging
		}
		text += fmt.Sprintln(suffix, info.Size(), info.ModTime().UnixNano())
	}
	return text, nil
}

// A reader is a connection to a copy.
type reader struct {
	conn
	path string
}

// IsValid keeps the pool from using the connection again.
func (reader) IsValid() bool { return false }

func (r reader) Begin() (driver.Tx, error) {
	return nil, fmt.Errorf("%s or its folder is read-only: %w", r.path, os.ErrPermission)
}
