package wallet_test

import (
	"context"
	"errors"
	"fmt"
	"testing"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/clients"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/origin"
	"github.com/spoqchain/spoq/wallet"
)

// A stalled store answers nothing, for as long as its caller waits.
type stalled struct{ clients.Store }

func (stalled) Get(ctx context.Context, _ access.Request) (access.Sealed, error) {
	<-ctx.Done()
	return nil, ctx.Err()
}

func (stalled) Put(ctx context.Context, _ ...access.Object) error {
	<-ctx.Done()
	return ctx.Err()
}

func TestARecallsNoticeWaitsForNoStore(t *testing.T) {
	t.Parallel()
	w := upgradedWorld(t)
	maker, buyer, store := w.member("Maker", entries.Producer), w.stranger(), w.depot()
	l := maker.publish("lot", tins(3))
	recall := func() error { return maker.RecallBecause(ctx, l.Asset, []string{"T1"}, "Glass", "") }
	maker.reopenWith(wallet.Options{Ledger: maker.node, Store: stalled{store}})
	ok(recall())
	before, report := w.transactions(), buyer.Verify(ctx, l.label(1), origin.Options{})
	if !maker.warned("as missing") || report.Verdict != origin.Flagged || len(report.Notices) != 1 || !report.Notices[0].Missing {
		t.Fatalf("after the warnings %q, it is %s with %+v", maker.warnings, report.Verdict, report.Notices)
	}
	maker.at(store)
	reasons := func() (told []string) {
		ok(maker.News(ctx, func(n wallet.News) error {
			told = append(told, n.Notices[len(n.Notices)-1].Text)
			return nil
		}))
		return told
	}
	wantEqual(t, "news", fmt.Sprintf("%q", append(reasons(), reasons()...)), `[""]`)
	ok(errors.Join(recall(), recall()))
	wantEqual(t, "news", fmt.Sprintf("%q", append(reasons(), reasons()...)), `["Glass"]`)
	wantEqual(t, "reason", buyer.want(origin.Flagged, l.label(1), origin.Recalled).Notices[0].Text, "Glass")
	wantEqual(t, "a neighbour's notices", len(buyer.want(origin.Verified, l.label(0)).Notices), 0)
	wantEqual(t, "payloads", w.transactions(), before)
}

func TestTheLatestCorrectionCounts(t *testing.T) {
	t.Parallel()
	w := upgradedWorld(t)
	host := w.host(publicRules)
	maker := w.member("Maker", entries.Producer).using(host.URL)
	l := maker.publish("lot", tins(2))
	maker.hand(l.Asset, w.stranger().using(host.URL))
	for _, name := range []string{"Green", "Green", "Black", "Green"} {
		ok(maker.Correct(ctx, l.Asset, []string{"T0"}, map[string]string{"name": name}))
	}
	var names []string
	for _, n := range w.stranger().using(w.dir).want(origin.Verified, l.label(0)).Notices {
		names = append(names, n.Fields["name"])
	}
	wantEqual(t, "names", fmt.Sprint(names), "[Green Black Green]")
	wantError(t, maker.Correct(ctx, l.Asset, nil, nil), "at least one field")

	ok(maker.using(w.dir, host.URL).Correct(ctx, l.Asset, nil, map[string]string{"name": "Tea"}))
	wantEqual(t, "whether it warns of the labels' store", maker.warned("spoq store copy"), true)
	must(w.admin.Revoke(ctx, "Maker"))
	wantError(t, maker.RecallBecause(ctx, l.Asset, nil, "Glass", ""), "the recall is made, but its notice is not")
}

func TestANoticeYieldsToAnotherMachines(t *testing.T) {
	t.Parallel()
	w := upgradedWorld(t)
	maker := w.member("Maker", entries.Producer)
	l, twin := maker.publish("lot", tins(1)), maker.twin()
	maker.node.submit = func(payload []byte) error {
		maker.node.submit = nil
		ok(twin.Correct(ctx, l.Asset, nil, map[string]string{"name": "First"}))
		return w.ledger.Submit(ctx, payload)
	}
	ok(maker.Correct(ctx, l.Asset, nil, map[string]string{"name": "Second"}))
	wantEqual(t, "the last name", twin.want(origin.Verified, l.label(0)).Notices[1].Fields["name"], "Second")
}

func TestAScatteredRecallHasSeveralNotices(t *testing.T) {
	t.Parallel()
	if testing.Short() {
		t.Skip("slow")
	}
	w := upgradedWorld(t)
	maker := w.member("Maker", entries.Producer)
	l := maker.publish("lot", tins(8200))
	var odd []string
	for row := 1; row < 8200; row += 2 {
		odd = append(odd, l.items[row].Serial)
	}
	ok(maker.RecallBecause(ctx, l.Asset, odd, "Glass", ""))
	for _, row := range []int{1, 8199} {
		wantEqual(t, "notices", len(maker.want(origin.Flagged, l.label(row), origin.Recalled).Notices), 1)
	}
}
