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
// Package wallet adds the tables "settings", "receipt", "notice" and "told", package
// tree the table "catalog", and package operation the table "operation".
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
	Uses       Table[entries.PublicKey, Use]         = "use" // of owner keys
	Codes      Table[entries.Hash, Receiver]         = "code"
	Enrolled   Table[entries.Hash, bool]             = "enrolled" // whether a store sees its writer's key
	Standing   Table[[32]byte, Address]              = "standing"
	Contacts   Table[entries.Hash, string]           = "contact" // members' standing addresses

	Holdings Table[entries.Hash, Holding]           = "holding"
	Roots    Table[entries.Address, Root]           = "root"
	Indexed  Table[entries.Address, entries.Ranges] = "indexed" // the positions in the serials table
	Grants   Table[entries.Hash, handover.Grant]    = "grant"   // for the producers' entries
	Private  Table[entries.Hash, handover.Grant]    = "private" // for owners' entries

	Assemblies Table[entries.Address, Assembly] = "assembly"
	// The producers' sealed entries of goods that came here. Those of a large
	// delivery are copies, which stay on this machine.
	Kept   Table[entries.Locator, []byte] = "kept"
	Copies Table[entries.Locator, []byte] = "copy"
)

// localTables are not journalled: each machine has its own, or makes them again.
var localTables = map[string]bool{
	"settings": true, "told": true,
	string(Founding): true, string(Configs): true, string(Checkpoints): true, string(Indexed): true, string(Copies): true,
}

// A Use says what an owner key was drawn for. The key of a receive code has none,
// nor has one from an earlier release, so those may own several assets.
type Use struct {
	Asset entries.Address
	Sent  *Sent `cbor:",omitempty"` // if the key has left the wallet
}

// Sent says how an owner key left the wallet.
type Sent struct {
	Intent entries.Hash // of the command, so that it can be repeated
	Parcel uint64       `cbor:",omitempty"` // its number, or 0 for a claim code
	Seq    uint64       `cbor:",omitempty"` // the asset's, when it was sent
	// Back is the key that takes the asset back. It is journalled beforehand, so
	// that doing so needs no store.
	Back entries.PublicKey
}

// An Address is the private half of a standing address.
type Address struct {
	Seed   entries.Key
	Stores []string // where it has had an inbox
}

// An Assembly is a product that the wallet has had, with its parts at every depth.
type Assembly struct {
	Piece
	Parts []Piece
}

// A Piece is a product, as its entry names it.
type Piece struct {
	Root                   entries.Address
	Position               entries.Position
	Name, Serial, Producer string
	// In is the part that a part is built into, counted from 1, or 0 for none.
	In int `cbor:",omitempty"`
}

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

	// The rest is missing where an earlier release wrote the holding.
	Lot    string `cbor:",omitempty"` // the name of the root batch above it
	Source Source `cbor:",omitempty"`
	Since  int64  `cbor:",omitempty"` // in Unix seconds
	// Products is how many it held when Outflow sub-batches and products had left it.
	Products int    `cbor:",omitempty"`
	Outflow  uint64 `cbor:",omitempty"`
	// Surveyed says that its products' parts are among the assemblies.
	Surveyed bool `cbor:",omitempty"`
	// To is who it was last sent or transferred to, and Given the key that was sent.
	To    string             `cbor:",omitempty"`
	Given *entries.PublicKey `cbor:",omitempty"`
}

// A Source says who chose a holding's name.
type Source uint8

// The sources.
const (
	Own      Source = iota
	Accepted        // another, but the wallet asked for it: by a receive code, or by unpacking
	Received        // anyone who knows the standing address
)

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
	// HostProducts is the size of the parcel that Host is from, if it is from one.
	HostProducts int    `cbor:",omitempty"`
	LabelURL     string `cbor:",omitempty"` // the page that its printed labels open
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
