package local

import (
	"database/sql"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/system/sqlite"
)

// No payload makes the rules stray, so this hands the ledger a stray record.
func TestUndeclaredWriteIsRefusedWhole(t *testing.T) {
	ledger, err := CreateLedger(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	defer ledger.Close()
	declared := []entries.Address{{1}}
	records := []entries.Record{{Address: declared[0], Value: []byte{1}}, {Address: entries.Address{2}, Value: []byte{2}}}
	err = sqlite.Update(t.Context(), ledger.db, func(tx *sql.Tx) error { return write(t.Context(), tx, records, declared) })
	if err == nil || !strings.Contains(err.Error(), "does not declare") {
		t.Errorf("got %v", err)
	}
	if values, err := read(t.Context(), ledger.db, liveTables, declared); err != nil || values[0] != nil {
		t.Errorf("the declared record is %v, %v", values, err)
	}
}
