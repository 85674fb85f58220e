package sawtooth

import (
	"bytes"
	"errors"
	"fmt"
	"iter"
	"net/http"
	"net/http/httptest"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/spoqchain/spoq/clients"
	"github.com/spoqchain/spoq/clients/sawtooth/internal/wire"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/sawtoothtest"
)

func collect[T any](seq iter.Seq2[T, error]) (list []T, err error) {
	for v, err := range seq {
		if err != nil {
			return list, err
		}
		list = append(list, v)
	}
	return list, nil
}

func take(t *testing.T, urls ...string) clients.Snapshot {
	t.Helper()
	s, err := open(t, urls...).Snapshot(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { s.Close() })
	return s
}

// filled returns a validator whose listings take many pages, with a block for
// each record and another family's data in between.
func filled(t *testing.T) (v *sawtoothtest.Validator, records []entries.Record, history [][]byte) {
	v = sawtoothtest.New(t)
	v.Set(sawtoothtest.Options{PageSize: 3})
	for i := range byte(24) {
		r := entries.Record{Address: entries.Address{i / 12 * 0xff, i / 8, i}, Value: []byte{'v', 'v', i}}
		records, history = append(records, r), append(history, []byte{'p', 'p', i})
		v.Append(map[string][]byte{wire.Prefix(r.Address[:]): r.Value, "000000" + r.Address.String(): {1}},
			sawtoothtest.Transaction{Family: "other", Payload: []byte{1}},
			sawtoothtest.Transaction{Family: wire.Family, Version: wire.Version(1), Payload: history[i]})
	}
	return v, records, history
}

// liar serves v's API with a pattern replaced in the replies to one path.
func liar(t *testing.T, v *sawtoothtest.Validator, path, pattern, replacement string) string {
	return serve(t, func(w http.ResponseWriter, r *http.Request) {
		honest := httptest.NewRecorder()
		v.Handler().ServeHTTP(honest, r)
		body := honest.Body.String()
		if strings.Contains(r.URL.String(), path) {
			body = regexp.MustCompile(pattern).ReplaceAllString(body, replacement)
		}
		w.WriteHeader(honest.Code)
		fmt.Fprint(w, body)
	})
}

func TestEveryPageIsReadAtOneHead(t *testing.T) {
	v, records, history := filled(t)
	empty := entries.Address{7}
	v.Append(map[string][]byte{wire.Prefix(empty[:]): {}})
	s := take(t, v.URL(), serve(t, v.Handler().ServeHTTP))
	v.Append(map[string][]byte{wire.Prefix(records[0].Address[:]): {9}, wire.Prefix(empty[:]): {9}},
		sawtoothtest.Transaction{Family: wire.Family, Version: "3.0"})

	for _, prefix := range [][]byte{nil, {0xff, 2}, {5}, records[3].Address[:]} {
		want := slices.DeleteFunc(slices.Clone(records), func(r entries.Record) bool { return !bytes.HasPrefix(r.Address[:], prefix) })
		if got, err := collect(s.Records(t.Context(), prefix)); err != nil || fmt.Sprint(got) != fmt.Sprint(want) {
			t.Errorf("under %x: %v, %v", prefix, got, err)
		}
	}
	if got, err := collect(s.Payloads(t.Context())); err != nil || !reflect.DeepEqual(got, history) {
		t.Errorf("history: %q, %v", got, err)
	}
	if got, err := s.Read(t.Context(), empty, records[0].Address); err != nil || !reflect.DeepEqual(got, [][]byte{nil, records[0].Value}) {
		t.Errorf("values: %q, %v", got, err)
	}

	_, err := collect(take(t, v.URL()).Payloads(t.Context()))
	expectError(t, err, "version 3.0", "upgrade")
}

func TestNodesMustAgree(t *testing.T) {
	v, records, _ := filled(t)
	s := take(t, v.URL(), liar(t, v, "head=", `"(dnY|cHA)A"`, `"AAAA"`))
	_, readErr := s.Read(t.Context(), records[0].Address)
	_, listErr := collect(s.Records(t.Context(), nil))
	_, historyErr := collect(s.Payloads(t.Context()))
	_, strangerErr := open(t, sawtoothtest.New(t).URL(), v.URL()).Snapshot(t.Context())
	_, heightErr := open(t, v.URL(), liar(t, v, "", `"24"`, `"25"`)).Snapshot(t.Context())
	for i, err := range []error{readErr, listErr, historyErr, strangerErr, heightErr} {
		if !errors.Is(err, errDisagree) {
			t.Errorf("case %d: %v", i, err)
		}
	}
}

