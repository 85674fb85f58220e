package nodeserver_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/core/merkle"
	"github.com/spoqchain/spoq/internal/node/nodeapi"
	"github.com/spoqchain/spoq/internal/node/nodeclient"
	"github.com/spoqchain/spoq/internal/node/nodeserver"
	"github.com/spoqchain/spoq/internal/system/httpcall"
	"github.com/spoqchain/spoq/internal/testrig/fuzztest"
	"github.com/spoqchain/spoq/internal/testrig/nodetest"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/tp"
)

var unlimited = nodeserver.Limits{Reads: -1, Submits: -1}

// A rig is a server, and its backend. Each function that is set can fail or
// hold up a call.
type rig struct {
	nodeserver.Backend
	*nodeserver.Server
	net   *testnet.Network
	chain *nodetest.Chain
	root  entries.Address
	now   time.Time
	log   strings.Builder

	status              nodeserver.Status
	newest              error
	state, wait, submit func(context.Context) error
}

func newRig(t testing.TB, limits nodeserver.Limits) *rig {
	r := &rig{net: testnet.New(1, entries.LSAG)}
	r.root = r.net.Do(r.net.Join("Acme", entries.Producer), r.net.Create())
	r.chain = nodetest.New(t, r.net)
	r.Backend, r.now = r.chain.Backend(), r.chain.State().Seal.Time.UTC()
	r.Server = nodeserver.New(nodeserver.Config{Network: r.net.ID, Backend: r, Limits: limits, Log: log.New(&r.log, "", 0), Now: func() time.Time { return r.now }})
	return r
}

func (r *rig) Status() nodeserver.Status { return r.status }

func (r *rig) Newest() (nodeserver.State, error) {
	if r.newest != nil {
		return nodeserver.State{}, r.newest
	}
	return r.Backend.Newest()
}

func (r *rig) State(ctx context.Context, height uint64) (nodeserver.State, error) {
	if r.state != nil {
		return nodeserver.State{}, r.state(ctx)
	}
	return r.Backend.State(ctx, height)
}

func (r *rig) Wait(ctx context.Context, height uint64) error {
	if r.wait != nil && height > r.chain.State().Seal.Height {
		return r.wait(ctx)
	}
	return nil
}

func (r *rig) Submit(ctx context.Context, transaction []byte) (nodeserver.Receipt, error) {
	if r.submit != nil {
		return nodeserver.Receipt{}, r.submit(ctx)
	}
	return r.Backend.Submit(ctx, transaction)
}

func failing(err error) func(context.Context) error {
	return func(context.Context) error { return err }
}

func hanging(ctx context.Context) error {
	<-ctx.Done()
	return ctx.Err()
}

// ask makes a request in memory, which without a body is a GET.
func (r *rig) ask(path string, body []byte, edits ...func(*http.Request)) *httptest.ResponseRecorder {
	w, request := httptest.NewRecorder(), httptest.NewRequest(http.MethodPost, path, bytes.NewReader(body))
	if body == nil {
		request.Method = http.MethodGet
	}
	for _, edit := range edits {
		edit(request)
	}
	r.ServeHTTP(w, request)
	return w
}

func from(address string, forwarded ...string) func(*http.Request) {
	return func(r *http.Request) {
		r.RemoteAddr, r.Header["X-Forwarded-For"] = net.JoinHostPort(address, "1"), forwarded
	}
}

func chunked(r *http.Request) { r.ContentLength = -1 }

var anyQuery, anySubmission = codec.Encode(nodeapi.Query{}), codec.Encode(nodeapi.Submission{})

