package main

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/decred/dcrd/dcrec/secp256k1/v4"
	"github.com/rogpeppe/go-internal/testscript"

	"github.com/spoqchain/spoq/internal/testrig/sawtoothtest"
)

func runScript(t *testing.T, name string, env ...string) {
	testscript.Run(t, testscript.Params{
		Files: []string{filepath.Join("testdata", name+".txtar")}, Cmds: commands, RequireExplicitExec: true,
		Setup: func(e *testscript.Env) error {
			e.Vars = append(e.Vars, env...)
			return nil
		},
	})
}

// portableScripts run on every engine. All but the last are those of TestScripts,
// whose other stores' scripts follow labels to loopback, as only a folder allows.
var portableScripts = []string{"lifecycle", "governance", "delivery", "labels", "lists", "lsag", "mistakes", "wallet", "store_writers", "parcels", "phrase", "containers", "notices", "upgrade", "sawtooth/stores"}

func TestScriptsOnSawtooth(t *testing.T) {
	scripts := portableScripts
	if testing.Short() {
		scripts = scripts[:1]
	}
	for _, name := range scripts {
		t.Run(filepath.Base(name), func(t *testing.T) {
			node := sawtoothtest.NewNode(t)
			sawtoothtest.NewDaemon(t, node)
			runScript(t, name, "LEDGER="+node.URL())
		})
	}
}

func TestSeveralNodes(t *testing.T) {
	v, stranger := sawtoothtest.New(t), sawtoothtest.New(t)
	sawtoothtest.NewDaemon(t, v)
	gateway := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if _, password, _ := r.BasicAuth(); password != "hunter2" {
			w.WriteHeader(http.StatusUnauthorized)
			return
		}
		v.Handler().ServeHTTP(w, r)
	}))
	t.Cleanup(gateway.Close)
	// This one is honest in all but the values that it serves.
	liar := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if strings.HasPrefix(r.URL.Path, "/state/") && len(v.Transactions()) > 2 {
			fmt.Fprintf(w, `{"data": "AA==", "head": %q}`, r.FormValue("head"))
			return
		} else if address := r.FormValue("address"); len(address) == 70 && len(v.Transactions()) > 2 {
			fmt.Fprintf(w, `{"data": [{"address": %q, "data": "AA=="}], "head": %q}`, address, r.FormValue("head"))
			return
		}
		v.Handler().ServeHTTP(w, r)
	}))
	t.Cleanup(liar.Close)
	runScript(t, "sawtooth/nodes", "NODE="+v.URL(), "GATEWAY="+gateway.Listener.Addr().String(), "LIAR="+liar.URL, "STRANGER="+stranger.URL())
}

func TestRelayKey(t *testing.T) {
	v := sawtoothtest.New(t)
	sawtoothtest.NewDaemon(t, v)
	key := secp256k1.PrivKeyFromBytes(bytes.Repeat([]byte{0x1f}, 32))
	v.Set(sawtoothtest.Options{Signer: fmt.Sprintf("%x", key.PubKey().SerializeCompressed())})
	runScript(t, "sawtooth/relay", "NODE="+v.URL())
}

func TestProcessorRefusesWrongCalls(t *testing.T) {
	v := sawtoothtest.New(t)
	runScript(t, "sawtooth/tp", "ENDPOINT="+v.Endpoint(), "TAKEN="+strings.TrimPrefix(v.URL(), "http://"))
}

func TestProcessorReportsItsHealthAndUnregistersOnSIGTERM(t *testing.T) {
	v := sawtoothtest.New(t)
	var stdout bytes.Buffer
	tp := exec.CommandContext(t.Context(), "spoq", "tp", "--connect", v.Endpoint(), "--home", t.TempDir(), "--listen", "127.0.0.1:0", "--json", "--verbose")
	tp.Stdout = &stdout
	stderr, err := tp.StderrPipe()
	if err == nil {
		err = tp.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	log := bufio.NewReader(stderr)
	var first struct{ Listen string }
	if line, _ := log.ReadBytes('\n'); json.Unmarshal(line, &first) != nil {
		t.Fatalf("the log begins with %q", line)
	}
	await := func(path string, status int, text string) {
		sawtoothtest.Await(t, path+" to say "+text, func() bool {
			reply, err := http.Get("http://" + first.Listen + path)
			if err != nil {
				t.Fatal(err)
			}
			defer reply.Body.Close()
			body, _ := io.ReadAll(reply.Body)
			return reply.StatusCode == status && strings.Contains(string(body), text)
		})
	}

	await("/healthz", http.StatusOK, "registered")
	v.Kill()
	await("/healthz", http.StatusServiceUnavailable, "not registered")
	v.Start()
	await("/healthz", http.StatusOK, "registered")
	if v.Ping() != 1 || v.Try(sawtoothtest.Transaction{ID: sawtoothtest.NewID(), Family: "spoq", Version: "1.0", Payload: []byte("\xff")}).Valid {
		t.Error("the processor missed a ping, or took a broken payload")
	}
	await("/metrics", http.StatusOK, `spoq_tp_refused_total{code="malformed"} 1`)

	if err := tp.Process.Signal(syscall.SIGTERM); err != nil {
		t.Fatal(err)
	}
	rest, _ := io.ReadAll(log)
	if err := tp.Wait(); err != nil || !json.Valid(stdout.Bytes()) || !bytes.Contains(rest, []byte(`"msg":"refused"`)) || !bytes.Contains(rest, []byte("restart the validator")) {
		t.Errorf("the processor ended with %v, printed %q and logged %s", err, &stdout, rest)
	}
	if got, want := v.Counts(), (sawtoothtest.Counts{Registrations: 2, Unregistrations: 1, Requests: 1}); got != want {
		t.Errorf("the validator saw %+v, want %+v", got, want)
	}
}
