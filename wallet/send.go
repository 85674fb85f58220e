package wallet

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/exchange/parcel"
	"github.com/spoqchain/spoq/internal/store/box"
	"github.com/spoqchain/spoq/tp"
	"github.com/spoqchain/spoq/wallet/internal/assets"
	"github.com/spoqchain/spoq/wallet/internal/badinput"
	"github.com/spoqchain/spoq/wallet/internal/consortium"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
	"github.com/spoqchain/spoq/wallet/internal/ledger"
	"github.com/spoqchain/spoq/wallet/internal/operation"
	"github.com/spoqchain/spoq/wallet/internal/stores"
	"github.com/spoqchain/spoq/wallet/internal/tree"
)

// SendOptions adjust a parcel. The zero value puts it into the recipient's inbox.
type SendOptions struct {
	// Withhold is as in [TransferOptions]. Each must be in some asset's history.
	Withhold []string
	// AsFile has the parcel returned, for the caller to pass on.
	AsFile bool
	// Repeats, if set, is a file that the caller would replace. Nothing is sent
	// unless an earlier call returned that for the same parcel.
	Repeats []byte
	// DryRun checks all, and changes nothing.
	DryRun bool
}

// Shipment is a parcel that has been sent.
type Shipment struct {
	To Recipient `json:"to"`
	// Parcel is its ID, which the recipient sees too.
	Parcel string `json:"parcel,omitempty"`
	// File is set with [SendOptions.AsFile], unless all has been received.
	File []byte `json:"-"`
	// Taken is how many of the assets had been received from an earlier call.
	Taken int `json:"taken,omitempty"`
}

// Send seals up to 1,024 assets to a standing address, or to the name of a member
// that was sent to before. They stay the wallet's until the recipient takes them
// with [Wallet.Receive], and [Wallet.Cancel] takes them back until then. Meanwhile
// the wallet makes no other call on them. The same call delivers the same parcel again.
func (w *Wallet) Send(ctx context.Context, goods []entries.Address, to string, options SendOptions) (Shipment, error) {
	if len(goods) == 0 || len(goods) > parcel.MaxAssets {
		return Shipment{}, badinput.Errorf("a parcel holds 1 to 1,024 assets, not %d", len(goods))
	}
	goods, err := addressSet(goods)
	if err != nil {
		return Shipment{}, err
	}
	options.Withhold = slices.Sorted(slices.Values(options.Withhold))
	end, err := w.keys.Turn(ctx)
	if err != nil {
		return Shipment{}, err
	}
	defer end()
	var p *packing
	err = w.release(ctx, func(s *session) (shared []entries.Address, rows []keystore.Row, err error) {
		if p, err = s.pack(ctx, goods, to, options); err != nil || options.DryRun {
			return nil, nil, err
		}
		return p.shared, p.rows, nil
	})
	switch {
	case err != nil:
		return Shipment{}, err
	case options.DryRun || p.Taken == len(goods):
		return Shipment{To: p.To, Taken: p.Taken}, nil
	case options.AsFile:
		p.File = p.parcel.File()
	default:
		if err := p.post(ctx, p.parcel); err != nil {
			return Shipment{}, fmt.Errorf("the goods are set aside for %v, but its inbox did not take the parcel: %w; run the same command again, add -o FILE to it, or take them back with `spoq cancel`", p.To, err)
		}
	}
	return p.Shipment, nil
}

// release stores the rows by which owner keys leave the wallet. If plan finds assets
// whose keys may own others too, those get keys of their own first, and it plans
// again. It is the caller's turn.
func (w *Wallet) release(ctx context.Context, plan func(*session) (shared []entries.Address, rows []keystore.Row, err error)) (err error) {
	const attempts = 16
	for range attempts {
		var rows []keystore.Row
		var shared []entries.Address
		if shared, err = look(ctx, w, func(s *session) (shared []entries.Address, err error) {
			shared, rows, err = plan(s)
			return shared, err
		}); err != nil {
			return err
		}
		if len(shared) > 0 {
			if err := w.rekey(ctx, shared); err != nil {
				return err
			}
			err = errors.New("the ledger does not show the new owner keys yet: run the command again")
			continue
		}
		if len(rows) == 0 {
			return nil
		}
		if err = w.keys.Put(rows...); !errors.Is(err, keystore.ErrOvertaken) {
			return err
		}
		w.keys.StartOver()
	}
	return err
}

// rekey moves each asset to a key that is drawn for it alone.
func (w *Wallet) rekey(ctx context.Context, goods []entries.Address) (err error) {
	jobs := make([]operation.Job, len(goods))
	for i, address := range goods {
		jobs[i] = operation.Anew(func(now ledger.Moment) (*operation.Draft, error) {
			a, err := w.at(now).assets.Owned(ctx, address)
			if err != nil || a.Use != nil {
				return nil, err
			}
			call := &tp.Transfer{Target: a.Target(a.Events)}
			return operation.OwnerCall(a, call).GiveTo(&call.To, w.keys, address), nil
		})
	}
	for _, outcome := range w.operations().PerformAll(ctx, len(jobs), func(ledger.Moment) []operation.Job { return jobs }) {
		err = cmp.Or(err, outcome.Err)
	}
	return err
}

// A packing is a parcel that is ready, with all that must be done before it leaves.
type packing struct {
	Shipment
	parcel parcel.Parcel
	post   func(context.Context, parcel.Parcel) error
	shared []entries.Address
	rows   []keystore.Row
}

