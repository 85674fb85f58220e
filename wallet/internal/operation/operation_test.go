package operation

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/ledgerview"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/tp"
	"github.com/spoqchain/spoq/wallet/internal/assets"
	"github.com/spoqchain/spoq/wallet/internal/consortium"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
	"github.com/spoqchain/spoq/wallet/internal/ledger"
	"github.com/spoqchain/spoq/wallet/internal/tree"
	"github.com/spoqchain/spoq/wallet/internal/wallettest"
)

var (
	check     = wallettest.Check
	wantError = wallettest.WantError

	errDown = errors.New("down")
)

func must[T any](v T, err error) T { return wallettest.Must(v, err) }

// A node keeps what it is sent.
type node struct {
	*testnet.Ledger
	sent [][]byte
	// before, if set, can answer in place of the ledger.
	before func(*tp.Payload) error
}

func (n *node) Submit(ctx context.Context, raw []byte) error {
	n.sent = append(n.sent, raw)
	if n.before != nil {
		if err := n.before(must(tp.Parse(raw))); err != nil {
			return err
		}
	}
	return n.Ledger.Submit(ctx, raw)
}

// A world is a network, and the wallet of a member in both roles.
type world struct {
	*testnet.Network
	Runner
	node     *node
	folder   wallettest.Folder
	member   *testnet.Member
	prepared int // drafts
}

func newWorld(t *testing.T) *world {
	n := testnet.New(1, entries.LSAG)
	keys, folder := wallettest.NewKeys(t)
	node := &node{Ledger: n.Ledger}
	runner := Runner{Keys: keys, Ledger: wallettest.Conn(n, node), Warn: func(string, ...any) {}}
	return &world{Network: n, Runner: runner, node: node, folder: folder, member: wallettest.Join(n, keys, "Acme", consortium.AnyRole)}
}

func (w *world) failAt(address entries.Address) {
	w.node.Fail = func(a entries.Address) error {
		if a == address {
			return errDown
		}
		return nil
	}
}

// publish returns a job that makes a root with a new owner key.
func (w *world) publish() Job {
	return Job{Intent: Intent("publish"), Prepare: func(ledger.Moment) (*Draft, error) {
		w.prepared++
		batchKey, ownerKey := w.Seed(), w.Seed()
		call := &tp.Create{BatchKey: entries.NewSigner(batchKey).Public(), Entry: w.Ref(), Owner: entries.NewSigner(ownerKey).Public()}
		return &Draft{
			Operation: Operation{Signer: batchKey, Author: new(w.member.Signer().Public()), Asset: w.ID.Root(call.BatchKey)},
			Calls:     []tp.Call{call},
			Role:      entries.Producer,
			Rows:      []keystore.Row{keystore.Owners.Row(w.Keys, call.Owner, ownerKey)},
		}, nil
	}}
}

// interrupt leaves a job written down, but not on the ledger.
func (w *world) interrupt(t *testing.T, j Job) *Operation {
	t.Helper()
	w.node.before = func(*tp.Payload) error { return errDown }
	wantError(t, wallettest.Err(w.Perform(t.Context(), j)), "the outcome is unknown")
	w.node.before = nil
	return w.stored(j)
}

func (w *world) stored(j Job) *Operation { return must(operationTable.Get(w.Keys, j.Intent)) }

func (w *world) wantCounts(t *testing.T, prepared, sent int) {
	t.Helper()
	if w.prepared != prepared || len(w.node.sent) != sent {
		t.Fatalf("%d drafts were made and %d payloads sent, want %d and %d", w.prepared, len(w.node.sent), prepared, sent)
	}
}

// wantOurs fails unless the ledger has the asset, and the wallet its owner's key.
func (w *world) wantOurs(t *testing.T, op *Operation) {
	t.Helper()
	if must(keystore.Owners.Get(w.Keys, w.Asset(op.Asset).Owner)) == nil {
		t.Fatalf("the wallet does not own %v", op.Asset)
	}
}

func TestOperationsKeepTheirReleasedForm(t *testing.T) {
	var fields map[string]any
	var nested struct{ Parts []map[string]any }
	stored := keystore.Encode(Operation{Parts: make([]tree.Mark, 1)})
	check(errors.Join(keystore.Decode(stored, &fields), keystore.Decode(stored, &nested)))
	got := fmt.Sprintf("%s %v %v", operationTable, slices.Sorted(maps.Keys(fields)), slices.Sorted(maps.Keys(nested.Parts[0])))
	if want := "operation [Action Asset Author HandOver Parts Payload Products Signer] [Mark Part]"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	if got := fmt.Sprintf("%x", [32]byte(Intent("log", []byte("a"), []byte("b")))); got != "97c24dd88c7bc37250f5b56dfcf38a0c01792923c833825cc7eec7cacb34d612" {
		t.Errorf("the intent is %s", got)
	}
}

func TestTheOwnersKeySignsEveryCallAndNoSlotIsSpent(t *testing.T) {
	w := newWorld(t)
	owner, create := w.Outsider("", 0), w.Create()
	create.Owner = owner.Signer().Public()
	root := w.Do(w.member, create)
	d := OwnerCall(&assets.Asset{Node: ledgerview.Node{Address: root, Asset: w.Asset(root)}, OwnerKey: &owner.Signing}, w.Log(root))
	transfer := &tp.Transfer{Target: tp.Target{Asset: root, Seq: 1, Index: 1}, To: w.Key()}
	d.Calls = append(d.Calls, transfer)
	op := must(w.Perform(t.Context(), Job{Prepare: func(ledger.Moment) (*Draft, error) { return d, nil }}))
	if op.Asset != root || w.Asset(root).Owner != transfer.To || len(must(keystore.Slots.All(w.Keys))) != 0 {
		t.Errorf("got %+v, and the asset is %+v", op, w.Asset(root))
	}
}
