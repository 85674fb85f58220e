package stores

import (
	"context"
	"errors"
	"fmt"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/clients"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/exchange/parcel"
	"github.com/spoqchain/spoq/internal/store/box"
	"github.com/spoqchain/spoq/internal/store/storeapi"
	"github.com/spoqchain/spoq/wallet/internal/journal"
	"github.com/spoqchain/spoq/wallet/internal/ledger"
)

func boxesOf(store clients.Store) (box.Service, error) {
	if s, ok := store.(interface{ Boxes() box.Service }); ok {
		return s.Boxes(), nil
	}
	return nil, errors.New("this kind of store keeps no journals or inboxes")
}

// Boxes returns the boxes of one of the wallet's stores. To open one, it shows the
// wallet's key for that store if the wallet is enrolled there.
func (s *Set) Boxes(location string) (box.Service, error) {
	store, err := s.open(location)
	if err != nil {
		return nil, err
	}
	boxes, err := boxesOf(store)
	if err != nil {
		return nil, err
	}
	return func(ctx context.Context, call box.Call, record []byte, keys box.Keys) (_ *box.Page, err error) {
		if call.Opens() {
			if keys.Listed, err = s.listed(location); err != nil {
				return nil, err
			}
		}
		page, err := boxes(ctx, call, record, keys)
		if call.Opens() && errors.Is(err, access.ErrNotWriter) {
			err = fmt.Errorf("%w: have its manager list the key from `spoq store key %s`, or name a public store first", err, location)
		}
		return page, err
	}, nil
}

// Journal returns a phrase's journal in one of the wallet's stores.
func (s *Set) Journal(phrase journal.Phrase, location string) (journal.Journal, error) {
	boxes, err := s.Boxes(location)
	return journal.Journal{Phrase: phrase, Store: boxes}, err
}

// Poster returns what puts a parcel into somebody else's inbox. It fails at once
// if the wallet may not call that store.
func (s *Set) Poster(inbox parcel.Inbox) (func(context.Context, parcel.Parcel) error, error) {
	places, err := s.placesOf(inbox)
	if err != nil {
		return nil, err
	}
	return func(ctx context.Context, p parcel.Parcel) (err error) {
		for _, boxes := range places {
			_, err = boxes(ctx, box.Call{Op: box.Post, Box: inbox.Box, Number: p.Number}, p.Sealed, box.Keys{})
			if errors.Is(err, box.ErrTaken) { // by an earlier run
				return nil
			} else if !errors.Is(err, box.ErrMissing) {
				break
			}
		}
		return err
	}, nil
}

// placesOf returns the stores that an inbox may be in. One without a host is in a
// folder.
func (s *Set) placesOf(inbox parcel.Inbox) (places []box.Service, err error) {
	locations, reader := s.locations, s.Reader()
	if inbox.Host != "" && s.given == nil {
		host, err := storeapi.Name(inbox.Host)
		if err != nil {
			return nil, err
		}
		locations = []string{host}
	}
	for _, location := range locations {
		if inbox.Host == "" && ledger.IsURL(location) {
			continue
		}
		store, err := reader.open(location)
		if err == nil && reader.strangers[location] != nil && !s.fence.Admits(location) {
			err = fmt.Errorf("%s: %w", location, storeapi.ErrFenced)
		}
		if err != nil {
			return nil, err
		}
		boxes, err := boxesOf(store)
		if err != nil {
			return nil, err
		}
		places = append(places, boxes)
	}
	if places == nil {
		return nil, errors.New("it is in a folder, and this wallet lists none")
	}
	return places, nil
}

// An Inbox is the wallet's own, in one store.
type Inbox struct {
	Store box.Service
	Key   entries.Signer
}

func (in Inbox) call(ctx context.Context, op box.Op, number uint64) (*box.Page, error) {
	return in.Store(ctx, box.Call{Op: op, Box: in.Key.Public(), Number: number}, nil, box.Keys{Box: &in.Key})
}

// Open makes the inbox, unless the store has it.
func (in Inbox) Open(ctx context.Context) error {
	_, err := in.call(ctx, box.OpenInbox, 0)
	return err
}

// Remove takes a parcel out.
func (in Inbox) Remove(ctx context.Context, p parcel.Parcel) error {
	_, err := in.call(ctx, box.Remove, p.Number)
	return err
}

// Parcels returns what waits, oldest first by the senders' clocks.
func (in Inbox) Parcels(ctx context.Context) (parcels []parcel.Parcel, err error) {
	for next, size := uint64(0), 0; next <= box.MaxNumber; {
		page, err := in.call(ctx, box.Read, next)
		if err != nil {
			return nil, err
		}
		for _, r := range page.Records {
			if r.Number < next || r.Number > box.MaxNumber {
				return nil, errors.New("the store has reordered or repeated the inbox's parcels")
			}
			parcels, next, size = append(parcels, parcel.Parcel(r)), r.Number+1, size+len(r.Sealed)
		}
		// The store may have made room meanwhile, and that can wait for the next run.
		if len(page.Records) == 0 || uint64(len(parcels)) >= min(page.Head.Length, box.MaxInbox) || size >= box.MaxInboxBytes {
			break
		}
	}
	return parcels, nil
}
