package stores

import (
	"context"
	"errors"
	"fmt"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/clients"
	"github.com/spoqchain/spoq/clients/httpstore"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/digest"
	"github.com/spoqchain/spoq/internal/store/storeapi"
	"github.com/spoqchain/spoq/wallet/internal/badinput"
	"github.com/spoqchain/spoq/wallet/internal/consortium"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
	"github.com/spoqchain/spoq/wallet/internal/ledger"
)

func storeID(name string) entries.Hash { return digest.Sum("wallet-store", []byte(name)) }

// Enroll has uploads to a store signed, and returns the key that signs them.
func (s *Set) Enroll(url string) (entries.PublicKey, error) {
	name, err := storeapi.Name(url)
	if err != nil {
		return entries.PublicKey{}, badinput.Wrap(err)
	}
	return s.keys.WriterKey(name).Public(), s.enroll(name, true)
}

// enroll cannot wait for the journal, whose store may be the one that lacks the key.
func (s *Set) enroll(name string, enrolled bool) error {
	if listed, err := s.listed(name); err != nil || (listed != nil) == enrolled {
		return err
	}
	// An earlier release takes any record for an enrolment. A journal deletes none.
	if place, err := s.keys.Place(); err != nil {
		return err
	} else if place == nil && !enrolled {
		return s.keys.Put(keystore.Enrolled.Deletion(s.keys, storeID(name)))
	}
	return s.keys.PutLater(keystore.Enrolled.Row(s.keys, storeID(name), enrolled))
}

// listed returns the key that the wallet shows to a store, or nil.
func (s *Set) listed(name string) (*entries.Signer, error) {
	enrolled, err := keystore.Enrolled.Get(s.keys, storeID(name))
	if enrolled == nil || !*enrolled {
		return nil, err
	}
	return new(s.keys.WriterKey(name)), nil
}

// Unenroll undoes [Set.Enroll].
func (s *Set) Unenroll(url string) error {
	name, err := storeapi.Name(url)
	if err != nil {
		return badinput.Wrap(err)
	}
	return s.enroll(name, false)
}

// A Standing is what an anonymous writer can prove. It shows no more than the
// ledger will when the entries are anchored.
type Standing struct {
	Network entries.NetworkID
	Owner   *access.Owner          // or nil
	Member  *consortium.Membership // or nil
}

// A Destination is a store with the ways to write to it.
type Destination struct {
	Kind entries.StoreKind
	Host string // its URL, if it has one
	// servesOwners says that it can serve this network's reads by ownership.
	servesOwners bool
	ways         []clients.Store // tried in turn
	enrolled     bool
	byRing       bool // the last way is a ring signature
}

// Destination returns the store for this wallet's own entries.
func (s *Set) Destination(ctx context.Context, as Standing, byOwnership bool) (*Destination, error) {
	if len(s.locations) == 0 {
		return nil, errNoStore
	}
	location := s.locations[0]
	store, err := s.open(location)
	if err != nil {
		return nil, err
	}
	d, err := s.approach(ctx, location, store, as)
	if err == nil && byOwnership && !d.servesOwners {
		return nil, errors.New("the store does not read this network's ledger, so it could serve no owner: use access by key, or another store")
	}
	return d, err
}

func (s *Set) approach(ctx context.Context, location string, store clients.Store, as Standing) (*Destination, error) {
	server, ok := store.(*httpstore.Store)
	if !ok || !ledger.IsURL(location) {
		return &Destination{Kind: store.Kind(), servesOwners: servesOwners(store), ways: []clients.Store{store}}, nil
	}
	terms, err := server.Terms(ctx)
	if err != nil {
		return nil, fmt.Errorf("writing to the store: %w", err)
	}
	listed, err := s.listed(location)
	if err != nil {
		return nil, err
	}
	d := &Destination{Kind: server.Kind(), Host: location, servesOwners: terms.Network == as.Network, enrolled: listed != nil}
	if d.enrolled {
		d.ways = append(d.ways, server.As(httpstore.Listed(*listed)))
		return d, nil
	}
	if as.Owner != nil {
		d.ways = append(d.ways, server.As(httpstore.Owning(*as.Owner)))
	}
	if as.Member != nil && terms.Slots > 0 && d.servesOwners {
		d.ways, d.byRing = append(d.ways, server.As(s.ringWriter(as.Network, as.Member))), true
	}
	return d, nil
}

// ringWriter signs each upload in a slot of its own, which it spends first.
func (s *Set) ringWriter(network entries.NetworkID, m *consortium.Membership) httpstore.Writer {
	member := access.Member{Network: network, Scheme: m.Config.Scheme, Ring: m.Peers, Seed: m.Ring}
	return func(_ context.Context, terms httpstore.Terms, o access.Occasion, upload access.Upload) (access.WriteProof, error) {
		for {
			number, spent, err := m.FreeSlot("wallet-store-slot/"+storeID(o.Store).String(), terms.Slots)
			if errors.Is(err, consortium.ErrNoSlot) {
				err = access.ErrQuota
			}
			if err == nil {
				err = s.keys.Put(spent)
			}
			if errors.Is(err, keystore.ErrOvertaken) { // another machine has spent it
				continue
			} else if err != nil {
				return access.WriteProof{}, err
			}
			return o.WriteAsMember(upload, member, access.Slot{Role: m.Role, Epoch: m.Config.Epoch, Number: number})
		}
	}
}

// Put returns nil once the objects are durable.
func (d *Destination) Put(ctx context.Context, objects ...access.Object) error {
	err := fmt.Errorf("%s: %w", d.Host, access.ErrNotWriter)
	for _, store := range d.ways {
		if err = store.Put(ctx, objects...); !errors.Is(err, access.ErrNotWriter) && !errors.Is(err, access.ErrQuota) {
			break
		}
	}
	remedy := ""
	switch refused := errors.Is(err, access.ErrNotWriter); {
	case err == nil:
		return nil
	case d.Host == "":
	case refused && d.enrolled:
		remedy = fmt.Sprintf(": have its manager list the key from `spoq store key %s`, or add --forget to that to write anonymously", d.Host)
	case refused && d.byRing:
		remedy = ": the members or the epoch may just have changed, so try again"
	case refused:
		remedy = fmt.Sprintf(": have its manager list the key from `spoq store key %s`", d.Host)
	case errors.Is(err, access.ErrQuota):
		remedy = fmt.Sprintf(": wait for the next epoch, or have its manager list the key from `spoq store key %s`", d.Host)
	}
	return fmt.Errorf("writing to the store: %w%s", err, remedy)
}

// Remember returns the row by which hand-overs under a root will name the
// store. They name none that holds nothing of the root's: it could name a holder.
func (s *Set) Remember(d *Destination, root entries.Address) (keystore.Row, error) {
	record, err := s.keys.Root(root)
	if d.Host != record.Host {
		record.Hosts = MergeHosts([]string{d.Host}, record.Hosts)
	}
	return keystore.Roots.Row(s.keys, root, *record), err
}
