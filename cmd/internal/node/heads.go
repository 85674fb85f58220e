package node

import (
	"cmp"
	"context"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/spoqchain/spoq/cmd/internal/node/statedb"
	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/internal/node/nodeserver"
)

// heads pairs the signed headers with the states that they hold. The header at
// a height holds the state after one block fewer.
type heads struct {
	state     *statedb.DB
	seal      func(height uint64) (*chain.Seal, error)
	heartbeat time.Duration
	newest    atomic.Pointer[head]
}

type head struct {
	nodeserver.State               // of height 0 before the first block
	since            uint64        // the first height with this root, of those that this run has seen
	replaced         chan struct{} // closed when there is a newer one
}

func newHeads(state *statedb.DB, seal func(uint64) (*chain.Seal, error), heartbeat time.Duration) *heads {
	h := &heads{state: state, seal: seal, heartbeat: heartbeat}
	h.newest.Store(&head{replaced: make(chan struct{})})
	return h
}

// advance offers readers the header that CometBFT has just stored, with the tip.
func (h *heads) advance(height uint64) error {
	seal, err := h.seal(height)
	if err != nil {
		return err
	}
	if tip := h.state.Tip(); tip.Blocks+1 != height || tip.Tree.Root() != seal.Root {
		return fmt.Errorf("the node's state is not the one that header %d holds: if another node has the blocks, move the folder data aside and join again", height)
	}
	if err := h.state.Seal(); err != nil {
		return err
	}
	last := h.newest.Load()
	next := &head{State: nodeserver.State{Seal: *seal, Tree: h.state.Tip().Tree}, since: height, replaced: make(chan struct{})}
	if seal.Root == last.Seal.Root {
		next.since = last.since
	}
	h.newest.Store(next)
	close(last.replaced)
	return nil
}

// showing returns a height whose header shows all that has taken effect so far.
// If it is not signed yet, it is about to be.
func (h *heads) showing() uint64 {
	newest, tip := h.newest.Load(), h.state.Tip()
	if tip.Tree.Root() == newest.Seal.Root {
		return newest.since
	}
	return tip.Blocks + 1
}

// overdue reports whether the newest header is older than an idle network's
// can be. A header has the time of the votes for the one before it, so that is
// so at first and after an outage, until two blocks have been made.
func (h *heads) overdue() (height uint64, _ bool) {
	seal := &h.newest.Load().Seal
	return seal.Height, time.Since(seal.Time.UTC()) > 2*h.heartbeat+10*time.Second
}

// Newest returns the newest state, which may soon be gone.
func (h *heads) Newest() (nodeserver.State, error) {
	newest := h.newest.Load()
	if newest.Seal.Height == 0 {
		return nodeserver.State{}, nodeserver.ErrNotYet
	}
	return newest.State, nil
}

// State returns the state at a height, or with 0 the newest, and keeps it for
// later requests.
func (h *heads) State(_ context.Context, height uint64) (nodeserver.State, error) {
	seal := &h.newest.Load().Seal
	if height = cmp.Or(height, seal.Height); height == 0 || height > seal.Height {
		return nodeserver.State{}, nodeserver.ErrNotYet
	}
	version, kept := h.state.Keep(height - 1)
	if !kept {
		return nodeserver.State{}, nodeserver.ErrGone
	}
	if height < seal.Height {
		var err error
		if seal, err = h.seal(height); err != nil {
			return nodeserver.State{}, err
		}
	}
	return nodeserver.State{Seal: *seal, Tree: version.Tree}, nil
}

// Wait returns once the newest state is at least this high.
func (h *heads) Wait(ctx context.Context, height uint64) error {
	for newest := h.newest.Load(); newest.Seal.Height < height; newest = h.newest.Load() {
		select {
		case <-newest.replaced:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}
