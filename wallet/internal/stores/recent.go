package stores

import (
	"context"
	"sync"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
)

// Recent remembers the entries that were last read through it, since the many assets
// of a container share those at the top of their roots. The zero value is ready, and
// safe for concurrent use.
type Recent struct {
	mu      sync.Mutex
	entries map[entries.Locator]access.Sealed
	size    int
}

// From returns a store that asks this one for what is not remembered.
func (r *Recent) From(store access.Getter) access.Getter {
	const maxBytes = 4 << 20
	return Getter(func(ctx context.Context, request access.Request) (access.Sealed, error) {
		r.mu.Lock()
		sealed := r.entries[request.Locator]
		r.mu.Unlock()
		if sealed != nil {
			return sealed, nil
		}
		sealed, err := store.Get(ctx, request)
		if err != nil {
			return nil, err
		}
		r.mu.Lock()
		defer r.mu.Unlock()
		if r.size += len(sealed); r.entries == nil || r.size > maxBytes {
			r.entries, r.size = map[entries.Locator]access.Sealed{}, len(sealed)
		}
		r.entries[request.Locator] = sealed
		return sealed, nil
	})
}
