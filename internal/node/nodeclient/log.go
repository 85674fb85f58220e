package nodeclient

import (
	"context"
	"errors"
	"iter"
	"slices"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/core/merkle"
	"github.com/spoqchain/spoq/internal/node/nodeapi"
)

var errOtherLog = errors.New("its payloads are not those that the log commits to")

// Payloads lists every payload that took effect, oldest first. Each page is
// checked against the proved log before any of it is given.
func (s *Snapshot) Payloads(ctx context.Context) iter.Seq2[[]byte, error] {
	return func(yield func([]byte, error) bool) {
		s.fixed = true
		// All the log's records come first: a node keeps payloads for ever, but
		// not this height.
		_, pages, err := s.pages(ctx, func(count uint64) uint64 { return count })
		for number := 0; err == nil && number < len(pages); number++ {
			var payloads [][]byte
			payloads, err = fetchPage(ctx, s, nodeapi.PayloadsPath, uint64(number), pages[number], chain.PayloadHash)
			for _, payload := range payloads {
				if !yield(payload, nil) {
					return
				}
			}
		}
		if err != nil {
			yield(nil, err)
		}
	}
}

// pages returns the log's last pages, and the number of the first of those.
func (s *Snapshot) pages(ctx context.Context, wanted func(count uint64) uint64) (first uint64, pages []*chain.Page, _ error) {
	if _, err := s.Read(ctx, chain.LogAddress()); err != nil {
		return 0, nil, err
	}
	log, err := chain.Get[chain.Log](s.tree, chain.LogAddress())
	if err != nil || log.Pages == 0 {
		return 0, nil, err
	}
	first = log.Pages - wanted(log.Pages)
	if err := s.cover(ctx, []merkle.Range{{First: chain.PageAddress(first), Last: chain.PageAddress(log.Pages - 1)}}); err != nil {
		return 0, nil, err
	}
	for number := first; number < log.Pages; number++ {
		page, err := chain.Get[chain.Page](s.tree, chain.PageAddress(number))
		if err != nil {
			return 0, nil, err
		}
		pages = append(pages, page)
	}
	return first, pages, nil
}

// fetchPage returns a page's payloads, or their hashes.
func fetchPage[T any](ctx context.Context, s *Snapshot, path string, number uint64, page *chain.Page, hash func(T) entries.Hash) ([]T, error) {
	query := codec.Encode(nodeapi.PageQuery{AtLeast: s.seal.Height, Number: number, Count: page.Count})
	return race(ctx, s.client, s.nodes(), s.client.timing.read, func(ctx context.Context, n *node, _ int) ([]T, error) {
		items, err := call[[]T](ctx, n, path, query)
		if err != nil {
			return nil, err
		}
		var link entries.Hash
		for _, item := range *items {
			link = chain.Link(link, hash(item))
		}
		if link != page.Hash {
			return nil, errOtherLog
		}
		return *items, nil
	})
}

// lately reports whether a payload is among the last 8,000 or so.
func (s *Snapshot) lately(ctx context.Context, payload entries.Hash) (bool, error) {
	const searched = 64 // pages
	first, pages, err := s.pages(ctx, func(count uint64) uint64 { return min(count, searched) })
	if err != nil {
		return false, err
	}
	for i, page := range slices.Backward(pages) {
		hashes, err := fetchPage(ctx, s, nodeapi.HashesPath, first+uint64(i), page, func(h entries.Hash) entries.Hash { return h })
		if err != nil || slices.Contains(hashes, payload) {
			return err == nil, err
		}
	}
	return false, nil
}
