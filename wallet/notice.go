package wallet

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/ledgerview"
	"github.com/spoqchain/spoq/origin"
	"github.com/spoqchain/spoq/tp"
	"github.com/spoqchain/spoq/wallet/internal/badinput"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
	"github.com/spoqchain/spoq/wallet/internal/ledger"
	"github.com/spoqchain/spoq/wallet/internal/operation"
	"github.com/spoqchain/spoq/wallet/internal/stores"
	"github.com/spoqchain/spoq/wallet/internal/tree"
)

// A notification is one notice on its way to the ledger, in as many calls as its ranges need.
type notification struct {
	*Wallet
	address entries.Address
	serials []string
	body    entries.Notice
}

// A keptNotice lets the same call see that it is done, or finish.
type keptNotice struct {
	Hash entries.Hash
	// Unstored has the sealed entries, while the store lacks them.
	Unstored []access.Object `cbor:",omitempty"`
}

const noticeTable keystore.Table[entries.Hash, keptNotice] = "notice"

func (w *Wallet) newNotification(ctx context.Context, address entries.Address, serials []string, body entries.Notice) (n *notification, err error) {
	// It is tried here, so that no recall is made with a notice that cannot be.
	if _, _, err := access.Seal(&entries.Entry{Notice: &body}, entries.Key{}); err != nil {
		return nil, badinput.Wrap(err)
	}
	if serials != nil {
		if serials, _, err = serialSet(serials); err != nil {
			return nil, err
		}
	}
	return look(ctx, w, func(s *session) (*notification, error) {
		return &notification{w, address, serials, body}, s.needRules(ctx, "a notice")
	})
}

var errOtherNotice = errors.New("other notices for this batch keep coming first: run the command again")

func (n *notification) run(ctx context.Context) (err error) {
	const attempts = 16
	for part, lost := 0, 0; ; {
		d, err := n.draft(ctx, part)
		if d == nil || err != nil {
			return err
		}
		switch err := d.finish(ctx); {
		case err == nil:
			part++
		case errors.Is(err, errOtherNotice) && lost < attempts:
			lost++
		default:
			return err
		}
	}
}

// A noticeDraft is one call of a notification.
type noticeDraft struct {
	*notification
	root   entries.Address
	intent entries.Hash
	kept   keptNotice

	// Unless an earlier run has anchored it:
	call     *tp.Notify
	batchKey entries.Key
	sealed   access.Object
	key      entries.Key
}

// draft returns nil once there is no such part.
func (n *notification) draft(ctx context.Context, part int) (*noticeDraft, error) {
	unlock, err := n.keys.Lock()
	if err != nil {
		return nil, err
	}
	defer unlock()
	return look(ctx, n.Wallet, func(s *session) (*noticeDraft, error) {
		a, t, ranges, err := s.ownProducts(ctx, n.address, n.serials, "write a notice for")
		if err != nil || part*tp.MaxRanges >= len(ranges) {
			return nil, err
		}
		ranges = ranges[part*tp.MaxRanges : min(len(ranges), (part+1)*tp.MaxRanges)]
		m, err := s.roll.Membership(ctx, entries.Producer)
		if err != nil {
			return nil, err
		}
		kind, author := n.body.Kind(), m.Signer().Public()
		d := &noticeDraft{notification: n, root: a.Root, batchKey: *t.Record.BatchKey, key: entries.NewKey()}
		d.intent = operation.Intent("notice", a.Root[:], keystore.Encode(ranges), keystore.Encode(n.body), author[:])
		earlier, count, err := s.view.Notices(ctx, a.Root, ranges)
		if err != nil {
			return nil, err
		}
		earlier = slices.DeleteFunc(earlier, func(other ledgerview.Notice) bool { return other.Kind != kind })
		if kept, err := noticeTable.Get(s.keys, d.intent); err != nil {
			return nil, err
		} else if kept != nil && len(earlier) > 0 && earlier[len(earlier)-1].Entry.Hash == kept.Hash {
			d.kept = *kept
			return d, nil
		}
		entry := entries.NewEntry(a.Root)
		entry.Notice = new(n.body)
		entry.Notice.Place, entry.Notice.Time = entries.NoticePlace(count, kind, ranges), time.Now().Unix()
		entry.Sign(m.Name, m.Signer())
		d.call = &tp.Notify{BatchKey: entries.NewSigner(d.batchKey).Public(), Counter: count, Kind: kind, Ranges: ranges}
		d.sealed, d.call.Entry, err = access.Seal(entry, d.key)
		d.call.Entry.Store, d.kept.Hash = t.Anchor().Store, d.call.Entry.Hash
		return d, err
	})
}

