package sawtooth

import (
	"bytes"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/spoqchain/spoq/clients/sawtooth/internal/wire"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/sawtoothtest"
	"github.com/spoqchain/spoq/internal/testnet"
	"github.com/spoqchain/spoq/origin"
)

func TestNodeDoesNotLearnWhoMadeAProduct(t *testing.T) {
	n, tea := testnet.New(1, entries.Triptych), testnet.Product("tea")
	n.Join("Rival", entries.Producer)
	root := n.Publish(n.Join("Maker", entries.Producer), tea)
	v, state := sawtoothtest.New(t), map[string][]byte{}
	for address, value := range n.Ledger.State {
		state[wire.Prefix(address[:])] = value
	}
	v.Append(state)

	var mu sync.Mutex
	var asked []string // about members
	snapshot := take(t, serve(t, func(w http.ResponseWriter, r *http.Request) {
		if strings.Contains(r.URL.String(), wire.Prefix([]byte{entries.MemberPrefix})) {
			mu.Lock()
			asked = append(asked, r.URL.Query().Get("address"))
			mu.Unlock()
		}
		v.Handler().ServeHTTP(w, r)
	}))
	if r := origin.Verify(t.Context(), tea.Label, origin.Config{Network: n.ID, Ledger: snapshot, Store: n.Store}); r.Producer != "Maker" {
		t.Fatalf("got %+v", r)
	}
	mixed := []entries.Address{n.ID.Member("Rival"), root, n.ID.Member("Nobody"), n.ID.Charter()}
	want, _ := n.Ledger.Read(t.Context(), mixed...)
	if got, err := snapshot.Read(t.Context(), mixed...); err != nil || !slices.EqualFunc(got, want, bytes.Equal) || got[2] != nil {
		t.Errorf("read %x: %v", got, err)
	}
	mu.Lock()
	defer mu.Unlock()
	if !slices.Equal(asked, []string{wire.Prefix(n.ID.Members())}) {
		t.Errorf("the node was asked for %q, want one list of all members", asked)
	}
}

func TestFailedListOfMembersIsNotAnEmptyOne(t *testing.T) {
	v := sawtoothtest.New(t)
	v.Append(nil)
	snapshot := take(t, serve(t, func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/state" {
			w.WriteHeader(http.StatusForbidden)
			return
		}
		v.Handler().ServeHTTP(w, r)
	}))
	for range 2 {
		if values, err := snapshot.Read(t.Context(), entries.NetworkID{1}.Member("Maker")); err == nil {
			t.Errorf("read %x", values)
		}
	}
}
