package sawtooth

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"reflect"
	"slices"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/spoqchain/spoq/clients"
	"github.com/spoqchain/spoq/clients/sawtooth/internal/wire"
	"github.com/spoqchain/spoq/entries"
)

var errDisagree = errors.New("the nodes disagree")

const (
	blocksPerPage = 20 // each block comes with all its payloads
	splitDepth    = 2  // see snapshot.list
)

// Snapshot returns the ledger as of one block: the newest that any node has.
// It waits a few seconds for the other nodes to get that block, and fails if
// they do not. Going by the slowest node instead would let a single one hide a
// recall.
func (l *Ledger) Snapshot(ctx context.Context) (clients.Snapshot, error) {
	const rounds = 3 // the newest block may be on a fork that loses
	var err error
	for range rounds {
		var heads []head
		if heads, err = ask(ctx, l.nodes, (*node).newest); err != nil {
			break
		}
		newest := slices.MaxFunc(heads, func(a, b head) int { return cmp.Compare(a.number, b.number) })
		if err = l.await(ctx, heads, newest, l.timing.settle/rounds); err == nil {
			return beDiscreet(&snapshot{l.nodes, newest, &l.memo, l.timing.keep}, l.roster), nil
		} else if !errors.Is(err, errDisagree) {
			break
		}
	}
	return nil, err
}

// await waits until the nodes, last seen at heads, all have the block target.
func (l *Ledger) await(ctx context.Context, heads []head, target head, patience time.Duration) error {
	deadline := time.Now().Add(patience)
	poll := backoff{next: l.timing.poll, max: l.timing.maxPoll}
	for i, n := range l.nodes {
		for has := heads[i] == target; !has; {
			var err error
			switch has, err = n.has(ctx, target); {
			case err != nil:
				return err
			case has:
			case time.Now().After(deadline):
				return fmt.Errorf("%w: %s lacks block %d of %s and stands at block %d; it is behind, on a fork or on another network",
					errDisagree, n, target.number, l.nodes[slices.Index(heads, target)], heads[i].number)
			case !poll.sleep(ctx):
				return ctx.Err()
			}
		}
	}
	return nil
}

// ask puts one question to all nodes at once.
func ask[T any](ctx context.Context, nodes []*node, question func(*node, context.Context) (T, error)) ([]T, error) {
	answers := make([]T, len(nodes))
	group, ctx := errgroup.WithContext(ctx)
	for i, n := range nodes {
		group.Go(func() (err error) {
			answers[i], err = question(n, ctx)
			return err
		})
	}
	return answers, group.Wait()
}

// snapshot reads at one block. It holds nothing open.
type snapshot struct {
	nodes []*node
	head  head
	memo  *memo
	keep  time.Duration
}

// agreed returns the answer that all nodes give.
func agreed[T any](ctx context.Context, s *snapshot, about string, question func(*node, context.Context) (T, error)) (answer T, err error) {
	answers, err := ask(ctx, s.nodes, question)
	if err != nil {
		return answer, err
	}
	for i := 1; i < len(answers); i++ {
		if !reflect.DeepEqual(answers[0], answers[i]) {
			return answer, fmt.Errorf("%w: %s and %s give different %s for block %d; tell their operators",
				errDisagree, s.nodes[0], s.nodes[i], about, s.head.number)
		}
	}
	return answers[0], nil
}

func (s *snapshot) Read(ctx context.Context, addresses ...entries.Address) ([][]byte, error) {
	values := make([][]byte, len(addresses))
	for i, address := range wire.Addresses(addresses) {
		var err error
		if values[i], err = s.memo.get(ctx, memoKey{s.head.id, address}, s.keep, func() ([]byte, error) {
			return agreed(ctx, s, "values", func(n *node, ctx context.Context) ([]byte, error) {
				return n.steadyValue(ctx, s.head.id, address)
			})
		}); err != nil {
			return nil, err
		}
	}
	return values, nil
}

// errStop ends a walk whose consumer has had enough.
var errStop = errors.New("stop")

func (s *snapshot) Records(ctx context.Context, prefix []byte) iter.Seq2[entries.Record, error] {
	return func(yield func(entries.Record, error) bool) {
		if len(prefix) > len(entries.Address{}) {
			return
		}
		if err := s.list(ctx, prefix, "", yield); err != nil && !errors.Is(err, errStop) {
			yield(entries.Record{}, err)
		}
	}
}

