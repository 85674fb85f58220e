package testenv

import (
	"net"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/spoqchain/spoq/internal/system/freeport"
)

// Port returns 127.0.0.1:PORT, where nothing listens. Until the test ends, no
// other test and no outgoing connection gets that port. Use it for a server
// that binds later or again, and for an address that must stay dead.
func Port(t testing.TB) string {
	t.Helper()
	port, err := freeport.Take()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = port.Release() }) // nothing was written to it
	return port.Address()
}

// Listen binds an address from [Port]. It waits for the last listener there to
// be gone, which a child process keeps open between its fork and its exec.
func Listen(t testing.TB, address string) net.Listener {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(5 * time.Millisecond) {
		listener, err := net.Listen("tcp", address)
		if err == nil {
			return listener
		}
		if time.Now().After(deadline) {
			t.Fatal(err)
		}
	}
}

// UnstartedServer is [httptest.NewUnstartedServer] on a [Port], so that nothing
// answers at its URL once it is closed.
func UnstartedServer(t testing.TB, handler http.Handler) *httptest.Server {
	t.Helper()
	return &httptest.Server{Listener: Listen(t, Port(t)), Config: &http.Server{Handler: handler}}
}
