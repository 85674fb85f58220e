package wallet_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/exchange/handover"
	"github.com/spoqchain/spoq/internal/exchange/parcel"
	"github.com/spoqchain/spoq/internal/exchange/purse"
	"github.com/spoqchain/spoq/internal/store/box"
	"github.com/spoqchain/spoq/origin"
	"github.com/spoqchain/spoq/tp"
	"github.com/spoqchain/spoq/wallet"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
)

// A bearer has a standing address and no wallet, and so sees what a parcel holds.
type bearer struct {
	seed    entries.Key
	address string
}

func (w *world) bearer() bearer {
	seed := entries.NewKey()
	return bearer{seed, parcel.Address{Network: w.admin.Settings().Network, Sealing: must(handover.SealingKey(seed))}.String()}
}

func (b bearer) open(file []byte) *parcel.Content { return must(must(parcel.Parse(file)).Open(b.seed)) }

// reseal returns a parcel for a wallet, whatever it holds.
func reseal(content *parcel.Content, to *actor) []byte {
	return must(parcel.Seal(content, must(parcel.ParseAddress(to.address())).Sealing, 1)).File()
}

// force makes an owner's call with no wallet.
func (w *world) force(seed entries.Key, asset entries.Address, call func(tp.Target) tp.Call) error {
	snapshot := must(w.ledger.Snapshot(ctx))
	record := must(entries.Decode[entries.Asset](must(snapshot.Read(ctx, asset))[0]))
	ok(snapshot.Close())
	p := &tp.Payload{Network: record.Network, Calls: []tp.Call{call(tp.Target{Asset: asset, Seq: record.Seq, Index: record.Events})}}
	p.Sign(entries.NewSigner(seed))
	return w.ledger.Submit(ctx, p.Encode())
}

func to(key entries.PublicKey) func(tp.Target) tp.Call {
	return func(t tp.Target) tp.Call { return &tp.Transfer{Target: t, To: key} }
}

func TestAParcelsKeyOwnsItsOwnAssetAndNoOther(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	maker, trader, thief := w.member("Maker", bothRoles), w.stranger(), w.bearer()
	first, second := maker.publish("first", tins(1)).Asset, maker.publish("second", tins(1)).Asset

	// Other software than ours uses one receive code twice.
	code := trader.code()
	must(trader.Accept(ctx, must(maker.Transfer(ctx, first, code, wallet.TransferOptions{}))))
	item := thief.open(maker.parcel(thief.address, second)).Items[0]
	ok(w.force(item.Owner, second, to(code.Owner)))
	must(trader.Accept(ctx, must(handover.Seal(&item.Goods, code))))

	key, away := thief.open(trader.parcel(thief.address, first)).Items[0].Owner, to(entries.NewSigner(entries.NewKey()).Public())
	wantError(t, w.force(key, second, away), "did not sign")
	wantEqual(t, "the other asset", trader.state(second), wallet.Held)
	ok(w.force(key, first, away))

	// So for a claim code.
	watch := must(maker.tryProduct(wallet.Product{Name: "Watch"})).Asset
	maker.hand(watch, trader)
	received := w.owner(watch)
	claim := must(purse.ParseClaim(must(trader.Sell(ctx, watch, nil))[0].Claim))
	if key := entries.NewSigner(claim.Owner).Public(); key == received || key != w.owner(watch) {
		t.Error("the claim code has a receive code's key")
	}
}

