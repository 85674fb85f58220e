package processor

import (
	"bytes"
	"context"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/spoqchain/spoq/clients/sawtooth/internal/wire"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/sawtoothtest"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/tp"
)

func newServer(t *testing.T, config Config) *Server {
	t.Helper()
	s, err := New(config)
	if err != nil {
		t.Fatal(err)
	}
	s.timing.redial, s.timing.retry, s.timing.linger = time.Millisecond, time.Millisecond, 20*time.Millisecond
	return s
}

// start runs s until stop is called or the test ends.
func start(t *testing.T, s *Server) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() {
		if err := s.Run(ctx); err != nil {
			t.Error(err)
		}
	})
	stop = func() {
		cancel()
		running.Wait()
	}
	t.Cleanup(stop)
	return stop
}

func setUp(t *testing.T) (*sawtoothtest.Validator, *Server) {
	v := sawtoothtest.New(t)
	return v, newServer(t, Config{Validator: v.Endpoint()})
}

// transaction declares the whole namespace.
func transaction(payload []byte) sawtoothtest.Transaction {
	all := []string{wire.Namespace}
	return sawtoothtest.Transaction{
		ID: sawtoothtest.NewID(), Signer: "02" + sawtoothtest.NewID()[:64],
		Family: wire.Family, Version: wire.Version(1), Inputs: all, Outputs: all, Payload: payload,
	}
}

// genesis returns a transaction that is valid on an empty chain, and its verdict.
func genesis() (sawtoothtest.Transaction, sawtoothtest.Verdict) {
	ledger := testnet.New(1, entries.Triptych).Ledger
	verdict := sawtoothtest.Verdict{Valid: true, Writes: map[string][]byte{}}
	for address, value := range ledger.State {
		verdict.Writes[wire.Prefix(address[:])] = value
	}
	return transaction(ledger.Accepted[0]), verdict
}

func expectValid(t *testing.T, v *sawtoothtest.Validator) {
	t.Helper()
	valid, want := genesis()
	if got := v.Try(valid); !reflect.DeepEqual(got, want) {
		t.Errorf("a valid transaction got the verdict %+v", got)
	}
}

func fetch(s *Server, path string) (int, string) {
	reply := httptest.NewRecorder()
	s.Handler().ServeHTTP(reply, httptest.NewRequest(http.MethodGet, path, nil))
	return reply.Code, reply.Body.String()
}

func TestBadTransactionsAreInvalidNeverInternalErrors(t *testing.T) {
	v, s := setUp(t)
	start(t, s)
	valid, want := genesis()
	cases := map[string]func(*sawtoothtest.Transaction){
		"no payload":           func(t *sawtoothtest.Transaction) { t.Payload = nil },
		"not UTF-8":            func(t *sawtoothtest.Transaction) { t.Payload = []byte("\x62\xff\xfe") },
		"too large":            func(t *sawtoothtest.Transaction) { t.Payload = make([]byte, 4*tp.MaxPayload) },
		"upper-case signature": func(t *sawtoothtest.Transaction) { t.ID = strings.ToUpper(t.ID) },
		"no inputs":            func(t *sawtoothtest.Transaction) { t.Inputs = nil },
		"some outputs":         func(t *sawtoothtest.Transaction) { t.Outputs = []string{wire.Namespace + "00"} },
	}
	for name, spoil := range cases {
		bad := valid
		spoil(&bad)
		if got := v.Try(bad); got.Valid || got.Message == "" || len(got.Data) == 0 {
			t.Errorf("%s: verdict %+v", name, got)
		}
	}
	for i := range valid.Payload {
		bad := transaction(bytes.Clone(valid.Payload))
		bad.Payload[i] ^= 0x81
		if v.Try(bad).Valid {
			t.Errorf("a change to byte %d was accepted", i)
		}
	}
	v.Append(want.Writes)
	if got := v.Try(valid); string(got.Data) != string(tp.CodeExists) {
		t.Errorf("a replay got the verdict %+v", got)
	}
	if n := v.Counts().InternalErrors; n != 0 {
		t.Errorf("%d internal errors", n)
	}
}

