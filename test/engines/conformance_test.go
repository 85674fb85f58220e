package engines

import (
	"bytes"
	"context"
	"errors"
	"reflect"
	"slices"
	"sync"
	"testing"

	"github.com/spoqchain/spoq/clients"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/tp"
)

// A step is a payload and what the rules, run in memory, say to it.
type step struct {
	name    string
	payload []byte
	outcome error
	// A node may answer a payload that has taken effect with its receipt. The
	// comparison of the states shows that it took effect once.
	repeated bool
}

func genesis() *testnet.Network { return testnet.New(1, entries.Triptych) }

// lifeCycle returns every kind of call, among payloads that must be refused.
func lifeCycle(t *testing.T) (n *testnet.Network, steps []step) {
	n = genesis()
	steps = []step{{"found", n.Ledger.Accepted[0], nil, false}}
	raw := func(name string, want tp.Code, payload []byte) {
		repeated := slices.ContainsFunc(n.Ledger.Accepted, func(earlier []byte) bool { return bytes.Equal(earlier, payload) })
		err := n.Ledger.Submit(t.Context(), payload)
		if testnet.Code(err) != want {
			t.Fatalf("%s: the rules say %v, and the script expects %q", name, err, want)
		}
		steps = append(steps, step{name, payload, err, repeated})
	}
	do := func(name string, want tp.Code, p *tp.Payload) { raw(name, want, p.Encode()) }

	raw("found again", tp.CodeExists, steps[0].payload)
	raw("nothing", tp.CodeMalformed, nil)
	raw("too large", tp.CodeLimit, make([]byte, tp.MaxPayload+1))
	acme, depot := n.Outsider("Äcme", entries.Producer), n.Outsider("Depot", entries.Intermediary)
	do("admit with one approval of two", tp.CodeApproval, n.Approve(n.Govern(n.Admit(acme)), 0))
	do("admit", "", n.Govern(n.Admit(acme)))
	do("admit another", "", n.Govern(n.Admit(depot)))
	do("admit a name twice", tp.CodeName, n.Govern(n.Admit(n.Outsider("Depot", entries.Producer))))

	create := n.Create()
	root := n.ID.Root(create.BatchKey)
	do("create without the role", tp.CodeRingSignature, n.Trade(depot, create))
	do("create", "", n.Trade(acme, create))
	raw("create again", tp.CodeSlotUsed, steps[len(steps)-1].payload)
	do("split", "", n.Trade(depot, n.Split(root, testnet.Span(0, 99))))
	do("split the same range", tp.CodeNotHeld, n.Trade(depot, n.Split(root, testnet.Span(50, 150))))
	pallet, product := root.Child(0), root.Product(7)
	do("unpack", "", n.Trade(depot, n.Unpack(pallet, 7)))
	do("unpack again", tp.CodeExists, n.Trade(depot, n.Unpack(pallet, 7)))
	do("transfer", "", n.Trade(nil, n.Transfer(pallet)))
	raw("transfer again", tp.CodeSequence, steps[len(steps)-1].payload)
	do("a good call with a bad one", tp.CodeStatus, n.Trade(nil, n.Log(root), n.Flag(pallet, entries.Cleared)))
	do("a full payload", "", logs(n, product, tp.MaxCalls))
	do("flag", "", n.Trade(nil, n.Flag(pallet, entries.MarkedStolen)))
	do("recall", "", n.Trade(nil, n.Recall(root, testnet.Span(0, 9))))
	do("build in", "", n.Trade(nil, n.BuildIn(product, entries.Hash{1})))
	do("sell a part", tp.CodeBuiltIn, n.Trade(nil, n.Transfer(product)))

	do("pack before the switch", tp.CodeRules, n.Trade(nil, n.Contain(root)))
	pending := n.Trade(nil, n.Log(root))
	do("switch", "", n.Switch(2))
	do("what was signed before the switch", "", pending)
	do("pack what is stolen", tp.CodeStatus, n.Trade(nil, n.Contain(root, pallet)))
	do("pack", "", n.Trade(nil, n.Contain(root)))
	box := testnet.Get[entries.Asset](n.Ledger, root).Packing.In
	do("sell what is packed", tp.CodePacked, n.Trade(nil, n.Transfer(root)))
	do("sell the container", "", n.Trade(nil, n.Transfer(box)))
	do("open", "", n.Trade(nil, n.TakeOut(box, root)))
	notice := n.Notify(&testnet.Note{}, entries.Notice{Reason: "glass"}, &testnet.Node{Label: entries.Label{Root: root}, Range: entries.Range{Last: 9}})
	do("notice", "", n.Trade(nil, notice))

	late := n.Trade(acme, n.Create())
	do("epoch", "", n.Govern(&tp.Epoch{Counter: n.Counter()}))
	do("create for the last epoch", tp.CodeEpoch, late)
	do("rotate", "", n.Govern(n.Rotate(acme, n.Outsider(acme.Name, acme.Roles))))
	do("create for the last ring", tp.CodeStaleRing, late)
	do("revoke", "", n.Govern(n.Revoke(depot)))
	do("quota", "", n.Govern(&tp.Quota{Counter: n.Counter(), Quota: 5}))
	do("administrators", "", n.Govern(&tp.Admins{Counter: n.Counter(), Council: n.Council(1, 2)}))
	return n, steps
}

