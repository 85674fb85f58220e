package httpstore

import (
	"context"
	"errors"
	"fmt"
	"net/http"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/store/storeapi"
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
func (s *Store) As(writer Writer) *Store { return &Store{s.server, writer} }

// Put sends the objects in as few uploads as hold them. After an error, some of
// the uploads may have been kept. A refusal wraps [access.ErrNotWriter] or
// [access.ErrQuota].
func (s *Store) Put(ctx context.Context, objects ...access.Object) error {
	if s.writer == nil {
		return s.blame(fmt.Errorf("%w: the client was given no writer", access.ErrNotWriter))
	}
	for i, o := range objects {
		if err := o.Validate(); err != nil {
			return fmt.Errorf("entry %d: %w", i+1, err)
		}
		if o.Policy.Escrow != nil {
			if err := s.guardKeys(); err != nil {
				return s.blame(err)
			}
		}
	}
	for len(objects) > 0 {
		n := fitting(objects)
		body := codec.Encode(objects[:n])
		err := s.upload(ctx, body)
		if errors.Is(err, access.ErrStale) { // the server has been restarted
			err = s.upload(ctx, body)
		}
		if err != nil {
			return s.blame(err)
		}
		objects = objects[n:]
	}
	return nil
}

// fitting returns how many of the objects go into the next upload.
func fitting(objects []access.Object) int {
	const framing = 128 // above what a policy and CBOR add to an object, or to a list
	size := framing
	for n, o := range objects {
		if size += len(o.Sealed) + framing; size > access.MaxUpload || n == storeapi.MaxObjects {
			return n
		}
	}
	return len(objects)
}

// upload takes a challenge of its own and leaves none behind, so that no
// challenge links it to a read or to another upload.
func (s *Store) upload(ctx context.Context, body []byte) error {
	upload := access.NewUpload(body)
	terms, challenge, err := s.greet(ctx)
	if err != nil {
		return err
	}
	proof, err := s.writer(ctx, terms, access.Occasion{Store: s.name, Challenge: challenge}, upload)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, 20*s.timeout)
	defer cancel()
	_, _, err = s.call(ctx, http.MethodPost, storeapi.WritePath, codec.Encode(proof), body)
	return err
}
