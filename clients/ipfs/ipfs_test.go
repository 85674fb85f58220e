package ipfs_test

import (
	"context"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/clients"
	"github.com/spoqchain/spoq/clients/ipfs"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/storetest"
)

var _ clients.Store = (*ipfs.Node)(nil)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func connect(t *testing.T, api string) *ipfs.Node {
	node, err := ipfs.New(api)
	must(t, err)
	t.Cleanup(func() { node.Close() })
	return node
}

func TestKuboKeepsEntriesThroughGarbageCollection(t *testing.T) {
	kubo := storetest.StartKubo(t)
	node := connect(t, kubo.API)
	must(t, node.Ping(t.Context()))
	objects := make([]access.Object, 130) // more than one call holds
	var ref entries.Ref
	var key entries.Key
	for i := range objects {
		objects[i], ref, key = storetest.Action(t, "repaired the clasp", nil)
	}
	must(t, node.Put(t.Context(), objects...))
	kubo.Run(t, "repo", "gc")

	pins := kubo.Run(t, "pin", "ls")
	for i, o := range objects {
		if !strings.Contains(pins, ipfs.CID(o.Sealed.Locator())) {
			t.Errorf("entry %d is not pinned", i)
		}
	}
	_, err := access.Read(t.Context(), node, ref, key)
	must(t, err)
	if _, err := node.Get(t.Context(), access.Request{}); !errors.Is(err, access.ErrDenied) {
		t.Errorf("a missing block: got %v", err)
	}
	if !storetest.Holds(t, kubo.Repo, objects[0].Sealed) || storetest.Holds(t, kubo.Repo, []byte("clasp")) || storetest.Holds(t, kubo.Repo, objects[0].Policy.Token[:]) {
		t.Error("Kubo's files lack the sealed entry, or have its text or its token")
	}
}

func fake(t *testing.T, serve http.HandlerFunc) *ipfs.Node {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		serve(w, r)
	}))
	t.Cleanup(server.Close)
	return connect(t, server.URL)
}

func TestWrongBytesAndWrongAddressesAreCaught(t *testing.T) {
	object, ref, _ := storetest.Action(t, "", nil)
	node := fake(t, func(w http.ResponseWriter, _ *http.Request) {
		_, _ = io.WriteString(w, `{"Key":"`+ipfs.CID(entries.Locator{})+`"}`)
	})
	if _, err := node.Get(t.Context(), access.Request{Locator: ref.Locator}); !errors.Is(err, access.ErrInvalid) {
		t.Errorf("Get: got %v", err)
	}
	if node.Put(t.Context(), object) == nil || node.Ping(t.Context()) == nil {
		t.Error("Put or Ping took an answer to another question")
	}
}

func TestBadRepliesAreCutOff(t *testing.T) {
	stream := func(status, size int, pause time.Duration) http.HandlerFunc {
		return func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("Content-Type", "application/json")
			w.WriteHeader(status)
			for r.Context().Err() == nil {
				_, _ = io.WriteString(w, strings.Repeat(" ", size))
				w.(http.Flusher).Flush()
				time.Sleep(pause)
			}
		}
	}
	target := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { t.Error("a redirect was followed") }))
	defer target.Close()
	object, _, _ := storetest.Action(t, "", nil)
	for name, serve := range map[string]http.HandlerFunc{
		"endless":       stream(http.StatusOK, 4096, 0),
		"endless error": stream(http.StatusInternalServerError, 4096, 0),
		"slow":          stream(http.StatusOK, 1, 10*time.Millisecond),
		"redirect":      http.RedirectHandler(target.URL, http.StatusFound).ServeHTTP,
	} {
		node := fake(t, serve)
		if name == "slow" {
			node.SetTimeout(20 * time.Millisecond)
		}
		_, getErr := node.Get(t.Context(), access.Request{})
		for _, err := range []error{getErr, node.Put(t.Context(), object)} {
			if err == nil || errors.Is(err, access.ErrDenied) || errors.Is(err, context.DeadlineExceeded) != (name == "slow") {
				t.Errorf("%s: got %v", name, err)
			}
		}
	}
}

func TestPutRefusesWhatIPFSCannotServe(t *testing.T) {
	node := fake(t, func(http.ResponseWriter, *http.Request) { t.Error("the node was called") })
	escrowed, _, _ := storetest.Action(t, "", &access.Escrow{})
	if node.Put(t.Context(), escrowed) == nil || node.Put(t.Context(), access.Object{Sealed: access.Sealed("plain text")}) == nil {
		t.Error("an escrow or an unsealed block was taken")
	}
}
