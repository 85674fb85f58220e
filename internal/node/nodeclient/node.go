package nodeclient

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/node/nodeapi"
)

// ErrNotNode means that a server answered, but not as a spoq node does.
var ErrNotNode = errors.New("it does not answer as a spoq node")

var (
	errSlow = errors.New("it did not answer in time")
	errLong = errors.New("its reply is over the limit")
)

// A node is one URL, and is trusted for nothing.
type node struct {
	url  string
	name string // the URL without a user or password
	http *http.Client

	// These are under the client's lock.
	cost time.Duration // see [Client.rank]
	late bool          // see [Client.poll]
}

func newHTTP(transport http.RoundTripper) *http.Client {
	if transport == nil {
		// With a dialer of its own it could not use a browser's fetch.
		transport = &http.Transport{
			Proxy:                  http.ProxyFromEnvironment,
			DisableCompression:     true,
			MaxResponseHeaderBytes: 16 << 10,
			MaxIdleConnsPerHost:    1024,             // each waiting Submit has a connection
			IdleConnTimeout:        30 * time.Second, // below the server's
			TLSHandshakeTimeout:    30 * time.Second,
		}
	}
	// The configuration alone chooses who is asked.
	return &http.Client{Transport: transport, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
}

func newNode(address string, client *http.Client) (*node, error) {
	u, err := url.Parse(strings.TrimRight(address, "/"))
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" || strings.ContainsAny(address, "?#") {
		// The URL is not quoted: it may hold a password.
		return nil, errors.New("is not of the form http[s]://HOST[:PORT][/PATH], such as http://127.0.0.1:8760")
	}
	n := &node{url: u.String(), http: client, cost: untriedCost}
	u.User = nil
	n.name = u.String()
	return n, nil
}

// A fault is why one node's answer was of no use.
type fault struct {
	node string
	err  error
}

func (n *node) blame(err error) error {
	if nested, ok := errors.AsType[noAnswer](err); ok && len(nested) == 1 {
		return nested[0] // of a further request to this node
	}
	return &fault{n.name, err}
}

func (f *fault) Unwrap() error { return f.err }

// Error gives one bounded line, since the errors of HTTP and TLS quote the server.
func (f *fault) Error() string {
	printable := func(r rune) rune {
		if unicode.IsPrint(r) {
			return r
		}
		return ' '
	}
	return fmt.Sprintf("%s: %.300s", f.node, strings.Map(printable, f.err.Error()))
}

// unsent reports whether an error shows that a node did not act on the request.
func unsent(err error) bool {
	op, ok := errors.AsType[*net.OpError](err)
	return ok && op.Op == "dial" || errors.Is(err, nodeapi.ErrLimited)
}

// call makes one request, which without a body is a GET.
func call[T any](ctx context.Context, n *node, path string, body []byte) (*T, error) {
	method := http.MethodPost
	if body == nil {
		method = http.MethodGet
	}
	// With no Content-Type, a browser sends no preflight request.
	request, err := http.NewRequestWithContext(ctx, method, n.url+path, bytes.NewReader(body))
	if err != nil {
		return nil, errors.New("its URL is unusable")
	}
	if path != nodeapi.SubmitPath {
		request.Header["Idempotency-Key"] = nil // is not sent, but lets net/http replace a dead connection
	}
	response, err := n.http.Do(request)
	if err != nil {
		return nil, errors.Unwrap(err) // the outer error only repeats the URL
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, failure(response)
	}
	reply := bytes.NewBuffer(make([]byte, 0, bytes.MinRead+min(max(response.ContentLength, 0), 64<<10)))
	if _, err := reply.ReadFrom(io.LimitReader(response.Body, nodeapi.MaxReply+1)); err != nil {
		return nil, err
	}
	if reply.Len() > nodeapi.MaxReply {
		return nil, errLong
	}
	value, err := codec.Decode[T](reply.Bytes())
	if err != nil && !errors.Is(err, codec.ErrNewer) {
		err = fmt.Errorf("%w: %w", ErrNotNode, err)
	}
	return value, err
}

func failure(response *http.Response) error {
	status := response.StatusCode
	err := nodeapi.Failures[status]
	switch seconds, bad := strconv.ParseUint(response.Header.Get("Retry-After"), 10, 16); {
	case err == nil && status >= http.StatusInternalServerError:
		return fmt.Errorf("it failed with the status %d", status)
	case err == nil:
		return fmt.Errorf("%w: the status is %d", ErrNotNode, status)
	case bad == nil && (status == http.StatusTooManyRequests || status == http.StatusServiceUnavailable):
		return &later{err, time.Duration(max(seconds, 1)) * time.Second}
	}
	return err
}

// Probe returns what the server at a URL says about itself, which proves
// nothing: compare its names with proved ones, and never print them. It fails with [ErrNotNode] if that is another kind of server. A nil
// transport stands for a new one.
func Probe(ctx context.Context, address string, transport http.RoundTripper) (*nodeapi.Info, error) {
	c, err := New(Config{URLs: []string{address}, Transport: transport})
	if err != nil {
		return nil, err
	}
	defer c.Close()
	info, err := race(ctx, c, c.nodes, c.timing.read, func(ctx context.Context, n *node, _ int) (*nodeapi.Info, error) {
		info, err := call[nodeapi.Info](ctx, n, nodeapi.InfoPath, nil)
		if err == nil && info.Engine != nodeapi.Engine {
			return nil, ErrNotNode
		}
		return info, err
	})
	if reasons, ok := errors.AsType[noAnswer](err); ok && ctx.Err() == nil {
		return nil, reasons[0]
	}
	return info, err
}
