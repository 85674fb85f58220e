package storeclient

import (
	"context"
	"errors"
	"fmt"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/store/storeapi"
)

// Get reads an entry by its token.
func (s *Client) Get(ctx context.Context, request access.Request) (access.Sealed, error) {
	reply, err := s.read(ctx, func(o access.Occasion) access.ReadProof { return o.ReadByKey(request.Locator, request.Token) })
	if err != nil {
		return nil, s.blame(err)
	}
	return reply.Sealed, nil
}

// GetOwned reads an entry, and its escrowed key, by an owner's signature.
func (s *Client) GetOwned(ctx context.Context, locator entries.Locator, owner access.Owner) (access.Sealed, entries.Key, error) {
	if err := s.guardKeys(); err != nil {
		return nil, entries.Key{}, s.blame(err)
	}
	reply, err := s.read(ctx, func(o access.Occasion) access.ReadProof { return o.ReadAsOwner(locator, owner) })
	if err == nil && reply.Key == nil {
		err = errors.New("it sent the entry without its key")
	}
	if err != nil {
		return nil, entries.Key{}, s.blame(err)
	}
	return reply.Sealed, *reply.Key, nil
}

func (s *Client) read(ctx context.Context, prove func(access.Occasion) access.ReadProof) (*storeapi.Reply, error) {
	ctx, cancel := context.WithTimeout(ctx, s.timeout)
	defer cancel()
	var proof access.ReadProof
	body, err := s.answer(ctx, func(o access.Occasion) ([]byte, *access.Challenge, error) {
		proof = prove(o)
		return s.call(ctx, storeapi.ReadPath, nil, codec.Encode(proof))
	})
	if err != nil {
		return nil, err
	}
	reply, err := codec.Decode[storeapi.Reply](body)
	if err != nil {
		return nil, fmt.Errorf("its reply is unreadable: %w", err)
	}
	if reply.Sealed.Locator() != proof.Locator {
		return nil, fmt.Errorf("%w: its bytes do not match its address", access.ErrInvalid)
	}
	return reply, nil
}

// answer makes a request for a spare challenge or a new one, and leaves the
// reply's in its place.
func (s *Client) answer(ctx context.Context, request func(access.Occasion) ([]byte, *access.Challenge, error)) ([]byte, error) {
	var challenge access.Challenge
	var err error
	select {
	case challenge = <-s.spare:
	default:
		if _, challenge, err = s.greet(ctx); err != nil {
			return nil, err
		}
	}
	body, next, err := request(access.Occasion{Store: s.name, Challenge: challenge})
	if errors.Is(err, access.ErrStale) {
		body, next, err = request(access.Occasion{Store: s.name, Challenge: *next})
	}
	if next != nil {
		select {
		case s.spare <- *next:
		default:
		}
	}
	return body, err
}
