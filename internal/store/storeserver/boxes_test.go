package storeserver_test

import (
	"bufio"
	"fmt"
	"net/http"
	"net/http/httptest"
	"sync"
	"testing"
	"time"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/store/box"
	"github.com/spoqchain/spoq/internal/store/storeapi"
	"github.com/spoqchain/spoq/internal/store/storedb"
	"github.com/spoqchain/spoq/internal/store/storeserver"
	"github.com/spoqchain/spoq/internal/testrig/storetest"
)

var (
	journalKey, inboxKey, strangerKey = entries.NewSigner(entries.Key{2}), entries.NewSigner(entries.Key{3}), entries.NewSigner(entries.Key{4})

	withBoxes = storeserver.Config{JournalBytes: 8 << 10, BoxBytes: 1 << 20}
)

func callTo(op box.Op, key entries.Signer) box.Call { return box.Call{Op: op, Box: key.Public()} }

func (f *fixture) sendBox(proof box.Proof, record []byte) int {
	r := f.send(http.MethodPost, storeapi.BoxPath, codec.Encode(proof), record)
	if (r.body != "") != (proof.Call.Op == box.Read && r.status == http.StatusOK) {
		f.Errorf("call %d gets status %d with the body %x", proof.Call.Op, r.status, r.body)
	}
	return r.status
}

func (f *fixture) callBox(call box.Call, record []byte, keys box.Keys) int {
	return f.sendBox(box.Prove(f.occasion(), call, record, keys), record)
}

// openBoxes opens a journal and an inbox, as a listed writer unless that is nil.
func (f *fixture) openBoxes(listed *entries.Signer) *fixture {
	for op, key := range map[box.Op]entries.Signer{box.OpenJournal: journalKey, box.OpenInbox: inboxKey} {
		_, err := f.client.Boxes()(f.Context(), callTo(op, key), nil, box.Keys{Box: &key, Listed: listed})
		must(f, err)
	}
	return f
}

func (f *fixture) wantRecords(key entries.Signer, want int) {
	f.Helper()
	page, err := f.client.Boxes()(f.Context(), callTo(box.Read, key), nil, box.Keys{Box: &key})
	if must(f, err); len(page.Records) != want {
		f.Errorf("the box has %d records, want %d", len(page.Records), want)
	}
}

// announce returns the answer to a call whose record is never sent.
func (f *fixture) announce(call box.Call, size int, key *entries.Signer) int {
	proof := box.Prove(f.occasion(), call, make([]byte, size), box.Keys{Box: key})
	conn := f.open(storeapi.BoxPath, codec.Encode(proof), fmt.Sprintf("Expect: 100-continue\r\nContent-Length: %d\r\n\r\n", size))
	response, err := http.ReadResponse(bufio.NewReader(conn), nil)
	must(f, err)
	must(f, response.Body.Close())
	return response.StatusCode
}

func TestBoxNeedsItsKeyForAllButAPost(t *testing.T) {
	f, record := start(t, withBoxes).openBoxes(nil), []byte("record")
	wantStatus(t, "a post", f.callBox(callTo(box.Post, inboxKey), record, box.Keys{}), http.StatusOK)
	for _, key := range []*entries.Signer{nil, &strangerKey, &writer} {
		keys := box.Keys{Box: key, Listed: &writer}
		wantStatus(t, "appending", f.callBox(callTo(box.Append, journalKey), record, keys), http.StatusForbidden)
		for _, call := range []box.Call{
			callTo(box.Read, journalKey), callTo(box.Read, inboxKey), callTo(box.Remove, inboxKey),
			{Op: box.Read}, {Op: box.OpenInbox, Box: entries.NewSigner(entries.Key{9}).Public()},
		} {
			wantStatus(t, fmt.Sprint("call ", call.Op), f.callBox(call, nil, keys), http.StatusForbidden)
		}
	}
	wantStatus(t, "a post to a journal", f.callBox(callTo(box.Post, journalKey), record, box.Keys{}), http.StatusFailedDependency)
	f.wantRecords(journalKey, 0)
	f.wantRecords(inboxKey, 1)
}

