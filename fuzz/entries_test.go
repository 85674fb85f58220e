package fuzz

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/fuzz/internal/second"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/core/group"
	"github.com/spoqchain/spoq/internal/testrig/fuzztest"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
)

// reencode decodes bytes as a T and encodes the result, after spoiling the input
// so that shared memory would show.
func reencode[T entries.Value](data []byte) ([]byte, error) {
	data = bytes.Clone(data)
	v, err := entries.Decode[T](data)
	if clear(data); err != nil {
		return nil, err
	}
	return entries.Encode(v), nil
}

var valueTypes = []func([]byte) ([]byte, error){
	reencode[entries.Genesis], reencode[entries.Charter], reencode[entries.Ring], reencode[entries.Member],
	reencode[entries.Mark], reencode[entries.Asset], reencode[entries.Holdings], reencode[entries.Events],
	reencode[entries.Gone], reencode[entries.RecallCount], reencode[entries.Ranges], reencode[entries.Rules],
	reencode[entries.Contents], reencode[entries.Stay], reencode[entries.NoticeCount], reencode[entries.NoticeAnchor], reencode[entries.Entry],
}

// Every record and entry has one encoding.
func FuzzValue(f *testing.F) {
	w := newWorld()
	for _, address := range addresses(w.Ledger) {
		for i, read := range valueTypes {
			if _, err := read(w.Ledger.State[address]); err == nil {
				f.Add(uint8(i), w.Ledger.State[address])
			}
		}
	}
	for _, e := range w.entries {
		f.Add(uint8(len(valueTypes)-1), entries.Encode(e))
	}
	f.Fuzz(func(t *testing.T, kind uint8, data []byte) {
		fuzztest.Bounded(t, fuzztest.InProportion(len(data)), func() {
			if again, err := choose(valueTypes, kind)(data); !fuzztest.Refused(t, err) && !bytes.Equal(again, data) {
				t.Fatalf("written again as %x", again)
			}
		})
	})
}

// bothRead fails unless the two implementations agree on whether bytes are an
// entry, on its hash, and on whether signer signed it.
func bothRead(t *testing.T, data []byte, signer entries.PublicKey) {
	e, err := entries.Decode[entries.Entry](data)
	want := second.ReadEntry(data)
	if err == nil && e.Notice != nil && want == nil {
		return // the second reader has version 1 only
	}
	if fuzztest.Refused(t, err) != (want == nil) {
		t.Fatalf("Decode: %v; the second reader: %+v; for %q", err, want, data)
	}
	if err != nil {
		return
	}
	if e.Hash() != want.Hash || entries.HashEntry(data) != want.Hash {
		t.Fatalf("the hash is %v, and the second %x", e.Hash(), want.Hash)
	}
	author := &entries.Member{Name: want.Author, Periods: []entries.Period{{Credentials: entries.Credentials{Roles: entries.Producer, Signing: signer}}}}
	signed := want.Signature != nil && signer.Verify(want.Message, entries.Signature(want.Signature))
	if err := e.SignedBy(author, entries.Producer, 1); fuzztest.Refused(t, err) == signed {
		t.Fatalf("SignedBy: %v; by the second reader: %v", err, signed)
	}
}

// Both readers agree on an entry's validity, hash and signature.
func FuzzEntryBytes(f *testing.F) {
	w := newWorld()
	for _, e := range w.entries {
		f.Add(entries.Encode(e))
	}
	signer := w.maker.Signer().Public()
	f.Fuzz(func(t *testing.T, data []byte) { bothRead(t, data, signer) })
}

