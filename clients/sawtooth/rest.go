package sawtooth

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"github.com/spoqchain/spoq/clients/sawtooth/internal/wire"
)

// Bounds on a reply, in bytes of JSON. Listings and blocks hold many payloads or values.
const (
	maxReply   = 16 << 20
	maxListing = 512 << 20
	maxError   = 64 << 10
)

// Error codes of the REST API.
const (
	codeBatchInvalid = 30
	codeNoRoot       = 50
	codeNoBlock      = 70
	codeNoState      = 75
)

// node is the REST API of one validator.
type node struct {
	url        *url.URL
	client     *http.Client
	timing     *timing
	turn       *turn
	maxListing int64 // a field, so that tests can lower it
}

// String names the node without the credentials in its URL.
func (n *node) String() string { return n.url.Scheme + "://" + n.url.Host + n.url.Path }

// apiError is an HTTP reply other than success.
type apiError struct {
	status int
	code   int // zero for a reply in plain text
	text   string
}

func (e *apiError) Error() string {
	hint := map[int]string{
		codeBatchInvalid: "; a permissioned chain needs a relay key that it permits",
		codeNoRoot:       "; the node has pruned that state, so try again",
		codeNoBlock:      "; the node may have changed to another fork, so try again",
	}[e.code]
	if e.code == 0 && e.status < http.StatusInternalServerError && e.status != http.StatusTooManyRequests {
		hint = "; check that the URL is that of a Sawtooth REST API and that its gateway lets you in"
	}
	return fmt.Sprintf("HTTP %d %s%s", e.status, e.text, hint)
}

// busy reports whether the node asks for the same request later.
func (e *apiError) busy() bool {
	return e.status == http.StatusTooManyRequests || e.status == http.StatusServiceUnavailable
}

func readError(reply *http.Response) *apiError {
	var body struct {
		Error struct {
			Code  int
			Title string
		}
	}
	if json.NewDecoder(io.LimitReader(reply.Body, maxError)).Decode(&body) != nil || body.Error.Code == 0 {
		return &apiError{status: reply.StatusCode, text: http.StatusText(reply.StatusCode)}
	}
	return &apiError{reply.StatusCode, body.Error.Code, wire.Printable(body.Error.Title)}
}

func isNotFound(err error, code int) bool {
	e, ok := errors.AsType[*apiError](err)
	return ok && e.status == http.StatusNotFound && e.code == code
}

// request is one call of the REST API.
type request struct {
	path    string
	query   url.Values
	body    []byte // a BatchList to post; nil for a GET
	large   bool   // the reply holds blocks or many values
	state   bool   // the validator walks its Merkle tree for it
	timeout time.Duration
}

// do makes a request once and decodes the reply. Every request has a deadline,
// because a REST API whose validator is down just stays silent.
func (n *node) do(ctx context.Context, r request, into any) error {
	r.timeout = cmp.Or(r.timeout, n.timing.request)
	fetch := n.fetch
	if r.state {
		fetch = n.fetchInTurn
	}
	body, err := fetch(ctx, r)
	if err == nil && json.Unmarshal(body, into) != nil {
		err = errNotSawtooth
	}
	if e, ok := errors.AsType[*url.Error](err); ok {
		err = e.Err // the full URL is long and names what was looked up
	}
	if err != nil {
		return fmt.Errorf("node %s: %w", n, err)
	}
	return nil
}

func silence(d time.Duration) error {
	return fmt.Errorf("no answer within %s; its validator may be down", d)
}

func (n *node) fetch(ctx context.Context, r request) ([]byte, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, r.timeout, silence(r.timeout))
	defer cancel()
	target := n.url.JoinPath(r.path)
	target.RawQuery = r.query.Encode()
	method, limit := http.MethodGet, int64(maxReply)
	if r.body != nil {
		method = http.MethodPost
	}
	if r.large {
		limit = n.maxListing
	}
	req, err := http.NewRequestWithContext(ctx, method, target.String(), bytes.NewReader(r.body))
	if err != nil {
		return nil, err
	}
	if r.body != nil {
		req.Header.Set("Content-Type", "application/octet-stream")
	}
	reply, err := n.client.Do(req)
	if err != nil {
		return nil, err
	}
	defer reply.Body.Close()
	if reply.StatusCode != http.StatusOK && reply.StatusCode != http.StatusAccepted {
		return nil, readError(reply)
	}
	body, err := io.ReadAll(io.LimitReader(reply.Body, limit+1))
	if int64(len(body)) > limit {
		return nil, oversizeError(limit)
	}
	return body, err
}

