package wallet

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"slices"
	"sync"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/ledgerview"
	"github.com/spoqchain/spoq/origin"
	"github.com/spoqchain/spoq/wallet/internal/assets"
	"github.com/spoqchain/spoq/wallet/internal/consortium"
	"github.com/spoqchain/spoq/wallet/internal/stores"
	"github.com/spoqchain/spoq/wallet/internal/tree"
)

// Copied is the outcome of [Wallet.Copy].
type Copied struct {
	Entries int `json:"entries"`
	// Skipped counts the entries of the history that the wallet has no key for,
	// or that no store served. A stretch that the ledger did not give counts as one.
	Skipped int `json:"skipped"`
}

// Copy writes to another store, a folder or a URL, the sealed entries of an
// asset that the wallet's keys open: its products, their parts and its history.
// A wallet that lists that store can then verify them without their hosts.
func (w *Wallet) Copy(ctx context.Context, address entries.Address, to string) (Copied, error) {
	return lookAlone(ctx, w, func(s *session) (Copied, error) {
		a, err := s.assets.Known(ctx, address)
		if err != nil {
			return Copied{}, err
		}
		goods, err := s.assets.Goods(ctx, a)
		if err != nil || len(goods) == 0 {
			return Copied{}, err
		}
		trees := make([]*tree.Tree, len(goods))
		for i, a := range goods {
			if trees[i], err = s.tree(ctx, a.Root); err != nil {
				return Copied{}, err
			} else if trees[i].Record.ByOwnership {
				return Copied{}, fmt.Errorf("%v is served by ownership, so only its store's manager can copy it", a)
			}
		}
		c := &copier{session: s, seen: map[entries.Locator]bool{}}
		err = s.upload(ctx, to, goods[0].AsOwner(), func(out *stores.Uploader) (err error) {
			// A read's context ends with the read, and an upload outlasts that.
			c.write = func(object access.Object) error { return out.Add(ctx, object) }
			for i := 0; i < len(goods) && err == nil; i++ {
				c.from, trees[i].Store = trees[i].Store, c
				err = c.copy(ctx, goods[i], trees[i])
			}
			return err
		})
		return Copied{len(c.seen), c.skipped}, err
	})
}

// Upload writes objects from another store to a folder or a URL, and stops at
// the first error among them.
func (w *Wallet) Upload(ctx context.Context, to string, objects iter.Seq2[access.Object, error]) error {
	_, err := lookAlone(ctx, w, func(s *session) (struct{}, error) {
		return struct{}{}, s.upload(ctx, to, nil, func(out *stores.Uploader) error {
			for object, err := range objects {
				if err == nil {
					err = out.Add(ctx, object)
				}
				if err != nil {
					return err
				}
			}
			return nil
		})
	})
	return err
}

// upload writes what fill adds, as a member or else as the owner of an asset.
func (s *session) upload(ctx context.Context, location string, owner *access.Owner, fill func(*stores.Uploader) error) error {
	if _, err := stores.Location(location); err != nil {
		return err
	}
	member, err := s.roll.Membership(ctx, consortium.AnyRole)
	if err != nil && !errors.Is(err, consortium.ErrNoMember) {
		return err
	}
	as := stores.Standing{Network: s.view.Network, Member: member}
	if member == nil {
		as.Owner = owner
	}
	return s.stores.UploadTo(ctx, location, as, fill)
}

// A copier is a store that writes out each entry that is read through it.
type copier struct {
	*session
	from    access.Getter
	skipped int

	mu     sync.Mutex
	write  func(access.Object) error
	seen   map[entries.Locator]bool
	failed error // of writing, which a verification would take for a store's silence
}

