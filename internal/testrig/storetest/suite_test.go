package storetest_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/clients"
	"github.com/spoqchain/spoq/clients/httpstore"
	"github.com/spoqchain/spoq/clients/ipfs"
	"github.com/spoqchain/spoq/clients/local"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/store/storedb"
	"github.com/spoqchain/spoq/internal/store/storeserver"
	"github.com/spoqchain/spoq/internal/testrig/storetest"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/origin"
)

// A subject is a store under test, for a network with one member.
type subject struct {
	clients.OwnerStore
	net  *testnet.Network
	acme *testnet.Member
	dirs []string // all that its host keeps
	// reopen closes the store and opens it again.
	reopen func()
}

// An opener opens the store in a folder, and returns what closes it.
type opener func(t *testing.T, dir string, n *testnet.Network) (clients.OwnerStore, func())

func openFolder(t *testing.T, dir string, n *testnet.Network) (clients.OwnerStore, func()) {
	store, err := local.CreateStore(dir)
	must(t, err)
	return store.WithOwners(n.Ledger, n.ID), func() { must(t, store.Close()) }
}

func openServer(blocks storedb.Blocks) opener {
	return func(t *testing.T, dir string, n *testnet.Network) (clients.OwnerStore, func()) {
		writer := entries.NewSigner(entries.NewKey())
		server := storetest.Serve(t, dir, blocks, storeserver.Config{
			Ledger: n.Ledger, Rules: access.Rules{Network: n.ID, Writers: []entries.PublicKey{writer.Public()}},
		})
		store, err := httpstore.New(server.URL, httpstore.Options{})
		must(t, err)
		return store.As(httpstore.Listed(writer)), func() {
			must(t, store.Close())
			server.Stop()
		}
	}
}

func TestFolder(t *testing.T) { suite(t, entries.FolderStore, openFolder) }
func TestHTTP(t *testing.T)   { suite(t, entries.HTTPStore, openServer(nil)) }

func TestIPFS(t *testing.T) {
	kubo := storetest.StartKubo(t)
	node, err := ipfs.New(kubo.API)
	must(t, err)
	suite(t, entries.IPFSStore, openServer(node), kubo.Repo)
}

