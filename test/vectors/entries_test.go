package vectors

import (
	"bytes"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/fingerprint"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
)

type entryCase struct {
	Name    string `json:"name"`
	Result  string `json:"result"`
	Encoded blob   `json:"encoded"`
	Hash    blob   `json:"hash,omitempty"`
	Signer  blob   `json:"signer,omitempty"`
}

var entryReasons = reasons{
	"encoding":    {"CBOR", "one valid encoding", "not a spoq value"},
	"newer":       {"upgrade"},
	"body":        {"exactly one body"},
	"name":        {"name is"},
	"components":  {"components", "outside its range"},
	"slots":       {"slots"},
	"json":        {"action's data"},
	"fingerprint": {"fingerprint"},
	"host":        {"store's address"},
	"signature":   {"signature is not"},
}

// specimens returns a valid entry of each kind.
func specimens(n *testnet.Network) map[string]*entries.Entry {
	address := func() entries.Address { return n.ID.Root(n.Key()) }
	hash, locator := entries.Hash(n.Seed()), entries.Locator(n.Seed())
	components := func() entries.Components {
		return entries.Components{
			{Range: entries.Range{Last: 999}, Position: new(entries.Position(23)), Hash: hash, Locator: locator},
			{Range: entries.Range{First: 1000, Last: 1<<64 - 1}, Hash: hash, Locator: locator},
		}
	}
	part := entries.Label{Network: [4]byte(n.ID[:]), Root: address(), Position: 1 << 40, Locator: locator, Key: n.Seed(), Host: "https://store.example"}
	all := map[string]*entries.Entry{
		"bare product": {Product: &entries.Product{Name: "Bolt"}},
		"product": {Product: &entries.Product{
			Position: 23, Name: "Bergkäse", Serial: "A17", GTIN: "09520123456788",
			Data:        map[string]string{"lot": "7", "z": "shorter keys come first", "age": ""},
			Fingerprint: &fingerprint.Fingerprint{Type: "example.com-seal", Data: []byte{1, 2, 3}},
			Parts:       []entries.Part{{Label: part, Salt: n.Seed()}}, Path: []entries.Key{n.Seed(), n.Seed()},
		}},
		"batch":   {Batch: &entries.Batch{Name: "Lot 7", Time: testnet.Time, Components: components()}},
		"page":    {Page: components()},
		"split":   {Split: &entries.Split{Asset: address(), Name: "Pallet", Time: -1}},
		"action":  {Action: &entries.Action{Asset: address(), Index: 300, Name: "cooled", Time: testnet.Time, Data: `{"celsius":[4.5]}`}},
		"keyring": {Keyring: &entries.Keyring{Split: locator, Slots: []entries.Slot{{Depth: 1, Value: n.Seed()}, {First: 1000, Depth: 2, Value: n.Seed()}}}},
	}
	for _, name := range slices.Sorted(maps.Keys(all)) {
		all[name].Nonce, all[name].Root = n.Seed(), address()
	}
	return all
}

func entryCases() (cases []entryCase) {
	type entry = entries.Entry
	n := testnet.New(2, entries.Triptych)
	signer := n.Signer(n.Key())
	add := func(name, result, kind string, edit func(*entry)) {
		e := with(specimens(n)[kind], edit)
		c := entryCase{Name: name, Result: result, Encoded: entries.Encode(e)}
		if result == valid {
			c.Hash = blobOf(e.Hash())
		}
		if e.Author != nil {
			c.Signer = blobOf(signer.Public())
		}
		cases = append(cases, c)
	}
	for _, kind := range slices.Sorted(maps.Keys(specimens(n))) {
		add(kind, valid, kind, func(*entry) {})
	}
	nested := func(depth int) string { return strings.Repeat("[", depth) + strings.Repeat("]", depth) }
	add("signed product", valid, "product", func(e *entry) { e.Sign("Käserei", signer) })
	add("JSON 64 deep", valid, "action", func(e *entry) { e.Action.Data = nested(64) })
	add("changed after signing", "signature", "batch", func(e *entry) { e.Sign("Käserei", signer); e.Batch.Time++ })
	add("author renamed after signing", "signature", "batch", func(e *entry) { e.Sign("Käserei", signer); e.Author.Name = "Rival" })
	add("no body", "body", "page", func(e *entry) { e.Page = nil })
	add("two bodies", "body", "batch", func(e *entry) { e.Page = e.Batch.Components })
	add("empty name", "name", "split", func(e *entry) { e.Split.Name = "" })
	add("name of 1,025 bytes", "name", "split", func(e *entry) { e.Split.Name = strings.Repeat("a", 1025) })
	add("author's name ends in a space", "name", "split", func(e *entry) { e.Sign("Käserei ", signer) })
	add("name is not UTF-8", "encoding", "split", func(e *entry) { e.Split.Name = "\xff" })
	add("no components", "components", "batch", func(e *entry) { e.Batch.Components = nil })
	add("components overlap", "components", "page", func(e *entry) { e.Page[1].Range.First = 999 })
	add("range runs backwards", "components", "page", func(e *entry) { e.Page[1].Range.Last = 999 })
	add("position outside its range", "components", "page", func(e *entry) { *e.Page[0].Position = 1000 })
	add("no slots", "slots", "keyring", func(e *entry) { e.Keyring.Slots = nil })
	add("slots do not ascend", "slots", "keyring", func(e *entry) { e.Keyring.Slots[1].First = 0 })
	add("data is not JSON", "json", "action", func(e *entry) { e.Action.Data = "{" })
	add("JSON 65 deep", "json", "action", func(e *entry) { e.Action.Data = nested(65) })
	add("fingerprint type in upper case", "fingerprint", "product", func(e *entry) { e.Product.Fingerprint.Type = "GS1" })
	add("part's host is a file", "host", "product", func(e *entry) { e.Product.Parts[0].Label.Host = "file:///store" })
	return append(cases, encodingCases()...)
}

