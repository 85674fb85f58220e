package vectors

import (
	"bytes"
	"testing"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
)

type sealingCase struct {
	Name    string `json:"name"`
	Result  string `json:"result"`
	Key     blob   `json:"key"`
	Locator blob   `json:"locator"`
	Hash    blob   `json:"hash"`
	Sealed  blob   `json:"sealed"`
	Policy  blob   `json:"policy,omitempty"`
	Plain   blob   `json:"plain,omitempty"`
}

var sealingReasons = reasons{
	"locator": {"match its address"}, "form": {"no sealed entry"}, "newer": {"upgrade"},
	"decrypt": {"does not open"}, "entry": {"not a spoq value"}, "hash": {"anchored hash"},
}

func sealingCases() (cases []sealingCase) {
	n := testnet.New(3, entries.Triptych)
	entry, key := specimens(n)["bare product"], n.Seed()
	add := func(name, result string, o access.Object) *sealingCase {
		c := sealingCase{Name: name, Result: result, Key: key[:], Locator: blobOf(o.Sealed.Locator()), Hash: blobOf(entry.Hash()), Sealed: blob(o.Sealed)}
		if result == valid {
			c.Policy, c.Plain = codec.Encode(o.Policy), entries.Encode(entry)
		}
		cases = append(cases, c)
		return &cases[len(cases)-1]
	}
	seal := func(policy access.Policy) access.Object {
		o, _, err := access.SealWith(entry, key, policy)
		return must(o, err)
	}
	good := seal(access.Policy{Token: new(access.NewToken(key))})
	flipped := func(at int, bits byte) access.Object {
		sealed := bytes.Clone(good.Sealed)
		sealed[at] ^= bits
		return access.Object{Sealed: sealed}
	}
	add("for a token", valid, good)
	add("in escrow", valid, seal(access.Policy{Escrow: &access.Escrow{Asset: entry.Root, Events: 3, Key: key}}))
	add("another locator", "locator", good).Locator[0] ^= 1
	add("60 bytes", "form", access.Object{Sealed: good.Sealed[:60]})
	add("version 0", "form", flipped(0, 1))
	add("version 2", "newer", flipped(0, 3))
	add("altered header", "decrypt", flipped(1, 1))
	add("altered nonce", "decrypt", flipped(33, 1))
	add("altered ciphertext", "decrypt", flipped(45, 1))
	add("altered tag", "decrypt", flipped(len(good.Sealed)-1, 1))
	add("the token as the key", "decrypt", good).Key = blobOf(access.NewToken(key))
	add("no entry inside", "entry", testnet.SealBytes([]byte("text"), key))
	add("an entry of version 2 inside", "newer", testnet.SealBytes([]byte{0x82, 2, 0}, key))
	add("another entry under the same key", "hash", testnet.SealBytes(entries.Encode(specimens(n)["bare product"]), key))
	return cases
}

func TestSealing(t *testing.T) {
	for _, c := range load(t, "sealing", sealingCases) {
		key, ref := entries.Key(c.Key), entries.Ref{Hash: entries.Hash(c.Hash), Locator: entries.Locator(c.Locator)}
		store := testnet.NewStore()
		store.Objects[ref.Locator] = access.Object{Sealed: access.Sealed(c.Sealed), Policy: access.Policy{Token: new(access.NewToken(key))}}
		entry, err := access.Read(t.Context(), store, ref, key)
		if got := sealingReasons.of(err); got != c.Result {
			t.Errorf("%s: got %q, want %q", c.Name, got, c.Result)
		} else if err == nil {
			object := access.Object{Sealed: access.Sealed(c.Sealed), Policy: *must(codec.Decode[access.Policy](c.Policy))}
			if err := object.Validate(); err != nil || !bytes.Equal(entries.Encode(entry), c.Plain) {
				t.Errorf("%s: opens as %x, and its policy gives %v", c.Name, entries.Encode(entry), err)
			}
		}
	}
}
