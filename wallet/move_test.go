package wallet_test

import (
	"bytes"
	"database/sql"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/clients/local"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/origin"
	"github.com/spoqchain/spoq/wallet"
)

// oldNetwork returns the two administrators of a network on a ledger without proofs.
func oldNetwork(t *testing.T, ledger string, threshold int) (first, second *actor) {
	settings := wallet.Settings{Ledger: []string{ledger}, Stores: []string{t.TempDir()}}
	first, second = must(tryWallet(t, settings)), must(tryWallet(t, settings))
	must(first.CreateNetwork(ctx, wallet.NetworkOptions{Admins: []entries.PublicKey{must(second.AdminKey())}, Threshold: threshold}))
	must(second.Network(ctx))
	return first, second
}

func wantOpen(t *testing.T, a *actor) {
	t.Helper()
	if _, err := a.Members(ctx); err != nil {
		t.Fatalf("the ledger was closed: %v", err)
	}
}

// copyOf returns a copy of a folder in which nothing is being written.
func copyOf(t *testing.T, dir string) string {
	copied := t.TempDir()
	ok(os.CopyFS(copied, os.DirFS(dir)))
	return copied
}

type fullDisk struct{}

func (fullDisk) Write([]byte) (int, error) { return 0, errors.New("the disk is full") }

func TestAMoveClosesTheFolderAndLosesNothing(t *testing.T) {
	dir := t.TempDir()
	admin, _ := oldNetwork(t, dir, 1)
	maker := must(tryWallet(t, admin.Settings()))
	must(admin.Admit(ctx, must(maker.RequestMembership(ctx, "Maker", bothRoles)), wallet.AdmitOptions{}))
	early := maker.publish("early", tins(2))

	wantError(t, errOf(maker.move("ab", nil)), "not one of the network's administrators")
	wantError(t, errOf(admin.move("ab", func(wallet.Change) error { return errors.New("no thanks") })), "no thanks")
	wantOpen(t, maker)

	// One payload slips in while the administrator is asked, and then the disk fills.
	var late *lot
	_, err := admin.MoveNetwork(ctx, cardFiles("ab"), fullDisk{}, func(wallet.Change) error {
		late = maker.publish("late", tins(1))
		return nil
	})
	wantError(t, err, "the disk is full")
	if report := maker.Verify(ctx, early.label(0), origin.Options{}); report.Verdict != origin.Unknown || !strings.Contains(report.Reason, "moved to nodes") {
		t.Errorf("the closed folder gave %+v", report)
	}
	if _, err := maker.tryPublish("refused", tins(1)); !errors.Is(err, local.ErrRetired) {
		t.Errorf("the closed folder gave %v", err)
	}

	file := must(admin.again(false).move("ab", nil))
	if !bytes.Equal(must(admin.move("ba", nil)), file) {
		t.Error("a repetition gave another founding")
	}
	ok(maker.attach(start(t, file).Node().URL))
	for _, l := range []*lot{early, late, maker.publish("new", tins(1))} {
		if report := maker.Verify(ctx, l.label(0), origin.Options{}); report.Verdict != origin.Verified {
			t.Errorf("got %+v", report)
		}
	}
	if audit := must(maker.Audit(ctx)); !audit.OK || audit.Transactions != 5 {
		t.Errorf("got %+v", audit)
	}
}

func TestANetworkMovesOnce(t *testing.T) {
	first, second := oldNetwork(t, t.TempDir(), 1)
	file := must(first.move("ab", nil))
	wantError(t, errOf(second.move("cd", nil)), "closed for a founding with other nodes")
	replacement := must(second.again(true).move("cd", nil))
	wantError(t, errOf(first.approveFounding(file)), "closed for a founding with other nodes")
	wantError(t, errOf(first.approveFounding(replacement)), "has signed another founding")
	if ok(first.attach(start(t, replacement).Node().URL)); !first.warned("another founding than the one that this wallet signed") {
		t.Errorf("the warnings are %q", first.warnings)
	}
}

