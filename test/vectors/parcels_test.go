package vectors

import (
	"bytes"
	"slices"
	"strings"
	"testing"
	"testing/cryptotest"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/core/digest"
	"github.com/spoqchain/spoq/internal/exchange/handover"
	"github.com/spoqchain/spoq/internal/exchange/parcel"
	"github.com/spoqchain/spoq/internal/exchange/purse"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
)

type parcelCase struct {
	Name    string `json:"name"`
	Result  string `json:"result"`
	Seed    blob   `json:"seed"`
	Sealing blob   `json:"sealing"`
	File    string `json:"file"`
	Content blob   `json:"content,omitempty"`
}

var parcelReasons = reasons{
	"armor": {"spoq accept"}, "decrypt": {parcel.ErrSealed.Error()}, "newer": {"upgrade"},
	"encoding": {"not a spoq value", "malformed CBOR", "one valid encoding"},
	"items":    {"1 to 1,024", "assets once"}, "host": {"http or https", "at most 16"},
}

func parcelCases() (cases []parcelCase) {
	const number = 0x19e2_f1a4_6c00_0a17
	n := testnet.New(10, entries.Triptych)
	seed, root := n.Seed(), n.ID.Root(n.Key())
	to := must(handover.SealingKey(seed))
	grants := handover.Grants{{Hash: entries.Hash(n.Seed()), Locator: entries.Locator(n.Seed()), Key: n.Seed(), Secret: true}}
	items := []parcel.Item{
		{Goods: handover.Content{Asset: root.Child(0), Transfer: true, Host: "https://store.example", Grants: grants}, Owner: n.Seed()},
		{Goods: handover.Content{Asset: root.Product(3), Transfer: true, Position: 3}, Owner: n.Seed()},
	}
	content := &parcel.Content{Items: items, Carried: []access.Sealed{access.Sealed(blobOf(n.Seed()))}}
	plain := codec.Encode(content)
	add := func(name, result string, p parcel.Parcel) {
		cases = append(cases, parcelCase{Name: name, Result: result, Seed: seed[:], Sealing: to[:], File: string(p.File())})
		if result == valid {
			cases[len(cases)-1].Content = plain
		}
	}
	// This follows the formula, and not package parcel.
	seal := func(to entries.SealingKey, padded ...[]byte) parcel.Parcel {
		return parcel.Parcel{Number: number, Sealed: must(handover.Encrypt(to, digest.Sum("parcel", to[:], digest.Number(number)), slices.Concat(padded...)))}
	}
	mark := []byte{0x80}
	edited := func(edit func(*handover.Content)) parcel.Parcel {
		changed := slices.Clone(items)
		edit(&changed[1].Goods)
		return seal(to, codec.Encode(parcel.Content{Items: changed}), mark)
	}
	short := seal(to, plain, mark)
	add("usual form", valid, must(parcel.Seal(content, to, number)))
	add("the least padding", valid, short)
	add("a hand-over's armor", "armor", short)
	cases[len(cases)-1].File = strings.ReplaceAll(string(short.File()), "PARCEL", "HAND-OVER")
	add("another number", "decrypt", parcel.Parcel{Number: number + 1, Sealed: short.Sealed})
	add("cut short", "decrypt", parcel.Parcel{Number: number, Sealed: short.Sealed[:len(short.Sealed)-1]})
	add("for another key", "decrypt", seal(must(handover.SealingKey(n.Seed())), plain, mark))
	add("no padding", "encoding", seal(to, plain))
	add("a byte after the content", "encoding", seal(to, plain, []byte{0}, mark))
	add("version 2", "newer", seal(to, []byte{0x82, 2, 0}, mark))
	add("no item", "items", seal(to, codec.Encode(parcel.Content{}), mark))
	add("an asset twice", "items", edited(func(g *handover.Content) { g.Asset = items[0].Goods.Asset }))
	add("a share", "items", edited(func(g *handover.Content) { g.Transfer = false }))
	add("host is a file", "host", edited(func(g *handover.Content) { g.Host = "file:///store" }))
	add("17 hosts", "host", edited(func(g *handover.Content) { g.Hosts = make([]string, 17) }))
	return cases
}

func TestParcels(t *testing.T) {
	cryptotest.SetGlobalRandom(t, 1)
	for _, c := range load(t, "parcels", parcelCases) {
		var content *parcel.Content
		p, err := parcel.Parse([]byte(c.File))
		if err == nil {
			content, err = p.Open(entries.Key(c.Seed))
		}
		if got := parcelReasons.of(err); got != c.Result {
			t.Errorf("%s: got %q, want %q", c.Name, got, c.Result)
		} else if err == nil && (!bytes.Equal(codec.Encode(content), c.Content) || must(handover.SealingKey(entries.Key(c.Seed))) != entries.SealingKey(c.Sealing)) {
			t.Errorf("%s: read %+v", c.Name, content)
		}
	}
}

var parcelTextReasons = reasons{
	"mistyped": {"mistyped"}, "prefix": {"one starts with"}, "newer": {"upgrade"}, "malformed": {"malformed"}, "signature": {"not signed"},
}

type parcelTextCase struct {
	Name   string `json:"name"`
	Kind   string `json:"kind"`
	Result string `json:"result"`
	Text   string `json:"text"`
	Body   blob   `json:"body,omitempty"`
	Host   string `json:"host,omitempty"`
	Signer blob   `json:"signer,omitempty"`
}

