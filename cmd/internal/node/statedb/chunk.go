package statedb

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/merkle"
)

// A chunk is a few levels of the tree in one row, so that a record among
// millions is a few reads away. It never changes. It holds its nodes in
// preorder, and then their CRC-32C. A node is its kind and hash, and then
//
//	pruned: the ID of the chunk that has it at the top, as a varint
//	leaf:   the address, the value's length as a varint, the value
//	inner:  the bit, and the key's bytes up to the one with that bit
const (
	chunkBits   = 3   // of the address that one chunk tells apart
	smallBranch = 256 // bytes; up to here a branch stays in its parent's chunk
)

var (
	castagnoli = crc32.MakeTable(crc32.Castagnoli)
	errDamaged = errors.New("the node's state is damaged: if another node has the blocks, move the folder data aside and join again")
)

type row struct {
	id   int64
	data []byte
}

// A packer cuts trees into chunks. A node with an ID is the top of an earlier one.
type packer struct {
	last int64 // the highest ID so far
	rows []row
	size int
	ids  map[*merkle.Node]int64 // of the new chunks' tops
	used map[int64]bool         // the earlier chunks that were referred to
	out  []byte
}

func newPacker(last int64) *packer {
	return &packer{last: last, ids: map[*merkle.Node]int64{}, used: map[int64]bool{}}
}

// pack returns a pruned node that stands for a whole tree.
func (p *packer) pack(top *merkle.Node) *merkle.Node {
	p.out = p.out[:0]
	id := p.write(top, true)
	if id == 0 {
		id = p.cut(top, 0)
	}
	return &merkle.Node{Hash: top.Hash, ID: id}
}

// write appends a branch, or a reference to its chunk, whose ID it then returns.
func (p *packer) write(n *merkle.Node, mayCut bool) int64 {
	if n.ID != 0 {
		p.used[n.ID] = true
		return p.refer(n, n.ID)
	}
	if mayCut && p.ids[n] != 0 {
		return p.refer(n, p.ids[n])
	}
	start := len(p.out)
	p.out = append(append(p.out, byte(n.Kind)), n.Hash[:]...)
	if n.Kind == merkle.Leaf {
		p.out = append(binary.AppendUvarint(append(p.out, n.Key[:]...), uint64(len(n.Value))), n.Value...)
	} else {
		p.out = append(append(p.out, n.Bit), n.Key[:n.Bit/8+1]...)
		for _, child := range [2]*merkle.Node{n.Left, n.Right} {
			p.write(child, child.Kind != merkle.Inner || child.Bit/chunkBits != n.Bit/chunkBits)
		}
	}
	if mayCut && len(p.out)-start > smallBranch {
		return p.refer(n, p.cut(n, start))
	}
	return 0
}

func (p *packer) refer(n *merkle.Node, id int64) int64 {
	p.out = binary.AppendUvarint(append(append(p.out, byte(merkle.Pruned)), n.Hash[:]...), uint64(id))
	return id
}

// cut makes a chunk of the branch that was last written.
func (p *packer) cut(top *merkle.Node, start int) int64 {
	p.out = binary.BigEndian.AppendUint32(p.out, crc32.Checksum(p.out[start:], castagnoli))
	p.last++
	p.rows, p.size, p.ids[top] = append(p.rows, row{p.last, bytes.Clone(p.out[start:])}), p.size+len(p.out)-start, p.last
	p.out = p.out[:start]
	return p.last
}

// unpack returns a chunk's top node, which refers to its bytes.
func unpack(r row) (*merkle.Node, error) {
	end := len(r.data) - crc32.Size
	if end < 0 || crc32.Checksum(r.data[:end], castagnoli) != binary.BigEndian.Uint32(r.data[end:]) {
		return nil, errDamaged
	}
	u := unpacker{rest: r.data[:end]}
	top := u.node()
	if u.failed || len(u.rest) > 0 || top.Kind == merkle.Pruned {
		return nil, errDamaged
	}
	top.ID = r.id
	return top, nil
}

// An unpacker that has failed gives zeros, which read as pruned nodes.
type unpacker struct {
	rest   []byte
	spare  []merkle.Node
	failed bool
}

func (u *unpacker) take(n int) []byte {
	if u.failed = u.failed || n > len(u.rest); u.failed {
		return make([]byte, len(entries.Hash{}))
	}
	taken := u.rest[:n:n]
	u.rest = u.rest[n:]
	return taken
}

func (u *unpacker) number() int64 {
	n, size := binary.Uvarint(u.rest)
	if u.failed = u.failed || size <= 0 || int64(n) < 0; u.failed {
		return 0
	}
	u.rest = u.rest[size:]
	return int64(n)
}

func (u *unpacker) node() *merkle.Node {
	if len(u.spare) == 0 {
		const perNode = 96 // bytes, roughly; nodes are allocated some at a time
		u.spare = make([]merkle.Node, min(1+len(u.rest)/perNode, 8))
	}
	n := &u.spare[0]
	u.spare = u.spare[1:]
	n.Kind, n.Hash = merkle.Kind(u.take(1)[0]), entries.Hash(u.take(len(n.Hash)))
	switch n.Kind {
	case merkle.Pruned:
		n.ID = u.number()
	case merkle.Leaf:
		n.Key = entries.Address(u.take(len(n.Key)))
		n.Value = u.take(int(u.number()))
	case merkle.Inner:
		n.Bit = u.take(1)[0]
		copy(n.Key[:], u.take(int(n.Bit)/8+1))
		n.Left, n.Right = u.node(), u.node()
	default:
		u.failed = true
	}
	return n
}
