package stores

import (
	"context"
	"sync"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
)

// Kept returns the entries that the wallet has kept, as a store.
func Kept(keys *keystore.Keystore) access.Getter {
	return Getter(func(_ context.Context, request access.Request) (access.Sealed, error) {
		for _, table := range []keystore.Table[entries.Locator, []byte]{keystore.Kept, keystore.Copies} {
			if sealed, err := table.Get(keys, request.Locator); err != nil {
				return nil, err
			} else if sealed != nil {
				return *sealed, nil
			}
		}
		return nil, access.ErrDenied
	})
}

// First returns a store that asks the second only for what the first does not give.
func First(first, second access.Getter) access.Getter {
	return Getter(func(ctx context.Context, request access.Request) (access.Sealed, error) {
		if sealed, err := first.Get(ctx, request); err == nil {
			return sealed, nil
		}
		return second.Get(ctx, request)
	})
}

// A Keeper collects the entries that are read through it, so that the goods
// can move on without their producer's store. It is safe for concurrent use.
type Keeper struct {
	Keys *keystore.Keystore
	// Discard has it write nothing to the wallet.
	Discard bool

	mu      sync.Mutex
	fresh   map[entries.Locator]access.Sealed
	size    int
	spilled bool
}

// Get returns an entry that the keeper or the wallet has.
func (k *Keeper) Get(ctx context.Context, request access.Request) (access.Sealed, error) {
	k.mu.Lock()
	sealed := k.fresh[request.Locator]
	k.mu.Unlock()
	if sealed != nil {
		return sealed, nil
	}
	return Kept(k.Keys).Get(ctx, request)
}

// From returns a store whose entries the keeper keeps.
func (k *Keeper) From(store access.Getter) access.Getter {
	return First(k, Getter(func(ctx context.Context, request access.Request) (access.Sealed, error) {
		sealed, err := store.Get(ctx, request)
		if err != nil || sealed.Locator() != request.Locator {
			return sealed, err
		}
		return sealed, k.keep(request.Locator, sealed)
	}))
}

// maxJournalled is the most bytes of entries that go into the journal at a time.
// Past it, they stay on this machine.
const maxJournalled = 4 << 20

func (k *Keeper) keep(locator entries.Locator, sealed access.Sealed) error {
	const perWrite = 32 << 20
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.fresh == nil {
		k.fresh = map[entries.Locator]access.Sealed{}
	}
	k.fresh[locator], k.size = sealed, k.size+len(sealed)
	if k.spilled = k.spilled || k.size > maxJournalled; k.size < perWrite {
		return nil
	}
	if rows := k.rows(); !k.Discard {
		return k.Keys.Put(rows...)
	}
	return nil
}

// Rows returns what it has collected since the last call, for the wallet to store.
func (k *Keeper) Rows() []keystore.Row {
	k.mu.Lock()
	defer k.mu.Unlock()
	return k.rows()
}

func (k *Keeper) rows() (rows []keystore.Row) {
	table := keystore.Kept
	if k.spilled {
		table = keystore.Copies
	}
	for locator, sealed := range k.fresh {
		rows = append(rows, table.Row(k.Keys, locator, sealed))
	}
	k.fresh, k.size = nil, 0
	return rows
}
