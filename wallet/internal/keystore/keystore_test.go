package keystore_test

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"sync"
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
	"github.com/spoqchain/spoq/wallet/internal/wallettest"
)

var (
	check     = wallettest.Check
	wantError = wallettest.WantError

	owner, secret = entries.PublicKey{3}, entries.Key{4}
	root          = entries.Address{5}
)

func must[T any](v T, err error) T { return wallettest.Must(v, err) }

func ownerRow(k *keystore.Keystore) keystore.Row { return keystore.Owners.Row(k, owner, secret) }

// newWallet returns a wallet that has one owner key.
func newWallet(t *testing.T) (*keystore.Keystore, wallettest.Folder) {
	k, folder := wallettest.NewKeys(t)
	check(k.Put(ownerRow(k)))
	return k, folder
}

func file(folder wallettest.Folder) string { return filepath.Join(string(folder), "wallet.db") }

func says(passphrase string) func() (string, error) {
	return func() (string, error) { return passphrase, nil }
}

// wantKey opens a wallet, which must have the owner key.
func wantKey(t *testing.T, dir string, passphrase func() (string, error)) *keystore.Keystore {
	t.Helper()
	k, err := keystore.Open(dir, passphrase)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = k.Close() })
	if got := must(keystore.Owners.Get(k, owner)); got == nil || *got != secret {
		t.Fatalf("the owner key is %v", got)
	}
	return k
}

func wantIs(t *testing.T, err, target error, text string) {
	t.Helper()
	wantError(t, err, text)
	if !errors.Is(err, target) {
		t.Fatalf("the error %q does not wrap %q", err, target)
	}
}

// ruin closes a wallet, overwrites the first page of a table, and opens it again.
func ruin(t *testing.T, k *keystore.Keystore, folder wallettest.Folder, table string) *keystore.Keystore {
	var page, size int
	check(k.DB().QueryRow(`SELECT rootpage, page_size FROM sqlite_schema, pragma_page_size WHERE name = ?`, table).Scan(&page, &size))
	check(k.Close())
	content := must(os.ReadFile(file(folder)))
	copy(content[(page-1)*size:], bytes.Repeat([]byte{0xff}, size))
	check(os.WriteFile(file(folder), content, 0o600))
	k = must(keystore.Open(string(folder), nil))
	t.Cleanup(func() { _ = k.Close() })
	return k
}

// failLastRead is SQL that makes a listing of the records fail at the newest.
const failLastRead = `ALTER TABLE records RENAME TO kept;
	CREATE VIEW records AS SELECT rowid, kind, id,
		iif(rowid < (SELECT max(rowid) FROM kept), value, abs(-9223372036854775807 - 1)) AS value FROM kept`

func TestANewWalletIsItsOwnersAloneAndIsNeverMadeTwice(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "home")
	check(keystore.Absent(dir))
	wantIs(t, wallettest.Err(keystore.Open(dir, nil)), os.ErrNotExist, "there is no wallet in "+dir)

	k := must(keystore.Create(t.Context(), dir, ownerRow))
	must(k.Lock())()
	for _, path := range append(must(filepath.Glob(filepath.Join(dir, "*"))), dir) {
		if mode := must(os.Stat(path)).Mode(); mode&0o077 != 0 && runtime.GOOS != "windows" {
			t.Errorf("%s has the mode %v", path, mode)
		}
	}
	check(k.Close())

	wantIs(t, keystore.Absent(dir), os.ErrExist, "there is a wallet in "+dir)
	wantError(t, wallettest.Err(keystore.Create(t.Context(), dir, ownerRow)), "UNIQUE")
	wantKey(t, dir, nil)
}

func TestAWalletWhoseFirstRecordWasNotWrittenCanBeMadeAgain(t *testing.T) {
	_, folder := wallettest.NewKeys(t)
	dir := string(folder)
	folder.Exec(`DELETE FROM master`)
	undo := folder.RefuseWrites()
	wantError(t, wallettest.Err(keystore.Create(t.Context(), dir, ownerRow)), "disk full")
	undo()
	check(keystore.Absent(dir))
	check(must(keystore.Create(t.Context(), dir, ownerRow)).Close())
	wantKey(t, dir, nil)
}

func TestAnUnreadableWalletIsNotTakenForAMissingOne(t *testing.T) {
	for want, spoil := range map[string]func(wallettest.Folder){
		"not a database": func(f wallettest.Folder) { check(os.WriteFile(file(f), bytes.Repeat([]byte("junk"), 200), 0o600)) },
		"no such table":  func(f wallettest.Folder) { f.Exec(`DROP TABLE master`) },
		"is newer":       func(f wallettest.Folder) { f.Exec(`PRAGMA user_version = 99`) },
	} {
		t.Run(want, func(t *testing.T) {
			k, folder := newWallet(t)
			check(k.Close())
			spoil(folder)
			dir := string(folder)
			for _, err := range []error{keystore.Absent(dir), wallettest.Err(keystore.Open(dir, nil)), wallettest.Err(keystore.Create(t.Context(), dir, ownerRow))} {
				if wantError(t, err, want); errors.Is(err, os.ErrNotExist) {
					t.Errorf("%q passes for a missing wallet", err)
				}
			}
		})
	}
}

