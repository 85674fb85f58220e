package entries_test

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/fingerprint"
)

func components(n int) entries.Components {
	cs := make(entries.Components, n)
	for i := range cs {
		first := entries.Position(10 * i)
		cs[i] = entries.Component{Range: entries.Range{First: first, Last: first + 4}, Position: new(first + 2)}
	}
	return cs
}

func product(edit func(*entries.Product)) *entries.Entry {
	p := &entries.Product{Name: "tea"}
	edit(p)
	return &entries.Entry{Product: p}
}

func action(data string) *entries.Entry {
	return &entries.Entry{Action: &entries.Action{Name: "shipped", Data: data}}
}

func keyring(slots int) *entries.Entry {
	k := &entries.Keyring{Slots: make([]entries.Slot, slots)}
	for i := range k.Slots {
		k.Slots[i].First = entries.Position(i)
	}
	return &entries.Entry{Keyring: k}
}

func TestLimitsOfAnEntry(t *testing.T) {
	text := func(n int) string { return strings.Repeat("x", n) }
	for name, c := range map[string]struct {
		limit int
		entry func(n int) *entries.Entry
	}{
		"components of a page": {64, func(n int) *entries.Entry { return &entries.Entry{Page: components(n)} }},
		"components of a batch": {64, func(n int) *entries.Entry {
			return &entries.Entry{Batch: &entries.Batch{Name: "x", Components: components(n)}}
		}},
		"slots": {4096, keyring},
		"parts": {256, func(n int) *entries.Entry {
			return product(func(p *entries.Product) { p.Parts = make([]entries.Part, n) })
		}},
		"path": {255, func(n int) *entries.Entry {
			return product(func(p *entries.Product) { p.Path = make([]entries.Key, n) })
		}},
		"name":   {1024, func(n int) *entries.Entry { return product(func(p *entries.Product) { p.Name = text(n) }) }},
		"serial": {1024, func(n int) *entries.Entry { return product(func(p *entries.Product) { p.Serial = text(n) }) }},
		"GTIN":   {1024, func(n int) *entries.Entry { return product(func(p *entries.Product) { p.GTIN = text(n) }) }},
		"author": {128, func(n int) *entries.Entry {
			return &entries.Entry{Page: components(1), Author: &entries.Author{Name: text(n)}}
		}},
		"fields": {1024, func(n int) *entries.Entry {
			data := map[string]string{}
			for i := range n {
				data[fmt.Sprint(i)] = ""
			}
			return product(func(p *entries.Product) { p.Data = data })
		}},
		"fingerprint": {65536, func(n int) *entries.Entry {
			return product(func(p *entries.Product) { p.Fingerprint = &fingerprint.Fingerprint{Type: "x", Data: make([]byte, n)} })
		}},
		"host": {512, func(n int) *entries.Entry {
			return product(func(p *entries.Product) {
				p.Parts = []entries.Part{{Label: entries.Label{Host: "http://" + text(n-7)}}}
			})
		}},
		"nesting": {64, func(n int) *entries.Entry {
			return action(`[{},[],"]}\\","\"]",` + strings.Repeat(`{"[{":`, n-1) + "0" + strings.Repeat("}", n-1) + "]")
		}},
	} {
		if _, err := entries.Decode[entries.Entry](entries.Encode(c.entry(c.limit))); err != nil {
			t.Errorf("%s at the limit: %v", name, err)
		}
		past := c.entry(c.limit + 1)
		if err := past.Validate(); err == nil || !strings.Contains(err.Error(), fmt.Sprint(c.limit)) {
			t.Errorf("%s past the limit: got %v", name, err)
		}
		if _, err := entries.Decode[entries.Entry](entries.Encode(past)); err == nil {
			t.Errorf("%s past the limit was decoded", name)
		}
	}
}

func TestInvalidEntries(t *testing.T) {
	page := func(edit func(entries.Components)) *entries.Entry {
		cs := components(2)
		edit(cs)
		return &entries.Entry{Page: cs}
	}
	unordered := keyring(2)
	unordered.Keyring.Slots[1].First = 0
	for i, c := range []struct {
		entry *entries.Entry
		words string
	}{
		{&entries.Entry{}, "one body"},
		{&entries.Entry{Page: components(1), Split: &entries.Split{Name: "x"}}, "one body"},
		{&entries.Entry{Split: &entries.Split{}}, "name is empty"},
		{&entries.Entry{Action: &entries.Action{}}, "name is empty"},
		{&entries.Entry{Batch: &entries.Batch{Components: components(1)}}, "name is empty"},
		{&entries.Entry{Batch: &entries.Batch{Name: "x"}}, "1 to 64"},
		{product(func(p *entries.Product) { p.Name = "\xff" }), "UTF-8"},
		{product(func(p *entries.Product) { p.Data = map[string]string{"\xff": ""} }), "UTF-8"},
		{product(func(p *entries.Product) { p.Data = map[string]string{"": "\xff"} }), "UTF-8"},
		{page(func(cs entries.Components) { cs[1].Range.First = cs[0].Range.Last }), "overlap"},
		{page(func(cs entries.Components) { cs[1].Range.Last, cs[1].Position = 9, nil }), "ascend"},
		{page(func(cs entries.Components) { *cs[0].Position = 5 }), "outside its range"},
		{action("{"), "JSON"},
		{action("\"\xff\""), "JSON"},
		{keyring(0), "1 to 4096"},
		{unordered, "ascend"},
	} {
		if err := c.entry.Validate(); err == nil || !strings.Contains(err.Error(), c.words) {
			t.Errorf("case %d: got %v, want %q", i, err, c.words)
		}
	}
}

