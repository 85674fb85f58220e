package browser

import (
	"bufio"
	"bytes"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/spoqchain/spoq/internal/testrig/fuzztest"
	"github.com/spoqchain/spoq/internal/testrig/spoqbinary"
	"github.com/spoqchain/spoq/internal/testrig/testenv"
)

func TestMain(m *testing.M) { spoqbinary.Main(m) }

func must[T any](v T, err error) T { return fuzztest.Must(v, err) }

// A world is a devnet with a producer and a shop, a store, and the page under `spoq serve`.
// A browser reaches each server through a tap.
type world struct {
	testing.TB
	dir, network        string
	nodes               []*tap
	store, mirror, host *tap
	page                string // its address
	log                 *traffic
}

func newWorld(t testing.TB) *world {
	if testing.Short() {
		t.Skip("it builds the page and starts a devnet")
	}
	testenv.Program(t, "chromium")
	w := &world{TB: t, dir: t.TempDir(), log: new(traffic)}
	var devnet struct {
		Network string
		Nodes   []struct{ URL string }
	}
	w.serve(&devnet, "devnet", "--dir", "devnet")
	w.network = devnet.Network
	ledger, build := []string{"--network", w.network}, []string{"--network", w.network}
	for _, node := range devnet.Nodes {
		w.nodes = append(w.nodes, w.tap(node.URL))
		ledger, build = append(ledger, "--ledger", node.URL), append(build, "--node", w.nodes[len(w.nodes)-1].URL)
	}
	// A store signs for its address, so one behind a tap must be told of it.
	store, host := testenv.Port(t), testenv.Port(t)
	w.store, w.mirror, w.host = w.tap("http://"+store), w.tap("http://"+store), w.tap("http://"+host)
	w.page = w.host.URL + "/"
	w.serve(new(struct{}), append([]string{"store", "serve", "--dir", "store", "--public", "--listen", store, "--url", w.store.URL, "--url", w.mirror.URL}, ledger...)...)
	for _, home := range []string{"maker", "shop", "buyer"} {
		w.spoq(home, append([]string{"init", "--store", w.store.URL}, ledger...)...)
	}
	w.spoq("maker", "member", "request", "--name", "Highland Tea", "--role", "producer", "-o", "maker.request")
	w.spoq("shop", "member", "request", "--name", "Corner Shop", "--role", "intermediary", "-o", "shop.request")
	w.spoq("devnet/admin", "member", "admit", "maker.request", "shop.request")
	buildPage(t, testenv.Root(t), append(build, "--store", w.store.URL, "--store", w.mirror.URL, "--out", w.path("page"))...)
	w.serve(new(struct{}), "--home", "buyer", "serve", "--listen", host, "--page", "page")
	return w
}

func buildPage(t testing.TB, clone string, flags ...string) {
	command := exec.CommandContext(t.Context(), "go", append([]string{"run", "./cmd/spoq-page"}, flags...)...)
	command.Dir = clone
	if out, err := command.CombinedOutput(); err != nil {
		t.Fatalf("spoq-page: %v\n%s", err, out)
	}
}

// in returns the same world for a subtest.
func (w *world) in(t testing.TB) *world {
	sub := *w
	sub.TB = t
	t.Cleanup(w.mend)
	return &sub
}

// mend makes all servers honest.
func (w *world) mend() {
	for _, tap := range append(slices.Clip(w.nodes), w.store, w.mirror, w.host) {
		tap.set(nil)
	}
}

func (w *world) path(name string) string { return filepath.Join(w.dir, name) }

func (w *world) write(name, content string) string {
	if err := os.WriteFile(w.path(name), []byte(content), 0o600); err != nil {
		w.Fatal(err)
	}
	return w.path(name)
}

// serve runs a command until the test ends, and reads the line that says it is ready.
func (w *world) serve(ready any, args ...string) {
	command := exec.CommandContext(w.Context(), spoqbinary.Path(w), append(args, "--json")...)
	command.Dir, command.Stderr = w.dir, w.Output()
	command.Cancel, command.WaitDelay = func() error { return command.Process.Signal(os.Interrupt) }, time.Minute
	out := must(command.StdoutPipe())
	if err := command.Start(); err != nil {
		w.Fatal(err)
	}
	w.Cleanup(func() { _ = command.Wait() }) // it was interrupted
	if line, _ := bufio.NewReader(out).ReadBytes('\n'); json.Unmarshal(line, ready) != nil {
		w.Fatalf("spoq %v printed %q", args, line)
	}
}

func (w *world) try(home string, args ...string) (string, error) {
	command := exec.CommandContext(w.Context(), spoqbinary.Path(w), append([]string{"--home", home}, args...)...)
	command.Dir = w.dir
	out, err := command.CombinedOutput()
	return string(out), err
}

func (w *world) spoq(home string, args ...string) string {
	w.Helper()
	out, err := w.try(home, args...)
	if err != nil {
		w.Fatalf("spoq %v: %v\n%s", args, err, out)
	}
	return out
}

