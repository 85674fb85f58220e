package wallet_test

import (
	"encoding/csv"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/testenv"
	"github.com/spoqchain/spoq/origin"
	"github.com/spoqchain/spoq/wallet"
)

func kinds(report *origin.Report) string {
	var kinds []string
	for _, link := range report.Trail {
		kinds = append(kinds, link.Kind)
	}
	return strings.Join(kinds, " ")
}

func TestARealListDownTheChain(t *testing.T) {
	t.Parallel()
	file := must(os.Open(testenv.Data(t, "products/products.csv")))
	defer file.Close()
	var products []wallet.Product
	rows := must(csv.NewReader(file).ReadAll())
	for _, row := range rows[1:] {
		p := wallet.Product{GTIN: row[0], Name: row[2], Data: map[string]string{}}
		for i, cell := range row {
			if cell != "" {
				p.Data[rows[0][i]] = cell
			}
		}
		products = append(products, p)
	}
	wantEqual(t, "rows", len(products), 600)

	w := newWorld(t)
	maker, trader, buyer, anyone := w.member("Maker", entries.Producer), w.member("Trader", entries.Intermediary), w.stranger(), w.stranger()
	before := must(anyone.Audit(ctx))
	l := maker.publish("all", products)
	wantEqual(t, "calls", must(anyone.Audit(ctx)).Calls, before.Calls+1)

	const sold = 60
	stage := func(trail func(row int) string) {
		t.Helper()
		for row, p := range products {
			if testing.Short() && row%sold != 0 {
				continue
			}
			report := anyone.want(origin.Verified, must(entries.ParseLabel(l.label(row).URI())))
			wantEqual(t, "trail", kinds(report), trail(row))
			wantEqual(t, "product", fmt.Sprint(report.Producer, *report.Product),
				fmt.Sprint("Maker", origin.Product{Name: p.Name, Serial: l.items[row].Serial, GTIN: p.GTIN, Data: p.Data}))
		}
	}
	every := func(n int) (serials []string) {
		for row := 0; row < len(products); row += n {
			serials = append(serials, l.items[row].Serial)
		}
		return serials
	}
	steps := map[int]string{} // what follows the root, for rows that are multiples of the key
	trail := func(row int) string {
		trail := "batch"
		for _, n := range []int{2, 6} {
			if row%n == 0 {
				trail += steps[n]
			}
		}
		if row == sold {
			trail += steps[sold]
		}
		return trail
	}

	stage(trail)
	wantEqual(t, "products received", maker.hand(l.Asset, trader).Products, 600)
	stage(trail)
	half := trader.split(l.Asset, "half", every(2)...)
	steps[2] = " sub-batch"
	stage(trail)
	sixth := trader.split(half, "sixth", every(6)...)
	steps[6] = " sub-batch"
	stage(trail)
	product := must(trader.Unpack(ctx, sixth, l.items[sold].Serial))
	steps[sold] = " product"
	stage(trail)
	trader.hand(product, buyer)
	stage(trail)

	proof := must(buyer.Prove(ctx, product, "heron"))
	wantEqual(t, "ownership", anyone.Verify(ctx, l.label(sold), origin.Options{Proof: &proof, Challenge: "heron"}).Ownership, origin.CheckPassed)
	wantEqual(t, "the stranger's holdings", len(must(anyone.List(ctx))), 0)
	w.transactions()
}

func TestAProductLeavesItsBatchOnce(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	trader, next := w.member("Trader", bothRoles), w.member("Next", entries.Intermediary)
	l := trader.publish("lot", tins(4))
	trader.split(l.Asset, "first", "T0")
	product := must(trader.Unpack(ctx, l.Asset, "T1"))
	before := w.transactions()
	for _, serial := range []string{"T0", "T1"} {
		wantError(t, errOf(trader.Split(ctx, l.Asset, wallet.SubBatch{Name: "second", Serials: []string{serial, "T2"}})), "no longer holds the product")
		wantError(t, errOf(trader.Unpack(ctx, l.Asset, serial)), "no longer holds the product")
	}
	wantEqual(t, "transactions", w.transactions(), before)

	receipt := trader.hand(l.Asset, next)
	wantEqual(t, "receipt", fmt.Sprint(receipt.Products, receipt.Gone), fmt.Sprint(2, []entries.Address{product}))
	wantEqual(t, "serials", fmt.Sprint(next.serials(l.Asset)), "[T2 T3]")
	wantEqual(t, "gone", fmt.Sprint(must(next.Show(ctx, l.Asset)).Gone), fmt.Sprint(receipt.Gone))
	wantError(t, errOf(trader.Unpack(ctx, l.Asset, "T2")), "no longer owns")
	wantError(t, trader.Flag(ctx, l.Asset, wallet.Stolen), "no longer owns")
	wantError(t, errOf(next.Unpack(ctx, l.Asset, "T1")), "has no product")
}

