// Package nodeclient reads and writes a network of spoq nodes, and believes
// only what they prove. A node whose answer is false, stale, incomplete or slow
// is passed over for the next. docs/spec/node-api.md lists the checks.
package nodeclient

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/spoqchain/spoq/clients"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/internal/core/merkle"
	"github.com/spoqchain/spoq/internal/node/machine"
	"github.com/spoqchain/spoq/internal/node/nodeapi"
	"github.com/spoqchain/spoq/internal/node/recent"
	"github.com/spoqchain/spoq/internal/system/webcall"
)

// Config says whom a client trusts, and where it asks.
type Config struct {
	Network entries.NetworkID
	URLs    []string
	// MaxAge is the age past which a state is refused. The default is
	// [chain.DefaultMaxAge].
	MaxAge time.Duration
	// Checkpoint, if set, counts as seen.
	Checkpoint *chain.Checkpoint
	// Save, if set, gets newer checkpoints, one at a time and in order. Requests
	// wait for it.
	Save func(chain.Checkpoint)
	// Now is the clock for MaxAge. The default is [time.Now].
	Now func() time.Time
	// Web makes the requests.
	Web webcall.Caller
}

// Client is a [clients.Ledger]. It is safe for concurrent use.
type Client struct {
	config  Config
	nodes   []*node
	timing  timing
	machine machine.Machine
	headers recent.Cache[headerKey, header]

	mu     sync.Mutex
	seen   chain.Checkpoint
	losses int64 // see [Client.demote]

	saving sync.Mutex
	saved  uint64 // the height that Save has had
}

var _ clients.Ledger = (*Client)(nil)

// New checks the configuration. It contacts no node.
func New(config Config) (*Client, error) {
	if len(config.URLs) == 0 || len(config.URLs) > chain.MaxValidators {
		return nil, fmt.Errorf("%d node URLs were given: give 1 to %d", len(config.URLs), chain.MaxValidators)
	}
	if config.MaxAge < 0 {
		return nil, errors.New("the greatest age of a state cannot be negative")
	}
	config.MaxAge = cmp.Or(config.MaxAge, chain.DefaultMaxAge)
	if config.Now == nil {
		config.Now = time.Now
	}
	c := &Client{config: config, timing: defaultTiming, machine: machine.Machine{Network: config.Network}}
	if config.Checkpoint != nil {
		c.seen, c.saved = *config.Checkpoint, config.Checkpoint.Height
	}
	for i, address := range config.URLs {
		n, err := newNode(address, config.Web)
		if err != nil {
			return nil, fmt.Errorf("node URL %d %w", i+1, err)
		}
		if !slices.ContainsFunc(c.nodes, func(other *node) bool { return other.url == n.url }) {
			c.nodes = append(c.nodes, n)
		}
	}
	return c, nil
}

// Snapshot returns what [Client.Open] does.
func (c *Client) Snapshot(ctx context.Context) (clients.Snapshot, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return c.Open(), nil
}

// Close releases idle connections.
func (c *Client) Close() error {
	c.config.Web.CloseIdleConnections()
	return nil
}

// Checkpoint returns the newest that the client has seen, or nil.
func (c *Client) Checkpoint() *chain.Checkpoint {
	if seen := c.floor(); seen != (chain.Checkpoint{}) {
		return &seen
	}
	return nil
}

// floor returns what the answer to a request that starts now must follow.
func (c *Client) floor() chain.Checkpoint {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.seen
}

// disclosed returns the height that a request asks a node to reach. It could
// link this request to the client's last, so a node is told only on a second try.
func disclosed(floor chain.Checkpoint, tries int) uint64 {
	if tries == 0 {
		return 0
	}
	return floor.Height
}

type headerKey struct {
	height uint64
	time   chain.Time
	root   entries.Hash
}

// A header has passed [chain.Check], with these votes and records.
type header struct {
	head  *chain.Head
	seal  chain.Seal
	needs merkle.Tree
}

// A state is a checked header, and a part of its tree.
type state struct {
	*header
	tree merkle.Tree
	from *node
}

var errOtherState = errors.New("its records are not those that the header commits to")

// parse returns the tree in an answer, which must have this root.
func parse(answer *nodeapi.Answer, root entries.Hash) (merkle.Tree, error) {
	tree, err := merkle.Parse(answer.Proof)
	if err == nil && tree.Root() != root {
		return merkle.Tree{}, errOtherState
	}
	return tree, err
}

// check returns the state in the answer to a request that began at this floor.
func (c *Client) check(answer *nodeapi.Answer, floor chain.Checkpoint) (state, error) {
	seal := &answer.Seal
	tree, err := parse(answer, seal.Root)
	if err != nil {
		return state{}, err
	}
	h, err := c.headers.Get(headerKey{seal.Height, seal.Time, seal.Root}, func() (*header, error) {
		head, err := chain.Check(c.config.Network, seal, tree)
		if err != nil {
			return nil, err
		}
		proof, err := c.prove(tree)
		if err != nil {
			return nil, err
		}
		needs, err := merkle.Parse(proof)
		return &header{head, *seal, needs}, err
	})
	if err != nil {
		return state{}, err
	}
	if err := h.head.Follows(floor); err != nil {
		return state{}, err
	}
	if err := h.head.Fresh(c.config.Now(), c.config.MaxAge); err != nil {
		return state{}, err
	}
	return state{header: h, tree: tree}, c.advance(h.head)
}

// prove returns the least proof of some ranges that also passes [chain.Check].
func (c *Client) prove(tree merkle.Tree, ranges ...merkle.Range) ([]byte, error) {
	needs, err := chain.Needs(c.config.Network, tree)
	if err != nil {
		return nil, err
	}
	return tree.Prove(math.MaxInt, append(needs, ranges...)...)
}

// advance notes a head as seen. Another request may have seen a later one
// meanwhile, which is no fault of this one's.
func (c *Client) advance(head *chain.Head) error {
	c.mu.Lock()
	err := head.Follows(c.seen)
	if err == nil {
		c.seen = head.Checkpoint
	}
	c.mu.Unlock()
	if err != nil && !errors.Is(err, chain.ErrBehind) {
		return err
	}
	if c.config.Save != nil {
		c.saving.Lock()
		defer c.saving.Unlock()
		if seen := c.floor(); seen.Height > c.saved {
			c.config.Save(seen)
			c.saved = seen.Height
		}
	}
	return nil
}
