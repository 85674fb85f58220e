package tp

import (
	"bytes"
	"maps"
	"slices"

	"github.com/spoqchain/spoq/entries"
)

// State is the part of the ledger that a payload reads. It has a key for every
// address that was looked up, with nil for one that is unset. So a read that
// failed, or was never declared, cannot pass for "unset".
type State map[entries.Address][]byte

// A footprint collects the addresses that a payload may touch.
type footprint struct {
	*Payload
	reads, writes []entries.Address
}

func (f *footprint) read(addresses ...entries.Address)  { f.reads = append(f.reads, addresses...) }
func (f *footprint) write(addresses ...entries.Address) { f.writes = append(f.writes, addresses...) }

func (f *footprint) update(addresses ...entries.Address) {
	f.read(addresses...)
	f.write(addresses...)
}

// Addresses returns, ascending, every address that p may read and every one
// that it may write. They depend on nothing but p.
func (p *Payload) Addresses() (reads, writes []entries.Address) {
	f := &footprint{Payload: p}
	f.read(p.Network.Charter())
	if p.Version() > 1 {
		f.read(p.Network.Rules())
	}
	if p.Role != nil {
		f.read(p.Network.Ring(p.Role.Role))
		f.update(p.Network.TagMark(p.Role.Tag))
	}
	if p.Result != nil {
		f.write(p.Network.Charter())
	}
	for _, call := range p.Calls {
		call.declare(f)
	}
	return ascending(f.reads), ascending(f.writes)
}

func ascending(addresses []entries.Address) []entries.Address {
	slices.SortFunc(addresses, func(a, b entries.Address) int { return bytes.Compare(a[:], b[:]) })
	return slices.Compact(addresses)
}

// A change is one payload at work. It decodes each record once and encodes it
// once, however many calls touch it.
type change struct {
	*Payload
	state   State
	decoded map[entries.Address]any // each a pointer to an entries.Value
	written map[entries.Address]func() []byte

	config *entries.Config // as the calls so far have left it
	era    uint64          // before the first call
	signed entries.Hash    // what Signatures cover
	next   int             // the index of the first signature that is unchecked
}

func newChange(p *Payload, state State) *change {
	return &change{Payload: p, state: state, decoded: map[entries.Address]any{}, written: map[entries.Address]func() []byte{}}
}

// load returns the record at an address, or nil if it is unset.
func load[T entries.Value](c *change, address entries.Address) (*T, error) {
	if v, ok := c.decoded[address].(*T); ok {
		return v, nil
	}
	raw, ok := c.state[address]
	if !ok {
		return nil, refuse(CodeCorrupt, "the state at %v was not read", address)
	}
	if raw == nil {
		return nil, nil
	}
	v, err := entries.Decode[T](raw)
	if err != nil {
		return nil, refuse(CodeCorrupt, "the record at %v is unreadable: %v", address, err)
	}
	c.decoded[address] = v
	return v, nil
}

// edit returns the record at an address, or an empty one, to be changed in place.
func edit[T entries.Value](c *change, address entries.Address) (*T, error) {
	v, err := load[T](c, address)
	if err != nil {
		return nil, err
	}
	if v == nil {
		v = new(T)
	}
	store(c, address, v)
	return v, nil
}

// store writes v as it will be after the last call.
func store[T entries.Value](c *change, address entries.Address, v *T) {
	c.decoded[address] = v
	c.written[address] = func() []byte { return entries.Encode(v) }
}

func (c *change) records() []entries.Record {
	var records []entries.Record
	for _, address := range ascending(slices.Collect(maps.Keys(c.written))) {
		records = append(records, entries.Record{Address: address, Value: c.written[address]()})
	}
	return records
}