func (c *copier) Get(ctx context.Context, request access.Request) (access.Sealed, error) {
	sealed, err := c.from.Get(ctx, request)
	if err != nil {
		return nil, err
	}
	object := access.Object{Sealed: sealed, Policy: access.Policy{Token: &request.Token}}
	if object.Validate() != nil {
		return nil, errors.New("an entry has more to its policy than a key, so only its store's manager can copy it")
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.failed == nil && !c.seen[request.Locator] {
		c.seen[request.Locator], c.failed = true, c.write(object)
	}
	return sealed, c.failed
}

func (c *copier) copy(ctx context.Context, a *assets.Asset, t *tree.Tree) error {
	held, _, err := c.assets.Contents(ctx, a)
	if err != nil {
		return err
	}
	config := origin.Config{Network: c.view.Network, Ledger: c.view, Store: c}
	config.Private = func(ctx context.Context, asset entries.Address, ref entries.Ref) (*entries.Entry, error) {
		return c.assets.ReadPrivate(ctx, c, assets.Anchor{Asset: asset, Hash: ref.Hash})
	}
	notices, _, err := c.view.Notices(ctx, a.Root, held)
	if err != nil {
		return err
	}
	unread := slices.Clone(notices)
	first := true
	err = t.Products(ctx, held, func(n *tree.Node) error {
		// The products of one asset share their history, but not their parts or notices.
		before := len(unread)
		unread = slices.DeleteFunc(unread, func(notice ledgerview.Notice) bool { return notice.Ranges.Contains(*n.Position) })
		if !first && len(n.Entry.Product.Parts) == 0 && len(unread) == before {
			return nil
		}
		report := origin.Verify(ctx, t.Label(n), config)
		if c.failed != nil {
			return c.failed
		} else if report.Verdict == origin.Unknown {
			return errors.New(report.Reason)
		}
		c.count(report, first)
		first = false
		return nil
	})
	if err != nil {
		return err
	}
	return c.copyKeyrings(ctx, a, t, notices)
}

// count adds up what a report's parts could not read, and with own, the report.
func (c *copier) count(report *origin.Report, own bool) {
	for _, link := range report.Trail {
		if own && (link.Status != origin.Read || link.Omitted > 0) {
			c.skipped++
		}
	}
	for _, action := range report.Actions {
		if own && action.Status != origin.Read {
			c.skipped++
		}
	}
	for _, notice := range report.Notices {
		if notice.Missing {
			c.skipped++
		}
	}
	for _, part := range report.Parts {
		c.count(part, true)
	}
}

// copyKeyrings reads the pages that one product's verification passes by.
func (c *copier) copyKeyrings(ctx context.Context, a *assets.Asset, t *tree.Tree, notices []ledgerview.Notice) error {
	const maxPages = 1 << 14 // of one keyring, whoever made it
	top, err := t.Top()
	if err != nil {
		return err
	}
	keyrings, err := c.keyrings(ctx, a, top.Key)
	for _, notice := range notices {
		keyrings = append(keyrings, notice.Entry)
	}
	for _, keyring := range keyrings {
		pages := []entries.Locator{keyring.Locator}
		for i := 0; i < min(len(pages), maxPages); i++ {
			page, _, err := access.Fetch(ctx, c, pages[i], access.KeyringKey(top.Key, keyring.Hash))
			if err != nil && i > 0 { // a missing first page has been counted
				c.skipped++
			}
			if err == nil && page.Keyring != nil && page.Keyring.Paged && len(pages) < maxPages {
				for _, slot := range page.Keyring.Slots {
					pages = append(pages, slot.Value)
				}
			}
		}
	}
	return errors.Join(err, c.failed, ctx.Err())
}

// keyrings returns the first pages of those in an asset's history that are for its root.
func (c *copier) keyrings(ctx context.Context, a *assets.Asset, rootKey entries.Key) (found []entries.Ref, err error) {
	trail, err := c.view.Ancestry(ctx, a.Node)
	if err != nil {
		return nil, err
	}
	indexed := func(container entries.Address, ref entries.Ref) {
		index, _, err := access.Fetch(ctx, c, ref.Locator, access.IndexKey(container, ref.Hash))
		if err != nil || index.Keyring == nil {
			return // it has been counted
		}
		own := access.IndexSlot(rootKey, ref.Hash)
		if i := slices.IndexFunc(index.Keyring.Slots, func(s entries.Slot) bool { return s.First == own }); i >= 0 {
			found = append(found, entries.Ref{Hash: ref.Hash, Locator: index.Keyring.Slots[i].Value})
		}
	}
	chapters, _ := c.view.Chapters(ctx, trail) // what they omit has been counted
	for _, chapter := range chapters {
		chapter.Each(func(link *ledgerview.Chapter) {
			switch link.Kind {
			case entries.SplitBatch:
				found = append(found, link.Entry)
			case entries.Container:
				indexed(link.Address, link.Entry)
				for _, e := range link.Events {
					if e.Kind == entries.LabelAction {
						indexed(link.Address, e.Action)
					}
				}
			}
		})
	}
	return found, nil
}