// encodingCases are edits of the bytes of one small entry.
func encodingCases() (cases []entryCase) {
	zeros := "\x58\x20" + strings.Repeat("\x00", 32)
	const body = "\x03\x88\x17\x61a\x60\x60\xa0\xf6\x80\x80" // the product "a" at position 23
	good := "\x82\x01\xa3\x01" + zeros + "\x02" + zeros + body
	edit := func(old, next string) string { return strings.Replace(good, old, next, 1) }
	cases = []entryCase{{Name: "the base of the cases below", Result: valid, Encoded: blob(good), Hash: blobOf(entries.HashEntry([]byte(good)))}}
	for _, c := range [][3]string{
		{"version 2", "newer", edit("\x82\x01", "\x82\x02")},
		{"version 0", "encoding", edit("\x82\x01", "\x82\x00")},
		{"version in two bytes", "encoding", edit("\x82\x01", "\x82\x18\x01")},
		{"trailing byte", "encoding", good + "\x00"},
		{"cut short", "encoding", good[:len(good)-1]},
		{"integer in a longer form", "encoding", edit("\x17", "\x18\x17")},
		{"negative position", "encoding", edit("\x17", "\x37")},
		{"float for an integer", "encoding", edit("\x17", "\xf9\x4d\xc0")},
		{"tag", "encoding", edit("\x17", "\xc2\x41\x17")},
		{"bytes for a text", "encoding", edit("\x61a", "\x41a")},
		{"indefinite length", "encoding", edit("\xf6\x80", "\xf6\x9f\xff")},
		{"null for an empty list", "encoding", edit("\xf6\x80", "\xf6\xf6")},
		{"undefined for null", "encoding", edit("\xf6", "\xf7")},
		{"nonce of 31 bytes", "encoding", edit("\x58\x20\x00", "\x58\x1f")},
		{"no nonce", "encoding", edit("\xa3\x01"+zeros, "\xa2")},
		{"keys out of order", "encoding", "\x82\x01\xa3\x02" + zeros + "\x01" + zeros + body},
		{"repeated key", "encoding", edit("\xa3", "\xa4") + body},
		{"unknown key", "encoding", edit("\xa3", "\xa4") + "\x0a\x00"},
		{"null for an absent author", "encoding", edit("\xa3", "\xa4") + "\x09\xf6"},
		{"data keys out of order", "encoding", edit("\xa0", "\xa2\x62aa\x60\x61b\x60")},
	} {
		cases = append(cases, entryCase{Name: c[0], Result: c[1], Encoded: blob(c[2])})
	}
	return cases
}

func TestEntries(t *testing.T) {
	for _, c := range load(t, "entries", entryCases) {
		e, err := entries.Decode[entries.Entry](c.Encoded)
		if err == nil && c.Signer != nil {
			period := entries.Period{Credentials: entries.Credentials{Signing: entries.PublicKey(c.Signer)}}
			err = e.SignedBy(&entries.Member{Name: e.Author.Name, Periods: []entries.Period{period}}, 0, 0)
		}
		if got := entryReasons.of(err); got != c.Result {
			t.Errorf("%s: got %q, want %q", c.Name, got, c.Result)
		} else if err == nil && (!bytes.Equal(entries.Encode(e), c.Encoded) || !bytes.Equal(blobOf(e.Hash()), c.Hash)) {
			t.Errorf("%s: encodes as %x, with the hash %v", c.Name, entries.Encode(e), e.Hash())
		}
	}
}
