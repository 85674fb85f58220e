package keystore

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"

	"golang.org/x/crypto/argon2"
	"golang.org/x/text/unicode/norm"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/codec"
)

// ErrPassphrase means that the wallet's passphrase is missing or wrong.
var ErrPassphrase = errors.New("the wallet needs its passphrase")

// A wrappedMaster is the master key as it is stored: bare, or sealed under the
// key that Argon2id makes of a passphrase.
type wrappedMaster struct {
	_       struct{} `cbor:",toarray"`
	Stretch *stretch
	Key     []byte
}

type stretch struct {
	_      struct{} `cbor:",toarray"`
	Salt   [16]byte
	Passes uint32
	KiB    uint32
	Lanes  uint8
}

func (s *stretch) key(passphrase string) entries.Key {
	// Keyboards differ in how they compose an accented letter.
	return entries.Key(argon2.IDKey(norm.NFC.Bytes([]byte(passphrase)), s.Salt[:], s.Passes, s.KiB, s.Lanes, uint32(len(entries.Key{}))))
}

func wrapMaster(master entries.Key, passphrase string) []byte {
	if passphrase == "" {
		return codec.Encode(wrappedMaster{Key: master[:]})
	}
	s := &stretch{Passes: 3, KiB: 64 << 10, Lanes: 4} // RFC 9106's second choice
	rand.Read(s.Salt[:])
	return codec.Encode(wrappedMaster{Stretch: s, Key: newAEAD(s.key(passphrase)).Seal(nil, nil, master[:], nil)})
}

func unwrapMaster(raw []byte, ask func() (string, error)) (master entries.Key, err error) {
	const maxPasses, maxKiB = 16, 2 << 20
	damaged := errors.New("the wallet's master key is damaged: restore a backup")
	wrapped, err := codec.Decode[wrappedMaster](raw)
	if err != nil {
		return master, fmt.Errorf("%w: %w", damaged, err)
	}
	key := wrapped.Key
	if s := wrapped.Stretch; s != nil {
		if s.Passes == 0 || s.Passes > maxPasses || s.KiB > maxKiB || s.Lanes == 0 {
			return master, damaged
		}
		if ask == nil {
			return master, ErrPassphrase
		}
		passphrase, err := ask()
		if err != nil {
			return master, fmt.Errorf("%w: %w", ErrPassphrase, err)
		}
		if key, err = newAEAD(s.key(passphrase)).Open(nil, nil, key, nil); err != nil {
			return master, fmt.Errorf("%w, and that was not it", ErrPassphrase)
		}
	}
	if len(key) != len(master) {
		return master, damaged
	}
	return entries.Key(key), nil
}

// SetPassphrase stores the master key under a passphrase, or bare if it is empty.
func (k *Keystore) SetPassphrase(ctx context.Context, passphrase string) error {
	unlock, err := k.Lock()
	if err != nil {
		return err
	}
	defer unlock()
	if _, err := k.db.ExecContext(ctx, `UPDATE master SET value = ?`, wrapMaster(k.master, passphrase)); err != nil {
		return err
	}
	// The old form of the key must stay neither in the file nor in its log.
	if _, err := k.db.ExecContext(ctx, `VACUUM`); err != nil {
		return err
	}
	var busy, pages, moved int
	if err := k.db.QueryRowContext(ctx, `PRAGMA wal_checkpoint(TRUNCATE)`).Scan(&busy, &pages, &moved); err != nil {
		return err
	}
	if busy != 0 {
		return errors.New("the passphrase is set, but another process kept the old key in the file: stop it and set the passphrase again")
	}
	return nil
}
