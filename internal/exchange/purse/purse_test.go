package purse_test

import (
	"context"
	"errors"
	"testing"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/ledgerview"
	"github.com/spoqchain/spoq/internal/exchange/purse"
	"github.com/spoqchain/spoq/internal/testrig/fuzztest"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/origin"
	"github.com/spoqchain/spoq/tp"
)

func must[T any](v T, err error) T { return fuzztest.Must(v, err) }

// A shop has sold a watch, which came on a pallet, for the claim code's key.
type shop struct {
	*testnet.Network
	label, unsold entries.Label
	watch         entries.Address
	claim         entries.Key
}

func newShop() *shop {
	n, watch, unsold := testnet.New(1, entries.Triptych), testnet.Product("watch"), testnet.Product("unsold")
	n.Upgrade()
	maker := n.Join("Maker", entries.Producer|entries.Intermediary)
	s := &shop{Network: n, claim: n.Seed()}
	s.watch = n.Do(maker, n.Open(n.Publish(maker, testnet.Batch("lot", watch, unsold)), watch))
	n.Do(nil, n.TakeOut(n.Do(nil, n.Contain(s.watch)), s.watch))
	sale := n.Transfer(s.watch)
	sale.To, s.label, s.unsold = entries.NewSigner(s.claim).Public(), watch.Label, unsold.Label
	n.Do(nil, sale)
	return s
}

func (s *shop) view() ledgerview.View { return ledgerview.View{Source: s.Ledger, Network: s.ID} }

func (s *shop) open(seed byte) *purse.Purse {
	return must(purse.Open(context.Background(), s.view(), purse.Recovery{Label: s.label, Owner: entries.Key{seed}}))
}

func (s *shop) submit(payload []byte, err error) error {
	if err != nil {
		return err
	}
	return s.Ledger.Submit(context.Background(), payload)
}

func (s *shop) put(o access.Object) (entries.StoreKind, error) {
	return entries.HTTPStore, s.Store.Put(context.Background(), o)
}

// Three browsers make any moves on one product, some from a screen that is out of date.
// A model says who has it. Only a current owner's move, or a current claim code, succeeds.
func FuzzMoves(f *testing.F) {
	const take, offer, back, steal, withdraw, log, prove, moves = 0, 1, 2, 3, 4, 5, 6, 7
	const second, third, stale = moves, 2 * moves, 3 * moves
	f.Add([]byte{take, log, steal, offer, prove, withdraw, offer, prove, log, back, second + take, offer, second + take, back, second + prove, second + offer, take, third + steal})
	f.Add([]byte{second + prove, take, stale + second + take, offer, second + prove, back, stale + second + take, offer, third + take, stale + back, stale + offer})
	start := newShop()
	f.Fuzz(func(t *testing.T, script []byte) {
		s := *start
		s.Network = start.Fork()
		holder, offered, stolen, logs, had := -1, true, false, 0, map[int]bool{}
		screens := [3]*purse.Purse{s.open(0), s.open(1), s.open(2)}
		codes := [3]entries.Key{s.claim, s.claim, s.claim} // as each last saw it
		for _, b := range script[:min(len(script), 24)] {
			move, who := int(b%moves), int(b/moves%3)
			if b/stale%2 == 0 {
				screens[who], codes[who] = s.open(byte(who)), s.claim
			}
			p := screens[who]
			current := p.Product.Seq == s.Asset(s.watch).Seq
			holds := current && holder == who && !offered
			var err error
			var want bool
			switch move {
			case take:
				if want, err = current && offered && codes[who] == s.claim, s.submit(p.Take(codes[who])); want {
					holder, offered, had[who] = who, false, true
				}
			case offer:
				if want, err = holds, s.submit(p.Offer()); want {
					offered, s.claim = true, s.open(byte(who)).Claim().Owner
				}
			case back:
				if want, err = current && holder == who && offered, s.submit(p.TakeBack()); want {
					offered = false
				}
			case steal, withdraw:
				if want, err = holds && stolen == (move == withdraw), s.submit(p.Flag(move == steal)); want {
					stolen = move == steal
				}
			case log:
				if want, err = holds, s.submit(p.Log(entries.Action{Name: "Repaired"}, s.put)); want {
					logs++
				}
			case prove:
				var proof entries.OwnerProof
				if proof, err = s.open(byte(who)).Prove("42"); err == nil && s.Verify(s.label, origin.Options{Proof: &proof, Challenge: "42"}).Ownership != origin.CheckPassed {
					t.Fatal("a proof of ownership fails")
				}
				want = holder == who && !offered
			}
			if (err == nil) != want {
				t.Fatalf("move %d of browser %d gives %v", move, who, err)
			}
		}
		for who := range screens {
			want := map[bool]purse.State{false: purse.Empty, true: purse.Gone}[had[who]]
			if who == holder {
				want = map[bool]purse.State{false: purse.Held, true: purse.Offered}[offered]
			}
			if got := s.open(byte(who)).State; got != want && (want != purse.Gone || got != purse.Empty || len(script) < 16) {
				t.Errorf("browser %d is %s, want %s", who, got, want)
			}
		}
		r := s.Verify(s.label, origin.Options{})
		read := 0
		for _, a := range r.Actions {
			if a.Name == "Repaired" {
				read++
			}
		}
		if r.Stopped != nil || r.Claimed != (holder >= 0) || (r.Verdict == origin.Flagged) != stolen || read != logs || len(r.Actions) != logs {
			t.Errorf("the report is %+v", r)
		}
	})
}