func TestNonceHidesEqualEntries(t *testing.T) {
	a, b := entries.NewEntry(entries.Address{1}), entries.NewEntry(entries.Address{1})
	if a.Hash() == b.Hash() || a.Root != b.Root || entries.NewKey() == (entries.Key{}) {
		t.Error("a nonce or a key is not random")
	}
}

func TestFind(t *testing.T) {
	cs := components(3)
	for _, e := range []*entries.Entry{{Page: cs}, {Batch: &entries.Batch{Components: cs}}} {
		for p := range entries.Position(40) {
			var want *entries.Component
			if p < 30 && p%10 <= 4 {
				want = &cs[p/10]
			}
			if got := e.Components().Find(p); got != want {
				t.Errorf("position %d: got %v", p, got)
			}
		}
	}
}

func TestSignatureHoldsWithinItsKeysPeriod(t *testing.T) {
	first, second := entries.NewSigner(entries.Key{1}), entries.NewSigner(entries.Key{2})
	member := &entries.Member{Name: "Maker", Revoked: 9, Periods: []entries.Period{
		{From: 3, Credentials: entries.Credentials{Roles: entries.Producer, Signing: first.Public()}},
		{From: 6, Credentials: entries.Credentials{Roles: entries.Intermediary, Signing: second.Public()}},
	}}
	signed := func(name string, signer entries.Signer) *entries.Entry {
		e := action("")
		e.Sign(name, signer)
		return e
	}
	changed, renamed := signed("Maker", first), signed("Rival", first)
	changed.Root[0]++
	renamed.Author.Name = "Maker"
	for i, c := range []struct {
		entry *entries.Entry
		stamp uint64
		words string
	}{
		{signed("Maker", first), 2, "outside"},
		{signed("Maker", first), 3, "<nil>"},
		{signed("Maker", first), 5, "<nil>"},
		{signed("Maker", first), 6, "outside"},
		{signed("Maker", second), 5, "outside"},
		{signed("Maker", second), 8, "was no producer"},
		{signed("Maker", second), 9, "outside"},
		{signed("Rival", first), 3, "not signed by"},
		{action(""), 3, "not signed by"},
		{changed, 3, "not that of the member"},
		{renamed, 3, "not that of the member"},
	} {
		if err := c.entry.SignedBy(member, entries.Producer, c.stamp); !strings.Contains(fmt.Sprint(err), c.words) {
			t.Errorf("case %d: got %v, want %q", i, err, c.words)
		}
	}
}

func TestEventsArePacked(t *testing.T) {
	ref := entries.Ref{Store: entries.HTTPStore, Hash: entries.Hash{1}, Locator: entries.Locator{2}}
	page := entries.Events{
		{Kind: entries.Transferred, Stamp: 1 << 63, Owner: entries.PublicKey{3}},
		{Kind: entries.HandedAction, Action: entries.Ref{Store: ref.Store, Hash: ref.Hash}},
		{Kind: entries.LabelAction, Action: ref}, {Kind: entries.EscrowAction, Action: ref},
		{Kind: entries.MarkedStolen}, {Kind: entries.Cleared}, {Kind: entries.MarkedRetired}, {Kind: entries.BuiltIn},
	}
	full := slices.Repeat(page, 8)
	if got, err := entries.Decode[entries.Events](entries.Encode(&full)); err != nil || !reflect.DeepEqual(*got, full) {
		t.Errorf("got %v, %v", got, err)
	}
	over, _ := append(full, page[4]).MarshalBinary()
	for _, bad := range [][]byte{over, {0, 0}, {9, 0}, {5}, {5, 0x80}, {1, 0, 1}, {2, 0}} {
		if new(entries.Events).UnmarshalBinary(bad) == nil {
			t.Errorf("%x was accepted", bad)
		}
	}
}

func TestValueIsAtMost4MiB(t *testing.T) {
	sized := func(n int) []byte {
		m := &entries.Member{Name: strings.Repeat("x", n-10)}
		return entries.Encode(m)
	}
	if _, err := entries.Decode[entries.Member](sized(4 << 20)); err != nil {
		t.Error(err)
	}
	if _, err := entries.Decode[entries.Member](sized(4<<20 + 1)); err == nil || !strings.Contains(err.Error(), "4194304 bytes") {
		t.Errorf("got %v", err)
	}
}
