package wallet

import (
	"bytes"
	"context"
	"errors"
	"fmt"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/ledgerview"
	"github.com/spoqchain/spoq/internal/exchange/handover"
	"github.com/spoqchain/spoq/internal/exchange/parcel"
	"github.com/spoqchain/spoq/internal/exchange/purse"
	"github.com/spoqchain/spoq/tp"
	"github.com/spoqchain/spoq/wallet/internal/assets"
	"github.com/spoqchain/spoq/wallet/internal/badinput"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
	"github.com/spoqchain/spoq/wallet/internal/ledger"
	"github.com/spoqchain/spoq/wallet/internal/operation"
	"github.com/spoqchain/spoq/wallet/internal/stores"
)

// ReceiveOptions adjust [Wallet.Receive] and [Wallet.ReceiveInbox]. The zero value is fine.
type ReceiveOptions struct {
	// DryRun checks the goods, and takes none.
	DryRun bool
	// DiscardRefused also removes from the inbox the parcels that may pass later.
	DiscardRefused bool
}

// Delivery is what became of the assets in some parcels.
type Delivery struct {
	Received []Receipt `json:"received"`
	Refused  []Refused `json:"refused"`
}

// Refused is an asset that was not taken.
type Refused struct {
	Asset  entries.Address `json:"asset"`
	Parcel string          `json:"parcel"`
	Reason string          `json:"reason"`
	// Final says that trying again is no use: the sender has taken it back,
	// someone else was first, or it is empty.
	Final bool `json:"final"`
}

var (
	errTaken = errors.New("it is no longer on offer: its sender has taken it back, or it has been received by someone else")
	errEmpty = errors.New("it is a batch or a container with no products")
)

// Receive checks the goods of a parcel's file, a claim code or a browser's recovery
// code, as [Wallet.Accept] does, and moves each to a fresh key of this wallet. An error
// means that none could be tried. For goods that it has taken, it returns the same receipt.
func (w *Wallet) Receive(ctx context.Context, fileOrClaim []byte, options ReceiveOptions) (Delivery, error) {
	var claim purse.Claim
	var recovery purse.Recovery
	var p parcel.Parcel
	var err error
	isCode := !bytes.Contains(fileOrClaim, []byte("-----")) && len(fileOrClaim) <= 16<<10 && purse.IsCode(string(fileOrClaim))
	isClaim := isCode && purse.IsClaim(string(fileOrClaim))
	switch {
	case isClaim:
		claim, err = purse.ParseClaim(string(fileOrClaim))
	case isCode:
		recovery, err = purse.ParseRecovery(string(fileOrClaim))
	default:
		p, err = parcel.Parse(fileOrClaim)
	}
	if err != nil {
		return Delivery{}, badinput.Wrap(err)
	}
	end, err := w.keys.Turn(ctx)
	if err != nil {
		return Delivery{}, err
	}
	defer end()
	o := offer{id: p.ID()}
	switch {
	case isClaim:
		o, err = look(ctx, w, func(s *session) (offer, error) { return s.claimOffer(ctx, claim) })
	case isCode:
		o, err = look(ctx, w, func(s *session) (offer, error) { return s.recoveryOffer(ctx, recovery) })
	default:
		o.Content, err = w.openParcel(p)
	}
	if err != nil {
		return Delivery{}, err
	}
	d, _ := w.take(ctx, o, options.DryRun)
	return d, nil
}

func (w *Wallet) openParcel(p parcel.Parcel) (*parcel.Content, error) {
	own, err := keystore.Standing.Get(w.keys, keystore.Only)
	if err != nil {
		return nil, err
	} else if own == nil {
		return nil, errors.New("this wallet has no standing address, so the parcel is another's: receive it in the wallet that it was sent to")
	}
	content, err := p.Open(own.Seed)
	if err != nil {
		return nil, badinput.Errorf("the parcel %s cannot be opened: %w", p.ID(), err)
	}
	return content, nil
}

// An offer is a parcel that has been opened, or a claim code as one.
type offer struct {
	*parcel.Content
	id    string
	label *entries.Label                         // of a claim, whose item has no grants yet
	visit func(asset entries.Address, item Item) // see intake
}

func (s *session) claimOffer(ctx context.Context, c purse.Claim) (offer, error) {
	product, err := purse.Product(ctx, s.view.View, c.Label)
	if err != nil {
		return offer{}, err
	}
	goods := handover.Content{Asset: product.Address, Transfer: true, Host: c.Label.Host}
	if product.Address != c.Label.Root {
		goods.Position = c.Label.Position
	}
	return offer{Content: &parcel.Content{Items: []parcel.Item{{Goods: goods, Owner: c.Owner}}}, id: "claim", label: &c.Label}, nil
}

func (s *session) recoveryOffer(ctx context.Context, code purse.Recovery) (offer, error) {
	p, err := purse.Open(ctx, s.view.View, code)
	if err != nil {
		return offer{}, err
	} else if p.State == purse.Empty {
		return offer{}, errors.New("the recovery code holds nothing: its product was never claimed with it, or has long been passed on; if you have the receipt, give its claim code")
	}
	return s.claimOffer(ctx, p.Claim())
}

