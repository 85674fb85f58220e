package keystore_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/spoqchain/spoq/clients/local"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/store/box"
	"github.com/spoqchain/spoq/wallet/internal/journal"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
	"github.com/spoqchain/spoq/wallet/internal/wallettest"
)

var errDown = errors.New("the store is down")

// A site is stores by name, whose calls a test can fail.
type site struct {
	t        *testing.T
	stores   map[string]box.Service
	before   func(store string, call box.Call) error
	home     journal.Home
	warnings []string
}

func newSite(t *testing.T) *site { return &site{t: t, stores: map[string]box.Service{}} }

func (s *site) journal(phrase journal.Phrase, name string) (journal.Journal, error) {
	if name == "nowhere" {
		return journal.Journal{}, errDown
	}
	if s.stores[name] == nil {
		store := must(local.CreateStore(s.t.TempDir()))
		s.t.Cleanup(func() { store.Close() })
		s.stores[name] = store.Boxes()
	}
	return journal.Journal{Phrase: phrase, Store: func(ctx context.Context, call box.Call, record []byte, keys box.Keys) (*box.Page, error) {
		if s.before != nil {
			if err := s.before(name, call); err != nil {
				return nil, err
			}
		}
		return s.stores[name](ctx, call, record, keys)
	}}, nil
}

// on runs do in place of the next call of a kind to a store, which goes on unless that fails.
func (s *site) on(name string, op box.Op, do func() error) {
	s.before = func(store string, call box.Call) error {
		if store != name || call.Op != op {
			return nil
		}
		s.before = nil
		return do()
	}
}

func down() error { return errDown }

// A machine keeps texts under one-byte keys.
type machine struct {
	*keystore.Keystore
	site *site
	file wallettest.Folder
}

func (s *site) link(k *keystore.Keystore, file wallettest.Folder) machine {
	k.Link = keystore.Link{Journal: s.journal, Home: func() journal.Home { return s.home }}
	return machine{k, s, file}
}

// first returns a wallet with the text 0 and a journal in the store "a".
func (s *site) first() machine {
	m := s.link(wallettest.NewKeys(s.t))
	check(m.Put(m.row(0, "before"), keystore.Indexed.Row(m.Keystore, root, nil)))
	check(m.Begin(s.t.Context(), "a"))
	return m
}

func (m machine) twin(store string) machine {
	ctx, dir := m.site.t.Context(), m.site.t.TempDir()
	r := &keystore.Replica{Place: keystore.Place{Store: store}}
	must(r.ReadOn(ctx, must(m.site.journal(must(m.Place()).Phrase, store))))
	k := must(keystore.Recover(ctx, dir, r, func(k *keystore.Keystore) keystore.Row { return keystore.Admin.Deletion(k, keystore.Only) }))
	m.site.t.Cleanup(func() { k.Close() })
	return m.site.link(k, wallettest.Folder(dir))
}

func (m machine) row(key byte, text string) keystore.Row {
	return keystore.Contacts.Row(m.Keystore, entries.Hash{key}, text)
}

func (m machine) set(key byte, text string) error {
	end, err := m.Turn(m.site.t.Context())
	if err != nil {
		return err
	}
	defer end()
	return m.Put(m.row(key, text))
}

func (m machine) move(store string, force bool) error {
	return m.Move(m.site.t.Context(), store, force, func(format string, args ...any) {
		m.site.warnings = append(m.site.warnings, fmt.Sprintf(format, args...))
	})
}

func (m machine) want(texts ...string) {
	m.site.t.Helper()
	var got []string
	for _, text := range must(keystore.Contacts.All(m.Keystore)) {
		got = append(got, *text)
	}
	if slices.Sort(got); !slices.Equal(got, slices.Sorted(slices.Values(texts))) {
		m.site.t.Fatalf("the machine has %q, want %q", got, texts)
	}
}

func TestOnlySharedRowsAreJournalledAndOnlyInATurn(t *testing.T) {
	s := newSite(t)
	m := s.first()
	wantError(t, m.Put(m.row(1, "outside")), "not this work's turn")
	if m.NextOwner() != nil || m.Overtaken([]keystore.Row{m.row(1, "")}) {
		t.Error("it acts as in a turn")
	}
	m.StartOver()
	end := must(m.Turn(t.Context()))
	first := *m.NextOwner()
	s.on("a", box.Append, down)
	check(m.Put(m.row(1, "own").Local()))
	wantError(t, m.Put(m.row(2, "lost"), m.row(3, "lost too").Local()), "down")
	check(m.Put(m.row(4, "shared"), m.row(5, "own too").Local()))
	if *m.NextOwner() == first {
		t.Error("two changes get one key")
	}
	end()
	check(m.PutLater(m.row(6, "late")))
	check(m.PutLater(m.row(6, "later")))
	m.twin("a").want("before", "shared")
	check(m.set(7, "next"))
	m.want("before", "own", "shared", "own too", "later", "next")
	twin := m.twin("a")
	twin.want("before", "shared", "later", "next")
	if must(keystore.Indexed.Any(twin.Keystore)) || len(must(m.Place()).Late) != 0 {
		t.Error("a local table was journalled, or a late row is still due")
	}
}

