package wallet

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"slices"
	"time"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/ledgerview"
	"github.com/spoqchain/spoq/origin"
	"github.com/spoqchain/spoq/wallet/internal/assets"
	"github.com/spoqchain/spoq/wallet/internal/stores"
	"github.com/spoqchain/spoq/wallet/internal/tree"
)

// Details is an asset with its contents and its history.
type Details struct {
	Holding
	// Owned is false for an asset that the wallet has passed on.
	Owned    bool `json:"owned"`
	Products int  `json:"products"`
	// Gone lists the products in its ranges that have been unpacked.
	Gone []entries.Address `json:"gone"`
	// Trail and Actions are those of its products; an emptied batch has none. A
	// container has only its own.
	// Actions ends with any others that were shared with the wallet, on the asset or
	// on what came out of it.
	Trail   []origin.Link   `json:"trail"`
	Actions []origin.Action `json:"actions"`
	// Notices are all of a product's, and those for the recalls in any other asset.
	Notices []origin.Notice `json:"notices,omitempty"`
}

// Show describes an asset that the wallet holds or has held. Of one whose actions
// were only shared with it, it gives the address, the kind and those actions. Of a
// container that waits in the inbox, it gives the contents.
func (w *Wallet) Show(ctx context.Context, address entries.Address) (Details, error) {
	w.refresh(ctx)
	awaited, unknown := w.awaited(ctx, address)
	return look(ctx, w, func(s *session) (d Details, err error) {
		d = Details{Gone: []entries.Address{}, Trail: []origin.Link{}, Actions: []origin.Action{}}
		if awaited != nil {
			d.Holding, d.Products = awaited.Holding, len(awaited.items)
			return d, nil
		}
		shared, err := s.sharedActions(ctx, address)
		if err != nil || unknown != nil && len(shared) == 0 {
			return d, cmp.Or(err, unknown)
		}
		if a, err := s.assets.Find(ctx, address); err != nil {
			return d, err
		} else if a == nil && len(shared) > 0 {
			record, err := s.view.Asset(ctx, address)
			if err == nil {
				d.Holding, d.Actions = Holding{Asset: address, Kind: record.Kind.String(), Flags: []origin.Flag{}}, shared
			}
			return d, err
		}
		if err := s.detail(ctx, address, &d); err != nil {
			return d, err
		}
		for _, action := range shared {
			if !slices.ContainsFunc(d.Actions, func(a origin.Action) bool { return a.ID == action.ID }) {
				d.Actions = append(d.Actions, action)
			}
		}
		return d, nil
	})
}

func (s *session) detail(ctx context.Context, address entries.Address, d *Details) error {
	a, err := s.assets.Known(ctx, address)
	if err != nil {
		return err
	}
	inside, err := s.inside(ctx, a)
	if err != nil {
		return err
	}
	in := s.inspector()
	var all []Holding
	var first *entries.Label
	for _, each := range append(inside, a) {
		h, label, err := in.tally(ctx, each, d)
		if all, first = append(all, h), cmp.Or(first, label); err != nil {
			return err
		}
	}
	if d.Holding, d.Owned = nest(all)[0], a.OwnerKey != nil; first == nil {
		return nil
	}
	report, err := s.verify(ctx, *first, origin.Options{Carried: stores.Kept(s.keys)})
	if err != nil {
		return err
	}
	if report.Product == nil {
		return errors.New(report.Reason)
	}
	if d.Trail, d.Actions = report.Trail, report.Actions; a.Kind.IsProduct() {
		d.Notices = report.Notices
	} else if a.IsContainer() {
		d.Trail, d.Actions = ofContainer(report, address)
	}
	return nil
}

// tally adds an asset's own products to the details, and returns the first one's label.
func (in *inspector) tally(ctx context.Context, a *assets.Asset, d *Details) (h Holding, first *entries.Label, err error) {
	subject, err := in.subject(ctx, a)
	if err != nil {
		return h, nil, err
	}
	h, recalled, err := in.describe(ctx, subject)
	if err != nil || a.IsContainer() {
		return h, nil, err
	}
	for _, n := range in.recallNotices(ctx, subject.tree, a.Root, recalled) {
		if !slices.ContainsFunc(d.Notices, func(old origin.Notice) bool { return old.Text == n.Text && old.Time.Equal(n.Time) }) {
			d.Notices = append(d.Notices, n)
		}
	}
	held, gone, err := in.assets.Contents(ctx, a)
	if err != nil {
		return h, nil, err
	}
	for _, position := range gone {
		d.Gone = append(d.Gone, a.Root.Product(position))
	}
	err = subject.tree.Leaves(ctx, held, func(n *tree.Node) error {
		if d.Products++; first == nil {
			first = new(subject.tree.Label(n))
		}
		return nil
	})
	return h, first, err
}

