package entries

import "github.com/spoqchain/spoq/internal/core/digest"

// Address is the place of a record in the ledger's state: one byte for the
// kind of record, then 31 bytes that depend on the network and on a hash.
type Address [32]byte

// Record is an address with the encoded value that is stored there.
type Record struct {
	Address Address
	Value   []byte
}

// The first bytes of the addresses that readers list rather than compute.
const (
	GenesisPrefix byte = 0x00
	MemberPrefix  byte = 0x02
)

const (
	consortiumPrefix byte = 0x01
	markPrefix       byte = 0x03
	assetPrefix      byte = 0x0a
	listPrefix       byte = 0x0b
)

// How many items one record of a paged list holds.
const (
	EventsPerPage = 64
	GonePerPage   = 256
)

func address(prefix byte, label string, fields ...[]byte) Address {
	a := Address(digest.Sum("address/"+label, fields...))
	a[0] = prefix
	return a
}

// IsAsset reports whether a is the kind of address that an [Asset] has.
func (a Address) IsAsset() bool { return a[0] == assetPrefix }

// Genesis is the address of the network's [Genesis].
func (n NetworkID) Genesis() Address { return address(GenesisPrefix, "genesis", n[:]) }

// Charter is the address of the [Charter] in force.
func (n NetworkID) Charter() Address { return address(consortiumPrefix, "charter", n[:]) }

// Era is the address of the [Charter] that began an era of administrators.
// Era 0 has none: it begins with the genesis.
func (n NetworkID) Era(era uint64) Address {
	return address(consortiumPrefix, "era", n[:], digest.Number(era))
}

// Ring is the address of a role's [Ring].
func (n NetworkID) Ring(role Role) Address {
	return address(consortiumPrefix, "ring", n[:], []byte{byte(role)})
}

// Rules is the address of the version of the network's [Rules].
func (n NetworkID) Rules() Address { return address(consortiumPrefix, "rules", n[:]) }

// Member is the address of a [Member]'s user entry.
func (n NetworkID) Member(name string) Address {
	a := address(MemberPrefix, "member", n[:], []byte(name))
	copy(a[:], n.Members())
	return a
}

// Members is the start of every [NetworkID.Member] address. To ask a node for
// one member shows it whose product is being verified, so readers list them
// all. The network's part keeps other networks from lengthening that list.
func (n NetworkID) Members() []byte { return append([]byte{MemberPrefix}, n[:8]...) }

// KeyMark is the address of the [Mark] for a [PublicKey] or a [RingKey].
func (n NetworkID) KeyMark(key [32]byte) Address { return address(markPrefix, "key", n[:], key[:]) }

// TagMark is the address of the [Mark] for a ring signature's tag.
func (n NetworkID) TagMark(tag [32]byte) Address { return address(markPrefix, "tag", n[:], tag[:]) }

// Root is the address of the [Asset] that a batch key creates. The addresses
// of all that descends from a root are derived from it.
func (n NetworkID) Root(batchKey PublicKey) Address {
	return address(assetPrefix, "root", n[:], batchKey[:])
}

// Child is the address of the [Asset] of batch a's sub-batch with this number.
func (a Address) Child(number uint64) Address {
	return address(assetPrefix, "child", a[:], digest.Number(number))
}

// Product is the address that a product of root a has once it is published.
func (a Address) Product(position Position) Address {
	return address(assetPrefix, "product", a[:], digest.Number(uint64(position)))
}

// Holdings is the address of batch a's [Holdings].
func (a Address) Holdings() Address { return address(listPrefix, "holdings", a[:]) }

// Events is the address of the [Events] page with asset a's event of this index.
func (a Address) Events(index uint64) Address {
	return address(listPrefix, "events", a[:], digest.Number(index/EventsPerPage))
}

// Gone is the address of the [Gone] page with batch a's item of this index.
func (a Address) Gone(index uint64) Address {
	return address(listPrefix, "gone", a[:], digest.Number(index/GonePerPage))
}

// Recalls is the address of root a's [RecallCount].
func (a Address) Recalls() Address { return address(listPrefix, "recalls", a[:]) }

// Recall is the address of the [Ranges] of root a's recall with this number.
func (a Address) Recall(number uint64) Address {
	return address(listPrefix, "recall", a[:], digest.Number(number))
}

// Container is the address of the [Asset] that comes of packing asset a first,
// at this sequence number.
func (a Address) Container(seq uint64) Address {
	return address(assetPrefix, "container", a[:], digest.Number(seq))
}

// Contents is the address of container a's [Contents].
func (a Address) Contents() Address { return address(listPrefix, "contents", a[:]) }

// Stay is the address of the [Stay] that ended with asset a's event of this index.
func (a Address) Stay(index uint64) Address {
	return address(listPrefix, "stay", a[:], digest.Number(index))
}

// Notices is the address of root a's [NoticeCount]. It lies next to [Address.Recalls],
// so a proof of that record, even one from before there were notices, shows whether
// there are any.
func (a Address) Notices() Address {
	beside := a.Recalls()
	beside[len(beside)-1] ^= 1
	return beside
}

// Notice is the address of root a's [NoticeAnchor] with this number.
func (a Address) Notice(number uint64) Address {
	return address(listPrefix, "notice", a[:], digest.Number(number))
}
