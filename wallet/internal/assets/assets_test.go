package assets

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/wallet/internal/badinput"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
	wt "github.com/spoqchain/spoq/wallet/internal/wallettest"
)

// A rig is a wallet on a network.
type rig struct {
	*testnet.Network
	t      *testing.T
	book   Book
	file   wt.Folder
	member *testnet.Member
}

func newRig(t *testing.T) *rig {
	n := testnet.New(1, entries.LSAG)
	keys, file := wt.NewKeys(t)
	return &rig{n, t, Book{Keys: keys, Ledger: wt.Now(n).View}, file, n.Join("acme", entries.Producer|entries.Intermediary)}
}

// owner returns a fresh key that both the wallet and the network can sign with.
func (r *rig) owner() entries.PublicKey {
	m := r.Outsider("owner", 0)
	wt.Check(r.book.Keys.Put(keystore.Owners.Row(r.book.Keys, m.Signer().Public(), m.Signing)))
	return m.Signer().Public()
}

// note writes a holding down for the asset that is at its address.
func (r *rig) note(h keystore.Holding) entries.Address {
	h.Entry = r.Asset(h.Asset).Entry.Hash
	wt.Check(r.book.Keys.Put(h.Row(r.book.Keys)))
	return h.Asset
}

func (r *rig) root(name string) entries.Address {
	call := r.Create()
	call.Owner = r.owner()
	return r.note(keystore.Holding{Asset: r.Do(r.member, call), Name: name})
}

func (r *rig) split(batch entries.Address, first, last entries.Position) entries.Address {
	call := r.Split(batch, testnet.Span(first, last))
	call.Owner = r.owner()
	return r.note(keystore.Holding{Asset: r.Do(r.member, call), Name: "box"})
}

func (r *rig) unpack(batch entries.Address, at entries.Position) entries.Address {
	call := r.Unpack(batch, at)
	call.Owner = r.owner()
	return r.note(keystore.Holding{Asset: r.Do(r.member, call), Name: "watch", Alias: fmt.Sprint("W-", uint64(at)), Position: at})
}

func (r *rig) sell(asset entries.Address) entries.Address {
	r.Do(nil, r.Transfer(asset))
	return asset
}

func (r *rig) known(asset entries.Address) *Asset { return wt.Must(r.book.Known(r.t.Context(), asset)) }

func everyHolding(*keystore.Holding) bool { return true }

func addresses(assets []*Asset) (all []entries.Address) {
	for _, a := range assets {
		all = append(all, a.Address)
	}
	return all
}

func TestOnlyTheLedgerSaysWhatIsOurs(t *testing.T) {
	r, ctx := newRig(t), t.Context()
	kept, sold := r.root("kept"), r.sell(r.root("sold"))
	r.note(keystore.Holding{Asset: r.ID.Root(r.Key()), Name: "never published"})
	// Our split failed, and another took its number. Even our key does not make it ours.
	taken := r.note(keystore.Holding{Asset: kept.Child(0), Name: "failed split"})
	other := r.Split(kept, testnet.Span(0, 9))
	other.Owner = r.owner()
	r.Do(r.member, other)

	all := wt.Must(r.book.Matching(ctx, everyHolding))
	if !slices.Equal(addresses(all), []entries.Address{kept, sold}) || !slices.Equal(addresses(Present(all)), []entries.Address{kept}) {
		t.Fatalf("the wallet knows %v and holds %v", all, Present(all))
	}
	if proof := all[0].AsOwner(); proof.Asset != kept || proof.Key.Public() != r.Asset(kept).Owner || all[1].AsOwner() != nil {
		t.Error("the wallet can prove to own other assets than it does")
	}
	if got, want := all[0].Target(0), r.Transfer(kept).Target; got != want {
		t.Errorf("the next call's target is %v, want %v", got, want)
	}
	wt.WantError(t, wt.Err(r.book.Known(ctx, taken)), "does not hold the asset")
}

