package nodeclient

import (
	"context"
	"fmt"
	"time"
)

// poll asks all nodes at once, and returns the highest state. After the first
// good answer the stragglers get a moment. It does not wait for one that was late
// last time, but lets it finish in that moment, so that it can clear its name.
func (c *Client) poll(ctx context.Context, ask func(context.Context, *node, int) (state, error)) (best state, _ error) {
	type result struct {
		index int
		state state
		err   error
	}
	if err := ctx.Err(); err != nil {
		return best, err
	}
	asking, stop := context.WithCancel(context.WithoutCancel(ctx))
	defer func() {
		if best.header == nil { // else the timer does it
			stop()
		}
	}()
	results, awaited := make(chan result, len(c.nodes)), map[int]bool{}
	c.mu.Lock()
	for i, n := range c.nodes {
		if !n.late {
			awaited[i] = true
		}
		go func() {
			got, err := race(asking, c, []*node{n}, c.timing.read, ask)
			c.mu.Lock()
			n.late = asking.Err() != nil && err != nil
			c.mu.Unlock()
			results <- result{i, got, err}
		}()
	}
	c.mu.Unlock()

	reasons := make(noAnswer, len(c.nodes))
	for i, n := range c.nodes {
		reasons[i] = n.blame(errSlow)
	}
	for left := len(c.nodes); left > 0 && (best.header == nil || len(awaited) > 0); left-- {
		select {
		case r := <-results:
			delete(awaited, r.index)
			switch {
			case r.err != nil:
				reasons[r.index] = c.nodes[r.index].blame(r.err)
			case best.header == nil:
				time.AfterFunc(c.timing.stragglers, stop)
				best = r.state
			case r.state.seal.Height > best.seal.Height:
				best = r.state
			}
		case <-ctx.Done():
			return state{}, fmt.Errorf("%w (%w)", reasons, ctx.Err())
		}
	}
	if best.header == nil {
		return best, reasons
	}
	return best, nil
}
