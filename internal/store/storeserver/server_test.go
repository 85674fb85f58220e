package storeserver_test

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/clients/httpstore"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/store/storeapi"
	"github.com/spoqchain/spoq/internal/store/storeserver"
	"github.com/spoqchain/spoq/internal/testrig/storetest"
)

var writer = entries.NewSigner(entries.Key{1})

// A fixture is a server with the real client and a raw one.
type fixture struct {
	testing.TB
	*storetest.Server
	client *httpstore.Store
}

func start(t testing.TB, config storeserver.Config) *fixture {
	config.Rules.Writers = []entries.PublicKey{writer.Public()}
	f := &fixture{TB: t, Server: storetest.Serve(t, t.TempDir(), nil, config)}
	f.client = connect(t, f.URL)
	return f
}

func connect(t testing.TB, url string) *httpstore.Store {
	client, err := httpstore.New(url, httpstore.Options{})
	must(t, err)
	t.Cleanup(func() { client.Close() })
	return client.As(httpstore.Listed(writer))
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

type reply struct {
	status    int
	header    http.Header // without what differs in every reply
	body      string
	challenge access.Challenge
}

func (f *fixture) send(method, path string, proof, body []byte) reply {
	request, err := http.NewRequest(method, f.URL+path, bytes.NewReader(body))
	must(f, err)
	request.Close = true
	request.Header.Set(storeapi.ProofHeader, storeapi.Header.EncodeToString(proof))
	response, err := http.DefaultClient.Do(request)
	must(f, err)
	defer response.Body.Close()
	body, err = io.ReadAll(response.Body)
	must(f, err)
	r := reply{status: response.StatusCode, header: response.Header, body: string(body)}
	_, err = storeapi.Header.Decode(r.challenge[:], []byte(r.header.Get(storeapi.ChallengeHeader)))
	must(f, err)
	r.header.Del(storeapi.ChallengeHeader)
	r.header.Del("Date")
	return r
}

func (f *fixture) occasion() access.Occasion {
	return access.Occasion{Store: f.URL, Challenge: f.send(http.MethodGet, storeapi.TermsPath, nil, nil).challenge}
}

func (f *fixture) read(proof access.ReadProof) reply {
	return f.send(http.MethodPost, storeapi.ReadPath, nil, codec.Encode(proof))
}

func (f *fixture) write(signed, sent []byte) int {
	return f.send(http.MethodPost, storeapi.WritePath, codec.Encode(f.occasion().WriteAsListed(access.NewUpload(signed), writer)), sent).status
}

func wantStatus(t *testing.T, what string, got, want int) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got status %d, want %d", what, got, want)
	}
}

func TestRecordedRequestIsWorthless(t *testing.T) {
	here, mirror := start(t, storeserver.Config{}), start(t, storeserver.Config{})
	object, ref, key := storetest.Action(t, "", nil)
	must(t, errors.Join(here.client.Put(t.Context(), object), mirror.client.Put(t.Context(), object)))

	proof := here.occasion().ReadByKey(ref.Locator, access.NewToken(key))
	wantStatus(t, "at another store", mirror.read(proof).status, http.StatusPreconditionFailed)
	wantStatus(t, "the first time", here.read(proof).status, http.StatusOK)
	wantStatus(t, "replayed", here.read(proof).status, http.StatusGone)
}

func TestMissingAndForbiddenGetTheSameBytes(t *testing.T) {
	f := start(t, storeserver.Config{})
	object, ref, _ := storetest.Action(t, "", nil)
	must(t, f.client.Put(t.Context(), object))
	var replies []reply
	for _, locator := range []entries.Locator{{1}, ref.Locator} {
		replies = append(replies, f.read(f.occasion().ReadByKey(locator, access.Token{})),
			f.read(f.occasion().ReadAsOwner(locator, access.Owner{Key: writer})))
	}
	for _, r := range replies {
		if r.status != http.StatusNotFound || r.body != "" || !reflect.DeepEqual(r.header, replies[0].header) {
			t.Errorf("got %+v, want the same as %+v", r, replies[0])
		}
	}
}

