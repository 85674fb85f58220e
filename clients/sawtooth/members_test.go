package sawtooth

import (
	"bytes"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/spoqchain/spoq/clients"
	"github.com/spoqchain/spoq/clients/sawtooth/internal/wire"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/sawtoothtest"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/origin"
)

func appendState(v *sawtoothtest.Validator, n *testnet.Network) {
	state := map[string][]byte{}
	for address, value := range n.Ledger.State {
		state[wire.Prefix(address[:])] = value
	}
	v.Append(state)
}

func TestMembersAreListedOnceForEachCharter(t *testing.T) {
	n, v := testnet.New(1, entries.Triptych), sawtoothtest.New(t)
	other := n.Neighbour(entries.Triptych)
	other.Join("Maker", entries.Producer)
	maker := n.Join("Maker", entries.Producer)
	var listings atomic.Int64
	var down atomic.Bool
	ledger, err := Open(Config{Network: n.ID, URLs: []string{serve(t, func(w http.ResponseWriter, r *http.Request) {
		if strings.HasPrefix(r.FormValue("address"), wire.Prefix([]byte{entries.MemberPrefix})) {
			if down.Load() {
				w.WriteHeader(http.StatusForbidden)
				return
			}
			listings.Add(1)
		}
		v.Handler().ServeHTTP(w, r)
	})}})
	if err != nil {
		t.Fatal(err)
	}
	defer ledger.Close()
	next := func() clients.Snapshot {
		appendState(v, n)
		s, err := ledger.Snapshot(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		return s
	}
	expect := func(s clients.Snapshot, address entries.Address, want []byte) {
		if got, err := s.Read(t.Context(), address); err != nil || !bytes.Equal(got[0], want) {
			t.Errorf("read %x, want %x: %v", got, want, err)
		}
	}

	address := n.ID.Member("Maker")
	admitted, old := n.Ledger.State[address], next()
	var all sync.WaitGroup
	for range 8 {
		s := next()
		all.Go(func() { expect(s, address, admitted) })
	}
	all.Wait()
	if got := listings.Load(); got != 2 { // each is checked by a second
		t.Errorf("eight blocks with one charter took %d listings", got)
	}
	expect(next(), other.ID.Member("Maker"), n.Ledger.State[other.ID.Member("Maker")])

	n.Must(n.Govern(n.Revoke(maker)))
	down.Store(true)
	if got, err := next().Read(t.Context(), address); err == nil {
		t.Errorf("read %x without a new listing", got)
	}
	down.Store(false)
	expect(next(), address, n.Ledger.State[address])
	expect(old, address, admitted)
}

func TestNodeDoesNotLearnWhoMadeAProduct(t *testing.T) {
	n, tea := testnet.New(1, entries.Triptych), testnet.Product("tea")
	n.Join("Rival", entries.Producer)
	root := n.Publish(n.Join("Maker", entries.Producer), tea)
	v := sawtoothtest.New(t)
	appendState(v, n)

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
	if !slices.Equal(asked, slices.Repeat([]string{wire.Prefix(n.ID.Members())}, 2)) {
		t.Errorf("the node was asked for %q, want a list of all members and its check", asked)
	}
}

func TestFailedListOfMembersIsNotAnEmptyOne(t *testing.T) {
	v := sawtoothtest.New(t)
	v.Append(nil)
	snapshot := take(t, serve(t, func(w http.ResponseWriter, r *http.Request) {
		if r.FormValue("address") == wire.Prefix(entries.NetworkID{1}.Members()) {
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
