package origin

import (
	"context"

	"github.com/spoqchain/spoq/access"
)

// carriedFirst asks the store only for what did not come with the label. A bad
// copy is passed over, so that whoever rewrites a tag cannot spoil a record.
type carriedFirst struct{ carried, store access.Getter }

func (c carriedFirst) Get(ctx context.Context, request access.Request) (access.Sealed, error) {
	if sealed, err := c.carried.Get(ctx, request); err == nil && sealed.Locator() == request.Locator {
		return sealed, nil
	}
	return c.store.Get(ctx, request)
}
