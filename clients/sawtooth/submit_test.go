package sawtooth

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/decred/dcrd/dcrec/secp256k1/v4"

	"github.com/spoqchain/spoq/clients/sawtooth/internal/wire"
	"github.com/spoqchain/spoq/clients/sawtooth/processor"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/sawtoothtest"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/tp"
)

func open(t *testing.T, urls ...string) *Ledger {
	t.Helper()
	l, err := Open(Config{URLs: urls})
	if err != nil {
		t.Fatal(err)
	}
	l.timing.poll, l.timing.retry, l.timing.settle = time.Millisecond, time.Millisecond, 30*time.Millisecond
	l.timing.keep = 0
	t.Cleanup(func() { l.Close() })
	return l
}

func runProcessor(t *testing.T, v *sawtoothtest.Validator) *sawtoothtest.Validator {
	server, err := processor.New(processor.Config{Validator: v.Endpoint()})
	if err != nil {
		t.Fatal(err)
	}
	var running sync.WaitGroup
	running.Go(func() {
		if err := server.Run(t.Context()); err != nil {
			t.Error(err)
		}
	})
	t.Cleanup(running.Wait)
	return v
}

func serve(t *testing.T, handler http.HandlerFunc) string {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server.URL
}

// payloads returns a genesis and an admission.
func payloads() [][]byte {
	n := testnet.New(1, entries.Triptych)
	n.Join("Acme", entries.Producer)
	return n.Ledger.Accepted
}

// expectError wants an error that is no refusal and has all these words.
func expectError(t *testing.T, err error, words ...string) {
	t.Helper()
	if err == nil || testnet.Code(err) != "" || slices.ContainsFunc(words, func(w string) bool { return !strings.Contains(err.Error(), w) }) {
		t.Errorf("got the error %v; want one that says %q", err, words)
	}
}

func TestTransactionsHaveExactAddressesAndThrowawaySigners(t *testing.T) {
	v := runProcessor(t, sawtoothtest.New(t))
	l, signers := open(t, v.URL()), map[string]bool{}
	for i, raw := range payloads() {
		if err := l.Submit(t.Context(), raw); err != nil {
			t.Fatal(err)
		}
		p, _ := tp.Parse(raw)
		reads, writes := p.Addresses()
		got := v.Transactions()[i]
		if !slices.Equal(got.Inputs, wire.Addresses(reads)) || !slices.Equal(got.Outputs, wire.Addresses(writes)) || signers[got.Signer] {
			t.Errorf("transaction %d is %+v", i, got)
		}
		signers[got.Signer] = true
	}
}

func TestRelayKeyOpensAPermissionedChain(t *testing.T) {
	v := runProcessor(t, sawtoothtest.New(t))
	key, _ := secp256k1.GeneratePrivateKey()
	v.Set(sawtoothtest.Options{Signer: fmt.Sprintf("%x", key.PubKey().SerializeCompressed())})
	l, list := open(t, v.URL()), payloads()
	expectError(t, l.Submit(t.Context(), list[0]), "relay key")

	var err error
	if l.relay, err = ParseRelayKey(fmt.Appendf(nil, "%x\n", key.Serialize())); err != nil {
		t.Fatal(err)
	}
	// A payload that came too early must be judged afresh, under the same signer.
	if err := l.Submit(t.Context(), list[1]); testnet.Code(err) != tp.CodeNetwork {
		t.Errorf("before the genesis: %v", err)
	}
	for _, raw := range list {
		if err := l.Submit(t.Context(), raw); err != nil {
			t.Error(err)
		}
	}
}

func TestParseRelayKey(t *testing.T) {
	good := strings.Repeat("1f", 32)
	for _, file := range []string{good, " " + good + "\r\n", "\ufeff" + strings.ToUpper(good)} {
		key, err := ParseRelayKey([]byte(file))
		if err != nil {
			t.Fatalf("%q: %v", file, err)
		}
		if shown := fmt.Sprintf("%v %+v %#v", key, *key, *key); len(shown) > 200 || strings.Contains(shown, "1f1f1f") {
			t.Errorf("the key prints as %s", shown)
		}
	}
	for _, file := range []string{"", good[2:], "02" + good, good[1:] + "g", strings.Repeat("0", 64), strings.Repeat("f", 64), good + "\n" + good} {
		if _, err := ParseRelayKey([]byte(file)); err == nil || strings.Contains(err.Error(), "1f1f") {
			t.Errorf("%q: %v", file, err)
		}
	}
}