// An oversizeError is the bound that a reply exceeded.
type oversizeError int64

func (e oversizeError) Error() string { return fmt.Sprintf("the reply is larger than %d MiB", e>>20) }

var errNotSawtooth = errors.New("the reply is not what a Sawtooth REST API sends; check the URL")

func (n *node) unexpected() error { return fmt.Errorf("node %s: %w", n, errNotSawtooth) }

// get is do with more tries while the node says that it is busy: a few, or for the
// state many, since a gateway says so whenever another process is reading it.
func (n *node) get(ctx context.Context, r request, into any) error {
	const tries = 5
	wait := backoff{next: n.timing.retry, max: n.timing.maxRetry}
	if r.state {
		wait = backoff{next: n.timing.knock, max: n.timing.maxKnock}
	}
	for try, start := 1, time.Now(); ; try++ {
		err := n.do(ctx, r, into)
		last := try >= tries && (!r.state || time.Since(start) > n.timing.queue)
		if e, ok := errors.AsType[*apiError](err); !ok || !e.busy() || last || !wait.sleep(ctx) {
			return err
		}
	}
}

func (n *node) postBatch(ctx context.Context, batch wire.Batch) error {
	return n.do(ctx, request{path: "batches", body: batch.List}, &struct{}{})
}

// The states of a batch.
const (
	statusCommitted = "COMMITTED"
	statusInvalid   = "INVALID"
	statusPending   = "PENDING"
	statusUnknown   = "UNKNOWN"
)

type batchStatus struct {
	ID      string
	Status  string
	Invalid []struct {
		Message string
		Data    []byte `json:"extended_data"`
	} `json:"invalid_transactions"`
}

// status does not use the API's wait parameter: each waiting call holds one of
// the five validator threads that also serve reads.
func (n *node) status(ctx context.Context, id string) (batchStatus, error) {
	var reply struct{ Data []batchStatus }
	if err := n.do(ctx, request{path: "batch_statuses", query: url.Values{"id": {id}}}, &reply); err != nil {
		return batchStatus{}, err
	}
	if len(reply.Data) == 1 && reply.Data[0].ID == id {
		switch reply.Data[0].Status {
		case statusCommitted, statusInvalid, statusPending, statusUnknown:
			return reply.Data[0], nil
		}
	}
	return batchStatus{}, n.unexpected()
}

type block struct {
	ID     string `json:"header_signature"`
	Header struct {
		Number   uint64 `json:"block_num,string"`
		Previous string `json:"previous_block_id"`
	}
	Batches []struct {
		Transactions []struct {
			Header struct {
				Family  string `json:"family_name"`
				Version string `json:"family_version"`
			}
			Payload []byte
		}
	}
}

// head names a block, and with it one state of the ledger.
type head struct {
	id     string
	number uint64
}

func (b *block) head() head { return head{b.ID, b.Header.Number} }

func (n *node) newest(ctx context.Context) (head, error) {
	var reply struct{ Data []block }
	if err := n.get(ctx, request{path: "blocks", query: url.Values{"limit": {"1"}}, large: true}, &reply); err != nil {
		return head{}, err
	}
	if len(reply.Data) != 1 || !wire.IsID(reply.Data[0].ID) {
		return head{}, n.unexpected()
	}
	return reply.Data[0].head(), nil
}

// has reports whether a block is in the node's chain, at the height claimed.
func (n *node) has(ctx context.Context, h head) (bool, error) {
	var reply struct{ Data block }
	err := n.get(ctx, request{path: "blocks/" + h.id, large: true}, &reply)
	if isNotFound(err, codeNoBlock) {
		return false, nil
	}
	return reply.Data.head() == h, err
}

// blocks returns up to limit blocks of the chain that ends in last, oldest
// first, from the height first on.
func (n *node) blocks(ctx context.Context, last string, first, limit uint64) ([]block, error) {
	query := url.Values{"head": {last}, "reverse": {""}, "start": {fmt.Sprintf("0x%016x", first)}, "limit": {strconv.FormatUint(limit, 10)}}
	var reply struct{ Data []block }
	err := n.get(ctx, request{path: "blocks", query: query, large: true, timeout: n.timing.listing}, &reply)
	if err == nil && (len(reply.Data) == 0 || uint64(len(reply.Data)) > limit) {
		err = n.unexpected()
	}
	return reply.Data, err
}
