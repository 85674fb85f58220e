package wallet

import (
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/digest"
	"github.com/spoqchain/spoq/internal/exchange/handover"
)

// What a wallet stores. No key is ever deleted, and no record says that an
// asset is ours: that is so whenever the ledger names one of our owner keys.
const (
	settingsTable table[[32]byte, Settings]        = "settings"
	foundingTable table[[32]byte, entries.Genesis] = "founding" // of a network that this wallet makes
	configTable   table[[32]byte, entries.Config]  = "config"   // the latest that was verified
	adminTable    table[[32]byte, entries.Key]     = "admin"

	identityTable table[entries.PublicKey, identity]    = "identity"
	slotTable     table[entries.Hash, bool]             = "slot"
	ownerTable    table[entries.PublicKey, entries.Key] = "owner"
	codeTable     table[entries.Hash, receiver]         = "code"
	receiptTable  table[entries.Hash, Receipt]          = "receipt"

	holdingTable   table[entries.Hash, holding]           = "holding"
	rootTable      table[entries.Address, rootRecord]     = "root"
	indexedTable   table[entries.Address, entries.Ranges] = "indexed" // the positions in the serials table
	grantTable     table[entries.Hash, handover.Grant]    = "grant"   // for the producers' entries
	privateTable   table[entries.Hash, handover.Grant]    = "private" // for owners' entries
	operationTable table[entries.Hash, operation]         = "operation"
)

// An identity is one set of a member's keys: asked for, present or past.
type identity struct {
	Name          string
	Roles         entries.Role
	Signing, Ring entries.Key
}

// A receiver is the private half of a receive code.
type receiver struct {
	Owner   entries.PublicKey
	Sealing entries.Key
}

// A holding is an asset that is, was or is about to be this wallet's.
type holding struct {
	Asset    entries.Address
	Entry    entries.Hash
	Name     string
	Alias    string           // a product's serial, or a nested batch's path
	Position entries.Position // of a product
}

func holdingID(asset entries.Address, entry entries.Hash) entries.Hash {
	return digest.Sum("wallet-holding", asset[:], entry[:])
}

func (h holding) row(k *keystore) row { return holdingTable.row(k, holdingID(h.Asset, h.Entry), h) }

// A rootRecord is what the wallet knows about a root besides its grants.
type rootRecord struct {
	BatchKey *entries.Key // if this wallet is its producer
	Producer string
	Host     string   // the store that its labels name
	Hosts    []string // other stores that have entries under it
	// ByOwnership says that the producer's entries are served by ownership.
	ByOwnership bool
}
