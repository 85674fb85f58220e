package storeclient

import (
	"context"
	"errors"
	"fmt"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/store/box"
	"github.com/spoqchain/spoq/internal/store/storeapi"
)

// Box is a [box.Service].
func (s *Client) Box(ctx context.Context, call box.Call, record []byte, keys box.Keys) (*box.Page, error) {
	page, err := s.box(ctx, call, record, keys)
	return page, s.blame(err)
}

var errNoBoxes = errors.New("it keeps no journals or inboxes: its manager must upgrade spoq, and a proxy must pass " + storeapi.BoxPath)

func (s *Client) box(ctx context.Context, call box.Call, record []byte, keys box.Keys) (*box.Page, error) {
	timeout := 4 * s.timeout // a page can be as large as an upload
	if len(record) > storeapi.SmallBody {
		timeout = 20 * s.timeout
	}
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	body, err := s.answer(ctx, func(o access.Occasion) ([]byte, *access.Challenge, error) {
		return s.call(ctx, storeapi.BoxPath, codec.Encode(box.Prove(o, call, record, keys)), record)
	})
	if err != nil || call.Op != box.Read {
		return nil, err
	}
	page, err := codec.Decode[box.Page](body)
	if err != nil {
		return nil, fmt.Errorf("its reply is unreadable: %w", err)
	}
	return page, nil
}
