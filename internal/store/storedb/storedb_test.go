package storedb

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t *testing.T, dir string, blocks Blocks) *DB {
	s, err := Open(dir, Options{Create: true, Private: true, Blocks: blocks})
	must(t, err)
	t.Cleanup(func() { s.Close() })
	return s
}

func newObjects(t *testing.T, count int) []access.Object {
	objects := make([]access.Object, count)
	for i := range objects {
		entry := entries.NewEntry(entries.Address{})
		entry.Action = &entries.Action{Name: "note"}
		var err error
		objects[i], _, err = access.Seal(entry, entries.NewKey())
		must(t, err)
	}
	return objects
}

func find(t *testing.T, s *DB, o access.Object) error {
	_, err := s.Find(t.Context(), o.Sealed.Locator(), func(access.Policy) bool { return true })
	return err
}

type memoryBlocks struct {
	blocks map[entries.Locator]access.Sealed
	fault  error
}

func (m *memoryBlocks) Add(_ context.Context, blocks ...access.Sealed) error {
	for _, block := range blocks {
		m.blocks[block.Locator()] = block
	}
	return m.fault
}

func (m *memoryBlocks) Get(_ context.Context, r access.Request) (access.Sealed, error) {
	if block, ok := m.blocks[r.Locator]; ok {
		return block, nil
	}
	return nil, access.ErrDenied
}

func TestRowsAndBlocksStayInStep(t *testing.T) {
	node, dir, objects := &memoryBlocks{blocks: map[entries.Locator]access.Sealed{}}, t.TempDir(), newObjects(t, 1)
	s := open(t, dir, node)
	if err := s.Put(t.Context(), objects, access.Quota{Bytes: 1}); !errors.Is(err, access.ErrQuota) || len(node.blocks) > 0 {
		t.Errorf("past a quota: got %v and %d blocks", err, len(node.blocks))
	}
	node.fault = errors.New("disk full")
	if err := s.Put(t.Context(), objects); !errors.Is(err, node.fault) || !errors.Is(find(t, s, objects[0]), access.ErrDenied) {
		t.Errorf("a fault of the node: got %v, or a row was kept", err)
	}
	node.fault = nil
	must(t, s.Put(t.Context(), objects))
	clear(node.blocks)
	if err := find(t, s, objects[0]); err == nil || errors.Is(err, access.ErrDenied) {
		t.Errorf("a lost block: got %v", err)
	}
	must(t, s.Put(t.Context(), objects))
	must(t, find(t, s, objects[0]))
	if err := find(t, open(t, dir, nil), objects[0]); err == nil || !strings.Contains(err.Error(), "--kubo") {
		t.Errorf("without the node: got %v", err)
	}
}

func TestAllReportsDamageAndGoesOn(t *testing.T) {
	s := open(t, t.TempDir(), nil)
	must(t, s.Put(t.Context(), newObjects(t, 4)))
	_, err := s.db.Exec(`UPDATE objects SET sealed = substr(sealed, 1, 100) WHERE rowid = 1;
		UPDATE objects SET policy = x'00' WHERE rowid = 2;
		UPDATE objects SET policy = (SELECT policy FROM objects WHERE rowid = 4) WHERE rowid = 3`)
	must(t, err)
	var got []error
	for _, err := range s.All(t.Context()) {
		got = append(got, err)
	}
	for i, want := range []error{access.ErrInvalid, access.ErrInvalid, access.ErrInvalid, nil} {
		if len(got) != 4 || !errors.Is(got[i], want) {
			t.Fatalf("got %v", got)
		}
	}
}

func TestWritingAgainRepairsDamage(t *testing.T) {
	s, objects := open(t, t.TempDir(), nil), newObjects(t, 2)
	must(t, s.Put(t.Context(), objects))
	_, err := s.db.Exec(`UPDATE objects SET sealed = zeroblob(100) WHERE rowid = 1; UPDATE objects SET policy = x'00' WHERE rowid = 2`)
	must(t, err)
	must(t, s.Put(t.Context(), objects))
	for _, err := range s.All(t.Context()) {
		must(t, err)
	}
	must(t, s.Put(t.Context(), objects, access.Quota{Bytes: 1})) // a sound row costs nothing
}

func TestOldAccountsAreForgotten(t *testing.T) {
	s := open(t, t.TempDir(), nil)
	for epoch := range uint64(5) {
		must(t, s.Put(t.Context(), newObjects(t, 1), access.Quota{Account: entries.Hash{byte(epoch)}, Epoch: epoch, Bytes: 1000}))
	}
	var oldest int
	if must(t, s.db.QueryRow(`SELECT min(epoch) FROM accounts`).Scan(&oldest)); oldest != 3 {
		t.Errorf("the oldest account is of epoch %d, want 3", oldest)
	}
}

func TestPrivateFileIsItsOwnersAlone(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "store")
	if _, err := Open(dir, Options{}); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("before it is made: got %v", err)
	}
	must(t, open(t, dir, nil).Put(t.Context(), newObjects(t, 1)))
	for _, name := range []string{".", "store.db", "store.db-wal"} {
		info, err := os.Stat(filepath.Join(dir, name))
		if must(t, err); info.Mode()&0o077 != 0 {
			t.Errorf("%s has the mode %v", name, info.Mode())
		}
	}
}
