package wallet_test

import (
	"errors"
	"net/http"
	"sync/atomic"
	"testing"
	"time"

	"github.com/spoqchain/spoq/clients/sawtooth"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/node/nodeserver"
	"github.com/spoqchain/spoq/internal/testrig/nodetest"
	"github.com/spoqchain/spoq/internal/testrig/sawtoothtest"
	"github.com/spoqchain/spoq/origin"
	"github.com/spoqchain/spoq/wallet"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
)

// sawtoothWith returns a Sawtooth chain that holds a copy of a network.
func sawtoothWith(t *testing.T, chain *nodetest.Chain) *sawtoothtest.Validator {
	v := newSawtooth(t)
	ledger := must(sawtooth.Open(sawtooth.Config{URLs: []string{v.URL()}}))
	defer ledger.Close()
	for payload, err := range chain.Client().Open().Payloads(ctx) {
		ok(ledger.Submit(ctx, must(payload, err)))
	}
	return v
}

func TestAWalletThatHasHadProofsNeverDoesWithout(t *testing.T) {
	chain, _ := onNodes(t, 1, "a")
	node, copied := chain.Node(), sawtoothWith(t, chain)
	a := must(tryWallet(t, wallet.Settings{Ledger: []string{node.URL}}))
	if s := a.Settings(); s.Engine != wallet.EngineNode || s.Network != chain.Network {
		t.Fatalf("the settings are %+v", s)
	}
	node.Intercept(func(w http.ResponseWriter, r *http.Request, _ http.Handler) { copied.Handler().ServeHTTP(w, r) })
	if s := must(tryWallet(t, wallet.Settings{Ledger: []string{node.URL}})).Settings(); s.Engine != wallet.EngineSawtooth || s.Network != chain.Network {
		t.Fatalf("the node does not pass for Sawtooth: %+v", s)
	}

	wantError(t, errOf(a.again(false).Network(ctx)), "does not answer as a spoq node")
	wantError(t, a.Configure(ctx, wallet.Settings{Ledger: []string{node.URL}, Engine: wallet.EngineSawtooth}), "requires proofs")
	wantError(t, a.Configure(ctx, wallet.Settings{Ledger: []string{t.TempDir()}}), "gives no proofs")
	for _, s := range []wallet.Settings{{Engine: wallet.EngineNode}, {MaxAge: time.Hour}, {Checkpoint: checkpointOf(chain)}} {
		s.Ledger, s.Network = []string{node.URL}, chain.Network
		wantError(t, errOf(tryWallet(t, s)), "requires proofs")
	}
	// One honest node outweighs the one that poses.
	both := must(tryWallet(t, wallet.Settings{Ledger: []string{node.URL, chain.Node().URL}}))
	if both.Settings().Engine != wallet.EngineNode || must(both.Network(ctx)).Checkpoint == "" {
		t.Errorf("the settings are %+v", both.Settings())
	}

	// The first release knows no engine, and drops it when it updates the settings.
	type released struct {
		Ledger  []string          `json:"ledger"`
		Network entries.NetworkID `json:"network"`
	}
	keys := must(keystore.Open(a.home, nil))
	ok(errors.Join(keys.Put(keystore.Table[[32]byte, released]("settings").Row(keys, keystore.Only, released{[]string{node.URL}, chain.Network})), keys.Close()))
	wantError(t, errOf(a.again(false).Network(ctx)), "does not answer as a spoq node")
	wantError(t, a.attach(node.URL), "requires proofs")
}

func checkpointOf(chain *nodetest.Chain) string {
	return must(chain.Client().Open().Head(ctx)).Checkpoint.String()
}

func TestAWalletNeverGoesBackBehindWhatItHasSeen(t *testing.T) {
	chain, _ := onNodes(t, 1, "a")
	node, fork := chain.Node(), chain.Fork()
	showFork := func() {
		server := nodeserver.New(nodeserver.Config{Network: chain.Network, Backend: fork.Backend()})
		node.Intercept(func(w http.ResponseWriter, r *http.Request, _ http.Handler) { server.ServeHTTP(w, r) })
	}
	chain.Tick()
	a := must(tryWallet(t, wallet.Settings{Ledger: []string{node.URL}}))
	showFork()
	wantError(t, errOf(a.again(false).Members(ctx)), "height 1, not 2")

	node.Intercept(nil)
	for range 2 {
		chain.Tick()
		must(a.Members(ctx))
	}
	if got := must(a.Network(ctx)).Checkpoint; got != checkpointOf(chain) {
		t.Errorf("the checkpoint is %s", got)
	}
	showFork()
	wantError(t, errOf(a.again(false).Members(ctx)), "height 1, not 4")
	wantError(t, a.attach(node.URL), "height 1, not 4")
	wantError(t, errOf(tryWallet(t, wallet.Settings{Ledger: []string{node.URL}, Checkpoint: checkpointOf(chain)})), "height 1, not 4")
	ok(a.attach(node.URL, chain.Node().URL))
}

