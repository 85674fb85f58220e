package wallet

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
)

// enrolledTable has the stores to which the wallet shows its writer's key.
const enrolledTable table[entries.Hash, bool] = "enrolled"

func storeID(name string) entries.Hash { return digest.Sum("wallet-store", []byte(name)) }

func (w *Wallet) writerKey(name string) entries.Signer {
	return entries.NewSigner(digest.Derive(w.keys.master, "wallet-store-writer", []byte(name)))
}

// Enroll returns the key that the manager of the store at a URL puts on its list
// of writers. From then on the wallet signs its uploads to that store with the
// key, which links them. Each store gets a different key.
//
// To any other store the wallet writes anonymously, whatever the store answers.
func (w *Wallet) Enroll(url string) (entries.PublicKey, error) {
	name, err := storeapi.Name(url)
	if err != nil {
		return entries.PublicKey{}, inputError{err}
	}
	return w.writerKey(name).Public(), w.keys.put(enrolledTable.row(w.keys, storeID(name), true))
}

// Unenroll undoes [Wallet.Enroll].
func (w *Wallet) Unenroll(url string) error {
	name, err := storeapi.Name(url)
	if err != nil {
		return inputError{err}
	}
	return w.keys.put(enrolledTable.deletion(w.keys, storeID(name)))
}

// A standing is what an anonymous writer can prove. It shows no more than the
// ledger will when the entries are anchored.
type standing struct {
	asset  *asset      // that it owns, or nil
	member *membership // or nil
}

// A destination is a store with the ways to write to it.
type destination struct {
	kind entries.StoreKind
	host string // its URL, if it has one
	// servesOwners says that it can serve this network's reads by ownership.
	servesOwners bool
	ways         []clients.Store // tried in turn
	enrolled     bool
	byRing       bool // the last way is a ring signature
}

// destination returns the store for this wallet's own entries.
func (s *session) destination(ctx context.Context, as standing, scheme Access) (*destination, error) {
	if len(s.stores.locations) == 0 {
		return nil, errNoStore
	}
	location := s.stores.locations[0]
	store, err := s.stores.open(location)
	if err != nil {
		return nil, err
	}
	d, err := s.approach(ctx, location, store, as)
	if err == nil && scheme == ByOwnership && !d.servesOwners {
		return nil, errors.New("the store does not read this network's ledger, so it could serve no owner: use access by key, or another store")
	}
	return d, err
}

func (s *session) approach(ctx context.Context, location string, store clients.Store, as standing) (*destination, error) {
	server, ok := store.(*httpstore.Store)
	if !ok || !isURL(location) {
		return &destination{kind: store.Kind(), servesOwners: servesOwners(store), ways: []clients.Store{store}}, nil
	}
	terms, err := server.Terms(ctx)
	if err != nil {
		return nil, fmt.Errorf("writing to the store: %w", err)
	}
	enrolled, err := enrolledTable.get(s.keys, storeID(location))
	if err != nil {
		return nil, err
	}
	d := &destination{kind: server.Kind(), host: location, servesOwners: terms.Network == s.view.Network, enrolled: enrolled != nil}
	if d.enrolled {
		d.ways = append(d.ways, server.As(httpstore.Listed(s.writerKey(location))))
		return d, nil
	}
	if as.asset != nil {
		d.ways = append(d.ways, server.As(httpstore.Owning(as.asset.asOwner())))
	}
	if as.member != nil && terms.Slots > 0 && d.servesOwners {
		d.ways, d.byRing = append(d.ways, server.As(s.ringWriter(as.member))), true
	}
	return d, nil
}

// ringWriter signs each upload in a slot of its own, which it spends first.
func (s *session) ringWriter(m *membership) httpstore.Writer {
	member := access.Member{Network: s.view.Network, Scheme: m.config.Scheme, Ring: m.ring, Seed: m.Ring}
	return func(_ context.Context, terms httpstore.Terms, o access.Occasion, upload access.Upload) (access.WriteProof, error) {
		number, spent, err := s.freeSlot(m, "wallet-store-slot/"+storeID(o.Store).String(), terms.Slots)
		if errors.Is(err, errNoSlot) {
			err = access.ErrQuota
		}
		if err == nil {
			err = s.keys.put(spent)
		}
		if err != nil {
			return access.WriteProof{}, err
		}
		return o.WriteAsMember(upload, member, access.Slot{Role: m.role, Epoch: m.config.Epoch, Number: number})
	}
}

// put returns nil once the objects are durable.
func (d *destination) put(ctx context.Context, objects ...access.Object) error {
	err := fmt.Errorf("%s: %w", d.host, access.ErrNotWriter)
	for _, store := range d.ways {
		if err = store.Put(ctx, objects...); !errors.Is(err, access.ErrNotWriter) && !errors.Is(err, access.ErrQuota) {
			break
		}
	}
	remedy := ""
	switch refused := errors.Is(err, access.ErrNotWriter); {
	case err == nil:
		return nil
	case d.host == "":
	case refused && d.enrolled:
		remedy = fmt.Sprintf(": have its manager list the key from `spoq store key %s`, or add --forget to that to write anonymously", d.host)
	case refused && d.byRing:
		remedy = ": the members or the epoch may just have changed, so try again"
	case refused:
		remedy = fmt.Sprintf(": have its manager list the key from `spoq store key %s`", d.host)
	case errors.Is(err, access.ErrQuota):
		remedy = fmt.Sprintf(": wait for the next epoch, or have its manager list the key from `spoq store key %s`", d.host)
	}
	return fmt.Errorf("writing to the store: %w%s", err, remedy)
}

// remember returns the row by which hand-overs under a root will name the
// store. They name none that holds nothing of the root's: it could name a holder.
func (s *session) remember(d *destination, root entries.Address) (row, error) {
	record, err := rootTable.get(s.keys, root)
	if record == nil {
		record = new(rootRecord)
	}
	if d.host != record.Host {
		record.Hosts = mergeHosts([]string{d.host}, record.Hosts)
	}
	return rootTable.row(s.keys, root, *record), err
}