// Python's protobuf library passes on the first three. Go's cannot read them.
func TestUnknownHeaderFieldsDecideNothing(t *testing.T) {
	v, s := setUp(t)
	start(t, s)
	for name, unknown := range map[string]string{
		"a 70-bit number":    "\x78\xff\xff\xff\xff\xff\xff\xff\xff\xff\x7f",
		"a 35-bit tag":       "\xf8\xff\xff\xff\x7f\x01",
		"field 0 in a group": "\x7b\x02\x00\x7c",
		"a cut output":       "\x3a\x05",
	} {
		odd, want := genesis()
		odd.Unknown = []byte(unknown)
		verdict := make(chan sawtoothtest.Verdict, 1)
		go func() { verdict <- v.Try(odd) }()
		sawtoothtest.Await(t, "an answer", func() bool { return len(verdict) > 0 || v.Counts().InternalErrors > 0 })
		if v.Counts().InternalErrors > 0 {
			t.Fatalf("%s halts the chain", name)
		}
		if got := <-verdict; !reflect.DeepEqual(got, want) {
			t.Errorf("%s: verdict %+v", name, got)
		}
	}
}

func TestRulesThatMisbehaveCannotHaltTheChain(t *testing.T) {
	for name, fail := range map[string]func() error{
		"panic":       func() error { panic("secret") },
		"other error": func() error { return io.EOF },
		"not UTF-8":   func() error { return &tp.Refusal{Code: tp.CodeMalformed, Message: "\xff\xc3"} },
	} {
		v, s := setUp(t)
		s.apply = func(*tp.Payload, tp.State) ([]entries.Record, error) { return nil, fail() }
		start(t, s)
		valid, _ := genesis()
		if got := v.Try(valid); string(got.Data) != string(tp.CodeMalformed) || v.Counts().InternalErrors != 0 {
			t.Errorf("%s: verdict %+v after %+v", name, got, v.Counts())
		}
	}
}

func TestFailedStateAccessIsNeitherUnsetNorInvalid(t *testing.T) {
	for _, fault := range []sawtoothtest.Fault{sawtoothtest.EmptyGet, sawtoothtest.SilentGet, sawtoothtest.EmptySet} {
		v, s := setUp(t)
		s.timing.call = time.Second
		start(t, s)
		v.Inject(fault)
		expectValid(t, v)
		if v.Counts().InternalErrors == 0 {
			t.Errorf("fault %d: the request was not handed back", fault)
		}
	}

	// Taken for unset, this read would let a network be founded twice.
	v, s := setUp(t)
	start(t, s)
	valid, want := genesis()
	v.Append(want.Writes)
	v.Inject(sawtoothtest.EmptyGet)
	if got := v.Try(valid); string(got.Data) != string(tp.CodeExists) {
		t.Errorf("a replay got the verdict %+v", got)
	}
}

func TestRepeatedRequestIsNotTakenForAReplay(t *testing.T) {
	v, s := setUp(t)
	v.Set(sawtoothtest.Options{Version10: true})
	start(t, s)
	v.Inject(sawtoothtest.CutAfterSet)
	expectValid(t, v)
}

func TestJournalLetsTheNextProcessFinishARequest(t *testing.T) {
	for _, journal := range []string{filepath.Join(t.TempDir(), "journal"), ""} {
		v := sawtoothtest.New(t)
		v.Set(sawtoothtest.Options{Version10: true})
		config := Config{Validator: v.Endpoint(), Journal: journal}
		first := newServer(t, config)
		first.timing.redial = time.Hour
		stop := start(t, first)
		sawtoothtest.Await(t, "registration", first.registered.Load)
		v.Inject(sawtoothtest.CutAfterSet)
		valid, want := genesis()
		verdict := make(chan sawtoothtest.Verdict)
		go func() { verdict <- v.Try(valid) }()
		sawtoothtest.Await(t, "the cut", func() bool { return !first.registered.Load() })
		stop()

		start(t, newServer(t, config))
		if got := <-verdict; reflect.DeepEqual(got, want) != (journal != "") {
			t.Errorf("with the journal %q the verdict is %+v", journal, got)
		}
	}
}