func TestAChangeThatAnotherMachineOvertookIsNotWritten(t *testing.T) {
	s := newSite(t)
	m := s.first()
	other := m.twin("a")
	check(other.set(1, "earlier"))
	end := must(m.Turn(t.Context()))
	defer end()
	check(m.Put(m.row(1, "read since")))
	check(other.set(2, "theirs"))
	check(m.Sync(t.Context())) // as another process on this file would
	check(m.Put(m.row(3, "apart")))
	if err := m.Put(m.row(2, "stale")); !errors.Is(err, keystore.ErrOvertaken) || !m.Overtaken([]keystore.Row{m.row(2, "")}) {
		t.Fatalf("got %v", err)
	}
	m.StartOver()
	check(m.Put(m.row(2, "again")))
	check(other.Sync(t.Context()))
	other.want("before", "read since", "again", "apart")

	check(other.set(4, "unread"))
	s.on("a", box.Read, down)
	wantError(t, m.Put(m.row(5, "lost")), "down")
	s.before = func(_ string, call box.Call) error { return map[box.Op]error{box.Append: box.ErrTaken}[call.Op] }
	wantError(t, m.Put(m.row(5, "lost")), "taken that place")
}

func TestASlowReaderUndoesNothing(t *testing.T) {
	s := newSite(t)
	m := s.first()
	for text, meanwhile := range map[string]func(){"written": func() {}, "moved": func() { check(m.move("b", false)) }} {
		store := must(m.Place()).Store
		honest := s.stores[store]
		check(m.twin(store).set(0, "old"))
		s.stores[store] = func(ctx context.Context, call box.Call, record []byte, keys box.Keys) (*box.Page, error) {
			page, err := honest(ctx, call, record, keys)
			s.stores[store] = honest
			meanwhile()
			check(m.set(0, text))
			return page, err
		}
		check(m.Sync(t.Context()))
		m.want(text)
	}
}

func TestAJournalsFaultsStopATurnAndNameTheRemedy(t *testing.T) {
	s := newSite(t)
	s.home = journal.Home{Network: entries.NetworkID{1}, Proofs: true}
	m := s.first()
	for fault, remedy := range map[error]string{errDown: "down", box.ErrMissing: "--force", journal.ErrBehind: "--force", journal.ErrAltered: "elsewhere", box.ErrFull: "manager"} {
		s.on("a", box.Read, func() error { return fault })
		wantError(t, m.set(1, "lost"), remedy)
	}
	s.home = journal.Home{Network: entries.NetworkID{2}}
	wantError(t, m.set(1, "lost"), "on the network 01")

	// A machine that knows less does not make the journal forget.
	s.home = journal.Home{}
	check(m.set(1, "kept"))
	if home := must(m.twin("a").Place()).Home; home.Network[0] != 1 || !home.Proofs {
		t.Errorf("the journal names %+v", home)
	}

	// A change that the file does not take is in the journal, and comes back from there.
	undo := m.file.RefuseWrites()
	wantError(t, m.set(2, "refused"), "disk full")
	wantError(t, m.Sync(t.Context()), "disk full")
	wantError(t, m.PutLater(m.row(3, "lost")), "disk full")
	undo()
	check(m.set(3, "after"))
	m.want("before", "kept", "refused", "after")

	m.file.Exec(`UPDATE journal SET value = x'00'`)
	for _, err := range []error{m.set(4, ""), m.Put(m.row(4, "").Local()), m.PutLater(m.row(4, "")), m.move("b", false)} {
		wantError(t, err, "damaged")
	}
}

func TestAMoveLosesNothingWhereverItStops(t *testing.T) {
	for name, c := range map[string]struct {
		store string
		op    box.Op
	}{"reading": {"b", box.Read}, "opening": {"b", box.OpenJournal}, "writing": {"b", box.Append}} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t)
			m := s.first()
			wantError(t, m.move("nowhere", true), "down")
			s.on(c.store, c.op, down)
			wantError(t, m.move("b", false), "down")
			check(m.twin("a").set(1, "still open"))
			check(m.move("b", false))
			m.twin("b").want("before", "still open")
		})
	}
}

func TestAMoveTakesAlongWhatComesMeanwhileAndClosesTheOldJournal(t *testing.T) {
	s := newSite(t)
	m := s.first()
	other, stale := m.twin("a"), m.twin("a")
	s.on("b", box.Append, func() error { return other.set(0, "meanwhile") })
	check(m.move("b", false))
	m.twin("b").want("meanwhile")
	if err := other.set(1, "lost"); !errors.Is(err, keystore.ErrMoved) {
		t.Fatalf("the old journal gives %v", err)
	}
	check(m.set(0, "newer"))
	wantError(t, other.move("c", false), "moved to b")
	check(other.move("b", false))
	other.want("newer")

	check(m.move("c", false))
	wantError(t, stale.move("b", false), "moved to c")
	s.on("a", box.Append, func() error { return box.ErrTaken })
	check(m.move("a", false))
	check(stale.set(1, "home again"))
	stale.want("newer", "home again")
	if s.warnings != nil {
		t.Errorf("the moves warned: %q", s.warnings)
	}

	s.on("a", box.Read, down)
	check(m.move("d", false))
	if m.twin("d").want("newer"); len(s.warnings) != 1 {
		t.Errorf("leaving an open journal warned: %q", s.warnings)
	}
}

func TestADamagedRecordIsNotJournalled(t *testing.T) {
	s := newSite(t)
	m := s.link(wallettest.NewKeys(t))
	check(m.Put(m.row(0, "text")))
	wallettest.Damage(m.file, keystore.Contacts)
	wantError(t, m.Begin(t.Context(), "a"), "altered")
	if must(m.Place()) != nil {
		t.Error("the wallet has a phrase that would not recover it")
	}
}