// parse returns the body and the host of c's text, and the text's usual form.
func (c parcelTextCase) parse() (body blob, host, usual string, err error) {
	if c.Kind == "claim-code" {
		claim, err := purse.ParseClaim(c.Text)
		l := claim.Label
		return slices.Concat(l.Network[:], l.Root[:], digest.Number(uint64(l.Position)), l.Locator[:], l.Key[:], claim.Owner[:]), l.Host, claim.Code(), err
	}
	a, err := parcel.ParseAddress(c.Text)
	if a.Member != nil {
		present := entries.Period{Credentials: entries.Credentials{Signing: entries.PublicKey(c.Signer)}}
		err = a.CheckMember(&entries.Member{Name: a.Member.Name, Periods: []entries.Period{present}})
	}
	return blob(codec.EncodeRaw(a)), "", a.String(), err
}

func parcelTextCases() (cases []parcelTextCase) {
	const host, query = "https://store.example/A", "?store=https%3A%2F%2Fstore.example%2FA"
	n := testnet.New(11, entries.Triptych)
	member, sealing := entries.NewSigner(n.Seed()), must(handover.SealingKey(n.Seed()))
	inbox := &parcel.Inbox{Box: n.Key(), Host: host}
	// This follows the formula, and not package parcel.
	signed := func(name string, key entries.Signer) *parcel.Address {
		a := &parcel.Address{Network: n.ID, Sealing: sealing, Inbox: inbox, Member: &entries.Author{Name: name}}
		a.Member.Signature = key.Sign(digest.Sum("standing-address", codec.Encode(a)))
		return a
	}
	address := func(name, result string, version byte, body []byte) {
		c := parcelTextCase{Name: name, Kind: "standing-address", Result: result, Text: spell("spoq-at:", version, body), Signer: blobOf(member.Public())}
		if result == valid {
			c.Body = body
		}
		cases = append(cases, c)
	}
	bare := codec.EncodeRaw(parcel.Address{Network: n.ID, Sealing: sealing})
	address("usual form", valid, 1, bare)
	address("usual form with an inbox in a folder", valid, 1, codec.EncodeRaw(parcel.Address{Network: n.ID, Sealing: sealing, Inbox: &parcel.Inbox{Box: inbox.Box}}))
	address("usual form of a member", valid, 1, codec.EncodeRaw(signed("Käserei", member)))
	address("signed by another key", "signature", 1, codec.EncodeRaw(signed("Käserei", entries.NewSigner(n.Seed()))))
	address("another sealing key", "signature", 1, codec.EncodeRaw(with(signed("Käserei", member), func(a *parcel.Address) { a.Sealing[0]++ })))
	address("the inbox left out", "signature", 1, codec.EncodeRaw(with(signed("Käserei", member), func(a *parcel.Address) { a.Inbox = nil })))
	address("a name with a line break", "malformed", 1, codec.EncodeRaw(signed("a\nb", member)))
	address("host is a path", "malformed", 1, codec.EncodeRaw(parcel.Address{Inbox: &parcel.Inbox{Host: "/store"}}))
	address("a byte after the end", "malformed", 1, append(bytes.Clone(bare), 0))
	address("version 0", "mistyped", 0, bare)
	address("version 2", "newer", 2, bare)

	root := n.ID.Root(n.Key())
	body := slices.Concat(n.ID[:4], root[:], digest.Number(0x0102030405060708), blobOf(n.Seed()), blobOf(n.Seed()), blobOf(n.Seed()))
	code, label := spell("spoq-claim:", 1, body), spell("spoq:", 1, body[:108])
	for _, c := range [][4]string{
		{"usual form", valid, code},
		{"usual form with a host", valid, code + query, host},
		{"upper case", valid, strings.ToUpper(code) + query, host},
		{"fragment of a web address", valid, "https://shop.example/?a=b#" + code},
		{"cut short", "mistyped", code[:len(code)-1]},
		{"a label's body", "mistyped", spell("spoq-claim:", 1, body[:108])},
		{"host is a file", "mistyped", code + "?store=file%3A%2F%2F%2Fstore"},
		{"another query", "mistyped", code + "?a=b"},
		{"a label after the host", "mistyped", "#" + code + query + "#" + label},
		{"a label", "prefix", label},
		{"version 2", "newer", spell("spoq-claim:", 2, body)},
	} {
		cases = append(cases, parcelTextCase{Name: c[0], Kind: "claim-code", Result: c[1], Text: c[2], Host: c[3]})
		if c[1] == valid {
			cases[len(cases)-1].Body = body
		}
	}
	return cases
}

func TestParcelTexts(t *testing.T) {
	for _, c := range load(t, "parcel-texts", parcelTextCases) {
		body, host, usual, err := c.parse()
		if got := parcelTextReasons.of(err); got != c.Result {
			t.Errorf("%s, %s: got %q, want %q", c.Kind, c.Name, got, c.Result)
		} else if err == nil && (!bytes.Equal(body, c.Body) || host != c.Host || strings.HasPrefix(c.Name, "usual") && usual != c.Text) {
			t.Errorf("%s, %s: read %x at %q, which is written as %s", c.Kind, c.Name, body, host, usual)
		}
	}
}
