package chain

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/core/digest"
	"github.com/spoqchain/spoq/internal/core/merkle"
)

// Prefix starts the address of each record of this layer, and of none that the
// ledger's rules write.
const Prefix byte = 0xff

// SeatsAddress returns the address of the [Seats].
func SeatsAddress() entries.Address { return entries.Address{Prefix, 0} }

// LogAddress returns the address of the [Log].
func LogAddress() entries.Address { return entries.Address{Prefix, 1} }

// PageAddress returns the address of a [Page]. Pages count from 0.
func PageAddress(number uint64) entries.Address {
	a := entries.Address{Prefix, 2}
	binary.BigEndian.PutUint64(a[2:], number)
	return a
}

// Log is the record of how many pages list the payloads that took effect.
type Log struct {
	_     struct{} `cbor:",toarray"`
	Pages uint64
}

// A page is full at either of these.
const (
	PagePayloads = 128
	PageBytes    = 2 << 20
)

// Page commits to a run of payloads. The zero value is the empty page.
type Page struct {
	_     struct{} `cbor:",toarray"`
	Count uint64
	Size  uint64       // bytes of all its payloads
	Hash  entries.Hash // see [Link]
}

// Place is where the log has a payload.
type Place struct {
	_           struct{} `cbor:",toarray"`
	Page, Index uint64
}

// PayloadHash names a transaction.
func PayloadHash(payload []byte) entries.Hash { return digest.Sum("chain/payload", payload) }

// Link returns the hash of a page after these payloads were added to it.
func Link(page entries.Hash, payloads ...entries.Hash) entries.Hash {
	for _, payload := range payloads {
		page = digest.Sum("chain/page", page[:], payload[:])
	}
	return page
}

// Add appends a payload with this hash and size.
func (p *Page) Add(payload entries.Hash, size int) {
	p.Count, p.Size, p.Hash = p.Count+1, p.Size+uint64(size), Link(p.Hash, payload)
}

// Full reports whether the next payload starts a new page.
func (p *Page) Full() bool { return p.Count >= PagePayloads || p.Size >= PageBytes }

// Record returns a value of this layer as a record.
func Record[T Seats | Log | Page](address entries.Address, value *T) entries.Record {
	return entries.Record{Address: address, Value: codec.Encode(value)}
}

// ErrUnset means that a state lacks a record that it should have.
var ErrUnset = errors.New("the node's state lacks a record")

// Get returns a record of this layer, or one of the consortium's that it rests on.
func Get[T Seats | Log | Page | entries.Genesis | entries.Charter](state merkle.Tree, address entries.Address) (*T, error) {
	raw, err := state.Get(address)
	if err != nil {
		return nil, err
	}
	if raw == nil {
		return nil, fmt.Errorf("%w, at %v", ErrUnset, address)
	}
	return codec.Decode[T](raw)
}
