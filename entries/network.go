package entries

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/core/digest"
	"github.com/spoqchain/spoq/internal/core/group"
)

// Scheme is a network's linkable ring signature scheme.
type Scheme uint8

// The schemes.
const (
	Triptych Scheme = iota + 1 // package ring
	LSAG                       // package ring/lsag
)

func (s Scheme) String() string {
	switch s {
	case Triptych:
		return "triptych"
	case LSAG:
		return "lsag"
	}
	return "unknown"
}

// Rules is the version of the rules that a network has switched to. Its record is
// unset until the first switch.
type Rules uint8

// Council is the consortium: any Threshold of its Admins act for it.
type Council struct {
	_         struct{} `cbor:",toarray"`
	Threshold uint8
	Admins    []PublicKey // ascending
}

// Validate refuses a council that could not act, or that anyone could act for.
func (c Council) Validate() error {
	const maxAdmins = 64
	if c.Threshold == 0 || int(c.Threshold) > len(c.Admins) || len(c.Admins) > maxAdmins {
		return fmt.Errorf("a consortium is k of n administrators, with 1 <= k <= n <= %d", maxAdmins)
	}
	for i, admin := range c.Admins {
		if i > 0 && bytes.Compare(c.Admins[i-1][:], admin[:]) >= 0 {
			return errors.New("administrators' keys must differ and ascend")
		}
		if !group.ValidEd25519(admin) {
			return fmt.Errorf("%v is no usable Ed25519 key", admin)
		}
	}
	return nil
}

// Approval is one administrator's signature, see [Charter.Message].
type Approval struct {
	_         struct{} `cbor:",toarray"`
	Admin     uint8    // an index into Council.Admins
	Signature Signature
}

// Approves reports whether enough administrators, in ascending order, signed
// the message. One bad approval spoils all.
func (c Council) Approves(message Hash, approvals []Approval) bool {
	for i, a := range approvals {
		if int(a.Admin) >= len(c.Admins) || i > 0 && a.Admin <= approvals[i-1].Admin ||
			!c.Admins[a.Admin].Verify(message, a.Signature) {
			return false
		}
	}
	return len(approvals) >= max(1, int(c.Threshold))
}

// Genesis founds a network.
type Genesis struct {
	_       struct{} `cbor:",toarray"`
	Nonce   [32]byte
	Scheme  Scheme
	Quota   uint64
	Council Council
}

// ID returns the ID of the network that g founds.
func (g *Genesis) ID() NetworkID { return digest.Sum("network", Encode(g)) }

// Config returns the network's first configuration.
func (g *Genesis) Config() Config {
	empty := RingVersion{Hash: Ring{}.Hash()}
	return Config{Scheme: g.Scheme, Quota: g.Quota, Council: g.Council, Producers: empty, Intermediaries: empty}
}

// Ring is the keys of all present members of a role, ascending.
type Ring []RingKey

// Hash returns the hash that administrators sign.
func (r Ring) Hash() Hash { return HashRing(Encode(&r)) }

// HashRing returns the hash of an encoded ring.
func HashRing(encoded []byte) Hash { return digest.Sum("ring", encoded) }

// RingVersion names one state of a [Ring].
type RingVersion struct {
	_     struct{} `cbor:",toarray"`
	Since uint64   // the membership counter at its last change
	Hash  Hash
}

// Config is all that the consortium has decided.
type Config struct {
	_       struct{} `cbor:",toarray"`
	Scheme  Scheme
	Counter uint64 // the membership counter: consortium calls so far
	Epoch   uint64
	Quota   uint64 // slots for each member, role and epoch
	Era     uint64 // changes of Council so far
	Council Council

	Producers, Intermediaries RingVersion
}

// Ring returns the version of the ring of [Producer] or of [Intermediary].
func (c *Config) Ring(role Role) *RingVersion {
	if role == Producer {
		return &c.Producers
	}
	return &c.Intermediaries
}

// Equal reports whether two configurations are the same.
func (c *Config) Equal(other *Config) bool { return bytes.Equal(codec.Encode(c), codec.Encode(other)) }

// Charter is a configuration with the proof that administrators chose it, so
// that a wallet need not take a node's word for a ring.
type Charter struct {
	_         struct{} `cbor:",toarray"`
	Config    Config
	Calls     Hash // of the calls that led to Config
	Approvals []Approval
}

// Message returns what the approvals sign.
func (c *Charter) Message(network NetworkID) Hash {
	return digest.Sum("approval", network[:], c.Calls[:], codec.Encode(&c.Config))
}
