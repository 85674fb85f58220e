// Package nodeapi is what a spoq node and its clients agree on, as
// docs/spec/node-api.md defines it. Every body is in package codec's encoding.
package nodeapi

import (
	"bytes"
	"errors"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/internal/core/merkle"
	"github.com/spoqchain/spoq/tp"
)

// The paths below a node's URL.
const (
	InfoPath     = "/v1/info"     // GET: an [Info]
	ReadPath     = "/v1/read"     // POST a [Query]: an [Answer]
	SubmitPath   = "/v1/submit"   // POST a [Submission]: an [Outcome]
	PayloadsPath = "/v1/payloads" // POST a [PageQuery]: a list of payloads
	HashesPath   = "/v1/hashes"   // POST a [PageQuery]: a list of their hashes
	HealthPath   = "/healthz"
	MetricsPath  = "/metrics"

	ContentType = "application/cbor"
)

// The limits on requests and replies.
const (
	MaxRanges   = 1024 // in a query
	MaxProducts = 64   // in a query

	MaxQuery      = 80 << 10 // bytes
	MaxSubmission = tp.MaxPayload + 32
	MaxReply      = 16 << 20
)

// Engine is how an [Info] names this kind of ledger.
const Engine = "spoq-node"

// Info is what a node says about itself, without proof.
type Info struct {
	_       struct{} `cbor:",toarray"`
	Engine  string
	Network entries.NetworkID
	Height  uint64 // 0 until it has a header
	// Running names the present validators that are this node or its peers.
	Running []string
}

// Query asks for records.
type Query struct {
	_        struct{} `cbor:",toarray"`
	Height   uint64   // of the header that holds the state; 0 for the newest
	AtLeast  uint64   // the height that the newest must have reached
	Ranges   []merkle.Range
	Products []Product // all that a verdict reads of each
	Members  bool      // the whole list
}

// Product is the part of a label that finds its records on the ledger.
type Product struct {
	_        struct{} `cbor:",toarray"`
	Root     entries.Address
	Position entries.Position
}

// Valid reports whether a node takes q.
func (q *Query) Valid() bool {
	for _, r := range q.Ranges {
		if bytes.Compare(r.First[:], r.Last[:]) > 0 {
			return false
		}
	}
	return len(q.Ranges) <= MaxRanges && len(q.Products) <= MaxProducts && (q.Height == 0 || q.AtLeast == 0)
}

// Answer is a part of a state, with all that [chain.Check] needs.
type Answer struct {
	_     struct{} `cbor:",toarray"`
	Seal  chain.Seal
	Proof []byte
}

// Submission is a payload or a change of validators.
type Submission struct {
	_           struct{} `cbor:",toarray"`
	AtLeast     uint64   // the height that the node must reach before it judges
	Transaction []byte
}

// Outcome is what became of a submission. Without an Answer, it was refused.
type Outcome struct {
	_ struct{} `cbor:",toarray"`
	// Answer shows the page of the log that has the payload, or the seats that
	// have the change of validators.
	Answer *Answer

	// These lead from the payload's hash to that page's: see [chain.Link].
	Page   uint64
	Before entries.Hash // of the page, before it had the payload
	After  Hashes       // of the payloads that follow in it
}

// Hashes is encoded as one string of bytes, which is several times quicker than
// a list. Every receipt has one.
type Hashes []entries.Hash

const hashSize = len(entries.Hash{})

// MarshalBinary joins the hashes.
func (h Hashes) MarshalBinary() ([]byte, error) {
	joined := make([]byte, 0, len(h)*hashSize)
	for i := range h {
		joined = append(joined, h[i][:]...)
	}
	return joined, nil
}

// UnmarshalBinary reads up to a page of hashes.
func (h *Hashes) UnmarshalBinary(joined []byte) error {
	if len(joined)%hashSize != 0 || len(joined) > chain.PagePayloads*hashSize {
		return errors.New("not the hashes of a page")
	}
	*h = make(Hashes, len(joined)/hashSize)
	for i := range *h {
		copy((*h)[i][:], joined[i*hashSize:])
	}
	return nil
}

// PageQuery asks for the start of a page of the log.
type PageQuery struct {
	_             struct{} `cbor:",toarray"`
	AtLeast       uint64   // a height at which the page has Count payloads
	Number, Count uint64
}

// The failures that a node reports.
var (
	ErrMalformed = errors.New("it could not read the request")
	ErrTooLarge  = errors.New("the request is larger than it takes")
	ErrNotYet    = errors.New("it has not reached that height")
	ErrGone      = errors.New("it no longer keeps that height")
	ErrLimited   = errors.New("it limits this client's requests")
	ErrBusy      = errors.New("it is too busy")
	ErrUndecided = errors.New("its validators have not committed the payload yet")
)

// Failures gives each status its one meaning. A reply carries no other text, so
// a node has no way to put words before the user.
var Failures = map[int]error{
	400: ErrMalformed,
	413: ErrTooLarge,
	409: ErrNotYet,
	410: ErrGone,
	429: ErrLimited,
	503: ErrBusy,
	504: ErrUndecided,
}