func (s *session) pack(ctx context.Context, goods []entries.Address, to string, options SendOptions) (p *packing, err error) {
	p = new(packing)
	var address parcel.Address
	if address, p.To, err = s.recipient(ctx, to); err != nil {
		return nil, err
	}
	if !options.AsFile {
		if err = errors.New("it names none"); address.Inbox != nil {
			p.post, err = s.stores.Poster(*address.Inbox)
		}
		if err != nil {
			return nil, fmt.Errorf("the address's inbox cannot be used (%w): write the parcel to a file with -o", err)
		}
	}
	sent := keystore.Sent{Intent: operation.Intent("send", address.Sealing[:], keystore.Encode(goods), keystore.Encode(options.Withhold))}
	leaving, fresh, err := s.sortOut(ctx, goods, &sent)
	if p.Taken = len(goods) - len(leaving); err != nil {
		return nil, err
	}
	if len(fresh) > 0 {
		// The sender's clock orders an inbox, and chance keeps two senders apart.
		sent.Parcel = max(sent.Parcel+1, uint64(time.Now().UnixMilli())<<20|consortium.NewRandom().Uint64N(1<<20))
	}
	if old, err := parcel.Parse(options.Repeats); options.Repeats != nil && (err != nil || old.Number != sent.Parcel) {
		return nil, badinput.Errorf("the file exists and holds something else: move it, or choose another name")
	}
	if len(leaving) == 0 {
		return p, nil
	}
	content, packed, err := s.fill(ctx, leaving, options.Withhold, p.Taken == 0)
	if err != nil {
		return nil, err
	}
	if p.parcel, err = parcel.Seal(content, address.Sealing, sent.Parcel); err != nil {
		return nil, err
	}
	if p.Parcel = p.parcel.ID(); !options.AsFile && len(p.parcel.Sealed) > box.MaxRecord {
		return nil, errors.New("an inbox takes parcels of up to 4 MiB: write this one to a file with -o")
	}
	for _, a := range fresh {
		if a.Use == nil {
			p.shared = append(p.shared, a.Address)
		}
		sent.Seq = a.Seq
		p.rows = append(p.rows, assets.Release(s.keys, *a.OwnerKey, *a.Holding, p.To.String(), sent)...)
	}
	if len(fresh) > 0 {
		p.rows = append(p.rows, s.leaving(packed, p.To.String())...)
	}
	if len(fresh) > 0 && p.To.Member != "" {
		p.rows = append(p.rows, keystore.Contacts.Row(s.keys, contactID(p.To.Member), address.String()))
	}
	return p, nil
}

// sortOut returns those of the goods that an earlier run's recipient has not taken,
// and those of them that are not yet on their way. It notes that run's parcel.
func (s *session) sortOut(ctx context.Context, goods []entries.Address, sent *keystore.Sent) (leaving, fresh []*assets.Asset, err error) {
	for _, address := range goods {
		a, err := s.assets.Known(ctx, address)
		if err != nil {
			return nil, nil, err
		}
		earlier, _, err := s.assets.Shipment(ctx, a)
		if err != nil {
			return nil, nil, err
		}
		if earlier != nil && earlier.Intent == sent.Intent {
			sent.Parcel = max(sent.Parcel, earlier.Parcel)
		} else if err := a.CheckOwned(); err != nil {
			return nil, nil, err
		} else {
			fresh = append(fresh, a)
		}
		if a.OwnerKey != nil {
			leaving = append(leaving, a)
		}
	}
	return leaving, fresh, nil
}

// fill returns a parcel's content, and what is in its containers. With whole, each action
// to withhold must be in it.
func (s *session) fill(ctx context.Context, goods []*assets.Asset, withhold []string, whole bool) (content *parcel.Content, packed []*assets.Asset, err error) {
	content, load, unmatched := new(parcel.Content), &load{from: stores.Kept(s.keys), seen: map[entries.Locator]bool{}}, slices.Clone(withhold)
	for _, a := range goods {
		h, err := s.newHandOver(ctx, a)
		if err != nil {
			return nil, nil, err
		}
		lacking, err := s.grantAll(ctx, h, withhold)
		if err != nil {
			return nil, nil, err
		}
		unmatched = slices.DeleteFunc(unmatched, func(reference string) bool { return !slices.Contains(lacking, reference) })
		if a.IsEmptied() || !a.IsContainer() && h.tree.Empty(ctx, h.held) {
			return nil, nil, fmt.Errorf("%v has no products left: send what they were moved to", a)
		}
		content.Items = append(content.Items, parcel.Item{Goods: *h.Content, Owner: *a.OwnerKey})
		content.Inside, packed = append(content.Inside, h.Inside...), append(packed, h.packed()...)
		for _, each := range append(h.inside, h) {
			// Entries that are served by ownership stay with the store that checks it.
			if each.tree.Store = load; len(each.held) > 0 && !each.tree.Record.ByOwnership {
				_ = each.tree.Products(ctx, each.held, func(*tree.Node) error { return nil }) // the recipient asks the store for the rest
			}
		}
	}
	if whole && len(unmatched) > 0 {
		return nil, nil, assets.NoAction(unmatched[0])
	}
	content.Carried = load.entries
	return content, packed, ctx.Err()
}

// A load is a store that collects what is read through it, until it is full.
type load struct {
	from access.Getter

	mu      sync.Mutex
	entries []access.Sealed
	seen    map[entries.Locator]bool
	size    int
}

func (l *load) Get(ctx context.Context, request access.Request) (access.Sealed, error) {
	const maxBytes = 1 << 20
	sealed, err := l.from.Get(ctx, request)
	l.mu.Lock()
	defer l.mu.Unlock()
	if err != nil || l.seen[request.Locator] {
		return sealed, err
	}
	if l.size += len(sealed); l.size > maxBytes || len(l.entries) == parcel.MaxCarried {
		return nil, errors.New("the parcel is full")
	}
	l.entries, l.seen[request.Locator] = append(l.entries, sealed), true
	return sealed, nil
}