func TestAClaimCodeOpensItsOwnProductAndNoOther(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	shop, buyer := w.member("Shop", bothRoles), w.stranger()
	lot := shop.publish("lot", tins(200))
	shop.log(lot.Asset, "Price agreed")
	before := w.transactions()
	sales := must(shop.Sell(ctx, lot.Asset, []string{"T70", "T7"}))
	wantEqual(t, "payloads", w.transactions()-before, 1)
	wantEqual(t, "the first code's serial", sales[0].Serial, "T70")
	wantEqual(t, "received", len(buyer.take([]byte(sales[0].Claim)).Received), 1)
	buyer.wantActions(lot.label(70), "-")

	keys := must(keystore.Open(buyer.home, nil))
	defer keys.Close()
	d, opened := w.depot(), 0
	for _, g := range must(keystore.Grants.All(keys)) {
		for _, item := range lot.items {
			if _, _, err := access.Fetch(ctx, d, item.Label.Locator, g.Key); err == nil || g.Secret {
				opened++
			}
		}
	}
	wantEqual(t, "products that the buyer's keys open", opened, 1)

	stranger := newWorld(t).admin
	wantError(t, errOf(stranger.Receive(ctx, []byte(sales[1].Claim), wallet.ReceiveOptions{})), "another network")
	mixed := must(purse.ParseClaim(sales[1].Claim))
	mixed.Label.Locator, mixed.Label.Key = lot.label(8).Locator, lot.label(8).Key
	wantEqual(t, "received with a neighbour's label", len(buyer.take([]byte(mixed.Code())).Received), 0)
	wantEqual(t, "its product", shop.state(sales[1].Asset), wallet.OnItsWay)
}

func TestExactlyOneOfReceiveAndCancelWins(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	maker, buyer := w.member("Maker", bothRoles), w.stranger()
	lot := maker.publish("lot", tins(1)).Asset
	ahead := func(a *actor, other func()) {
		a.node.submit = func(payload []byte) error {
			a.node.submit = nil
			other()
			return w.ledger.Submit(ctx, payload)
		}
	}
	must(maker.trySend(buyer, lot))
	ahead(buyer, func() { ok(maker.Cancel(ctx, lot)) })
	if d := buyer.receive(); len(d.Received) != 0 || len(d.Refused) != 1 || !d.Refused[0].Final {
		t.Fatalf("after a cancel, the buyer got %+v", d)
	}
	wantEqual(t, "the buyer's assets", len(must(buyer.List(ctx))), 0)

	must(maker.trySend(buyer, lot))
	ahead(maker, func() { wantEqual(t, "received", len(buyer.receive().Received), 1) })
	wantError(t, maker.Cancel(ctx, lot), "too late")
	buyer.log(lot, "Mine")
}

func TestGoodsAreTakenOnlyAsTheyWereChecked(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	maker, buyer, cheat := w.member("Maker", bothRoles), w.stranger(), w.bearer()
	lot := maker.publish("lot", tins(2)).Asset
	content := cheat.open(maker.parcel(cheat.address, lot))
	buyer.node.submit = func(payload []byte) error {
		buyer.node.submit = nil
		ok(w.force(content.Items[0].Owner, lot, func(t tp.Target) tp.Call { return &tp.Flag{Target: t, Kind: entries.MarkedRetired} }))
		return w.ledger.Submit(ctx, payload)
	}
	if got := buyer.take(reseal(content, buyer)).Received[0].Flags; !slices.Equal(got, []origin.Flag{origin.Retired}) {
		t.Errorf("the receipt has the flags %v", got)
	}
}

func TestReceiveChecksEachAssetBeforeItTakesIt(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	maker, buyer, cheat := w.member("Maker", bothRoles), w.stranger(), w.bearer()
	var goods []entries.Address
	for i := range 5 {
		goods = append(goods, maker.publish(fmt.Sprint("lot", i), tins(2)).Asset)
	}
	content := cheat.open(maker.parcel(cheat.address, goods...))
	items := content.Items
	items[0].Goods.Grants = nil
	items[1].Owner = entries.NewKey()
	items[2].Owner = items[4].Owner
	items[3].Goods.Asset = items[3].Goods.Asset.Child(0)
	before := w.transactions()
	wantEqual(t, "in a dry run", len(must(buyer.Receive(ctx, reseal(content, buyer), wallet.ReceiveOptions{DryRun: true})).Received), 1)
	wantEqual(t, "payloads of a dry run", w.transactions()-before, 0)
	d := buyer.take(reseal(content, buyer))
	for i, want := range []string{"does not open all", "does not show that the parcel's key", "no longer on offer", "not on the ledger"} {
		if r := d.Refused[i]; !strings.Contains(r.Reason, want) || r.Final != (i == 2) {
			t.Errorf("asset %d: %+v", i, r)
		}
	}
	if all := must(buyer.ListAll(ctx)); len(all) != 1 || all[0].Asset != items[4].Goods.Asset || w.transactions()-before != 1 {
		t.Errorf("the buyer has %v", all)
	}
}

