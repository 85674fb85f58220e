package access_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log"
	"slices"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
)

// oneObject is the smallest store.
type oneObject access.Object

func (o oneObject) Get(_ context.Context, request access.Request) (access.Sealed, error) {
	if request.Locator != o.Sealed.Locator() || !o.Policy.Allows(request.Token) {
		return nil, access.ErrDenied
	}
	return o.Sealed, nil
}

func ExampleSeal() {
	entry := entries.NewEntry(entries.Address{})
	entry.Action = &entries.Action{Name: "shipped"}
	key := entries.NewKey()
	object, ref, err := access.Seal(entry, key)
	if err != nil {
		log.Fatal(err)
	}
	store := oneObject(object) // the object goes to a store, and ref to the ledger

	read, err := access.Read(context.Background(), store, ref, key)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(read.Action.Name)
	_, err = access.Read(context.Background(), store, ref, entries.NewKey())
	fmt.Println(err)
	// Output:
	// shipped
	// the store has no such entry, or will not show it
}

func noteEntry(text string) *entries.Entry {
	e := entries.NewEntry(entries.Address{1})
	e.Action = &entries.Action{Name: "note", Data: `"` + text + `"`}
	return e
}

func sealedNote(t *testing.T, text string, key entries.Key) (access.Object, entries.Ref) {
	t.Helper()
	object, ref, err := access.Seal(noteEntry(text), key)
	if err != nil || object.Validate() != nil {
		t.Fatal(err, object.Validate())
	}
	return object, ref
}

func TestStoreCannotReadWhatItKeeps(t *testing.T) {
	key := entries.Key{1}
	object, _ := sealedNote(t, "the price", key)
	if kept := codec.Encode(object); bytes.Contains(kept, []byte("the price")) || bytes.Contains(kept, key[:]) {
		t.Error("the store sees the entry or its key")
	}
	if _, _, err := access.Open(object.Sealed, entries.Key(*object.Policy.Token)); !errors.Is(err, access.ErrInvalid) {
		t.Errorf("opening with the token: got %v", err)
	}
}

func TestSealingTwiceGivesOneHashAndTwoLocators(t *testing.T) {
	entry := noteEntry("")
	_, first, _ := access.Seal(entry, entries.Key{1})
	_, second, _ := access.Seal(entry, entries.Key{1})
	if first.Hash != entry.Hash() || second.Hash != first.Hash || second.Locator == first.Locator {
		t.Errorf("%v and %v", first, second)
	}
}

func TestAlteredBytesDoNotOpen(t *testing.T) {
	key := entries.Key{1}
	object, _ := sealedNote(t, "", key)
	for i := range object.Sealed {
		flipped := bytes.Clone(object.Sealed)
		flipped[i] ^= 1
		for _, bad := range []access.Sealed{flipped, object.Sealed[:i]} {
			if _, _, err := access.Open(bad, key); !errors.Is(err, access.ErrInvalid) {
				t.Fatalf("at byte %d: got %v", i, err)
			}
		}
	}
	if _, _, err := access.Open(testnet.SealBytes(entries.Encode(new(entries.Entry)), key).Sealed, key); !errors.Is(err, access.ErrInvalid) {
		t.Errorf("an entry without a body: got %v", err)
	}
	if _, _, err := access.Seal(new(entries.Entry), key); err == nil {
		t.Error("sealed an entry without a body")
	}
}

func TestNewerEntryIsNotCalledForged(t *testing.T) {
	key := entries.Key{1}
	object, _ := sealedNote(t, "", key)
	object.Sealed[0] = 2
	for _, newer := range []access.Sealed{object.Sealed, testnet.SealBytes([]byte{0x82, 2, 0}, key).Sealed} {
		if _, _, err := access.Open(newer, key); errors.Is(err, access.ErrInvalid) || !strings.Contains(fmt.Sprint(err), "version 2 is newer") {
			t.Errorf("got %v", err)
		}
	}
}

func TestReadTrustsNeitherStoreNorCiphertext(t *testing.T) {
	key, store := entries.Key{1}, testnet.NewStore()
	_, anchored := sealedNote(t, "anchored", key)
	other, otherRef := sealedNote(t, "other", key)
	store.Objects[anchored.Locator], store.Objects[otherRef.Locator] = other, other
	if _, _, err := access.Fetch(t.Context(), store, anchored.Locator, key); !errors.Is(err, access.ErrInvalid) {
		t.Errorf("another entry at the address: got %v", err)
	}
	if _, err := access.Read(t.Context(), store, entries.Ref{Hash: anchored.Hash, Locator: otherRef.Locator}, key); !errors.Is(err, access.ErrInvalid) {
		t.Errorf("another entry than the anchored one: got %v", err)
	}
}

