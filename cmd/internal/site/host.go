package site

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"path"
	"strings"
	"time"
)

// mediaTypes are not left to the system, which on Windows may call a script text.
var mediaTypes = map[string]string{
	".html": "text/html; charset=utf-8", ".css": "text/css; charset=utf-8", ".js": "text/javascript; charset=utf-8",
	".json": "application/json", ".svg": "image/svg+xml", ".wasm": "application/wasm", "": "text/plain; charset=utf-8",
}

// Host serves a built folder as it is now, and leaves all other requests to next. It
// serves only what the list of hashes names, and fails if a file does not match it.
func Host(folder fs.FS, next http.Handler) (http.Handler, error) {
	list, err := fs.ReadFile(folder, sumsName)
	if err != nil || len(list) == 0 {
		return nil, errors.New("this is no built page: make one with `go run ./cmd/spoq-page`")
	}
	files := map[string]http.Handler{"/" + sumsName: serve(sumsName, list)}
	for line := range strings.Lines(string(list)) {
		hash, name, _ := strings.Cut(strings.TrimSuffix(line, "\n"), "  ")
		content, err := fs.ReadFile(folder, name)
		if err != nil || sum(content) != hash {
			return nil, fmt.Errorf("%q is missing or was changed: build the page again", name)
		}
		files["/"+strings.TrimSuffix(name, indexName)] = serve(name, content)
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if file := files[r.URL.Path]; file != nil && (r.Method == http.MethodGet || r.Method == http.MethodHead) {
			file.ServeHTTP(w, r)
		} else {
			next.ServeHTTP(w, r)
		}
	}), nil
}

func serve(name string, content []byte) http.HandlerFunc {
	var packed bytes.Buffer
	packer := gzip.NewWriter(&packed)
	_, _ = packer.Write(content) // a buffer takes all
	_ = packer.Close()
	tag := `W/"` + sum(content) + `"`
	return func(w http.ResponseWriter, r *http.Request) {
		h, body := w.Header(), content
		h.Set("Content-Type", mediaTypes[path.Ext(name)])
		h.Set("Content-Security-Policy", "frame-ancestors 'none'") // the page holds the rest itself
		h.Set("Cross-Origin-Opener-Policy", "same-origin")
		h.Set("X-Content-Type-Options", "nosniff")
		h.Set("Cache-Control", "no-cache")
		h.Set("ETag", tag)
		h.Set("Vary", "Accept-Encoding")
		if strings.Contains(r.Header.Get("Accept-Encoding"), "gzip") {
			h.Set("Content-Encoding", "gzip")
			body = packed.Bytes()
		}
		http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(body))
	}
}