func TestBadRequestsGetTheirStatusAndNoText(t *testing.T) {
	r := newRig(t, unlimited)
	logged := uint64(len(r.net.Ledger.Accepted))
	for _, c := range []struct {
		name, path string
		body       []byte
		status     int
	}{
		{"not CBOR", nodeapi.ReadPath, []byte("{}"), 400},
		{"bytes after the end", nodeapi.ReadPath, append(slices.Clone(anyQuery), 0), 400},
		{"two heights", nodeapi.ReadPath, codec.Encode(nodeapi.Query{Height: 1, AtLeast: 1}), 400},
		{"a range that runs backwards", nodeapi.ReadPath, codec.Encode(nodeapi.Query{Ranges: []merkle.Range{{First: entries.Address{1}}}}), 400},
		{"too many ranges", nodeapi.ReadPath, codec.Encode(nodeapi.Query{Ranges: make([]merkle.Range, nodeapi.MaxRanges+1)}), 400},
		{"too many products", nodeapi.ReadPath, codec.Encode(nodeapi.Query{Products: make([]nodeapi.Product, nodeapi.MaxProducts+1)}), 400},
		{"a long query", nodeapi.ReadPath, make([]byte, nodeapi.MaxQuery+1), 413},
		{"a height to come", nodeapi.ReadPath, codec.Encode(nodeapi.Query{Height: 2}), 409},
		{"a long body", nodeapi.SubmitPath, make([]byte, nodeapi.MaxSubmission+1), 413},
		{"a long transaction", nodeapi.SubmitPath, codec.Encode(nodeapi.Submission{Transaction: make([]byte, tp.MaxPayload+1)}), 413},
		{"a page to come", nodeapi.PayloadsPath, codec.Encode(nodeapi.PageQuery{Number: 1}), 400},
		{"more than a page has", nodeapi.HashesPath, codec.Encode(nodeapi.PageQuery{Count: logged + 1}), 400},
	} {
		for _, w := range []*httptest.ResponseRecorder{r.ask(c.path, c.body), r.ask(c.path, c.body, chunked)} {
			if w.Code != c.status || w.Body.Len() > 0 {
				t.Errorf("%s: %d %q, want %d", c.name, w.Code, w.Body, c.status)
			}
		}
	}
	for path, want := range map[string]int{"/": 404, "/blocks": 404, nodeapi.ReadPath: 404, nodeapi.InfoPath: 200} {
		if got := r.ask(path, nil).Code; got != want {
			t.Errorf("GET %s: %d", path, got)
		}
	}
	if got := r.ask(nodeapi.ReadPath, anyQuery, chunked).Code; got != 200 || r.log.Len() > 0 {
		t.Errorf("a good query: %d; the log has %q", got, &r.log)
	}
}

func TestABackendsFailuresReachTheClientAsStatuses(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for _, c := range []struct {
			name, path string
			body       []byte
			spoil      func(*rig)
			status     int
		}{
			{"a dropped height", nodeapi.ReadPath, anyQuery, func(r *rig) { r.state = failing(fmt.Errorf("3: %w", nodeserver.ErrGone)) }, 410},
			{"a broken disk", nodeapi.ReadPath, anyQuery, func(r *rig) { r.state = failing(errors.New("disk")) }, 500},
			{"a read ahead", nodeapi.ReadPath, codec.Encode(nodeapi.Query{AtLeast: 2}), func(r *rig) { r.wait = hanging }, 409},
			{"a page ahead", nodeapi.PayloadsPath, codec.Encode(nodeapi.PageQuery{AtLeast: 2}), func(r *rig) { r.wait = hanging }, 409},
			{"a submission ahead", nodeapi.SubmitPath, codec.Encode(nodeapi.Submission{AtLeast: 2}), func(r *rig) { r.wait = hanging }, 409},
			{"a full mempool", nodeapi.SubmitPath, anySubmission, func(r *rig) { r.submit = failing(nodeserver.ErrBusy) }, 503},
			{"no quorum", nodeapi.SubmitPath, anySubmission, func(r *rig) { r.submit = hanging }, 504},
			{"no header yet", nodeapi.InfoPath, nil, func(r *rig) { r.newest = nodeserver.ErrNotYet }, 200},
		} {
			r := newRig(t, unlimited)
			c.spoil(r)
			w := r.ask(c.path, c.body)
			if w.Code != c.status || (w.Header().Get("Retry-After") == "1") != (c.status == 503) || (r.log.String() == "disk\n") != (c.status == 500) {
				t.Errorf("%s: %d %v; the log has %q", c.name, w.Code, w.Header(), &r.log)
			}
		}
	})
}