func TestACheckpointOfAnotherChainIsRefusedHoweverLow(t *testing.T) {
	chain, admins := onNodes(t, 1, "a")
	other, _ := onNodes(t, 1, "a")
	chain.Tick()
	must(admins[0].Members(ctx))
	settings := admins[0].Settings()
	settings.Checkpoint = checkpointOf(other)
	wantError(t, admins[0].Configure(ctx, settings), "another chain")
	wantError(t, errOf(tryWallet(t, wallet.Settings{Ledger: []string{chain.Node().URL, other.Node().URL}})), "different networks")
	wantError(t, admins[0].attach(other.Node().URL), "does not hold the network")
}

func TestAWalletKeepsItsBoundOnAge(t *testing.T) {
	chain, _ := onNodes(t, 1, "a")
	urls := []string{chain.Node().URL}
	age := func(d time.Duration) {
		chain.SetClock(func() time.Time { return time.Now().Add(-d) })
		chain.Tick()
	}
	age(time.Hour)
	wantError(t, errOf(tryWallet(t, wallet.Settings{Ledger: urls})), "too old")
	a := must(tryWallet(t, wallet.Settings{Ledger: urls, MaxAge: 2 * time.Hour})).again(false)
	must(a.Members(ctx))
	age(3 * time.Hour)
	wantError(t, errOf(a.Members(ctx)), "too old")
}

func TestSettingsThatContradictEachOtherAreBadInput(t *testing.T) {
	for want, s := range map[string]wallet.Settings{
		"is no engine":       {Engine: "abacus"},
		"more than zero":     {MaxAge: -time.Second},
		"is no checkpoint":   {Checkpoint: "12"},
		"no setting but":     {Engine: wallet.EngineNone, Network: entries.NetworkID{1}},
		"is not of the form": {Engine: wallet.EngineNode, Ledger: []string{"ftp://127.0.0.1"}},
	} {
		_, err := tryWallet(t, s)
		if wantError(t, err, want); !errors.Is(err, wallet.ErrInput) {
			t.Errorf("%v is not the caller's", err)
		}
	}
}

func TestAuditOnNodesFindsARecordThatAllValidatorsForged(t *testing.T) {
	chain, admins := onNodes(t, 1, "abcd")
	must(admins[0].AdvanceEpoch(ctx))
	if audit := must(admins[0].Audit(ctx)); !audit.OK || audit.Transactions != 2 || audit.Height != 2 {
		t.Fatalf("got %+v", audit)
	}
	chain.Forge(entries.Record{Address: chain.Network.Member("Nobody"), Value: []byte{1}})
	if audit := must(admins[0].Audit(ctx)); audit.OK {
		t.Errorf("got %+v", audit)
	}
}

func TestAnUnfinishedCreationIsNotPinnedToAnotherNetworksNodes(t *testing.T) {
	admin := emptyWorld(t).admin
	admin.node.submit = func([]byte) error { return errors.New("the line is down") }
	wantError(t, errOf(admin.CreateNetwork(ctx, wallet.NetworkOptions{})), "the outcome is unknown")
	chain, _ := onNodes(t, 1, "a")
	wantError(t, admin.again(false).attach(chain.Node().URL), "has begun to found a network")
	must(admin.CreateNetwork(ctx, wallet.NetworkOptions{}))
}

func TestALaggingNodeFailsNoNewProduct(t *testing.T) {
	chain, admins := onNodes(t, 1, "a")
	maker, honest := admins[0], chain.Node()
	settings := maker.Settings()
	settings.Stores = []string{t.TempDir()}
	ok(maker.Configure(ctx, settings))
	var buyers []*actor
	var lying atomic.Bool
	for range 2 {
		lagging := chain.Node()
		lagging.Freeze()
		settings.Ledger = []string{lagging.URL, honest.URL}
		buyers = append(buyers, must(tryWallet(t, settings)).again(false))
		// It then answers once, so that no clock decides who wins the second round.
		lagging.Intercept(func(w http.ResponseWriter, r *http.Request, frozen http.Handler) {
			if lying.Swap(false) {
				frozen.ServeHTTP(w, r)
			} else {
				w.WriteHeader(http.StatusInternalServerError)
			}
		})
	}
	must(maker.Admit(ctx, must(maker.RequestMembership(ctx, "Maker", entries.Producer)), wallet.AdmitOptions{}))
	label := maker.publish("tins", tins(1)).label(0)

	lying.Store(true)
	first := buyers[0].Verify(ctx, label, origin.Options{})
	asked := !lying.Swap(true)
	second, file, err := buyers[1].VerifyAndSave(ctx, label, origin.Options{})
	if first.Verdict != origin.Verified || second.Verdict != origin.Verified || file == nil || err != nil || !asked || lying.Load() {
		t.Errorf("got %s (%s) and %s (%s), %v", first.Verdict, first.Reason, second.Verdict, second.Reason, err)
	}
}
