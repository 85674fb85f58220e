package page

import (
	"bytes"
	"context"
	"net/http"
	"net/http/httptest"
	"regexp"
	"slices"
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/origin"
)

// The buyer's page answers any form, and neither the form nor a product's name
// can add markup to it.
func FuzzWebForm(f *testing.F) {
	form := func(field, value string) []byte {
		return []byte("--b\r\nContent-Disposition: form-data; name=" + field + "\r\n\r\n" + value + "\r\n--b--\r\n")
	}
	post := func(body []byte, name string) (status int, tags []string) {
		handler := Handler(Config{Verify: func(context.Context, entries.Label) *origin.Report {
			return &origin.Report{Verdict: origin.Verified, Producer: name, Product: &origin.Product{Name: name, Data: map[string]string{name: name}}}
		}})
		r, reply := httptest.NewRequest(http.MethodPost, "/", bytes.NewReader(body)), httptest.NewRecorder()
		r.Header.Set("Content-Type", "multipart/form-data; boundary=b")
		handler.ServeHTTP(reply, r)
		return reply.Code, tag.FindAllString(reply.Body.String(), -1)
	}
	good := form("label", entries.Label{}.URI())
	_, verdict := post(good, "name")
	_, problem := post(nil, "name")
	f.Add(good, `"><script>`)
	f.Add(form("label", "spoq:<b>"), "")
	f.Add(form(`photo; filename="<b>"`, "\x89PNG"), "")
	f.Fuzz(func(t *testing.T, body []byte, name string) {
		status, tags := post(body, "x"+name)
		if want := map[int][]string{http.StatusOK: verdict, http.StatusBadRequest: problem}[status]; want == nil || !slices.Equal(tags, want) {
			t.Fatalf("HTTP %d with the tags %q", status, tags)
		}
	})
}

var tag = regexp.MustCompile(`<[^>]*>`)
