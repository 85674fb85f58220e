package parcel_test

import (
	"reflect"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/exchange/parcel"
)

var formerKey, presentKey = entries.NewSigner(entries.Key{2}), entries.NewSigner(entries.Key{3})

func signedBy(name string, key entries.Signer) parcel.Address {
	a := parcel.Address{Network: entries.NetworkID{4}, Sealing: to, Inbox: &parcel.Inbox{Box: entries.PublicKey{5}, Host: host}}
	a.Sign(name, key)
	return a
}

func member() *entries.Member {
	return &entries.Member{Name: "Maker", Periods: []entries.Period{
		{Credentials: entries.Credentials{Signing: formerKey.Public()}}, {Credentials: entries.Credentials{Signing: presentKey.Public()}},
	}}
}

func TestAddressSurvivesPasting(t *testing.T) {
	longest := parcel.Address{Inbox: &parcel.Inbox{Host: host + strings.Repeat("a", 512-len(host))}}
	longest.Sign(strings.Repeat("n", 128), presentKey)
	for _, a := range []parcel.Address{{}, {Inbox: &parcel.Inbox{}}, signedBy("Käserei", presentKey), longest} {
		text := " " + strings.ToUpper(a.String()[:50]) + "\r\n" + a.String()[50:]
		if got, err := parcel.ParseAddress(text); err != nil || !reflect.DeepEqual(got, a) || !parcel.IsAddress(text) {
			t.Errorf("%v is read as %v: %v", a, got, err)
		}
	}
}

func TestMalformedAddressIsRefused(t *testing.T) {
	good := signedBy("Maker", presentKey).String()
	for name, c := range map[string][2]string{
		"cut short":             {good[:len(good)-8], "mistyped"},
		"a receive code":        {entries.ReceiveCode{}.String(), "starts with"},
		"no CBOR":               {codec.Text{Prefix: "spoq-at:"}.Encode([]byte("text")), "malformed"},
		"a path as its store":   {parcel.Address{Inbox: &parcel.Inbox{Host: "/var/store"}}.String(), "malformed"},
		"a name with an escape": {signedBy("Maker\x1b[2J", presentKey).String(), "malformed"},
	} {
		_, err := parcel.ParseAddress(c[0])
		wantText(t, name, err, c[1])
	}
}

func TestAddressIsAMembersOnlyUnderItsPresentKey(t *testing.T) {
	good, revoked, other := signedBy("Maker", presentKey), member(), member()
	revoked.Revoked, other.Name = 3, "Rival"
	wantText(t, "the member", good.CheckMember(member()), "")
	wantText(t, "no member", good.CheckMember(nil), "never a member")
	wantText(t, "another member", good.CheckMember(other), "never a member")
	wantText(t, "no keys", good.CheckMember(&entries.Member{Name: "Maker"}), "never a member")
	wantText(t, "revoked", good.CheckMember(revoked), "no longer a member")
	wantText(t, "a former key", signedBy("Maker", formerKey).CheckMember(member()), "not signed with the present key")
}

func TestMembersSignatureCoversTheWholeAddress(t *testing.T) {
	for name, alter := range map[string]func(*parcel.Address, *entries.Member){
		"network":     func(a *parcel.Address, _ *entries.Member) { a.Network[0]++ },
		"sealing key": func(a *parcel.Address, _ *entries.Member) { a.Sealing[0]++ },
		"box":         func(a *parcel.Address, _ *entries.Member) { a.Inbox.Box[0]++ },
		"host":        func(a *parcel.Address, _ *entries.Member) { a.Inbox.Host += "a" },
		"inbox":       func(a *parcel.Address, _ *entries.Member) { a.Inbox = nil },
		"name":        func(a *parcel.Address, m *entries.Member) { a.Member.Name, m.Name = "Rival", "Rival" },
	} {
		a, m := signedBy("Maker", presentKey), member()
		alter(&a, m)
		wantText(t, "another "+name, a.CheckMember(m), "not signed")
	}
}
