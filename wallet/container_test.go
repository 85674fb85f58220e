package wallet_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/exchange/handover"
	"github.com/spoqchain/spoq/origin"
	"github.com/spoqchain/spoq/wallet"
)

func upgradedWorld(t testing.TB) *world { return newWorldWith(t, wallet.NetworkOptions{Upgrade: true}) }

func (a *actor) pack(name string, goods ...entries.Address) entries.Address {
	return must(a.Pack(ctx, goods, name))
}

func TestAContainerIsTakenWholeOrNotAtAll(t *testing.T) {
	t.Parallel()
	w := upgradedWorld(t)
	maker, shop := w.member("Maker", entries.Producer), w.stranger()
	l := maker.publish("lot", tins(6))
	first, second := maker.split(l.Asset, "first", "T0", "T1"), maker.split(l.Asset, "second", "T2")
	code, seed := shop.code(), entries.NewKey()
	spied := code
	spied.Sealing = must(handover.SealingKey(seed))
	content := opened(must(maker.Transfer(ctx, maker.pack("pallet", maker.pack("box", first), second), spied, wallet.TransferOptions{})), seed)

	for i := range content.Inside {
		for _, spoil := range []func(handover.Inside) handover.Inside{
			func(in handover.Inside) handover.Inside { return slices.Delete(in, i, i+1) },
			func(in handover.Inside) handover.Inside { in[i].Grants = nil; return in },
		} {
			spoilt := *content
			if spoilt.Inside = spoil(slices.Clone(content.Inside)); len(spoilt.Inside) == len(content.Inside) && spoilt.Inside[i].Asset != first && spoilt.Inside[i].Asset != second {
				continue // the box only loses its name
			}
			wantError(t, errOf(shop.Accept(ctx, must(handover.Seal(&spoilt, code)))), "in the container")
			wantEqual(t, "holdings", len(must(shop.ListAll(ctx))), 0)
		}
	}
	receipt := must(shop.Accept(ctx, must(handover.Seal(content, code))))
	wantEqual(t, "products", receipt.Products, 3)
	wantEqual(t, "serials", fmt.Sprint(slices.Sorted(slices.Values(shop.serials(receipt.Asset)))), "[T0 T1 T2]")
	wantError(t, errOf(shop.Show(ctx, l.Asset)), "does not hold")
}

func TestALabelOpensOnlyItsOwnTimeInAContainer(t *testing.T) {
	t.Parallel()
	w := upgradedWorld(t)
	maker := w.member("Maker", entries.Producer)
	l := maker.publish("lot", tins(3))
	products := must(maker.UnpackAll(ctx, l.Asset, []string{"T0", "T1"}))
	pallet := maker.pack("pallet", products...)
	must(maker.TakeOut(ctx, pallet, products[0]))
	must(maker.Log(ctx, pallet, wallet.Action{Name: "Later", Visible: wallet.ToLabel}))

	// The verifier's own cut does not count here: each label tries every key that it has.
	snapshot := must(w.ledger.Snapshot(ctx))
	defer snapshot.Close()
	ref := (*must(entries.Decode[entries.Events](must(snapshot.Read(ctx, pallet.Events(0)))[0])))[0].Action
	store := w.depot()
	fetch := func(locator entries.Locator, key entries.Key) *entries.Entry {
		entry, _, _ := access.Fetch(ctx, store, locator, key)
		return entry
	}
	for row, opens := range []bool{false, true, false} {
		label := l.label(row)
		keys := slices.Concat(fetch(label.Locator, label.Key).Product.Path, []entries.Key{label.Key})
		keyring := fetch(fetch(ref.Locator, access.IndexKey(pallet, ref.Hash)).Keyring.Slots[0].Value, access.KeyringKey(keys[0], ref.Hash)).Keyring
		opened := slices.ContainsFunc(keyring.Slots, func(slot entries.Slot) bool {
			return slices.ContainsFunc(keys, func(key entries.Key) bool { return fetch(keyring.Split, access.Wrap(slot.Value, key, ref.Hash)) != nil })
		})
		wantEqual(t, fmt.Sprint("whether label ", row, " opens the action"), opened, opens)
	}
}

func TestContainersOnAPublicStore(t *testing.T) {
	t.Parallel()
	w := upgradedWorld(t)
	makers, carriers := w.host(publicRules), w.host(publicRules)
	maker, carrier, shop := w.member("Maker", entries.Producer).using(makers.URL), w.stranger().using(carriers.URL), w.stranger().using(w.dir)
	l := maker.publishForOwners("lot", 2)
	maker.hand(l.Asset, carrier)
	pallet := carrier.pack("pallet", l.Asset)
	carrier.log(pallet, "Loaded")
	must(carrier.Log(ctx, pallet, wallet.Action{Name: "Insured", Access: wallet.ByOwnership}))
	wantEqual(t, "name", carrier.hand(pallet, shop).Name, "pallet")
	shop.wantActions(l.label(0), "Loaded", "Insured")
	wantEqual(t, "the former packer's verdict", carrier.Verify(ctx, l.label(0), origin.Options{}).Verdict, origin.Unknown)
	must(shop.TakeOut(ctx, pallet))
	shop.wantActions(l.label(1), "Loaded", "Insured")
}

