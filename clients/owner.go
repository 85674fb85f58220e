package clients

import (
	"context"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
)

// OwnerStore is a store that also serves reads by ownership.
type OwnerStore interface {
	Store
	// GetOwned returns a sealed entry and its access key, if the entry is in
	// escrow for the owner's asset or for one of its ancestors, and the ledger
	// shows that owner as the present holder. Otherwise it returns
	// [access.ErrDenied]. Any other error means that the store could not be
	// asked. The caller checks the bytes and the key.
	GetOwned(ctx context.Context, locator entries.Locator, owner access.Owner) (access.Sealed, entries.Key, error)
}