func TestGoodsOnTheirWayAreLeftAlone(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	maker, buyer := w.member("Maker", bothRoles), w.stranger()
	lot, code := maker.publish("lot", tins(2)).Asset, buyer.code()
	maker.node.submit = func([]byte) error { return errFault }
	wantError(t, errOf(maker.Transfer(ctx, lot, code, wallet.TransferOptions{})), "outcome is unknown")
	maker.node.submit = nil
	must(maker.trySend(buyer, lot))
	for name, err := range map[string]error{
		"the transfer that was begun": errOf(maker.Transfer(ctx, lot, code, wallet.TransferOptions{})),
		"another parcel":              errOf(maker.trySend(w.admin, lot)),
		"a sale":                      errOf(maker.Sell(ctx, lot, []string{"T0"})),
		"a split":                     errOf(maker.Split(ctx, lot, wallet.SubBatch{Name: "sub", Serials: []string{"T0"}})),
		"a flag":                      maker.Flag(ctx, lot, wallet.Stolen),
		"a proof":                     errOf(maker.Prove(ctx, lot, "challenge")),
	} {
		if err == nil || !strings.Contains(err.Error(), "on its way") {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestAParcelOfTheLargestSizeArrivesInAPayloadForEachAsset(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	t.Parallel()
	w := newWorld(t)
	maker, buyer := w.member("Maker", bothRoles), w.stranger()
	buyer.phrase()
	lot := maker.publish("lot", tins(parcel.MaxAssets+1))
	goods := must(maker.UnpackAll(ctx, lot.Asset, maker.serials(lot.Asset)[1:]))
	if _, err := maker.trySend(buyer, append(goods, lot.Asset)...); !errors.Is(err, wallet.ErrInput) {
		t.Errorf("one more gives %v", err)
	}
	before := w.transactions()
	must(maker.trySend(buyer, goods...))
	wantEqual(t, "received", len(buyer.receive().Received), parcel.MaxAssets)
	wantEqual(t, "payloads", w.transactions()-before, parcel.MaxAssets)
	wantEqual(t, "recovered", len(must(buyer.twin().List(ctx))), parcel.MaxAssets)
}

func TestAnAddressIsCheckedAgainstTheLedger(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	maker, trader := w.member("Maker", bothRoles), w.member("Trader", bothRoles)
	goods := []entries.Address{maker.publish("lot", tins(1)).Asset}
	send := func(address string, file bool) error {
		return errOf(maker.Send(ctx, goods, address, wallet.SendOptions{AsFile: file}))
	}
	honest := must(parcel.ParseAddress(trader.address()))
	swapped, unsigned := honest, honest
	swapped.Sealing, unsigned.Member = must(handover.SealingKey(entries.NewKey())), nil
	wantError(t, send(swapped.String(), true), "not signed with the present key")
	wantError(t, send(newWorld(t).admin.address(), true), "another network")
	unsigned.Inbox = &parcel.Inbox{Host: "http://store.invalid"}
	wantError(t, send(unsigned.String(), false), "only to a public https address")
	unsigned.Inbox = nil
	wantError(t, send(unsigned.String(), false), "write the parcel to a file")
	must(w.admin.Revoke(ctx, "Trader"))
	wantError(t, send(honest.String(), true), "no longer a member")
	wantEqual(t, "the goods", maker.state(goods[0]), wallet.Held)
}

func TestAStoreThatTampersWithAnInboxIsCaught(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	d := w.depot()
	maker, buyer := w.member("Maker", bothRoles), w.stranger().at(d)
	first, second := maker.publish("first", tins(1)).Asset, maker.publish("second", tins(1)).Asset
	must(maker.trySend(buyer, first))
	must(maker.trySend(buyer, second))
	setBack := d.keep()
	for name, c := range map[string]struct {
		change  func([]box.Record)
		refusal string
		genuine int
	}{
		"altered":          {func(r []box.Record) { r[0].Sealed[100] ^= 1 }, "", 1},
		"contents swapped": {func(r []box.Record) { r[0].Sealed, r[1].Sealed = r[1].Sealed, r[0].Sealed }, "", 0},
		"replayed as new":  {func(r []box.Record) { r[1].Sealed = r[0].Sealed }, "", 1},
		"reordered":        {func(r []box.Record) { r[0], r[1] = r[1], r[0] }, "reordered or repeated", 0},
		"repeated":         {func(r []box.Record) { r[1] = r[0] }, "reordered or repeated", 0},
	} {
		d.after, buyer.warnings = func(_ box.Call, page *box.Page) { c.change(page.Records) }, nil
		got, err := buyer.ReceiveInbox(ctx, wallet.ReceiveOptions{DryRun: true})
		if c.refusal != "" {
			wantError(t, err, c.refusal)
		} else if err != nil || len(got.Received) != c.genuine || !buyer.warned("tampered with the inbox") {
			t.Errorf("%s: got %+v, %v, with the warnings %q", name, got, err, buyer.warnings)
		}
	}
	d.after = nil
	wantEqual(t, "received", len(buyer.receive().Received), 2)

	// Parcels that were taken come again, one of them after its goods have gone back.
	must(buyer.trySend(maker, first))
	maker.receive()
	before := w.transactions()
	setBack()
	if got := buyer.receive(); len(got.Received) != 0 || !buyer.warned("received before") || w.transactions() != before {
		t.Errorf("a replay gave %+v", got)
	}
}

func TestRubbishLeavesAnInboxAndWhatMayPassLaterStays(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	maker, buyer := w.member("Maker", bothRoles), w.stranger()
	inbox := must(parcel.ParseAddress(buyer.address())).Inbox
	must(w.depot().Boxes()(ctx, box.Call{Op: box.Post, Box: inbox.Box, Number: 7}, []byte("rubbish"), box.Keys{}))
	lot := maker.publish("lot", tins(1)).Asset
	must(maker.trySend(buyer, lot))

	buyer.node.submit = func([]byte) error { return errFault }
	must(buyer.ReceiveInbox(ctx, wallet.ReceiveOptions{DiscardRefused: true}))
	wantEqual(t, "refused after a discard", len(buyer.receive().Refused), 0)
	must(maker.trySend(buyer, lot))
	if d := buyer.receive(); len(d.Refused) != 1 || d.Refused[0].Final || !buyer.warned("rubbish") {
		t.Fatalf("got %+v", d)
	}
	buyer.node.submit, buyer.warnings = nil, nil
	if d := buyer.receive(); len(d.Received) != 1 || buyer.warnings != nil {
		t.Fatalf("got %+v, with the warnings %q", d, buyer.warnings)
	}
	if d := buyer.receive(); len(d.Received)+len(d.Refused) != 0 || buyer.warnings != nil {
		t.Errorf("the inbox still has %+v, with the warnings %q", d, buyer.warnings)
	}
}

func TestAnEmptyBatchIsNeitherSentNorReceived(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	maker, buyer, cheat := w.member("Maker", bothRoles), w.stranger(), w.bearer()
	lot := maker.publish("lot", tins(1))
	content := cheat.open(maker.parcel(cheat.address, lot.Asset))
	ok(maker.Cancel(ctx, lot.Asset))
	must(maker.Unpack(ctx, lot.Asset, "T0"))
	wantError(t, errOf(maker.trySend(buyer, lot.Asset)), "no products left")

	keys := must(keystore.Open(maker.home, nil))
	defer keys.Close()
	content.Items[0].Owner = *must(keystore.Owners.Get(keys, w.owner(lot.Asset)))
	if d := buyer.take(reseal(content, buyer)); len(d.Refused) != 1 || !d.Refused[0].Final {
		t.Errorf("got %+v", d)
	}
}

func TestAStrangersStoreYieldsToThatOfALargerDelivery(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	host := w.host(publicRules)
	maker, shop, cheat := w.member("Maker", bothRoles).using(host.URL), w.stranger().using(w.dir, host.URL), w.bearer()
	lot := maker.publish("lot", tins(4))
	plant := func(serial string) {
		content := cheat.open(maker.parcel(cheat.address, must(maker.Unpack(ctx, lot.Asset, serial))))
		content.Items[0].Goods.Host = "https://stranger.invalid"
		wantEqual(t, "received", len(shop.reopenWith(wallet.Options{ListedStoresOnly: true}).take(reseal(content, shop)).Received), 1)
	}
	plant("T0")
	shop.take(maker.parcel(shop.address(), maker.split(lot.Asset, "order", "T1", "T2")))
	plant("T3")
	item, _, err := shop.Label(ctx, must(shop.Resolve(ctx, "order")), "T1")
	if err != nil || item.Label != lot.label(1) {
		t.Errorf("the shop's label names %q: %v", item.Label.Host, err)
	}
}

func TestCancelSaysThatTheRecipientHasUsedTheKey(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	maker, cheat := w.member("Maker", bothRoles), w.bearer()
	lot := maker.publish("lot", tins(1)).Asset
	maker.log(lot, "Packed")
	maker.parcel(cheat.address, lot)
	if ok(maker.Cancel(ctx, lot)); maker.warned("was changed") {
		t.Error("goods that nobody touched are doubted")
	}
	key := cheat.open(maker.parcel(cheat.address, lot)).Items[0].Owner
	ok(w.force(key, lot, func(t tp.Target) tp.Call { return &tp.Flag{Target: t, Kind: entries.MarkedRetired} }))
	if ok(maker.Cancel(ctx, lot)); !maker.warned("was changed while it was on its way") {
		t.Error("the sender is not told")
	}
}

func TestCancelSaysWhyGoodsAreNotOnTheirWay(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	maker, buyer := w.member("Maker", bothRoles), w.stranger()
	lot := maker.publish("lot", tins(2)).Asset
	wantError(t, maker.Cancel(ctx, lot), "this wallet holds it")
	must(maker.Sell(ctx, lot, []string{"T0"}))
	wantError(t, maker.Cancel(ctx, lot), "give their serials")
	maker.hand(lot, buyer)
	wantError(t, maker.Cancel(ctx, lot), "that is final")
}

func TestAMistypedParcelDiscardsNone(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	maker, buyer := w.member("Maker", bothRoles), w.stranger()
	wantError(t, buyer.Discard(ctx, "any"), "no inbox yet")
	must(maker.trySend(buyer, maker.publish("lot", tins(1)).Asset))
	var id string
	ok(buyer.News(ctx, func(n wallet.News) error { id = n.Parcel; return nil }))
	wantError(t, buyer.Discard(ctx, id, "typo"), `no parcel "typo"`)
	ok(buyer.Discard(ctx, id))
	wantEqual(t, "received", len(buyer.receive().Received), 0)
}

func TestNewsOfAReceiptComesOnce(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	maker, buyer := w.member("Maker", bothRoles), w.stranger()
	told := func() (kinds []wallet.NewsKind) {
		ok(maker.News(ctx, func(n wallet.News) error { kinds = append(kinds, n.Kind); return nil }))
		return kinds
	}
	must(maker.trySend(buyer, maker.publish("lot", tins(1)).Asset))
	wantEqual(t, "news while it is on its way", len(told()), 0)
	buyer.receive()
	if kinds := told(); !slices.Equal(kinds, []wallet.NewsKind{wallet.NewReceipt}) {
		t.Errorf("got %q", kinds)
	}
	wantEqual(t, "news the next time", len(told()), 0)
}

func TestAClaimCodeThatLeadsToNoProductIsRefused(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	shop, buyer, cheat := w.member("Shop", bothRoles), w.stranger(), w.bearer()
	lot := shop.publish("lot", tins(3))
	sale, sub := must(shop.Sell(ctx, lot.Asset, []string{"T0"}))[0], shop.split(lot.Asset, "sub", "T1")
	for _, root := range []entries.Address{sub, sub.Child(0)} {
		claim := must(purse.ParseClaim(sale.Claim))
		claim.Label.Root = root
		wantError(t, errOf(buyer.Receive(ctx, []byte(claim.Code()), wallet.ReceiveOptions{})), "not on the ledger")
	}

	file := shop.parcel(cheat.address, lot.Asset)
	wantError(t, errOf(buyer.Receive(ctx, file, wallet.ReceiveOptions{})), "no standing address")
	batches := 0
	for _, g := range cheat.open(file).Items[0].Goods.Grants {
		claim := must(purse.ParseClaim(sale.Claim))
		if claim.Label.Locator, claim.Label.Key = g.Locator, g.Key; g.Secret {
			claim.Label.Key = access.Secret(g.Key).Key()
		}
		if entry, _, err := access.Fetch(ctx, w.depot(), g.Locator, claim.Label.Key); err == nil && entry.Batch != nil {
			batches++
			wantEqual(t, "received with a batch's key", len(buyer.take([]byte(claim.Code())).Received), 0)
		}
	}
	if batches == 0 {
		t.Error("no batch's key was tried")
	}
	wantEqual(t, "received with the true code", len(buyer.take([]byte(sale.Claim)).Received), 1)
}

func TestASendThatIsMistakenOrDrySetsNothingAside(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	maker, buyer := w.member("Maker", bothRoles), w.stranger()
	lot, single := maker.publish("lot", tins(2)).Asset, must(maker.tryProduct(wallet.Product{Name: "Watch", Serial: "W1"})).Asset
	send := func(options wallet.SendOptions) error {
		return errOf(maker.Send(ctx, []entries.Address{lot}, buyer.address(), options))
	}
	wantError(t, errOf(maker.trySend(buyer)), "assets, not 0")
	wantError(t, errOf(maker.trySend(buyer, make([]entries.Address, parcel.MaxAssets+1)...)), "assets, not 1025")
	wantError(t, errOf(maker.trySend(buyer, lot, single, lot)), "named twice")
	wantError(t, send(wallet.SendOptions{Withhold: []string{"Pirce"}}), "Pirce")
	wantError(t, errOf(maker.Sell(ctx, lot, nil)), "is a batch")
	wantError(t, errOf(maker.Sell(ctx, single, []string{"W2"})), "is one product")
	ok(send(wallet.SendOptions{DryRun: true}))
	wantEqual(t, "the batch", maker.state(lot), wallet.Held)
	wantEqual(t, "the product", maker.state(single), wallet.Held)
	wantEqual(t, "received", len(buyer.receive().Received), 0)

	ok(send(wallet.SendOptions{}))
	buyer.receive()
	wantEqual(t, "taken, by a repeated send", must(maker.trySend(buyer, lot)).Taken, 1)
	wantEqual(t, "delivered again", len(buyer.receive().Received), 0)
}
