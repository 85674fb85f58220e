package assets

import (
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/exchange/handover"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
	wt "github.com/spoqchain/spoq/wallet/internal/wallettest"
)

// keep stores an action, or with the kind 0 a sub-batch's entry, and gives the
// wallet its key.
func (r *rig) keep(kind entries.EventKind, name string) (Anchor, handover.Grant) {
	entry, key := entries.NewEntry(entries.Address{}), r.Seed()
	if kind.IsAction() {
		entry.Action = &entries.Action{Name: name}
	} else {
		entry.Split = &entries.Split{Name: name}
	}
	ref := r.Store.Seal(entry, key)
	a := Anchor{Asset: entries.Address{1}, Hash: ref.Hash, Kind: kind}
	wt.Check(r.book.Keys.Put(a.Row(r.book.Keys, ref.Locator, key)))
	return a, handover.Grant{Hash: ref.Hash, Locator: ref.Locator, Key: key}
}

func TestAHistoryEndsWhereTheAssetLeftItsBatch(t *testing.T) {
	r := newRig(t)
	log := func(asset entries.Address) Anchor {
		call := r.Log(asset)
		r.Do(nil, call)
		return Anchor{asset, call.Entry.Hash, call.Kind, call.Target.Index, r.Asset(asset).Stamp}
	}
	lot := r.root("lot")
	before := log(lot)
	box := r.split(r.sell(lot), 0, 99)
	log(lot)
	want := History{before, {Asset: box, Hash: r.Asset(box).Entry.Hash}, log(box)}
	watch := r.unpack(box, 5)
	log(box)
	want = append(want, log(watch))
	if got := wt.Must(r.book.History(t.Context(), r.known(watch).Node)); !slices.Equal(got, want) {
		t.Fatalf("got %v, want %v", got, want)
	}
}

func TestAKeyOpensAnEntryOnlyInItsOwnPlace(t *testing.T) {
	r := newRig(t)
	action, _ := r.keep(entries.HandedAction, "invoice")
	split, _ := r.keep(0, "box")
	read := func(a Anchor) *entries.Entry { return wt.Must(r.book.ReadPrivate(t.Context(), r.Store, a)) }
	if !action.Fits(read(action)) || !split.Fits(read(split)) || action.Fits(read(split)) || split.Fits(read(action)) {
		t.Error("an entry fits another place than that of its kind")
	}

	copied := Anchor{Asset: entries.Address{2}, Hash: action.Hash, Kind: action.Kind}
	var content handover.Content
	wt.Check(r.book.AddGrants(&content, History{copied}, func(entries.Hash) bool { return true }))
	if read(copied) != nil || len(content.Grants) != 0 {
		t.Error("anchoring the hash of another asset's action brings out its key")
	}
}

func TestAHandOverGetsOneGrantForEachWantedEntry(t *testing.T) {
	r := newRig(t)
	shared, grant := r.keep(entries.HandedAction, "shared")
	withheld, _ := r.keep(entries.HandedAction, "withheld")
	clashing, _ := r.keep(entries.HandedAction, "has the hash of a producer's entry")
	goods := handover.Grant{Hash: clashing.Hash, Key: r.Seed(), Secret: true}
	h, wanted := History{shared, withheld, clashing, shared}, func(hash entries.Hash) bool { return hash != withheld.Hash }

	content := handover.Content{Grants: handover.Grants{goods}}
	wt.Check(r.book.AddGrants(&content, h, wanted))
	if !slices.Equal(content.Grants, handover.Grants{goods, grant}) {
		t.Errorf("got %v", content.Grants)
	}
	wt.Damage(r.file, keystore.Private)
	wt.WantError(t, r.book.AddGrants(&content, h, wanted), "damaged")
}

func TestActionsAreChosenByNameOrID(t *testing.T) {
	r := newRig(t)
	box, _ := r.keep(0, "box")
	first, _ := r.keep(entries.HandedAction, "invoice")
	second, _ := r.keep(entries.HandedAction, "invoice")
	public, _ := r.keep(entries.LabelAction, "inspection")
	keyless := Anchor{Asset: first.Asset, Hash: entries.Hash{0xab, 0xcd, 0xef}, Kind: entries.HandedAction}
	h := History{box, first, second, public, keyless}
	choose := func(store access.Getter, references ...string) (map[entries.Hash]bool, error) {
		return r.book.Choose(t.Context(), store, h, references)
	}

	for reference, want := range map[string]map[entries.Hash]bool{
		"invoice":            {first.Hash: true, second.Hash: true},
		second.Hash.String(): {second.Hash: true},
		"ABCDEF":             {keyless.Hash: true},
	} {
		if got, err := choose(r.Store, reference); err != nil || !maps.Equal(got, want) {
			t.Errorf("%q means %v: %v", reference, got, err)
		}
	}
	for _, reference := range []string{"", "abcde", strings.Repeat("0", 6), "box", box.Hash.String()} {
		wt.WantError(t, wt.Err(choose(r.Store, "invoice", reference)), "the history has no action")
	}
	wt.WantError(t, wt.Err(choose(r.Store, "inspection")), "can neither withhold nor share it")

	// An action that cannot be read may have the name that is to be withheld.
	empty := testnet.NewStore()
	wt.WantError(t, wt.Err(choose(empty, "invoice")), "so give whole IDs")
	if len(wt.Must(choose(empty, first.Hash.String()))) != 1 || len(wt.Must(choose(empty))) != 0 {
		t.Error("without a store, whole IDs mean other actions")
	}
	wt.Damage(r.file, keystore.Private)
	wt.WantError(t, wt.Err(choose(r.Store, "invoice")), "damaged")
}