func TestNestedBatches(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	trader, next := w.member("Trader", bothRoles), w.member("Next", entries.Intermediary)
	products := tins(7)
	for i, path := range []string{"a/case", "b/case", "a/case", "b/case", "a/box", "a/box"} {
		products[i].Batch = strings.Split(path, "/")
	}
	l := trader.publish("lot", products)
	wantEqual(t, "order of positions", fmt.Sprint(trader.serials(l.Asset)), "[T0 T2 T4 T5 T1 T3 T6]")
	wantError(t, errOf(trader.UnpackBatch(ctx, l.Asset, "case")), "give the whole path")
	wantError(t, errOf(trader.UnpackBatch(ctx, l.Asset, "crate")), "no nested batch")
	trader.split(l.Asset, "sample", "T1")
	wantError(t, errOf(trader.UnpackBatch(ctx, l.Asset, "b")), "holds only some")

	must(trader.Unpack(ctx, l.Asset, "T2"))
	pallet := must(trader.UnpackBatch(ctx, l.Asset, "a"))
	receipt := trader.hand(pallet, next)
	wantEqual(t, "receipt", fmt.Sprint(receipt.Name, receipt.Products, len(receipt.Gone)), "a3 1")
	must(next.Unpack(ctx, must(next.UnpackBatch(ctx, pallet, "box")), "T4"))
	wantEqual(t, "trail", kinds(w.admin.want(origin.Verified, l.label(4))), "batch nested-batch nested-batch product")
	wantEqual(t, "trail", kinds(w.admin.want(origin.Verified, l.label(2))), "batch product")
	wantError(t, errOf(next.Split(ctx, must(next.Resolve(ctx, "T4")), wallet.SubBatch{Name: "x", Serials: []string{"T4"}})), "is one product")
}

func TestEachRoleMakesOnlyItsCalls(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	maker, trader, owner := w.member("Maker", entries.Producer), w.member("Trader", entries.Intermediary), w.stranger()
	l := maker.publish("lot", tins(2))
	sub := wallet.SubBatch{Name: "some", Serials: []string{"T0"}}
	wantError(t, errOf(maker.Split(ctx, l.Asset, sub)), "role of intermediary")
	wantError(t, errOf(trader.Split(ctx, l.Asset, sub)), "does not hold")
	wantError(t, errOf(trader.tryPublish("lot", tins(2))), "role of producer")
	maker.hand(l.Asset, owner)
	wantError(t, errOf(owner.Unpack(ctx, l.Asset, "T0")), "role of intermediary")
	wantError(t, errOf(owner.Log(ctx, l.Asset, wallet.Action{Name: "Seen", Sign: true})), "no present member")
	wantError(t, owner.Recall(ctx, l.Asset), "only the wallet that published")
	wantError(t, errOf(maker.AdvanceEpoch(ctx)), "not one of the network's administrators")
	owner.log(l.Asset, "Seen")
	owner.hand(l.Asset, trader)
	must(trader.Split(ctx, l.Asset, sub))
}

func TestStatus(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	trader, next := w.member("Trader", bothRoles), w.stranger()
	l := trader.publish("lot", tins(3))
	trader.split(l.Asset, "safe", "T0")
	for range 2 {
		ok(trader.Flag(ctx, l.Asset, wallet.Stolen))
	}
	w.admin.want(origin.Verified, l.label(0))
	w.admin.want(origin.Flagged, l.label(1), origin.Stolen)
	wantError(t, errOf(trader.Unpack(ctx, l.Asset, "T1")), "marked stolen")
	ok(trader.Flag(ctx, l.Asset, wallet.Clear))
	w.admin.want(origin.Verified, l.label(1))
	ok(trader.Flag(ctx, l.Asset, wallet.Retired))
	wantError(t, trader.Flag(ctx, l.Asset, wallet.Clear), "for good")
	wantError(t, errOf(trader.Unpack(ctx, l.Asset, "T1")), "is retired")
	wantEqual(t, "flags at acceptance", fmt.Sprint(trader.hand(l.Asset, next).Flags), "[retired]")
}

func TestARecallReachesEveryHolder(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	maker, trader := w.member("Maker", entries.Producer), w.member("Trader", entries.Intermediary)
	l := maker.publish("lot", tins(4))
	maker.hand(l.Asset, trader)
	trader.split(l.Asset, "north", "T0", "T1")
	flags := func() (flags []string) {
		for _, h := range must(trader.List(ctx)) {
			flags = append(flags, fmt.Sprint(h.Name, h.Flags))
		}
		return flags
	}
	wantError(t, maker.RecallSerials(ctx, l.Asset, []string{"T1", "T9"}), `serial "T9"`)
	w.admin.want(origin.Verified, l.label(1))
	ok(maker.RecallSerials(ctx, l.Asset, []string{"T1"}))
	w.admin.want(origin.Flagged, l.label(1), origin.Recalled)
	w.admin.want(origin.Verified, l.label(0))
	wantEqual(t, "holdings", fmt.Sprint(flags()), "[lot[] north[recalled]]")

	before := w.transactions()
	ok(maker.RecallSerials(ctx, l.Asset, []string{"T1"}))
	wantEqual(t, "transactions after a repetition", w.transactions(), before)
	ok(maker.Recall(ctx, l.Asset))
	wantEqual(t, "holdings", fmt.Sprint(flags()), "[lot[recalled] north[recalled]]")
}

