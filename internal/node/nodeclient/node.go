package nodeclient

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/node/nodeapi"
	"github.com/spoqchain/spoq/internal/system/webcall"
)

// ErrNotNode means that a server answered, but not as a spoq node does.
var ErrNotNode = errors.New("it does not answer as a spoq node")

var errSlow = errors.New("it did not answer in time")

// A node is one URL, and is trusted for nothing.
type node struct {
	url  string
	name string // the URL without a user or password
	web  webcall.Caller

	// These are under the client's lock.
	cost time.Duration // see [Client.rank]
	late bool          // see [Client.poll]
}

func newNode(address string, web webcall.Caller) (*node, error) {
	u, err := url.Parse(strings.TrimRight(address, "/"))
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" || strings.ContainsAny(address, "?#") {
		// The URL is not quoted: it may hold a password.
		return nil, errors.New("is not of the form http[s]://HOST[:PORT][/PATH], such as http://127.0.0.1:8760")
	}
	n := &node{url: u.String(), web: web, cost: untriedCost}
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
	return errors.Is(err, webcall.ErrUnsent) || errors.Is(err, nodeapi.ErrLimited)
}

// call makes one request, which without a body is a GET.
func call[T any](ctx context.Context, n *node, path string, body []byte) (*T, error) {
	// With no Content-Type, a browser sends no preflight request.
	reply, err := n.web.Call(ctx, webcall.Request{URL: n.url + path, Post: body != nil, Body: body, Limit: nodeapi.MaxReply, Once: path == nodeapi.SubmitPath})
	if err != nil {
		return nil, err
	} else if reply.Status != webcall.OK {
		return nil, failure(reply)
	}
	value, err := codec.Decode[T](reply.Body)
	if err != nil && !errors.Is(err, codec.ErrNewer) {
		err = fmt.Errorf("%w: %w", ErrNotNode, err)
	}
	return value, err
}

func failure(reply webcall.Reply) error {
	status := reply.Status
	err := nodeapi.Failures[status]
	switch seconds, bad := strconv.ParseUint(reply.Header("Retry-After"), 10, 16); {
	case err == nil && status >= 500:
		return fmt.Errorf("it failed with the status %d", status)
	case err == nil:
		return fmt.Errorf("%w: the status is %d", ErrNotNode, status)
	case bad == nil && (errors.Is(err, nodeapi.ErrLimited) || errors.Is(err, nodeapi.ErrBusy)):
		return &later{err, time.Duration(max(seconds, 1)) * time.Second}
	}
	return err
}

// Probe returns what the server at a URL says about itself, which proves
// nothing: compare its names with proved ones, and never print them. It fails with
// [ErrNotNode] if that is another kind of server.
func Probe(ctx context.Context, address string, web webcall.Caller) (*nodeapi.Info, error) {
	c, err := New(Config{URLs: []string{address}, Web: web})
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