func TestRecordedCallToABoxIsWorthless(t *testing.T) {
	here, mirror := start(t, withBoxes).openBoxes(nil), start(t, withBoxes).openBoxes(nil)
	proof := box.Prove(here.occasion(), callTo(box.Remove, inboxKey), nil, box.Keys{Box: &inboxKey})
	wantStatus(t, "the first time", here.sendBox(proof, nil), http.StatusOK)
	for _, f := range []*fixture{here, mirror} {
		wantStatus(t, "a post", f.callBox(callTo(box.Post, inboxKey), []byte{1}, box.Keys{}), http.StatusOK)
	}
	wantStatus(t, "replayed", here.sendBox(proof, nil), http.StatusGone)
	wantStatus(t, "at another store", mirror.sendBox(proof, nil), http.StatusPreconditionFailed)
	proof.Occasion = here.occasion()
	wantStatus(t, "with a new challenge", here.sendBox(proof, nil), http.StatusForbidden)

	// The wallet's own store passes off the mirror's challenge as its own.
	relayed := box.Prove(access.Occasion{Store: here.URL, Challenge: mirror.occasion().Challenge}, proof.Call, nil, box.Keys{Box: &inboxKey})
	relayed.Occasion.Store = mirror.URL
	wantStatus(t, "relayed", mirror.sendBox(relayed, nil), http.StatusForbidden)
	here.wantRecords(inboxKey, 1)
	mirror.wantRecords(inboxKey, 1)
}

func TestPrivateStoreOpensBoxesOnlyForListedWriters(t *testing.T) {
	f := start(t, storeserver.Config{})
	for _, op := range []box.Op{box.OpenJournal, box.OpenInbox} {
		call := callTo(op, strangerKey)
		wantStatus(t, "a stranger", f.callBox(call, nil, box.Keys{Box: &strangerKey}), http.StatusForbidden)
		proof := box.Prove(f.occasion(), call, nil, box.Keys{Box: &strangerKey, Listed: &strangerKey})
		wantStatus(t, "a key that is not listed", f.sendBox(proof, nil), http.StatusForbidden)
		proof = box.Prove(f.occasion(), call, nil, box.Keys{Box: &strangerKey, Listed: &strangerKey})
		proof.Listed.Key = writer.Public()
		wantStatus(t, "a listed key that did not sign", f.sendBox(proof, nil), http.StatusForbidden)
	}
	wantStatus(t, "the stranger's box", f.callBox(callTo(box.Read, strangerKey), nil, box.Keys{Box: &strangerKey}), http.StatusFailedDependency)

	// Once a box is open, its own key is enough: a recovering wallet has no other.
	f.openBoxes(&writer).openBoxes(nil)
	wantStatus(t, "an append", f.callBox(callTo(box.Append, journalKey), make([]byte, 1<<20), box.Keys{Box: &journalKey}), http.StatusOK)
	wantStatus(t, "a stranger's post", f.callBox(callTo(box.Post, inboxKey), []byte{1}, box.Keys{}), http.StatusOK)
}

func TestPublicStoreBoundsOnlyStrangersBoxes(t *testing.T) {
	for listed, want := range map[*entries.Signer]int{nil: http.StatusLocked, &strangerKey: http.StatusLocked, &writer: http.StatusOK} {
		f := start(t, withBoxes).openBoxes(listed)
		wantStatus(t, "over a journal's quota", f.callBox(callTo(box.Append, journalKey), make([]byte, 8<<10+1), box.Keys{Box: &journalKey}), want)
		wantStatus(t, "over that of all boxes", f.callBox(callTo(box.Post, inboxKey), make([]byte, 1<<20), box.Keys{}), want)
	}
}

func TestBoxOutlivesTheQuotaThatItWasOpenedUnder(t *testing.T) {
	f := start(t, withBoxes).openBoxes(nil)
	f.Stop()
	f.Server = storetest.Serve(t, f.Dir, nil, storeserver.Config{})
	f.client = connect(t, f.URL)
	wantStatus(t, "an append", f.openBoxes(nil).callBox(callTo(box.Append, journalKey), []byte{1}, box.Keys{Box: &journalKey}), http.StatusOK)
	wantStatus(t, "at the same head", f.callBox(callTo(box.Append, journalKey), []byte{2}, box.Keys{Box: &journalKey}), http.StatusConflict)
}

func TestCallToABoxIsJudgedBeforeItsRecordIsRead(t *testing.T) {
	f := start(t, withBoxes).openBoxes(nil)
	wantStatus(t, "too large", f.announce(callTo(box.Post, inboxKey), box.MaxRecord+1, nil), http.StatusRequestEntityTooLarge)
	wantStatus(t, "a read with a record", f.announce(callTo(box.Read, inboxKey), 1, &inboxKey), http.StatusBadRequest)
	wantStatus(t, "without the key", f.announce(callTo(box.Append, journalKey), 1, nil), http.StatusForbidden)
	wantStatus(t, "to no box", f.announce(callTo(box.Post, strangerKey), 1, nil), http.StatusFailedDependency)
}

