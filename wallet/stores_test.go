package wallet_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/exchange/handover"
	"github.com/spoqchain/spoq/internal/store/storeapi"
	"github.com/spoqchain/spoq/internal/system/sqlite"
	"github.com/spoqchain/spoq/origin"
	"github.com/spoqchain/spoq/wallet"
)

func wantReason(t *testing.T, report *origin.Report, text string) {
	t.Helper()
	if !strings.Contains(report.Reason, text) {
		t.Fatalf("got the reason %q, want one with %q", report.Reason, text)
	}
}

// hosted returns a world in which a producer has published to a store of its own.
func hosted(t *testing.T) (*world, *actor, *storeHost, *lot) {
	w := newWorld(t)
	maker := w.member("Maker", bothRoles)
	h := w.host(access.Rules{}, maker)
	l := maker.using(h.URL).publish("lot", tins(4))
	h.take()
	return w, maker, h, l
}

func TestLabelDoesNotLeadToLoopbackUnlessTheLedgerIsEmbedded(t *testing.T) {
	w, _, h, l := hosted(t)
	verifier := w.stranger()
	wantReason(t, verifier.want(origin.Unknown, l.label(0)), "only to a public https address")
	wantEqual(t, "requests", h.take().requests, 0)

	verifier.using().want(origin.Verified, l.label(0))
	verifier.using(h.URL).reopenWith(wallet.Options{Ledger: w.ledger}).want(origin.Verified, l.label(0))
}

func TestHandOverIsFencedAsALabelIs(t *testing.T) {
	w, maker, h, l := hosted(t)
	buyer := w.stranger()
	file := must(maker.Transfer(ctx, l.Asset, buyer.code(), wallet.TransferOptions{}))
	h.take()
	wantError(t, errOf(buyer.Accept(ctx, file)), "only to a public https address")
	wantEqual(t, "requests", h.take().requests, 0)
	wantEqual(t, "products", must(buyer.using(h.URL).Accept(ctx, file)).Products, 4)
}

func TestListedStoresOnlyIgnoresTheLabelsStore(t *testing.T) {
	w, _, h, l := hosted(t)
	options := wallet.Options{ListedStoresOnly: true}
	wantReason(t, w.stranger().reopenWith(options).want(origin.Unknown, l.label(0)), "none of the listed stores")
	wantEqual(t, "requests", h.take().requests, 0)

	other, label := w.host(access.Rules{}), l.label(0)
	label.Host = other.URL
	w.stranger().using(h.URL).reopenWith(options).want(origin.Verified, label)
	wantEqual(t, "requests to the label's store", other.take().requests, 0)
}

func TestLabelOffTheLedgerContactsNoStore(t *testing.T) {
	w, _, h, l := hosted(t)
	label := l.label(0)
	label.Root[9]++
	w.stranger().using().want(origin.Failed, label)
	wantEqual(t, "requests", h.take().requests, 0)
}

func TestLabelOnlyShowsNothingOfTheWallets(t *testing.T) {
	_, maker, _, l := hosted(t)
	maker.log(l.Asset, "priced")
	must(maker.Log(ctx, l.Asset, wallet.Action{Name: "sealed", Access: wallet.ByOwnership}))
	must(maker.Log(ctx, l.Asset, wallet.Action{Name: "tested", Visible: wallet.ToLabel}))
	private := maker.publishForOwners("private", 1)
	maker.wantActions(l.label(0), "priced", "sealed", "tested")
	maker.want(origin.Verified, private.label(0))

	maker.reopenWith(wallet.Options{LabelOnly: true}).wantActions(l.label(0), "-", "-", "tested")
	maker.want(origin.Unknown, private.label(0))
}

