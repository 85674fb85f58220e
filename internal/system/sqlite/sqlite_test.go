package sqlite_test

import (
	"bytes"
	"database/sql"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/system/sqlite"
)

var steps = []string{`CREATE TABLE t (a); INSERT INTO t VALUES (1)`, `INSERT INTO t VALUES (2)`, `INSERT INTO t VALUES (4); nonsense`}

func format(version int) sqlite.Format {
	return sqlite.Format{Name: "test", ID: 7, Mode: 0o600, Migrations: steps[:version]}
}

// sum opens a file, and adds up its table.
func sum(f sqlite.Format, path string, create bool) (n int, err error) {
	db, err := f.Open(path, create)
	if err != nil {
		return 0, err
	}
	defer db.Close()
	err = db.QueryRow(`SELECT sum(a) FROM t`).Scan(&n)
	return n, err
}

func TestEachMigrationRunsOnceAndWhole(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a b?c#d%.db")
	for i, step := range []struct{ version, want int }{{1, 1}, {1, 1}, {3, 0}, {1, 1}, {2, 3}, {2, 3}} {
		if got, err := sum(format(step.version), path, i < 2); got != step.want {
			t.Fatalf("step %d: got %d, %v", i, got, err)
		}
	}
	if _, err := sum(format(1), path, false); !errors.Is(err, codec.ErrNewer) {
		t.Errorf("an older build: got %v", err)
	}
	if info, err := os.Stat(path); err != nil || info.Mode() != 0o600 {
		t.Errorf("the file is %v, %v", info, err)
	}
}

func TestOtherFilesAreLeftAlone(t *testing.T) {
	dir := t.TempDir()
	other := format(1)
	other.ID++
	if _, err := sum(other, filepath.Join(dir, "other"), true); err != nil {
		t.Fatal(err)
	}
	for name, content := range map[string]string{"empty": "", "text": strings.Repeat("text\n", 100)} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	for name, words := range map[string]string{"other": "no spoq test", "empty": "it is empty", "text": "not a database", "missing": "no such file"} {
		path := filepath.Join(dir, name)
		before, _ := os.ReadFile(path)
		_, err := sum(format(2), path, false)
		if after, _ := os.ReadFile(path); err == nil || !strings.Contains(err.Error(), words) || !bytes.Equal(before, after) {
			t.Errorf("%s: got %v, or changed the file", name, err)
		}
	}
}

func TestFailedUpdateChangesNothing(t *testing.T) {
	path := filepath.Join(t.TempDir(), "test.db")
	db, err := format(1).Open(path, true)
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	for _, result := range []error{os.ErrInvalid, nil} {
		if err := sqlite.Update(t.Context(), db, func(tx *sql.Tx) error {
			_, err := tx.Exec(`INSERT INTO t VALUES (10)`)
			return errors.Join(err, result)
		}); !errors.Is(err, result) {
			t.Errorf("got %v, want %v", err, result)
		}
	}
	if got, err := sum(format(1), path, false); got != 11 {
		t.Errorf("got %d, %v", got, err)
	}
}