func TestAnApproverTrustsItsOwnFolderOnly(t *testing.T) {
	dir := t.TempDir()
	first, second := oldNetwork(t, dir, 2)
	stale := copyOf(t, dir)
	change := must(first.AdvanceEpoch(ctx))
	must(second.Approve(ctx, change.File))

	// The proposer moves a copy that lacks the last payload.
	ok(first.attach(stale))
	forged := must(first.move("ab", nil))
	wantError(t, errOf(second.approveFounding(forged)), "has not been closed")
	ok(first.again(true).attach(dir))
	file := must(first.move("ab", nil))
	wantError(t, errOf(second.approveFounding(forged)), "does not start from the state that this wallet reads")

	newcomers, _ := founders(t, 1)
	wantError(t, errOf(newcomers[0].approveFounding(file)), "moves an existing network")
	head, _, _ := bytes.Cut(file, []byte("-----BEGIN SPOQ HISTORY"))
	ok(second.attach(start(t, must(second.approveFounding(head))).Node().URL))
	if epoch := must(second.Network(ctx)).Epoch; epoch != change.Epoch {
		t.Errorf("the epoch is %d", epoch)
	}
}

func TestALedgerThatWouldMoveWronglyIsLeftOpen(t *testing.T) {
	for name, c := range map[string]struct{ statement, want string }{
		"a changed record": {`UPDATE state SET value = x'00' WHERE instr(value, CAST('Maker' AS BLOB))`, "not what its payloads lead to"},
		"a missing record": {`DELETE FROM state WHERE instr(value, CAST('Maker' AS BLOB))`, "not what its payloads lead to"},
		"an added record":  {`INSERT INTO state VALUES (unhex(printf('%.64c', 'e')), x'00')`, "not what its payloads lead to"},
		"a lost payload":   {`DELETE FROM payloads WHERE number = 1`, "cannot be replayed"},
	} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			admin, maker := oldNetwork(t, dir, 1)
			must(admin.Admit(ctx, must(maker.RequestMembership(ctx, "Maker", bothRoles)), wallet.AdmitOptions{}))
			db := must(sql.Open("sqlite3", filepath.Join(dir, "ledger.db")))
			defer db.Close()
			must(db.Exec(c.statement))
			wantError(t, errOf(admin.move("a", nil)), c.want)
			must(admin.Network(ctx))
		})
	}
	t.Run("an older copy", func(t *testing.T) {
		dir := t.TempDir()
		admin, _ := oldNetwork(t, dir, 1)
		stale := copyOf(t, dir)
		must(admin.AdvanceEpoch(ctx))
		must(admin.Network(ctx))
		ok(admin.attach(stale))
		wantError(t, errOf(admin.move("a", nil)), "older members than this wallet has seen")
	})
}

func TestNetworksThatShareAFolderMoveApart(t *testing.T) {
	dir := t.TempDir()
	first, _ := oldNetwork(t, dir, 1)
	neighbour := must(tryWallet(t, wallet.Settings{Ledger: []string{dir}}))
	must(neighbour.CreateNetwork(ctx, wallet.NetworkOptions{}))
	wantError(t, errOf(first.move("a", nil)), "holds other networks too")
	wantOpen(t, neighbour)
	for _, a := range []*actor{first.again(true), neighbour} {
		ok(a.attach(start(t, must(a.move("a", nil))).Node().URL))
		if audit := must(a.Audit(ctx)); !audit.OK || audit.Transactions != 1 {
			t.Errorf("got %+v", audit)
		}
	}
}

func TestAMoveFromSawtoothNoticesALaterPayload(t *testing.T) {
	v := newSawtooth(t)
	first, second := oldNetwork(t, v.URL(), 2)
	if summary := must(first.MoveNetwork(ctx, cardFiles("ab"), io.Discard, nil)).Summary; !strings.Contains(summary[1], "Its operators must") {
		t.Errorf("the summary is %q", summary)
	}
	early := must(first.move("ab", nil))
	change := must(second.Approve(ctx, must(first.AdvanceEpoch(ctx)).File))
	wantError(t, errOf(second.approveFounding(early)), "does not start from the state that this wallet reads")
	wantError(t, errOf(first.move("ab", nil)), "has signed another founding")

	url := start(t, must(second.approveFounding(must(first.again(true).move("ab", nil))))).Node().URL
	settings := second.Settings()
	settings.Ledger, settings.RelayKey = []string{url}, "relay.priv"
	wantError(t, second.Configure(ctx, settings), "no use for a relay key")
	if ok(second.attach(url)); second.Settings().Engine != wallet.EngineNode || must(second.Network(ctx)).Epoch != change.Epoch {
		t.Errorf("the settings are %+v", second.Settings())
	}
}
