package local_test

import (
	"database/sql"
	"errors"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/clients/local"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/tp"
)

func TestARetiredLedgerTakesNothingAndShowsOnlyItsArchive(t *testing.T) {
	ctx, dir, n := t.Context(), t.TempDir(), testnet.New(1, entries.Triptych)
	n.Join("Maker", entries.Producer)
	ledger, openBefore := mirror(t, dir, n), must(local.OpenLedger(dir))
	defer openBefore.Close()
	wantSame(t, snapshotOf(t, openBefore), n.Ledger)
	if err := ledger.Retire(ctx, n.ID, entries.Hash{1}, entries.Hash{}); err != nil {
		t.Fatal(err)
	}
	openAfter := must(local.CreateLedger(dir))
	defer openAfter.Close()
	late := n.Govern(&tp.Epoch{Counter: n.Counter()}).Encode()
	for _, l := range []*local.Ledger{ledger, openBefore, openAfter} {
		if err := l.Submit(ctx, late); !errors.Is(err, local.ErrRetired) {
			t.Errorf("a payload got %v", err)
		}
		if _, err := l.Snapshot(ctx); !errors.Is(err, local.ErrRetired) {
			t.Errorf("a snapshot got %v", err)
		}
		archive := must(l.Archive(ctx))
		wantSame(t, archive, n.Ledger)
		archive.Close()
	}
}

// These are all the statements that the first release runs on a ledger.
func TestAReleasedBuildThatHasTheFileOpenIsShutOutToo(t *testing.T) {
	dir, n := t.TempDir(), testnet.New(1, entries.Triptych)
	ledger := mirror(t, dir, n)
	released := must(sql.Open("sqlite3", filepath.Join(dir, "ledger.db")))
	defer released.Close()
	statements := []string{
		`SELECT 1 FROM payloads LIMIT 1`,
		`SELECT value FROM state WHERE address = x'00'`,
		`SELECT address, value FROM state WHERE address BETWEEN x'00' AND x'ff' ORDER BY address`,
		`SELECT payload FROM payloads ORDER BY number`,
		`INSERT INTO state VALUES (x'00', x'00') ON CONFLICT DO UPDATE SET value = excluded.value`,
		`INSERT INTO payloads (payload) VALUES (x'00')`,
	}
	for _, statement := range statements {
		must(released.Exec(statement))
	}
	if err := ledger.Retire(t.Context(), n.ID, entries.Hash{1}, entries.Hash{}); err != nil {
		t.Fatal(err)
	}
	for _, statement := range statements {
		if _, err := released.Exec(statement); err == nil || !strings.Contains(err.Error(), "has moved to nodes") {
			t.Errorf("%s: got %v", statement, err)
		}
	}
}

func TestASuccessorIsReplacedOnlyKnowingly(t *testing.T) {
	n := testnet.New(1, entries.Triptych)
	ledger := mirror(t, t.TempDir(), n)
	var none entries.Hash
	first, second := entries.Hash{1}, entries.Hash{2}
	for i, step := range []struct{ successor, inPlaceOf, want entries.Hash }{
		{first, second, none}, {first, none, first}, {first, none, first}, {second, none, first}, {second, first, second},
	} {
		err := ledger.Retire(t.Context(), n.ID, step.successor, step.inPlaceOf)
		if got := must(ledger.Successor(t.Context(), n.ID)); got != step.want || (err == nil) != (got == step.successor) {
			t.Errorf("step %d: the successor is %x, %v", i, got[0], err)
		}
	}
	if got := must(ledger.Successor(t.Context(), entries.NetworkID{9})); got != none {
		t.Errorf("another network has the successor %x", got[0])
	}
}
