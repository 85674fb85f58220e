package parcel_test

import (
	"bytes"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/core/digest"
	"github.com/spoqchain/spoq/internal/exchange/armor"
	"github.com/spoqchain/spoq/internal/exchange/handover"
	"github.com/spoqchain/spoq/internal/exchange/parcel"
)

const host = "https://store.test/A"

var (
	seed = entries.Key{1}
	to   = must(handover.SealingKey(seed))
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// wantText takes an empty text for no error.
func wantText(t *testing.T, what string, err error, text string) {
	t.Helper()
	if (err == nil) != (text == "") || err != nil && !strings.Contains(err.Error(), text) {
		t.Errorf("%s: got %v, want %q", what, err, text)
	}
}

func content(assets int) *parcel.Content {
	c := &parcel.Content{Carried: []access.Sealed{[]byte("a carried entry")}}
	for i := range assets {
		goods := handover.Content{Asset: digest.Sum("test", digest.Number(uint64(i))), Transfer: true, Host: host, Grants: handover.Grants{{Secret: true}}}
		c.Items = append(c.Items, parcel.Item{Goods: goods, Owner: digest.Sum("test", goods.Asset[:])})
	}
	return c
}

func TestParcelOpensOnlyUnchangedAndForItsAddress(t *testing.T) {
	sent := content(2)
	p := must(parcel.Parse(must(parcel.Seal(sent, to, 0xabc)).File()))
	if got, err := p.Open(seed); err != nil || !bytes.Equal(codec.Encode(got), codec.Encode(sent)) || p.ID() != "0000000000000abc" {
		t.Fatalf("%s opens as %+v: %v", p.ID(), got, err)
	}
	if _, err := p.Open(entries.Key{2}); !errors.Is(err, parcel.ErrSealed) {
		t.Errorf("another wallet: got %v", err)
	}
	changed := map[string]parcel.Parcel{
		"moved to another number": {Number: p.Number + 1, Sealed: p.Sealed},
		"cut":                     {Number: p.Number, Sealed: p.Sealed[:len(p.Sealed)-1]},
		"empty":                   {Number: p.Number},
	}
	for name, at := range map[string]int{"key": 0, "content": 40, "padding": 4000, "tag": 4095} {
		sealed := slices.Clone(p.Sealed)
		sealed[at] ^= 1
		changed["with another "+name] = parcel.Parcel{Number: p.Number, Sealed: sealed}
	}
	for name, p := range changed {
		if _, err := p.Open(seed); !errors.Is(err, parcel.ErrSealed) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestParcelShowsNoAssetKeyOrRecipient(t *testing.T) {
	for assets, size := range map[int]int{1: 4 << 10, 15: 4 << 10, 30: 8 << 10} {
		c := content(assets)
		p, again := must(parcel.Seal(c, to, 1)), must(parcel.Seal(c, to, 1))
		if len(p.Sealed) != size {
			t.Errorf("%d assets take %d bytes, want %d", assets, len(p.Sealed), size)
		}
		for _, secret := range [][]byte{c.Items[0].Goods.Asset[:], c.Items[0].Owner[:], c.Carried[0], []byte(host), to[:], again.Sealed[:16]} {
			if bytes.Contains(codec.Encode(p), secret) {
				t.Errorf("the parcel shows %x", secret)
			}
		}
	}
}

func TestStrangersContentIsChecked(t *testing.T) {
	edited := func(edit func(*parcel.Item)) *parcel.Content {
		c := content(2)
		edit(&c.Items[1])
		return c
	}
	for name, c := range map[string]struct {
		content *parcel.Content
		want    string
	}{
		"the most assets":  {content(parcel.MaxAssets), ""},
		"one more":         {content(parcel.MaxAssets + 1), "1 to 1,024"},
		"none":             {content(0), "1 to 1,024"},
		"one twice":        {edited(func(i *parcel.Item) { i.Goods.Asset = content(1).Items[0].Goods.Asset }), "once"},
		"a share":          {edited(func(i *parcel.Item) { i.Goods.Transfer = false }), "transfers"},
		"a path as a host": {edited(func(i *parcel.Item) { i.Goods.Host = "/var/store" }), "http or https"},
		"17 stores":        {edited(func(i *parcel.Item) { i.Goods.Hosts = make([]string, 17) }), "at most 16"},
		"too many entries": {&parcel.Content{Items: content(1).Items, Carried: make([]access.Sealed, parcel.MaxCarried+1)}, "unreadable"},
	} {
		_, err := must(parcel.Seal(c.content, to, 1)).Open(seed)
		wantText(t, name, err, c.want)
	}
	for padded, want := range map[string]string{"": "unreadable", string(codec.Encode(content(1))): "unreadable", "\x82\x02\x80": "upgrade spoq"} {
		sealed := must(handover.Encrypt(to, digest.Sum("parcel", to[:], digest.Number(1)), []byte(padded)))
		_, err := parcel.Parcel{Number: 1, Sealed: sealed}.Open(seed)
		wantText(t, "a plain text that is no content", err, want)
	}
}

func TestWhatCouldNotBeOpenedIsNotSealed(t *testing.T) {
	_, err := parcel.Seal(content(1), entries.SealingKey{}, 1)
	wantText(t, "a key of small order", err, "unusable")
	_, err = parcel.Seal(&parcel.Content{Carried: []access.Sealed{make([]byte, 64<<20)}}, to, 1)
	wantText(t, "too large", err, "at most 64 MiB")
}

func TestOtherFilesAreNoParcel(t *testing.T) {
	for want, file := range map[string][]byte{
		"spoq accept":  armor.HandOver.Encode(nil),
		"unreadable":   armor.Parcel.Encode([]byte("text")),
		"upgrade spoq": armor.Parcel.Encode([]byte{0x82, 2}),
	} {
		_, err := parcel.Parse(file)
		wantText(t, "another file", err, want)
	}
}
