package keystore_test

import (
	"reflect"
	"slices"
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
	"github.com/spoqchain/spoq/wallet/internal/wallettest"
)

func TestRecordsAreReplacedInPlaceDeletedAndListedOldestFirst(t *testing.T) {
	const notes keystore.Table[entries.Hash, string] = "note"
	k, _ := wallettest.NewKeys(t)
	for i, text := range []string{"a", "b", "c", "d", "e", "f"} {
		check(k.Put(notes.Row(k, entries.Hash{byte(i)}, text)))
	}
	if !must(notes.IsOnlyTable(k)) {
		t.Error("the only table is not alone")
	}
	check(k.Put(notes.Row(k, entries.Hash{0}, "A"), notes.Deletion(k, entries.Hash{3}), ownerRow(k), notes.Deletion(k, entries.Hash(owner))))
	var all string
	for _, text := range must(notes.All(k)) {
		all += *text
	}
	if all != "Abcef" || *must(notes.Get(k, entries.Hash{0})) != "A" || must(notes.Get(k, entries.Hash{3})) != nil {
		t.Errorf("the table has %q", all)
	}
	if must(notes.IsOnlyTable(k)) || must(keystore.Owners.Get(k, owner)) == nil {
		t.Error("another table's record with the same key is gone")
	}
}

func TestAFailedWriteChangesNothing(t *testing.T) {
	k, folder := newWallet(t)
	folder.RefuseWrites()
	err := k.Put(keystore.Owners.Deletion(k, owner), keystore.Admin.Row(k, keystore.Only, secret))
	wantError(t, err, "writing to the wallet")
	wantError(t, err, "disk full")
	wantKey(t, string(folder), nil)
}

func TestAnUnreadableRecordIsNotTakenForAMissingOne(t *testing.T) {
	const damaged = "damaged in its table root"
	for name, c := range map[string]struct{ statement, want string }{
		"altered":          {`UPDATE records SET value = zeroblob(60)`, damaged},
		"another's record": {`UPDATE records SET value = (SELECT value FROM records ORDER BY rowid LIMIT 1)`, damaged},
		"no table":         {`DROP TABLE records`, "no such table"},
		"a failed read":    {failLastRead, "overflow"},
	} {
		t.Run(name, func(t *testing.T) {
			k, folder := wallettest.NewKeys(t)
			check(k.Put(keystore.Roots.Row(k, entries.Address{9}, keystore.Root{}), keystore.Roots.Row(k, root, keystore.Root{BatchKey: &secret})))
			folder.Exec(c.statement)
			wantError(t, wallettest.Err(keystore.Roots.Get(k, root)), c.want)
			wantError(t, wallettest.Err(keystore.Roots.All(k)), c.want)
			wantError(t, wallettest.Err(k.Root(root)), c.want)
		})
	}
	k, _ := wallettest.NewKeys(t)
	check(k.Put(keystore.Table[entries.Address, string](keystore.Roots).Row(k, root, "of another type")))
	wantError(t, wallettest.Err(k.Root(root)), damaged)
}

func TestAnUnknownRootIsEmpty(t *testing.T) {
	k, _ := wallettest.NewKeys(t)
	known := keystore.Root{BatchKey: &secret, Producer: "Acme"}
	check(k.Put(keystore.Roots.Row(k, root, known)))
	for address, want := range map[entries.Address]keystore.Root{root: known, {9}: {}} {
		if got := must(k.Root(address)); !reflect.DeepEqual(*got, want) {
			t.Errorf("got %+v, want %+v", got, want)
		}
	}
}

func index(t *testing.T, k *keystore.Keystore, serial string, position entries.Position) error {
	return k.PutSerials(t.Context(), root, []keystore.SerialRow{k.SerialRow(root, serial, position)}, testnet.Span(position, position))
}

func positions(t *testing.T, k *keystore.Keystore, root entries.Address, serials ...string) (all []entries.Position, err error) {
	x, err := k.SerialIndex(t.Context(), root)
	if err != nil {
		return nil, err
	}
	defer x.Close()
	for _, serial := range serials {
		some, err := x.Positions(serial)
		if err != nil {
			return nil, err
		}
		all = append(all, slices.Sorted(slices.Values(some))...)
	}
	return all, nil
}

func TestEachProductWithASerialIsFoundOnce(t *testing.T) {
	k, folder := wallettest.NewKeys(t)
	for range 2 {
		check(index(t, k, "SERIAL-1", 7))
		check(index(t, k, "SERIAL-2", 8))
		check(index(t, k, "SERIAL-1", 9))
	}
	serials := []string{"SERIAL-2", "SERIAL-3", "SERIAL-1"}
	if got := must(positions(t, k, root, serials...)); !slices.Equal(got, []entries.Position{8, 7, 9}) {
		t.Errorf("got the positions %v", got)
	}
	if got := must(positions(t, k, entries.Address{9}, serials...)); len(got) != 0 {
		t.Errorf("another root has the positions %v", got)
	}
	if got := *must(keystore.Indexed.Get(k, root)); !slices.Equal(got, testnet.Span(7, 9)) {
		t.Errorf("the index covers %v", got)
	}
	if holds(folder, []byte("SERIAL-1")) {
		t.Error("a serial is readable")
	}
}

func TestSerialsAndWhatTheyCoverAreWrittenTogetherOrNotAtAll(t *testing.T) {
	for name, c := range map[string]struct{ statement, want string }{
		"what is covered is unreadable": {`UPDATE records SET value = x'00'`, "damaged"},
		"what is covered is refused":    {`CREATE TRIGGER refuse BEFORE INSERT ON records BEGIN SELECT RAISE(ABORT, 'disk full'); END`, "disk full"},
		"a serial is refused":           {`CREATE TRIGGER refuse BEFORE INSERT ON serials BEGIN SELECT RAISE(ABORT, 'disk full'); END`, "disk full"},
	} {
		t.Run(name, func(t *testing.T) {
			k, folder := wallettest.NewKeys(t)
			check(index(t, k, "T1", 7))
			folder.Exec(c.statement)
			wantError(t, index(t, k, "T2", 8), c.want)
			if got := must(positions(t, k, root, "T1", "T2")); len(got) != 1 {
				t.Errorf("got the positions %v", got)
			}
			if got, err := keystore.Indexed.Get(k, root); err == nil && !slices.Equal(*got, testnet.Span(7, 7)) {
				t.Errorf("the index covers %v", *got)
			}
		})
	}
}

func TestAnUnreadableIndexIsNotTakenForAnEmptyOne(t *testing.T) {
	k, folder := wallettest.NewKeys(t)
	wantError(t, wallettest.Err(positions(t, ruin(t, k, folder, "serials"), root, "T1")), "malformed")

	k, _ = wallettest.NewKeys(t)
	must(k.DB().Exec(`DROP TABLE serials`))
	wantError(t, wallettest.Err(positions(t, k, root, "T1")), "no such table")
	wantError(t, index(t, k, "T1", 7), "no such table")
}
