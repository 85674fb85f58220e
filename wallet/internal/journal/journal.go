// Package journal reads and writes a wallet's journal: its changes, sealed under
// its recovery phrase, in a store that is not trusted. docs/spec/journal.md gives
// the bytes.
package journal

import (
	"bytes"
	"context"
	"crypto/aes"
	"crypto/cipher"
	"errors"
	"fmt"
	"math"
	"slices"
	"unicode/utf8"

	"github.com/fxamacker/cbor/v2"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/core/digest"
	"github.com/spoqchain/spoq/internal/store/box"
)

// A Row is one record of a wallet, as its file holds it.
type Row struct {
	_      struct{} `cbor:",toarray"`
	Kind   string
	ID     [32]byte
	Sealed []byte
}

// A Home is the network that a wallet trusts, and how.
type Home struct {
	_       struct{}          `cbor:",toarray"`
	Network entries.NetworkID // zero if it has none yet
	Proofs  bool              // it accepts only a ledger that proves its answers
}

// A Change is rows that take effect together.
type Change struct {
	_ struct{} `cbor:",toarray"`
	// Clock counts the wallet's changes, in whichever stores they were.
	Clock  uint64
	Master entries.Key // opens the rows
	Home   Home
	// MovedTo is the store where the journal goes on, unless a change follows here.
	MovedTo string
	Rows    []Row
}

// A Stored change is one in its place.
type Stored struct {
	*Change
	Head box.Head // just after it
}

// A fragment is what one record holds of a change.
type fragment struct {
	_     struct{} `cbor:",toarray"`
	Index uint64
	Last  bool
	Data  []byte
}

const (
	overhead    = 12 + 16 // of a nonce and a tag
	maxFragment = box.MaxRecord - 64
)

// The ways in which a store can be caught.
var (
	ErrAltered = errors.New("the store has altered, reordered or replayed a record of the journal")
	ErrBehind  = errors.New("the store's journal lacks records that this wallet has seen")
)

// A Journal is one phrase's box in one store.
type Journal struct {
	Phrase Phrase
	Store  box.Service
}

func (j Journal) call(ctx context.Context, op box.Op, at box.Head, record []byte) (*box.Page, error) {
	key := entries.NewSigner(digest.Derive(j.Phrase, "journal-box"))
	return j.Store(ctx, box.Call{Op: op, Box: key.Public(), Number: at.Length, Previous: at.Last}, record, box.Keys{Box: &key})
}

// sealing returns the cipher for the record that follows a head. Under any other
// head, that record does not open.
func (j Journal) sealing(at box.Head) cipher.AEAD {
	key := digest.Derive(j.Phrase, "journal-record", digest.Number(at.Length), at.Last[:])
	return must(cipher.NewGCMWithRandomNonce(must(aes.NewCipher(key[:]))))
}

// must is for calls that fail only on a wrong constant.
func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// Open makes the journal, unless the store has it.
func (j Journal) Open(ctx context.Context) error {
	_, err := j.call(ctx, box.OpenJournal, box.Head{}, nil)
	return err
}

// Append adds a change, and returns the head after it. If the journal no longer
// ends at the given one, the error is [box.ErrTaken].
func (j Journal) Append(ctx context.Context, at box.Head, c *Change) (box.Head, error) {
	// Every reader would stop at this change for good.
	if !utf8.ValidString(c.MovedTo) {
		return at, errors.New("a journal cannot name a store whose path is not UTF-8")
	}
	pieces := slices.Collect(slices.Chunk(codec.EncodeRaw(c), maxFragment))
	for i, data := range pieces {
		plain := codec.Encode(fragment{Index: uint64(i), Last: i == len(pieces)-1, Data: data})
		record := j.sealing(at).Seal(nil, nil, box.Pad(plain, overhead), nil)
		if _, err := j.call(ctx, box.Append, at, record); err != nil {
			return at, err
		}
		at = at.After(record)
	}
	return at, nil
}

// Read gives the changes after a head to keep, a page at a time, and returns the
// head at which to append. That may follow a change that was never finished.
// Before an error, keep gets all that is in order.
func (j Journal) Read(ctx context.Context, after box.Head, keep func([]Stored) error) (box.Head, error) {
	r := reader{Journal: j, head: after}
	for {
		page, err := j.call(ctx, box.Read, box.Head{Length: r.head.Length}, nil)
		if err != nil {
			return r.head, err
		}
		changes, fault := r.read(page.Records)
		if len(changes) > 0 {
			if err := keep(changes); err != nil {
				return r.head, err
			}
		}
		switch {
		case fault != nil || r.head == page.Head:
			return r.head, fault
		case len(page.Records) == 0:
			return r.head, ErrBehind
		}
	}
}

// A reader joins fragments.
type reader struct {
	Journal
	head box.Head
	next uint64 // the index that goes on with data
	data []byte
}

// A change has more rows than any other format has elements, and is authentic
// before it is decoded.
var changeDecoder = must(cbor.DecOptions{MaxArrayElements: math.MaxInt32}.DecMode())

func (r *reader) read(records []box.Record) (changes []Stored, err error) {
	for _, record := range records {
		padded, err := r.sealing(r.head).Open(nil, nil, record.Sealed, nil)
		if err != nil {
			return changes, fmt.Errorf("%w, at number %d", ErrAltered, r.head.Length)
		}
		plain, _ := box.Unpad(padded) // nothing is no value either
		f, err := codec.Decode[fragment](plain)
		if err != nil {
			return changes, fmt.Errorf("record %d of the journal is unreadable: %w", r.head.Length, err)
		}
		if r.head = r.head.After(record.Sealed); f.Index == 0 {
			r.next, r.data = 0, nil // any change before it was abandoned
		}
		if f.Index != r.next {
			return changes, errors.New("a change in the journal lacks its start")
		}
		if r.next, r.data = r.next+1, append(r.data, f.Data...); f.Last {
			c := new(Change)
			if changeDecoder.Unmarshal(r.data, c) != nil || !bytes.Equal(codec.EncodeRaw(c), r.data) {
				return changes, errors.New("a change in the journal is unreadable")
			}
			changes, r.next, r.data = append(changes, Stored{c, r.head}), 0, nil
		}
	}
	return changes, nil
}
