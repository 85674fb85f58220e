package wallet_test

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"iter"
	"maps"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/clients"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/wallet"
)

var errFault = errors.New("this request fails")

// A fuse fails one request, by its number.
type fuse struct{ requests, failing atomic.Int64 }

func (f *fuse) pass() error {
	if f.requests.Add(1) == f.failing.Load() {
		return errFault
	}
	return nil
}

type fusedLedger struct {
	*testnet.Ledger
	*fuse
}

func (l fusedLedger) Submit(ctx context.Context, payload []byte) error {
	if err := l.pass(); err != nil {
		return err
	}
	return l.Ledger.Submit(ctx, payload)
}

func (l fusedLedger) Snapshot(context.Context) (clients.Snapshot, error) {
	return fusedLedger{l.Clone(), l.fuse}, l.pass()
}

func (l fusedLedger) Read(ctx context.Context, addresses ...entries.Address) ([][]byte, error) {
	if err := l.pass(); err != nil {
		return nil, err
	}
	return l.Ledger.Read(ctx, addresses...)
}

func (l fusedLedger) Records(ctx context.Context, prefix []byte) iter.Seq2[entries.Record, error] {
	return fused(l.fuse, l.Ledger.Records(ctx, prefix))
}

func (l fusedLedger) Payloads(ctx context.Context) iter.Seq2[[]byte, error] {
	return fused(l.fuse, l.Ledger.Payloads(ctx))
}

func fused[T any](f *fuse, all iter.Seq2[T, error]) iter.Seq2[T, error] {
	if err := f.pass(); err != nil {
		return func(yield func(T, error) bool) { yield(*new(T), err) }
	}
	return all
}

// A fusedStore serves what is in escrow to any owner.
type fusedStore struct {
	*testnet.Store
	*fuse
}

func (s fusedStore) Get(ctx context.Context, request access.Request) (access.Sealed, error) {
	if err := s.pass(); err != nil {
		return nil, err
	}
	return s.Store.Get(ctx, request)
}

func (s fusedStore) GetOwned(_ context.Context, locator entries.Locator, _ access.Owner) (access.Sealed, entries.Key, error) {
	object := s.Objects[locator]
	if object.Policy.Escrow == nil {
		return nil, entries.Key{}, access.ErrDenied
	}
	return object.Sealed, object.Policy.Escrow.Key, s.pass()
}

func (s fusedStore) Put(ctx context.Context, objects ...access.Object) error {
	if err := s.pass(); err != nil {
		return err
	}
	return s.Store.Put(ctx, objects...)
}

// A stage is a wallet on a ledger and a store in memory, any of which can fail.
type stage struct {
	*actor
	ledger fusedLedger
	store  fusedStore
}

func newStage(t testing.TB, ledger *testnet.Ledger, store *testnet.Store) *stage {
	s := &stage{&actor{world: &world{TB: t}, home: t.TempDir()}, fusedLedger{ledger, new(fuse)}, fusedStore{store, new(fuse)}}
	t.Cleanup(func() { s.Close() })
	return s
}

func (s *stage) options() wallet.Options {
	return wallet.Options{Ledger: s.ledger, Store: s.store, Warn: s.warn}
}

// create gives the stage a new wallet.
func (s *stage) create() *stage {
	s.Wallet = must(wallet.Create(ctx, s.home, wallet.Settings{}, s.options()))
	return s
}

// fork returns a copy of a stage whose wallet has been closed.
func (s *stage) fork(t testing.TB) *stage {
	fork := newStage(t, s.ledger.Clone(), &testnet.Store{Objects: maps.Clone(s.store.Objects)})
	ok(os.WriteFile(fork.file(), must(os.ReadFile(s.file())), 0o600))
	fork.Wallet = must(wallet.Open(fork.home, fork.options()))
	return fork
}

// A fault breaks a stage, and returns what mends it.
type fault func(*stage) (mend func())

func blow(of func(*stage) *fuse, request int64) fault {
	return func(s *stage) func() {
		of(s).failing.Store(request)
		return func() { of(s).failing.Store(0) }
	}
}

func inSQL(breaks, mends string) fault {
	return func(s *stage) func() {
		inFile(s.file(), func(db *sql.DB) { must(db.Exec(breaks)) })
		return func() { inFile(s.file(), func(db *sql.DB) { must(db.Exec(mends)) }) }
	}
}

// damage makes the records of a table unreadable.
func damage(table string) fault {
	return inSQL(
		fmt.Sprintf(`CREATE TABLE whole AS SELECT id, value FROM records WHERE kind = '%s';
			UPDATE records SET value = x'00' WHERE kind = '%[1]s'`, table),
		`UPDATE records SET value = whole.value FROM whole WHERE records.id = whole.id AND records.value = x'00'`)
}

// refuse fails one kind of change to the wallet's file.
func refuse(change string) fault {
	return inSQL(fmt.Sprintf(`CREATE TRIGGER refuse BEFORE %s BEGIN SELECT RAISE(ABORT, '%v'); END`, change, errFault), `DROP TRIGGER refuse`)
}

// jamLock keeps the wallet from taking its turn.
func jamLock(s *stage) func() {
	path := filepath.Join(s.home, "turn.lock")
	ok(os.RemoveAll(path))
	ok(os.Mkdir(path, 0o700))
	return func() { ok(os.Remove(path)) }
}

// founded returns a stage whose wallet is a member and the one administrator.
func founded(t *testing.T) *stage {
	s := newStage(t, testnet.NewLedger(), testnet.NewStore()).create()
	must(s.CreateNetwork(ctx, wallet.NetworkOptions{}))
	must(s.Admit(ctx, must(s.RequestMembership(ctx, "Trader", bothRoles)), wallet.AdmitOptions{}))
	return s
}

func (s *stage) neighbour() *stage { return newStage(s.world, s.ledger.Ledger, s.store.Store).create() }