func TestStoredEntryIsAtMost256KiB(t *testing.T) {
	key := entries.Key{1}
	large, _ := sealedNote(t, strings.Repeat("x", 1<<17), key)
	room := 1<<17 + 256<<10 - len(large.Sealed)
	full, _ := sealedNote(t, strings.Repeat("x", room), key)
	if _, _, err := access.Open(full.Sealed, key); err != nil || len(full.Sealed) != 256<<10 {
		t.Errorf("%d bytes: %v", len(full.Sealed), err)
	}
	over := noteEntry(strings.Repeat("x", room+1))
	forced := testnet.SealBytes(entries.Encode(over), key)
	_, _, sealErr := access.Seal(over, key)
	for _, err := range []error{sealErr, forced.Validate()} {
		if !strings.Contains(fmt.Sprint(err), "256 KiB") {
			t.Errorf("past the limit: got %v", err)
		}
	}
	if _, _, err := access.Open(forced.Sealed, key); !errors.Is(err, access.ErrInvalid) {
		t.Errorf("opening past the limit: got %v", err)
	}
}

func TestObjectKeepsThePolicyItWasSealedFor(t *testing.T) {
	key := entries.Key{1}
	object, _ := sealedNote(t, "", key)
	escrow := &access.Escrow{Key: key}
	forOwners, _, _ := access.SealWith(noteEntry(""), key, access.Policy{Escrow: escrow})
	if forOwners.Validate() != nil || forOwners.Policy.Allows(access.NewToken(key)) {
		t.Error("an entry for owners is invalid, or open to a token")
	}
	forNobody, _, _ := access.SealWith(noteEntry(""), key, access.Policy{})
	for name, bad := range map[string]access.Object{
		"another token":   {Sealed: object.Sealed, Policy: access.Policy{Token: &access.Token{2}}},
		"an added escrow": {Sealed: object.Sealed, Policy: access.Policy{Token: object.Policy.Token, Escrow: escrow}},
		"no reader":       forNobody,
		"only a header":   {Sealed: object.Sealed[:60], Policy: object.Policy},
	} {
		if bad.Validate() == nil {
			t.Errorf("an object with %s is valid", name)
		}
	}
}

func TestLabelOpensItsPathAndNoSibling(t *testing.T) {
	n := testnet.New(1, entries.Triptych)
	tree := n.RandomTree("harvest", 3)
	n.Build(n.Outsider("Maker", entries.Producer), tree)
	for _, product := range tree.Products() {
		var keys []entries.Key // those it has, and what it gets by taking them for secrets
		for _, key := range append(slices.Clone(product.Entry.Product.Path), product.Label.Key) {
			keys = append(keys, key, access.Secret(key).Key(), access.Secret(key).Child(0).Key(), access.Secret(key).Child(1).Key())
		}
		for _, node := range tree.All() {
			opens := slices.ContainsFunc(keys, func(key entries.Key) bool {
				_, _, err := access.Open(n.Store.Objects[node.Ref.Locator].Sealed, key)
				return err == nil
			})
			if opens != (node == product || slices.Contains(product.Path(), node)) {
				t.Errorf("the label of %s opens %q: %v", product.Name, node.Name, opens)
			}
		}
	}
}

func TestDerivedKeysDiffer(t *testing.T) {
	base, a, b := entries.Key{1}, entries.Hash{1}, entries.Hash{2}
	secret := access.Secret(base)
	keys := []entries.Key{
		base, secret.Key(), entries.Key(secret.Child(0)), entries.Key(secret.Child(1)), entries.Key(access.NewToken(base)),
		access.ActionKey(base, a), access.ActionKey(base, b), access.KeyringKey(base, a), access.KeyringKey(base, b),
		access.Wrap(entries.Key{}, base, a), access.Wrap(entries.Key{}, base, b),
	}
	for i, key := range keys {
		if slices.Index(keys, key) != i {
			t.Errorf("key %d repeats another", i)
		}
	}
	if key := (entries.Key{9}); access.Wrap(access.Wrap(key, base, a), base, a) != key {
		t.Error("wrapping twice does not unwrap")
	}
	if got := fmt.Sprintf("%x %v", secret, access.NewToken(base)); got != "[secret] [secret]" {
		t.Errorf("printed %s", got)
	}
}

func TestRequestKeepsTheHostItNames(t *testing.T) {
	store := testnet.NewStore()
	store.Fail = func(r access.Request) error { return errors.New(r.Host) }
	for given, want := range map[string]string{"": "default", "named": "named"} {
		if _, err := access.WithHost(store, "default").Get(t.Context(), access.Request{Host: given}); err.Error() != want {
			t.Errorf("asked %v, want %s", err, want)
		}
	}
}

func TestEachFailureToReadHasItsOwnCause(t *testing.T) {
	key, store := entries.Key{1}, testnet.NewStore()
	object, ref := sealedNote(t, "", key)
	if _, _, err := access.Open(object.Sealed, entries.Key{2}); !strings.Contains(fmt.Sprint(err), "its key does not open it") {
		t.Errorf("another key: got %v", err)
	}
	object.Sealed[0] = 0
	if _, _, err := access.Open(object.Sealed, key); !strings.Contains(fmt.Sprint(err), "no sealed entry") {
		t.Errorf("version 0: got %v", err)
	}
	down := errors.New("down")
	store.Fail = func(access.Request) error { return down }
	if _, err := access.Read(t.Context(), store, ref, key); !errors.Is(err, down) || errors.Is(err, access.ErrInvalid) {
		t.Errorf("a store that does not answer: got %v", err)
	}
}
