package httpstore_test

import (
	"bytes"
	"errors"
	"net/http"
	"net/http/httptest"
	"sync"
	"testing"
	"time"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/clients/httpstore"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/store/box"
	"github.com/spoqchain/spoq/internal/store/storeapi"
	"github.com/spoqchain/spoq/internal/store/storeserver"
	"github.com/spoqchain/spoq/internal/testrig/storetest"
)

func callBox(t *testing.T, store *httpstore.Store, op box.Op, record []byte) (*box.Page, error) {
	return store.Boxes()(t.Context(), box.Call{Op: op, Box: signer.Public()}, record, box.Keys{Box: &signer})
}

func TestLargestRecordTravelsBothWays(t *testing.T) {
	server := storetest.Serve(t, t.TempDir(), nil, storeserver.Config{JournalBytes: box.MaxRecord, BoxBytes: 1 << 30})
	store, record := connect(t, server.URL, httpstore.Options{}), bytes.Repeat([]byte{7}, box.MaxRecord)
	for i, step := range []struct {
		op     box.Op
		record []byte
		want   error
	}{{box.Append, record, box.ErrMissing}, {box.OpenJournal, nil, nil}, {box.Append, record, nil}, {box.Append, record, box.ErrTaken}} {
		if page, err := callBox(t, store, step.op, step.record); page != nil || !errors.Is(err, step.want) {
			t.Fatalf("step %d: got %v, want %v", i, err, step.want)
		}
	}
	page, err := callBox(t, store, box.Read, nil)
	if must(t, err); page.Head != (box.Head{}).After(record) || len(page.Records) != 1 || !bytes.Equal(page.Records[0].Sealed, record) {
		t.Errorf("got %d records up to %v", len(page.Records), page.Head)
	}
}

func TestServerTooOldForBoxesIsNamedAsSuch(t *testing.T) {
	store := rogue(t, time.Minute, func(w http.ResponseWriter, r *http.Request) {
		w.Header().Del(storeapi.ChallengeHeader)
		http.NotFound(w, r)
	})
	for _, op := range []box.Op{box.OpenJournal, box.Read} {
		_, err := callBox(t, store, op, nil)
		if wantText(t, "an old server", err, "must upgrade spoq"); errors.Is(err, box.ErrMissing) || errors.Is(err, access.ErrDenied) {
			t.Errorf("%v passes for a missing box", err)
		}
	}
}

func TestFalsePageIsRefused(t *testing.T) {
	for want, body := range map[string][]byte{
		"unreadable":     []byte("<html>"),
		"upgrade spoq":   {0x82, 2},
		"over the limit": codec.Encode(box.Page{Records: []box.Record{{Sealed: make([]byte, storeapi.MaxPage)}}}),
	} {
		_, err := callBox(t, rogue(t, time.Minute, func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(body) }), box.Read, nil)
		wantText(t, "a false page", err, want)
	}
}

func TestBoxesShareNoConnectionOrChallengeWithEntries(t *testing.T) {
	var mu sync.Mutex
	var count byte
	paths := map[any]string{} // by the connection or challenge that has served one
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		mu.Lock()
		defer mu.Unlock()
		count++
		next := access.Challenge{count}
		w.Header().Set(storeapi.ChallengeHeader, storeapi.Header.EncodeToString(next[:]))
		if r.URL.Path == storeapi.TermsPath {
			_, _ = w.Write(codec.Encode(storeapi.Terms{}))
			return
		}
		links := []any{r.RemoteAddr, next}
		if raw, _ := storeapi.Header.DecodeString(r.Header.Get(storeapi.ProofHeader)); len(raw) > 0 {
			if proof, err := codec.Decode[box.Proof](raw); err == nil {
				links = append(links, proof.Occasion.Challenge)
			}
		}
		for _, link := range links {
			if earlier, ok := paths[link]; ok && earlier != r.URL.Path {
				t.Errorf("%v links %s to %s", link, earlier, r.URL.Path)
			}
			paths[link] = r.URL.Path
		}
		w.WriteHeader(http.StatusForbidden)
	}))
	t.Cleanup(server.Close)
	store := connect(t, server.URL, httpstore.Options{})
	for range 2 {
		_, entryErr := store.Get(t.Context(), access.Request{})
		if _, err := callBox(t, store, box.Read, nil); !errors.Is(err, access.ErrNotWriter) || !errors.Is(entryErr, access.ErrNotWriter) {
			t.Fatalf("got %v and %v", entryErr, err)
		}
	}
}
