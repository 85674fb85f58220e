package page

import (
	"bytes"
	"context"
	"io"
	"mime/multipart"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/cmd/internal/qr"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/reporttest"
	"github.com/spoqchain/spoq/origin"
)

const markup = `<img src=x onerror="document.title='run'"></bdi>`

// samples are the reports of the sample site, by a label's position.
var samples = []*origin.Report{
	reporttest.Verified(),
	reporttest.Flagged(),
	reporttest.Stopped(origin.Failed, origin.StepLedger, "the label's batch is not on the ledger"),
	reporttest.Stopped(origin.Unknown, origin.StepProduct, "open /srv/private: permission denied"),
	reporttest.Worded(markup+strings.Repeat("W", 90), []byte(`{"<i>":"<script>"}`)),
	reporttest.Noticed("Glass was found in some tins. Bring yours back for a refund."),
	reporttest.Noticed(markup + strings.Repeat("W", 90)),
}

func sample(i int) string {
	return entries.Label{Position: entries.Position(i), Key: entries.Key{7}}.URI()
}

func site() http.Handler {
	return Handler(Config{Operator: "Corner Shop", Verify: func(_ context.Context, l entries.Label) *origin.Report { return samples[l.Position] }})
}

func photo(t *testing.T, text string) string {
	t.Helper()
	var png strings.Builder
	if err := qr.PNG(&png, text); err != nil {
		t.Fatal(err)
	}
	return png.String()
}

// post sends the form as a browser without scripts does: with both fields.
func post(ctx context.Context, h http.Handler, label, photo string) *httptest.ResponseRecorder {
	var body bytes.Buffer
	form := multipart.NewWriter(&body)
	file, _ := form.CreateFormFile("photo", "photo"[:min(len(photo), 5)])
	_, _ = io.WriteString(file, photo)
	_ = form.WriteField("label", label)
	_ = form.Close()
	r := httptest.NewRequestWithContext(ctx, http.MethodPost, "/", &body)
	r.Header.Set("Content-Type", form.FormDataContentType())
	w := httptest.NewRecorder()
	h.ServeHTTP(w, r)
	return w
}

func TestAnswers(t *testing.T) {
	label := sample(0)
	for _, c := range []struct {
		label, photo string
		status       int
		want         string
	}{
		{label, "", 200, "The record is genuine"},
		{"“" + label + "”.\n", "", 200, "The record is genuine"},
		{" " + label[:50] + "\r\n " + strings.ToUpper(label[50:]), "", 200, "The record is genuine"},
		{"", photo(t, "https://check.example/#"+sample(1)), 200, "<h1>Recalled"},
		{sample(2), "", 200, "Cause: the label&#39;s batch is not on the ledger."},
		{sample(3), "", 200, "Could not be checked"},
		{label[:40] + "b" + label[41:], "", 400, "The label is mistyped"},
		{"hello", "", 400, "This is no label"},
		{"]Q1" + strings.ToUpper(label) + "\t1", "", 200, "The record is genuine"},
		{sample(1) + " https://check.example/#" + label, "", 400, "several labels"},
		{strings.Repeat(label, 1000), "", 400, "several labels"},
		{"", "", 400, "No label arrived"},
		{"", "GIF89a", 400, "not a PNG or JPEG"},
		{"", photo(t, "https://shop.example/"), 400, "not one of spoq"},
		{"", strings.Repeat("x", maxBody), 400, "larger than 32 MiB"},
	} {
		w := post(t.Context(), site(), c.label, c.photo)
		page := w.Body.String()
		if w.Code != c.status || !strings.Contains(page, c.want) {
			t.Errorf("%q: got status %d without it, or want %d", c.want, w.Code, c.status)
		}
		if strings.Contains(page, label[120:160]) || strings.Contains(page, "/srv/private") {
			t.Errorf("%q: the page repeats the label or the operator's paths", c.want)
		}
		if !strings.Contains(page, "You are trusting <bdi>Corner Shop") {
			t.Errorf("%q: the page does not say whom it asks to trust", c.want)
		}
	}
}

func TestFailureNamesNoStore(t *testing.T) {
	h := Handler(Config{Verify: func(context.Context, entries.Label) *origin.Report {
		return reporttest.Stopped(origin.Failed, origin.StepProduct, "the product's entry: http://mirror.internal: the stored entry is altered or forged")
	}})
	if page := post(t.Context(), h, sample(0), "").Body.String(); !strings.Contains(page, "Do not trust") || strings.Contains(page, "mirror.internal") {
		t.Errorf("got %s", page)
	}
}

func TestRoutesAndHeaders(t *testing.T) {
	for target, status := range map[string]int{
		"GET /": 200, "GET /static/page.js": 200, "GET /static/": 404, "GET /page.html": 404, "POST /": 400, "PUT /": 405,
		"GET /" + sample(0): 404, "POST /?label=" + sample(0): 400,
	} {
		method, path, _ := strings.Cut(target, " ")
		w := httptest.NewRecorder()
		site().ServeHTTP(w, httptest.NewRequest(method, path, nil))
		h := w.Header()
		if w.Code != status || !strings.HasPrefix(h.Get("Content-Security-Policy"), "default-src 'none';") ||
			h.Get("Cache-Control") != "no-store" || h.Get("Referrer-Policy") != "no-referrer" {
			t.Errorf("%.30s: got %d, %v", target, w.Code, h)
		}
	}
}

func TestChecksAreLimited(t *testing.T) {
	entered := make(chan struct{}, maxChecks+1)
	h := Handler(Config{Verify: func(ctx context.Context, _ entries.Label) *origin.Report {
		entered <- struct{}{}
		<-ctx.Done()
		return samples[3]
	}})
	for range maxChecks {
		go post(t.Context(), h, sample(0), "")
		<-entered
	}
	late, cancel := context.WithCancel(t.Context())
	cancel()
	if w := post(late, h, sample(0), ""); w.Code != http.StatusServiceUnavailable || len(entered) > 0 {
		t.Errorf("got status %d", w.Code)
	}
}

func TestARecallShowsAndOnlyAnOutageOffersARetry(t *testing.T) {
	for lack, retry := range map[origin.Lack]bool{origin.Unreachable: true, origin.Absent: false} {
		r := reporttest.Stopped(origin.Unknown, origin.StepProduct, "")
		r.Stopped.Store, r.Flags, r.Proven = lack, []origin.Flag{origin.Recalled}, &origin.Proven{Height: 7}
		h := Handler(Config{Verify: func(context.Context, entries.Label) *origin.Report { return r }})
		result, _, _ := strings.Cut(post(t.Context(), h, sample(0), "").Body.String(), "<form")
		if !strings.Contains(result, "<h1>Recalled") || !strings.Contains(result, "unknown warning") ||
			!strings.Contains(result, "(height 7)") || strings.Contains(result, "Try again") != retry {
			t.Errorf("%s: got %s", lack, result)
		}
	}
}
