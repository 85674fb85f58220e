// Package operation makes a wallet's calls to the ledger exactly once. It writes
// the signed payload down with its keys, submits it, and judges the outcome from
// the state, so that the same job finishes what a crash left undone.
package operation

import (
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/digest"
	"github.com/spoqchain/spoq/tp"
	"github.com/spoqchain/spoq/wallet/internal/assets"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
	"github.com/spoqchain/spoq/wallet/internal/ledger"
	"github.com/spoqchain/spoq/wallet/internal/tree"
)

// An Operation is a payload that was written down, with all that is needed to
// sign it again and to repeat its output.
type Operation struct {
	Payload []byte
	Signer  entries.Key        // signs every call
	Author  *entries.PublicKey // the member's key that signed its entries
	// Others sign after Signer, for a call that packs their assets too.
	Others []entries.Key `cbor:",omitempty"`

	Asset    entries.Address
	Action   entries.Hash
	Products int
	HandOver []byte
	Parts    []tree.Mark
}

const operationTable keystore.Table[entries.Hash, Operation] = "operation"

// A Draft is a new operation before it is signed.
type Draft struct {
	Operation
	Rules entries.Rules // zero stands for 1
	Calls []tp.Call
	Role  entries.Role   // that signs it too, if any
	Rows  []keystore.Row // keys and names, to be stored with it
	// Own, if set, gives a call its new owner, and returns the rows for that key.
	// It is called last, and may be called again with another seed.
	Own func(seed entries.Key) []keystore.Row
}

// OwnerCall returns the draft of one call that an asset's owner signs.
func OwnerCall(a *assets.Asset, call tp.Call) *Draft {
	return &Draft{Operation: Operation{Signer: *a.OwnerKey, Asset: a.Address}, Rules: a.Rules(), Calls: []tp.Call{call}}
}

// GiveTo has a call's new owner drawn for one asset.
func (d *Draft) GiveTo(owner *entries.PublicKey, keys *keystore.Keystore, asset entries.Address) *Draft {
	d.Own = func(seed entries.Key) (rows []keystore.Row) {
		*owner, rows = assets.Owner(keys, seed, keystore.Use{Asset: asset})
		return rows
	}
	return d
}

// A Job is something that the user asked for.
type Job struct {
	// Intent is the same whenever the user asks for the same.
	Intent entries.Hash
	// Repeatable says that asking again after success means doing it again. Its
	// operation is then not journalled, though its keys are.
	Repeatable bool
	// Prepare makes the draft, and puts its entries into the store. It returns
	// nil if there is nothing to do.
	Prepare func(ledger.Moment) (*Draft, error)
	// Recheck, if set, can stop an operation from an earlier run.
	Recheck func(ledger.Moment, *Operation) error
	// Deliver, if set, gets the operation before the ledger does.
	Deliver func(*Operation) error
}

// Intent returns the intent of a job of some kind with these arguments.
func Intent(what string, fields ...[]byte) entries.Hash {
	return digest.Sum("wallet-intent/"+what, fields...)
}
