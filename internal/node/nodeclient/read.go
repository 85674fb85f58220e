package nodeclient

import (
	"bytes"
	"context"
	"errors"
	"slices"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/merkle"
	"github.com/spoqchain/spoq/internal/node/nodeapi"
)

// Read returns one value for each address, nil where it is unset.
//
// For any member it needs the whole list. So a node learns neither from a
// request, nor from leaving one member out and waiting, whose product this is.
func (s *Snapshot) Read(ctx context.Context, addresses ...entries.Address) ([][]byte, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	err := s.load(ctx, addresses)
	if errors.Is(err, nodeapi.ErrGone) && s.move(ctx, addresses) {
		err = nil
	}
	if err != nil {
		return nil, err
	}
	s.given = append(s.given, addresses...)
	values, err := s.tree.Read(ctx, addresses...)
	for i := range values {
		values[i] = slices.Clone(values[i]) // other snapshots share some
	}
	return values, err
}

// load makes the snapshot's tree show these addresses.
func (s *Snapshot) load(ctx context.Context, addresses []entries.Address) error {
	var ranges []merkle.Range
	prefix, members := s.client.config.Network.Members(), false
	for _, address := range addresses {
		if bytes.HasPrefix(address[:], prefix) {
			members = true
		} else {
			ranges = append(ranges, merkle.One(address))
		}
	}
	if members && !s.members {
		ranges = append(ranges, merkle.Prefix(prefix))
	}
	if err := s.cover(ctx, ranges); err != nil {
		return err
	}
	s.members = s.members || members
	return nil
}

// move takes a snapshot to a newer state that shows these addresses, if all that
// it has given out is the same there. Else a node could choose a height that
// honest ones have dropped, and then fall silent.
func (s *Snapshot) move(ctx context.Context, addresses []entries.Address) bool {
	if s.header == nil || s.fixed {
		return false
	}
	// Each failure demotes the node that chose the height.
	for range s.nodes() {
		next := Snapshot{client: s.client, only: s.only, newest: s.newest, expected: s.expected, given: s.given}
		err := next.load(ctx, slices.Concat(s.given, addresses))
		if errors.Is(err, nodeapi.ErrGone) {
			continue
		}
		if err != nil || slices.ContainsFunc(s.given, func(a entries.Address) bool { return !same(s.tree, next.tree, a) }) {
			return false
		}
		*s = next
		return true
	}
	return false
}

func same(a, b merkle.Tree, address entries.Address) bool {
	x, errX := a.Get(address)
	y, errY := b.Get(address)
	return errX == nil && errY == nil && bytes.Equal(x, y)
}