func TestLimitsOfPacking(t *testing.T) {
	t.Parallel()
	w := upgradedWorld(t)
	maker := w.member("Maker", entries.Producer)
	l := maker.publish("lot", tins(1))
	wantError(t, errOf(maker.Pack(ctx, nil, "x")), "1 to 4,096")
	wantError(t, errOf(maker.Pack(ctx, make([]entries.Address, 4097), "x")), "1 to 4,096")
	wantError(t, errOf(maker.Pack(ctx, []entries.Address{l.Asset, l.Asset}, "x")), "named twice")
	wantError(t, errOf(maker.Pack(ctx, []entries.Address{l.Asset}, "")), "name is empty")
	wantError(t, errOf(maker.Pack(ctx, []entries.Address{l.Asset}, "lot")), "another asset named")
	wantError(t, errOf(maker.TakeOut(ctx, l.Asset)), "no container")
	outermost := must(maker.Unpack(ctx, l.Asset, "T0"))
	wantError(t, errOf(maker.Pack(ctx, []entries.Address{l.Asset}, "x")), "no products left")
	for i := range 16 {
		outermost = maker.pack(fmt.Sprint("box ", i), outermost)
	}
	wantError(t, errOf(maker.Pack(ctx, []entries.Address{outermost}, "x")), "16 deep")
	wantError(t, errOf(maker.TakeOut(ctx, outermost, l.Asset)), "is not in")
	shop := w.stranger()
	wantEqual(t, "products", maker.hand(outermost, shop).Products, 1)
	shop.want(origin.Verified, l.label(0))
	must(shop.TakeOut(ctx, outermost))
	wantError(t, errOf(shop.Pack(ctx, []entries.Address{outermost}, "x")), "empty container")
	wantError(t, errOf(shop.Log(ctx, outermost, wallet.Action{Name: "x"})), "is empty")
	wantError(t, errOf(shop.trySend(maker, outermost)), "no products left")
}

func TestABackupSaysThatItLacksAContainer(t *testing.T) {
	t.Parallel()
	w := upgradedWorld(t)
	maker, backup, home := w.member("Maker", entries.Producer), t.TempDir()+"/backup", t.TempDir()
	l := maker.publish("lot", tins(1))
	ok(maker.Backup(ctx, backup))
	maker.pack("pallet", l.Asset)
	wantEqual(t, "what the wallet lacks", len(must(maker.CatchUp(ctx)).Lacks), 0)
	ok(wallet.Restore(backup, home, wallet.Options{}))
	restored := must(wallet.Open(home, wallet.Options{}))
	defer restored.Close()
	wantError(t, fmt.Errorf("%v", must(restored.CatchUp(ctx)).Lacks), "has since been packed")
}

func TestContainersSurviveAnySingleFault(t *testing.T) {
	t.Parallel()
	start := founded(t)
	must(start.Upgrade(ctx))
	maker := start.neighbour()
	must(start.Admit(ctx, must(maker.RequestMembership(ctx, "Maker", entries.Producer)), wallet.AdmitOptions{}))
	loose, own := start.publish("loose", tins(2)), start.publish("own", tins(2))
	box := start.pack("box", own.Asset)
	sent := maker.parcel(start.address(), maker.pack("incoming", maker.publish("one", tins(2)).Asset, maker.publish("other", tins(2)).Asset))
	surviveAll(t, start, map[string]useCase{
		"pack": {
			reads:  "grant holding owner root use",
			writes: "done holding lock operation owner private root use",
			do: func(s *stage) (string, error) {
				return nothing(errOf(s.Pack(ctx, []entries.Address{loose.Asset, box}, "pallet")))
			},
		},
		"open": {
			reads:  "holding owner use",
			writes: "done lock operation owner use",
			do: func(s *stage) (string, error) {
				taken, err := s.TakeOut(ctx, box)
				return fmt.Sprint(taken), err
			},
		},
		"receive": {
			reads:  "holding standing",
			writes: "grant holding kept lock operation owner private receipt root use",
			spare:  12, // the parcel carries most entries, and flags only warn
			do: func(s *stage) (string, error) {
				d, err := s.Receive(ctx, sent, wallet.ReceiveOptions{})
				if err != nil {
					return "", err
				} else if len(d.Refused) > 0 {
					return "", fmt.Errorf("%s", d.Refused[0].Reason)
				}
				return fmt.Sprint(d.Received[0].Products), nil
			},
		},
		"correct": {
			reads:  "catalog config grant holding identity owner root use",
			writes: "lock notice",
			do: func(s *stage) (string, error) {
				return nothing(s.Correct(ctx, loose.Asset, []string{"T1"}, map[string]string{"name": "Green tea"}))
			},
		},
	})
}

// BenchmarkContainer moves one with 4,096 products, each an asset of its own, on a folder.
func BenchmarkContainer(b *testing.B) {
	w := upgradedWorld(b)
	holder, next := w.member("Maker", entries.Producer), w.stranger()
	l := holder.publish("lot", tins(entries.MaxContents))
	var goods []entries.Address
	for serials := range slices.Chunk(holder.serials(l.Asset), 1024) {
		goods = append(goods, must(holder.UnpackAll(ctx, l.Asset, serials))...)
	}
	spent := map[string]time.Duration{}
	timed := func(step string, do func()) {
		start := time.Now()
		do()
		spent[step] += time.Since(start)
	}
	for b.Loop() {
		var pallet entries.Address
		timed("pack", func() { pallet = holder.pack("pallet", goods...) })
		timed("log", func() { must(holder.Log(ctx, pallet, wallet.Action{Name: "Loaded", Visible: wallet.ToLabel})) })
		timed("send", func() { must(holder.trySend(next, pallet)) })
		timed("receive", func() { wantEqual(b, "products", next.receive().Received[0].Products, len(goods)) })
		timed("list", func() { must(next.List(ctx)) })
		timed("open", func() { must(next.TakeOut(ctx, pallet)) })
		holder, next = next, holder
	}
	for step, total := range spent {
		b.ReportMetric(total.Seconds()/float64(b.N), "s/"+step)
	}
}
