package parcel

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/core/digest"
)

// An Address is a standing one: it serves any number of parcels, holds no
// secret, and never reaches the ledger.
type Address struct {
	_       struct{} `cbor:",toarray"`
	Network entries.NetworkID
	Sealing entries.SealingKey
	Inbox   *Inbox
	// Member is who signed the address, if anyone. Only the ledger can confirm it.
	Member *entries.Author
}

// An Inbox is where parcels wait.
type Inbox struct {
	_   struct{} `cbor:",toarray"`
	Box entries.PublicKey
	// Host is its store's URL. If it is empty, the store is a folder, which the
	// sender looks for among its own: an address never names a path.
	Host string
}

var addressText = codec.Text{Name: "standing address", Prefix: "spoq-at:"}

func (a Address) message(name string) entries.Hash {
	a.Member = &entries.Author{Name: name}
	return digest.Sum("standing-address", codec.Encode(a))
}

// Sign puts a member's name on the address.
func (a *Address) Sign(name string, signer entries.Signer) {
	a.Member = &entries.Author{Name: name, Signature: signer.Sign(a.message(name))}
}

// CheckMember refuses an address that its member did not sign with the key that
// it has now. M is the ledger's entry for that name, or nil.
func (a Address) CheckMember(m *entries.Member) error {
	name := a.Member.Name
	switch {
	case m == nil || m.Name != name || len(m.Periods) == 0:
		return fmt.Errorf("the address claims to be that of %q, who was never a member", name)
	case m.Revoked != 0:
		return fmt.Errorf("the address claims to be that of %q, who is no longer a member", name)
	case !m.Periods[len(m.Periods)-1].Credentials.Signing.Verify(a.message(name), a.Member.Signature):
		return fmt.Errorf("the address is not signed with the present key of %q: it is forged, or from before a change of keys; ask for it again", name)
	}
	return nil
}

func (a Address) String() string { return addressText.Encode(codec.EncodeRaw(a)) }

// IsAddress reports whether a text is meant as an address.
func IsAddress(text string) bool {
	return strings.HasPrefix(strings.ToLower(codec.Squeeze(text)), addressText.Prefix)
}

// ParseAddress reads what [Address.String] wrote, ignoring white space and case.
func ParseAddress(text string) (Address, error) {
	body, err := addressText.Body(text)
	if err != nil {
		return Address{}, err
	}
	var a Address
	if codec.DecodeRaw(body, &a) != nil || a.Inbox != nil && entries.ValidateHost(a.Inbox.Host) != nil ||
		a.Member != nil && entries.ValidateName(a.Member.Name) != nil {
		return Address{}, errors.New("the standing address is malformed: ask for it again")
	}
	return a, nil
}
