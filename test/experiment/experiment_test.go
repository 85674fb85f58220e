package main

import (
	"fmt"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/internal/testrig/walletnet"
	"github.com/spoqchain/spoq/wallet"
)

const targetCalls, targetBytes = 231, 12_000

func mustFound(t *testing.T, ring int) *consortium {
	t.Helper()
	c, err := found(ring)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func mustRun(t *testing.T, c *consortium, s scenario) usage {
	t.Helper()
	u, err := c.run(s)
	if err != nil {
		t.Fatal(err)
	}
	return u
}

func TestRealWalletsMeetTheTarget(t *testing.T) {
	n := walletnet.New(t)
	producer, wholesaler := n.Member("Producer", entries.Producer), n.Member("Wholesaler", entries.Intermediary)
	carriers := []*wallet.Wallet{n.Wallet(), n.Wallet()}
	audit := func() usage {
		a, err := n.Admin.Audit(t.Context())
		if err != nil || !a.OK {
			t.Fatalf("the audit: %v %s", err, a.Problem)
		}
		return usage{calls: a.Calls, payloadBytes: a.TransactionBytes, records: a.Records, stateBytes: a.StateBytes}
	}
	leg := func(asset entries.Address, products int, holder, last *wallet.Wallet) {
		for i := range transfers {
			n.Must(holder.Log(t.Context(), asset, wallet.Action{Name: "inspected"}))
			next := carriers[i%2]
			if i == transfers-1 {
				next = last
			}
			if got := n.Hand(holder, next, asset).Products; got != products {
				t.Fatalf("a hand-over has %d products, not %d", got, products)
			}
			holder = next
		}
	}

	setUp := audit()
	batch := n.Publish(producer, "batch", 200)
	leg(batch, 200, producer, wholesaler)
	for i := range 10 {
		leg(n.Split(wholesaler, batch, fmt.Sprint("sub-batch ", i), walletnet.Serials(20*i, 20*i+20)), 20, wholesaler, carriers[1])
	}
	total := audit()
	got := total.minus(setUp)
	t.Logf("%d calls; state: %d bytes, %d with set-up; transactions: %d bytes", got.calls, got.stateBytes, total.stateBytes, got.payloadBytes)
	if got.calls != targetCalls || total.stateBytes > targetBytes {
		t.Errorf("%d calls and %d bytes of state with set-up; the target is %d and %d", got.calls, total.stateBytes, targetCalls, targetBytes)
	}

	// The tables come from another author of payloads, and must hold for wallets.
	table := mustRun(t, mustFound(t, 1), headline)
	near := func(a, b int) bool { return 100*max(a-b, b-a) <= b }
	if table.calls != got.calls || table.records != got.records || !near(table.stateBytes, got.stateBytes) || !near(table.payloadBytes, got.payloadBytes) {
		t.Errorf("the experiment has %+v, over 1%% from the wallets' %+v", table, got)
	}
}

func TestCallsAreThoseOfThePapersEquations(t *testing.T) {
	c := mustFound(t, 2)
	for _, actions := range []int{0, 3} {
		leg := actions + transfers
		for s, want := range map[scenario]int{
			{products: 7, actions: actions, productWise: true}: 7 * (1 + 2*leg),
			{products: 7, actions: actions, subBatches: 3}:     1 + leg + 3*(1+leg),
			{products: 7, actions: actions}:                    1 + 2*leg,
		} {
			if got := mustRun(t, c, s).calls; got != want {
				t.Errorf("%+v: %d calls, not %d", s, got, want)
			}
		}
	}
}

func TestABatchCostsTheSameWhateverItsSize(t *testing.T) {
	c := mustFound(t, 2)
	small, large := mustRun(t, c, scenario{products: 2, actions: 1}), mustRun(t, c, scenario{products: 200, actions: 1})
	if small != large || small.stateBytes == 0 || small.ringBytes == 0 {
		t.Errorf("2 products cost %+v, and 200 cost %+v", small, large)
	}
}

func TestARunWhoseProductsDoNotVerifyIsNotCounted(t *testing.T) {
	c := mustFound(t, 1)
	testnet.Forge(c.Ledger, c.ID.Member(c.producer.Name), func(m *entries.Member) { m.Periods[0].Credentials.Signing = c.Key() })
	if u, err := c.run(scenario{products: 1}); err == nil {
		t.Errorf("the run gave %+v", u)
	}
}

func TestReport(t *testing.T) {
	if testing.Short() {
		t.Skip("runs 90,000 payloads")
	}
	var out strings.Builder
	if err := report(&out, 2, []int{4}); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{
		"| 50 | 9 / 8.9 | 50 / 50.0 | 8 / ",
		"with rings of 2.",
		"| 10 sub-batches | 10 | 231 | 231 | 19 KB | 11,",
		"| 10 sub-batches | 50 | 671 | 671 | 66 KB | ",
		"| product-wise | 50 | 24,200 | 24,200 | 2.3 MB | ",
		"\n| 4 | 11,",
	} {
		if !strings.Contains(out.String(), want) {
			t.Errorf("no %q in:\n%s", want, &out)
		}
	}
}

func TestAPalletSavesCallsAndBytes(t *testing.T) {
	c := mustFound(t, 1)
	singly, err := c.ship(false)
	if err != nil {
		t.Fatal(err)
	}
	packed, err := c.ship(true)
	if err != nil || 5*packed.calls > singly.calls || 2*packed.payloadBytes > singly.payloadBytes {
		t.Errorf("the pallet costs %+v, and its cases alone %+v: %v", packed, singly, err)
	}
}
