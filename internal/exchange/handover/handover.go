// Package handover is the file that carries keys to a receive code.
// docs/spec/handover.md gives its bytes.
package handover

import (
	"crypto/ecdh"
	"crypto/hpke"
	"errors"
	"fmt"
	"slices"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/core/digest"
	"github.com/spoqchain/spoq/internal/exchange/armor"
)

// MaxHosts is the most stores that a hand-over names.
const MaxHosts = 16

// Content is what a hand-over tells its recipient. It has no sender, and the
// recipient believes none of it without the ledger.
type Content struct {
	_     struct{} `cbor:",toarray"`
	Asset entries.Address
	// Transfer is false for a file that only shares actions.
	Transfer bool
	Position entries.Position // of a product
	Host     string           // the store that the root's labels name
	Hosts    []string         // other stores with entries of this trail
	Grants   Grants

	Inside Inside `cbor:"-"` // follows the rest, in a file of version 2
}

// Inside has a content for each asset in some containers, at any depth.
type Inside []Content

// IsZero reports whether version 1 will do.
func (in Inside) IsZero() bool { return len(in) == 0 }

// Validate checks each content.
func (in Inside) Validate() error {
	listed := make(map[entries.Address]bool, len(in))
	for _, c := range in {
		if !c.Transfer || listed[c.Asset] {
			return errors.New("each asset in a container is transferred, once")
		}
		listed[c.Asset] = true
		if err := c.Validate(); err != nil {
			return err
		}
	}
	return nil
}

// Grant opens the entry with this hash.
type Grant struct {
	Hash    entries.Hash
	Locator entries.Locator
	Key     entries.Key
	// Secret says that Key is an access.Secret, which opens all below as well.
	Secret bool
}

// Grants are packed, since there can be one for each product.
type Grants []Grant

const grantSize = 3*32 + 1

// MarshalBinary packs the grants.
func (gs Grants) MarshalBinary() ([]byte, error) {
	data := make([]byte, 0, len(gs)*grantSize)
	for _, g := range gs {
		var secret byte
		if g.Secret {
			secret = 1
		}
		data = append(append(append(append(data, g.Hash[:]...), g.Locator[:]...), g.Key[:]...), secret)
	}
	return data, nil
}

// UnmarshalBinary reads what MarshalBinary wrote.
func (gs *Grants) UnmarshalBinary(data []byte) error {
	if len(data)%grantSize != 0 {
		return errors.New("grants are not whole")
	}
	*gs = make(Grants, 0, len(data)/grantSize)
	for g := range slices.Chunk(data, grantSize) {
		*gs = append(*gs, Grant{entries.Hash(g[:32]), entries.Locator(g[32:64]), entries.Key(g[64:96]), g[96] == 1})
	}
	return nil
}

// File is a hand-over before it is opened.
type File struct {
	_      struct{}     `cbor:",toarray"`
	To     entries.Hash // see Recipient
	Sealed []byte
}

// Recipient returns the name by which a file points to its receive code. It
// shows nothing that is on the ledger.
func Recipient(code entries.ReceiveCode) entries.Hash {
	return digest.Sum("hand-over", code.Network[:], code.Owner[:], code.Sealing[:])
}

var kem = hpke.DHKEM(ecdh.X25519())

// SealingKey returns the public key for the seed that opens hand-overs.
func SealingKey(seed entries.Key) (entries.SealingKey, error) {
	key, err := kem.DeriveKeyPair(seed[:])
	if err != nil {
		return entries.SealingKey{}, err
	}
	return entries.SealingKey(key.PublicKey().Bytes()), nil
}

// Overhead is how many bytes [Encrypt] adds.
const Overhead = 32 + 16

// Encrypt seals bytes to a key, for one context. It fails for an unusable key.
func Encrypt(to entries.SealingKey, context entries.Hash, plain []byte) ([]byte, error) {
	key, err := kem.NewPublicKey(to[:])
	if err != nil {
		return nil, err
	}
	return hpke.Seal(key, hpke.HKDFSHA256(), hpke.AES256GCM(), context[:], plain)
}

// Decrypt undoes [Encrypt], given the seed of the [SealingKey].
func Decrypt(seed entries.Key, context entries.Hash, sealed []byte) ([]byte, error) {
	key, err := kem.DeriveKeyPair(seed[:])
	if err != nil {
		return nil, err
	}
	return hpke.Open(key, hpke.HKDFSHA256(), hpke.AES256GCM(), context[:], sealed)
}

// Seal returns the file that only the maker of a receive code can open.
func Seal(content *Content, code entries.ReceiveCode) (_ []byte, err error) {
	file := File{To: Recipient(code)}
	if file.Sealed, err = Encrypt(code.Sealing, file.To, codec.EncodeExtended(content, content.Inside)); err != nil {
		return nil, errors.New("the receive code's sealing key is unusable: ask for a new code")
	}
	armored := armor.HandOver.Encode(codec.Encode(file))
	if len(armored) > armor.HandOver.MaxFile {
		return nil, errors.New("a hand-over has at most 128 MiB: split the batch and transfer its parts")
	}
	return armored, nil
}

// Parse reads what [Seal] wrote.
func Parse(armored []byte) (*File, error) {
	data, err := armor.HandOver.Decode(armored)
	if err != nil {
		return nil, err
	}
	file, err := codec.Decode[File](data)
	if err != nil {
		return nil, fmt.Errorf("the hand-over is unreadable: %w", err)
	}
	return file, nil
}

// Open decrypts the file with the seed of its receive code's sealing key.
func (f *File) Open(seed entries.Key) (*Content, error) {
	plain, err := Decrypt(seed, f.To, f.Sealed)
	if err != nil {
		return nil, errors.New("the hand-over has been altered: ask for it again")
	}
	content, inside, err := codec.DecodeExtended[Content, Inside](plain)
	if err == nil {
		content.Inside = inside
		err = content.Validate()
	}
	if err != nil {
		return nil, fmt.Errorf("the hand-over is unreadable: %w", err)
	}
	return content, nil
}

// Validate checks the stores that the content names.
func (c *Content) Validate() error {
	if len(c.Hosts) > MaxHosts {
		return fmt.Errorf("a hand-over names at most %d stores", MaxHosts)
	}
	for _, host := range append(slices.Clip(c.Hosts), c.Host) {
		if err := entries.ValidateHost(host); err != nil {
			return err
		}
	}
	return c.Inside.Validate()
}
