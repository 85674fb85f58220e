package httpstore

import (
	"context"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/store/storeapi"
	"github.com/spoqchain/spoq/internal/store/storeclient"
)

// Writer signs one upload. The terms are the store's word, and must not decide
// whether to show a key that names the writer.
type Writer func(ctx context.Context, terms Terms, occasion access.Occasion, upload access.Upload) (access.WriteProof, error)

// Listed writes with a key on the store manager's list.
func Listed(key entries.Signer) Writer {
	return func(_ context.Context, _ Terms, o access.Occasion, u access.Upload) (access.WriteProof, error) {
		return o.WriteAsListed(u, key), nil
	}
}

// Owning writes to a public store, against the quota of an asset.
func Owning(owner access.Owner) Writer {
	return func(_ context.Context, _ Terms, o access.Occasion, u access.Upload) (access.WriteProof, error) {
		return o.WriteAsOwner(u, owner), nil
	}
}

// As returns the same store with a writer for [Store.Put].
func (s *Store) As(writer Writer) *Store { return &Store{s.objects, s.boxes, writer} }

// Put sends the objects in as few uploads as hold them. After an error, some of
// the uploads may have been kept. A refusal wraps [access.ErrNotWriter] or
// [access.ErrQuota].
func (s *Store) Put(ctx context.Context, objects ...access.Object) error {
	var writer storeclient.Writer
	if s.writer != nil {
		writer = func(ctx context.Context, terms storeapi.Terms, o access.Occasion, u access.Upload) (access.WriteProof, error) {
			return s.writer(ctx, termsOf(terms), o, u)
		}
	}
	return s.objects.Put(ctx, writer, objects...)
}
