package fuzz

import (
	"bytes"
	"slices"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/exchange/armor"
	"github.com/spoqchain/spoq/internal/exchange/handover"
	"github.com/spoqchain/spoq/internal/testrig/fuzztest"
	"github.com/spoqchain/spoq/tp"
	"github.com/spoqchain/spoq/wallet"
)

// The data of a file survives being written again.
func FuzzArmor(f *testing.F) {
	file := armor.Change.Encode([]byte("some data"))
	f.Add(file)
	f.Add(slices.Concat([]byte("Hello,\r\n"), armor.Request.Encode(nil), file))
	f.Add(must(unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewEncoder().Bytes(file)))
	f.Fuzz(func(t *testing.T, file []byte) {
		for _, kind := range []armor.Kind{armor.Request, armor.Change, armor.HandOver} {
			fuzztest.Bounded(t, fuzztest.InProportion(len(file)), func() {
				data, err := kind.Decode(file)
				if again := kind.Encode(data); !fuzztest.Refused(t, err) && len(again) <= kind.MaxFile && !bytes.Equal(must(kind.Decode(again)), data) {
					t.Fatalf("%x is not read back", data)
				}
			})
		}
	})
}

// A changed hand-over does not open.
func FuzzHandOver(f *testing.F) {
	seed := entries.Key{1}
	content := &handover.Content{Transfer: true, Hosts: []string{storeName}, Grants: handover.Grants{{Secret: true}, {}}}
	sealed := must(armor.HandOver.Decode(must(handover.Seal(content, entries.ReceiveCode{Sealing: must(handover.SealingKey(seed))}))))
	f.Add([]byte{}, codec.Encode(content))
	f.Add([]byte{0, 0, 9, 1}, codec.Encode(handover.Content{}))
	f.Fuzz(func(t *testing.T, script, plain []byte) {
		data := edit(sealed, script)
		file, err := handover.Parse(armor.HandOver.Encode(data))
		if err == nil {
			_, err = file.Open(seed)
		}
		if fuzztest.Refused(t, err) == bytes.Equal(data, sealed) {
			t.Fatalf("Open: %v", err)
		}
		// Anyone can seal anything to a receive code.
		fuzztest.Bounded(t, fuzztest.InProportion(len(plain)), func() {
			if got, err := codec.Decode[handover.Content](plain); !fuzztest.Refused(t, err) && !bytes.Equal(codec.Encode(got), plain) {
				t.Fatalf("read as %+v", got)
			}
		})
	})
}

// wallet returns a new wallet on the world's ledger. It contacts no host,
// whatever a file names.
func (w *world) wallet(f *testing.F) *wallet.Wallet {
	options := wallet.Options{Ledger: w.Ledger, Store: w.Store, ListedStoresOnly: true}
	created := must(wallet.Create(f.Context(), f.TempDir(), wallet.Settings{Network: w.ID}, options))
	f.Cleanup(func() { created.Close() })
	return created
}

// A seller who seals whatever it likes cannot pass off other goods, nor spoil
// the keys that the buyer already has.
func FuzzAccept(f *testing.F) {
	w := newWorld()
	buyer, good := w.wallet(f), w.goods[0]
	code, transfer := must(buyer.ReceiveCode(f.Context())), w.Transfer(w.subBatch)
	transfer.To = code.Owner
	w.Do(nil, transfer)
	honest := &handover.Content{Asset: w.subBatch, Transfer: true, Grants: handover.Grants{
		{Hash: w.tree.Ref.Hash, Locator: w.tree.Ref.Locator, Key: w.tree.Secret.Key()},
		{Hash: good.Ref.Hash, Locator: good.Ref.Locator, Key: entries.Key(good.Secret), Secret: true},
	}}
	for _, note := range w.notes {
		honest.Grants = append(honest.Grants, handover.Grant{Hash: note.Ref.Hash, Locator: note.Ref.Locator, Key: note.Key})
	}
	w.known.learn(honest)
	must(buyer.Accept(f.Context(), must(handover.Seal(honest, code))))
	for i := range byte(22) {
		f.Add([]byte{i, i % 2, 3})
	}
	f.Fuzz(func(t *testing.T, script []byte) {
		content := clone(honest)
		w.known.mutate(content, script)
		receipt, err := buyer.Accept(t.Context(), must(handover.Seal(content, code)))
		if !fuzztest.Refused(t, err) && !receipt.Shared && (receipt.Asset != w.subBatch || receipt.Products != 1 || len(receipt.Gone) != 1 || receipt.Producer != w.maker.Name) {
			t.Fatalf("the receipt %+v", receipt)
		}
		var labels []entries.Label
		check(buyer.Items(t.Context(), w.subBatch, func(item wallet.Item) error {
			item.Label.Host = "" // the seller's word
			labels = append(labels, item.Label)
			return nil
		}))
		if held := must(buyer.List(t.Context())); len(held) != 1 || !slices.Equal(labels, []entries.Label{good.Label}) {
			t.Fatalf("the buyer holds %+v, with %d labels", held, len(labels))
		}
	})
}

// administrator returns a wallet that is one of three administrators. It takes
// two to change anything; others are the places of the other two.
func (w *world) administrator(f *testing.F) (admin *wallet.Wallet, others []uint8) {
	admin = w.wallet(f)
	key := must(admin.AdminKey())
	council := w.Council(2, 2, key)
	w.Must(w.Govern(&tp.Admins{Counter: w.Counter(), Council: council}))
	seat := slices.Index(council.Admins, key)
	return admin, slices.Delete([]uint8{0, 1, 2}, seat, seat+1)
}

// An administrator signs for a request for membership only as it was made.
func FuzzRequestFile(f *testing.F) {
	w := newWorld()
	admin, _ := w.administrator(f)
	made := must(armor.Request.Decode(must(w.wallet(f).RequestMembership(f.Context(), "Applicant", bothRoles))))
	f.Add([]byte{})
	f.Add([]byte{0, 0, 40, 1})
	f.Fuzz(func(t *testing.T, script []byte) {
		data := edit(made, script)
		change, err := admin.Admit(t.Context(), armor.Request.Encode(data), wallet.AdmitOptions{})
		if fuzztest.Refused(t, err) == bytes.Equal(data, made) || change.Applied {
			t.Fatalf("%+v, %v", change, err)
		}
	})
}

// A change passes review only if the ledger would take it once it is approved,
// and its summary has a printable line for every call.
func FuzzChangeFile(f *testing.F) {
	w := newWorld()
	changes := slices.DeleteFunc(w.pending(), func(p *tp.Payload) bool { return p.Result == nil })
	admin, others := w.administrator(f)
	addScripts(f, 2*len(changes))
	f.Fuzz(func(t *testing.T, which uint8, script []byte) {
		p := must(tp.Parse(choose(changes, which/2).Encode()))
		*counterOf(p.Calls[0]) = w.Counter()
		if which%2 == 0 {
			w.known.mutate(p.Calls[0], script)
		}
		if p = w.Approve(w.Govern(p.Calls...), others[0]); which%2 == 1 {
			w.known.mutate(p, script)
		}
		change, err := admin.Review(t.Context(), armor.Change.Encode(p.Encode()))
		if fuzztest.Refused(t, err) {
			if len(script) < 3 {
				t.Fatal(err)
			}
			return
		}
		for _, line := range change.Summary {
			fuzztest.Printable(t, line)
		}
		if _, err := w.Ledger.Try(w.Approve(p, others...).Encode()); err != nil || change.Applied || len(change.Summary) < len(p.Calls) {
			t.Fatalf("%+v, and the ledger says %v", change, err)
		}
	})
}
