package site

import (
	"compress/gzip"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/internal/testrig/fuzztest"
)

func TestAFolderIsHostedAsItsListSays(t *testing.T) {
	dir, files := filepath.Join(t.TempDir(), "page"), Files{"index.html": []byte("<p>"), "spoq.wasm": []byte("\x00asm"), "lang/de.json": []byte("{}")}
	host := func() (http.Handler, error) {
		return Host(os.DirFS(dir), http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusTeapot) }))
	}
	if _, err := host(); err == nil || CheckFolder(dir) != nil {
		t.Errorf("a folder that is not there gives %v and %v", err, CheckFolder(dir))
	}
	fuzztest.Check(files.Write(dir))
	fuzztest.Check(os.WriteFile(filepath.Join(dir, "wallet.db"), nil, 0o600))
	handler := fuzztest.Must(host())
	ask := func(method, path string, header ...string) *httptest.ResponseRecorder {
		r, w := httptest.NewRequest(method, path, nil), httptest.NewRecorder()
		if header != nil {
			r.Header.Set(header[0], header[1])
		}
		handler.ServeHTTP(w, r)
		return w
	}
	for request, want := range map[string]string{"GET /": "<p>", "GET /lang/de.json": "{}", "GET /SHA256SUMS": string(files.Sums()), "POST /": "", "GET /plain": "", "GET /wallet.db": ""} {
		method, path, _ := strings.Cut(request, " ")
		if w := ask(method, path); w.Body.String() != want || (w.Code == http.StatusTeapot) != (want == "") {
			t.Errorf("%s gives %d %q", request, w.Code, w.Body)
		}
	}
	packed := ask("GET", "/spoq.wasm", "Accept-Encoding", "br, gzip")
	if got := fuzztest.Must(io.ReadAll(fuzztest.Must(gzip.NewReader(packed.Body)))); string(got) != "\x00asm" || packed.Header().Get("Content-Type") != "application/wasm" {
		t.Errorf("the program is served as %q with %v", got, packed.Header())
	}
	if w := ask("GET", "/spoq.wasm", "If-None-Match", packed.Header().Get("ETag")); w.Code != http.StatusNotModified {
		t.Errorf("a second request gives %d", w.Code)
	}

	if CheckFolder(dir) != nil || CheckFolder(filepath.Dir(dir)) == nil {
		t.Error("an earlier build must be replaced, and no other folder")
	}
	fuzztest.Check(os.WriteFile(filepath.Join(dir, "index.html"), []byte("<script>"), 0o600))
	if _, err := host(); err == nil || !strings.Contains(err.Error(), "index.html") {
		t.Errorf("a changed file gives %v", err)
	}
}
