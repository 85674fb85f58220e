package stores

import (
	"context"

	"golang.org/x/sync/errgroup"

	"github.com/spoqchain/spoq/access"
)

// An Uploader writes objects to a store in large chunks, one while the next is
// being made.
type Uploader struct {
	store   *Destination
	chunk   []access.Object
	size    int
	running errgroup.Group
}

// Upload lets fill add objects, and returns nil once all of them are durable.
func (d *Destination) Upload(ctx context.Context, fill func(*Uploader) error) error {
	u := &Uploader{store: d}
	if err := fill(u); err != nil {
		_ = u.running.Wait() // the first error is the one to report
		return err
	}
	if err := u.flush(ctx); err != nil {
		return err
	}
	return u.running.Wait()
}

// UploadTo is [Destination.Upload] for any folder or URL, listed or not.
func (s *Set) UploadTo(ctx context.Context, location string, as Standing, fill func(*Uploader) error) error {
	location, err := Location(location)
	if err != nil {
		return err
	}
	store, err := openStore(location, true)
	if err != nil {
		return err
	}
	defer store.Close()
	d, err := s.approach(ctx, location, store, as)
	if err != nil {
		return err
	}
	return d.Upload(ctx, fill)
}

// Add queues objects. Its error may be that of an earlier chunk.
func (u *Uploader) Add(ctx context.Context, objects ...access.Object) error {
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

func (u *Uploader) flush(ctx context.Context) error {
	if err := u.running.Wait(); err != nil || len(u.chunk) == 0 {
		return err
	}
	chunk := u.chunk
	u.chunk, u.size = nil, 0
	u.running.Go(func() error { return u.store.Put(ctx, chunk...) })
	return nil
}
