package nodeclient

import (
	"context"
	"errors"
	"iter"
	"slices"
	"time"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/core/merkle"
	"github.com/spoqchain/spoq/internal/node/nodeapi"
)

// Snapshot is a [clients.Snapshot] at one height, whichever nodes answer. It is
// not for concurrent use.
type Snapshot struct {
	client *Client
	only   *node // if set, no other is asked
	newest bool

	state    // zero until the first answer; its tree gathers the later ones
	expected []nodeapi.Product
	members  bool // the tree has the whole list

	given []entries.Address // all that Read has returned
	fixed bool              // the caller knows more of the state than those, so it cannot move
}

// Open returns a snapshot, and contacts no node: its moment is its first read.
func (c *Client) Open() *Snapshot { return &Snapshot{client: c} }

// Expect makes the next request also ask for what a verdict on this product
// reads, the list of members included.
func (s *Snapshot) Expect(root entries.Address, position entries.Position) {
	s.expected = append(s.expected, nodeapi.Product{Root: root, Position: position})
}

// Newest makes the first request go to all nodes, and takes the highest answer.
// So no node that lags hides a change that another client has just made.
func (s *Snapshot) Newest() { s.newest = true }

// Head returns the snapshot's header. It asks for one if nothing has been read.
func (s *Snapshot) Head(ctx context.Context) (*chain.Head, error) {
	if s.header == nil {
		if _, err := s.fetch(ctx, nil); err != nil {
			return nil, err
		}
	}
	return s.Proven(), nil
}

// Proven returns the snapshot's header, or nil if nothing has been read. The
// caller must not change it.
func (s *Snapshot) Proven() *chain.Head {
	if s.header == nil {
		return nil
	}
	s.fixed = true
	return s.head
}

// Seal returns the votes for [Snapshot.Proven], or the zero value.
func (s *Snapshot) Seal() chain.Seal {
	if s.Proven() == nil {
		return chain.Seal{}
	}
	return s.seal
}

// Prove returns the least proof that shows these ranges and passes [chain.Check]
// with [Snapshot.Seal]. [Snapshot.Read] must have covered them.
func (s *Snapshot) Prove(ranges ...merkle.Range) ([]byte, error) {
	if s.Proven() == nil {
		return nil, errors.New("nothing has been read from the ledger")
	}
	return s.client.prove(s.tree, ranges...)
}

// Close does nothing: a node holds nothing for a snapshot.
func (*Snapshot) Close() error { return nil }

func (s *Snapshot) nodes() []*node {
	if s.only != nil {
		return []*node{s.only}
	}
	return s.client.ranked()
}

// fetch makes one request, and returns a tree that shows all that is due of the
// ranges. It keeps that tree if it is the first, or has what was expected.
func (s *Snapshot) fetch(ctx context.Context, ranges []merkle.Range) (merkle.Tree, error) {
	c, pinned := s.client, s.header
	query := nodeapi.Query{Ranges: ranges, Products: slices.Clone(s.expected[:min(len(s.expected), nodeapi.MaxProducts)])}
	query.Members = len(query.Products) > 0 && !s.members
	// Once a node has dropped the height, a snapshot that can move does not wait
	// long for others, which may be stalling.
	racing, giveUp := context.WithCancel(ctx)
	defer giveUp()
	movable := pinned != nil && !s.fixed
	ask := func(ctx context.Context, n *node, tries int) (got state, err error) {
		query, floor := query, c.floor()
		if pinned == nil {
			query.AtLeast = disclosed(floor, tries)
		} else {
			query.Height = pinned.seal.Height
		}
		answer, err := call[nodeapi.Answer](ctx, n, nodeapi.ReadPath, codec.Encode(query))
		if movable && errors.Is(err, nodeapi.ErrGone) {
			time.AfterFunc(c.timing.gone, giveUp)
		}
		if err != nil {
			return got, err
		}
		if pinned == nil {
			got, err = c.check(answer, floor)
		} else {
			got.tree, err = parse(answer, pinned.seal.Root)
		}
		if errors.Is(err, chain.ErrBehind) && tries == 0 {
			return got, &later{err, 0}
		}
		if got.from = n; err == nil {
			_, err = nodeapi.Due(ctx, c.config.Network, got.tree, &query)
		}
		return got, err
	}
	var got state
	var err error
	if s.newest && pinned == nil {
		got, err = c.poll(ctx, ask)
	} else {
		got, err = race(racing, c, s.nodes(), c.timing.read, ask)
	}
	if err != nil {
		if reasons, ok := errors.AsType[noAnswer](err); ok && ctx.Err() == nil {
			err = reasons // the caller did not cancel
		}
		if pinned != nil && !errors.Is(ctx.Err(), context.Canceled) {
			// It chose a height that no node serves. Another shall choose the next.
			c.demote(s.from)
		}
		return merkle.Tree{}, err
	}
	s.expected = s.expected[len(query.Products):]
	if pinned == nil {
		s.state = state{got.header, got.needs, got.from}
	}
	if pinned == nil || len(query.Products) > 0 {
		err = s.keep(got.tree)
	}
	return got.tree, err
}

func (s *Snapshot) keep(tree merkle.Tree) error {
	both, err := s.tree.Merge(tree)
	if err == nil {
		s.tree = both
	}
	return err
}

// walk yields the records that a tree shows at the start of a range, and returns
// the rest of the range, if the tree ends or yield does.
func walk(tree merkle.Tree, r merkle.Range, yield func(entries.Record) bool) (rest merkle.Range, done bool) {
	rest = r
	for record, err := range tree.List(r) {
		if err != nil {
			return rest, false
		}
		if !yield(record) || record.Address == r.Last {
			break
		}
		rest.First = following(record.Address)
	}
	return merkle.Range{}, true
}

func following(a entries.Address) entries.Address {
	for i := len(a) - 1; i >= 0; i-- {
		if a[i]++; a[i] != 0 {
			break
		}
	}
	return a
}

// cover extends the snapshot's tree until it shows all of the ranges.
func (s *Snapshot) cover(ctx context.Context, ranges []merkle.Range) error {
	for {
		if s.header != nil {
			var missing []merkle.Range
			for _, r := range ranges {
				if rest, done := walk(s.tree, r, func(entries.Record) bool { return true }); !done {
					missing = append(missing, rest)
				}
			}
			if ranges = missing; len(ranges) == 0 {
				return nil
			}
		}
		tree, err := s.fetch(ctx, ranges[:min(len(ranges), nodeapi.MaxRanges)])
		if err == nil {
			err = s.keep(tree)
		}
		if err != nil {
			return err
		}
	}
}

// Records lists the records whose address starts with prefix, ascending, but
// for the node's own. It keeps no more than its first and its present answer.
func (s *Snapshot) Records(ctx context.Context, prefix []byte) iter.Seq2[entries.Record, error] {
	return func(yield func(entries.Record, error) bool) {
		s.fixed = true
		r := merkle.Prefix(prefix)
		if len(prefix) > len(r.First) || r.First[0] == chain.Prefix {
			return
		}
		r.Last[0] = min(r.Last[0], chain.Prefix-1)
		give := func(record entries.Record) bool {
			return yield(entries.Record{Address: record.Address, Value: slices.Clone(record.Value)}, nil)
		}
		done := false
		if s.header != nil {
			r, done = walk(s.tree, r, give)
		}
		for !done {
			tree, err := s.fetch(ctx, []merkle.Range{r})
			if err != nil {
				yield(entries.Record{}, err)
				return
			}
			r, done = walk(tree, r, give)
		}
	}
}