func TestAnAssetsStateLimitsWhatItsHolderCanDo(t *testing.T) {
	r := newRig(t)
	lot := r.root("lot")
	stolen, retired, part := r.unpack(lot, 1), r.unpack(lot, 2), r.unpack(lot, 3)
	r.Do(nil, r.Flag(stolen, entries.MarkedStolen))
	r.Do(nil, r.Flag(retired, entries.MarkedRetired))
	r.Do(nil, r.BuildIn(part, entries.Hash{1}))
	for name, c := range map[string]struct {
		asset   entries.Address
		passes  int // how many of Known, Owned and Unflagged
		refusal string
	}{
		"not on the ledger": {r.ID.Root(r.Key()), 0, "is not on this network"},
		"a stranger's":      {r.Do(r.member, r.Create()), 0, "accept its hand-over"},
		"sold":              {r.sell(r.root("sold")), 1, `no longer owns "sold"`},
		"built in":          {part, 1, "already built into a product"},
		"stolen":            {stolen, 2, "is marked stolen"},
		"retired":           {retired, 2, "is retired"},
		"ours":              {lot, 3, ""},
	} {
		t.Run(name, func(t *testing.T) {
			ctx := t.Context()
			for i, err := range []error{wt.Err(r.book.Known(ctx, c.asset)), wt.Err(r.book.Owned(ctx, c.asset)), wt.Err(r.book.Unflagged(ctx, c.asset))} {
				if i >= c.passes {
					wt.WantError(t, err, c.refusal)
				} else if err != nil {
					t.Fatal(err)
				}
			}
		})
	}
}

func TestAHolderIsAFreeAssetOfOursUnderThatRoot(t *testing.T) {
	r := newRig(t)
	r.root("another root")
	lot := r.root("lot")
	part, watch := r.unpack(lot, 1), r.unpack(lot, 2)
	r.Do(nil, r.BuildIn(part, entries.Hash{1}))
	find := r.book.HolderUnder(r.sell(lot))
	if holder := wt.Must(find(t.Context())); holder == nil || holder.Asset != watch {
		t.Fatal("the holder is not the one product that is left")
	}
	r.sell(watch)
	if holder := wt.Must(find(t.Context())); holder != nil {
		t.Fatalf("%v is taken for a holder", holder.Asset)
	}
}

func TestAKeyOwnsOnlyTheAssetThatItWasDrawnFor(t *testing.T) {
	r := newRig(t)
	meant, gift := r.sell(r.root("meant")), r.sell(r.root("gift"))
	forked := r.note(keystore.Holding{Asset: r.root("forked"), Since: 1})
	key, rows := Owner(r.book.Keys, r.Outsider("owner", 0).Signing, keystore.Use{Asset: meant})
	wt.Check(r.book.Keys.Put(rows...))
	for _, asset := range []entries.Address{meant, gift, forked} {
		call := r.Transfer(asset)
		call.To = key
		r.Do(nil, call)
	}
	if r.known(meant).OwnerKey == nil || r.known(gift).OwnerKey != nil {
		t.Error("the wallet counts on an asset that leaves with the key of another")
	}
	if a := r.known(forked); a.OwnerKey == nil || a.Use != nil {
		t.Error("an asset that never left is lost, or would be sent with a shared key")
	}
}

func TestContentsShrinkButARecallsReachDoesNot(t *testing.T) {
	r := newRig(t)
	lot := r.root("lot")
	r.unpack(lot, 10)
	r.unpack(lot, 500)
	box := r.split(lot, 10, 99)
	watch := r.unpack(box, 49)
	r.split(box, 50, 99)
	for name, c := range map[string]struct {
		asset       entries.Address
		held, reach entries.Ranges
		gone        []entries.Position
	}{
		"root":      {lot, entries.Everything().Without(testnet.Span(10, 99)).Without(testnet.Span(500, 500)), entries.Everything(), []entries.Position{500}},
		"sub-batch": {box, testnet.Span(11, 48), testnet.Span(11, 99), []entries.Position{10, 49}},
		"product":   {watch, testnet.Span(49, 49), testnet.Span(49, 49), nil},
	} {
		held, gone, err := r.book.Contents(t.Context(), r.known(c.asset))
		if err != nil || !slices.Equal(held, c.held) || !slices.Equal(gone, c.gone) {
			t.Errorf("the %s holds %v without %v: %v", name, held, gone, err)
		}
		if reach := wt.Must(r.book.Reach(t.Context(), r.known(c.asset))); !slices.Equal(reach, c.reach) {
			t.Errorf("the %s reaches %v", name, reach)
		}
	}

	// A root that is one product has no place of its own among the positions.
	call := r.Create()
	call.Single = true
	single := r.known(r.note(keystore.Holding{Asset: r.Do(r.member, call)}))
	if reach := wt.Must(r.book.Reach(t.Context(), single)); !slices.Equal(reach, entries.Everything()) {
		t.Errorf("a single product reaches %v", reach)
	}
}