func suite(t *testing.T, kind entries.StoreKind, open opener, otherDirs ...string) {
	for name, test := range map[string]func(*testing.T, *subject){
		"KeepsWhatItAcknowledged":      keepsWhatItAcknowledged,
		"MissingAndForbiddenLookAlike": missingAndForbiddenLookAlike,
		"NobodyTakesAnAddress":         nobodyTakesAnAddress,
		"HoldsEntriesUpToTheLimit":     holdsEntriesUpToTheLimit,
		"AccessMovesWithTheTransfer":   accessMovesWithTheTransfer,
		"HostCannotReadProducts":       hostCannotReadProducts,
		"ServesManyAtOnce":             servesManyAtOnce,
		"StopsWithItsContext":          stopsWithItsContext,
		"NamesItsKind": func(t *testing.T, s *subject) {
			object, _, _ := storetest.Action(t, "", nil)
			if must(t, s.Put(t.Context(), object)); s.Kind() != kind {
				t.Errorf("got kind %d, want %d", s.Kind(), kind)
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := &subject{net: testnet.New(1, entries.Triptych), dirs: append([]string{t.TempDir()}, otherDirs...)}
			s.acme = s.net.Join("Acme", entries.Producer|entries.Intermediary)
			stop := func() {}
			s.reopen = func() {
				stop()
				s.OwnerStore, stop = open(t, s.dirs[0], s.net)
			}
			s.reopen()
			defer func() { stop() }()
			test(t, s)
		})
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (s *subject) owner(asset entries.Address) access.Owner {
	return access.Owner{Asset: asset, Key: s.net.Signer(s.net.Asset(asset).Owner)}
}

func keepsWhatItAcknowledged(t *testing.T, s *subject) {
	object, ref, key := storetest.Action(t, "shipped", nil)
	must(t, s.Put(t.Context()))
	must(t, s.Put(t.Context(), object, object))
	must(t, s.Put(t.Context(), object))
	s.reopen()
	entry, err := access.Read(t.Context(), s, ref, key)
	if must(t, err); entry.Action.Data != `"shipped"` {
		t.Errorf("read %+v", entry.Action)
	}
}

func missingAndForbiddenLookAlike(t *testing.T, s *subject) {
	mine, theirs := s.net.Do(s.acme, s.net.Create()), s.net.Do(s.acme, s.net.Create())
	byKey, _, _ := storetest.Action(t, "", nil)
	byOwner, _, _ := storetest.Action(t, "", &access.Escrow{Asset: theirs})
	must(t, s.Put(t.Context(), byKey, byOwner))
	for what, locator := range map[string]entries.Locator{
		"missing": {1}, "under another key": byKey.Sealed.Locator(), "another owner's": byOwner.Sealed.Locator(),
	} {
		sealed, keyErr := s.Get(t.Context(), access.Request{Locator: locator})
		owned, key, ownerErr := s.GetOwned(t.Context(), locator, s.owner(mine))
		for _, err := range []error{keyErr, ownerErr} {
			if !errors.Is(err, access.ErrDenied) || err.Error() != access.ErrDenied.Error() {
				t.Errorf("%s: got %v", what, err)
			}
		}
		if sealed != nil || owned != nil || key != (entries.Key{}) {
			t.Errorf("%s: a denial came with data", what)
		}
	}
}

func nobodyTakesAnAddress(t *testing.T, s *subject) {
	object, ref, key := storetest.Action(t, "", nil)
	squatter := access.Object{Sealed: object.Sealed, Policy: access.Policy{Token: &access.Token{1}}}
	for _, when := range []string{"before", "after"} {
		if s.Put(t.Context(), squatter) == nil {
			t.Errorf("the entry's bytes were taken with another policy %s its author wrote", when)
		}
		must(t, s.Put(t.Context(), object))
	}
	_, err := access.Read(t.Context(), s, ref, key)
	must(t, err)
	if _, err := s.Get(t.Context(), access.Request{Locator: ref.Locator, Token: access.Token{1}}); !errors.Is(err, access.ErrDenied) {
		t.Errorf("the squatter's token: got %v", err)
	}
}

func holdsEntriesUpToTheLimit(t *testing.T, s *subject) {
	asset := s.net.Do(s.acme, s.net.Create())
	var objects []access.Object
	for range 2 + access.MaxUpload/access.MaxSealed { // more than one upload holds
		o, _, _ := storetest.Action(t, "", &access.Escrow{Asset: asset})
		o.Sealed = append(o.Sealed, make([]byte, access.MaxSealed-len(o.Sealed))...)
		objects = append(objects, o)
	}
	must(t, s.Put(t.Context(), objects...))
	for i, o := range objects {
		if sealed, _, err := s.GetOwned(t.Context(), o.Sealed.Locator(), s.owner(asset)); err != nil || !bytes.Equal(sealed, o.Sealed) {
			t.Errorf("entry %d: got %d bytes and %v", i, len(sealed), err)
		}
	}
	objects[0].Sealed = append(objects[0].Sealed, 0)
	if err := s.Put(t.Context(), objects[0]); err == nil || !strings.Contains(err.Error(), "256 KiB") {
		t.Errorf("a byte over the limit: got %v", err)
	}
}

func accessMovesWithTheTransfer(t *testing.T, s *subject) {
	n := s.net
	root := n.Do(s.acme, n.Create())
	n.Do(nil, n.Log(root))
	product := n.Do(s.acme, n.Unpack(root, 7))
	n.Do(nil, n.Log(product))
	seller := s.owner(product)
	for _, escrow := range []access.Escrow{{Asset: root}, {Asset: root, Events: 1}, {Asset: product}, {Asset: product, Events: 1}} {
		object, ref, _ := storetest.Action(t, "", &escrow)
		must(t, s.Put(t.Context(), object))
		_, _, err := s.GetOwned(t.Context(), ref.Locator, seller)
		must(t, err)

		n.Do(nil, n.Transfer(product))
		if _, _, err := s.GetOwned(t.Context(), ref.Locator, seller); !errors.Is(err, access.ErrDenied) {
			t.Errorf("the former owner: got %v", err)
		}
		seller = s.owner(product)
		sealed, key, err := s.GetOwned(t.Context(), ref.Locator, seller)
		must(t, err)
		if _, hash, err := access.Open(sealed, key); err != nil || hash != ref.Hash {
			t.Errorf("the new owner's key does not open the entry: %v", err)
		}
	}
}

func hostCannotReadProducts(t *testing.T, s *subject) {
	tree := testnet.Batch("spring harvest", testnet.Product("Darjeeling first flush"), testnet.Product("Yirgacheffe washed"))
	s.net.Publish(s.acme, tree)
	for _, object := range s.net.Store.Objects {
		must(t, s.Put(t.Context(), object))
	}
	config := s.net.Verifier(origin.Options{Strict: true})
	config.Store = s
	if report := origin.Verify(t.Context(), tree.Products()[0].Label, config); report.Verdict != origin.Verified {
		t.Fatalf("the label is %s: %s", report.Verdict, report.Reason)
	}
	s.reopen() // which leaves nothing in a journal
	held := func(needle []byte) bool {
		return slices.ContainsFunc(s.dirs, func(dir string) bool { return storetest.Holds(t, dir, needle) })
	}
	for _, node := range tree.All() {
		key := node.Secret.Key()
		if !held(s.net.Store.Objects[node.Ref.Locator].Sealed) {
			t.Errorf("the search does not find the sealed entry of %q", node.Name)
		}
		if held([]byte(node.Name)) || held(key[:]) || held(node.Entry.Nonce[:]) {
			t.Errorf("the host's files give %q away", node.Name)
		}
	}
}

func servesManyAtOnce(t *testing.T, s *subject) {
	var group sync.WaitGroup
	for i := range 12 {
		object, ref, key := storetest.Action(t, fmt.Sprint(i), nil)
		group.Go(func() {
			err := s.Put(t.Context(), object)
			for range 5 {
				_, readErr := access.Read(t.Context(), s, ref, key)
				err = errors.Join(err, readErr)
			}
			if err != nil {
				t.Error(err)
			}
		})
	}
	group.Wait()
}

func stopsWithItsContext(t *testing.T, s *subject) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	object, ref, key := storetest.Action(t, "", nil)
	_, readErr := access.Read(ctx, s, ref, key)
	_, _, ownerErr := s.GetOwned(ctx, ref.Locator, s.owner(s.net.Do(s.acme, s.net.Create())))
	for what, err := range map[string]error{"Put": s.Put(ctx, object), "Get": readErr, "GetOwned": ownerErr} {
		if !errors.Is(err, context.Canceled) {
			t.Errorf("%s: got %v", what, err)
		}
	}
}
