package engines

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/spoqchain/spoq/clients/sawtooth"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/sawtoothtest"
	"github.com/spoqchain/spoq/internal/testrig/testenv"
)

// startGateway runs the nginx configuration of docs/sawtooth.md before a node, without
// TLS. It has several URLs, since clients in one process take turns at each.
func startGateway(t *testing.T, node sawtoothtest.Node) (urls []string) {
	nginx, dir := testenv.Program(t, "nginx"), t.TempDir()
	page, err := os.ReadFile(filepath.Join(testenv.Root(t), "docs", "sawtooth.md"))
	check(t, err)
	var address, listen, folders string
	for range 4 {
		address = testenv.Port(t)
		urls, listen = append(urls, "http://"+address), listen+"listen "+address+";"
	}
	for _, kind := range []string{"client_body", "proxy", "fastcgi", "uwsgi", "scgi"} {
		folders += kind + "_temp_path " + kind + ";"
	}
	config := regexp.MustCompile("(?s)```nginx(.*?)```").FindStringSubmatch(string(page))[1]
	config = regexp.MustCompile(`(?s)listen 443.*node\.key;`).ReplaceAllString(config, listen)
	config = strings.ReplaceAll(config, "127.0.0.1:8008", strings.TrimPrefix(node.URL(), "http://"))
	check(t, os.WriteFile(filepath.Join(dir, "nginx.conf"), fmt.Appendf(nil, "daemon off; pid pid; worker_processes 2; events {} http { %s %s }", folders, config), 0o600))

	cmd := exec.CommandContext(t.Context(), nginx, "-p", dir, "-c", "nginx.conf", "-e", "stderr")
	cmd.Stderr, cmd.Cancel = t.Output(), func() error { return cmd.Process.Signal(syscall.SIGTERM) }
	check(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() }) // it reports the cancellation
	sawtoothtest.Await(t, "nginx", func() bool {
		conn, err := net.Dial("tcp", address)
		return err == nil && conn.Close() == nil
	})
	return urls
}

// The stand-in fails the test if two reads overlap.
func TestTheDocumentedGatewayLetsOneReadThroughAtATime(t *testing.T) {
	v, n := sawtoothtest.New(t), genesis()
	sawtoothtest.NewDaemon(t, v)
	urls := startGateway(t, v)
	v.Set(sawtoothtest.Options{WhileReading: func() { time.Sleep(8 * time.Millisecond) }}) // longer than the rate limit's pace
	var readers errgroup.Group
	for i, url := range urls {
		ledger, err := sawtooth.Open(sawtooth.Config{URLs: []string{url}})
		check(t, err)
		defer ledger.Close()
		if i == 0 {
			submitAll(t, ledger, n.Ledger.Accepted)
		}
		s := snapshot(t, ledger)
		readers.Go(func() error {
			values, err := s.Read(t.Context(), n.ID.Charter(), n.ID.Genesis(), entries.Address{7}, entries.Address{8})
			if err == nil && values[0] == nil {
				t.Error("the charter is absent")
			}
			return err
		})
	}
	check(t, readers.Wait())

	// A client that hangs up leaves the validator taken.
	ctx, hangUp := context.WithCancel(t.Context())
	answer, first := make(chan bool), atomic.Bool{}
	defer close(answer)
	v.Set(sawtoothtest.Options{WhileReading: func() {
		if !first.Swap(true) {
			hangUp()
			<-answer
		}
	}})
	get := func(ctx context.Context, path string) int {
		request, err := http.NewRequestWithContext(ctx, http.MethodGet, urls[0]+path, nil)
		check(t, err)
		reply, err := http.DefaultClient.Do(request)
		if err != nil {
			return 0
		}
		defer reply.Body.Close()
		return reply.StatusCode
	}
	sawtoothtest.Await(t, "the client to hang up", func() bool { return get(ctx, "/state") == 0 })
	for range 5 {
		if status := get(t.Context(), "/state"); status != http.StatusServiceUnavailable {
			t.Errorf("the next client got %d", status)
		}
	}
	// nginx reads this path as /blocks, and the REST API as one under /state.
	if status := get(t.Context(), "/state/aa%2F..%2F..%2Fblocks"); status != http.StatusOK {
		t.Errorf("an oddly spelt path got %d", status)
	}
}
