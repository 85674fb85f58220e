package entries

import "github.com/spoqchain/spoq/internal/core/digest"

// MaxLevels is the most assets in a trail from a root to a product.
const MaxLevels = 64

// AssetKind says what an asset is and how it came to the ledger.
type AssetKind uint8

// The kinds of asset.
const (
	RootBatch       AssetKind = iota + 1
	RootProduct               // a single product that is its own root
	SplitBatch                // a sub-batch that an intermediary put together
	NestedBatch               // a sub-batch that the producer listed, now published
	UnpackedProduct           // a product of a batch, now published
	Container                 // other assets, of any roots, that move as one
)

// IsProduct reports whether k is one product rather than a batch or a container.
func (k AssetKind) IsProduct() bool { return k == RootProduct || k == UnpackedProduct }

func (k AssetKind) String() string {
	switch k {
	case RootBatch:
		return "batch"
	case SplitBatch:
		return "sub-batch"
	case NestedBatch:
		return "nested-batch"
	case RootProduct, UnpackedProduct:
		return "product"
	case Container:
		return "container"
	}
	return "unknown"
}

// StoreKind is the kind of store that an entry was first written to. The
// ledger never names a store's host.
type StoreKind uint8

// The kinds of store.
const (
	FolderStore StoreKind = iota + 1
	HTTPStore
	IPFSStore
)

// Ref anchors a storage entry.
type Ref struct {
	_       struct{} `cbor:",toarray"`
	Store   StoreKind
	Hash    Hash    // of the plain entry
	Locator Locator // for a SplitBatch or a Container, that of its Keyring
}

// Asset is the ledger's entry for a batch, a published product or a container.
type Asset struct {
	_     struct{} `cbor:",toarray"`
	Kind  AssetKind
	Entry Ref
	Stamp uint64 // the membership counter at its creation
	Root  Address
	// Network keeps the members of one network from acting on the assets of
	// another that shares its ledger.
	Network NetworkID

	// Where it came from. A root or a container has Depth 0, and is its own Root and Parent.
	Parent       Address
	Depth        uint8
	ParentSeq    uint64 // the parent's sequence number when it left
	ParentEvents uint64 // how many of the parent's events are its history

	Owner     PublicKey
	Stolen    bool
	Retired   bool
	BuiltInto *Hash // see PartMark

	Seq      uint64 // owners' calls so far
	Events   uint64 // the length of its Events list
	Actions  uint64 // how many of those are actions
	Gone     uint64 // the length of its Gone list
	Children uint64 // sub-batches
	Splits   uint64 // how many of those are of kind SplitBatch

	Packing Packing `cbor:"-"` // follows the rest, in a record of version 2
}

// Gone is one page of the positions that were unpacked from a batch.
type Gone []Position

// RecallCount is the number of recalls under a root.
type RecallCount uint64

// Mark notes that the ledger has seen a key or a tag.
type Mark uint8

// The marks.
const (
	Used     Mark = iota + 1 // a tag, or a key that has owned an asset
	Reserved                 // a member's, an administrator's or a batch key
)

// PartMark is the value that ties a part to the one product it is built into.
// The salt is in that product's entry.
func PartMark(salt Key, root Address, position Position) Hash {
	return digest.Sum("part", salt[:], root[:], digest.Number(uint64(position)))
}