func TestAFolderThatCannotBeMadeIsReported(t *testing.T) {
	k, folder := newWallet(t)
	backup := filepath.Join(t.TempDir(), "backup")
	check(k.Backup(t.Context(), backup))
	dir := filepath.Join(file(folder), "home")
	wantError(t, wallettest.Err(keystore.Create(t.Context(), dir, ownerRow)), "mkdir")
	wantError(t, keystore.Restore(backup, dir, nil), "mkdir")
}

func TestHoldersOfTheLockTakeTurns(t *testing.T) {
	const workers, count = 8, keystore.Table[[32]byte, int]("count")
	k, folder := newWallet(t)
	check(k.Put(count.Row(k, keystore.Only, 0)))
	var group sync.WaitGroup
	for range workers {
		k := wantKey(t, string(folder), nil)
		group.Go(func() {
			defer must(k.Lock())()
			check(k.Put(count.Row(k, keystore.Only, *must(count.Get(k, keystore.Only))+1)))
		})
	}
	group.Wait()
	if got := *must(count.Get(k, keystore.Only)); got != workers {
		t.Errorf("%d of %d changes were kept", got, workers)
	}
}

// holds reports whether any of a wallet's files has these bytes.
func holds(folder wallettest.Folder, needle []byte) bool {
	for _, path := range []string{file(folder), file(folder) + "-wal"} {
		if content, _ := os.ReadFile(path); bytes.Contains(content, needle) {
			return true
		}
	}
	return false
}

func storedMaster(k *keystore.Keystore) (stored []byte) {
	check(k.DB().QueryRow(`SELECT value FROM master`).Scan(&stored))
	return stored
}

func TestAPassphraseLeavesNoKeyReadable(t *testing.T) {
	k, folder := newWallet(t)
	bare := storedMaster(k)
	master := bare[len(bare)-len(entries.Key{}):]
	check(k.Put(keystore.Holding{Name: "spring harvest"}.Row(k)))
	if !holds(folder, master) {
		t.Fatal("a wallet without a passphrase does not have its master key bare")
	}
	check(k.SetPassphrase(t.Context(), "heron"))
	for _, needle := range [][]byte{master, []byte("spring harvest")} {
		if holds(folder, needle) {
			t.Errorf("%q is readable", needle)
		}
	}
	// After the salt: 3 passes, 64 MiB and 4 lanes.
	if stored := storedMaster(k); !bytes.HasPrefix(stored[21:], []byte{3, 0x1a, 0, 1, 0, 0, 4}) || [16]byte(stored[5:]) == [16]byte{} {
		t.Errorf("the salt or the cost is wrong in %x", stored)
	}
	check(k.Close())
	check(wantKey(t, string(folder), says("heron")).SetPassphrase(t.Context(), ""))
	wantKey(t, string(folder), nil)
}

func TestAPassphraseThatDoesNotProtectTheKeyYetIsReported(t *testing.T) {
	t.Run("no lock", func(t *testing.T) {
		k, folder := newWallet(t)
		check(os.Mkdir(filepath.Join(string(folder), "turn.lock"), 0o700))
		wantError(t, k.SetPassphrase(t.Context(), "heron"), "turn.lock")
		wantKey(t, string(folder), nil)
	})
	t.Run("a failed write", func(t *testing.T) {
		k, folder := newWallet(t)
		folder.Exec(`CREATE TRIGGER refuse BEFORE UPDATE ON master BEGIN SELECT RAISE(ABORT, 'disk full'); END`)
		wantError(t, k.SetPassphrase(t.Context(), "heron"), "disk full")
		wantKey(t, string(folder), nil)
	})
	t.Run("a file that cannot be rewritten", func(t *testing.T) {
		k, folder := newWallet(t)
		wantError(t, ruin(t, k, folder, "serials").SetPassphrase(t.Context(), "heron"), "malformed")
	})
	t.Run("a reader of the old key", func(t *testing.T) {
		k, folder := newWallet(t)
		rows := must(wantKey(t, string(folder), nil).DB().Query(`SELECT value FROM master`))
		defer rows.Close()
		if !rows.Next() {
			t.Fatal(rows.Err())
		}
		k.DB().SetMaxOpenConns(1)
		must(k.DB().Exec(`PRAGMA busy_timeout = 0`))
		wantError(t, k.SetPassphrase(t.Context(), "heron"), "another process kept the old key")
	})
}
