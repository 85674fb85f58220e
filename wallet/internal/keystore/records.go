package keystore

import (
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/internal/core/digest"
	"github.com/spoqchain/spoq/internal/exchange/handover"
)

// What a wallet stores. No key is ever deleted, and no record says that an
// asset is ours: that is so whenever the ledger names one of our owner keys.
//
// Package wallet adds the tables "settings" and "receipt", and package operation
// the table "operation".
const (
	Founding Table[[32]byte, entries.Genesis] = "founding" // of a network that this wallet makes
	Configs  Table[[32]byte, entries.Config]  = "config"   // the latest that was verified
	Admin    Table[[32]byte, entries.Key]     = "admin"
	Setup    Table[[32]byte, []byte]          = "groth16-setup"

	Chain       Table[[32]byte, SignedChain]               = "chain"
	Checkpoints Table[entries.NetworkID, chain.Checkpoint] = "checkpoint" // the newest that was proved

	Identities Table[entries.PublicKey, Identity]    = "identity"
	Slots      Table[entries.Hash, bool]             = "slot"
	Owners     Table[entries.PublicKey, entries.Key] = "owner"
	Codes      Table[entries.Hash, Receiver]         = "code"
	Enrolled   Table[entries.Hash, bool]             = "enrolled" // the stores that see its writer's key

	Holdings Table[entries.Hash, Holding]           = "holding"
	Roots    Table[entries.Address, Root]           = "root"
	Indexed  Table[entries.Address, entries.Ranges] = "indexed" // the positions in the serials table
	Grants   Table[entries.Hash, handover.Grant]    = "grant"   // for the producers' entries
	Private  Table[entries.Hash, handover.Grant]    = "private" // for owners' entries
)

// A SignedChain is the founding on nodes that this wallet has approved.
type SignedChain struct {
	ID      entries.Hash
	Genesis *entries.Genesis // unless the network moved in
}

// An Identity is one set of a member's keys: asked for, present or past.
type Identity struct {
	Name          string
	Roles         entries.Role
	Signing, Ring entries.Key
}

// A Receiver is the private half of a receive code.
type Receiver struct {
	Owner   entries.PublicKey
	Sealing entries.Key
}

// A Holding is an asset that is, was or is about to be this wallet's.
type Holding struct {
	Asset    entries.Address
	Entry    entries.Hash
	Name     string
	Alias    string           // a product's serial, or a nested batch's path
	Position entries.Position // of a product
}

// HoldingID returns the key of a holding in its table.
func HoldingID(asset entries.Address, entry entries.Hash) entries.Hash {
	return digest.Sum("wallet-holding", asset[:], entry[:])
}

// Row seals the holding.
func (h Holding) Row(k *Keystore) Row { return Holdings.Row(k, HoldingID(h.Asset, h.Entry), h) }

// A Root is what the wallet knows about a root besides its grants.
type Root struct {
	BatchKey *entries.Key // if this wallet is its producer
	Producer string
	Host     string   // the store that its labels name
	Hosts    []string // other stores that have entries under it
	// ByOwnership says that the producer's entries are served by ownership.
	ByOwnership bool
}

// Signer returns the key that signs entries.
func (id *Identity) Signer() entries.Signer { return entries.NewSigner(id.Signing) }

// Root returns what the wallet knows about a root, which may be nothing.
func (k *Keystore) Root(address entries.Address) (*Root, error) {
	record, err := Roots.Get(k, address)
	if record == nil {
		record = new(Root)
	}
	return record, err
}