// As FuzzEntryBytes, for entries whose fields are changed before they are signed.
func FuzzEntryFields(f *testing.F) {
	for i := range uint8(12) {
		f.Add(i, []byte{}, "")
		f.Add(i, []byte{i + 2, 1, 3}, "")
		f.Add(i, []byte{}, "http://[::1]:80/a%20b")
		f.Add(i, []byte{}, `[{"a":1e9}]`)
	}
	f.Fuzz(func(t *testing.T, which uint8, script []byte, text string) {
		w := theWorld(t)
		e, author := clone(choose(w.entries, which)), "Maker"
		switch {
		case text == "":
		case e.Action != nil:
			e.Action.Data = text
		case e.Product != nil && len(e.Product.Parts) > 0:
			e.Product.Parts[0].Label.Host = text
		default:
			author = text
		}
		w.known.mutate(e, script)
		e.Sign(author, w.maker.Signer())
		bothRead(t, entries.Encode(e), w.maker.Signer().Public())
	})
}

// Both implementations derive the same keys and marks, and open the same bytes.
// A changed byte or another key opens nothing.
func FuzzSealed(f *testing.F) {
	for i, e := range newWorld().entries {
		f.Add(entries.Encode(e), uint16(i), []byte{})
		f.Add(entries.Encode(e), uint16(i), []byte{0, 0, byte(5 * i), 1})
	}
	f.Fuzz(func(t *testing.T, plain []byte, index uint16, script []byte) {
		secret, number := access.Secret(sha256.Sum256(script)), binary.BigEndian.AppendUint64(nil, uint64(index))
		key, hash := secret.Child(int(index)).Key(), entries.HashEntry(plain)
		for i, pair := range [][2][32]byte{
			{key, second.KDF(second.KDF(secret, "component", number), "access-key")},
			{access.NewToken(key), second.KDF(key, "store-token")},
			{access.ActionKey(key, hash), second.KDF(key, "action-key", hash[:])},
			{access.KeyringKey(key, hash), second.KDF(key, "keyring-key", hash[:])},
			{access.Wrap(entries.Key{}, key, hash), second.KDF(key, "keyring-pad", hash[:])},
			{entries.PartMark(key, entries.Address(hash), entries.Position(index)), second.H("part", key[:], hash[:], number)},
		} {
			if pair[0] != pair[1] {
				t.Fatalf("derivation %d gives %x, and the second %x", i, pair[0], pair[1])
			}
		}
		intact := testnet.SealBytes(plain, key).Sealed
		if e, err := entries.Decode[entries.Entry](plain); err == nil && len(intact) <= access.MaxSealed {
			object, _, err := access.Seal(e, key)
			check(errors.Join(err, object.Validate()))
			intact = object.Sealed
		}
		sealed := edit(intact, script)
		_, got, err := access.Open(sealed, key)
		want := second.Unseal(sealed, key)
		switch {
		case err == nil && codec.VersionOf(plain) == 2 && want == nil && bytes.Equal(sealed, intact): // as in bothRead
		case fuzztest.Refused(t, err) != (want == nil):
			t.Fatalf("Open: %v; the second reader: %+v", err, want)
		case err == nil && (got != hash || want.Hash != hash || !bytes.Equal(sealed, intact)):
			t.Fatal("changed bytes open")
		case err != nil && !errors.Is(err, access.ErrInvalid) && !errors.Is(err, codec.ErrNewer):
			t.Fatalf("neither invalid nor newer: %v", err)
		}
		if _, _, err := access.Open(sealed, secret.Key()); err == nil {
			t.Fatal("another key opens it")
		}
	})
}

// A text that is read holds its one spelling, apart from case, white space and
// the escapes in a host.
func FuzzText(f *testing.F) {
	label := entries.Label{Position: 7, Host: "https://store.example/a"}
	for _, text := range []string{
		label.URI(), "https://example.com/#" + strings.ToUpper(entries.Label{}.URI()),
		entries.ReceiveCode{}.String() + "\r\n", "\ufeff" + entries.OwnerProof{}.String(),
	} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		plain := strings.ToLower(codec.Squeeze(text))
		if label, err := entries.ParseLabel(text); !fuzztest.Refused(t, err) {
			if again := must(entries.ParseLabel(label.URI())); again != label || entries.ValidateHost(label.Host) != nil {
				t.Fatalf("%s became %s", label.URI(), again.URI())
			}
			if label.Host = ""; !strings.Contains(plain, label.URI()) {
				t.Fatalf("read as %s", label.URI())
			}
		}
		if code, err := entries.ParseReceiveCode(text); !fuzztest.Refused(t, err) && code.String() != plain {
			t.Fatalf("read as %v", code)
		}
		if proof, err := entries.ParseOwnerProof(text); !fuzztest.Refused(t, err) && proof.String() != plain {
			t.Fatalf("read as %v", proof)
		}
	})
}

