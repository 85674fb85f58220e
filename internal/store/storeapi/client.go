package storeapi

import (
	"errors"
	"io"
	"net/http"
	"time"
)

// ErrLongReply ends the body of a reply that goes on past the limit.
var ErrLongReply = errors.New("its reply is over the limit for a stored entry")

// idleTimeout is below the store server's, so that the client hangs up first.
const idleTimeout = 30 * time.Second

// NewClient returns an HTTP client for a server that is not trusted. It follows
// no redirect, and no body that it returns yields more than limit bytes. The
// caller bounds the time through each request's context. A nil transport stands
// for a new one.
func NewClient(transport http.RoundTripper, limit int64) *http.Client {
	if transport == nil {
		transport = newTransport()
	}
	return &http.Client{
		Transport:     limited{transport, limit},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
}

func newTransport() *http.Transport {
	return &http.Transport{
		Proxy:                  http.ProxyFromEnvironment,
		ForceAttemptHTTP2:      true,
		DisableCompression:     true,
		MaxResponseHeaderBytes: 16 << 10,
		MaxIdleConnsPerHost:    32,
		IdleConnTimeout:        idleTimeout,
		TLSHandshakeTimeout:    idleTimeout,
		ExpectContinueTimeout:  5 * time.Second,
	}
}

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

func (l limited) CloseIdleConnections() { (&http.Client{Transport: l.next}).CloseIdleConnections() }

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
		return 0, ErrLongReply
	}
	return n, err
}
