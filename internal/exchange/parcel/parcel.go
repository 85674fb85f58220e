// Package parcel is how goods travel until their recipient takes them: standing
// addresses and parcels. docs/spec/parcels.md gives their bytes.
package parcel

import (
	"errors"
	"fmt"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/core/digest"
	"github.com/spoqchain/spoq/internal/exchange/armor"
	"github.com/spoqchain/spoq/internal/exchange/handover"
	"github.com/spoqchain/spoq/internal/store/box"
)

// The limits of a parcel.
const (
	MaxAssets  = 1024
	MaxCarried = 1 << 14 // entries
	maxSealed  = 64 << 20
)

// An Item is one asset, with the keys that open it and the key that owns it.
type Item struct {
	_     struct{} `cbor:",toarray"`
	Goods handover.Content
	Owner entries.Key
}

// Content is what a parcel tells its recipient. It has no sender, and the
// recipient believes none of it without the ledger.
type Content struct {
	_     struct{} `cbor:",toarray"`
	Items []Item
	// Carried are copies of the producers' entries, for when their stores are down.
	Carried []access.Sealed

	// Inside is for all containers among the items. It follows the rest, in a parcel
	// of version 2.
	Inside handover.Inside `cbor:"-"`
}

// A Parcel is sealed content under a number, by which an inbox orders it and
// people name it. It opens under no other number.
type Parcel box.Record

// ID returns the number as it is shown.
func (p Parcel) ID() string { return fmt.Sprintf("%016x", p.Number) }

func (p Parcel) context(to entries.SealingKey) entries.Hash {
	return digest.Sum("parcel", to[:], digest.Number(p.Number))
}

// Seal returns the parcel that only the maker of an address can open.
func Seal(content *Content, to entries.SealingKey, number uint64) (p Parcel, err error) {
	if len(content.Inside) > entries.MaxPacked {
		return p, errors.New("the containers of one parcel hold at most 16,384 assets: send them in several")
	}
	plain := codec.EncodeExtended(content, content.Inside)
	if len(plain)+handover.Overhead >= maxSealed {
		return p, errors.New("a parcel has at most 64 MiB: send its assets in several, or split the batch")
	}
	p.Number = number
	if p.Sealed, err = handover.Encrypt(to, p.context(to), box.Pad(plain, handover.Overhead)); err != nil {
		return p, errors.New("the address's sealing key is unusable: ask for the address again")
	}
	return p, nil
}

// ErrSealed means that a parcel does not open with a wallet's key.
var ErrSealed = errors.New("it is sealed to another wallet's address, or has been altered")

// Open decrypts the parcel with the seed of its address's sealing key.
func (p Parcel) Open(seed entries.Key) (*Content, error) {
	to, err := handover.SealingKey(seed)
	if err != nil {
		return nil, err
	}
	padded, err := handover.Decrypt(seed, p.context(to), p.Sealed)
	if err != nil {
		return nil, ErrSealed
	}
	plain, _ := box.Unpad(padded) // nothing is no value either
	content, inside, err := codec.DecodeExtended[Content, handover.Inside](plain)
	if err == nil {
		content.Inside = inside
		err = content.validate()
	}
	if err != nil {
		return nil, fmt.Errorf("it is unreadable: %w", err)
	}
	return content, nil
}

func (c *Content) validate() error {
	if len(c.Items) == 0 || len(c.Items) > MaxAssets {
		return errors.New("a parcel holds 1 to 1,024 assets")
	}
	listed := map[entries.Address]bool{}
	for _, item := range c.Items {
		if !item.Goods.Transfer || listed[item.Goods.Asset] {
			return errors.New("a parcel transfers each of its assets once")
		}
		listed[item.Goods.Asset] = true
		if err := item.Goods.Validate(); err != nil {
			return err
		}
	}
	return c.Inside.Validate()
}

// File returns the parcel as people send it.
func (p Parcel) File() []byte { return armor.Parcel.Encode(codec.Encode(p)) }

// Parse reads what [Parcel.File] wrote.
func Parse(file []byte) (Parcel, error) {
	data, err := armor.Parcel.Decode(file)
	if err != nil {
		return Parcel{}, err
	}
	p, err := codec.Decode[Parcel](data)
	if err != nil {
		return Parcel{}, fmt.Errorf("the parcel is unreadable: %w", err)
	}
	return *p, nil
}
