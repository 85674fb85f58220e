package ledgerview

import (
	"cmp"
	"context"
	"slices"

	"github.com/spoqchain/spoq/entries"
)

// These bound what former holders can make a reader of one history fetch and keep.
const (
	maxEvents = 1 << 17 // of one asset of the trail, and of all containers together
	maxStays  = 1024
)

// A Chapter is the events of one asset that concern the end of a trail.
type Chapter struct {
	Node
	// Omitted counts those before Events, which are too many or could not be read.
	Omitted uint64
	Events  []entries.Event
	// Stays has the containers that Events packed it into, by the event's index. One
	// that was not read is missing.
	Stays map[uint64]*Chapter
}

// End returns how many of the asset's events are part of the history.
func (c *Chapter) End() uint64 { return c.Omitted + uint64(len(c.Events)) }

// Each visits the chapter, and then those of its containers in their order.
func (c *Chapter) Each(visit func(*Chapter)) {
	visit(c)
	for index := c.Omitted; index < c.End() && len(c.Stays) > 0; index++ {
		if stay := c.Stays[index]; stay != nil {
			stay.Each(visit)
		}
	}
}

// Chapters returns one for each asset of a trail. With an error, they have what
// could be read.
func (v View) Chapters(ctx context.Context, trail []Node) ([]*Chapter, error) {
	return v.ChaptersOf(ctx, trail, func(Node) bool { return true })
}

// ChaptersOf is [View.Chapters] that omits the events of the trail's other assets.
func (v View) ChaptersOf(ctx context.Context, trail []Node, wanted func(Node) bool) ([]*Chapter, error) {
	r := &historian{View: v, stays: maxStays, events: maxEvents}
	chapters := make([]*Chapter, len(trail))
	for i, node := range slices.Backward(trail) {
		if chapters[i] = (&Chapter{Node: node, Omitted: History(trail, i)}); wanted(node) {
			chapters[i] = r.read(ctx, node, History(trail, i), maxEvents)
		}
	}
	return chapters, r.failed
}

// HasStays reports whether it may have been in a container. Only to be taken out of one
// adds to an asset's lists and not to its sequence number.
func (n Node) HasStays() bool { return !n.Packing.IsZero() || n.Events+n.Gone+n.Children != n.Seq }

// A historian reads from the present backwards, so that no former holder uses up its budget.
type historian struct {
	View
	stays, events uint64 // that may still be read of containers
	failed        error
}

// read returns the chapter of the latest of an asset's events before end.
func (r *historian) read(ctx context.Context, node Node, end, most uint64) *Chapter {
	c := &Chapter{Node: node, Omitted: end - min(end, most), Stays: map[uint64]*Chapter{}}
	var err error
	if c.Events, err = r.Events(ctx, node.Address, c.Omitted, end); err != nil {
		c.Omitted, r.failed = end, cmp.Or(r.failed, err)
	}
	for i, e := range slices.Backward(c.Events) {
		if !e.IsPacking() || r.stays == 0 {
			continue
		}
		r.stays--
		index := c.Omitted + uint64(i)
		container, until, err := r.stay(ctx, node, index)
		if err != nil {
			r.failed = cmp.Or(r.failed, err)
			continue
		}
		allowed := min(until, r.events)
		r.events -= allowed
		c.Stays[index] = r.read(ctx, container, until, allowed)
	}
	return c
}

// stay returns the container that an asset's event packed it into, and how many of
// that one's events came while it was inside.
func (v View) stay(ctx context.Context, node Node, index uint64) (container Node, end uint64, err error) {
	if index+1 == node.Events {
		if container, err = v.container(ctx, node.Packing.In); err != nil {
			return container, 0, err
		}
		return container, container.Events, nil
	}
	stay, err := need[entries.Stay](ctx, v, node.Address.Stay(index+1))
	if err != nil {
		return container, 0, err
	}
	container, err = v.container(ctx, stay.Container)
	return container, stay.Events, err
}
