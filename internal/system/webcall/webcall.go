// Package webcall is one HTTP request to a server that is not trusted. The clients
// of nodes and stores are written against it, so that the buyer's page can give them
// a browser's fetch and leave out net/http, which would double its size. Programs
// give them package httpcall.
package webcall

import (
	"context"
	"errors"
)

// Request is a GET, or with Post a POST.
type Request struct {
	URL    string
	Post   bool
	Header map[string]string
	Body   []byte
	// Limit is the most bytes of the reply's body.
	Limit int64
	// Once forbids sending it again on another connection.
	Once bool
}

// Reply has a Body only if its Status is [OK].
type Reply struct {
	Status int
	Header func(name string) string
	Body   []byte
}

// OK is the status of success.
const OK = 200

// A Caller makes requests. It follows no redirect, and is safe for concurrent use.
type Caller interface {
	Call(context.Context, Request) (Reply, error)
	// CloseIdleConnections frees what the caller keeps between requests.
	CloseIdleConnections()
}

// Errors that a [Caller] may wrap.
var (
	ErrLong   = errors.New("its reply is over the limit")
	ErrUnsent = errors.New("the request was not sent")
)
