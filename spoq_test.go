package spoq_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"maps"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/spoqchain/spoq"
	"github.com/spoqchain/spoq/clients/local"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/node/nodeapi"
	"github.com/spoqchain/spoq/internal/store/storeserver"
	"github.com/spoqchain/spoq/internal/testrig/fuzztest"
	"github.com/spoqchain/spoq/internal/testrig/nodetest"
	"github.com/spoqchain/spoq/internal/testrig/storetest"
	"github.com/spoqchain/spoq/internal/testrig/testenv"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/origin"
)

func ExampleVerifier() {
	verifier, err := spoq.NewVerifier(spoq.Config{
		Network: "aa1ae248c692d4ebc9ae1bb1a34103bf4ac46b105c6c5e944908e010213b3ae7",
		Nodes:   []string{"https://node.a.example", "https://node.b.example"},
		Stores:  []string{"https://store.a.example"},
	})
	if err != nil {
		log.Fatal(err)
	}
	defer verifier.Close()
	report, err := verifier.Verify(context.Background(), "spoq:what the scanner read")
	if err != nil {
		fmt.Println(err)
		return
	}
	fmt.Println(report.Verdict, report.Producer, report.Flags)
	// Output: the label is mistyped or cut short: copy or scan it again
}

func must[T any](v T, err error) T { return fuzztest.Must(v, err) }

// A world is a chain with tea on a trail of three, and the store of its entries.
type world struct {
	*testnet.Network
	t     *testing.T
	chain *nodetest.Chain
	tea   entries.Label
	store string
}

func newWorld(t *testing.T) *world {
	n := testnet.New(1, entries.Triptych)
	maker, depot := n.Join("Maker", entries.Producer), n.Join("Depot", entries.Intermediary)
	tea := testnet.Product("tea")
	lot := testnet.Batch("lot", tea, testnet.Product("coffee"))
	root := n.Publish(maker, lot)
	n.Do(nil, n.Act(root, entries.LabelAction, lot, &testnet.Note{Name: "tested", Author: maker}))
	n.Do(nil, n.Transfer(n.Do(depot, n.Open(n.Do(depot, n.Pack(root, &testnet.Note{Name: "pallet", Author: depot}, tea)), tea))))
	return &world{n, t, nodetest.New(t, n), tea.Label, serve(t, n)}
}

// serve returns the URL of a store with the network's entries so far.
func serve(t *testing.T, n *testnet.Network) string {
	dir := t.TempDir()
	folder := must(local.CreateStore(dir))
	fuzztest.Check(errors.Join(folder.Put(t.Context(), slices.Collect(maps.Values(n.Store.Objects))...), folder.Close()))
	return storetest.Serve(t, dir, nil, storeserver.Config{}).URL
}

func (w *world) config(nodes ...*nodetest.Node) spoq.Config {
	config := spoq.Config{Network: w.ID.String(), Stores: []string{w.store}, MaxAge: time.Hour}
	for _, node := range nodes {
		config.Nodes = append(config.Nodes, node.URL)
	}
	return config
}

func (w *world) verifier(config spoq.Config) *spoq.Verifier {
	v := must(spoq.NewVerifier(config))
	w.t.Cleanup(func() { fuzztest.Check(v.Close()) })
	return v
}

func (w *world) want(verdict origin.Verdict, v *spoq.Verifier, label entries.Label) *origin.Report {
	w.t.Helper()
	r := must(v.Verify(w.t.Context(), label.URI()))
	if r.Verdict != verdict || r.Trusted {
		w.t.Fatalf("got %s (%s), want %s", r.Verdict, r.Reason, verdict)
	}
	return r
}

func (w *world) recall() {
	p := w.Trade(nil, w.Recall(w.tea.Root, entries.Everything()))
	w.Must(p)
	fuzztest.Check(w.chain.Submit(w.t.Context(), p.Encode()))
}

