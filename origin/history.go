package origin

import (
	"context"
	"encoding/json"
	"errors"
	"slices"
	"time"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/ledgerview"
)

// maxData is the most bytes of actions' data and of notices that former holders
// and producers can make a verification keep. After that, none is read.
const maxData = 32 << 20

// readHistory fills in the notices, trail and actions of an authentic record. It can
// change a verdict only in strict mode.
func (it *item) readHistory(ctx context.Context) {
	if it.product == nil {
		return
	}
	it.readNotices(ctx)
	chapters, _ := it.view.Chapters(ctx, it.trail) // each counts what it omits
	for _, chapter := range chapters {
		it.report.Trail = append(it.report.Trail, *it.link(ctx, chapter))
	}
	for i, part := range it.parts {
		part.readHistory(ctx)
		if stopped := part.report.Stopped; stopped != nil && it.report.Stopped == nil {
			it.conclude((&stop{*stopped, part.report.Verdict, part.report.Reason}).inPart(i))
		}
	}
}

// insist fails a strict verification at the first entry that is out of order.
func (it *item) insist(asset entries.Address, what string, status Status) {
	if it.Strict && (status == Unavailable || status == Invalid) && it.report.Stopped == nil {
		it.conclude(it.failed(StepHistory, "%s %v is %s", what, asset, status).at(asset))
	}
}

// link returns a chapter as it is reported, and adds its actions to the report.
func (it *item) link(ctx context.Context, c *ledgerview.Chapter) *Link {
	link := &Link{Asset: c.Address, Kind: c.Kind.String(), Content: it.linkContent(ctx, c.Node), Events: []Event{}, Omitted: c.Omitted}
	if c.Kind == entries.NestedBatch && link.Status == Read {
		link.BatchID = c.Entry.Hash
	}
	it.insist(c.Address, "the entry of the "+link.Kind, link.Status)
	if link.Omitted > 0 {
		it.insist(c.Address, "some history of the "+link.Kind, Unavailable)
	}
	for i, e := range c.Events {
		event, index := Event{Kind: e.Kind.String(), Owner: e.Owner, Action: e.Action.Hash}, c.Omitted+uint64(i)
		switch {
		case e.IsPacking():
			if event = (Event{Kind: "packed"}); c.Stays[index] != nil {
				event.Container = it.link(ctx, c.Stays[index])
			} else {
				it.insist(c.Address, "a container of the "+link.Kind, Unavailable)
			}
		case i > 0 && c.Events[i-1].IsPacking():
			event.Kind = "taken-out"
		case c.Kind.IsProduct() && e.Kind == entries.HandedAction && e.Action.Hash == ledgerview.ClaimMark(it.label, index):
			event, it.report.Claimed = Event{Kind: "claimed"}, true
		case e.Kind.IsAction():
			action := it.readAction(ctx, c.Node, index, e)
			action.Private = e.Kind != entries.LabelAction
			it.insist(c.Address, "an action on the "+link.Kind, action.Status)
			it.report.Actions = append(it.report.Actions, action)
		}
		link.Events = append(link.Events, event)
	}
	return link
}

func (it *item) readAction(ctx context.Context, node ledgerview.Node, index uint64, e entries.Event) Action {
	if it.data >= maxData {
		return Action{ID: e.Action.Hash, Asset: node.Address, Content: Content{Status: Unavailable}, Withheld: true}
	}
	var entry *entries.Entry
	var err error
	switch {
	case e.Kind != entries.LabelAction:
		entry, err = it.readPrivate(ctx, node.Address, e.Action)
	case node.Kind == entries.Container:
		entry, err = it.readByKeyring(ctx, node, e.Action)
	case node.Kind.IsProduct():
		entry, err = access.Read(ctx, it.store, e.Action, access.ActionKey(it.label.Key, e.Action.Hash))
	default:
		entry, err = access.Read(ctx, it.store, e.Action, access.ActionKey(it.product.Path[0], e.Action.Hash))
	}
	if entry != nil && (entry.Action == nil || entry.Action.Asset != node.Address || entry.Action.Index != index) {
		err = access.ErrInvalid
	}
	action := Action{ID: e.Action.Hash, Asset: node.Address, Content: it.content(ctx, entry, node.Root, e.Stamp, err)}
	if action.Withheld = action.Status != Read; !action.Withheld {
		action.Name, action.Time, action.Data = entry.Action.Name, clock(entry.Action.Time), json.RawMessage(entry.Action.Data)
		it.data += len(action.Data)
	}
	return action
}

func (it *item) readPrivate(ctx context.Context, asset entries.Address, ref entries.Ref) (*entries.Entry, error) {
	if it.Private == nil {
		return nil, nil
	}
	entry, err := it.Private(ctx, asset, ref)
	if entry != nil && entry.Hash() != ref.Hash {
		return nil, access.ErrInvalid
	}
	return entry, err
}

// content judges an entry that anyone may have written and any member signed.
func (it *item) content(ctx context.Context, entry *entries.Entry, root entries.Address, stamp uint64, err error) Content {
	switch {
	case errors.Is(err, access.ErrInvalid) || entry != nil && entry.Root != root:
		return Content{Status: Invalid}
	case err != nil:
		return Content{Status: Unavailable}
	case entry == nil:
		return Content{Status: Withheld}
	case entry.Author == nil:
		return Content{Status: Read}
	}
	author, err := it.member(ctx, entry.Author.Name)
	if err != nil {
		return Content{Status: Unavailable}
	}
	if author == nil || entry.SignedBy(author, 0, stamp) != nil {
		return Content{Status: Invalid}
	}
	return Content{Status: Read, Author: author.Name}
}

// linkContent compares what an asset anchors with what it should.
func (it *item) linkContent(ctx context.Context, node ledgerview.Node) Content {
	if node.Kind == entries.SplitBatch || node.Kind == entries.Container {
		entry, err := it.readByKeyring(ctx, node, node.Entry)
		if err != nil {
			if private, _ := it.readPrivate(ctx, node.Address, node.Entry); private != nil {
				entry, err = private, nil
			}
		}
		if entry != nil && (entry.Split == nil || entry.Split.Asset != node.Address) {
			err = access.ErrInvalid
		}
		content := it.content(ctx, entry, node.Root, node.Stamp, err)
		if content.Status == Read {
			content.Name, content.Time = entry.Split.Name, clock(entry.Split.Time)
		}
		return content
	}
	if node.Kind.IsProduct() && node.Entry.Hash == it.hash {
		return Content{Status: Read, Name: it.product.Name, Author: it.report.Producer}
	}
	// The ledger takes a holder's word that a sub-batch is a nested one. It
	// must lie below the producer's batches that the trail has passed.
	if i := slices.IndexFunc(it.batches, func(b anchored) bool { return b.hash == node.Entry.Hash }); i >= 0 && !node.Kind.IsProduct() {
		batch := it.batches[i]
		it.batches = it.batches[i+1:]
		return Content{Status: Read, Name: batch.Name, Time: clock(batch.Time), Author: it.report.Producer}
	}
	return Content{Status: Invalid}
}

// clock reads an author's time. One that JSON cannot write counts as none.
func clock(seconds int64) time.Time {
	const year10000 = 253402300800
	if seconds <= 0 || seconds >= year10000 {
		return time.Time{}
	}
	return time.Unix(seconds, 0).UTC()
}
