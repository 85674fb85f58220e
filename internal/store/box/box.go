// Package box is what a store and a wallet agree on about boxes: lists of sealed
// records, each named by a key of its own. A box is a wallet's journal or an
// inbox. docs/spec/boxes.md defines the calls.
package box

import (
	"context"
	"crypto/sha256"
	"errors"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/core/digest"
)

// The limits that every store has.
const (
	MaxRecord     = access.MaxUpload // bytes in a record, and in those of a page together
	MaxPage       = 1024             // records in a page
	MaxInbox      = 1024             // records that wait in an inbox
	MaxInboxBytes = 64 << 20
	MaxNumber     = 1<<63 - 1
)

// The refusals, besides [access.ErrNotWriter].
var (
	ErrMissing = errors.New("the store has no such journal or inbox")
	ErrTaken   = errors.New("another record has taken that place")
	ErrFull    = errors.New("the store has no room left in this journal or inbox")
)

// An Op is what a call does.
type Op uint8

// The calls. Anyone can Post; the others need the box's key.
const (
	OpenJournal Op = iota + 1 // makes the box, unless it is there
	OpenInbox
	Read   // the records from Number on
	Append // to a journal that has Number records, and ends in Previous
	Post   // to an inbox, under a Number that is free
	Remove // an inbox's record
)

// A Call is one request to a box.
type Call struct {
	_        struct{} `cbor:",toarray"`
	Op       Op
	Box      entries.PublicKey
	Number   uint64
	Previous entries.Hash
}

// Opens reports whether the call can make a box.
func (c Call) Opens() bool { return c.Op == OpenJournal || c.Op == OpenInbox }

// Fits reports whether the call is well formed for a record of this size.
func (c Call) Fits(size uint64) bool {
	carries := c.Op == Append || c.Op == Post
	return c.Op >= OpenJournal && c.Op <= Remove && c.Number <= MaxNumber && size <= MaxRecord && carries == (size > 0)
}

// A Record is sealed bytes in their place.
type Record struct {
	_      struct{} `cbor:",toarray"`
	Number uint64
	Sealed []byte
}

// A Head names all of a journal, since each record is sealed to the one before.
type Head struct {
	_      struct{} `cbor:",toarray"`
	Length uint64
	Last   entries.Hash
}

// After returns the head once a record has been appended.
func (h Head) After(sealed []byte) Head {
	return Head{Length: h.Length + 1, Last: sha256.Sum256(sealed)}
}

// A Page answers a Read. Its records ascend. An inbox has no Head.Last.
type Page struct {
	_       struct{} `cbor:",toarray"`
	Head    Head
	Records []Record
}

// Keys sign a call.
type Keys struct {
	Box *entries.Signer // nil for a Post
	// Listed, if set, is a key on the store's list of writers. It is shown only
	// to open a box.
	Listed *entries.Signer
}

// A Service is a store's boxes. Only a Read gives a page.
type Service func(ctx context.Context, call Call, record []byte, keys Keys) (*Page, error)

// A Proof carries a call to a server, which judges it before it reads the record.
type Proof struct {
	_         struct{} `cbor:",toarray"`
	Occasion  access.Occasion
	Call      Call
	Record    access.Upload
	Signature *entries.Signature
	Listed    *access.ListedSignature
}

func (p *Proof) subject() entries.Hash {
	return digest.Sum("store-box", []byte(p.Occasion.Store), p.Occasion.Challenge[:], codec.Encode(p.Call), digest.Number(p.Record.Size), p.Record.Hash[:])
}

// Prove signs a call for one occasion.
func Prove(o access.Occasion, call Call, record []byte, keys Keys) Proof {
	p := Proof{Occasion: o, Call: call, Record: access.NewUpload(record)}
	if keys.Box != nil {
		p.Signature = new(keys.Box.Sign(p.subject()))
	}
	if keys.Listed != nil && call.Opens() {
		p.Listed = &access.ListedSignature{Key: keys.Listed.Public(), Signature: keys.Listed.Sign(p.subject())}
	}
	return p
}

// Signed reports whether the proof has the signatures that its call needs, and
// none that is false.
func (p *Proof) Signed() bool {
	if p.Listed != nil && !p.Listed.Key.Verify(p.subject(), p.Listed.Signature) {
		return false
	}
	if p.Signature == nil {
		return p.Call.Op == Post
	}
	return p.Call.Box.Verify(p.subject(), *p.Signature)
}

// minPadded is above what an everyday command journals, so that those look alike.
const minPadded = 4 << 10

// Pad appends 0x80 and zeros, so that with overhead more bytes the size is a
// power of two, and at least 4 KiB.
func Pad(plain []byte, overhead int) []byte {
	size := minPadded
	for size < len(plain)+1+overhead {
		size *= 2
	}
	padded := make([]byte, size-overhead)
	padded[copy(padded, plain)] = 0x80
	return padded
}

// Unpad undoes [Pad].
func Unpad(padded []byte) (plain []byte, ok bool) {
	end := len(padded) - 1
	for end >= 0 && padded[end] == 0 {
		end--
	}
	if end < 0 || padded[end] != 0x80 {
		return nil, false
	}
	return padded[:end], true
}