// ofContainer returns a container's part of the report on a product that is in it. That
// part is the end of the history.
func ofContainer(report *origin.Report, container entries.Address) ([]origin.Link, []origin.Action) {
	link := &report.Trail[len(report.Trail)-1]
	for link != nil && link.Asset != container && len(link.Events) > 0 {
		link = link.Events[len(link.Events)-1].Container
	}
	if link == nil || link.Asset != container {
		return []origin.Link{}, []origin.Action{}
	}
	return []origin.Link{*link}, report.Actions[len(report.Actions)-countActions(link):]
}

func countActions(link *origin.Link) (n int) {
	for _, e := range link.Events {
		if e.Container != nil {
			n += countActions(e.Container)
		} else if e.Kind == "action" {
			n++
		}
	}
	return n
}

// sharedActions returns what the wallet can read of the history of those assets
// that shares were about, and that are this one or came out of it.
func (s *session) sharedActions(ctx context.Context, address entries.Address) (actions []origin.Action, err error) {
	receipts, err := receiptTable.All(s.keys)
	if err != nil {
		return nil, err
	}
	for _, receipt := range slices.DeleteFunc(receipts, func(r *Receipt) bool { return !r.Shared }) {
		node := ledgerview.Node{Address: receipt.Asset}
		if node.Asset, err = s.view.Asset(ctx, node.Address); node.Asset == nil {
			return nil, err
		}
		trail, err := s.view.Ancestry(ctx, node)
		if err != nil {
			return nil, err
		}
		if !slices.ContainsFunc(trail, func(n ledgerview.Node) bool { return n.Address == address }) {
			continue
		}
		read, err := s.readHanded(ctx, node)
		if err != nil {
			return nil, err
		}
		for _, action := range read {
			if !slices.ContainsFunc(actions, func(a origin.Action) bool { return a.ID == action.ID }) {
				actions = append(actions, action)
			}
		}
	}
	return actions, nil
}

// readHanded returns the actions in an asset's history that the wallet has keys for.
func (s *session) readHanded(ctx context.Context, node ledgerview.Node) (actions []origin.Action, err error) {
	record, err := s.keys.Root(node.Root)
	if err != nil {
		return nil, err
	}
	history, err := s.assets.History(ctx, node)
	store, in := s.stores.KeyReader(record), s.inspector()
	for _, place := range history {
		if place.Kind != entries.HandedAction {
			continue
		}
		action := origin.Action{ID: place.Hash, Asset: place.Asset, Content: origin.Content{Status: origin.Unavailable}, Withheld: true}
		entry, err := s.assets.ReadPrivate(ctx, store, place)
		if err == nil && entry == nil {
			continue
		} else if err == nil {
			if err = in.judgeAction(ctx, entry, place.Index, place.Stamp, &action); err != nil {
				return nil, err
			}
		}
		actions = append(actions, action)
	}
	return actions, err
}

// judgeAction fills in an action by the rules of a verdict.
func (in *inspector) judgeAction(ctx context.Context, entry *entries.Entry, index, stamp uint64, action *origin.Action) error {
	action.Status = origin.Invalid
	if entry.Action == nil || entry.Action.Asset != action.Asset || entry.Action.Index != index {
		return nil
	}
	if entry.Author != nil {
		author, err := in.member(ctx, entry.Author.Name)
		if author == nil || entry.SignedBy(author, 0, stamp) != nil {
			return err
		}
		action.Author = author.Name
	}
	action.Status, action.Withheld, action.Name, action.Data = origin.Read, false, entry.Action.Name, json.RawMessage(entry.Action.Data)
	if at := time.Unix(entry.Action.Time, 0).UTC(); entry.Action.Time > 0 && at.Year() > 0 && at.Year() <= 9999 {
		action.Time = at
	}
	return nil
}
