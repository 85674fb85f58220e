package merkle

import (
	"encoding/binary"
	"errors"

	"github.com/spoqchain/spoq/entries"
)

// Prove returns a proof of all that the ranges hold, and that they hold no
// more. It works upwards by address, and once the proof has budget bytes it
// opens nothing further: the proof is then valid, but covers less.
func (t Tree) Prove(budget int, ranges ...Range) ([]byte, error) {
	if t.Top == nil {
		return nil, nil
	}
	p := prover{Tree: t, budget: budget}
	err := p.write(t.Top, ranges)
	return p.out, err
}

type prover struct {
	Tree
	budget int
	out    []byte
}

// write takes the ranges that may have an address under n.
func (p *prover) write(n *Node, ranges []Range) error {
	if len(ranges) == 0 || len(p.out) >= p.budget {
		p.out = append(append(p.out, byte(Pruned)), n.Hash[:]...)
		return nil
	}
	n, err := p.open(n)
	if err != nil {
		return err
	}
	if n.Kind == Inner {
		p.out = append(append(p.out, byte(Inner), n.Bit), n.Key[:prefixBytes(n.Bit)]...)
		left, right := n.halves()
		if err := p.write(n.Left, meeting(ranges, left)); err != nil {
			return err
		}
		return p.write(n.Right, meeting(ranges, right))
	}
	switch wanted := len(meeting(ranges, One(n.Key))) > 0; {
	case wanted && n.Kind == Shut:
		return ErrPruned
	case wanted:
		p.out = append(append(p.out, byte(Leaf)), n.Key[:]...)
		p.out = append(binary.BigEndian.AppendUint32(p.out, uint32(len(n.Value))), n.Value...)
	case n.Kind == Shut:
		p.out = append(append(append(p.out, byte(Shut)), n.Key[:]...), n.Value...)
	default:
		value := valueHash(n.Value)
		p.out = append(append(append(p.out, byte(Shut)), n.Key[:]...), value[:]...)
	}
	return nil
}

func prefixBytes(bit uint8) int { return (int(bit) + 7) / 8 }

func meeting(ranges []Range, other Range) (found []Range) {
	for _, r := range ranges {
		if r.meets(other) {
			found = append(found, r)
		}
	}
	return found
}

var errMalformed = errors.New("the proof is malformed")

// Parse returns the tree that a proof shows, which refers to its bytes. That
// means nothing until its root is found to be one that is trusted. The caller
// bounds the proof's length.
func Parse(proof []byte) (Tree, error) {
	if len(proof) == 0 {
		return Tree{}, nil
	}
	p := parser{rest: proof}
	top := p.node(0)
	if p.failed || len(p.rest) > 0 {
		return Tree{}, errMalformed
	}
	return Tree{Top: top}, nil
}

// A parser that has failed gives zeros, which read as pruned nodes.
type parser struct {
	rest   []byte
	failed bool
}

func (p *parser) take(n int) []byte {
	if p.failed = p.failed || n > len(p.rest); p.failed {
		return make([]byte, n)
	}
	taken := p.rest[:n:n]
	p.rest = p.rest[n:]
	return taken
}

// node reads a node whose bit is at least minBit, which bounds the depth.
func (p *parser) node(minBit int) *Node {
	const size = len(entries.Hash{})
	switch Kind(p.take(1)[0]) {
	case Pruned:
		return &Node{Hash: entries.Hash(p.take(size))}
	case Shut:
		key, value := entries.Address(p.take(size)), p.take(size)
		return &Node{Kind: Shut, Key: key, Value: value, Hash: leafHash(key, entries.Hash(value))}
	case Leaf:
		key, length := entries.Address(p.take(size)), binary.BigEndian.Uint32(p.take(4))
		if length > 0 && uint64(length) <= uint64(len(p.rest)) {
			return NewLeaf(key, p.take(int(length)))
		}
	case Inner:
		var key entries.Address
		bit := p.take(1)[0]
		copy(key[:], p.take(prefixBytes(bit)))
		if int(bit) >= minBit && key == fill(key, int(bit), 0) {
			return NewInner(key, bit, p.node(int(bit)+1), p.node(int(bit)+1))
		}
	}
	p.failed = true
	return new(Node)
}

// Merge returns a tree that shows all that t or other does. They must have one root.
func (t Tree) Merge(other Tree) (Tree, error) {
	if t.Root() != other.Root() {
		return Tree{}, errors.New("the proofs are of different states")
	}
	if t.Top == nil {
		return Tree{}, nil
	}
	return Tree{merge(t.Top, other.Top), t.Load}, nil
}

// merge takes two nodes with one hash.
func merge(a, b *Node) *Node {
	switch {
	case a.Kind == Inner && b.Kind == Inner:
		both := *a
		both.Left, both.Right = merge(a.Left, b.Left), merge(a.Right, b.Right)
		return &both
	case a.Kind == Pruned || b.Kind == Leaf:
		return b
	}
	return a
}
