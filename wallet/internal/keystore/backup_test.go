package keystore_test

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/wallet/internal/badinput"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
	"github.com/spoqchain/spoq/wallet/internal/wallettest"
)

// backUp returns a backup of a wallet, as the wallet's file of a new folder.
func backUp(t *testing.T, k *keystore.Keystore) wallettest.Folder {
	folder := wallettest.Folder(t.TempDir())
	check(k.Backup(t.Context(), file(folder)))
	return folder
}

func wantEmpty(t *testing.T, dir string) {
	t.Helper()
	if left := must(os.ReadDir(dir)); len(left) != 0 {
		t.Fatalf("%v is left", left)
	}
}

func TestABackupIsRestoredWithItsPassphrase(t *testing.T) {
	k := wantKey(t, string(released(t, sealedMaster)), says("caf\u00e9"))
	backup, home := file(backUp(t, k)), filepath.Join(t.TempDir(), "home")
	err := keystore.Restore(backup, home, says("cafe"))
	if wantIs(t, err, keystore.ErrPassphrase, "that was not it"); errors.Is(err, badinput.Err) {
		t.Errorf("a wrong passphrase is blamed on the backup: %v", err)
	}
	wantEmpty(t, home)

	check(keystore.Restore(backup, home, says("caf\u00e9")))
	var journal string
	check(wantKey(t, home, says("caf\u00e9")).DB().QueryRow(`PRAGMA journal_mode`).Scan(&journal))
	if journal != "wal" {
		t.Errorf("the restored wallet's journal mode is %s", journal)
	}
}

func TestABackupIsWholeOrAbsentAndReplacesNothing(t *testing.T) {
	k, folder := newWallet(t)
	backup := backUp(t, k)
	check(k.Put(keystore.Owners.Deletion(k, owner)))
	wantIs(t, k.Backup(t.Context(), file(backup)), os.ErrExist, "holds something else")
	wantKey(t, string(backup), nil)

	dir := t.TempDir()
	wantError(t, ruin(t, k, folder, "records").Backup(t.Context(), filepath.Join(dir, "backup")), "malformed")
	wantEmpty(t, dir)
}

func TestRestoringSparesAnotherWalletAndItsLog(t *testing.T) {
	other, _ := wallettest.NewKeys(t)
	backup := file(backUp(t, other))
	_, folder := newWallet(t)
	wantIs(t, keystore.Restore(backup, string(folder), nil), os.ErrExist, "there is a wallet in")
	wantKey(t, string(folder), nil)

	home := t.TempDir()
	log := filepath.Join(home, "wallet.db-wal")
	check(os.WriteFile(log, []byte("keys"), 0o600))
	wantError(t, keystore.Restore(backup, home, nil), "is left of another wallet")
	if string(must(os.ReadFile(log))) != "keys" {
		t.Error("the log has changed")
	}
	check(os.Truncate(log, 0))
	check(keystore.Restore(backup, home, nil))
}

func TestADamagedBackupIsNotRestored(t *testing.T) {
	k, _ := newWallet(t)
	check(k.Put(keystore.Admin.Row(k, keystore.Only, secret)))
	run := func(statement string) func(wallettest.Folder) {
		return func(f wallettest.Folder) { f.Exec(statement) }
	}
	for want, spoil := range map[string]func(wallettest.Folder){
		"no such file":                  func(f wallettest.Folder) { check(os.Remove(file(f))) },
		"it is empty":                   func(f wallettest.Folder) { check(os.Truncate(file(f), 0)) },
		"master key is damaged":         run(`UPDATE master SET value = x'00'`),
		"no such table":                 run(`DROP TABLE records`),
		"overflow":                      run(failLastRead),
		"one of its records is altered": run(`UPDATE records SET value = zeroblob(60) WHERE kind = 'admin'`),
		// The record still opens, but the index no longer leads to it.
		"SQLite finds it damaged": func(f wallettest.Folder) {
			check(os.WriteFile(file(f), bytes.Replace(must(os.ReadFile(file(f))), []byte("owner"), []byte("ownes"), 1), 0o600))
		},
	} {
		t.Run(want, func(t *testing.T) {
			backup, home := backUp(t, k), t.TempDir()
			spoil(backup)
			wantIs(t, keystore.Restore(file(backup), home, nil), badinput.Err, want)
			wantEmpty(t, home)
		})
	}
}

func TestABackupThatCannotBeReadIsNotCalledDamaged(t *testing.T) {
	home := t.TempDir()
	if err := keystore.Restore(t.TempDir(), home, nil); err == nil || strings.Contains(err.Error(), "no whole backup") {
		t.Errorf("got %v", err)
	}
	wantEmpty(t, home)
}
