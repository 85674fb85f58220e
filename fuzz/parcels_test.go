package fuzz

import (
	"bytes"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/core/digest"
	"github.com/spoqchain/spoq/internal/exchange/armor"
	"github.com/spoqchain/spoq/internal/exchange/handover"
	"github.com/spoqchain/spoq/internal/exchange/parcel"
	"github.com/spoqchain/spoq/internal/exchange/purse"
	"github.com/spoqchain/spoq/internal/store/box"
	"github.com/spoqchain/spoq/internal/testrig/fuzztest"
)

// A changed parcel does not open. Whatever a stranger seals properly opens only
// as the one encoding of distinct assets that are transferred, with valid hosts.
func FuzzParcelFile(f *testing.F) {
	const number = 7
	seed := entries.Key{1}
	to := must(handover.SealingKey(seed))
	honest := &parcel.Content{Carried: []access.Sealed{{1, 2}}, Items: []parcel.Item{
		{Goods: handover.Content{Asset: entries.Address{1}, Transfer: true, Host: storeName, Grants: handover.Grants{{Secret: true}}}},
		{Goods: handover.Content{Asset: entries.Address{2}, Transfer: true, Hosts: []string{storeName}}, Owner: entries.Key{2}},
	}}
	encode := func(c *parcel.Content) []byte { return codec.EncodeExtended(c, c.Inside) }
	inside := handover.Inside{{Asset: entries.Address{3}, Transfer: true, Host: storeName}, {Asset: entries.Address{4}, Transfer: true}}
	sealed, known := codec.Encode(must(parcel.Seal(honest, to, number))), pool{}.learn(honest)
	addScripts(f, 8)
	f.Add(uint8(3), append(codec.Encode(honest), 0x80, 0))
	f.Fuzz(func(t *testing.T, kind uint8, script []byte) {
		padded, honest := script, clone(honest)
		if kind%8 >= 4 { // with a container
			honest.Inside = *clone(&inside)
		}
		switch kind % 4 {
		case 0:
			data := edit(sealed, script)
			p, err := parcel.Parse(armor.Parcel.Encode(data))
			if err == nil {
				_, err = p.Open(seed)
			}
			if fuzztest.Refused(t, err) == bytes.Equal(data, sealed) {
				t.Fatalf("Open: %v", err)
			}
			return
		case 1:
			known.mutate(honest, script)
			padded = box.Pad(encode(honest), handover.Overhead)
		case 2:
			padded = edit(append(encode(honest), 0x80, 0, 0), script)
		}
		hostile := parcel.Parcel{Number: number, Sealed: must(handover.Encrypt(to, digest.Sum("parcel", to[:], digest.Number(number)), padded))}
		var content *parcel.Content
		var err error
		fuzztest.Bounded(t, fuzztest.InProportion(len(padded)), func() { content, err = hostile.Open(seed) })
		if fuzztest.Refused(t, err) {
			if kind%4 != 3 && len(script) < 3 {
				t.Fatal(err)
			}
			return
		}
		assets := map[entries.Address]bool{}
		for _, item := range content.Items {
			if item.Goods.Transfer && item.Goods.Validate() == nil {
				assets[item.Goods.Asset] = true
			}
		}
		if len(assets) == 0 || len(assets) != len(content.Items) || content.Inside.Validate() != nil ||
			!bytes.Equal(append(encode(content), 0x80), bytes.TrimRight(padded, "\x00")) {
			t.Fatalf("%x opens as %+v", padded, content)
		}
	})
}

// A standing address, a claim code or a container's code is read only as the value that its
// characters spell, and a member's signature passes on no other address.
func FuzzParcelTexts(f *testing.F) {
	signer := entries.NewSigner(entries.Key{1})
	member := &entries.Member{Name: "Maker", Periods: []entries.Period{{Credentials: entries.Credentials{Signing: signer.Public()}}}}
	signed := parcel.Address{Sealing: entries.SealingKey{9}, Inbox: &parcel.Inbox{Host: storeName}}
	signed.Sign(member.Name, signer)
	claim := purse.Claim{Label: entries.Label{Position: 3, Host: storeName}, Owner: entries.Key{2}}
	for _, text := range []string{
		parcel.ContainerCode(entries.Address{1}), signed.String(), strings.ToUpper(parcel.Address{}.String()), claim.Code(), "https://shop.test/#" + purse.Claim{}.Code(),
		"Keep this.\n\nhttps://shop.test/#" + purse.Recovery(claim).Code() + "\n",
		"#" + claim.Code() + "#" + entries.Label{}.URI(),
	} {
		f.Add(text, []byte{})
		f.Add(text, []byte{4, 0, 9, 0})
	}
	f.Fuzz(func(t *testing.T, text string, script []byte) {
		// Random text stops at the checksum, so the script changes a body before it gets one.
		rewritten := codec.Text{Prefix: "spoq-at:"}.Encode(edit(codec.EncodeRaw(signed), script))
		for _, text := range []string{text, rewritten} {
			var address parcel.Address
			var claim purse.Claim
			var notAddress, notClaim error
			fuzztest.Bounded(t, fuzztest.InProportion(len(text)), func() {
				address, notAddress = parcel.ParseAddress(text)
				claim, notClaim = purse.ParseClaim(text)
			})
			plain := strings.ToLower(codec.Squeeze(text))
			if !fuzztest.Refused(t, notAddress) {
				if address.String() != plain || !parcel.IsAddress(text) || address.Inbox != nil && entries.ValidateHost(address.Inbox.Host) != nil {
					t.Fatalf("%q is read as %v", text, address)
				}
				if address.Member != nil && fuzztest.Refused(t, address.CheckMember(member)) == (plain == signed.String()) {
					t.Fatalf("the signature on %v is misjudged", address)
				}
			}
			if container, err := parcel.ParseContainerCode(text); !fuzztest.Refused(t, err) && (parcel.ContainerCode(container) != plain || !parcel.IsContainerCode(text)) {
				t.Fatalf("%q is read as the container %v", text, container)
			}
			if code, err := purse.ParseRecovery(text); !fuzztest.Refused(t, err) && (notClaim == nil || must(purse.ParseRecovery(code.Code())) != code || !purse.IsRecovery(text)) {
				t.Fatalf("%q is read as %s", text, code.Code())
			}
			if !fuzztest.Refused(t, notClaim) {
				body, _, _ := strings.Cut(claim.Code(), "?")
				if again, err := purse.ParseClaim(claim.Code()); err != nil || again != claim || !strings.Contains(plain, body) || !purse.IsClaim(text) {
					t.Fatalf("%q is read as %s: %v", text, claim.Code(), err)
				}
			}
		}
	})
}
