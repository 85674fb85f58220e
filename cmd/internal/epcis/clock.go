package epcis

import "time"

// A moment is Unix time in milliseconds, which is all that the event hash keeps.
type moment int64

// momentOf returns an author's time, or 0 for none. One in the year 9999 counts as
// none, which leaves room for all that can follow it.
func momentOf(t time.Time) moment {
	if t.IsZero() || t.Year() >= 9999 {
		return 0
	}
	return moment(t.UnixMilli())
}

func (m moment) String() string {
	return time.UnixMilli(int64(m)).UTC().Format("2006-01-02T15:04:05.000Z")
}

func (m moment) MarshalText() ([]byte, error) { return []byte(m.String()), nil }

// A clock gives each step of a trail a time of its own, which the ledger does not.
type clock struct {
	// shared follows from the trail alone, so all products in a nested batch
	// agree on the times of its events.
	shared moment
	// own is the product's. It is ahead where a part's history ends later.
	own moment
}

// tick is the least time between two steps. It leaves room for a verdict with every flag.
const tick = 10

// step moves on by a tick, or to the author's time if that is later.
func (c *clock) step(author moment) {
	c.shared = max(c.shared+tick, author)
	c.own = max(c.own+tick, c.shared)
}

// timeSource says where a time comes from, for an event with this author's time.
func timeSource(at, author moment) string {
	const year1971 = 365 * 24 * 3600 * 1000 // steps alone never get there
	switch {
	case author != 0 && at/1000 == author/1000:
		return "author"
	case at >= year1971:
		return "neighbour"
	}
	return "none"
}