func TestBadUploadKeepsNothing(t *testing.T) {
	f := start(t, storeserver.Config{})
	good, ref, key := storetest.Action(t, "a", nil)
	other, _, _ := storetest.Action(t, "b", nil)
	escrowed, _, _ := storetest.Action(t, "", &access.Escrow{})
	list := func(objects ...access.Object) []byte { return codec.Encode(objects) }
	squatting := list(good, access.Object{Sealed: other.Sealed, Policy: good.Policy})

	wantStatus(t, "another body than was signed", f.write(list(other), list(good)), http.StatusBadRequest)
	wantStatus(t, "a longer body than was signed", f.write(list(good), list(good, other)), http.StatusRequestEntityTooLarge)
	wantStatus(t, "bytes with another's policy", f.write(squatting, squatting), http.StatusBadRequest)
	wantStatus(t, "no CBOR", f.write([]byte("text"), []byte("text")), http.StatusBadRequest)
	wantStatus(t, "an escrow without a ledger", f.write(list(good, escrowed), list(good, escrowed)), http.StatusUnprocessableEntity)
	wantStatus(t, "no proof", f.send(http.MethodPost, storeapi.WritePath, nil, list(good)).status, http.StatusBadRequest)
	if _, err := access.Read(t.Context(), f.client, ref, key); !errors.Is(err, access.ErrDenied) {
		t.Errorf("after the refusals: got %v", err)
	}
	wantStatus(t, "a good upload", f.write(list(good), list(good)), http.StatusOK)
}

func TestOtherRequestsAreRefused(t *testing.T) {
	f := start(t, storeserver.Config{})
	wantStatus(t, "a read that is no CBOR", f.send(http.MethodPost, storeapi.ReadPath, nil, []byte("text")).status, http.StatusBadRequest)
	wantStatus(t, "a browser", f.send(http.MethodGet, "/", nil, nil).status, http.StatusNotFound)
	wantStatus(t, "the wrong method", f.send(http.MethodGet, storeapi.WritePath, nil, nil).status, http.StatusNotFound)
}

// open sends the start of a request on a connection of its own.
func (f *fixture) open(path string, proof []byte, rest string) net.Conn {
	conn, err := net.Dial("tcp", strings.TrimPrefix(f.URL, "http://"))
	must(f, err)
	f.Cleanup(func() { conn.Close() })
	must(f, conn.SetDeadline(time.Now().Add(30*time.Second)))
	_, err = fmt.Fprintf(conn, "POST %s HTTP/1.1\r\nHost: store\r\n%s: %s\r\n%s", path, storeapi.ProofHeader, storeapi.Header.EncodeToString(proof), rest)
	must(f, err)
	return conn
}

func TestUploadIsJudgedBeforeItIsRead(t *testing.T) {
	f := start(t, storeserver.Config{})
	for want, proof := range map[int]access.WriteProof{
		http.StatusForbidden:             f.occasion().WriteAsListed(access.Upload{Size: access.MaxUpload}, entries.NewSigner(entries.NewKey())),
		http.StatusRequestEntityTooLarge: f.occasion().WriteAsListed(access.Upload{Size: access.MaxUpload + 1}, writer),
		http.StatusContinue:              f.occasion().WriteAsListed(access.Upload{Size: access.MaxUpload}, writer),
	} {
		conn := f.open(storeapi.WritePath, codec.Encode(proof), fmt.Sprintf("Expect: 100-continue\r\nContent-Length: %d\r\n\r\n", proof.Upload.Size))
		response, err := http.ReadResponse(bufio.NewReader(conn), nil)
		must(t, err)
		wantStatus(t, "before the body", response.StatusCode, want)
		conn.Close()
		response.Body.Close()
	}
}

func TestSlowAndEndlessRequestsAreCutOff(t *testing.T) {
	const chunked = "Transfer-Encoding: chunked\r\n\r\n"
	flood := "1000\r\n" + strings.Repeat("x", 0x1000) + "\r\n"
	for name, c := range map[string]struct {
		path, head, more string
		slow             bool
	}{
		"endless headers": {storeapi.ReadPath, "", "X: " + strings.Repeat("x", 1000) + "\r\n", false},
		"endless read":    {storeapi.ReadPath, chunked, flood, false},
		"endless upload":  {storeapi.WritePath, chunked, flood, false},
		"slow headers":    {storeapi.ReadPath, "X: ", "x", true},
		"slow read":       {storeapi.ReadPath, "Content-Length: 1000\r\n\r\n", "x", true},
		"slow upload":     {storeapi.WritePath, "Content-Length: 100000\r\n\r\n", "x", true},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			// Only the limits on size can end a fast request within the test's time.
			timeout, pause := time.Hour, time.Duration(0)
			if c.slow {
				timeout, pause = 200*time.Millisecond, 50*time.Millisecond
			}
			f := start(t, storeserver.Config{Timeout: timeout})
			conn := f.open(c.path, codec.Encode(f.occasion().WriteAsListed(access.Upload{Size: 100000}, writer)), c.head)
			var err error
			for sent := 0; err == nil; sent += len(c.more) {
				if sent > 64<<20 {
					t.Fatal("the server goes on reading")
				}
				_, err = io.WriteString(conn, c.more)
				time.Sleep(pause)
			}
			if errors.Is(err, os.ErrDeadlineExceeded) {
				t.Error("the server did not hang up")
			}
		})
	}
}