// list yields the records under prefix in order, from the address start on. A
// validator walks the whole prefix for every page, so a short prefix that fills
// more than a page is continued as up to 256 longer ones.
func (s *snapshot) list(ctx context.Context, prefix []byte, start string, yield func(entries.Record, error) bool) error {
	under := wire.Prefix(prefix)
	for {
		page, err := agreed(ctx, s, "records", func(n *node, ctx context.Context) (statePage, error) {
			return n.steadyList(ctx, s.head.id, under, start)
		})
		if err != nil {
			return err
		}
		if !page.inOrder(under, start) {
			return s.nodes[0].unexpected()
		}
		for _, entry := range page.Data {
			address, _ := wire.ParseAddress(entry.Address)
			if len(entry.Data) > 0 && !yield(entries.Record{Address: address, Value: entry.Data}, nil) {
				return errStop
			}
		}
		if start = page.Paging.Next; start == "" {
			return nil
		}
		if len(prefix) < splitDepth {
			next, _ := wire.ParseAddress(start)
			for b := int(next[len(prefix)]); b < 256; b, start = b+1, "" {
				if err := s.list(ctx, append(bytes.Clone(prefix), byte(b)), start, yield); err != nil {
					return err
				}
			}
			return nil
		}
	}
}

// inOrder reports whether a page begins at start and holds whole addresses under
// prefix in rising order, its next position included. So paging always advances.
func (p statePage) inOrder(prefix, start string) bool {
	if len(p.Data) == 0 {
		return start == "" && p.Paging.Next == ""
	}
	last := ""
	follows := func(address string) bool {
		_, ok := wire.ParseAddress(address)
		ok, last = ok && strings.HasPrefix(address, prefix) && address > last, address
		return ok
	}
	for _, entry := range p.Data {
		if !follows(entry.Address) {
			return false
		}
	}
	return (start == "" || p.Data[0].Address == start) && (p.Paging.Next == "" || follows(p.Paging.Next))
}

func (s *snapshot) Payloads(ctx context.Context) iter.Seq2[[]byte, error] {
	return func(yield func([]byte, error) bool) {
		if err := s.replay(ctx, yield); err != nil && !errors.Is(err, errStop) {
			yield(nil, err)
		}
	}
}

// replay pages by height, because the API's own next position can lie beyond
// the head, and checks that the blocks form the chain that ends in the head.
// Anyone can fill blocks with payloads, so a page that is too large is halved.
func (s *snapshot) replay(ctx context.Context, yield func([]byte, error) bool) error {
	var previous string
	for number, size := uint64(0), uint64(blocksPerPage); number <= s.head.number; {
		page, err := agreed(ctx, s, "history", func(n *node, ctx context.Context) ([]block, error) {
			return n.blocks(ctx, s.head.id, number, min(size-1, s.head.number-number)+1)
		})
		if _, oversize := errors.AsType[oversizeError](err); oversize && size > 1 {
			size /= 2
			continue
		} else if err != nil {
			return err
		}
		size = min(size+1, blocksPerPage)
		for _, b := range page {
			if b.Header.Number != number || (number > 0 && b.Header.Previous != previous) || (number == s.head.number && b.ID != s.head.id) {
				return fmt.Errorf("node %s: block %d is not in the chain being read; the node may have changed to another fork, so try again", s.nodes[0], number)
			}
			if err := b.payloads(yield); err != nil {
				return err
			}
			previous = b.ID
			number++
		}
	}
	return nil
}

func (b *block) payloads(yield func([]byte, error) bool) error {
	for _, batch := range b.Batches {
		for _, t := range batch.Transactions {
			switch {
			case t.Header.Family != wire.Family:
			case !slices.Contains(wire.Versions(), t.Header.Version):
				return fmt.Errorf("block %d holds a transaction of family version %s, and this build knows only %s: upgrade spoq",
					b.Header.Number, wire.Printable(t.Header.Version), strings.Join(wire.Versions(), " and "))
			case !yield(t.Payload, nil):
				return errStop
			}
		}
	}
	return nil
}

func (s *snapshot) Close() error { return nil }