// codes returns the links in a list that spoq wrote, by their serials.
func (w *world) codes(name string) map[string]string {
	rows := must(csv.NewReader(bytes.NewReader(must(os.ReadFile(w.path(name))))).ReadAll())
	codes := map[string]string{}
	for _, row := range rows[1:] {
		code := row[slices.IndexFunc(row, func(cell string) bool { return strings.Contains(strings.ToLower(cell), "#spoq") })]
		codes[row[slices.Index(rows[0], "serial")]] = code
	}
	return codes
}

// publish has the producer publish a list, and returns the labels' links.
func (w *world) publish(name, list string, flags ...string) map[string]string {
	w.spoq("maker", append([]string{"publish", w.write(name+".csv", list), "--name", name, "--out", name, "--label-url", w.page}, flags...)...)
	return w.codes(name + "/labels.csv")
}

// ship hands an asset from the producer to the shop.
func (w *world) ship(name string) {
	w.write("shop.address", strings.Fields(w.spoq("shop", "address", "--standing"))[0])
	w.spoq("maker", "send", name, "--to", "shop.address")
	w.spoq("shop", "receive")
}

// An exchange is one request of a browser's.
type exchange struct {
	tap        *tap
	path       string
	whole      []byte // its address, headers and body
	start, end time.Time
}

type traffic struct {
	sync.Mutex
	all []exchange
}

// since returns the exchanges that began after a time.
func (l *traffic) since(start time.Time) []exchange {
	l.Lock()
	defer l.Unlock()
	return slices.DeleteFunc(slices.Clone(l.all), func(e exchange) bool { return e.start.Before(start) })
}

// A fault serves a browser's request in a server's place.
type fault func(w http.ResponseWriter, r *http.Request, honest http.Handler)

// A tap records what browsers ask of a server, and can answer them in its place.
type tap struct {
	*httptest.Server
	mu    sync.Mutex
	fault fault
}

func (t *tap) set(f fault) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.fault = f
}

func (w *world) tap(target string) *tap {
	t, honest := new(tap), httputil.NewSingleHostReverseProxy(must(url.Parse(target)))
	honest.ErrorHandler = func(w http.ResponseWriter, _ *http.Request, _ error) { w.WriteHeader(http.StatusBadGateway) }
	t.Server = httptest.NewServer(http.HandlerFunc(func(out http.ResponseWriter, r *http.Request) {
		// A proxy that is still reading the request when a long reply begins cuts that short.
		body, _ := io.ReadAll(r.Body) // a browser may give up
		r.Body = io.NopCloser(bytes.NewReader(body))
		if !strings.Contains(r.UserAgent(), "Chrome") {
			honest.ServeHTTP(out, r)
			return
		}
		e := exchange{tap: t, path: r.URL.Path, whole: fmt.Append(body, r.RequestURI, r.Header), start: time.Now()}
		t.mu.Lock()
		f := t.fault
		t.mu.Unlock()
		reply := httptest.NewRecorder()
		if f == nil {
			honest.ServeHTTP(reply, r)
		} else {
			f(reply, r, honest)
		}
		e.end = time.Now()
		w.log.Lock()
		w.log.all = append(w.log.all, e)
		w.log.Unlock()
		replay(out, reply, reply.Body.Bytes())
	}))
	w.Cleanup(t.Close)
	return t
}

func replay(w http.ResponseWriter, reply *httptest.ResponseRecorder, body []byte) {
	for name, values := range reply.Header() {
		w.Header()[name] = values
	}
	w.Header().Del("Content-Length")
	w.WriteHeader(reply.Code)
	_, _ = w.Write(body) // a browser may give up
}

// rewriting changes the body of each reply to a POST.
func rewriting(edit func(body []byte) []byte) fault {
	return func(w http.ResponseWriter, r *http.Request, honest http.Handler) {
		reply := httptest.NewRecorder()
		honest.ServeHTTP(reply, r)
		body := reply.Body.Bytes()
		if r.Method == http.MethodPost && reply.Code == http.StatusOK {
			body = edit(body)
		}
		replay(w, reply, body)
	}
}

func down(w http.ResponseWriter, _ *http.Request, _ http.Handler) {
	w.WriteHeader(http.StatusBadGateway)
}

func TestThePage(t *testing.T) {
	w := newWorld(t)
	for _, scene := range []struct {
		name string
		play func(*world)
	}{
		{"verdicts", verdicts}, {"dishonest servers", dishonestServers}, {"inputs", inputs}, {"camera", camera},
		{"offline", offline}, {"first load", firstLoad}, {"without scripts", withoutScripts},
		{"keyboard and reader", keyboardAndReader}, {"German and dark", germanAndDark},
		{"tags", tags}, {"no NFC", noNFC}, {"ownership", ownership}, {"lost answers", lostAnswers},
		{"no storage", noStorage}, {"a new build", newBuild},
	} {
		t.Run(scene.name, func(t *testing.T) { scene.play(w.in(t)) })
	}
}
