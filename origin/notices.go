package origin

import (
	"context"
	"slices"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/ledgerview"
)

// listNotices reports the notices that the ledger shows, as missing until they are read.
func (it *item) listNotices() {
	for _, anchor := range it.notices {
		it.report.Notices = append(it.report.Notices, Notice{Kind: anchor.Kind.String(), Status: Unavailable, Missing: true})
	}
}

func (it *item) readNotices(ctx context.Context) {
	for i, anchor := range it.notices {
		n := &it.report.Notices[i]
		if it.data < maxData {
			it.readNotice(ctx, anchor, n)
		}
		it.insist(it.label.Root, "a notice for the batch", n.Status)
	}
}

func (it *item) readNotice(ctx context.Context, anchor ledgerview.Notice, n *Notice) {
	entry, err := it.readByKeyring(ctx, it.trail[0], anchor.Entry)
	if err == nil && !it.isProducers(entry, anchor) {
		err = access.ErrInvalid
	}
	n.Status = it.content(ctx, entry, it.label.Root, anchor.Stamp, err).Status
	if n.Missing = n.Status == Unavailable; n.Status == Read {
		body := entry.Notice
		n.Time, n.Text, n.Contact = clock(body.Time), body.Reason, body.Contact
		if anchor.Kind == entries.Correction {
			n.Fields = body.Fields
		}
		it.data += len(entries.Encode(entry))
	}
}

// isProducers reports whether the product's producer wrote a notice for this place.
// The batch key alone shows nothing: it cannot be revoked.
func (it *item) isProducers(entry *entries.Entry, anchor ledgerview.Notice) bool {
	return entry.Notice != nil && entry.Notice.Kind() == anchor.Kind &&
		entry.Notice.Place == entries.NoticePlace(anchor.Number, anchor.Kind, anchor.Ranges) &&
		entry.SignedBy(it.members[it.report.Producer], entries.Producer, anchor.Stamp) == nil &&
		(anchor.Kind != entries.RecallNotice || slices.Contains(it.status, Recalled))
}
