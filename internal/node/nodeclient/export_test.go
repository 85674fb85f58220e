package nodeclient

import "time"

// Timing is the waits that tests change.
type Timing struct{ Hedge, Limit, Stragglers, MaxPause time.Duration }

func (c *Client) SetTiming(t Timing) {
	c.timing.read.hedge, c.timing.submit.hedge = t.Hedge, t.Hedge
	c.timing.read.limit, c.timing.submit.limit = t.Limit, t.Limit
	c.timing.stragglers, c.timing.pause, c.timing.maxPause = t.Stragglers, time.Millisecond, t.MaxPause
}

// KeepOrder stops the time that a read takes from deciding who is asked next.
func (c *Client) KeepOrder() { c.timing.read.ranks = false }

const UntriedCost = untriedCost
