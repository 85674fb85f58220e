package wallet_test

import (
	"bytes"
	"database/sql"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"sync"
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/wallet"
)

func passphrase(text string) wallet.Options {
	return wallet.Options{Passphrase: func() (string, error) { return text, nil }}
}

func wantIs(t *testing.T, err, target error) {
	t.Helper()
	if !errors.Is(err, target) {
		t.Fatalf("got the error %v, want %v", err, target)
	}
}

// inFile runs SQL on a wallet's file behind its back.
func inFile(path string, do func(*sql.DB)) {
	db := must(sql.Open("sqlite3", path))
	defer db.Close()
	do(db)
}

func (a *actor) file() string { return filepath.Join(a.home, "wallet.db") }

// holds reports whether any file of a closed wallet has these bytes.
func (a *actor) holds(needle []byte) bool {
	for _, entry := range must(os.ReadDir(a.home)) {
		if bytes.Contains(must(os.ReadFile(filepath.Join(a.home, entry.Name()))), needle) {
			return true
		}
	}
	return false
}

func TestOnlyItsOwnerCanReadAWallet(t *testing.T) {
	t.Parallel()
	if runtime.GOOS == "windows" {
		t.Skip("needs file modes")
	}
	w := newWorld(t)
	maker := w.member("Maker", entries.Producer)
	maker.publish("lot", tins(1))
	ok(maker.Backup(ctx, filepath.Join(maker.home, "backup")))
	files := must(os.ReadDir(maker.home))
	if len(files) < 4 {
		t.Fatalf("want the wallet, its log, its lock and the backup: %v", files)
	}
	for _, file := range files {
		wantEqual(t, file.Name(), must(file.Info()).Mode().Perm(), 0o600)
	}
	wantIs(t, errOf(wallet.Create(ctx, maker.home, maker.Settings(), wallet.Options{})), os.ErrExist)
	wantIs(t, errOf(wallet.Open(t.TempDir(), wallet.Options{})), os.ErrNotExist)
}

func TestPassphrase(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	maker := w.member("Highland Tea", bothRoles)
	l := maker.publish("spring harvest", []wallet.Product{{Name: "Green", Serial: "SERIAL-1"}})
	must(maker.Unpack(ctx, l.Asset, "SERIAL-1"))
	ok(maker.Close())
	var bare []byte
	inFile(maker.file(), func(db *sql.DB) { ok(db.QueryRow(`SELECT value FROM master`).Scan(&bare)) })
	master := bare[len(bare)-32:]
	wantEqual(t, "the master key is bare", maker.holds(master), true)

	open := must(wallet.Open(maker.home, wallet.Options{}))
	ok(open.SetPassphrase(ctx, "caf\u00e9"))
	ok(open.Close())
	for _, secret := range [][]byte{master, l.Asset[:], []byte("Highland Tea"), []byte("spring harvest"), []byte("SERIAL-1")} {
		wantEqual(t, fmt.Sprintf("%q is readable", secret), maker.holds(secret), false)
	}
	for _, options := range []wallet.Options{{}, passphrase(""), passphrase("cafe")} {
		wantIs(t, errOf(wallet.Open(maker.home, options)), wallet.ErrPassphrase)
	}
	open = must(wallet.Open(maker.home, passphrase("cafe\u0301")))
	wantEqual(t, "holdings", len(must(open.List(ctx))), 2)
	ok(open.SetPassphrase(ctx, ""))
	ok(open.Close())
	ok(must(wallet.Open(maker.home, wallet.Options{})).Close())
}

func TestBackupAndRestore(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	maker := w.member("Maker", bothRoles)
	l, backup := maker.publish("lot", tins(3)), filepath.Join(t.TempDir(), "backup")
	maker.log(l.Asset, "Priced")
	ok(maker.SetPassphrase(ctx, "heron"))
	ok(maker.Backup(ctx, backup))
	maker.code()
	wantIs(t, maker.Backup(ctx, backup), os.ErrExist)

	home := filepath.Join(t.TempDir(), "home")
	wantIs(t, wallet.Restore(backup, maker.home, passphrase("heron")), os.ErrExist)
	wantIs(t, wallet.Restore(backup, home, passphrase("stork")), wallet.ErrPassphrase)
	whole, bad := must(os.ReadFile(backup)), filepath.Join(t.TempDir(), "bad")
	for _, content := range [][]byte{nil, []byte("no database at all"), whole[:len(whole)/2], whole} {
		ok(os.WriteFile(bad, content, 0o600))
		if len(content) == len(whole) {
			inFile(bad, func(db *sql.DB) { must(db.Exec(`UPDATE records SET value = zeroblob(60) WHERE kind = 'owner'`)) })
		}
		wantIs(t, wallet.Restore(bad, home, passphrase("heron")), wallet.ErrInput)
		wantEqual(t, "files left", fmt.Sprint(must(os.ReadDir(home))), "[]")
	}

	ok(wallet.Restore(backup, home, passphrase("heron")))
	restored := &actor{Wallet: must(wallet.Open(home, passphrase("heron"))), world: w}
	defer restored.Close()
	restored.wantActions(l.label(0), "Priced")
	restored.hand(restored.split(l.Asset, "some", "T0"), w.admin)
	ok(restored.Recall(ctx, l.Asset))
}

func TestADamagedRecordIsNotTakenForAMissingOne(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	maker := w.member("Maker", entries.Producer)
	maker.publish("lot", tins(1))
	inFile(maker.file(), func(db *sql.DB) { must(db.Exec(`UPDATE records SET value = zeroblob(60) WHERE kind = 'owner'`)) })
	wantError(t, errOf(maker.List(ctx)), "damaged")
}

func TestGoroutinesShareAWallet(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	trader := w.member("Trader", bothRoles)
	const workers = 6
	l, before := trader.publish("lot", tins(workers)), w.transactions()
	var group sync.WaitGroup
	for i := range workers {
		group.Go(func() {
			trader.publish("the same", tins(2))
			trader.hand(must(trader.Unpack(ctx, l.Asset, fmt.Sprint("T", i))), w.admin)
			trader.log(l.Asset, "Counted")
		})
	}
	group.Wait()
	wantEqual(t, "transactions", w.transactions()-before, 1+3*workers)
	wantEqual(t, "products received", len(must(w.admin.List(ctx))), workers)
}

func TestChangesFromOneWalletTakeTurns(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	const workers = 8
	var group sync.WaitGroup
	for range workers {
		group.Go(func() {
			if _, err := w.admin.AdvanceEpoch(ctx); err != nil {
				t.Error(err)
			}
		})
	}
	group.Wait()
	wantEqual(t, "epoch", must(w.admin.Network(ctx)).Epoch, workers)
}