func TestOnlyAListedStoreCanFailGoods(t *testing.T) {
	w, maker, h, l := hosted(t)
	trader, buyer := w.stranger(), w.stranger().using()
	traders := w.host(publicRules)
	maker.hand(l.Asset, trader.using(traders.URL))
	trader.log(l.Asset, "stored")
	trader.hand(l.Asset, buyer)
	buyer.wantActions(l.label(0), "stored")

	traders.lie()
	h.Close()
	buyer.want(origin.Unknown, l.label(0))
	label := l.label(0)
	label.Host = traders.URL
	wantReason(t, w.stranger().using().want(origin.Unknown, label), "other bytes")
	buyer.using(traders.URL).want(origin.Failed, l.label(0))
}

// The address in a hand-over ends up in the part's label, which its new holder signs.
func TestSellerOfAPartCannotFailItsProduct(t *testing.T) {
	w, maker, h, l := hosted(t)
	assembler, sellers := w.member("Assembler", bothRoles).using(w.dir, h.URL), w.host(publicRules)
	part, code := must(maker.Unpack(ctx, l.Asset, "T0")), assembler.code()
	content := maker.intercepted(part, code)
	content.Host = sellers.URL
	must(assembler.Accept(ctx, must(handover.Seal(content, code))))
	hamper := must(assembler.tryProduct(wallet.Product{Name: "Hamper", Parts: []entries.Address{part}}))

	sellers.lie()
	w.stranger().using().want(origin.Unknown, hamper.label(0))
	w.stranger().using(w.dir, h.URL).want(origin.Verified, hamper.label(0))
}

func TestSellersAddressesDoNotCrowdOutALaterHandOvers(t *testing.T) {
	w, maker, _, l := hosted(t)
	buyer, sellers := w.stranger().using(), w.host(publicRules)
	tin, code := must(maker.Unpack(ctx, l.Asset, "T0")), buyer.code()
	must(maker.Copy(ctx, tin, sellers.URL))
	content := maker.intercepted(tin, code)
	content.Host = sellers.URL
	for i := range handover.MaxHosts {
		content.Hosts = append(content.Hosts, fmt.Sprint(sellers.URL, "/", i))
	}
	must(buyer.Accept(ctx, must(handover.Seal(content, code))))
	wantEqual(t, "products", maker.hand(l.Asset, buyer).Products, 3)
	buyer.want(origin.Verified, l.label(1))
}

func TestAlteredCopyCostsTheRecipientNoKey(t *testing.T) {
	w := newWorld(t)
	maker, h := w.member("Maker", bothRoles), w.host(publicRules)
	l, buyer := maker.publish("lot", tins(1)), w.stranger().using(w.dir, h.URL)
	maker.using(h.URL, w.dir).log(l.Asset, "priced")
	mirror := t.TempDir()
	must(maker.Copy(ctx, l.Asset, mirror))

	h.lie()
	maker.hand(l.Asset, buyer)
	buyer.using(mirror).wantActions(l.label(0), "priced")
}

func TestHandOverNamesNoStoreThatItDoesNotNeed(t *testing.T) {
	w, maker, h, l := hosted(t)
	traders := w.host(publicRules)
	trader, buyer := w.stranger().using(traders.URL), w.stranger().using()
	maker.hand(l.Asset, trader)
	trader.hand(l.Asset, buyer)
	traders.take()
	h.Close() // so that the buyer asks every store that it knows
	buyer.want(origin.Unknown, l.label(0))
	wantEqual(t, "requests to the trader's store", traders.take().requests, 0)
}

func TestHandOverNamesAStoreThatTheSenderHasLeft(t *testing.T) {
	w, maker, _, l := hosted(t)
	trader, buyer := w.stranger().using(w.host(publicRules).URL), w.stranger().using()
	maker.hand(l.Asset, trader)
	trader.log(l.Asset, "stored")
	trader.using().hand(l.Asset, buyer)
	buyer.wantActions(l.label(0), "stored")
}

