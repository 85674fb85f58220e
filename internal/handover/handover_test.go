package handover

import (
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/entries"
)

func specimen() *Content {
	return &Content{
		Asset: entries.Address{1}, Transfer: true, Position: 7, Host: "https://a.example", Hosts: []string{"https://b.example"},
		Grants: Grants{{Hash: entries.Hash{2}, Locator: entries.Locator{3}, Key: entries.Key{4}, Secret: true}, {Key: entries.Key{5}}},
	}
}

func sealed(t *testing.T, content *Content) (*File, entries.Key) {
	t.Helper()
	seed := entries.NewKey()
	key, err := SealingKey(seed)
	if err != nil {
		t.Fatal(err)
	}
	armored, err := Seal(content, entries.ReceiveCode{Sealing: key})
	if err != nil {
		t.Fatal(err)
	}
	file, err := Parse(armored)
	if err != nil {
		t.Fatal(err)
	}
	return file, seed
}

func TestOnlyTheRecipientOpensAnUnalteredFile(t *testing.T) {
	file, seed := sealed(t, specimen())
	if got, err := file.Open(seed); err != nil || !reflect.DeepEqual(got, specimen()) {
		t.Fatalf("got %+v, %v", got, err)
	}
	if _, err := file.Open(entries.NewKey()); err == nil {
		t.Error("another key opens it")
	}
	for _, field := range [][]byte{file.To[:], file.Sealed} {
		for i := range field {
			field[i] ^= 1
			if _, err := file.Open(seed); err == nil {
				t.Errorf("it opens with byte %d changed", i)
			}
			field[i] ^= 1
		}
	}
}

func TestHostsAreBounded(t *testing.T) {
	for want, edit := range map[string]func(*Content){
		"":                        func(c *Content) { c.Hosts = slices.Repeat(c.Hosts, MaxHosts) },
		"at most 16":              func(c *Content) { c.Hosts = slices.Repeat(c.Hosts, MaxHosts+1) },
		"unreadable":              func(c *Content) { c.Hosts[0] = "/a/folder" },
		"hand-over is unreadable": func(c *Content) { c.Host = "file:///a/folder" },
	} {
		content := specimen()
		edit(content)
		file, seed := sealed(t, content)
		if _, err := file.Open(seed); (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestALowOrderSealingKeyIsRefused(t *testing.T) {
	if _, err := Seal(specimen(), entries.ReceiveCode{}); err == nil {
		t.Error("the keys were sealed under a secret that everyone knows")
	}
}

func TestGrantsAreWhole(t *testing.T) {
	if new(Grants).UnmarshalBinary(make([]byte, grantSize+1)) == nil {
		t.Error("a stray byte passes")
	}
}
