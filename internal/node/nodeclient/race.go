package nodeclient

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
)

// A pace says how long nodes are given for one kind of request.
type pace struct {
	hedge time.Duration // until the next node is asked as well
	limit time.Duration // for one node, with all its tries
	// ranks says that the time taken tells how near the node is, and not how busy
	// the network is.
	ranks bool
}

// timing holds the waits, so that tests can change them.
type timing struct {
	read, submit pace
	stragglers   time.Duration // see [Client.poll]
	gone         time.Duration // see [Snapshot.fetch]
	// A refusal that the node's proved state does not bear out is tried again
	// after pause, twice that, and so on, up to maxPause.
	pause, maxPause time.Duration
}

var defaultTiming = timing{
	read:       pace{hedge: time.Second, limit: 30 * time.Second, ranks: true},
	submit:     pace{hedge: 3 * time.Second, limit: time.Minute},
	stragglers: time.Second,
	gone:       2 * time.Second,
	pause:      20 * time.Millisecond, maxPause: 3 * time.Second,
}

// Nodes are asked in the order of their cost, which is the time that they last
// took. So a node cannot keep its place by answering just before the hedge.
const (
	untriedCost = 100 * time.Millisecond
	failedCost  = time.Hour
)

// A later is a failure that may pass: the same node is asked again after a wait.
type later struct {
	error
	wait time.Duration
}

func (l *later) Unwrap() error { return l.error }

// noAnswer is the failure of every node.
type noAnswer []error

func (reasons noAnswer) Unwrap() []error { return reasons }

func (reasons noAnswer) Error() string {
	texts := make([]string, len(reasons))
	for i, reason := range reasons {
		texts[i] = reason.Error()
	}
	return "no node gave a proved answer: " + strings.Join(texts, "; ")
}

// ranked returns the nodes, the most promising first.
func (c *Client) ranked() []*node {
	c.mu.Lock()
	defer c.mu.Unlock()
	nodes := slices.Clone(c.nodes)
	slices.SortStableFunc(nodes, func(a, b *node) int { return cmp.Compare(a.cost, b.cost) })
	return nodes
}

// demote puts nodes behind all others.
func (c *Client) demote(nodes ...*node) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, n := range nodes {
		c.losses++
		n.cost = failedCost + time.Duration(c.losses)
	}
}

// rank notes how long a node took to give a good answer.
func (c *Client) rank(winner *node, took time.Duration, p pace) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if p.ranks {
		winner.cost = took
	} else {
		winner.cost = min(winner.cost, untriedCost)
	}
}

// race returns the first good answer. It asks one node, and the next as soon as
// one fails or the hedge passes, without giving up on a slow one. Each call of
// ask is told how often its node has been tried.
func race[T any](ctx context.Context, c *Client, nodes []*node, p pace, ask func(ctx context.Context, n *node, tries int) (T, error)) (T, error) {
	type result struct {
		index int
		value T
		err   error
		final bool
		took  time.Duration
	}
	var none T
	if err := ctx.Err(); err != nil {
		return none, err
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	results := make(chan result)
	pursue := func(index int) {
		start := time.Now()
		limited, cancel := context.WithTimeout(ctx, p.limit)
		defer cancel()
		for tries := 0; ; tries++ {
			value, err := ask(limited, nodes[index], tries)
			if err != nil && limited.Err() != nil {
				err = errSlow
			}
			again, ok := errors.AsType[*later](err)
			final := !ok || time.Since(start)+again.wait >= p.limit
			select {
			case results <- result{index, value, err, final, time.Since(start)}:
			case <-ctx.Done():
				return
			}
			if final {
				return
			}
			select {
			case <-time.After(again.wait):
			case <-ctx.Done():
				return
			}
		}
	}

	var reasons noAnswer // one for each node that has been asked
	hedge := time.NewTimer(p.hedge)
	defer hedge.Stop()
	next := func() {
		if index := len(reasons); index < len(nodes) {
			reasons = append(reasons, nodes[index].blame(errSlow))
			hedge.Reset(p.hedge)
			go pursue(index)
		}
	}
	next()
	for left := len(nodes); left > 0; {
		select {
		case r := <-results:
			if r.err == nil {
				c.demote(nodes[:r.index]...) // they lost in spite of their start
				c.rank(nodes[r.index], r.took, p)
				return r.value, nil
			}
			if reasons[r.index] = nodes[r.index].blame(r.err); r.final {
				left--
			}
			next()
		case <-hedge.C:
			next()
		case <-ctx.Done():
			left = 0
		}
	}
	if err := ctx.Err(); err != nil {
		return none, fmt.Errorf("%w (%w)", reasons, err)
	}
	return none, reasons
}
