// Package page is the buyer's page: a label or a photo of one goes in, and the
// verdict comes out in plain words.
//
// A label is a secret. It reaches the page in the address's fragment, which a
// browser does not send, and the server in a request's body. Nothing here logs.
package page

import (
	"bytes"
	"context"
	"embed"
	"errors"
	"fmt"
	"html/template"
	"io"
	"net/http"
	"time"

	"github.com/spoqchain/spoq/cmd/internal/labelscan"
	"github.com/spoqchain/spoq/cmd/internal/page/look"
	"github.com/spoqchain/spoq/cmd/internal/qr"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/physical/picture"
	"github.com/spoqchain/spoq/origin"
)

const (
	maxText    = 16 << 10
	maxBody    = picture.MaxBytes + 4*maxText
	maxChecks  = 16 // at a time
	maxUploads = 4  // photos held at a time; one of them is being decoded
	timeout    = 45 * time.Second

	policy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
		"form-action 'self'; base-uri 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
)

var (
	//go:embed page.js
	script embed.FS
	//go:embed page.html
	pageHTML     string
	pageTemplate = template.Must(template.New("page").Parse(`{{define "symbols"}}` + look.Symbols + `{{end}}` + pageHTML))

	errBusy = errors.New("this page is busy; try again in a moment")
)

// Config says whom the page speaks for and how it reaches a verdict.
type Config struct {
	// Operator is the name of whoever runs the page, or empty.
	Operator string
	// Verify checks a label for an anonymous visitor. It is called
	// concurrently. It alone decides which ledger and stores are read.
	Verify func(context.Context, entries.Label) *origin.Report
}

type server struct {
	Config
	checks, uploads, decoding limit
}

// Handler serves the page. Its links are relative, so a proxy may mount it
// under any path that ends in a slash.
func Handler(c Config) http.Handler {
	s := &server{c, make(limit, maxChecks), make(limit, maxUploads), make(limit, 1)}
	mux := http.NewServeMux()
	start := func(w http.ResponseWriter, _ *http.Request) { s.render(w, http.StatusOK, content{}) }
	mux.HandleFunc("GET /{$}", start)
	mux.HandleFunc("GET /plain", start) // where the built page has the first
	mux.HandleFunc("POST /{$}", s.check)
	mux.Handle("GET /static/{file}", http.StripPrefix("/static", http.FileServerFS(look.Files)))
	mux.Handle("GET /static/page.js", http.StripPrefix("/static", http.FileServerFS(script)))
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		h := w.Header()
		h.Set("Content-Security-Policy", policy)
		h.Set("Cache-Control", "no-store")
		h.Set("Referrer-Policy", "no-referrer")
		h.Set("X-Content-Type-Options", "nosniff")
		h.Set("Cross-Origin-Opener-Policy", "same-origin")
		h.Set("Cross-Origin-Resource-Policy", "same-origin")
		mux.ServeHTTP(w, r)
	})
}

func (s *server) check(w http.ResponseWriter, r *http.Request) {
	ctx, cancel := context.WithTimeout(r.Context(), timeout)
	defer cancel()
	r.Body = http.MaxBytesReader(w, r.Body, maxBody)

	var report *origin.Report
	label, err := s.readLabel(ctx, r)
	if err == nil {
		err = s.checks.do(ctx, func() error {
			report = s.Verify(ctx, label)
			return nil
		})
	}
	switch {
	case errors.Is(err, errBusy):
		s.render(w, http.StatusServiceUnavailable, content{Problem: problemOf(err)})
	case err != nil:
		s.render(w, http.StatusBadRequest, content{Problem: problemOf(err)})
	default:
		s.render(w, http.StatusOK, content{Story: tell(report)})
	}
}

// readLabel takes the form's first field that is filled in. It streams the
// form, so that no photo is ever written to a temporary file.
func (s *server) readLabel(ctx context.Context, r *http.Request) (entries.Label, error) {
	form, err := r.MultipartReader()
	for err == nil {
		part, partErr := form.NextRawPart()
		var text string
		switch err = partErr; {
		case err != nil:
		case part.FormName() == "photo" && part.FileName() != "":
			if text, err = s.readPhoto(ctx, part); err != nil {
				return entries.Label{}, err
			}
		case part.FormName() == "label":
			var typed []byte
			typed, err = io.ReadAll(io.LimitReader(part, maxText))
			text = string(typed)
		}
		if err == nil && codec.Unquote(text) != "" {
			return labelscan.Label(text)
		}
	}
	return entries.Label{}, errors.New("no label arrived; take a photo of the code, or paste the text beside it")
}

func (s *server) readPhoto(ctx context.Context, r io.Reader) (text string, err error) {
	err = s.uploads.do(ctx, func() error {
		file, err := io.ReadAll(io.LimitReader(r, picture.MaxBytes+1))
		if err != nil {
			return fmt.Errorf("the photo did not arrive whole; send it again, at most %d MiB", picture.MaxBytes>>20)
		}
		return s.decoding.do(ctx, func() error {
			img, err := picture.Decode(bytes.NewReader(file))
			if err == nil {
				text, err = qr.Read(img)
			}
			return err
		})
	})
	return text, err
}

func (s *server) render(w http.ResponseWriter, status int, p content) {
	p.Operator = s.Operator
	var out bytes.Buffer
	if err := pageTemplate.Execute(&out, p); err != nil {
		http.Error(w, "the page could not be drawn", http.StatusInternalServerError)
		return
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.WriteHeader(status)
	_, _ = out.WriteTo(w) // the visitor has left
}

// limit bounds how many calls run at a time.
type limit chan struct{}

func (l limit) do(ctx context.Context, work func() error) error {
	select {
	case l <- struct{}{}:
		defer func() { <-l }()
		return work()
	case <-ctx.Done():
		return errBusy
	}
}
