package parcel_test

import (
	"errors"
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
		if got, err := parcel.ParseAddress(text); err != nil || !reflect.DeepEqual(got, a) || !parcel.IsAddress(text) || parcel.IsClaim(text) {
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

func claim(host string) parcel.Claim {
	label := entries.Label{Root: entries.Address{1}, Position: 1<<63 + 2, Locator: entries.Locator{3}, Key: entries.Key{4}, Host: host}
	label.Network[0] = 5
	return parcel.Claim{Label: label, Owner: entries.Key{6}}
}

func TestClaimCodeSurvivesPasting(t *testing.T) {
	bare := claim("").Code()
	if len(bare) != 243 {
		t.Errorf("a code has %d characters", len(bare))
	}
	for text, want := range map[string]parcel.Claim{
		bare: claim(""), strings.ToUpper(bare): claim(""), bare[:9] + "\n " + bare[9:]: claim(""),
		claim(host).Code() + "\n": claim(host), claim(host + ".").Code(): claim(host + "."),
		"https://shop.test/?page=1#" + claim(host).Code(): claim(host),
	} {
		if got, err := parcel.ParseClaim(text); err != nil || got != want || !parcel.IsClaim(text) || parcel.IsAddress(text) {
			t.Errorf("%q is read as %s: %v", text, got.Code(), err)
		}
	}
}

func TestDamagedClaimCodeIsRefused(t *testing.T) {
	bare := claim("").Code()
	for name, text := range map[string]string{
		"cut short":              bare[:len(bare)-1],
		"a path as its store":    bare + "?store=%2Fvar%2Fstore",
		"another query":          bare + "?page=1",
		"another label appended": "#" + claim(host).Code() + "#" + entries.Label{}.URI(),
	} {
		if _, err := parcel.ParseClaim(text); !errors.Is(err, codec.ErrMistyped) {
			t.Errorf("%s: got %v", name, err)
		}
	}
	_, err := parcel.ParseClaim(strings.Repeat("a", 8192) + "#" + bare)
	wantText(t, "too long", err, "at most 8,192")
	_, err = parcel.ParseClaim(claim("").Label.URI())
	wantText(t, "a label", err, "starts with")
}