func TestAVerdictIsProvedInOneRequest(t *testing.T) {
	w := newWorld(t)
	node := w.chain.Node()
	v := w.verifier(w.config(node))
	r, seal := w.want(origin.Verified, v, w.tea), w.chain.State().Seal
	if r.Proven.Height != seal.Height || !r.Proven.Time.Equal(seal.Time.UTC()) || len(r.Trail) != 3 || r.Trail[1].Author != "Depot" || node.Requests() != 1 {
		t.Errorf("got %+v after %d requests", r, node.Requests())
	}
	w.recall()
	if w.want(origin.Flagged, v, w.tea); node.Requests() != 2 {
		t.Errorf("two verdicts took %d requests", node.Requests())
	}
}

func TestOneVerifierServesManyAtOnce(t *testing.T) {
	w := newWorld(t)
	v := w.verifier(w.config(w.chain.Node(), w.chain.Node()))
	var all sync.WaitGroup
	for range 8 {
		all.Go(func() {
			if r, err := v.Verify(t.Context(), "“https://check.example/#"+w.tea.URI()+"”\n"); err != nil || r.Verdict != origin.Verified || v.Checkpoint() == "" {
				t.Errorf("got %+v, %v", r, err)
			}
		})
	}
	all.Wait()
}

func TestWithoutAnHonestNodeTheVerdictIsUnknown(t *testing.T) {
	w := newWorld(t)
	liar, dead, poser := w.chain.Node(), w.chain.Node(), w.chain.Node()
	liar.Lie(func(a *nodeapi.Answer) { a.Seal.Votes[0], a.Seal.Votes[1] = nil, nil })
	dead.Close()
	poser.Intercept(func(w http.ResponseWriter, _ *http.Request, _ http.Handler) { fmt.Fprint(w, `{"data":[],"head":"00"}`) })
	if r := w.want(origin.Unknown, w.verifier(w.config(liar, dead, poser)), w.tea); r.Proven != nil || r.Stopped.Step != origin.StepLedger {
		t.Errorf("got %+v", r)
	}
	w.want(origin.Verified, w.verifier(w.config(liar, dead, poser, w.chain.Node())), w.tea)
}

func TestAnOldStateHidesNoRecall(t *testing.T) {
	w := newWorld(t)
	frozen := w.chain.Node()
	frozen.Freeze()
	w.recall()
	seen := w.verifier(w.config(w.chain.Node()))
	if seen.Checkpoint() != "" {
		t.Error("there is a checkpoint before any answer")
	}
	w.want(origin.Flagged, seen, w.tea)

	config := w.config(frozen)
	w.want(origin.Verified, w.verifier(config), w.tea)
	config.Checkpoint = seen.Checkpoint()
	w.want(origin.Unknown, w.verifier(config), w.tea)
	config.Checkpoint, config.MaxAge = "", time.Nanosecond
	w.want(origin.Unknown, w.verifier(config), w.tea)
}

func TestALabelChoosesNeitherNetworkNorHost(t *testing.T) {
	w := newWorld(t)
	var requests atomic.Int32
	named := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { requests.Add(1) }))
	defer named.Close()
	v, label := w.verifier(w.config(w.chain.Node())), w.tea
	label.Host = named.URL
	w.want(origin.Verified, v, label)
	label.Locator[0]++
	if r := w.want(origin.Unknown, v, label); r.Stopped.Store != origin.Unlisted || requests.Load() != 0 {
		t.Errorf("got %+v after %d requests to the label's store", r.Stopped, requests.Load())
	}
	label.Network[0]++
	w.want(origin.Failed, v, label)
}

func TestStoresHideNoRecallAndTheirAnswersAreToldApart(t *testing.T) {
	w := newWorld(t)
	w.recall()
	config := w.config(w.chain.Node())
	empty, dead := storetest.Serve(t, t.TempDir(), nil, storeserver.Config{}).URL, "http://"+testenv.Port(t)
	for want, stores := range map[origin.Lack][]string{origin.Absent: {empty}, origin.Unreachable: {dead}, origin.Mixed: {dead, empty}, origin.Unlisted: nil} {
		config.Stores = stores
		if r := w.want(origin.Unknown, w.verifier(config), w.tea); r.Stopped.Store != want || !slices.Equal(r.Flags, []origin.Flag{origin.Recalled}) || r.Proven == nil {
			t.Errorf("got %+v with %v, want %s", r.Stopped, r.Flags, want)
		}
	}
	config.Stores = []string{dead, empty, w.store}
	w.want(origin.Flagged, w.verifier(config), w.tea)
}

