package entries

import (
	"crypto/rand"
	"errors"
	"fmt"
	"sort"

	"github.com/spoqchain/spoq/fingerprint"
	"github.com/spoqchain/spoq/internal/core/digest"
)

// Entry is a storage entry: what the ledger anchors and a store keeps sealed.
// It has exactly one of the bodies Product to Notice.
type Entry struct {
	// Nonce keeps the entry's hash from giving away its content.
	Nonce [32]byte `cbor:"1,keyasint"`
	// Root ties the entry to one root or container, and so to one network.
	Root Address `cbor:"2,keyasint"`

	Product *Product   `cbor:"3,keyasint,omitzero"`
	Batch   *Batch     `cbor:"4,keyasint,omitzero"`
	Page    Components `cbor:"5,keyasint,omitempty"`
	Split   *Split     `cbor:"6,keyasint,omitzero"`
	Action  *Action    `cbor:"7,keyasint,omitzero"`
	Keyring *Keyring   `cbor:"8,keyasint,omitzero"`
	Notice  *Notice    `cbor:"10,keyasint,omitzero"`

	Author *Author `cbor:"9,keyasint,omitzero"`
}

// Product describes one product.
type Product struct {
	_                  struct{} `cbor:",toarray"`
	Position           Position
	Name, Serial, GTIN string
	Data               map[string]string
	Fingerprint        *fingerprint.Fingerprint
	Parts              []Part
	// Path holds the access keys of the batches and pages above the product,
	// root first. They open those entries and nothing below them.
	Path []Key
}

// Part is a product that was built into another.
type Part struct {
	_     struct{} `cbor:",toarray"`
	Label Label
	Salt  Key // see PartMark
}

// Batch describes a root batch or a nested one.
type Batch struct {
	_          struct{} `cbor:",toarray"`
	Name       string
	Time       int64 // in Unix seconds, by the author's clock
	Components Components
}

// Components is one level of a batch's tree, ascending by position.
type Components []Component

// Component points to a product, a nested batch or a page of more components.
type Component struct {
	_        struct{}  `cbor:",toarray"`
	Range    Range     // for a product, the stretch that moves with it in a split
	Position *Position // of a product, else nil
	Hash     Hash
	Locator  Locator
}

// Split describes a sub-batch or a container. The ledger says what is in it.
type Split struct {
	_     struct{} `cbor:",toarray"`
	Asset Address
	Name  string
	Time  int64 // in Unix seconds, by the author's clock
}

// Action describes something that an owner did with an asset.
type Action struct {
	_     struct{} `cbor:",toarray"`
	Asset Address
	Index uint64 // in the asset's events
	Name  string
	Time  int64  // in Unix seconds, by the author's clock
	Data  string // JSON, or empty
}

// Keyring leads the labels of some products, and no others, to an entry: that of
// a sub-batch or a container, an action on a container, or a notice. Its slots
// ascend by position.
type Keyring struct {
	_     struct{} `cbor:",toarray"`
	Split Locator  // of that entry
	// Paged says that each slot's Value is the locator of another Keyring.
	Paged bool
	Slots []Slot
}

// Slot serves the products from First up to the next slot.
type Slot struct {
	_     struct{} `cbor:",toarray"`
	First Position
	Depth uint8    // which key on those products' paths unwraps Value
	Value [32]byte // the entry's wrapped key
}

// Author names the member who signed an entry. Only the ledger can confirm it.
type Author struct {
	_         struct{} `cbor:",toarray"`
	Name      string
	Signature Signature
}

// NewEntry returns an entry with a fresh nonce and no body.
func NewEntry(root Address) *Entry {
	e := &Entry{Root: root}
	rand.Read(e.Nonce[:])
	return e
}

// HashEntry returns the hash of an encoded entry.
func HashEntry(encoded []byte) Hash { return digest.Sum("entry", encoded) }

// Hash returns the hash that anchors e.
func (e *Entry) Hash() Hash { return HashEntry(Encode(e)) }

// Components returns the components of a batch or a page, else nil.
func (e *Entry) Components() Components {
	if e.Batch != nil {
		return e.Batch.Components
	}
	return e.Page
}

// Find returns the component whose range has p, or nil.
func (cs Components) Find(p Position) *Component {
	i := sort.Search(len(cs), func(i int) bool { return cs[i].Range.Last >= p })
	if i == len(cs) || !cs[i].Range.Contains(p) {
		return nil
	}
	return &cs[i]
}

// message returns what an author signs: e with a signature of zeros.
func (e *Entry) message(name string) Hash {
	blank := *e
	blank.Author = &Author{Name: name}
	return digest.Sum("entry-signature", Encode(&blank))
}

// Sign makes a member the entry's author. Any later change voids it.
func (e *Entry) Sign(name string, signer Signer) {
	e.Author = &Author{Name: name, Signature: signer.Sign(e.message(name))}
}

// SignedBy checks that m signed e with the key that it had, together with the
// given roles, at the membership counter where e is anchored.
func (e *Entry) SignedBy(m *Member, roles Role, stamp uint64) error {
	if e.Author == nil || e.Author.Name != m.Name {
		return fmt.Errorf("it is not signed by %q", m.Name)
	}
	message := e.message(m.Name)
	if c, ok := m.At(stamp); ok && c.Signing.Verify(message, e.Author.Signature) {
		if !c.Roles.Has(roles) {
			return fmt.Errorf("its author %q was no %v when it was anchored", m.Name, roles)
		}
		return nil
	}
	for _, p := range m.Periods {
		if p.Credentials.Signing.Verify(message, e.Author.Signature) {
			return fmt.Errorf("it is signed with a key of %q outside that key's period", m.Name)
		}
	}
	return errors.New("its signature is not that of the member whose name it claims")
}