func submitSteps(t *testing.T, ledger clients.Ledger, steps []step, receipts bool) {
	for _, step := range steps {
		err := ledger.Submit(t.Context(), step.payload)
		if receipts && step.repeated && err == nil {
			continue
		}
		if refusal, ok := errors.AsType[*tp.Refusal](err); ok {
			err = refusal
		}
		if !reflect.DeepEqual(err, step.outcome) {
			t.Fatalf("%s: got %v, want %v", step.name, err, step.outcome)
		}
	}
}

// Every engine gets the same bytes and is compared with the same result, so
// their states are identical.
func TestConformance(t *testing.T) {
	n, steps := lifeCycle(t)
	for _, engine := range engines {
		t.Run(engine.name, func(t *testing.T) {
			var ledger clients.Ledger
			start := genesis()
			if engine.found != nil {
				ledger = engine.found(t, start)
			} else {
				ledger, start.Ledger = engine.empty(t), testnet.NewLedger()
			}
			old := snapshot(t, ledger)
			if engine.found != nil { // a node's snapshot is of the moment of its first read
				_, err := old.Read(t.Context(), entries.Address{})
				check(t, err)
			}
			submitSteps(t, ledger, steps[len(start.Ledger.Accepted):], engine.found != nil)
			t.Run("state", func(t *testing.T) { expectSame(t, snapshot(t, ledger), n.Ledger) })
			t.Run("an old snapshot", func(t *testing.T) { expectSame(t, old, start.Ledger, n.ID.Charter()) })
			t.Run("a second network", func(t *testing.T) { testNeighbour(t, ledger, n.Fork(), engine.found == nil) })
			t.Run("leaving early", func(t *testing.T) { testLeavingEarly(t, ledger) })
			t.Run("rivals", func(t *testing.T) { testRivals(t, ledger, n.Fork()) })
		})
	}
}

func expectSame(t *testing.T, s clients.Snapshot, want *testnet.Ledger, addresses ...entries.Address) {
	ctx := t.Context()
	addresses = append(addresses, entries.Address{0xee})
	for _, r := range collect(t, want.Records(ctx, nil)) {
		addresses = append(addresses, r.Address)
	}
	slices.Reverse(addresses)
	addresses = append(addresses, addresses[0])
	got, err := s.Read(ctx, addresses...)
	if values, _ := want.Read(ctx, addresses...); err != nil || !reflect.DeepEqual(got, values) {
		t.Errorf("the values differ: %v", err)
	}
	whole := addresses[0][:]
	for _, prefix := range [][]byte{nil, {entries.GenesisPrefix}, {entries.MemberPrefix}, {0xff}, whole[:2], whole, append(bytes.Clone(whole), 0)} {
		if !reflect.DeepEqual(collect(t, s.Records(ctx, prefix)), collect(t, want.Records(ctx, prefix))) {
			t.Errorf("the records under %x differ", prefix)
		}
	}
	if !slices.EqualFunc(collect(t, s.Payloads(ctx)), want.Accepted, bytes.Equal) {
		t.Error("the payloads differ")
	}
}

func testNeighbour(t *testing.T, ledger clients.Ledger, n *testnet.Network, welcome bool) {
	want := n.Ledger.Clone()
	other := n.Neighbour(entries.LSAG)
	other.Do(other.Join("Äcme", entries.Producer), other.Create())
	for _, payload := range n.Ledger.Accepted[len(want.Accepted):] {
		if err := ledger.Submit(t.Context(), payload); welcome {
			check(t, errors.Join(err, want.Submit(t.Context(), payload)))
		} else if testnet.Code(err) != tp.CodeNetwork {
			t.Errorf("a ledger of one network says %v to another", err)
		}
	}
	expectSame(t, snapshot(t, ledger), want)
}

func testLeavingEarly(t *testing.T, ledger clients.Ledger) {
	s := snapshot(t, ledger)
	for _, err := range s.Records(t.Context(), nil) {
		check(t, err)
		break
	}
	for _, err := range s.Payloads(t.Context()) {
		check(t, err)
		break
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if err := ledger.Submit(ctx, testnet.New(2, entries.Triptych).Ledger.Accepted[0]); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled Submit says %v", err)
	}
}

// testRivals sells each of some assets to several buyers at once.
func testRivals(t *testing.T, ledger clients.Ledger, n *testnet.Network) {
	const assets, buyers = 4, 4
	before := len(n.Ledger.Accepted)
	n.Must(n.Govern(&tp.Quota{Counter: n.Counter(), Quota: 1 << 20}))
	addresses := newAssets(n, n.Join("Acme", entries.Producer), assets)
	submitAll(t, ledger, n.Ledger.Accepted[before:])
	var (
		sales    [assets * buyers][]byte
		outcomes [len(sales)]error
		all      sync.WaitGroup
	)
	for i := range sales {
		sales[i] = n.Trade(nil, n.Transfer(addresses[i%assets])).Encode()
	}
	for i := range sales {
		all.Go(func() { outcomes[i] = ledger.Submit(t.Context(), sales[i]) })
	}
	all.Wait()
	sold := 0
	for i, err := range outcomes {
		if err == nil {
			sold++
			check(t, n.Ledger.Submit(t.Context(), sales[i])) // fails for a second sale
		} else if testnet.Code(err) != tp.CodeSequence {
			t.Error(err)
		}
	}
	got, err := snapshot(t, ledger).Read(t.Context(), addresses...)
	if want, _ := n.Ledger.Read(t.Context(), addresses...); err != nil || sold != assets || !reflect.DeepEqual(got, want) {
		t.Errorf("%d of %d assets were sold, or not to those who were told so: %v", sold, assets, err)
	}
}
