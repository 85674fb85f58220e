package wallet

import (
	"context"

	"golang.org/x/sync/errgroup"

	"github.com/spoqchain/spoq/access"
)

// An uploader writes objects to a store in large chunks, one while the next is
// being made.
type uploader struct {
	store   *destination
	chunk   []access.Object
	size    int
	running errgroup.Group
}

func (u *uploader) add(ctx context.Context, objects ...access.Object) error {
	// Each commit rewrites the pages of the store's index that it touches, and
	// random addresses touch nearly all. So commits must be few.
	const chunkSize = 32 << 20
	u.chunk = append(u.chunk, objects...)
	for _, o := range objects {
		u.size += len(o.Sealed)
	}
	if u.size < chunkSize {
		return ctx.Err()
	}
	return u.flush(ctx)
}

func (u *uploader) flush(ctx context.Context) error {
	if err := u.running.Wait(); err != nil || len(u.chunk) == 0 {
		return err
	}
	chunk := u.chunk
	u.chunk, u.size = nil, 0
	u.running.Go(func() error { return u.store.put(ctx, chunk...) })
	return nil
}

// finish returns nil once every object is durable.
func (u *uploader) finish(ctx context.Context) error {
	if err := u.flush(ctx); err != nil {
		return err
	}
	return u.running.Wait()
}
