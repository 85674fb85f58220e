package sawtooth

import (
	"context"
	"slices"
	"sync"

	"github.com/spoqchain/spoq/clients"
	"github.com/spoqchain/spoq/entries"
)

// discreet never asks a node for one member, but for all of that network's. A
// verifier reads a root and then its producer, so the node would otherwise
// learn what the root's ring signature hides.
type discreet struct {
	clients.Snapshot
	mu    sync.Mutex
	lists map[string]map[entries.Address][]byte // by their prefix
}

func beDiscreet(s clients.Snapshot) clients.Snapshot {
	return &discreet{Snapshot: s, lists: map[string]map[entries.Address][]byte{}}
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
		list = map[entries.Address][]byte{}
		for record, err := range d.Records(ctx, prefix) {
			if err != nil {
				return nil, err
			}
			list[record.Address] = record.Value
		}
		d.lists[string(prefix)] = list
	}
	return slices.Clone(list[address]), nil
}