func TestWriterStaysAnonymousUntilItEnrols(t *testing.T) {
	w := newWorld(t)
	maker := w.member("Maker", bothRoles)
	public, private := w.host(publicRules), w.host(access.Rules{})
	l := maker.using(public.URL).publish("lot", tins(4))
	maker.log(l.Asset, "tested")
	maker.split(l.Asset, "north", "T0")
	writes := public.take().writes
	if len(writes) != 3 || writes[0].Member == nil || writes[1].Owner == nil || writes[2].Owner == nil {
		t.Fatalf("got the proofs %+v, want a member's and two of an owner", writes)
	}

	// A refusal draws out neither the key, nor that an action's author is a member.
	wantError(t, errOf(maker.using(private.URL).Log(ctx, l.Asset, wallet.Action{Name: "x"})), "spoq store key")
	if writes = private.take().writes; len(writes) != 1 || writes[0].Owner == nil {
		t.Fatalf("got the proofs %+v, want an owner's", writes)
	}

	key := must(maker.Enroll(private.URL))
	if key == must(maker.Enroll(public.URL)) || key != must(maker.Enroll(private.URL+"/")) {
		t.Fatal("a wallet has one key for each store")
	}
	wantError(t, errOf(maker.Log(ctx, l.Asset, wallet.Action{Name: "x"})), "--forget")
	wantEqual(t, "the key shown", private.take().writes[0].Listed.Key, key)
}

func TestMemberNeverSignsTwiceInOneSlotOfAStore(t *testing.T) {
	w := newWorld(t)
	h := w.host(access.Rules{Slots: 4})
	maker := w.member("Maker", entries.Producer).using(h.URL)
	for i := range 4 {
		maker.publish(fmt.Sprint("lot", i), tins(1))
	}
	wantIs(t, errOf(maker.tryPublish("one more", tins(1))), access.ErrQuota)
	slots := map[uint64]bool{}
	writes := h.take().writes
	for _, write := range writes {
		slots[write.Member.Slot.Number] = true
	}
	wantEqual(t, "uploads", len(writes), 4)
	wantEqual(t, "slots", len(slots), 4)

	other := w.host(access.Rules{Slots: 4})
	maker.using(other.URL).publish("elsewhere", tins(1))
}

func TestSplitGoesOnByRingWhenTheAssetsQuotaIsSpent(t *testing.T) {
	w := newWorld(t)
	h := w.host(access.Rules{OwnerBytes: 1, Slots: 8})
	maker := w.member("Maker", bothRoles).using(h.URL)
	l := maker.publish("lot", tins(2))
	before := w.transactions()
	wantIs(t, errOf(maker.Log(ctx, l.Asset, wallet.Action{Name: "x"})), access.ErrQuota)
	wantEqual(t, "transactions after a refused upload", w.transactions(), before)
	maker.split(l.Asset, "north", "T0")
	wantEqual(t, "the sub-batch", maker.want(origin.Verified, l.label(0)).Trail[1].Name, "north")
}

func TestNewerStoreIsRefusedByName(t *testing.T) {
	const want = "format version 2 is newer than the version 1 that this build reads: upgrade spoq"
	w, maker, _, l := hosted(t)
	newer := httptest.NewServer(http.HandlerFunc(func(out http.ResponseWriter, _ *http.Request) {
		out.Header().Set(storeapi.ChallengeHeader, storeapi.Header.EncodeToString(make([]byte, 32)))
		must(out.Write([]byte{0x82, 2, 0x80}))
	}))
	defer newer.Close()
	wantError(t, errOf(maker.using(newer.URL).Log(ctx, l.Asset, wallet.Action{Name: "x"})), want)

	dir := t.TempDir()
	maker.using(dir)
	db := must(sqlite.Format{ID: 0x73707153, Migrations: []string{"", "SELECT 1"}}.Open(filepath.Join(dir, "store.db"), false))
	ok(db.Close())
	wantError(t, errOf(maker.Log(ctx, l.Asset, wallet.Action{Name: "x"})), "the store "+filepath.Join(dir, "store.db")+": "+want)
	wantError(t, w.admin.Configure(ctx, wallet.Settings{Ledger: []string{w.dir}, Stores: []string{dir}}), want)
}
