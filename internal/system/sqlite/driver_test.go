//go:build unix

package sqlite_test

import (
	"bufio"
	"database/sql"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/spoqchain/spoq/internal/system/sqlite"
	"github.com/spoqchain/spoq/internal/testrig/testenv"
)

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

// create opens a new file until the test ends.
func create(t *testing.T) (*sql.DB, string) {
	path := filepath.Join(t.TempDir(), "test.db")
	db := must(format(1).Open(path, true))
	t.Cleanup(func() { db.Close() })
	return db, path
}

func TestEveryConnectionHasTheSettings(t *testing.T) {
	db, _ := create(t)
	for range 3 {
		conn := must(db.Conn(t.Context()))
		defer conn.Close()
		for name, want := range map[string]string{
			"busy_timeout": "120000", "synchronous": "2", "secure_delete": "2", "fullfsync": "1", "checkpoint_fullfsync": "1", "journal_mode": "wal",
		} {
			var got string
			if err := conn.QueryRowContext(t.Context(), `PRAGMA `+name).Scan(&got); got != want {
				t.Errorf("%s is %q, %v", name, got, err)
			}
		}
	}
}

func TestTransactionsBeginWithTheWriteLock(t *testing.T) {
	db, _ := create(t)
	tx := must(db.Begin())
	defer tx.Rollback() //nolint:errcheck // it wrote nothing
	if _, err := db.Exec(`PRAGMA busy_timeout = 0; BEGIN IMMEDIATE`); err == nil || !strings.Contains(err.Error(), "locked") {
		t.Errorf("got %v", err)
	}
}

// Elsewhere than on Windows, its paths are odd names in the working folder.
func TestPathsReachSQLiteAsTheyAre(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, path := range []string{`C:\a b\w.db`, `C:/a/w.db`, `\\server\share\w.db`, `\\?\C:\w.db`, `a?mode=ro&b#c%41+é.db`, "/" + t.TempDir() + "/w.db"} {
		check(os.MkdirAll(filepath.Dir(path), 0o700))
		check(os.WriteFile(path, nil, 0o600))
		conn, err := sqlite.Connect(path, "rw")
		if err != nil {
			t.Fatalf("%s: %v", path, err)
		}
		must(conn.ExecContext(t.Context(), steps[0], nil))
		check(conn.Close())
		if must(os.Stat(path)).Size() == 0 {
			t.Errorf("%s: some other file was written", path)
		}
	}
}

func TestValuesAreStoredAlike(t *testing.T) {
	db, _ := create(t)
	for _, c := range []struct {
		value any
		want  string
	}{{[]byte{}, "X''"}, {[]byte(nil), "NULL"}, {[]byte{0}, "X'00'"}, {uint64(math.MaxInt64), "9223372036854775807"}, {uint64(1 << 63), ""}} {
		var got string
		if err := db.QueryRow(`SELECT quote(?)`, c.value).Scan(&got); got != c.want {
			t.Errorf("%#v is %q, %v", c.value, got, err)
		}
	}
	var empty, null []byte
	if err := db.QueryRow(`SELECT x'', NULL`).Scan(&empty, &null); err != nil || empty == nil || null != nil {
		t.Errorf("read %#v and %#v, %v", empty, null, err)
	}
}

func TestTheLogHasTheModeAndOwnerOfItsDatabase(t *testing.T) {
	for _, mode := range []os.FileMode{0o600, 0o666} {
		db, path := create(t)
		check(db.Close())
		check(os.Chmod(path, mode))
		_ = os.Chown(path, 1, 1) // only root can
		db = must(format(1).Open(path, false))
		defer db.Close()
		must(db.Exec(`INSERT INTO t VALUES (1)`))
		for _, suffix := range []string{"-wal", "-shm"} {
			if info := must(os.Stat(path + suffix)); info.Mode() != mode || owner(info) != owner(must(os.Stat(path))) {
				t.Errorf("%s has the mode %v and the owner %d", suffix, info.Mode(), owner(info))
			}
		}
	}
}

func owner(info os.FileInfo) uint32 { return info.Sys().(*syscall.Stat_t).Uid }

func TestBothDriversShareAFile(t *testing.T) {
	if testing.Short() {
		t.Skip("compiles SQLite twice")
	}
	testenv.Program(t, "gcc")
	for cgo, renamed := range []string{"github.com/ncruces/go-sqlite3/driver", "github.com/mattn/go-sqlite3"} {
		t.Run(fmt.Sprint("cgo=", cgo), func(t *testing.T) {
			program := filepath.Join(t.TempDir(), "peer")
			build := exec.Command(testenv.Program(t, "go"), "build", "-o", program, "-ldflags=-X "+renamed+".driverName=", "./testdata/peer")
			build.Env = append(os.Environ(), fmt.Sprint("CGO_ENABLED=", cgo))
			if out, err := build.CombinedOutput(); err != nil {
				t.Fatalf("%v\n%s", err, out)
			}
			share(t, program)
		})
	}
}

func share(t *testing.T, program string) {
	db, path := create(t)
	peer := exec.CommandContext(t.Context(), program, path)
	in, out := must(peer.StdinPipe()), bufio.NewReader(must(peer.StdoutPipe()))
	check(peer.Start())
	expect := func(query, want string) {
		t.Helper()
		must(fmt.Fprintln(in, query))
		if got := must(out.ReadString('\n')); !strings.Contains(got, want) {
			t.Fatalf("%s: got %s", query, got)
		}
	}

	tx := must(db.Begin())
	expect(`PRAGMA busy_timeout = 0; BEGIN IMMEDIATE`, "locked")
	check(tx.Rollback())
	expect(`PRAGMA busy_timeout = 120000; BEGIN IMMEDIATE`, "<nil>")
	if _, err := db.Exec(`PRAGMA busy_timeout = 0; BEGIN IMMEDIATE`); err == nil {
		t.Fatal("both hold the write lock")
	}
	expect(`ROLLBACK`, "<nil>")

	// Whoever closes first leaves the log to the other.
	check(db.Close())
	must(os.Stat(path + "-wal"))
	db = must(format(1).Open(path, false))
	defer db.Close()

	// The log fills and starts again several times.
	const rounds, step = 200, `UPDATE t SET a = a + 1; DELETE FROM filler; INSERT INTO filler VALUES (randomblob(40000))`
	must(db.Exec(`CREATE TABLE filler (a)`))
	must(fmt.Fprint(in, strings.Repeat(`BEGIN IMMEDIATE; `+step+"; COMMIT\n", rounds)))
	check(in.Close())
	for range rounds {
		must(db.Exec(`BEGIN IMMEDIATE; ` + step + `; COMMIT`))
	}
	check(peer.Wait())
	must(os.Stat(path + "-wal"))
	var count int
	var integrity string
	check(db.QueryRow(`SELECT a, integrity_check FROM t, pragma_integrity_check`).Scan(&count, &integrity))
	if count != 1+2*rounds || integrity != "ok" {
		t.Errorf("counted to %d, and the file is %s", count, integrity)
	}
}