// take receives an offer's assets, and reports for each receipt whether an earlier
// run took it. It is the caller's turn.
func (w *Wallet) take(ctx context.Context, o offer, dryRun bool) (d Delivery, earlier []bool) {
	intents, receipts := make([]entries.Hash, len(o.Items)), make([]*Receipt, len(o.Items))
	for i, item := range o.Items {
		owner := entries.NewSigner(item.Owner).Public()
		intents[i] = operation.Intent("receive", item.Goods.Asset[:], owner[:])
	}
	var in *intake
	plan := func(now ledger.Moment) []operation.Job {
		in = w.at(now).newIntake(keystore.Received, o.Carried, o.Inside)
		in.keeper.Discard, in.visit = dryRun, o.visit
		jobs := make([]operation.Job, len(o.Items))
		for i, item := range o.Items {
			jobs[i] = operation.Job{Intent: intents[i], Prepare: func(ledger.Moment) (d *operation.Draft, err error) {
				d, receipts[i], err = in.prepareTaking(ctx, o, item, intents[i])
				return d, err
			}}
		}
		return jobs
	}
	var outcomes []operation.Outcome
	if dryRun {
		outcomes = w.operations().Rehearse(ctx, len(o.Items), plan)
	} else if outcomes = w.operations().PerformAll(ctx, len(o.Items), plan); in != nil {
		if err := in.index(ctx); err != nil {
			w.warn("the serials will be read again when they are needed: %v", err)
		}
	}
	d = Delivery{Received: []Receipt{}, Refused: []Refused{}}
	for i, outcome := range outcomes {
		receipt, err := receipts[i], outcome.Err
		if receipt == nil && err == nil {
			if receipt, err = receiptTable.Get(w.keys, intents[i]); receipt == nil && err == nil {
				err = errors.New("the wallet's file has lost its receipt")
			}
		}
		if err != nil {
			d.Refused = append(d.Refused, Refused{o.Items[i].Goods.Asset, o.id, err.Error(), errors.Is(err, errTaken) || errors.Is(err, errEmpty)})
			continue
		}
		d.Received, earlier = append(d.Received, *receipt), append(earlier, outcome.Earlier)
	}
	return d, earlier
}

// prepareTaking checks one asset, and returns the call that moves it to this wallet
// at the sequence number that was checked.
func (in *intake) prepareTaking(ctx context.Context, o offer, item parcel.Item, intent entries.Hash) (*operation.Draft, *Receipt, error) {
	a, err := in.begin(ctx, &item.Goods)
	if err != nil {
		return nil, nil, err
	}
	if owner := entries.NewSigner(item.Owner).Public(); a.node.Owner != owner || a.node.BuiltInto != nil {
		// A node that lags may not show yet that the sender gave it this key.
		mark, err := ledgerview.Get[entries.Mark](ctx, in.view, in.view.Network.KeyMark(owner))
		if mark != nil {
			err = errTaken
		} else if err == nil {
			err = errors.New("the ledger does not show that the parcel's key owns it")
		}
		return nil, nil, err
	}
	if a.owner = &item.Owner; o.label != nil {
		if a.Grants, err = a.grantsOf(ctx, *o.label); err != nil {
			return nil, nil, fmt.Errorf("the claim code's product could not be read: %w", err)
		}
	}
	if err := a.check(ctx); err != nil {
		return nil, nil, err
	}
	if a.receipt.Products == 0 {
		return nil, nil, errEmpty
	}
	a.receipt.Parcel = o.id
	call := &tp.Transfer{Target: tp.Target{Asset: a.Asset, Seq: a.node.Seq, Index: a.node.Events}}
	calls := []tp.Call{call}
	if o.label != nil {
		calls, call = purse.Claiming(*o.label, a.node)
	}
	d := &operation.Draft{
		Operation: operation.Operation{Signer: item.Owner, Asset: a.Asset}, Rules: (&assets.Asset{Node: a.node}).Rules(), Calls: calls,
		Rows: append(in.commit(a), receiptTable.Row(in.keys, intent, a.receipt)),
	}
	return d.GiveTo(&call.To, in.keys, a.Asset), &a.receipt, nil
}

// grantsOf returns the keys that a label leads to: its product's, and those of the
// entries above it. They are checked as any others are.
func (a *acceptance) grantsOf(ctx context.Context, label entries.Label) (grants handover.Grants, err error) {
	owners := a.stores.OwnerReader(&keystore.Root{Host: label.Host})
	store := stores.Getter(func(ctx context.Context, request access.Request) (access.Sealed, error) {
		request.Host = label.Host
		sealed, err := stores.First(a.keeper, owners).Get(ctx, request)
		if errors.Is(err, access.ErrDenied) {
			sealed, _, err = owners.GetOwned(ctx, request.Locator, access.Owner{Asset: a.Asset, Key: entries.NewSigner(*a.owner)})
		}
		return sealed, err
	})
	entry, _, err := access.Fetch(ctx, store, label.Locator, label.Key)
	if err != nil {
		return nil, err
	} else if entry.Product == nil {
		return nil, access.ErrInvalid
	}
	next := a.tree.Anchor()
	for _, key := range entry.Product.Path {
		grants = append(grants, handover.Grant{Hash: next.Hash, Locator: next.Locator, Key: key})
		above, err := access.Read(ctx, store, next, key)
		if err != nil {
			return nil, err
		}
		component := above.Components().Find(label.Position)
		if component == nil {
			return nil, access.ErrInvalid
		}
		next = entries.Ref{Hash: component.Hash, Locator: component.Locator}
	}
	return append(grants, handover.Grant{Hash: next.Hash, Locator: next.Locator, Key: label.Key}), nil
}