func TestANameMeansOneAssetOrIsRefused(t *testing.T) {
	r := newRig(t)
	former, lot := r.sell(r.root("lot")), r.root("lot")
	first, second, sold := r.unpack(lot, 1), r.unpack(lot, 2), r.sell(r.root("sold"))
	lookalike := r.root(second.String())
	others := func(h keystore.Holding) entries.Address {
		h.Asset = r.root("")
		return r.note(h)
	}
	own, nested := r.sell(r.root("spring")), others(keystore.Holding{Name: "case-1", Lot: "harvest"})
	others(keystore.Holding{Name: "autumn", Source: keystore.Accepted})
	for _, name := range []string{"spring", "autumn", own.String()[:12]} {
		others(keystore.Holding{Name: name, Source: keystore.Received})
	}
	for _, c := range []struct {
		name       string
		preferHeld bool
		want       entries.Address
		refusal    string
	}{
		{name: "W-2", want: second},
		{name: strings.ToUpper(first.String()[:20]), want: first},
		{name: second.String(), want: lookalike},
		{name: "lot", preferHeld: true, want: lot},
		{name: "sold", preferHeld: true, want: sold},
		{name: "lot", refusal: fmt.Sprintf("the latest is %v (held) and the one before it %v (no longer held)", lot, former)},
		{name: "watch", preferHeld: true, refusal: "any of 2 assets, of which the latest is " + second.String()},
		{name: "spring", want: own},
		{name: "spring", preferHeld: true, want: own},
		{name: "autumn", refusal: "any of 2 assets"},
		{name: own.String()[:12], want: own},
		{name: "harvest/case-1", want: nested},
		{name: "other/case-1", refusal: "nothing in this wallet"},
		{name: own.String()[:5], refusal: "6 or more digits"},
		{name: "0", preferHeld: true, refusal: "could be any of"},
		{name: "clock", refusal: "nothing in this wallet"},
		{name: "", refusal: "nothing in this wallet"},
	} {
		got, err := r.book.Resolve(t.Context(), c.name, c.preferHeld)
		if c.refusal != "" {
			wt.WantError(t, err, c.refusal)
		}
		if got != c.want || errors.Is(err, badinput.Err) != (c.refusal != "") {
			t.Errorf("%q means %v: %v", c.name, got, err)
		}
	}
	wt.WantError(t, r.book.CheckName(t.Context(), "lot"), "already holds another asset")
	if err := r.book.CheckName(t.Context(), "spring"); err != nil {
		t.Errorf("the name of a sold batch, which a stranger has taken up, is not free: %v", err)
	}
}

func TestAFailedReadIsNeverTakenForAnAnswer(t *testing.T) {
	r, ctx := newRig(t), t.Context()
	lot := r.root("lot")
	r.unpack(lot, 10)
	r.Do(nil, r.Log(lot))
	box := r.known(r.split(lot, 0, 99))
	fromWallet := map[string]func() error{
		"Matching":    func() error { return wt.Err(r.book.Matching(ctx, everyHolding)) },
		"Unflagged":   func() error { return wt.Err(r.book.Unflagged(ctx, lot)) },
		"HolderUnder": func() error { return wt.Err(r.book.HolderUnder(lot)(ctx)) },
		"Resolve":     func() error { return wt.Err(r.book.Resolve(ctx, "lot", true)) },
		"CheckName":   func() error { return r.book.CheckName(ctx, "lot") },
	}
	fromLedger := map[string]func() error{
		"Contents": func() error { _, _, err := r.book.Contents(ctx, box); return err },
		"Reach":    func() error { return wt.Err(r.book.Reach(ctx, box)) },
		"History":  func() error { return wt.Err(r.book.History(ctx, box.Node)) },
	}
	down := errors.New("the node is down")
	for _, calls := range []map[string]func() error{fromWallet, fromLedger} {
		for name, call := range calls {
			// Each read fails in turn, until the call makes no more.
			for failing, reads := 1, 1; reads >= failing-1; failing++ {
				reads = 0
				r.Ledger.Fail = func(entries.Address) error {
					if reads++; reads == failing {
						return down
					}
					return nil
				}
				if err := call(); errors.Is(err, down) != (reads >= failing) {
					t.Errorf("%s gives %v when read %d of %d fails", name, err, failing, reads)
				}
			}
		}
	}

	r.Ledger.Fail = nil
	wt.Damage(r.file, keystore.Owners)
	for _, call := range fromWallet {
		wt.WantError(t, call(), "damaged in its table owner")
	}
	wt.Damage(r.file, keystore.Holdings)
	for _, call := range fromWallet {
		wt.WantError(t, call(), "damaged in its table holding")
	}
}