func TestAnyPageMayAsk(t *testing.T) {
	r := newRig(t, nodeserver.Limits{Reads: 0.2})
	preflight := r.ask(nodeapi.ReadPath, nil, func(r *http.Request) { r.Method = http.MethodOptions })
	if preflight.Header().Get("Access-Control-Allow-Methods") != "POST" || preflight.Header().Get("Access-Control-Allow-Headers") != "Content-Type" {
		t.Errorf("the preflight has %v", preflight.Header())
	}
	for status, w := range map[int]*httptest.ResponseRecorder{204: preflight, 200: r.ask(nodeapi.ReadPath, anyQuery), 429: r.ask(nodeapi.ReadPath, anyQuery)} {
		h := w.Header()
		if w.Code != status || h.Get("Access-Control-Allow-Origin") != "*" || h.Get("Access-Control-Expose-Headers") != "Retry-After" || h.Get("Cache-Control") != "no-store" {
			t.Errorf("%d, want %d, with %v", w.Code, status, h)
		}
	}
}

func TestHealthAndMetrics(t *testing.T) {
	for want, spoil := range map[string]func(*rig){
		"healthy, at height 1":                             func(r *rig) { r.now = r.now.Add(chain.DefaultMaxAge) },
		"stale for 5m1s, at height 1":                      func(r *rig) { r.now = r.now.Add(chain.DefaultMaxAge + time.Second) },
		"its clock is behind the validators', at height 1": func(r *rig) { r.now = r.now.Add(-chain.DefaultMaxAge - time.Second) },
		"catching up, at height 1":                         func(r *rig) { r.status.CatchingUp = true },
		"no signed state, at height 0":                     func(r *rig) { r.newest = nodeserver.ErrNotYet },
	} {
		r := newRig(t, unlimited)
		r.status.Peers = 3
		spoil(r)
		w, healthy := r.ask(nodeapi.HealthPath, nil), strings.HasPrefix(want, "healthy")
		if w.Body.String() != want+"\n" || w.Code != map[bool]int{true: 200, false: 503}[healthy] {
			t.Errorf("%d %q, want %q", w.Code, w.Body, want)
		}
		r.ask(nodeapi.ReadPath, []byte{0})
		r.ask("/made-up", nil)
		metrics := r.ask(nodeapi.MetricsPath, nil).Body.String()
		for _, line := range []string{
			fmt.Sprint("spoq_node_healthy ", map[bool]int{true: 1}[healthy]), "spoq_node_height " + want[len(want)-1:], "spoq_node_peers 3",
			`spoq_node_requests_total{path="/v1/read",status="400"} 1`, `spoq_node_request_seconds_count{path="/v1/read"} 1`,
		} {
			if !strings.Contains(metrics, "\n"+line+"\n") || strings.Contains(metrics, "made-up") {
				t.Errorf("%s: the metrics lack %q, or have a client's words", want, line)
			}
		}
	}
}

