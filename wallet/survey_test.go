package wallet

import (
	"context"
	"testing"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/wallet/internal/stores"
)

func TestAPartThatItsProducerDidNotSignNamesNobody(t *testing.T) {
	t.Parallel()
	signer, root, absent := entries.NewSigner(entries.NewKey()), entries.Address{1}, entries.Address{2}
	maker := &entries.Member{Name: "Maker", Periods: []entries.Period{{Credentials: entries.Credentials{Roles: entries.Producer, Signing: signer.Public()}}}}
	in := &inspector{
		roots:   map[entries.Address]*entries.Asset{root: {}, absent: nil},
		members: map[string]*entries.Member{"Maker": maker, "Nobody": nil},
	}
	for name, cheat := range map[string]func(*entries.Entry, *entries.Label){
		"honest":           func(*entries.Entry, *entries.Label) {},
		"unsigned":         func(e *entries.Entry, _ *entries.Label) { e.Author = nil },
		"another's brand":  func(e *entries.Entry, _ *entries.Label) { e.Sign("Maker", entries.NewSigner(entries.NewKey())) },
		"by no member":     func(e *entries.Entry, _ *entries.Label) { e.Sign("Nobody", signer) },
		"another position": func(_ *entries.Entry, l *entries.Label) { l.Position++ },
		"another root":     func(e *entries.Entry, _ *entries.Label) { e.Root = absent; e.Sign("Maker", signer) },
		"an absent root":   func(e *entries.Entry, l *entries.Label) { e.Root, l.Root = absent, absent; e.Sign("Maker", signer) },
		"no product":       func(e *entries.Entry, _ *entries.Label) { e.Product, e.Split = nil, &entries.Split{Name: "lot"} },
	} {
		entry, label := entries.NewEntry(root), entries.Label{Root: root, Position: 1, Key: entries.NewKey()}
		entry.Product = &entries.Product{Position: 1, Name: "Gear"}
		entry.Sign("Maker", signer)
		cheat(entry, &label)
		object, ref, err := access.Seal(entry, label.Key)
		if err != nil {
			t.Fatal(name, err)
		}
		label.Locator = ref.Locator
		store := stores.Getter(func(context.Context, access.Request) (access.Sealed, error) { return object.Sealed, nil })
		if part, err := in.readPart(t.Context(), store, label); err != nil || (part != nil) != (name == "honest") {
			t.Errorf("%s: got %v, %v", name, part, err)
		}
	}
}