func (d *noticeDraft) finish(ctx context.Context) error {
	if d.call == nil && d.kept.Unstored == nil {
		return nil
	}
	if err := d.store(ctx); err == nil {
		d.kept.Unstored = nil
	} else if d.body.Kind() != entries.RecallNotice || ctx.Err() != nil {
		return err
	} else if err := d.storeLater(ctx, err); err != nil {
		return err
	}
	if err := d.keys.PutLater(noticeTable.Row(d.keys, d.intent, d.kept)); err != nil || d.call == nil {
		return err
	}
	return d.operations().Rush(ctx, func(now ledger.Moment) (*operation.Draft, error) {
		if taken, err := ledgerview.Get[entries.NoticeAnchor](ctx, now, d.root.Notice(d.call.Counter)); err != nil {
			return nil, err
		} else if taken != nil {
			return nil, errOtherNotice
		}
		return &operation.Draft{Operation: operation.Operation{Signer: d.batchKey}, Rules: 2, Calls: []tp.Call{d.call}}, nil
	})
}

// store writes the notice and its keyring. For a recall it gives up soon.
func (d *noticeDraft) store(ctx context.Context) error {
	if d.body.Kind() == entries.RecallNotice {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, 2*patience+time.Duration(len(d.serials))*time.Millisecond)
		defer cancel()
	}
	_, err := lookAlone(ctx, d.Wallet, func(s *session) (none struct{}, err error) {
		m, err := s.roll.Membership(ctx, entries.Producer)
		if err != nil {
			return none, err
		}
		store, err := s.stores.Destination(ctx, stores.Standing{Network: s.view.Network, Member: m}, false)
		if err != nil {
			return none, err
		}
		if record, err := s.keys.Root(d.root); err != nil {
			return none, err
		} else if record.Host != "" && record.Host != store.Host {
			s.warn("the labels name the store %s, and this wallet now writes to another: `spoq store copy FOLDER TO` on the new one brings the notice there", record.Host)
		}
		objects := d.kept.Unstored
		if d.call != nil {
			if objects, err = d.lead(ctx, s, d.call.Ranges); err != nil {
				return none, err
			}
		}
		return none, store.Put(ctx, objects...)
	})
	return err
}

// storeLater keeps a recall's notice in the wallet. Only the store has the entries that
// tell the products' keys apart, so its keyring is then for all labels of the root.
func (d *noticeDraft) storeLater(ctx context.Context, cause error) (err error) {
	d.warn("the recall is made, and verdicts show its notice as missing until the same command is run again: %v", cause)
	if d.call != nil {
		d.kept.Unstored, err = look(ctx, d.Wallet, func(s *session) ([]access.Object, error) { return d.lead(ctx, s, entries.Everything()) })
	}
	return err
}

// lead returns the notice with a keyring for these positions, which the call then anchors.
func (d *noticeDraft) lead(ctx context.Context, s *session, within entries.Ranges) ([]access.Object, error) {
	t, err := s.tree(ctx, d.root)
	if err != nil {
		return nil, err
	}
	keyring, err := t.Keyring(ctx, within, entries.Ref{Hash: d.kept.Hash, Locator: d.sealed.Sealed.Locator()}, d.key)
	if err != nil {
		return nil, err
	} else if len(keyring) == 0 {
		return nil, errors.New("the asset has no products")
	}
	d.call.Entry.Locator = firstPage(keyring)
	return append(keyring, d.sealed), nil
}

// recallAnchors returns those of the reasons for some positions' recalls, or none if
// the ledger fails.
func (s *session) recallAnchors(ctx context.Context, root entries.Address, within entries.Ranges) []ledgerview.Notice {
	anchors, _, _ := s.view.Notices(ctx, root, within)
	return slices.DeleteFunc(anchors, func(a ledgerview.Notice) bool { return a.Kind != entries.RecallNotice })
}

// recallNotices returns the latest notices for recalls of some positions, oldest first,
// each as a label among them reads it. What cannot be read stops nothing.
func (s *session) recallNotices(ctx context.Context, t *tree.Tree, root entries.Address, within entries.Ranges) (notices []origin.Notice) {
	const most = 16
	if len(within) == 0 {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, 2*patience)
	defer cancel()
	anchors, _, _ := s.view.Notices(ctx, root, within)
	for i := len(anchors) - 1; i >= 0 && len(notices) < most; i-- {
		if anchors[i].Kind != entries.RecallNotice {
			continue
		}
		notice := origin.Notice{Kind: anchors[i].Kind.String(), Status: origin.Unavailable, Missing: true}
		if n, _ := t.First(ctx, within.Intersect(anchors[i].Ranges)); n != nil {
			before := slices.DeleteFunc(slices.Clone(anchors[:i]), func(a ledgerview.Notice) bool { return !a.Ranges.Contains(*n.Position) })
			if report, _ := s.verify(ctx, t.Label(n), origin.Options{}); report != nil && len(before) < len(report.Notices) {
				notice = report.Notices[len(before)]
			}
		}
		notices = slices.Insert(notices, 0, notice)
	}
	return notices
}
