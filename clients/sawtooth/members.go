package sawtooth

import (
	"bytes"
	"context"
	"slices"
	"sync"

	"golang.org/x/sync/semaphore"

	"github.com/spoqchain/spoq/clients"
	"github.com/spoqchain/spoq/entries"
)

// discreet never asks a node for one member, but for all of that network's. A
// verifier reads a root and then its producer, so the node would otherwise
// learn what the root's ring signature hides.
type discreet struct {
	clients.Snapshot
	roster *roster
	mu     sync.Mutex
	lists  map[string]memberList // by their prefix
}

type memberList map[entries.Address][]byte

func beDiscreet(s clients.Snapshot, r *roster) clients.Snapshot {
	return &discreet{Snapshot: s, roster: r, lists: map[string]memberList{}}
}

func isMember(a entries.Address) bool { return a[0] == entries.MemberPrefix }

func (d *discreet) Read(ctx context.Context, addresses ...entries.Address) ([][]byte, error) {
	others, err := d.Snapshot.Read(ctx, slices.DeleteFunc(slices.Clone(addresses), isMember)...)
	if err != nil {
		return nil, err
	}
	values := make([][]byte, len(addresses))
	for i, address := range addresses {
		if !isMember(address) {
			values[i], others = others[0], others[1:]
		} else if values[i], err = d.member(ctx, address); err != nil {
			return nil, err
		}
	}
	return values, nil
}

func (d *discreet) member(ctx context.Context, address entries.Address) ([]byte, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	prefix := address[:len(entries.NetworkID{}.Members())]
	list, ok := d.lists[string(prefix)]
	if !ok {
		var err error
		if list, err = d.roster.list(ctx, d.Snapshot, prefix); err != nil {
			return nil, err
		}
		d.lists[string(prefix)] = list
	}
	return slices.Clone(list[address]), nil
}

// roster keeps one network's members from one snapshot to the next, because a
// validator takes seconds to list a thousand. No member changes without the charter.
type roster struct {
	network entries.NetworkID
	turn    *semaphore.Weighted // a lock that a caller can give up on
	charter []byte
	members memberList
}

func newRoster(network entries.NetworkID) *roster {
	return &roster{network: network, turn: semaphore.NewWeighted(1)}
}

// list returns the members under a prefix as s has them.
func (r *roster) list(ctx context.Context, s clients.Snapshot, prefix []byte) (memberList, error) {
	if !bytes.Equal(prefix, r.network.Members()) {
		return listMembers(ctx, s, prefix)
	}
	charter, err := s.Read(ctx, r.network.Charter())
	if err != nil {
		return nil, err
	}
	if err := r.turn.Acquire(ctx, 1); err != nil {
		return nil, err
	}
	defer r.turn.Release(1)
	if r.members == nil || !bytes.Equal(r.charter, charter[0]) {
		members, err := listMembers(ctx, s, prefix)
		if err != nil {
			return nil, err
		}
		r.charter, r.members = charter[0], members
	}
	return r.members, nil
}

func listMembers(ctx context.Context, s clients.Snapshot, prefix []byte) (memberList, error) {
	list := memberList{}
	for record, err := range s.Records(ctx, prefix) {
		if err != nil {
			return nil, err
		}
		list[record.Address] = record.Value
	}
	return list, nil
}
