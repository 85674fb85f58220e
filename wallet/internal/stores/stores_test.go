package stores

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/clients"
	"github.com/spoqchain/spoq/clients/local"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/store/storeapi"
	"github.com/spoqchain/spoq/internal/store/storedb"
	"github.com/spoqchain/spoq/internal/store/storeserver"
	"github.com/spoqchain/spoq/internal/testrig/storetest"
	"github.com/spoqchain/spoq/internal/testrig/testenv"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/wallet/internal/badinput"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
	wt "github.com/spoqchain/spoq/wallet/internal/wallettest"
)

// badURL is no store's address, since it has a query.
const badURL = "http://127.0.0.1:1/?query"

// A rig is the wallet of a member who owns a root. It works in an empty folder.
type rig struct {
	*testnet.Network
	t     *testing.T
	keys  *keystore.Keystore
	file  wt.Folder
	owner access.Owner
}

func newRig(t *testing.T) *rig {
	t.Chdir(t.TempDir())
	n := testnet.New(1, entries.LSAG)
	keys, file := wt.NewKeys(t)
	root := n.Do(wt.Join(n, keys, "acme", entries.Producer), n.Create())
	return &rig{n, t, keys, file, access.Owner{Asset: root, Key: n.Signer(n.Asset(root).Owner)}}
}

// set returns the wallet's stores if it lists these.
func (r *rig) set(locations ...string) *Set { return r.setWith(Config{Locations: locations}) }

func (r *rig) setWith(c Config) *Set {
	c.Keys, c.Loopback = r.keys, true
	if c.Ledger == nil {
		c.Ledger = func() (clients.Ledger, entries.NetworkID, error) { return r.Ledger, r.ID, nil }
	}
	s := New(c)
	r.t.Cleanup(func() { _ = s.Close() })
	return s
}

// folder makes a store with these objects, and returns its location.
func (r *rig) folder(objects ...access.Object) string {
	dir := r.t.TempDir()
	store := wt.Must(local.CreateStore(dir))
	wt.Check(errors.Join(store.Put(r.t.Context(), objects...), store.Close()))
	return dir
}

// entry returns an object with the request for it.
func entry(t *testing.T) (access.Object, access.Request) {
	object, ref, key := storetest.Action(t, "note", nil)
	return object, access.Request{Locator: ref.Locator, Token: access.NewToken(key)}
}

// A spy is a real store's server that notes what each request proves.
type spy struct {
	*httptest.Server
	mu     sync.Mutex
	proofs []string
	lies   bool // it answers each read with other bytes
}

func (r *rig) serve(rules access.Rules, objects ...access.Object) *spy {
	s := &spy{Server: testenv.UnstartedServer(r.t, nil)}
	db := wt.Must(storedb.Open(r.t.TempDir(), storedb.Options{Create: true}))
	wt.Check(db.Put(r.t.Context(), objects))
	rules.Names = []string{"http://" + s.Listener.Addr().String()}
	server := storeserver.New(storeserver.Config{
		DB: db, Kind: entries.HTTPStore, Rules: rules, Ledger: r.Ledger, PublicBytes: 1 << 30, Log: log.New(r.t.Output(), "", 0),
	})
	s.Config.Handler = http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		s.mu.Lock()
		defer s.mu.Unlock()
		if proof := proofIn(request); proof != "" {
			s.proofs = append(s.proofs, proof)
		}
		if s.lies && request.URL.Path == storeapi.ReadPath {
			w.Header().Set(storeapi.ChallengeHeader, storeapi.Header.EncodeToString(make([]byte, len(access.Challenge{}))))
			_, _ = w.Write(codec.Encode(storeapi.Reply{Sealed: access.Sealed("other bytes")}))
			return
		}
		server.ServeHTTP(w, request)
	})
	s.Start()
	r.t.Cleanup(func() {
		s.Close()
		wt.Check(db.Close())
	})
	return s
}

func proofIn(request *http.Request) string {
	switch request.URL.Path {
	case storeapi.ReadPath:
		body := wt.Must(io.ReadAll(request.Body))
		request.Body = io.NopCloser(bytes.NewReader(body))
		if wt.Must(codec.Decode[access.ReadProof](body)).Owner != nil {
			return "owner"
		}
		return "key"
	case storeapi.WritePath:
		switch p := wt.Must(codec.Decode[access.WriteProof](wt.Must(storeapi.Header.DecodeString(request.Header.Get(storeapi.ProofHeader))))); {
		case p.Listed != nil:
			return "listed"
		case p.Owner != nil:
			return "owner"
		}
		return "member"
	}
	return ""
}

// saw requires these proofs to have come since its last call.
func (s *spy) saw(t *testing.T, want ...string) {
	t.Helper()
	s.mu.Lock()
	defer s.mu.Unlock()
	if !slices.Equal(s.proofs, want) {
		t.Errorf("the store saw the proofs %q, want %q", s.proofs, want)
	}
	s.proofs = nil
}

func wantBadInput(t *testing.T, err error) {
	t.Helper()
	if !errors.Is(err, badinput.Err) {
		t.Errorf("got the error %v, want one that blames the input", err)
	}
}

func TestProbeSpellsURLsMakesFoldersAndOnlyWarnsOfAStoppedServer(t *testing.T) {
	r := newRig(t)
	running, stopped := r.serve(access.Rules{}), r.serve(access.Rules{})
	stopped.Close()
	var warnings []string
	probe := func(locations ...string) error {
		return Probe(t.Context(), locations, func(format string, args ...any) { warnings = append(warnings, fmt.Sprintf(format, args...)) })
	}
	locations := []string{running.URL + "/", "folder", stopped.URL}
	wt.Check(probe(locations...))
	if !slices.Equal(locations, []string{running.URL, "folder", stopped.URL}) || len(warnings) != 1 || !strings.Contains(warnings[0], stopped.URL) {
		t.Errorf("got the locations %q and the warnings %q", locations, warnings)
	}
	wt.Check(wt.Must(local.OpenStore("folder")).Close())

	wantBadInput(t, probe("second", badURL))
	if _, err := os.Stat("second"); err == nil {
		t.Error("refused settings made a folder")
	}
	wt.Check(os.WriteFile("file", nil, 0o600))
	wt.WantError(t, probe("file/store"), "not a directory")
}

func TestAListedFolderThatIsGoneIsNotMadeAnew(t *testing.T) {
	r := newRig(t)
	s := r.set("unplugged")
	wt.WantError(t, wt.Err(s.Destination(t.Context(), Standing{}, false)), "unplugged")
	wt.WantError(t, wt.Err(s.Reader().Get(t.Context(), access.Request{})), "unplugged")
	if left := wt.Must(os.ReadDir(".")); len(left) != 0 {
		t.Errorf("there is now %v", left)
	}
}
