package local_test

import (
	"bytes"
	"database/sql"
	"errors"
	"fmt"
	"iter"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/clients"
	"github.com/spoqchain/spoq/clients/local"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/origin"
	"github.com/spoqchain/spoq/tp"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func collect[T any](items iter.Seq2[T, error]) (all []T) {
	for item, err := range items {
		all = append(all, must(item, err))
	}
	return all
}

// mirror returns a ledger in dir that has taken n's payloads.
func mirror(t *testing.T, dir string, n *testnet.Network) *local.Ledger {
	ledger := must(local.CreateLedger(dir))
	t.Cleanup(func() { ledger.Close() })
	for _, raw := range n.Ledger.Accepted {
		if err := ledger.Submit(t.Context(), raw); err != nil {
			t.Fatal(err)
		}
	}
	return ledger
}

func snapshotOf(t *testing.T, ledger clients.Ledger) clients.Snapshot {
	s := must(ledger.Snapshot(t.Context()))
	t.Cleanup(func() { s.Close() })
	return s
}

func wantSame(t *testing.T, got, want clients.Snapshot) {
	t.Helper()
	for _, prefix := range [][]byte{nil, {entries.MemberPrefix}, {0xff}} {
		if !reflect.DeepEqual(collect(got.Records(t.Context(), prefix)), collect(want.Records(t.Context(), prefix))) {
			t.Errorf("the records under %x differ", prefix)
		}
	}
	if !slices.EqualFunc(collect(got.Payloads(t.Context())), collect(want.Payloads(t.Context())), bytes.Equal) {
		t.Error("the payloads differ")
	}
}

func TestRefusedPayloadLeavesNoTrace(t *testing.T) {
	n := testnet.New(1, entries.Triptych)
	root := n.Do(n.Join("Maker", entries.Producer), n.Create())
	dir := filepath.Join(t.TempDir(), "new", "folder")
	ledger := mirror(t, dir, n)
	for code, raw := range map[tp.Code][]byte{
		tp.CodeMalformed: []byte("text"),
		tp.CodeExists:    n.Ledger.Accepted[0],
		tp.CodeSequence:  n.Trade(nil, n.Transfer(root), n.Transfer(root)).Encode(),
	} {
		if err := ledger.Submit(t.Context(), raw); testnet.Code(err) != code {
			t.Errorf("got %v, want %s", err, code)
		}
	}
	again := must(local.OpenLedger(dir))
	defer again.Close()
	wantSame(t, snapshotOf(t, again), n.Ledger)
}

func TestSnapshotIsOneMomentAndHoldsUpNoWriter(t *testing.T) {
	n := testnet.New(1, entries.Triptych)
	ledger := mirror(t, t.TempDir(), n)
	early, then := snapshotOf(t, ledger), n.Ledger.Clone()
	n.Join("Maker", entries.Producer)
	if err := ledger.Submit(t.Context(), n.Ledger.Accepted[1]); err != nil {
		t.Fatal(err)
	}
	if values := must(early.Read(t.Context(), n.ID.Charter(), n.ID.Member("Maker"))); values[0] == nil || values[1] != nil {
		t.Error("the snapshot lacks the past or sees the future")
	}
	wantSame(t, early, then)
	wantSame(t, snapshotOf(t, ledger), n.Ledger)
}

const folderVariable = "SPOQ_TEST_SHARED_FOLDER"

// contend is one of several processes that start in the same folder. All found
// the same network, then race to make the same sales.
func contend(t *testing.T, dir string) {
	n := testnet.New(1, entries.Triptych)
	tea := testnet.Product("tea")
	root := n.Publish(n.Join("Maker", entries.Producer), tea)
	ledger, store := must(local.CreateLedger(dir)), must(local.CreateStore(dir))
	defer ledger.Close()
	defer store.Close()
	for _, object := range n.Store.Objects {
		if err := store.Put(t.Context(), object); err != nil {
			t.Fatal(err)
		}
	}
	submit := func(raw []byte) bool {
		err := ledger.Submit(t.Context(), raw)
		if err != nil && testnet.Code(err) == "" {
			t.Fatal(err)
		}
		return err == nil
	}
	for _, raw := range n.Ledger.Accepted {
		if submit(raw) && bytes.Equal(raw, n.Ledger.Accepted[2]) {
			fmt.Println("label", tea.Label.URI())
		}
	}
	for range 20 {
		if n.Do(nil, n.Transfer(root)); submit(n.Ledger.Accepted[len(n.Ledger.Accepted)-1]) {
			fmt.Println("sold")
		}
	}
}

func TestProcessesShareAFolder(t *testing.T) {
	if dir := os.Getenv(folderVariable); dir != "" {
		contend(t, dir)
		return
	}
	dir := filepath.Join(t.TempDir(), "shared")
	outputs := make(chan string)
	const processes = 4
	for range processes {
		go func() {
			cmd := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^TestProcessesShareAFolder$")
			cmd.Env = append(os.Environ(), folderVariable+"="+dir)
			out, err := cmd.CombinedOutput()
			if err != nil {
				t.Errorf("%v: %s", err, out)
			}
			outputs <- string(out)
		}()
	}
	var all string
	for range processes {
		all += <-outputs
	}
	if strings.Count(all, "label") != 1 || strings.Count(all, "sold") != 20 {
		t.Fatalf("want one root and 20 sales in all, got:\n%s", all)
	}

	ledger, store := must(local.OpenLedger(dir)), must(local.OpenStore(dir))
	defer ledger.Close()
	defer store.Close()
	snapshot, replayed := snapshotOf(t, ledger), testnet.NewLedger()
	for _, raw := range collect(snapshot.Payloads(t.Context())) {
		if err := replayed.Submit(t.Context(), raw); err != nil {
			t.Fatal(err)
		}
	}
	wantSame(t, snapshot, replayed)
	_, text, _ := strings.Cut(all, "label")
	config := origin.Config{Network: testnet.New(1, entries.Triptych).ID, Ledger: snapshot, Store: store}
	if r := origin.Verify(t.Context(), must(entries.ParseLabel(strings.Fields(text)[0])), config); r.Verdict != origin.Verified || len(r.Trail[0].Events) != 20 {
		t.Errorf("%+v", r)
	}
}

func TestFolderThatCannotBeOpenedSaysWhy(t *testing.T) {
	type opener func(string) error
	closing := func(c interface{ Close() error }, err error) error {
		if err != nil {
			return err
		}
		return c.Close()
	}
	for name, c := range map[string]struct{ create, open opener }{
		"ledger": {func(d string) error { return closing(local.CreateLedger(d)) }, func(d string) error { return closing(local.OpenLedger(d)) }},
		"store":  {func(d string) error { return closing(local.CreateStore(d)) }, func(d string) error { return closing(local.OpenStore(d)) }},
	} {
		dir := t.TempDir()
		if err := c.open(dir); !errors.Is(err, os.ErrNotExist) || !strings.Contains(err.Error(), "holds no "+name) || len(must(os.ReadDir(dir))) > 0 {
			t.Errorf("no %s: got %v", name, err)
		}
		if err := c.create(dir); err != nil {
			t.Fatal(err)
		}
		db := must(sql.Open("sqlite3", filepath.Join(dir, name+".db")))
		must(db.Exec(`PRAGMA user_version = 99`))
		db.Close()
		for _, open := range []opener{c.create, c.open} {
			if got := fmt.Sprint(open(dir)); !strings.Contains(got, "format version 99 is newer") || !strings.Contains(got, name+".db") {
				t.Errorf("a newer %s: got %s", name, got)
			}
		}
	}
}
