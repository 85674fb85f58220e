package storeclient

import (
	"context"
	"errors"
	"fmt"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/store/storeapi"
)

// Writer signs one upload.
type Writer func(context.Context, storeapi.Terms, access.Occasion, access.Upload) (access.WriteProof, error)

// Put sends the objects in as few uploads as hold them.
func (s *Client) Put(ctx context.Context, writer Writer, objects ...access.Object) error {
	if writer == nil {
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
		err := s.upload(ctx, writer, body)
		if errors.Is(err, access.ErrStale) { // the server has been restarted
			err = s.upload(ctx, writer, body)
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
func (s *Client) upload(ctx context.Context, writer Writer, body []byte) error {
	upload := access.NewUpload(body)
	terms, challenge, err := s.greet(ctx)
	if err != nil {
		return err
	}
	proof, err := writer(ctx, terms, access.Occasion{Store: s.name, Challenge: challenge}, upload)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, 20*s.timeout)
	defer cancel()
	_, _, err = s.call(ctx, storeapi.WritePath, codec.Encode(proof), body)
	return err
}
