// Package ledgerview reads one network's records from a ledger.
package ledgerview

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spoqchain/spoq/entries"
)

// Source is a ledger at one moment.
type Source interface {
	Read(ctx context.Context, addresses ...entries.Address) ([][]byte, error)
}

// View is one network on a ledger.
type View struct {
	Source
	Network entries.NetworkID
}

var errInconsistent = errors.New("the ledger's records contradict each other")

// Get returns the record at an address, or nil if it is unset.
func Get[T entries.Value](ctx context.Context, source Source, address entries.Address) (*T, error) {
	values, err := GetAll[T](ctx, source, []entries.Address{address})
	if err != nil {
		return nil, err
	}
	return values[0], nil
}

// GetAll is [Get] for many addresses.
func GetAll[T entries.Value](ctx context.Context, source Source, addresses []entries.Address) ([]*T, error) {
	const perRead = 256
	values := make([]*T, 0, len(addresses))
	for chunk := range slices.Chunk(addresses, perRead) {
		raws, err := source.Read(ctx, chunk...)
		if err != nil {
			return nil, err
		}
		if len(raws) != len(chunk) {
			return nil, fmt.Errorf("the ledger gave %d values for %d addresses", len(raws), len(chunk))
		}
		for i, raw := range raws {
			var value *T
			if raw != nil {
				if value, err = entries.Decode[T](raw); err != nil {
					return nil, fmt.Errorf("the ledger's record %v is unreadable: %w", chunk[i], err)
				}
			}
			values = append(values, value)
		}
	}
	return values, nil
}

// need is Get for a record that another record points to.
func need[T entries.Value](ctx context.Context, source Source, address entries.Address) (*T, error) {
	value, err := Get[T](ctx, source, address)
	if err == nil && value == nil {
		return nil, fmt.Errorf("%w: %v is missing", errInconsistent, address)
	}
	return value, err
}

// Charter returns the network's present charter, unverified.
func (v View) Charter(ctx context.Context) (*entries.Charter, error) {
	charter, err := Get[entries.Charter](ctx, v, v.Network.Charter())
	if err == nil && charter == nil {
		return nil, fmt.Errorf("the ledger does not hold the network %v", v.Network)
	}
	return charter, err
}

// Rules returns the version of the rules that the network is at.
func (v View) Rules(ctx context.Context) (entries.Rules, error) {
	version, err := Get[entries.Rules](ctx, v, v.Network.Rules())
	if version == nil {
		return 1, err
	}
	return *version, nil
}

// Member returns the user entry with this name, or nil.
func (v View) Member(ctx context.Context, name string) (*entries.Member, error) {
	return Get[entries.Member](ctx, v, v.Network.Member(name))
}
