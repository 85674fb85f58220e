// Package wallettest gives the tests of the wallet's machinery a wallet's file
// that can be damaged, and a place for it on a network in memory.
package wallettest

import (
	"database/sql"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/clients"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/ledgerview"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
	"github.com/spoqchain/spoq/wallet/internal/ledger"
)

// Check is for the steps that a test takes for granted.
func Check(err error) {
	if err != nil {
		panic(err)
	}
}

// Must is [Check] for a step with a result.
func Must[T any](v T, err error) T {
	Check(err)
	return v
}

// Err drops a call's result.
func Err[T any](_ T, err error) error { return err }

// WantError stops the test unless there is an error with this in its text.
func WantError(t testing.TB, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Fatalf("got the error %v, want one with %q", err, text)
	}
}

// A Folder holds a wallet's file.
type Folder string

// NewKeys returns an empty wallet's file, which is closed when the test ends.
func NewKeys(t testing.TB) (*keystore.Keystore, Folder) {
	dir := t.TempDir()
	keys := Must(keystore.Create(t.Context(), dir, func(k *keystore.Keystore) keystore.Row { return keystore.Admin.Deletion(k, keystore.Only) }))
	t.Cleanup(func() { _ = keys.Close() })
	return keys, Folder(dir)
}

// Exec runs SQL on the file behind the wallet's back.
func (f Folder) Exec(statement string) {
	db := Must(sql.Open("sqlite3", filepath.Join(string(f), "wallet.db")))
	defer db.Close()
	Must(db.Exec(statement))
}

// Damage makes every record of a table unreadable, so that reading one gives an
// error with the word "damaged".
func Damage[K ~[32]byte, V any](f Folder, table keystore.Table[K, V]) {
	f.Exec(`UPDATE records SET value = x'00' WHERE kind = '` + string(table) + `'`)
}

// RefuseWrites makes writing a record fail with "disk full", until undo is called.
func (f Folder) RefuseWrites() (undo func()) {
	f.Exec(`CREATE TRIGGER refuse BEFORE INSERT ON records BEGIN SELECT RAISE(ABORT, 'disk full'); END`)
	return func() { f.Exec(`DROP TRIGGER refuse`) }
}

// Now returns a network's ledger. It follows what the test then does to it.
func Now(n *testnet.Network) ledger.Moment {
	return ledger.Moment{View: ledgerview.View{Source: n.Ledger, Network: n.ID}, Snapshot: n.Ledger}
}

// Conn returns the way to a network through a node.
func Conn(n *testnet.Network, node clients.Ledger) ledger.Conn {
	return ledger.Fixed(node, n.ID)
}

// Join admits a member, and gives its keys to a wallet.
func Join(n *testnet.Network, keys *keystore.Keystore, name string, roles entries.Role) *testnet.Member {
	m := n.Join(name, roles)
	Check(keys.Put(keystore.Identities.Row(keys, m.Signer().Public(), keystore.Identity{Name: name, Roles: roles, Signing: m.Signing, Ring: m.Ring})))
	return m
}