func TestAPurseIsFoundBehindAnyHistoryOfItsOwn(t *testing.T) {
	s := newShop()
	fuzztest.Check(s.submit(s.open(1).Take(s.claim)))
	for range 300 {
		fuzztest.Check(s.submit(s.open(1).Log(entries.Action{Name: "Wound"}, s.put)))
	}
	fuzztest.Check(s.submit(s.open(1).Offer()))
	fuzztest.Check(s.submit(s.open(2).Take(s.open(1).Claim().Owner)))
	for transfers := 1; transfers < 20; transfers++ {
		if got := s.open(1).State; got != map[bool]purse.State{true: purse.Gone, false: purse.Empty}[transfers < 16] {
			t.Errorf("after %d later transfers the purse is %s", transfers, got)
		}
		fuzztest.Check(s.submit([]func() ([]byte, error){s.open(2).TakeBack, s.open(2).Offer}[transfers%2]()))
	}
}

func TestAnOfferGivesAwayNoOtherKey(t *testing.T) {
	s := newShop()
	fuzztest.Check(s.submit(s.open(1).Take(s.claim)))
	seen := map[entries.Key]bool{{1}: true, s.claim: true}
	for i := range 6 {
		key := s.open(1).Claim().Owner
		if seen[key] {
			t.Fatalf("key %d has been used before", i)
		}
		seen[key] = true
		fuzztest.Check(s.submit([]func() ([]byte, error){s.open(1).Offer, s.open(1).TakeBack}[i%2]()))
	}
}

func TestAProductWithAFullLogIsTakenWithoutItsMark(t *testing.T) {
	s := newShop()
	testnet.Forge(s.Ledger, s.watch, func(a *entries.Asset) { a.Actions = 100_000 })
	if calls := must(tp.Parse(must(s.open(1).Take(s.claim)))).Calls; len(calls) != 1 || s.submit(s.open(1).Take(s.claim)) != nil || s.open(1).State != purse.Held {
		t.Errorf("it takes %d calls, and is %s", len(calls), s.open(1).State)
	}
}

func TestCodesThatLeadToNoProduct(t *testing.T) {
	s := newShop()
	open := func(label entries.Label) (*purse.Purse, error) {
		return purse.Open(t.Context(), s.view(), purse.Recovery{Label: label})
	}
	if p := must(open(s.unsold)); p.State != purse.Empty || p.IsOwnedBy(s.claim) {
		t.Errorf("a product in its batch is %s", p.State)
	}
	foreign, rootless := s.label, s.label
	foreign.Network[0]++
	rootless.Root = s.watch
	_, err := open(foreign)
	wantText(t, "another network", err, "another network")
	_, err = open(rootless)
	wantText(t, "no root", err, "not on the ledger")

	down := errors.New("down")
	for _, address := range []entries.Address{s.label.Root, s.watch, s.watch.Events(0)} {
		s.Ledger.Fail = func(a entries.Address) error { return map[entries.Address]error{address: down}[a] }
		if _, err := open(s.label); !errors.Is(err, down) {
			t.Errorf("with a failed read: %v", err)
		}
	}
	s.Ledger.Fail = nil
	fuzztest.Check(s.submit(s.open(1).Take(s.claim)))
	if _, err := s.open(1).Log(entries.Action{Name: "x"}, func(access.Object) (entries.StoreKind, error) { return 0, down }); !errors.Is(err, down) {
		t.Errorf("an action that no store took: %v", err)
	}
	_, err = s.open(1).Log(entries.Action{}, s.put)
	wantText(t, "no name", err, "empty")
	testnet.Forge(s.Ledger, s.watch, func(a *entries.Asset) { a.BuiltInto = new(entries.Hash) })
	if got := s.open(1).State; got != purse.Gone {
		t.Errorf("a part is %s", got)
	}
}
