package testnet

import (
	"bytes"
	"context"
	"crypto/aes"
	"crypto/cipher"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/core/digest"
)

// Store is a [clients.Store] in memory.
type Store struct {
	Objects map[entries.Locator]access.Object
	// Fail, if set, is asked before each request is answered.
	Fail func(access.Request) error
}

// NewStore returns an empty store.
func NewStore() *Store { return &Store{Objects: map[entries.Locator]access.Object{}} }

// Get returns a sealed entry to a request with its token.
func (s *Store) Get(ctx context.Context, request access.Request) (access.Sealed, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if s.Fail != nil {
		if err := s.Fail(request); err != nil {
			return nil, err
		}
	}
	if o := s.Objects[request.Locator]; o.Policy.Allows(request.Token) {
		return o.Sealed, nil
	}
	return nil, access.ErrDenied
}

// Put keeps the objects, up to the first that is invalid.
func (s *Store) Put(_ context.Context, objects ...access.Object) error {
	for _, o := range objects {
		if err := o.Validate(); err != nil {
			return err
		}
		s.Objects[o.Sealed.Locator()] = o
	}
	return nil
}

// Kind returns [entries.FolderStore].
func (*Store) Kind() entries.StoreKind { return entries.FolderStore }

// Close does nothing.
func (*Store) Close() error { return nil }

// Seal stores an entry under key and returns its anchor. Unlike [access.Seal],
// it takes an entry that breaks the rules.
func (s *Store) Seal(entry *entries.Entry, key entries.Key) entries.Ref {
	object := SealBytes(entries.Encode(entry), key)
	s.Objects[object.Sealed.Locator()] = object
	return entries.Ref{Store: s.Kind(), Hash: entry.Hash(), Locator: object.Sealed.Locator()}
}

// SealBytes seals anything at all, in the way that docs/spec/entries.md gives.
func SealBytes(plain []byte, key entries.Key) access.Object {
	policy := access.Policy{Token: new(access.NewToken(key))}
	hash, derived := digest.Sum("policy", codec.Encode(policy)), digest.Derive(key, "sealing-key")
	header := append([]byte{codec.Version}, hash[:]...)
	gcm := must(cipher.NewGCMWithRandomNonce(must(aes.NewCipher(derived[:]))))
	return access.Object{Sealed: gcm.Seal(bytes.Clone(header), nil, plain, header), Policy: policy}
}

// Alter flips a bit of a stored entry, as a dishonest store might.
func (s *Store) Alter(locator entries.Locator) {
	o := s.Objects[locator]
	o.Sealed = bytes.Clone(o.Sealed)
	o.Sealed[len(o.Sealed)/2] ^= 1
	s.Objects[locator] = o
}
