package handover

import (
	"crypto/hpke"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/exchange/armor"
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
	if _, err := file.Open(entries.NewKey()); err == nil || !strings.Contains(err.Error(), "altered") {
		t.Errorf("another key: got %v", err)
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

func TestContentOfAnotherShapeIsRefused(t *testing.T) {
	for _, armored := range [][]byte{[]byte("a letter"), armor.HandOver.Encode(codec.Encode("a letter"))} {
		if _, err := Parse(armored); err == nil {
			t.Errorf("%q is taken for a hand-over", armored)
		}
	}
	file, seed := sealed(t, specimen())
	key, err := kem.DeriveKeyPair(seed[:])
	if err != nil {
		t.Fatal(err)
	}
	if file.Sealed, err = hpke.Seal(key.PublicKey(), hpke.HKDFSHA256(), hpke.AES256GCM(), file.To[:], codec.Encode("a letter")); err != nil {
		t.Fatal(err)
	}
	if _, err := file.Open(seed); err == nil || !strings.Contains(err.Error(), "unreadable") {
		t.Errorf("a sealed letter: got %v", err)
	}
}

// A seller must not give up an asset for a file that its buyer would refuse.
func TestNoFileIsSealedThatIsTooLargeToRead(t *testing.T) {
	key, err := SealingKey(entries.NewKey())
	if err != nil {
		t.Fatal(err)
	}
	code := entries.ReceiveCode{Sealing: key}
	armored, err := Seal(specimen(), code)
	if err != nil {
		t.Fatal(err)
	}
	defer func(limit int) { armor.HandOver.MaxFile = limit }(armor.HandOver.MaxFile)
	for limit, fits := range map[int]bool{len(armored): true, len(armored) - 1: false} {
		armor.HandOver.MaxFile = limit
		if _, err := Seal(specimen(), code); (err == nil) != fits {
			t.Errorf("%d bytes with a limit of %d: got %v", len(armored), limit, err)
		}
	}
}