func TestOneNodeCannotHoldTheHeadBack(t *testing.T) {
	v, records, _ := filled(t)
	old := take(t, v.URL()).(*discreet).Snapshot.(*snapshot).head.id
	v.Append(map[string][]byte{wire.Prefix(records[0].Address[:]): []byte("recalled")})
	stale := serve(t, func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/blocks" {
			r.URL.RawQuery += "&head=" + old
		}
		v.Handler().ServeHTTP(w, r)
	})
	if got, err := take(t, stale, v.URL()).Read(t.Context(), records[0].Address); err != nil || string(got[0]) != "recalled" {
		t.Errorf("%q, %v", got, err)
	}
}

func TestDamagedRepliesAreErrors(t *testing.T) {
	v, records, _ := filled(t)
	first := wire.Prefix(records[0].Address[:])
	for name, lie := range map[string][3]string{
		"not JSON":            {"", `^`, "<html>"},
		"no newest block":     {"limit=1", `"data"`, `"x"`},
		"bad block ID":        {"limit=1", `"header_signature":"`, `${0}../`},
		"value, other head":   {"/state/", `"head":"`, "${0}0"},
		"no value":            {"/state/", `"data"`, `"x"`},
		"listing, other head": {"/state?", `"head":"`, "${0}0"},
		"other value listed":  {"address=" + first, `"address":"1`, `"address":"0`},
		"no listing":          {"/state?", `^\{"data"`, `{"x"`},
		"endless paging":      {"/state?", `"next_position":"\w+"`, `"next_position":"` + first + `"`},
		"foreign address":     {"/state?", `"address":"1`, `"address":"0`},
		"page starts late":    {"start=1b", `\[\{[^}]*\},`, "["},
		"page gone":           {"start=1b", `\[.*\]`, "[]"},
		"no blocks":           {"reverse", `"data"`, `"x"`},
		"broken chain":        {"reverse", `"previous_block_id":"`, "${0}0"},
		"block left out":      {"reverse", `"block_num":"7"`, `"block_num":"8"`},
		"other last block":    {"start=0x0000000000000018", `"header_signature":"`, "${0}0"},
	} {
		s, err := open(t, liar(t, v, lie[0], lie[1], lie[2])).Snapshot(t.Context())
		if err == nil {
			_, err = s.Read(t.Context(), records[0].Address)
		}
		if err == nil {
			_, err = collect(s.Payloads(t.Context()))
		}
		if err == nil {
			_, err = collect(s.Records(t.Context(), []byte{0, 0}))
		}
		if err == nil {
			t.Errorf("%s: no error", name)
		}
	}
}

func TestReadsWaitOutABusyNodeButNotForEver(t *testing.T) {
	v := sawtoothtest.New(t)
	var busy atomic.Int32
	l := open(t, serve(t, func(w http.ResponseWriter, r *http.Request) {
		if busy.Add(-1) >= 0 {
			w.WriteHeader(http.StatusTooManyRequests)
			return
		}
		v.Handler().ServeHTTP(w, r)
	}))
	busy.Store(2)
	if _, err := l.Snapshot(t.Context()); err != nil {
		t.Error(err)
	}
	busy.Store(100)
	_, err := l.Snapshot(t.Context())
	expectError(t, err, "429")
}

func TestRedirectsAreNotFollowedAndCredentialsNotShown(t *testing.T) {
	v := sawtoothtest.New(t)
	url := serve(t, func(w http.ResponseWriter, r *http.Request) {
		if user, password, _ := r.BasicAuth(); user != "token" || password != "secret" || r.URL.Path != "/api/blocks" {
			t.Errorf("request for %s by %s:%s", r.URL, user, password)
		}
		http.Redirect(w, r, v.URL()+"/blocks", http.StatusFound)
	})
	_, err := open(t, strings.Replace(url, "//", "//token:secret@", 1)+"/api/").Snapshot(t.Context())
	expectError(t, err, "node "+url+"/api: HTTP 302")
}

func TestRepliesAreBounded(t *testing.T) {
	v, records, _ := filled(t)
	_, err := take(t, liar(t, v, "/state/", `^`, strings.Repeat(" ", maxReply))).Read(t.Context(), records[0].Address)
	expectError(t, err, "larger than 16 MiB")
}

func TestFullBlocksAreReadInSmallerPages(t *testing.T) {
	v := sawtoothtest.New(t)
	var history [][]byte
	for i := range byte(2 * blocksPerPage) {
		history = append(history, bytes.Repeat([]byte{i}, 64<<10))
		v.Append(nil, sawtoothtest.Transaction{Family: wire.Family, Version: wire.Version(1), Payload: history[i]})
	}
	l := open(t, v.URL())
	s, err := l.Snapshot(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	for _, blocks := range []int64{7, 1} {
		l.nodes[0].maxListing = blocks * 100 << 10
		if got, err := collect(s.Payloads(t.Context())); err != nil || !reflect.DeepEqual(got, history) {
			t.Errorf("with room for %d blocks: %d payloads, %v", blocks, len(got), err)
		}
	}
	l.nodes[0].maxListing = 64 << 10
	_, err = collect(s.Payloads(t.Context()))
	expectError(t, err, "the reply is larger than")
}
