package fuzz

import (
	"bytes"
	"errors"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"
	"time"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/clients/httpstore"
	"github.com/spoqchain/spoq/clients/ipfs"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/store/storeapi"
	"github.com/spoqchain/spoq/internal/store/storedb"
	"github.com/spoqchain/spoq/internal/store/storeserver"
	"github.com/spoqchain/spoq/internal/testrig/fuzztest"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
)

// storeName leads nowhere: the stores that bear it are called in memory.
const storeName = "https://store.test"

func (w *world) rules() access.Rules {
	return access.Rules{Names: []string{storeName}, Network: w.ID, Writers: []entries.PublicKey{w.maker.Signer().Public()}, OwnerBytes: 1 << 30, Slots: 4}
}

func (w *world) owner(asset entries.Address) access.Owner {
	return access.Owner{Asset: asset, Key: w.Signer(w.Asset(asset).Owner)}
}

// writeProof signs as a listed writer, an owner or a member.
func (w *world) writeProof(kind uint8, o access.Occasion, body []byte) access.WriteProof {
	switch upload := access.NewUpload(body); kind % 3 {
	case 0:
		return o.WriteAsListed(upload, w.maker.Signer())
	case 1:
		return o.WriteAsOwner(upload, w.owner(w.product))
	default:
		member := access.Member{Network: w.ID, Scheme: w.Scheme, Ring: w.Ring(entries.Producer), Seed: w.rival.Ring}
		return must(o.WriteAsMember(upload, member, access.Slot{Role: entries.Producer}))
	}
}

// A store takes the answer to a challenge unchanged and once, or not at all.
func FuzzChallenge(f *testing.F) {
	addScripts(f, 5)
	var gate *access.Gate
	f.Fuzz(func(t *testing.T, kind uint8, script []byte) {
		w := theWorld(t)
		if gate == nil {
			gate = access.NewGate(w.rules())
		}
		occasion, token := access.Occasion{Store: storeName, Challenge: gate.Challenge()}, access.NewToken(entries.Key{1})
		var intact bool
		var passes func() bool
		if kind %= 5; kind < 3 {
			made := w.writeProof(kind, occasion, []byte("body"))
			proof := clone(&made)
			w.known.mutate(proof, script)
			intact = bytes.Equal(codec.Encode(proof), codec.Encode(made))
			passes = func() bool {
				_, err := gate.Write(t.Context(), w.Ledger, *proof)
				return !fuzztest.Refused(t, err)
			}
		} else {
			made := choose([]access.ReadProof{occasion.ReadByKey(entries.Locator{}, token), occasion.ReadAsOwner(entries.Locator{}, w.owner(w.product))}, kind)
			proof := clone(&made)
			w.known.mutate(proof, script)
			intact = bytes.Equal(codec.Encode(proof), codec.Encode(made))
			passes = func() bool {
				allows, err := gate.Read(t.Context(), w.Ledger, *proof)
				return !fuzztest.Refused(t, err) && allows(access.Policy{Token: &token, Escrow: &access.Escrow{Asset: w.root}})
			}
		}
		if first, again := passes(), passes(); first != intact || again {
			t.Fatalf("it passes: %v, and again: %v", first, again)
		}
	})
}

type recorder struct{ *httptest.ResponseRecorder }

func (recorder) SetReadDeadline(time.Time) error  { return nil }
func (recorder) SetWriteDeadline(time.Time) error { return nil }

// A changed request is refused with a status of the protocol. A changed upload
// that is signed afterwards is kept only if all of it is valid.
func FuzzStoreRequest(f *testing.F) {
	w, key := newWorld(), entries.Key{1}
	kept := testnet.SealBytes([]byte("kept"), key)
	store := must(storedb.Open(f.TempDir(), storedb.Options{Create: true}))
	f.Cleanup(func() { store.Close() })
	check(store.Put(f.Context(), []access.Object{kept}))
	server := storeserver.New(storeserver.Config{DB: store, Kind: entries.HTTPStore, Rules: w.rules(), Ledger: w.Ledger, PublicBytes: 1 << 40})
	upload := codec.Encode([]access.Object{testnet.SealBytes([]byte("new"), key), kept})
	addScripts(f, 5)
	f.Fuzz(func(t *testing.T, kind uint8, script []byte) {
		call := func(method, path string, proof, body []byte) recorder {
			r, reply := httptest.NewRequest(method, path, bytes.NewReader(body)), recorder{httptest.NewRecorder()}
			r.Header.Set(storeapi.ProofHeader, storeapi.Header.EncodeToString(proof))
			fuzztest.Bounded(t, 2*access.MaxUpload, func() { server.ServeHTTP(reply, r) })
			if reply.Code != http.StatusOK && (storeapi.Refusals[reply.Code] == nil || reply.Body.Len() > 0) {
				t.Fatalf("HTTP %d, %q", reply.Code, reply.Body)
			}
			return reply
		}
		challenge := call(http.MethodGet, storeapi.TermsPath, nil, nil).Header().Get(storeapi.ChallengeHeader)
		occasion := access.Occasion{Store: storeName, Challenge: access.Challenge(must(storeapi.Header.DecodeString(challenge)))}
		var reply recorder
		var valid bool
		switch kind %= 5; kind {
		case 3:
			made := codec.Encode(occasion.ReadByKey(kept.Sealed.Locator(), access.NewToken(key)))
			reply, valid = call(http.MethodPost, storeapi.ReadPath, nil, edit(made, script)), bytes.Equal(edit(made, script), made)
		case 4:
			body := edit(upload, script)
			reply = call(http.MethodPost, storeapi.WritePath, codec.Encode(w.writeProof(0, occasion, body)), body)
			objects, err := codec.Decode[[]access.Object](body)
			for i := 0; err == nil && i < len(*objects); i++ {
				err = (*objects)[i].Validate()
			}
			valid = err == nil
		default:
			made := codec.Encode(w.writeProof(kind, occasion, upload))
			reply, valid = call(http.MethodPost, storeapi.WritePath, edit(made, script), upload), bytes.Equal(edit(made, script), made)
		}
		if valid != (reply.Code == http.StatusOK) {
			t.Fatalf("HTTP %d", reply.Code)
		}
		found := must(store.Find(t.Context(), kept.Sealed.Locator(), func(access.Policy) bool { return true }))
		if !bytes.Equal(codec.Encode(found), codec.Encode(kept)) {
			t.Fatal("a stored entry has changed")
		}
	})
}

