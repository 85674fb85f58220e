// Package testnet is a whole network in memory, for tests, fuzz targets and
// simulations. It shares no code with package wallet, and so is a second author
// of payloads and entries.
//
// A [Network] knows every private key, so it can act as anyone. Its builders
// return honest calls, payloads and trees; a test makes them dishonest by
// editing them before they are signed, or after. A step that must work panics
// if it does not. Nothing here is safe for concurrent use.
//
// Keys and positions follow from the seed. Nonces and ring signatures come from
// crypto/rand, which testing/cryptotest can fix.
package testnet

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"maps"
	"math/rand/v2"
	"slices"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/tp"
)

// Schemes lists the ring signature schemes.
var Schemes = []entries.Scheme{entries.Triptych, entries.LSAG}

// Network is one network on a ledger, with a store.
type Network struct {
	ID     entries.NetworkID
	Scheme entries.Scheme
	Ledger *Ledger
	Store  *Store
	Rand   *rand.Rand

	signers   map[entries.PublicKey]entries.Signer
	batchKeys map[entries.Address]entries.PublicKey
	slot      uint64 // the next one, whoever signs
}

// New founds a network on a new ledger. Two of three administrators run it.
func New(seed uint64, scheme entries.Scheme) *Network {
	n := &Network{
		Ledger: NewLedger(), Store: NewStore(), Rand: rand.New(rand.NewPCG(seed, uint64(scheme))),
		signers: map[entries.PublicKey]entries.Signer{}, batchKeys: map[entries.Address]entries.PublicKey{},
	}
	return n.Neighbour(scheme)
}

// Neighbour founds another network that shares n's ledger, store and keys.
func (n *Network) Neighbour(scheme entries.Scheme) *Network {
	other := *n
	p := Found(n.Genesis(scheme))
	other.ID, other.Scheme = p.Network, scheme
	other.Must(p)
	return &other
}

// Fork returns a copy of n whose ledger and store go their own way.
func (n *Network) Fork() *Network {
	fork := *n
	fork.Ledger, fork.Store = n.Ledger.Clone(), &Store{maps.Clone(n.Store.Objects), n.Store.Fail}
	fork.signers, fork.batchKeys = maps.Clone(n.signers), maps.Clone(n.batchKeys)
	return &fork
}

// Genesis returns a genesis that has not been used.
func (n *Network) Genesis(scheme entries.Scheme) entries.Genesis {
	return entries.Genesis{Nonce: n.Seed(), Scheme: scheme, Quota: 1 << 20, Council: n.Council(2, 3)}
}

// Found returns the payload that founds a network.
func Found(g entries.Genesis) *tp.Payload {
	return &tp.Payload{Network: g.ID(), Calls: []tp.Call{&tp.Found{Genesis: g}}}
}

// Council returns a council of the given administrators and some fresh ones.
func (n *Network) Council(threshold uint8, fresh int, admins ...entries.PublicKey) entries.Council {
	admins = slices.Clone(admins)
	for range fresh {
		admins = append(admins, n.Key())
	}
	slices.SortFunc(admins, func(a, b entries.PublicKey) int { return bytes.Compare(a[:], b[:]) })
	return entries.Council{Threshold: threshold, Admins: admins}
}

// Reseed makes all that n draws from now on follow from another seed.
func (n *Network) Reseed(seed uint64) { n.Rand = rand.New(rand.NewPCG(seed, n.Rand.Uint64())) }

// Seed returns 32 bytes from n.Rand.
func (n *Network) Seed() (seed entries.Key) {
	for i := 0; i < len(seed); i += 8 {
		binary.BigEndian.PutUint64(seed[i:], n.Rand.Uint64())
	}
	return seed
}

// Key returns a fresh public key that n can sign for.
func (n *Network) Key() entries.PublicKey { return n.learn(n.Seed()) }

func (n *Network) learn(seed entries.Key) entries.PublicKey {
	signer := entries.NewSigner(seed)
	n.signers[signer.Public()] = signer
	return signer.Public()
}

// Signer returns the private key for a public one, or a stranger's if n has none.
func (n *Network) Signer(key entries.PublicKey) entries.Signer {
	if signer, ok := n.signers[key]; ok {
		return signer
	}
	return entries.NewSigner(n.Seed())
}

// Config returns the configuration in force.
func (n *Network) Config() *entries.Config {
	return &Get[entries.Charter](n.Ledger, n.ID.Charter()).Config
}

// Ring returns the present ring of a role.
func (n *Network) Ring(role entries.Role) entries.Ring {
	if ring := Get[entries.Ring](n.Ledger, n.ID.Ring(role)); ring != nil {
		return *ring
	}
	return nil
}

// Asset returns the asset at an address, or an empty one if there is none.
func (n *Network) Asset(address entries.Address) *entries.Asset {
	if asset, err := entries.Decode[entries.Asset](n.Ledger.State[address]); err == nil {
		return asset
	}
	return new(entries.Asset)
}

// Submit encodes a payload and gives it to the ledger.
func (n *Network) Submit(p *tp.Payload) error {
	return n.Ledger.Submit(context.Background(), p.Encode())
}

// Must is Submit for a payload that has to take effect.
func (n *Network) Must(p *tp.Payload) { check(n.Submit(p)) }

// Code returns the reason of the refusal in err, or "" if there is none.
func Code(err error) tp.Code {
	if refusal, ok := errors.AsType[*tp.Refusal](err); ok {
		return refusal.Code
	}
	return ""
}

func check(err error) {
	if err != nil {
		panic("testnet: " + err.Error())
	}
}

func must[T any](v T, err error) T {
	check(err)
	return v
}