func TestEachClientHasItsRates(t *testing.T) {
	r := newRig(t, nodeserver.Limits{Reads: 0.4, Submits: 0.2})
	expect := func(what string, w *httptest.ResponseRecorder, status int, retry string) {
		t.Helper()
		if w.Code != status || w.Header().Get("Retry-After") != retry {
			t.Errorf("%s: %d, retry after %q", what, w.Code, w.Header().Get("Retry-After"))
		}
	}
	expect("a read", r.ask(nodeapi.ReadPath, anyQuery), 200, "")
	expect("the end of the burst", r.ask(nodeapi.InfoPath, nil), 200, "")
	expect("past it", r.ask(nodeapi.ReadPath, anyQuery), 429, "3")
	expect("metrics", r.ask(nodeapi.MetricsPath, nil), 429, "3")
	expect("health", r.ask(nodeapi.HealthPath, nil), 200, "")
	expect("a submission", r.ask(nodeapi.SubmitPath, anySubmission), 200, "")
	expect("another", r.ask(nodeapi.SubmitPath, anySubmission), 429, "5")
	expect("another client", r.ask(nodeapi.ReadPath, anyQuery, from("192.0.2.2")), 200, "")
	r.now = r.now.Add(3 * time.Second)
	expect("after the wait", r.ask(nodeapi.ReadPath, anyQuery), 200, "")

	r = newRig(t, nodeserver.Limits{Reads: 1, Submits: 1})
	r.chain.Forge(entries.Record{Address: entries.Address{9}, Value: make([]byte, 1<<20)})
	expect("a large answer", r.ask(nodeapi.ReadPath, codec.Encode(nodeapi.Query{Ranges: []merkle.Range{merkle.Prefix(nil)}})), 200, "")
	expect("after it", r.ask(nodeapi.ReadPath, anyQuery), 429, "2")
	expect("a large submission", r.ask(nodeapi.SubmitPath, codec.Encode(nodeapi.Submission{Transaction: make([]byte, 1<<20)})), 200, "")
	expect("after it", r.ask(nodeapi.SubmitPath, anySubmission), 429, "2")

	r = newRig(t, nodeserver.Limits{Reads: 0.4})
	var many []tp.Call
	for range tp.MaxCalls {
		call := r.net.Log(r.root)
		call.Target.Seq, call.Target.Index = call.Target.Seq+uint64(len(many)), uint64(len(many))
		many = append(many, call)
	}
	fuzztest.Check(r.chain.Submit(t.Context(), r.net.Trade(nil, many...).Encode()))
	expect("nothing of a large page", r.ask(nodeapi.HashesPath, codec.Encode(nodeapi.PageQuery{})), 200, "")
	expect("after it", r.ask(nodeapi.InfoPath, nil), 429, "5")

	for limits, want := range map[nodeserver.Limits]int{{}: 5 * nodeserver.DefaultReads, unlimited: 1200} {
		r, served := newRig(t, limits), 0
		for served < 1200 && r.ask(nodeapi.InfoPath, nil).Code == 200 {
			served++
		}
		if served != want {
			t.Errorf("%+v: %d requests at once, want %d", limits, served, want)
		}
	}
}

func TestWhoCountsAsOneClient(t *testing.T) {
	const header, proxy = "X-Forwarded-For", "127.0.0.1"
	for _, c := range []struct {
		name, header  string
		first, second func(*http.Request)
		same          bool
	}{
		{"two addresses", "", from("192.0.2.1"), from("192.0.2.2"), false},
		{"one address, mapped", "", from("192.0.2.1"), from("::ffff:192.0.2.1"), true},
		{"one /64", "", from("2001:db8::1"), from("2001:db8::ffff:2"), true},
		{"two /64", "", from("2001:db8::1"), from("2001:db8:0:1::1"), false},
		{"a header that nobody vouches for", "", from(proxy, "192.0.2.1"), from(proxy, "192.0.2.2"), true},
		{"a proxy's header", header, from(proxy, "192.0.2.1"), from(proxy, "192.0.2.2"), false},
		{"the client's part of it", header, from(proxy, "192.0.2.1"), from(proxy, "192.0.2.3", "192.0.2.2, 192.0.2.1"), true},
		{"nonsense in it", header, from(proxy, "a"), from(proxy, "b"), true},
	} {
		r := newRig(t, nodeserver.Limits{Reads: 0.2, ClientHeader: c.header})
		if first, second := r.ask(nodeapi.InfoPath, nil, c.first).Code, r.ask(nodeapi.InfoPath, nil, c.second).Code; first != 200 || (second == 429) != c.same {
			t.Errorf("%s: %d, then %d", c.name, first, second)
		}
	}
}

func TestSlowUploadsTakeBoundedRoom(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, nodeserver.Limits{Submits: 1e6})
		body, sender := io.Pipe()
		var all sync.WaitGroup
		// fill starts uploads that never end, until one is refused.
		fill := func(client string) (held, status int) {
			for ; ; held++ {
				var code atomic.Int32
				all.Go(func() {
					code.Store(int32(r.ask(nodeapi.SubmitPath, anySubmission, from(client), chunked, func(r *http.Request) { r.Body = body }).Code))
				})
				if synctest.Wait(); code.Load() != 0 || held > 200 {
					return held, int(code.Load())
				}
			}
		}
		for i, want := range [][2]int{{31, 429}, {31, 429}, {31, 429}, {31, 429}, {2, 503}} {
			if held, status := fill(fmt.Sprint("192.0.2.", i)); [2]int{held, status} != want {
				t.Errorf("client %d holds %d uploads, and then gets %d", i, held, status)
			}
		}
		sender.Close()
		all.Wait()
		if got := r.ask(nodeapi.SubmitPath, anySubmission, from("192.0.2.0"), chunked).Code; got != 200 {
			t.Errorf("afterwards: %d", got)
		}
	})
}