// Whatever a store answers, the client returns the entry that it asked for or an error.
func FuzzStoreReply(f *testing.F) {
	sealed := access.Sealed("sealed")
	terms := codec.Encode(storeapi.Terms{Kind: entries.HTTPStore})
	for _, status := range []uint16{200, 301, 404, 410, 503} {
		f.Add(status, storeapi.Header.EncodeToString(make([]byte, 32)), terms, codec.Encode(storeapi.Reply{Sealed: sealed, Key: new(entries.Key)}))
	}
	f.Fuzz(func(t *testing.T, status uint16, challenge string, terms, body []byte) {
		requests := 0
		store := must(httpstore.New(storeName, httpstore.Options{Transport: roundTrip(func(r *http.Request) *http.Response {
			reply := response(int(status), body)
			if r.URL.Path == storeapi.TermsPath {
				reply = response(http.StatusOK, terms)
			}
			reply.Header = http.Header{storeapi.ChallengeHeader: {challenge}, "Location": {"/elsewhere"}}
			requests++
			return reply
		})}))
		fuzztest.Bounded(t, fuzztest.InProportion(len(terms)+len(body)), func() {
			got, err := store.Get(t.Context(), access.Request{Locator: sealed.Locator()})
			if !fuzztest.Refused(t, err) && !bytes.Equal(got, sealed) || requests > 3 || errors.Is(err, access.ErrDenied) && status != http.StatusNotFound {
				t.Fatalf("%q, %v after %d requests", got, err, requests)
			}
		})
	})
}

// A store's address has one spelling, since proofs are bound to it.
func FuzzStoreAddress(f *testing.F) {
	for _, address := range []string{"https://Store.example:443/a%2Fb/", "http://[::1]:80", "http://localhost:8080/x", "file:///x"} {
		f.Add(address)
	}
	f.Fuzz(func(t *testing.T, address string) {
		name, err := storeapi.Name(address)
		if fuzztest.Refused(t, err) {
			return
		}
		if again, err := storeapi.Name(name); again != name {
			t.Fatalf("%q is %q, which is %q: %v", address, name, again, err)
		}
	})
}

// Whatever an IPFS node answers, the client returns the block that it asked for or an error.
func FuzzKuboReply(f *testing.F) {
	sealed := access.Sealed("sealed")
	var reply atomic.Pointer[http.HandlerFunc]
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { (*reply.Load())(w, r) }))
	f.Cleanup(server.Close)
	node := must(ipfs.New(server.URL))
	f.Add(uint8(0), uint8(0), []byte(sealed))
	f.Add(uint8(0), uint8(1), []byte(`{"Key":"`+ipfs.CID(sealed.Locator())+`"}`))
	f.Add(uint8(1), uint8(1), []byte(`{"Message":"could not find it"}`))
	f.Add(uint8(2), uint8(0), []byte("404 page not found"))
	f.Fuzz(func(t *testing.T, status, kind uint8, body []byte) {
		reply.Store(new(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Type", choose([]string{"text/plain", "application/json", "text/html"}, kind))
			w.WriteHeader(choose([]int{http.StatusOK, http.StatusInternalServerError, http.StatusNotFound, http.StatusForbidden}, status))
			_, _ = w.Write(body) // the client may hang up
		})))
		if got, err := node.Get(t.Context(), access.Request{Locator: sealed.Locator()}); !fuzztest.Refused(t, err) && !bytes.Equal(got, sealed) {
			t.Fatalf("it returns %q", got)
		}
		if err := node.Add(t.Context(), sealed); !fuzztest.Refused(t, err) && status%4 != 0 {
			t.Fatal("a refused block counts as stored")
		}
	})
}
