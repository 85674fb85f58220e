package purse

import (
	"errors"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/tp"
)

// ErrState means that the product is not where a call needs it.
var ErrState = errors.New("the ledger no longer shows the product as this step needs it")

// Take moves the product into the purse from a claim code's key.
func (p *Purse) Take(claim entries.Key) ([]byte, error) {
	if !p.IsOwnedBy(claim) {
		return nil, ErrState
	}
	calls, transfer := Claiming(p.code.Label, p.Product)
	transfer.To = entries.NewSigner(p.derive(Held, transfer.Target.Index)).Public()
	return p.sign(claim, calls...), nil
}

// Offer moves the product to a key that a claim code may give away.
func (p *Purse) Offer() ([]byte, error) { return p.move(Held, Offered) }

// TakeBack ends an offer that nobody has claimed.
func (p *Purse) TakeBack() ([]byte, error) { return p.move(Offered, Held) }

func (p *Purse) move(from, to State) ([]byte, error) {
	if p.State != from {
		return nil, ErrState
	}
	return p.sign(p.key, &tp.Transfer{Target: target(p.Product), To: entries.NewSigner(p.derive(to, p.Product.Events)).Public()}), nil
}

// Flag reports the product stolen, or withdraws that.
func (p *Purse) Flag(stolen bool) ([]byte, error) {
	if p.State != Held {
		return nil, ErrState
	}
	kind := entries.Cleared
	if stolen {
		kind = entries.MarkedStolen
	}
	return p.sign(p.key, &tp.Flag{Target: target(p.Product), Kind: kind}), nil
}

// Owner returns who may read and write a store for the product.
func (p *Purse) Owner() access.Owner {
	return access.Owner{Asset: p.Product.Address, Key: entries.NewSigner(p.key)}
}

// Log seals an action for the product's label, and returns the payload that anchors it
// once put has kept it in a store of some kind.
func (p *Purse) Log(action entries.Action, put func(access.Object) (entries.StoreKind, error)) ([]byte, error) {
	if p.State != Held {
		return nil, ErrState
	}
	entry := entries.NewEntry(p.Product.Root)
	action.Asset, action.Index, entry.Action = p.Product.Address, p.Product.Events, &action
	object, ref, err := access.Seal(entry, access.ActionKey(p.code.Label.Key, entry.Hash()))
	if err != nil {
		return nil, err
	}
	if ref.Store, err = put(object); err != nil {
		return nil, err
	}
	return p.sign(p.key, &tp.Log{Target: target(p.Product), Kind: entries.LabelAction, Entry: ref}), nil
}

// Prove answers a buyer's challenge. An offered product has no proof, since whoever saw
// its claim code could make one too.
func (p *Purse) Prove(challenge string) (entries.OwnerProof, error) {
	if p.State != Held {
		return entries.OwnerProof{}, ErrState
	}
	return entries.ProveOwnership(p.Product.Address, entries.NewSigner(p.key), challenge), nil
}
