package nodeserver

import (
	"context"

	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/internal/core/merkle"
	"github.com/spoqchain/spoq/internal/node/nodeapi"
)

// Backend is a node's chain. It must be safe for concurrent use.
type Backend interface {
	// Newest returns the state under the newest header, or [ErrNotYet].
	Newest() (State, error)
	// State returns the state under the header of this height, or under the
	// newest for 0, and keeps it a while for the reads that follow. It fails with
	// [ErrNotYet] or [ErrGone] if it has none.
	State(ctx context.Context, height uint64) (State, error)
	// Wait returns once the newest state has at least this height.
	Wait(ctx context.Context, height uint64) error
	// Submit returns once a block has the transaction. It may fail with a
	// *tp.Refusal or [ErrBusy].
	Submit(ctx context.Context, transaction []byte) (Receipt, error)
	// Page returns the payloads that a page of the log has so far.
	Page(ctx context.Context, number uint64) ([][]byte, error)
	Status() Status
}

// The errors of a [Backend] that reach the client.
var (
	ErrNotYet = nodeapi.ErrNotYet
	ErrGone   = nodeapi.ErrGone
	ErrBusy   = nodeapi.ErrBusy
)

// State is a header, and the tree whose root it holds.
type State struct {
	Seal chain.Seal
	Tree merkle.Tree
}

// Receipt says where a transaction took effect.
type Receipt struct {
	Height uint64      // of the first header whose state shows it
	Place  chain.Place // zero for a change of validators
}

// Status is what a node knows of its place in the network.
type Status struct {
	CatchingUp bool
	Peers      int
	Running    []string // see [nodeapi.Info]
}
