package stores

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/clients"
)

func TestOneVerificationContactsFewStores(t *testing.T) {
	var requests atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { requests.Add(1) }))
	defer server.Close()
	s := New(Config{Loopback: true})
	defer s.Close()
	r := s.Reader()
	var err error
	for i := range 2 * maxStrangers {
		_, err = r.Get(t.Context(), access.Request{Host: fmt.Sprint(server.URL, "/", i)})
	}
	if requests.Load() != maxStrangers || !strings.Contains(err.Error(), "at most 64 stores") {
		t.Fatalf("got %v after %d requests", err, requests.Load())
	}
}

type silentStore struct {
	clients.Store
	requests int
}

func (s *silentStore) Get(context.Context, access.Request) (access.Sealed, error) {
	s.requests++
	return nil, context.DeadlineExceeded
}

func TestSilentStoreCostsOneTimeout(t *testing.T) {
	store := new(silentStore)
	r := New(Config{Given: store}).Reader()
	for range 3 {
		if _, err := r.Get(t.Context(), access.Request{}); err == nil {
			t.Fatal("got an entry")
		}
	}
	if store.requests != 1 {
		t.Fatalf("the store was asked %d times", store.requests)
	}
}