type transport func(*http.Request) (*http.Response, error)

func (f transport) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }

func TestASilentStoreCostsOneTimeout(t *testing.T) {
	w := newWorld(t)
	for range 2 { // actions that no store has
		w.Do(nil, w.Act(w.tea.Root.Product(w.tea.Position), entries.LabelAction, testnet.Product("other"), &testnet.Note{}))
	}
	w.chain = nodetest.New(t, w.Network)
	config, silent, asked := w.config(w.chain.Node()), testenv.Port(t), 0
	config.Stores = append(config.Stores, "http://"+silent)
	config.Transport = transport(func(r *http.Request) (*http.Response, error) {
		if r.URL.Host == silent {
			asked++
			return nil, context.DeadlineExceeded
		}
		return http.DefaultTransport.RoundTrip(r)
	})
	if w.want(origin.Verified, w.verifier(config), w.tea); asked != 1 {
		t.Errorf("it was asked %d times", asked)
	}
}

func TestBadInputIsAnError(t *testing.T) {
	good := spoq.Config{Network: strings.Repeat("ab", 32), Nodes: []string{"https://node.example"}}
	for name, edit := range map[string]func(*spoq.Config){
		"no network":       func(c *spoq.Config) { c.Network = "" },
		"a zero network":   func(c *spoq.Config) { c.Network = strings.Repeat("00", 32) },
		"no node":          func(c *spoq.Config) { c.Nodes = nil },
		"a folder":         func(c *spoq.Config) { c.Nodes = []string{"net"} },
		"a store's folder": func(c *spoq.Config) { c.Stores = []string{"net"} },
		"a negative age":   func(c *spoq.Config) { c.MaxAge = -1 },
		"a cut checkpoint": func(c *spoq.Config) { c.Checkpoint = "spoq-checkpoint:a" },
	} {
		config := good
		edit(&config)
		if _, err := spoq.NewVerifier(config); err == nil {
			t.Errorf("%s is accepted", name)
		}
	}
	if r, err := must(spoq.NewVerifier(good)).Verify(t.Context(), entries.Label{}.URI()[:90]); r != nil || !errors.Is(err, entries.ErrMistyped) {
		t.Errorf("a cut label gives %v, %v", r, err)
	}
}

func TestImportersLinkNoEngine(t *testing.T) {
	linked := string(must(exec.Command("go", "list", "-deps", ".").Output()))
	for _, library := range []string{"sqlite", "cometbft", "zeromq", "ipfs", "gnark"} {
		if strings.Contains(linked, library) {
			t.Errorf("the package links %s", library)
		}
	}
	if !strings.Contains(linked, "fxamacker/cbor") {
		t.Errorf("this is no list of its dependencies: %s", linked)
	}
}

func TestALaggingNodeFailsNoNewProduct(t *testing.T) {
	w := newWorld(t)
	lagging := w.chain.Node()
	lagging.Freeze()
	// It answers once, so that no clock decides who wins the second round.
	lagging.Intercept(func(rw http.ResponseWriter, r *http.Request, honest http.Handler) {
		if lagging.Requests() > 1 {
			rw.WriteHeader(http.StatusInternalServerError)
			return
		}
		honest.ServeHTTP(rw, r)
	})
	known, cocoa := len(w.Ledger.Accepted), testnet.Product("cocoa")
	w.Publish(w.Join("Grower", entries.Producer), cocoa)
	for _, payload := range w.Ledger.Accepted[known:] {
		fuzztest.Check(w.chain.Submit(t.Context(), payload))
	}
	w.store = serve(t, w.Network)
	v := w.verifier(w.config(lagging, w.chain.Node()))
	w.want(origin.Verified, v, cocoa.Label)
	cocoa.Label.Root[31]++
	w.want(origin.Failed, v, cocoa.Label)
}