func TestBoxTakesOnlyTheRecordThatWasSigned(t *testing.T) {
	f := start(t, withBoxes).openBoxes(nil)
	for sent, want := range map[string]int{"forged": http.StatusBadRequest, "sign": http.StatusBadRequest, "signed and more": http.StatusRequestEntityTooLarge} {
		proof := box.Prove(f.occasion(), callTo(box.Append, journalKey), []byte("signed"), box.Keys{Box: &journalKey})
		wantStatus(t, sent, f.sendBox(proof, []byte(sent)), want)
	}
	wantStatus(t, "no proof", f.send(http.MethodPost, storeapi.BoxPath, nil, nil).status, http.StatusBadRequest)
	f.wantRecords(journalKey, 0)
}

func TestSlowPostsDoNotHoldUpAListedWritersJournal(t *testing.T) {
	f := start(t, storeserver.Config{Timeout: time.Hour}).openBoxes(&writer)
	for range 32 { // all that a server holds for strangers' records
		wantStatus(t, "a post", f.announce(callTo(box.Post, inboxKey), box.MaxRecord, nil), http.StatusContinue)
	}
	wantStatus(t, "a large append", f.announce(callTo(box.Append, journalKey), box.MaxRecord, &journalKey), http.StatusContinue)
	_, err := f.client.Boxes()(t.Context(), callTo(box.Post, inboxKey), make([]byte, storeapi.SmallBody), box.Keys{})
	if err != nil {
		t.Errorf("a small post: %v", err)
	}
}

// A slowReader reports its reply's status, and takes the body only once it may.
type slowReader struct {
	*httptest.ResponseRecorder
	status chan<- int
	may    <-chan struct{}
}

func (slowReader) SetReadDeadline(time.Time) error  { return nil }
func (slowReader) SetWriteDeadline(time.Time) error { return nil }

func (r slowReader) Write(body []byte) (int, error) {
	r.status <- r.Code
	<-r.may
	return len(body), nil
}

func TestSlowReadersHoldOnlySoManyPages(t *testing.T) {
	const name = "https://store.test" // it is called in memory
	db, err := storedb.Open(t.TempDir(), storedb.Options{Create: true})
	must(t, err)
	defer db.Close()
	for _, step := range []struct {
		op   box.Op
		size int
	}{{box.OpenJournal, 0}, {box.Append, box.MaxRecord}} {
		_, err := db.Box(t.Context(), callTo(step.op, journalKey), make([]byte, step.size), storedb.Admission{})
		must(t, err)
	}
	server := storeserver.New(storeserver.Config{DB: db, Rules: access.Rules{Names: []string{name}}})
	var replies sync.WaitGroup
	may := make(chan struct{})
	read := func(from uint64) int {
		terms, occasion := httptest.NewRecorder(), access.Occasion{Store: name}
		server.ServeHTTP(terms, httptest.NewRequest(http.MethodGet, storeapi.TermsPath, nil))
		_, err := storeapi.Header.Decode(occasion.Challenge[:], []byte(terms.Header().Get(storeapi.ChallengeHeader)))
		must(t, err)
		proof := box.Prove(occasion, box.Call{Op: box.Read, Box: journalKey.Public(), Number: from}, nil, box.Keys{Box: &journalKey})
		request, status := httptest.NewRequest(http.MethodPost, storeapi.BoxPath, nil), make(chan int, 2)
		request.Header.Set(storeapi.ProofHeader, storeapi.Header.EncodeToString(codec.Encode(proof)))
		replies.Go(func() {
			reader := slowReader{httptest.NewRecorder(), status, may}
			server.ServeHTTP(reader, request)
			status <- reader.Code // if it had no body
		})
		return <-status
	}
	for range 64 {
		wantStatus(t, "a large page", read(0), http.StatusOK)
	}
	wantStatus(t, "one more", read(0), http.StatusServiceUnavailable)
	wantStatus(t, "a small page", read(1), http.StatusOK)
	close(may)
	replies.Wait()
	wantStatus(t, "once they are taken", read(0), http.StatusOK)
	replies.Wait()
}