// A proof of ownership is good for one asset, one key and one challenge.
func FuzzOwnerProof(f *testing.F) {
	f.Add("challenge", "challenge", []byte{})
	f.Add("", "\x00", []byte{1, 1, 63})
	owner := entries.NewSigner(entries.Key{1})
	f.Fuzz(func(t *testing.T, asked, answered string, script []byte) {
		made := entries.ProveOwnership(entries.Address{5}, owner, answered)
		shown := struct {
			Proof entries.OwnerProof
			Owner entries.PublicKey
		}{made, owner.Public()}
		pool{}.mutate(&shown, script)
		// A key of small order signs anything, but the ledger lets none own an asset.
		if !group.ValidEd25519(shown.Owner) {
			return
		}
		ok := must(entries.ParseOwnerProof(shown.Proof.String())).Verify(shown.Owner, asked)
		if ok != (asked == answered && shown.Proof == made && shown.Owner == owner.Public()) {
			t.Fatalf("verifies: %v", ok)
		}
	})
}

// Sets of positions and a batch's holdings behave as tables do, at both ends of
// the 64-bit space.
func FuzzRanges(f *testing.F) {
	f.Add([]byte{0, 9, 200, 255}, []byte{3, 4, 5, 9, 250, 255, 100, 130})
	f.Add([]byte{0, 255}, []byte{0, 0, 255, 255, 1, 254})
	// Byte 127 stands for the whole middle of the space.
	span := func(first, last byte) entries.Range {
		r := entries.Range{First: entries.Position(int8(first)), Last: entries.Position(int8(last))}
		if last == 127 {
			r.Last = ^entries.Position(128)
		}
		return r
	}
	set := func(pairs []byte) (list []entries.Range, table [256]bool) {
		for ; len(pairs) >= 2; pairs = pairs[2:] {
			first, last := min(pairs[0], pairs[1]), max(pairs[0], pairs[1])
			for list = append(list, span(first, last)); first < last; first++ {
				table[first] = true
			}
			table[last] = true
		}
		return list, table
	}
	f.Fuzz(func(t *testing.T, left, right []byte) {
		listA, inA := set(left)
		listB, inB := set(right)
		a, b := entries.Union(listA), entries.Union(listB)
		both, only, holdings := a.Intersect(b), a.Without(b), entries.NewHoldings(a)
		var child [256]int // plus one
		held := inA
		for i := 0; i+1 < len(right); i += 2 {
			moved, in := set(right[i : i+2])
			covered := true
			for p := range in {
				covered = covered && (!in[p] || held[p])
			}
			if holdings.Move(moved, uint64(i)) != covered {
				t.Fatalf("moving %v gives %v", moved, !covered)
			}
			for p := range in {
				if covered && in[p] {
					held[p], child[p] = false, i+1
				}
			}
		}
		holdings = must(entries.Decode[entries.Holdings](entries.Encode(holdings)))
		rest := holdings.Held()
		check(errors.Join(a.Validate(), both.Validate(), only.Validate(), rest.Validate()))
		for i := range 256 {
			p := span(byte(i), byte(i)).Last
			number, moved := holdings.Child(p)
			got := []bool{a.Contains(p), both.Contains(p), only.Contains(p), holdings.Holds(p), rest.Contains(p), moved}
			want := []bool{inA[i], inA[i] && inB[i], inA[i] && !inB[i], held[i], held[i], child[i] > 0}
			if !slices.Equal(got, want) || moved && int(number) != child[i]-1 {
				t.Fatalf("position %d: %v in sub-batch %d, want %v", p, got, number, want)
			}
		}
	})
}
