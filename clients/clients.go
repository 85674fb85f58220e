// Package clients says what a wallet needs from a ledger and from a store. Its
// subpackages are thin adapters that hold no rules.
package clients

import (
	"context"
	"iter"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
)

// Ledger runs the rules of package tp and keeps the state.
type Ledger interface {
	// Submit returns nil once the payload has taken effect, or a *tp.Refusal.
	// After any other error the outcome is unknown. Submitting a payload again
	// is always safe.
	Submit(ctx context.Context, payload []byte) error
	// Snapshot returns the present state. The caller closes it.
	Snapshot(ctx context.Context) (Snapshot, error)
	Close() error
}

// Snapshot is a ledger at one moment. It is not for concurrent use.
type Snapshot interface {
	// Read returns one value for each address, nil where it is unset.
	Read(ctx context.Context, addresses ...entries.Address) ([][]byte, error)
	// Records lists the records whose address starts with prefix, ascending.
	Records(ctx context.Context, prefix []byte) iter.Seq2[entries.Record, error]
	// Payloads lists every payload that took effect, oldest first.
	Payloads(ctx context.Context) iter.Seq2[[]byte, error]
	Close() error
}

// Store keeps sealed entries.
type Store interface {
	access.Getter
	// Put keeps the objects. Once it returns nil, they survive a crash.
	// Putting an object again changes nothing.
	Put(ctx context.Context, objects ...access.Object) error
	// Kind is what the ledger records about this store.
	Kind() entries.StoreKind
	Close() error
}
