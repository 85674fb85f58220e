package wallet_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/spoqchain/spoq/wallet"
)

// SQLite would write the pages of the log over those of the restored file.
func TestRestoreRefusesAFolderWithALeftOverLog(t *testing.T) {
	t.Parallel()
	maker := newWorld(t).member("Maker", bothRoles)
	backup, home := filepath.Join(t.TempDir(), "backup"), t.TempDir()
	maker.publish("first", tins(1))
	ok(maker.Backup(ctx, backup))
	maker.publish("second", tins(1))
	log := filepath.Join(home, "wallet.db-wal")
	ok(os.WriteFile(log, must(os.ReadFile(maker.file()+"-wal")), 0o600))

	wantError(t, wallet.Restore(backup, home, wallet.Options{}), log)
	ok(os.Remove(log))
	ok(wallet.Restore(backup, home, wallet.Options{}))
}

func TestRestoreRefusesWholeRecordsInADamagedFile(t *testing.T) {
	t.Parallel()
	backup := filepath.Join(t.TempDir(), "backup")
	ok(newWorld(t).admin.Backup(ctx, backup))
	const freePages = 39 // the low byte of their count, in SQLite's header
	content := must(os.ReadFile(backup))
	content[freePages]++
	ok(os.WriteFile(backup, content, 0o600))
	wantError(t, wallet.Restore(backup, t.TempDir(), wallet.Options{}), "SQLite finds it damaged")
}
