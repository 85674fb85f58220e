package merkle

import (
	"context"
	"iter"

	"github.com/spoqchain/spoq/entries"
)

// Range is the addresses from First to Last, both included.
type Range struct {
	_           struct{} `cbor:",toarray"`
	First, Last entries.Address
}

// One returns the range of a single address.
func One(address entries.Address) Range { return Range{First: address, Last: address} }

// Prefix returns the range of the addresses that start with these bytes, of
// which there are at most 32.
func Prefix(prefix []byte) Range {
	var a entries.Address
	return sharing(a, 8*copy(a[:], prefix))
}

func sharing(a entries.Address, bits int) Range {
	return Range{First: fill(a, bits, 0), Last: fill(a, bits, 0xff)}
}

func (r Range) meets(other Range) bool {
	return compare(r.First, other.Last) <= 0 && compare(other.First, r.Last) <= 0
}

// halves returns where the addresses under an inner node's children lie.
func (n *Node) halves() (left, right Range) {
	all := sharing(n.Key, int(n.Bit))
	return sharing(all.First, int(n.Bit)+1), sharing(all.Last, int(n.Bit)+1)
}

// Find returns the leaf at an address, or nil if it is unset.
func (t Tree) Find(address entries.Address) (*Node, error) {
	for n := t.Top; n != nil; {
		var err error
		if n, err = t.open(n); err != nil {
			return nil, err
		}
		switch {
		case shared(n.Key, address) < n.width():
			return nil, nil
		case n.Kind == Shut:
			return nil, ErrPruned
		case n.Kind == Leaf:
			return n, nil
		}
		n = [2]*Node{n.Left, n.Right}[bit(address, int(n.Bit))]
	}
	return nil, nil
}

// Get returns the value at an address, or nil if it is unset. The caller must
// not change it.
func (t Tree) Get(address entries.Address) ([]byte, error) {
	leaf, err := t.Find(address)
	if leaf == nil {
		return nil, err
	}
	return leaf.Value, nil
}

// Read is [Tree.Get] for many addresses, as a ledger offers it.
func (t Tree) Read(_ context.Context, addresses ...entries.Address) (values [][]byte, err error) {
	values = make([][]byte, len(addresses))
	for i, address := range addresses {
		if values[i], err = t.Get(address); err != nil {
			return nil, err
		}
	}
	return values, nil
}

// List yields the records in a range, ascending. It ends with an error at the
// first place where one could be hidden.
func (t Tree) List(r Range) iter.Seq2[entries.Record, error] {
	return func(yield func(entries.Record, error) bool) {
		if t.Top != nil {
			t.list(t.Top, Prefix(nil), r, yield)
		}
	}
}

func (t Tree) list(n *Node, within, r Range, yield func(entries.Record, error) bool) (more bool) {
	if !within.meets(r) {
		return true
	}
	n, err := t.open(n)
	switch {
	case err != nil:
	case n.Kind == Inner:
		left, right := n.halves()
		return t.list(n.Left, left, r, yield) && t.list(n.Right, right, r, yield)
	case !One(n.Key).meets(r):
		return true
	case n.Kind == Leaf:
		return yield(entries.Record{Address: n.Key, Value: n.Value}, nil)
	default:
		err = ErrPruned
	}
	yield(entries.Record{}, err)
	return false
}

// Reader reads a tree, and notes what a proof of those reads must cover.
type Reader struct {
	Tree Tree
	Seen []Range
}

// Read is [Tree.Read].
func (r *Reader) Read(ctx context.Context, addresses ...entries.Address) ([][]byte, error) {
	for _, address := range addresses {
		r.Seen = append(r.Seen, One(address))
	}
	return r.Tree.Read(ctx, addresses...)
}
