package sawtooth

import (
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"net/url"
	"os"
	"path"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/clients/sawtooth/internal/wire"
	"github.com/spoqchain/spoq/internal/testrig/testenv"
)

// exchange is a request to a real REST API, and its reply.
type exchange struct {
	Name, Path string
	Status     int
	JSON       json.RawMessage `json:"response_json"`
	Text       string          `json:"response_text"`
}

// RoundTrip gives the captured reply to any request.
func (e exchange) RoundTrip(*http.Request) (*http.Response, error) {
	return &http.Response{StatusCode: e.Status, Body: io.NopCloser(strings.NewReader(string(e.JSON) + e.Text))}, nil
}

// captured returns a node that gives one captured reply, the URL that was asked
// for, and the head that the reply names.
func captured(t *testing.T, file, name string) (n *node, asked *url.URL, head string) {
	t.Helper()
	var capture struct{ Exchanges []exchange }
	raw, err := os.ReadFile(testenv.Data(t, "sawtooth/rest-"+file+".json"))
	if err := errors.Join(err, json.Unmarshal(raw, &capture)); err != nil {
		t.Fatal(err)
	}
	for _, e := range capture.Exchanges {
		if e.Name == name {
			l, err := Open(Config{URLs: []string{"http://127.0.0.1"}, Transport: e})
			asked, urlErr := url.Parse(e.Path)
			if err := errors.Join(err, urlErr); err != nil {
				t.Fatal(err)
			}
			var reply struct{ Head string }
			_ = json.Unmarshal(e.JSON, &reply) // errors have no head
			return l.nodes[0], asked, reply.Head
		}
	}
	t.Fatalf("no capture named %q", name)
	return nil, nil, ""
}

func TestCapturedSubmissions(t *testing.T) {
	n, _, _ := captured(t, "submit", "submit ok")
	if err := n.postBatch(t.Context(), wire.Batch{}); err != nil {
		t.Error(err)
	}
	for name, again := range map[string]bool{"bad signature": false, "not protobuf": false, "body too large": false, "queue full": true} {
		n, _, _ := captured(t, "submit", "submit, "+name)
		if err := n.postBatch(t.Context(), wire.Batch{}); err == nil || transient(err) != again {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestCapturedStatuses(t *testing.T) {
	for name, want := range map[string]string{
		"status committed":                           statusCommitted,
		"status invalid":                             statusInvalid,
		"status pending (no processor registered)":   statusPending,
		"status unknown (wait returns at once)":      statusUnknown,
		"validator stopped during a waiting request": "",
	} {
		n, asked, _ := captured(t, "status", name)
		got, err := n.status(t.Context(), asked.Query().Get("id"))
		if got.Status != want || (err != nil && transient(err)) != (want == "") {
			t.Errorf("%s: %+v, %v", name, got, err)
		}
		if want == statusInvalid && (got.Invalid[0].Message != "not allowed" || string(got.Invalid[0].Data) != "\x01\x02ext") {
			t.Errorf("%s: %+v", name, got)
		}
		if _, err := n.status(t.Context(), "another"); err == nil {
			t.Errorf("%s: taken for another batch's", name)
		}
	}
}

func TestCapturedStateIsUnsetOnlyWithCode75(t *testing.T) {
	for _, c := range []struct {
		file, name, value string
		fails             bool
	}{
		{"state", "state found", "hello", false},
		{"state", "state missing", "", false},
		{"state", "state, unknown head", "", true},
		{"state", "state list, prefix not hex", "", true},
		{"other", "unknown route", "", true},
	} {
		n, asked, head := captured(t, c.file, c.name)
		if got, err := n.value(t.Context(), head, path.Base(asked.Path)); string(got) != c.value || (err != nil) != c.fails {
			t.Errorf("%s: %q, %v", c.name, got, err)
		}
	}
}

func TestCapturedListings(t *testing.T) {
	var values, start string
	for _, name := range []string{"state list page 1", "state list page 2", "state list page 3", "state list, nothing under prefix"} {
		n, asked, head := captured(t, "state", name)
		page, err := n.list(t.Context(), head, asked.Query().Get("address"), start)
		if err != nil || asked.Query().Get("start") != start {
			t.Fatalf("%s, from %q: %v", name, start, err)
		}
		for _, entry := range page.Data {
			values += string(entry.Data)
		}
		start = page.Paging.Next
	}
	if values != "4hello123" {
		t.Errorf("the pages hold %q", values)
	}

	n, _, head := captured(t, "other", "newest block")
	if got, err := n.newest(t.Context()); err != nil || got.id != head || got.number == 0 {
		t.Errorf("the newest block is %+v, %v", got, err)
	}
}
