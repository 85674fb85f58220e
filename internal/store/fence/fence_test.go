package fence

import (
	"errors"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"sync/atomic"
	"testing"

	"github.com/spoqchain/spoq/internal/store/storeapi"
	"github.com/spoqchain/spoq/internal/system/httpcall"
)

// This test only judges text. It opens no connection.
func TestFenceAdmitsOnlyPublicHTTPS(t *testing.T) {
	const never, withLoopback, always = 0, 1, 2
	for name, want := range map[string]int{
		"https://store.test":            always,
		"https://store.test:8443/spoq":  always,
		"https://11.0.0.1":              always,
		"https://[2600::1]":             always,
		"https://[64:ff9b::11.0.0.1]":   always,
		"http://localhost:1":            withLoopback,
		"http://127.0.0.2:1":            withLoopback,
		"https://[::1]":                 withLoopback,
		"https://[::ffff:127.0.0.1]":    withLoopback,
		"http://store.test":             never,
		"http://11.0.0.1":               never,
		"https://0.0.0.0":               never,
		"https://0.1.2.3":               never,
		"https://10.1.2.3":              never,
		"https://100.64.0.1":            never,
		"https://169.254.0.1":           never,
		"https://172.16.0.1":            never,
		"https://192.168.0.1":           never,
		"https://198.18.0.1":            never,
		"https://224.0.0.1":             never,
		"https://255.255.255.255":       never,
		"https://[::]":                  never,
		"https://[::10.1.2.3]":          never,
		"https://[::ffff:10.1.2.3]":     never,
		"https://[64:ff9b::10.1.2.3]":   never,
		"https://[64:ff9b::127.0.0.1]":  never,
		"https://[2002:a01:203::1]":     never,
		"https://[fd00::1]":             never,
		"https://[fe80::1%25interface]": never,
	} {
		if got := New(false).Admits(name); got != (want == always) {
			t.Errorf("%s: got %v", name, got)
		}
		if got := New(true).Admits(name); got != (want != never) {
			t.Errorf("%s, with loopback: got %v", name, got)
		}
	}
}

// counting starts a server that counts its connections and refuses all requests.
func counting(t *testing.T) (address string, connections *atomic.Int32) {
	connections = new(atomic.Int32)
	server := httptest.NewUnstartedServer(http.NotFoundHandler())
	server.Config.ConnState = func(_ net.Conn, state http.ConnState) {
		if state == http.StateNew {
			connections.Add(1)
		}
	}
	server.Start()
	t.Cleanup(server.Close)
	return server.URL, connections
}

func get(transport http.RoundTripper, address string) error {
	response, err := httpcall.NewClient(transport, storeapi.MaxReply).Get(address)
	if err == nil {
		return response.Body.Close()
	}
	return err
}

// A name that passes as text can still resolve to anything.
func TestFenceJudgesTheAddressThatItDials(t *testing.T) {
	address, connections := counting(t)
	if err := get(New(false).direct, address); !errors.Is(err, storeapi.ErrFenced) || connections.Load() != 0 {
		t.Errorf("got %v after %d connections", err, connections.Load())
	}
	if err := get(New(true).direct, address); err != nil {
		t.Errorf("with loopback: %v", err)
	}
}

func TestFenceKeepsToTheUsersProxy(t *testing.T) {
	proxy, proxied := counting(t)
	store, direct := counting(t)
	through := func(loopback bool) error {
		f := New(loopback)
		f.proxied.Proxy = func(*http.Request) (*url.URL, error) { return url.Parse(proxy) }
		return get(f, store)
	}
	if err := through(false); !errors.Is(err, storeapi.ErrFenced) || proxied.Load() != 0 {
		t.Errorf("a refused address: got %v after %d connections to the proxy", err, proxied.Load())
	}
	if err := through(true); err != nil || proxied.Load() != 1 || direct.Load() != 0 {
		t.Errorf("got %v after %d connections to the proxy and %d around it", err, proxied.Load(), direct.Load())
	}
}
