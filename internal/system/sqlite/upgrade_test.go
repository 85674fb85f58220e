package sqlite_test

import (
	"database/sql"
	"errors"
	"path/filepath"
	"testing"

	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/system/sqlite"
)

func TestDeferredMigrationWaitsForAnUpgradeThatCommits(t *testing.T) {
	path, deferring := filepath.Join(t.TempDir(), "db"), format(2)
	deferring.Deferred = 1
	db := must(deferring.Open(path, true))
	defer db.Close()
	undone := errors.New("undone")
	if err := sqlite.Update(t.Context(), db, func(tx *sql.Tx) error { return errors.Join(deferring.Upgrade(tx), undone) }); !errors.Is(err, undone) {
		t.Fatal(err)
	}
	for _, f := range []sqlite.Format{deferring, format(1)} {
		if got, err := sum(f, path, false); got != 1 {
			t.Fatalf("before the upgrade: got %d, %v", got, err)
		}
	}
	for range 2 {
		check(sqlite.Update(t.Context(), db, deferring.Upgrade))
		if got, err := sum(deferring, path, false); got != 3 {
			t.Fatalf("after the upgrade: got %d, %v", got, err)
		}
	}
	if _, err := sum(format(1), path, false); !errors.Is(err, codec.ErrNewer) {
		t.Errorf("an older build opens it: %v", err)
	}
	if err := sqlite.Update(t.Context(), db, format(1).Upgrade); !errors.Is(err, codec.ErrNewer) {
		t.Errorf("an older build upgrades it: %v", err)
	}
	if sqlite.Update(t.Context(), db, format(3).Upgrade) == nil || must(sum(deferring, path, false)) != 3 {
		t.Error("a migration that fails is kept in part")
	}
}
