// Package httpcall makes requests with net/http to servers that are not trusted.
package httpcall

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"time"

	"github.com/spoqchain/spoq/internal/system/webcall"
)

// NewTransport returns the default transport, which honours HTTPS_PROXY and its kin.
func NewTransport() *http.Transport {
	// With a dialer of its own it could not use a browser's fetch.
	return &http.Transport{
		Proxy:                  http.ProxyFromEnvironment,
		ForceAttemptHTTP2:      true,
		DisableCompression:     true,
		MaxResponseHeaderBytes: 16 << 10,
		MaxIdleConnsPerHost:    1024,             // each submission that waits has a connection
		IdleConnTimeout:        30 * time.Second, // below our servers', so that the client hangs up first
		TLSHandshakeTimeout:    30 * time.Second,
		ExpectContinueTimeout:  5 * time.Second,
	}
}

// NewClient returns a client that follows no redirect, and of whose replies no body
// yields more than limit bytes. The caller bounds the time through each request's
// context.
func NewClient(transport http.RoundTripper, limit int64) *http.Client {
	return &http.Client{
		Transport:     limited{transport, limit},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
}

// New returns a caller. A nil transport stands for a new one.
func New(transport http.RoundTripper) webcall.Caller {
	if transport == nil {
		transport = NewTransport()
	}
	return caller{transport}
}

type caller struct{ transport http.RoundTripper }

func (c caller) CloseIdleConnections() { (&http.Client{Transport: c.transport}).CloseIdleConnections() }

func (c caller) Call(ctx context.Context, r webcall.Request) (webcall.Reply, error) {
	method := http.MethodGet
	if r.Post {
		method = http.MethodPost
	}
	request, err := http.NewRequestWithContext(ctx, method, r.URL, bytes.NewReader(r.Body))
	if err != nil {
		return webcall.Reply{}, errors.New("its URL is unusable")
	}
	for name, value := range r.Header {
		request.Header.Set(name, value)
	}
	if !r.Once {
		request.Header["Idempotency-Key"] = nil // is not sent, but lets net/http replace a dead connection
	}
	response, err := NewClient(c.transport, r.Limit).Do(request)
	if op, ok := errors.AsType[*net.OpError](err); ok && op.Op == "dial" {
		return webcall.Reply{}, unsent{errors.Unwrap(err)}
	} else if err != nil {
		return webcall.Reply{}, errors.Unwrap(err) // the outer error only repeats the URL
	}
	defer response.Body.Close()
	reply := webcall.Reply{Status: response.StatusCode, Header: response.Header.Get}
	if reply.Status == webcall.OK {
		body := bytes.NewBuffer(make([]byte, 0, bytes.MinRead+min(max(response.ContentLength, 0), 64<<10)))
		_, err = body.ReadFrom(response.Body)
		reply.Body = body.Bytes()
	}
	return reply, err
}

type unsent struct{ error }

func (u unsent) Unwrap() []error { return []error{u.error, webcall.ErrUnsent} }

type limited struct {
	next  http.RoundTripper
	limit int64
}

func (l limited) RoundTrip(request *http.Request) (*http.Response, error) {
	response, err := l.next.RoundTrip(request)
	if err == nil {
		response.Body = &limitedBody{response.Body, l.limit}
	}
	return response, err
}

func (l limited) CloseIdleConnections() { caller{l.next}.CloseIdleConnections() }

type limitedBody struct {
	io.ReadCloser
	left int64
}

func (b *limitedBody) Read(p []byte) (n int, err error) {
	if b.left >= 0 {
		n, err = b.ReadCloser.Read(p[:min(int64(len(p)), b.left+1)])
		b.left -= int64(n)
	}
	if b.left < 0 {
		return 0, webcall.ErrLong
	}
	return n, err
}
