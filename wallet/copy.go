package wallet

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"sync"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/origin"
)

// Copied is the outcome of [Wallet.Copy].
type Copied struct {
	Entries int `json:"entries"`
	// Skipped counts the entries of the history that the wallet has no key for,
	// or that no store served.
	Skipped int `json:"skipped"`
}

// Copy writes to another store, a folder or a URL, the sealed entries of an
// asset that the wallet's keys open: its products, their parts and its history.
// A wallet that lists that store can then verify them without their hosts.
func (w *Wallet) Copy(ctx context.Context, address entries.Address, to string) (Copied, error) {
	return lookAlone(ctx, w, func(s *session) (Copied, error) {
		a, t, err := s.knownWithTree(ctx, address)
		if err != nil {
			return Copied{}, err
		}
		if t.record.ByOwnership {
			return Copied{}, fmt.Errorf("%v is served by ownership, so only its store's manager can copy it", a)
		}
		c := &copier{session: s, from: t.store, seen: map[entries.Locator]bool{}}
		t.store = c
		err = s.upload(ctx, to, a, func(out *uploader) error {
			// A read's context ends with the read, and an upload outlasts that.
			c.write = func(object access.Object) error { return out.add(ctx, object) }
			return c.copy(ctx, a, t)
		})
		return Copied{len(c.seen), c.skipped}, err
	})
}

// Upload writes objects from another store to a folder or a URL, and stops at
// the first error among them.
func (w *Wallet) Upload(ctx context.Context, to string, objects iter.Seq2[access.Object, error]) error {
	_, err := lookAlone(ctx, w, func(s *session) (struct{}, error) {
		return struct{}{}, s.upload(ctx, to, nil, func(out *uploader) error {
			for object, err := range objects {
				if err == nil {
					err = out.add(ctx, object)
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
func (s *session) upload(ctx context.Context, location string, a *asset, fill func(*uploader) error) error {
	if location == "" {
		return badInput("a store is a folder or a URL, and this one is empty")
	}
	var as standing
	location, err := storeLocation(location)
	if err != nil {
		return err
	}
	if as.member, err = s.membership(ctx, anyRole); err != nil && !errors.Is(err, errNoMember) {
		return err
	}
	if as.member == nil && a != nil && a.owner != nil {
		as.asset = a
	}
	store, err := openStore(location, true)
	if err != nil {
		return err
	}
	defer store.Close()
	out := new(uploader)
	if out.store, err = s.approach(ctx, location, store, as); err != nil {
		return err
	}
	if err := fill(out); err != nil {
		_ = out.running.Wait() // the first error is the one to report
		return err
	}
	return out.finish(ctx)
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

func (c *copier) copy(ctx context.Context, a *asset, t *tree) error {
	held, _, err := c.contents(ctx, a)
	if err != nil {
		return err
	}
	config := origin.Config{Network: c.view.Network, Ledger: c.view, Store: c}
	config.Private = func(ctx context.Context, asset entries.Address, ref entries.Ref) (*entries.Entry, error) {
		return c.readPrivate(ctx, c, anchor{asset: asset, hash: ref.Hash})
	}
	first := true
	err = t.products(ctx, held, func(n *node) error {
		// The products of one asset share their history, but not their parts.
		if !first && len(n.entry.Product.Parts) == 0 {
			return nil
		}
		report := origin.Verify(ctx, t.label(n), config)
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
	return c.copyKeyrings(ctx, a, t)
}

// count adds up what a report's parts could not read, and with own, the report.
func (c *copier) count(report *origin.Report, own bool) {
	for _, link := range report.Trail {
		if own && link.Status != origin.Read {
			c.skipped++
		}
	}
	for _, action := range report.Actions {
		if own && action.Status != origin.Read {
			c.skipped++
		}
	}
	for _, part := range report.Parts {
		c.count(part, true)
	}
}

// copyKeyrings reads the pages that one product's verification passes by.
func (c *copier) copyKeyrings(ctx context.Context, a *asset, t *tree) error {
	const maxPages = 1 << 14 // of one keyring, whoever made it
	top, err := t.top()
	if err != nil {
		return err
	}
	trail, err := c.view.Ancestry(ctx, a.Node)
	for _, link := range trail {
		if link.Kind != entries.SplitBatch {
			continue
		}
		pages := []entries.Locator{link.Entry.Locator}
		for i := 0; i < min(len(pages), maxPages); i++ {
			page, _, err := access.Fetch(ctx, c, pages[i], access.KeyringKey(top.key, link.Entry.Hash))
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