func TestProofsAreMadeAFewAtATime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, places := newRig(t, unlimited), 2*runtime.GOMAXPROCS(0)
		var working, busy atomic.Int32
		release := make(chan struct{})
		r.state = func(context.Context) error {
			working.Add(1)
			<-release
			return nodeserver.ErrGone
		}
		var all sync.WaitGroup
		for range places + 3 {
			all.Go(func() {
				if r.ask(nodeapi.ReadPath, anyQuery).Code == 503 {
					busy.Add(1)
				}
			})
		}
		time.Sleep(time.Hour)
		close(release)
		if all.Wait(); int(working.Load()) != places || busy.Load() != 3 {
			t.Errorf("%d worked, and %d were told to wait", working.Load(), busy.Load())
		}
	})
}

func TestServeSpeaksTLS(t *testing.T) {
	r := newRig(t, unlimited)
	donor := httptest.NewTLSServer(nil) // of a certificate, and a client that trusts it
	defer donor.Close()
	listener := fuzztest.Must(net.Listen("tcp", "127.0.0.1:0"))
	ctx, cancel := context.WithCancel(t.Context())
	stopped := make(chan error)
	go func() { stopped <- r.Serve(ctx, listener, donor.TLS) }()
	info, err := nodeclient.Probe(ctx, "https://"+listener.Addr().String(), httpcall.New(donor.Client().Transport))
	if cancel(); err != nil || info.Network != r.net.ID || <-stopped != nil {
		t.Errorf("got %+v, %v", info, err)
	}
}

// FuzzRequest sends any body to any route. It gets a bounded reply or a
// client's error, and every answer holds.
func FuzzRequest(f *testing.F) {
	r := newRig(f, unlimited)
	paths, base := []string{nodeapi.ReadPath, nodeapi.SubmitPath, nodeapi.PayloadsPath, nodeapi.HashesPath}, r.chain
	f.Add(uint8(0), codec.Encode(nodeapi.Query{Ranges: []merkle.Range{merkle.Prefix([]byte{2})}, Products: []nodeapi.Product{{Root: r.root}}, Members: true}))
	f.Add(uint8(0), codec.Encode(nodeapi.Query{Height: 1, Ranges: []merkle.Range{merkle.Prefix(nil)}}))
	f.Add(uint8(1), codec.Encode(nodeapi.Submission{Transaction: r.net.Trade(nil, r.net.Transfer(r.root)).Encode()}))
	f.Add(uint8(1), codec.Encode(nodeapi.Submission{Transaction: new(chain.Approved).Transaction()}))
	f.Add(uint8(2), codec.Encode(nodeapi.PageQuery{Count: 2}))
	f.Add(uint8(3), codec.Encode(nodeapi.PageQuery{Count: 2}))
	f.Fuzz(func(t *testing.T, choice uint8, body []byte) {
		r.Backend = base.Fork().Backend()
		r.Server = nodeserver.New(nodeserver.Config{Network: r.net.ID, Backend: r})
		path := paths[int(choice)%len(paths)]
		var w *httptest.ResponseRecorder
		fuzztest.Bounded(t, 8<<20+fuzztest.InProportion(len(body)), func() { w = r.ask(path, append([]byte{}, body...)) })
		if w.Code != 200 && (w.Code/100 != 4 || w.Body.Len() > 0) {
			t.Fatalf("%d %q", w.Code, w.Body)
		}
		if w.Code != 200 || path != nodeapi.ReadPath {
			return
		}
		answer := fuzztest.Must(codec.Decode[nodeapi.Answer](w.Body.Bytes()))
		tree := fuzztest.Must(merkle.Parse(answer.Proof))
		fuzztest.Must(chain.Check(r.net.ID, &answer.Seal, tree))
		fuzztest.Must(nodeapi.Due(t.Context(), r.net.ID, tree, fuzztest.Must(codec.Decode[nodeapi.Query](body))))
	})
}