func TestAHolderCannotEscapeTheRecallOfASubBatch(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	maker, trader := w.member("Maker", bothRoles), w.member("Trader", entries.Intermediary)
	products := tins(5)
	for i := range 4 {
		products[i].Batch = []string{"case"}
	}
	l := maker.publish("lot", products)
	must(maker.Unpack(ctx, l.Asset, "T3")) // in the case's range, but never in the case
	box := must(maker.UnpackBatch(ctx, l.Asset, "case"))
	maker.hand(box, trader)
	must(trader.Unpack(ctx, box, "T0"))
	trader.split(box, "shop", "T1")

	ok(maker.RecallSerials(ctx, box, []string{"T1"}))
	w.admin.want(origin.Flagged, l.label(1), origin.Recalled)
	w.admin.want(origin.Verified, l.label(0))
	ok(maker.Recall(ctx, box))
	for row := range 3 {
		w.admin.want(origin.Flagged, l.label(row), origin.Recalled)
	}
	w.admin.want(origin.Verified, l.label(3))
	w.admin.want(origin.Verified, l.label(4))
}

func TestAPartGoesIntoOneProduct(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	supplier, maker := w.member("Supplier", entries.Producer), w.member("Maker", entries.Producer)
	part, batch := must(supplier.tryProduct(wallet.Product{Name: "Movement"})), supplier.publish("screws", tins(2))
	watch := func(serial string, parts ...entries.Address) wallet.Product {
		return wallet.Product{Name: "Watch", Serial: serial, Parts: parts}
	}
	wantError(t, errOf(maker.tryProduct(watch("W1", part.Asset))), "does not hold")
	supplier.hand(part.Asset, maker)
	supplier.hand(batch.Asset, maker)
	wantError(t, errOf(maker.tryProduct(watch("W1", batch.Asset))), "is a batch")
	wantError(t, errOf(maker.tryPublish("two", []wallet.Product{watch("W1", part.Asset), watch("W2", part.Asset)})), "listed twice")

	first := must(maker.tryProduct(watch("W1", part.Asset)))
	wantEqual(t, "the part's producer", w.admin.want(origin.Verified, first.label(0)).Parts[0].Producer, "Supplier")
	wantEqual(t, "a repetition", must(maker.tryProduct(watch("W1", part.Asset))).Asset, first.Asset)
	wantError(t, errOf(maker.tryProduct(watch("W2", part.Asset))), "already built into")
	wantError(t, errOf(maker.Transfer(ctx, part.Asset, supplier.code(), wallet.TransferOptions{})), "already built into")

	ok(supplier.Recall(ctx, part.Asset))
	w.admin.want(origin.Flagged, first.label(0), origin.Recalled)
}

func TestANameIsFoundHoweverItsAccentsAreWritten(t *testing.T) {
	t.Parallel()
	maker := upgradedWorld(t).member("Maker", entries.Producer)
	joined, apart := maker.publish("th\u00e9", tins(2)).Asset, maker.publish("cafe\u0301", tins(3)).Asset
	wantEqual(t, "typed apart", must(maker.Resolve(ctx, "the\u0301")), joined)
	wantEqual(t, "typed joined", must(maker.Resolve(ctx, "caf\u00e9")), apart)
	twin := maker.publish("the\u0301", tins(4)).Asset
	wantEqual(t, "the exact spelling", must(maker.Resolve(ctx, "the\u0301")), twin)
}

func TestResolve(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	trader := w.member("Trader", bothRoles)
	old := trader.publish("lot", tins(3))
	wantError(t, errOf(trader.tryPublish("lot", tins(4))), "another asset named")
	first, second := must(trader.Unpack(ctx, old.Asset, "T0")), must(trader.Unpack(ctx, old.Asset, "T1"))
	trader.hand(old.Asset, w.admin)
	wantEqual(t, "what was once held", must(trader.Resolve(ctx, "lot")), old.Asset)
	held := trader.publish("lot", tins(4))
	for name, want := range map[string]entries.Address{
		"lot": held.Asset, "T0": first, second.String(): second, strings.ToUpper(old.Asset.String()[:16]): old.Asset,
	} {
		wantEqual(t, name, must(trader.Resolve(ctx, name)), want)
	}
	wantError(t, errOf(trader.ResolveAny(ctx, "lot")), fmt.Sprintf("the latest is %v (held) and the one before it %v (no longer held)", held.Asset, old.Asset))
	wantEqual(t, "a name that one asset has had", must(trader.ResolveAny(ctx, "T1")), second)
	wantError(t, errOf(trader.Resolve(ctx, "Tea")), "any of 2 assets")
	wantError(t, errOf(trader.Resolve(ctx, "")), "nothing in this wallet")
}
