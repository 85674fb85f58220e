package testnet

import (
	"bytes"
	"context"
	"fmt"
	"iter"
	"maps"
	"slices"

	"github.com/spoqchain/spoq/clients"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/tp"
)

// Ledger is a [clients.Ledger] in memory, and its own [clients.Snapshot].
type Ledger struct {
	State     map[entries.Address][]byte
	Accepted  [][]byte // the payloads that took effect, oldest first
	Processor *tp.Processor
	// Fail, if set, is asked before each address is read.
	Fail func(entries.Address) error
}

// NewLedger returns an empty ledger.
func NewLedger() *Ledger {
	return &Ledger{State: map[entries.Address][]byte{}, Processor: new(tp.Processor)}
}

// Clone returns a ledger that goes its own way from here.
func (l *Ledger) Clone() *Ledger {
	return &Ledger{maps.Clone(l.State), slices.Clone(l.Accepted), l.Processor, l.Fail}
}

// Declared returns a copy of the state that p says it reads.
func (l *Ledger) Declared(p *tp.Payload) tp.State {
	reads, _ := p.Addresses()
	state := make(tp.State, len(reads))
	for _, address := range reads {
		state[address] = bytes.Clone(l.State[address])
	}
	return state
}

// Try returns what a payload would write. It panics if the rules change the
// state that they are shown, write where the payload does not declare, or give
// records together with a refusal.
func (l *Ledger) Try(raw []byte) ([]entries.Record, error) {
	p, err := tp.Parse(raw)
	if err != nil {
		return nil, err
	}
	state := l.Declared(p)
	records, err := l.Processor.Apply(p, state)
	if !maps.EqualFunc(state, l.Declared(p), bytes.Equal) || err != nil && records != nil {
		panic("testnet: the rules changed their input, or wrote for a refused payload")
	}
	_, writes := p.Addresses()
	for _, r := range records {
		if !slices.Contains(writes, r.Address) {
			panic(fmt.Sprintf("testnet: the rules wrote to %v, which the payload does not declare", r.Address))
		}
	}
	return records, err
}

// Submit keeps what [Ledger.Try] returns.
func (l *Ledger) Submit(_ context.Context, raw []byte) error {
	records, err := l.Try(raw)
	if err != nil {
		return err
	}
	for _, r := range records {
		l.State[r.Address] = r.Value
	}
	l.Accepted = append(l.Accepted, raw)
	return nil
}

// Snapshot returns a clone.
func (l *Ledger) Snapshot(context.Context) (clients.Snapshot, error) { return l.Clone(), nil }

// Close does nothing.
func (*Ledger) Close() error { return nil }

// Read returns one value for each address, nil where it is unset.
func (l *Ledger) Read(ctx context.Context, addresses ...entries.Address) ([][]byte, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	values := make([][]byte, len(addresses))
	for i, address := range addresses {
		if l.Fail != nil {
			if err := l.Fail(address); err != nil {
				return nil, err
			}
		}
		values[i] = l.State[address]
	}
	return values, nil
}

// Records lists the records whose address starts with prefix, ascending.
func (l *Ledger) Records(_ context.Context, prefix []byte) iter.Seq2[entries.Record, error] {
	return func(yield func(entries.Record, error) bool) {
		for _, a := range slices.SortedFunc(maps.Keys(l.State), func(a, b entries.Address) int { return bytes.Compare(a[:], b[:]) }) {
			if bytes.HasPrefix(a[:], prefix) && !yield(entries.Record{Address: a, Value: l.State[a]}, nil) {
				return
			}
		}
	}
}

// Payloads lists every payload that took effect, oldest first.
func (l *Ledger) Payloads(context.Context) iter.Seq2[[]byte, error] {
	return func(yield func([]byte, error) bool) {
		for _, raw := range l.Accepted {
			if !yield(raw, nil) {
				return
			}
		}
	}
}

// Get returns the record at an address, or nil if it is unset.
func Get[T entries.Value](l *Ledger, address entries.Address) *T {
	if l.State[address] == nil {
		return nil
	}
	return must(entries.Decode[T](l.State[address]))
}

// Forge changes or makes a record behind the rules' back.
func Forge[T entries.Value](l *Ledger, address entries.Address, edit func(*T)) {
	v := Get[T](l, address)
	if v == nil {
		v = new(T)
	}
	edit(v)
	l.State[address] = entries.Encode(v)
}