func TestSubmitSurvivesFaultsAndCommitsOnce(t *testing.T) {
	v := runProcessor(t, sawtoothtest.New(t))
	v.Inject(sawtoothtest.QueueFull, sawtoothtest.QueueFull, sawtoothtest.LoseBatch, sawtoothtest.LoseReply)
	if err := open(t, v.URL()).Submit(t.Context(), payloads()[0]); err != nil {
		t.Fatal(err)
	}
	if posts, committed := v.Counts().Posts, len(v.Transactions()); posts != 5 || committed != 1 {
		t.Errorf("%d posts committed %d transactions; want 5 and 1", posts, committed)
	}
}

func TestSubmitPostsAgainAfterARestart(t *testing.T) {
	v := sawtoothtest.New(t)
	l, done := open(t, v.URL()), make(chan error)
	go func() { done <- l.Submit(t.Context(), payloads()[0]) }()
	sawtoothtest.Await(t, "the post", func() bool { return v.Counts().Posts > 0 })
	v.Kill()
	v.Start()
	runProcessor(t, v)
	if err := <-done; err != nil || len(v.Transactions()) != 1 {
		t.Errorf("%d transactions, %v", len(v.Transactions()), err)
	}
}

func TestSubmitWithoutAVerdictSaysWhy(t *testing.T) {
	v := sawtoothtest.New(t)
	l, raw := open(t, v.URL()), payloads()[0]
	l.timing.commit = time.Second
	err := l.Submit(t.Context(), raw)
	expectError(t, err, "PENDING", "`spoq tp` is not running", "transaction_families")
	if !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("%v is no timeout", err)
	}

	v.Kill()
	l.timing.request = 10 * time.Millisecond
	expectError(t, l.Submit(t.Context(), raw), "no verdict", "validator may be down")
}

func TestSubmitNeedsEveryNodeToCommit(t *testing.T) {
	v := runProcessor(t, sawtoothtest.New(t))
	list := payloads()
	if err := open(t, v.URL(), serve(t, v.Handler().ServeHTTP)).Submit(t.Context(), list[0]); err != nil {
		t.Fatal(err)
	}
	expectError(t, open(t, v.URL(), serve(t, http.NotFound)).Submit(t.Context(), testnet.New(2, entries.LSAG).Ledger.Accepted[0]), "committed, but", "404")

	stranger := sawtoothtest.New(t)
	l := open(t, v.URL(), stranger.URL())
	l.timing.commit = 2 * time.Second
	expectError(t, l.Submit(t.Context(), list[1]), stranger.URL()+" reports it as UNKNOWN")
}

func TestInvalidByAnotherRuleIsNoRefusalAndLosesControlCharacters(t *testing.T) {
	for reasons, want := range map[string]string{
		`[{"message": "no\u001b[2J\nway", "extended_data": "AQJleHQ="}]`: "not by spoq's rules: no [2J way",
		`[]`: "gives no reason",
	} {
		url := serve(t, func(w http.ResponseWriter, r *http.Request) {
			fmt.Fprintf(w, `{"data": [{"id": %q, "status": "INVALID", "invalid_transactions": %s}]}`, r.FormValue("id"), reasons)
		})
		expectError(t, open(t, url).Submit(t.Context(), payloads()[0]), want)
	}
}

func TestUnlistedFamilyIsNamedWithItsRemedy(t *testing.T) {
	v := runProcessor(t, sawtoothtest.New(t))
	l, raw := open(t, v.URL()), payloads()[0]
	v.Set(sawtoothtest.Options{Families: []string{"sawtooth_settings 1.0"}})
	expectError(t, l.Submit(t.Context(), raw), "transaction_families does not list spoq 1.0 and 2.0 with namespace 1bec8c", "sawset")
	v.Set(sawtoothtest.Options{Families: []string{"sawtooth_settings 1.0", "spoq 1.0"}})
	if err := l.Submit(t.Context(), raw); err != nil {
		t.Error(err)
	}
}

func TestOpenRefusesBadConfiguration(t *testing.T) {
	const good = "http://127.0.0.1:8008"
	for _, urls := range [][]string{
		nil, {""}, {"127.0.0.1:8008"}, {"tcp://127.0.0.1:4004"}, {"http://"}, {good + "?x"}, {"http://user:secret@127.0.0.1:port"},
		{good, good + "/"}, {good, "http://user:secret@127.0.0.1:8008"}, slices.Repeat([]string{good}, maxNodes+1),
	} {
		if _, err := Open(Config{URLs: urls}); err == nil || strings.Contains(err.Error(), "secret") {
			t.Errorf("%q: %v", urls, err)
		}
	}
	if _, err := Open(Config{URLs: []string{good}, Relay: new(RelayKey)}); err == nil {
		t.Error("an unset relay key was accepted")
	}
}
