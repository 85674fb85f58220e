// Package access seals storage entries and decides who can fetch them.
//
// An author calls [Seal] and gives the resulting [Object] to a store. A reader
// with the entry's access key calls [Read].
//
// Two keys come from an access key. Its [Token] is given to the store, which
// serves the entry only to those who know it. The other decrypts, and the store
// never sees it. The exception is an [Escrow], where the store keeps the access
// key itself for whoever owns an asset, and so can read the entry.
//
// Programs that only want a verdict for a label need package origin instead.
package access

import (
	"context"
	"crypto/aes"
	"crypto/cipher"
	"crypto/sha256"
	"errors"
	"fmt"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/core/digest"
)

// MaxSealed is the most bytes that a sealed entry has.
const MaxSealed = 256 << 10

const (
	headerSize = 1 + sha256.Size // the version and the policy's hash
	overhead   = headerSize + 12 + 16
)

var (
	// ErrDenied is a store's one answer for an entry that it does not have and
	// for one that the reader may not see.
	ErrDenied = errors.New("the store has no such entry, or will not show it")
	// ErrPartlyDenied is for a [Getter] over several stores to wrap, if one
	// answered with ErrDenied and another failed to answer.
	ErrPartlyDenied = errors.New("another store answered that it does not have it")
	// ErrUnlisted is for such a Getter to wrap, if all that it asked answered with
	// ErrDenied, and it may not ask the request's host.
	ErrUnlisted = errors.New("it is in none of the listed stores, and no other store is asked")
	// ErrInvalid means that bytes are not the entry they are said to be.
	ErrInvalid = errors.New("the stored entry is altered or forged")
)

// Sealed is an encrypted entry.
type Sealed []byte

// Locator returns the address of s in any store.
func (s Sealed) Locator() entries.Locator { return sha256.Sum256(s) }

// Request asks a store for an entry.
type Request struct {
	Locator entries.Locator
	Token   Token
	// Host is where a label says that the entry is. A store may ignore it.
	Host string
}

// Getter is the reading side of a store.
type Getter interface {
	// Get returns a sealed entry, or ErrDenied. Any other error means that the
	// store could not be asked. The caller checks the bytes.
	Get(ctx context.Context, request Request) (Sealed, error)
}

func aead(key entries.Key) cipher.AEAD {
	derived := digest.Derive(key, "sealing-key")
	block, err := aes.NewCipher(derived[:])
	if err != nil {
		panic(err) // the key has a valid size
	}
	gcm, err := cipher.NewGCMWithRandomNonce(block)
	if err != nil {
		panic(err) // the block is AES
	}
	return gcm
}

// Seal encrypts an entry for those who know key. The Ref lacks its Store.
func Seal(entry *entries.Entry, key entries.Key) (Object, entries.Ref, error) {
	token := NewToken(key)
	return SealWith(entry, key, Policy{Token: &token})
}

// SealWith is [Seal] with a policy of the author's choice.
func SealWith(entry *entries.Entry, key entries.Key, policy Policy) (Object, entries.Ref, error) {
	if err := entry.Validate(); err != nil {
		return Object{}, entries.Ref{}, err
	}
	plain := entries.Encode(entry)
	if len(plain)+overhead > MaxSealed {
		return Object{}, entries.Ref{}, fmt.Errorf("the entry has %d bytes, over the limit of 256 KiB for a stored entry", len(plain)+overhead)
	}
	header := policy.header()
	sealed := Sealed(aead(key).Seal(append(make([]byte, 0, len(plain)+overhead), header...), nil, plain, header))
	return Object{Sealed: sealed, Policy: policy}, entries.Ref{Hash: entries.HashEntry(plain), Locator: sealed.Locator()}, nil
}

// Open decrypts an entry and returns it with its hash. AES-GCM does not commit
// to its key, so only a comparison of that hash with an anchor shows that this
// is the entry meant. Errors wrap [ErrInvalid], except for a newer format.
func Open(sealed Sealed, key entries.Key) (*entries.Entry, entries.Hash, error) {
	if len(sealed) < overhead || len(sealed) > MaxSealed || sealed[0] < codec.Version {
		return nil, entries.Hash{}, fmt.Errorf("%w: it is no sealed entry", ErrInvalid)
	}
	if sealed[0] > codec.Version {
		return nil, entries.Hash{}, codec.Newer(int(sealed[0]))
	}
	plain, err := aead(key).Open(nil, nil, sealed[headerSize:], sealed[:headerSize])
	if err != nil {
		return nil, entries.Hash{}, fmt.Errorf("%w: its key does not open it", ErrInvalid)
	}
	entry, err := entries.Decode[entries.Entry](plain)
	if errors.Is(err, codec.ErrNewer) {
		return nil, entries.Hash{}, err
	} else if err != nil {
		return nil, entries.Hash{}, fmt.Errorf("%w: %w", ErrInvalid, err)
	}
	return entry, entries.HashEntry(plain), nil
}

// Fetch gets the entry at a locator from a store and opens it, like [Open].
// Errors wrap [ErrDenied] or [ErrInvalid], or say that it could not be had.
func Fetch(ctx context.Context, store Getter, locator entries.Locator, key entries.Key) (*entries.Entry, entries.Hash, error) {
	sealed, err := store.Get(ctx, Request{Locator: locator, Token: NewToken(key)})
	if err != nil {
		return nil, entries.Hash{}, err
	}
	if sealed.Locator() != locator {
		return nil, entries.Hash{}, fmt.Errorf("%w: its bytes do not match its address", ErrInvalid)
	}
	return Open(sealed, key)
}

// Read is [Fetch] for an anchored entry: it also compares the hash.
func Read(ctx context.Context, store Getter, ref entries.Ref, key entries.Key) (*entries.Entry, error) {
	entry, hash, err := Fetch(ctx, store, ref.Locator, key)
	if err != nil {
		return nil, err
	}
	if hash != ref.Hash {
		return nil, fmt.Errorf("%w: it does not match its anchored hash", ErrInvalid)
	}
	return entry, nil
}

// WithHost returns a store that names host in every request that names none.
func WithHost(store Getter, host string) Getter { return hinted{store, host} }

type hinted struct {
	store Getter
	host  string
}

func (h hinted) Get(ctx context.Context, request Request) (Sealed, error) {
	if request.Host == "" {
		request.Host = h.host
	}
	return h.store.Get(ctx, request)
}
