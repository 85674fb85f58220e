// Package merkle is the state of a spoq node: a crit-bit tree keyed by address,
// whose root depends on the records alone. A proof is the same tree with
// branches cut off, so the code that reads a state also reads a proof.
package merkle

import (
	"bytes"
	"errors"
	"math/bits"
	"slices"
	"sort"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/digest"
)

// Kind says which fields of a [Node] are set, besides its hash.
type Kind uint8

// The kinds of node. The numbers are those in a proof.
const (
	Pruned Kind = iota // none
	Leaf               // Key and Value
	Shut               // a leaf without its value: Key, and the value's hash as Value
	Inner              // Bit, Left, Right, and as Key the bits before Bit, which all below share
)

// Node is a part of a tree. It never changes, so versions share their nodes.
type Node struct {
	Hash        entries.Hash
	Key         entries.Address
	Value       []byte
	Left, Right *Node // the addresses with 0 and with 1 at Bit
	ID          int64 // where a store keeps it; this package neither reads nor sets it
	Kind        Kind
	Bit         uint8
}

// Tree is one version of a state. The zero value is the empty state.
type Tree struct {
	Top *Node
	// Load, if set, returns the node that a pruned one stands for.
	Load func(*Node) (*Node, error)
}

// ErrPruned means that a proof does not show what was asked of it.
var ErrPruned = errors.New("the proof leaves out records that are needed")

const addressBits = 8 * len(entries.Address{})

// NewLeaf returns the node of one record.
func NewLeaf(address entries.Address, value []byte) *Node {
	return &Node{Kind: Leaf, Key: address, Value: value, Hash: leafHash(address, valueHash(value))}
}

// NewInner returns the node that tells two others apart at a bit. Of key it
// keeps the bits before that one.
func NewInner(key entries.Address, bit uint8, left, right *Node) *Node {
	key = fill(key, int(bit), 0)
	hash := digest.Sum("tree/inner", []byte{bit}, key[:], left.Hash[:], right.Hash[:])
	return &Node{Kind: Inner, Key: key, Bit: bit, Left: left, Right: right, Hash: hash}
}

func valueHash(value []byte) entries.Hash { return digest.Sum("tree/value", value) }

func leafHash(address entries.Address, value entries.Hash) entries.Hash {
	return digest.Sum("tree/leaf", address[:], value[:])
}

// Root returns the hash that commits to every record.
func (t Tree) Root() entries.Hash {
	if t.Top == nil {
		return digest.Sum("tree/empty")
	}
	return t.Top.Hash
}

// open returns what n stands for, or [ErrPruned].
func (t Tree) open(n *Node) (*Node, error) {
	switch {
	case n.Kind != Pruned:
		return n, nil
	case t.Load == nil:
		return nil, ErrPruned
	}
	return t.Load(n)
}

// width returns how many bits of Key all addresses under n share.
func (n *Node) width() int {
	if n.Kind == Inner {
		return int(n.Bit)
	}
	return addressBits
}

// Put returns the tree with these records as well, and leaves t as it is. Of
// two records for one address the later counts. No value may be empty.
func (t Tree) Put(records ...entries.Record) (Tree, error) {
	records = slices.Clone(records)
	slices.Reverse(records)
	slices.SortStableFunc(records, func(a, b entries.Record) int { return compare(a.Address, b.Address) })
	records = slices.CompactFunc(records, func(a, b entries.Record) bool { return a.Address == b.Address })
	top, err := t.put(t.Top, records)
	return Tree{top, t.Load}, err
}

// put takes records that ascend, and hashes each new node once.
func (t Tree) put(n *Node, records []entries.Record) (*Node, error) {
	if len(records) == 0 {
		return n, nil
	}
	first, last := records[0], records[len(records)-1]
	if n == nil {
		return t.put(NewLeaf(first.Address, first.Value), records[1:])
	}
	n, err := t.open(n)
	if err != nil {
		return nil, err
	}
	at := min(shared(n.Key, first.Address), shared(n.Key, last.Address), n.width())
	sides := [2]*Node{n.Left, n.Right}
	switch {
	case at == addressBits:
		return NewLeaf(first.Address, first.Value), nil
	case at < n.width(): // the records branch off above n
		sides = [2]*Node{}
		sides[bit(n.Key, at)] = n
	}
	cut := sort.Search(len(records), func(i int) bool { return bit(records[i].Address, at) == 1 })
	for i, part := range [2][]entries.Record{records[:cut], records[cut:]} {
		if sides[i], err = t.put(sides[i], part); err != nil {
			return nil, err
		}
	}
	return NewInner(n.Key, uint8(at), sides[0], sides[1]), nil
}

func compare(a, b entries.Address) int { return bytes.Compare(a[:], b[:]) }

func bit(a entries.Address, at int) byte { return a[at/8] >> (7 - at%8) & 1 }

// shared returns how many leading bits two addresses have in common.
func shared(a, b entries.Address) int {
	for i := range a {
		if a[i] != b[i] {
			return 8*i + bits.LeadingZeros8(a[i]^b[i])
		}
	}
	return addressBits
}

// fill returns a with its bits from one position on taken from the pattern.
func fill(a entries.Address, from int, pattern byte) entries.Address {
	mask := byte(0xff) >> (from % 8)
	for i := from / 8; i < len(a); i++ {
		a[i], mask = a[i]&^mask|pattern&mask, 0xff
	}
	return a
}
