package origin

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"sort"
	"time"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/ledgerview"
)

// These bound what former holders can make a verification read and keep.
const (
	maxEvents = 1 << 17  // of one asset, whose transfers have no limit
	maxData   = 32 << 20 // bytes of actions' data, after which no action is read
)

// readHistory fills in the trail and the actions of an authentic record. It can
// change a verdict only in strict mode.
func (it *item) readHistory(ctx context.Context) {
	if it.product == nil {
		return
	}
	for i, node := range it.trail {
		link := Link{Asset: node.Address, Kind: node.Kind.String(), Content: it.linkContent(ctx, node), Events: []Event{}}
		if node.Kind == entries.NestedBatch && link.Status == Read {
			link.BatchID = node.Entry.Hash
		}
		it.insist(node.Address, "the entry of the "+link.Kind, link.Status)
		it.readEvents(ctx, node, ledgerview.History(it.trail, i), &link)
		it.report.Trail = append(it.report.Trail, link)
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

func (it *item) readEvents(ctx context.Context, node ledgerview.Node, end uint64, link *Link) {
	link.Omitted = end - min(end, maxEvents)
	events, err := it.view.Events(ctx, node.Address, link.Omitted, end)
	if err != nil {
		link.Omitted = end
	}
	if link.Omitted > 0 {
		it.insist(node.Address, "some history of the "+link.Kind, Unavailable)
	}
	for i, e := range events {
		link.Events = append(link.Events, Event{Kind: e.Kind.String(), Owner: e.Owner, Action: e.Action.Hash})
		if e.Kind.IsAction() {
			action := it.readAction(ctx, node, link.Omitted+uint64(i), e)
			action.Private = e.Kind != entries.LabelAction
			it.insist(node.Address, "an action on the "+link.Kind, action.Status)
			it.report.Actions = append(it.report.Actions, action)
		}
	}
}

func (it *item) readAction(ctx context.Context, node ledgerview.Node, index uint64, e entries.Event) Action {
	if it.data >= maxData {
		return Action{ID: e.Action.Hash, Asset: node.Address, Content: Content{Status: Unavailable}, Withheld: true}
	}
	var entry *entries.Entry
	var err error
	if e.Kind == entries.LabelAction {
		base := it.label.Key
		if !node.Kind.IsProduct() {
			base = it.product.Path[0]
		}
		entry, err = access.Read(ctx, it.store, e.Action, access.ActionKey(base, e.Action.Hash))
	} else {
		entry, err = it.readPrivate(ctx, node.Address, e.Action)
	}
	if entry != nil && (entry.Action == nil || entry.Action.Asset != node.Address || entry.Action.Index != index) {
		err = access.ErrInvalid
	}
	action := Action{ID: e.Action.Hash, Asset: node.Address, Content: it.content(ctx, entry, e.Stamp, err)}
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
func (it *item) content(ctx context.Context, entry *entries.Entry, stamp uint64, err error) Content {
	switch {
	case errors.Is(err, access.ErrInvalid) || entry != nil && entry.Root != it.label.Root:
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
	if node.Kind == entries.SplitBatch {
		entry, err := it.readSplit(ctx, node.Entry)
		if err != nil {
			if private, _ := it.readPrivate(ctx, node.Address, node.Entry); private != nil {
				entry, err = private, nil
			}
		}
		if entry != nil && (entry.Split == nil || entry.Split.Asset != node.Address) {
			err = access.ErrInvalid
		}
		content := it.content(ctx, entry, node.Stamp, err)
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

// readSplit opens a sub-batch's entry through its keyring.
func (it *item) readSplit(ctx context.Context, ref entries.Ref) (*entries.Entry, error) {
	const maxLevels = 3 // more than 10 million slots need
	keys := append(slices.Clone(it.product.Path), it.label.Key)
	locator := ref.Locator
	for range maxLevels {
		entry, _, err := access.Fetch(ctx, it.store, locator, access.KeyringKey(keys[0], ref.Hash))
		if err != nil {
			return nil, err
		}
		if entry.Keyring == nil {
			break
		}
		slots := entry.Keyring.Slots
		i := sort.Search(len(slots), func(i int) bool { return slots[i].First > it.label.Position }) - 1
		if i < 0 || int(slots[i].Depth) >= len(keys) {
			break
		}
		if !entry.Keyring.Paged {
			ref.Locator = entry.Keyring.Split
			return access.Read(ctx, it.store, ref, access.Wrap(slots[i].Value, keys[slots[i].Depth], ref.Hash))
		}
		locator = slots[i].Value
	}
	return nil, fmt.Errorf("%w: the sub-batch's keyring has nothing for this product", access.ErrInvalid)
}

// clock reads an author's time. One that JSON cannot write counts as none.
func clock(seconds int64) time.Time {
	const year10000 = 253402300800
	if seconds <= 0 || seconds >= year10000 {
		return time.Time{}
	}
	return time.Unix(seconds, 0).UTC()
}
