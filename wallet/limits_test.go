package wallet_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/origin"
	"github.com/spoqchain/spoq/tp"
	"github.com/spoqchain/spoq/wallet"
)

func TestBadInputChangesNothing(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	trader := w.member("Trader", bothRoles)
	l, before := trader.publish("lot", tins(2)), w.transactions()
	publish := func(products ...wallet.Product) error { return errOf(trader.tryPublish("new", products)) }
	split := func(name string, serials ...string) error {
		return errOf(trader.Split(ctx, l.Asset, wallet.SubBatch{Name: name, Serials: serials}))
	}
	log := func(action wallet.Action) error { return errOf(trader.Log(ctx, l.Asset, action)) }
	huge := strings.Repeat("x", 256<<10)
	for i, c := range []struct {
		err  error
		want string
	}{
		{publish(), "no products"},
		{publish(wallet.Product{}), "product 1"},
		{publish(tins(1)[0], tins(1)[0]), `product 2: the serial "T0" is repeated`},
		{publish(wallet.Product{Name: "\xff"}), "product 1"},
		{publish(wallet.Product{Name: "Tea", Batch: []string{"a/b"}}), "no slash"},
		{publish(tins(1)[0], wallet.Product{Name: "Tea", Data: map[string]string{"note": huge}}), "256 KiB"},
		{errOf(trader.tryPublish("", tins(1))), "name"},
		{errOf(trader.tryProduct(wallet.Product{Name: "Tea", Batch: []string{"a"}})), "no nested batch"},
		{split("some"), "empty"},
		{split("some", "T0", "T0"), "listed twice"},
		{split("", "T0"), "name"},
		{log(wallet.Action{}), "name"},
		{log(wallet.Action{Name: "Seen", Data: json.RawMessage("{")}), "JSON"},
		{log(wallet.Action{Name: "Seen", Data: json.RawMessage(`"` + huge + `"`)}), "256 KiB"},
		{log(wallet.Action{Name: "Seen", Visible: "all"}), "no visibility"},
		{trader.Flag(ctx, l.Asset, "lost"), "no status"},
		{trader.RecallSerials(ctx, l.Asset, nil), "empty"},
		{errOf(trader.Prove(ctx, l.Asset, "")), "challenge is empty"},
		{errOf(trader.Share(ctx, l.Asset, trader.code())), "at least one"},
		{errOf(trader.Accept(ctx, []byte("hello"))), "no hand-over"},
		{errOf(w.admin.Admit(ctx, nil, wallet.AdmitOptions{})), "no member request"},
		{errOf(w.admin.Approve(ctx, nil)), "no change"},
		{errOf(w.admin.SetQuota(ctx, 0)), "at least 1"},
		{errOf(w.admin.RequestMembership(ctx, "Nobody", 0)), "producer, an intermediary or both"},
	} {
		if !errors.Is(c.err, wallet.ErrInput) || !strings.Contains(c.err.Error(), c.want) || strings.Contains(c.err.Error(), "\n") {
			t.Errorf("case %d: got %v, want bad input in one line with %q", i+1, c.err, c.want)
		}
	}
	wantEqual(t, "transactions", w.transactions(), before)
	wantEqual(t, "holdings", len(must(trader.List(ctx))), 1)
}

func TestTheDeepestTrail(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	trader := w.member("Trader", bothRoles)
	const nested = entries.MaxLevels - 2
	path := slices.Repeat([]string{"box"}, nested+1)
	wantError(t, errOf(trader.tryPublish("lot", []wallet.Product{{Name: "Tea", Batch: path}})), "64 levels")
	l := trader.publish("lot", []wallet.Product{{Name: "Tea", Serial: "T0", Batch: path[:nested]}})
	batch := l.Asset
	for depth := 1; depth <= nested; depth++ {
		batch = must(trader.UnpackBatch(ctx, batch, strings.Join(path[:depth], "/")))
	}
	wantError(t, errOf(trader.Split(ctx, batch, wallet.SubBatch{Name: "deeper", Serials: []string{"T0"}})), "64")
	trader.hand(must(trader.Unpack(ctx, batch, "T0")), w.admin)
	wantEqual(t, "levels", len(w.admin.want(origin.Verified, l.label(0)).Trail), entries.MaxLevels)
}

func everyOther(n int) (serials []string) {
	for i := range n {
		serials = append(serials, fmt.Sprint("T", 2*i))
	}
	return serials
}

func TestTheMostScatteredSplit(t *testing.T) {
	t.Parallel()
	if testing.Short() {
		t.Skip("publishes 8,194 products")
	}
	w := newWorld(t)
	trader := w.member("Trader", bothRoles)
	l, serials := trader.publish("lot", tins(2*tp.MaxRanges+2)), everyOther(tp.MaxRanges+1)
	wantError(t, errOf(trader.Split(ctx, l.Asset, wallet.SubBatch{Name: "even", Serials: serials})), "at most 4,096")
	even := trader.split(l.Asset, "even", serials[:tp.MaxRanges]...)
	wantEqual(t, "products received", trader.hand(even, w.admin).Products, tp.MaxRanges)
	anyone := w.stranger()
	for _, row := range []int{0, 5000, 2*tp.MaxRanges - 2} {
		wantEqual(t, "sub-batch", anyone.want(origin.Verified, l.label(row)).Trail[1].Name, "even")
		wantEqual(t, "trail", kinds(anyone.want(origin.Verified, l.label(row+1))), "batch")
	}
}

func TestALargeRecallTakesSeveralPayloads(t *testing.T) {
	t.Parallel()
	if testing.Short() {
		t.Skip("publishes 73,728 products")
	}
	const recalled = 9 * tp.MaxRanges
	w := newWorld(t)
	maker := w.member("Maker", entries.Producer)
	l, before := maker.publish("lot", tins(2*recalled)), w.transactions()
	ok(maker.RecallSerials(ctx, l.Asset, everyOther(recalled)))
	wantEqual(t, "payloads", w.transactions()-before, 2)
	for _, row := range []int{0, recalled, 2*recalled - 2} {
		w.admin.want(origin.Flagged, l.label(row), origin.Recalled)
		w.admin.want(origin.Verified, l.label(row+1))
	}
}

func TestTheLongestList(t *testing.T) {
	t.Parallel()
	if testing.Short() {
		t.Skip("reads ten million products")
	}
	taken := 0
	_, err := newWorld(t).member("Maker", entries.Producer).Publish(ctx, "lot", func(yield func(wallet.Product, error) bool) {
		for taken <= 10_000_000 && yield(wallet.Product{Name: "Tea"}, nil) {
			taken++
		}
	}, wallet.PublishOptions{})
	wantError(t, err, "at most 10 million")
	wantEqual(t, "products taken", taken, 10_000_000)
}
