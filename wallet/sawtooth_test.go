package wallet_test

import (
	"context"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/spoqchain/spoq/clients/sawtooth/processor"
	"github.com/spoqchain/spoq/internal/testrig/sawtoothtest"
	"github.com/spoqchain/spoq/origin"
	"github.com/spoqchain/spoq/wallet"
)

// memberOnSawtooth returns the founder and only member of a network at a stand-in's URL.
func memberOnSawtooth(t testing.TB, v *sawtoothtest.Validator, url string) *actor {
	server, ended := must(processor.New(processor.Config{Validator: v.Endpoint()})), make(chan error)
	go func() { ended <- server.Run(t.Context()) }()
	t.Cleanup(func() { ok(<-ended) })
	a := must(tryWallet(t, wallet.Settings{Ledger: []string{url}, Stores: []string{t.TempDir()}}))
	a.world = &world{TB: t, admin: a}
	must(a.CreateNetwork(ctx, wallet.NetworkOptions{}))
	must(a.Admit(ctx, must(a.RequestMembership(ctx, "Acme", bothRoles)), wallet.AdmitOptions{}))
	return a.again(false)
}

func TestASwitchThatWaitsSaysWhatItNeeds(t *testing.T) {
	v := sawtoothtest.New(t)
	a := memberOnSawtooth(t, v, v.URL())
	v.Set(sawtoothtest.Options{Families: []string{"spoq 1.0"}})
	wantError(t, errOf(a.Upgrade(ctx)), "the switch needs spoq 2.0 among the transaction families")
	v.Set(sawtoothtest.Options{})
	wantEqual(t, "applied", must(a.Upgrade(ctx)).Applied, true)
}

func TestWhatAnUnlistedFamilyHeldUpIsDoneOnceAndLosesNothing(t *testing.T) {
	for _, runsLate := range []bool{false, true} {
		v := sawtoothtest.New(t)
		a := memberOnSawtooth(t, v, v.URL())
		stock := a.publish("stock", tins(2))
		before := a.world.transactions()

		v.Set(sawtoothtest.Options{Families: []string{"sawtooth_settings 1.0"}})
		first, err := a.tryPublish("lot", tins(1))
		wantError(t, err, "transaction_families")
		wantError(t, errOf(a.Log(ctx, stock.Asset, wallet.Action{Name: "Stored"})), "the outcome is unknown")
		if v.Set(sawtoothtest.Options{}); runsLate {
			v.ChangeView()
		}
		wantEqual(t, "the label", a.publish("lot", tins(1)).label(0).Root, first.label(0).Root)
		a.log(stock.Asset, "Stored")
		v.ChangeView()

		a.want(origin.Verified, first.label(0))
		a.wantActions(stock.label(0), "Stored")
		wantEqual(t, "payloads", a.world.transactions(), before+2)
	}
}

func TestAFollowersSilenceDoesNotKeepAnOutdatedSignatureFromBeingRenewed(t *testing.T) {
	v := sawtoothtest.New(t)
	a := memberOnSawtooth(t, v, v.URL())
	v.Set(sawtoothtest.Options{Families: []string{}})
	first, err := a.tryPublish("lot", tins(1))
	wantError(t, err, "the outcome is unknown")
	v.Set(sawtoothtest.Options{Follower: true})
	other := must(tryWallet(t, a.Settings()))
	must(a.Admit(ctx, must(other.RequestMembership(ctx, "Bolt", bothRoles)), wallet.AdmitOptions{}))
	before := a.world.transactions()

	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	must(a.Publish(ctx, "lot", list(tins(1)), wallet.PublishOptions{}))
	v.ChangeView()
	a.want(origin.Verified, first.label(0))
	wantEqual(t, "payloads", a.world.transactions(), before+1)
}

func TestASaleThatRunsLateKeepsItsClaimCodes(t *testing.T) {
	w := newWorld(t)
	a, serials := w.member("Acme", bothRoles), []string{"T0", "T1"}
	stock := a.publish("stock", tins(2)).Asset
	var held []byte
	a.node.submit = func(payload []byte) error {
		if held == nil {
			held = payload
			return context.DeadlineExceeded
		}
		ok(w.ledger.Submit(ctx, held))
		return w.ledger.Submit(ctx, payload)
	}
	wantError(t, errOf(a.Sell(ctx, stock, serials)), "the outcome is unknown")
	sales := must(a.Sell(ctx, stock, serials))
	wantEqual(t, "received", len(must(w.stranger().Receive(ctx, []byte(sales[0].Claim), wallet.ReceiveOptions{})).Received), 1)
	wantEqual(t, "the other code", must(a.Sell(ctx, stock, serials))[1].Claim, sales[1].Claim)
}

// BenchmarkSawtoothVerdicts verifies labels of one batch, eight at a time as `spoq
// verify --file` does, on a stand-in that takes 2 ms for a read of the state. Each
// round starts at a new block.
func BenchmarkSawtoothVerdicts(b *testing.B) {
	v := sawtoothtest.New(b)
	var reads atomic.Int64
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if strings.HasPrefix(r.URL.Path, "/state") {
			reads.Add(1)
			time.Sleep(2 * time.Millisecond)
		}
		v.Handler().ServeHTTP(w, r)
	}))
	defer server.Close()
	a := memberOnSawtooth(b, v, server.URL)
	l := a.publish("lot", tins(200))
	for name, items := range map[string][]wallet.Item{"one": l.items[:1], "delivery-200": l.items} {
		b.Run(name, func(b *testing.B) {
			reads.Store(0)
			for b.Loop() {
				v.Append(nil)
				var group errgroup.Group
				group.SetLimit(8)
				for _, item := range items {
					group.Go(func() error {
						if report := a.Verify(ctx, item.Label, origin.Options{}); report.Verdict != origin.Verified {
							b.Error(report.Reason)
						}
						return nil
					})
				}
				ok(group.Wait())
			}
			b.ReportMetric(float64(reads.Load())/float64(b.N), "reads/op")
		})
	}
}