func TestPartlyDeclaredWritesAreNeverBegun(t *testing.T) {
	v, s := setUp(t)
	start(t, s)
	bad, _ := genesis()
	bad.Outputs = []string{wire.Namespace + "00", wire.Namespace + "01"}
	v.Inject(sawtoothtest.CutAfterSet)
	if got := v.Try(bad); got.Valid {
		t.Errorf("verdict %+v", got)
	}
}

func TestJournalKeepsTheLatestAndSparesOtherFiles(t *testing.T) {
	path := filepath.Join(t.TempDir(), "journal")
	requests := make([]wire.Process, journalSlots+3)
	for i := range requests {
		requests[i].Context = sawtoothtest.NewID()
	}
	for i, part := range [][]wire.Process{requests[:5], requests[5:], nil} {
		j, err := openJournal(path)
		if err != nil {
			t.Fatal(err)
		}
		for _, request := range part {
			if err := j.add(request); err != nil {
				t.Fatal(err)
			}
		}
		if j.has(requests[2]) != (i == 0) || !j.has(requests[3]) || j.has(requests[len(requests)-1]) != (i > 0) {
			t.Errorf("run %d remembers the wrong requests", i)
		}
		if err := j.close(); err != nil {
			t.Fatal(err)
		}
	}

	if err := os.WriteFile(path, []byte("precious"), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, bad := range []string{path, filepath.Dir(path), os.DevNull} {
		if err := newServer(t, Config{Validator: sawtoothtest.New(t).Endpoint(), Journal: bad}).Run(t.Context()); err == nil {
			t.Errorf("%s was taken for a journal", bad)
		}
	}
	if left, _ := os.ReadFile(path); string(left) != "precious" {
		t.Errorf("the file now holds %d bytes", len(left))
	}
}

// The stand-in fails the test if an identity is used twice.
func TestServerOutlivesItsValidator(t *testing.T) {
	v, s := setUp(t)
	healthy := func(want int) {
		sawtoothtest.Await(t, http.StatusText(want), func() bool {
			status, _ := fetch(s, "/healthz")
			return status == want
		})
	}
	v.Kill()
	start(t, s)
	for range 2 {
		healthy(http.StatusServiceUnavailable)
		v.Start()
		healthy(http.StatusOK)
		expectValid(t, v)
		v.Kill()
	}
	if _, text := fetch(s, "/metrics"); !strings.Contains(text, "\nspoq_tp_registrations_total 2\n") {
		t.Errorf("metrics:\n%s", text)
	}
}

func TestServerThatStoodStillRegistersAgain(t *testing.T) {
	v, s := setUp(t)
	s.timing.tick, s.timing.frozen = time.Millisecond, 0
	start(t, s)
	sawtoothtest.Await(t, "a second registration", func() bool { return v.Counts().Registrations > 1 })
}

func TestServerClearsAwayADeadPredecessor(t *testing.T) {
	v, s := setUp(t)
	v.Set(sawtoothtest.Options{Version10: true, KeepDead: true})
	dead, err := dial(t.Context(), s.address, time.Minute)
	if err != nil {
		t.Fatal(err)
	}
	go dead.read(nil)
	if err := dead.command(wire.TypeRegister, wire.EncodeRegister(wire.Family, wire.Version(1), wire.Namespace, 1)); err != nil {
		t.Fatal(err)
	}
	dead.close(net.ErrClosed)

	s.timing.sweep = 20 * time.Millisecond
	start(t, s)
	time.Sleep(3 * s.timing.sweep) // sweeps before there is work achieve nothing
	for range 3 {
		expectValid(t, v)
	}
}

func TestLogsAndMetricsHoldNothingFromATransaction(t *testing.T) {
	var logs bytes.Buffer
	v := sawtoothtest.New(t)
	s := newServer(t, Config{Validator: v.Endpoint(), Logger: slog.New(slog.NewJSONHandler(&logs, &slog.HandlerOptions{Level: slog.LevelDebug}))})
	apply := s.apply
	s.apply = func(p *tp.Payload, state tp.State) ([]entries.Record, error) {
		if p.Role != nil {
			panic(p.Network.String())
		}
		return apply(p, state)
	}
	stop := start(t, s)
	v.Inject(sawtoothtest.EmptyGet)
	expectValid(t, v)
	n := testnet.New(2, entries.Triptych)
	acme := n.Join("Acme", entries.Producer)
	if got := v.Try(transaction(n.Ledger.Accepted[1])); !strings.Contains(got.Message, n.ID.String()) {
		t.Fatalf("the refusal %q was meant to quote its payload", got.Message)
	}
	v.Try(transaction(n.Trade(acme, n.Create()).Encode()))
	stop()

	_, metrics := fetch(s, "/metrics")
	for _, want := range []string{"accepted_total 1", `refused_total{code="network"} 1`, "panics_total 1", "undecided_total 1", "registered 0"} {
		if !strings.Contains(metrics, "\nspoq_tp_"+want+"\n") {
			t.Errorf("the metrics lack %s", want)
		}
	}
	for _, want := range []string{`"accepted"`, `"code":"network"`, "panicked", "undecided", `"unregistered"`} {
		if !strings.Contains(logs.String(), want) {
			t.Errorf("the log lacks %s", want)
		}
	}
	if leak := regexp.MustCompile(`.*([0-9a-f]{32}|Acme).*`).FindString(logs.String() + metrics); leak != "" {
		t.Errorf("this line gives something away: %s", leak)
	}
}

func TestDialGivesUpOnAPortThatIsNoValidator(t *testing.T) {
	web := httptest.NewServer(http.NotFoundHandler())
	defer web.Close()
	if _, err := dial(t.Context(), web.Listener.Addr().String(), 200*time.Millisecond); err == nil {
		t.Error("an HTTP server was taken for a validator")
	}
}

func TestNewRefusesBadConfiguration(t *testing.T) {
	const good = "tcp://127.0.0.1:4004"
	for _, config := range []Config{
		{}, {Validator: "127.0.0.1:4004"}, {Validator: "http://127.0.0.1:4004"}, {Validator: "tcp://127.0.0.1"}, {Validator: "tcp://:4004"},
		{Validator: "tcp://127.0.0.1:0"}, {Validator: "tcp://127.0.0.1:65536"}, {Validator: good + "/x"},
		{Validator: good, Workers: -1}, {Validator: good, Workers: maxWorkers + 1},
	} {
		if _, err := New(config); err == nil {
			t.Errorf("%+v was accepted", config)
		}
	}
}

// A processor of the first release may serve version 1.0 beside this one, and must never
// be given what only this one accepts.
func TestEachFamilyVersionCarriesItsOwnPayloads(t *testing.T) {
	v, s := setUp(t)
	start(t, s)
	n := testnet.New(1, entries.Triptych)
	_, founded := genesis()
	v.Append(founded.Writes)
	try := func(version string, p *tp.Payload) sawtoothtest.Verdict {
		carrier := transaction(p.Encode())
		carrier.Version = version
		return v.Try(carrier)
	}
	epoch, upgrade := n.Govern(&tp.Epoch{}), n.Switch(2)
	if try("2.0", epoch).Valid || try("1.0", upgrade).Valid || !try("1.0", epoch).Valid || !try("2.0", upgrade).Valid {
		t.Error("a payload is not valid under just its own version")
	}
	v.Append(try("2.0", upgrade).Writes)
	if n.Must(upgrade); string(try("2.0", n.Switch(3)).Data) != string(tp.CodeMalformed) {
		t.Error("a switch to version 3 is judged under 2.0")
	}
}
