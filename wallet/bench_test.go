package wallet_test

import (
	"slices"
	"testing"
	"time"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/ledgerview"
	"github.com/spoqchain/spoq/internal/exchange/handover"
	"github.com/spoqchain/spoq/origin"
	"github.com/spoqchain/spoq/tp"
	"github.com/spoqchain/spoq/wallet"
)

// A root of 10,000, a sub-batch and a product, each with an action and a transfer.
func BenchmarkVerifyATrailOfThree(b *testing.B) {
	w := newWorld(b)
	maker, trader, buyer := w.member("Maker", entries.Producer), w.member("Trader", entries.Intermediary), w.stranger()
	l := maker.publish("lot", tins(10_000))
	step := func(from *actor, asset entries.Address, to *actor) entries.Address {
		must(from.Log(ctx, asset, wallet.Action{Name: "Checked", Visible: wallet.ToLabel, Sign: true}))
		return from.hand(asset, to).Asset
	}
	sub := step(trader, trader.split(step(maker, l.Asset, trader), "some", everyOther(50)...), trader)
	step(trader, must(trader.Unpack(ctx, sub, "T0")), buyer)
	anyone := w.stranger()
	wantEqual(b, "trail", kinds(anyone.want(origin.Verified, l.label(0))), "batch sub-batch product")
	for b.Loop() {
		anyone.want(origin.Verified, l.label(0))
	}
}

// withActions returns a product of an actor's that has n actions. They are
// logged a payload's worth at a time, by an owner outside any wallet.
func (a *actor) withActions(serial string, n int) entries.Address {
	asset := must(a.tryProduct(wallet.Product{Name: "Tea", Serial: serial})).Asset
	owner, away, back := entries.NewSigner(entries.NewKey()), a.code(), a.code()
	away.Owner = owner.Public()
	content := a.intercepted(asset, away)
	snapshot := must(a.world.ledger.Snapshot(ctx))
	record := must(ledgerview.View{Source: snapshot, Network: away.Network}.Asset(ctx, asset))
	ok(snapshot.Close())
	target := func(i int) tp.Target {
		return tp.Target{Asset: asset, Seq: record.Seq + uint64(i), Index: record.Events + uint64(i)}
	}
	var calls []tp.Call
	for i := range n {
		calls = append(calls, &tp.Log{Target: target(i), Kind: entries.HandedAction, Entry: entries.Ref{Store: entries.FolderStore, Hash: entries.Hash(entries.NewKey())}})
	}
	for chunk := range slices.Chunk(append(calls, &tp.Transfer{Target: target(n), To: back.Owner}), tp.MaxCalls) {
		p := &tp.Payload{Network: away.Network, Calls: chunk}
		p.Sign(slices.Repeat([]entries.Signer{owner}, len(chunk))...)
		ok(a.world.ledger.Submit(ctx, p.Encode()))
	}
	return must(a.Accept(ctx, must(handover.Seal(content, back)))).Asset
}

// It takes turns between two assets, for actions 10 to 137 of one and the last
// 128 of the other, and reports the medians.
func BenchmarkTheLastAction(b *testing.B) {
	const samples, limit = 128, 100_000
	var times [2][]time.Duration
	for b.Loop() {
		maker := newWorld(b).member("Maker", entries.Producer)
		assets := []entries.Address{maker.withActions("young", 9), maker.withActions("old", limit-samples)}
		for i := range 2 * samples {
			start := time.Now()
			maker.log(assets[i%2], "Checked")
			times[i%2] = append(times[i%2], time.Since(start))
		}
		wantError(b, errOf(maker.Log(ctx, assets[1], wallet.Action{Name: "Checked"})), "100")
		maker.hand(assets[1], maker.world.admin)
	}
	b.ReportMetric(0, "ns/op")
	for i, unit := range []string{"ms/early-action", "ms/late-action"} {
		slices.Sort(times[i])
		b.ReportMetric(times[i][len(times[i])/2].Seconds()*1000, unit)
	}
}
