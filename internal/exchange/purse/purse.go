// Package purse is a wallet for one product, all of which lies in its recovery code.
// Each owner key comes from the code's seed and the place of its transfer on the ledger,
// so the code is given once and stays good, and nothing else has to be kept.
// docs/spec/parcels.md specifies it.
//
// A purse makes payloads for the state that it was opened in, and the same ones each
// time. The caller submits one, and opens the purse again.
package purse

import (
	"bytes"
	"context"
	"errors"
	"slices"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/digest"
	"github.com/spoqchain/spoq/internal/core/ledgerview"
	"github.com/spoqchain/spoq/tp"
)

// State says what the ledger shows of a purse's product.
type State string

// The states.
const (
	Empty   State = "empty"   // none of its latest transfers was to the purse
	Held    State = "held"    // only the recovery code moves it
	Offered State = "offered" // a claim code moves it too
	Gone    State = "gone"    // it was the purse's, and is no longer
)

// These bound the search for a purse's key. Only a later owner can go beyond them.
const (
	maxTransfers = 16
	maxEvents    = 1 << 17
	step         = 256
)

// Purse is a recovery code at one moment of the ledger.
type Purse struct {
	State State
	// Product has no Asset while it is still in its batch.
	Product ledgerview.Node

	code    Recovery
	network entries.NetworkID
	key     entries.Key // the last of its keys that the product had
}

// Product returns the asset that a label's product is on its own. That has no record
// while the product is in a batch.
func Product(ctx context.Context, view ledgerview.View, label entries.Label) (node ledgerview.Node, err error) {
	if !bytes.HasPrefix(view.Network[:], label.Network[:]) {
		return node, errors.New("the code is for another network than this one")
	}
	root, err := view.Root(ctx, label.Root)
	switch {
	case err != nil:
		return node, err
	case root == nil:
		return node, errors.New("the code's product is not on the ledger")
	case root.Kind.IsProduct():
		return ledgerview.Node{Address: label.Root, Asset: root}, nil
	}
	node.Address = label.Root.Product(label.Position)
	node.Asset, err = view.Asset(ctx, node.Address)
	return node, err
}

// Open finds what has become of a recovery code's product.
func Open(ctx context.Context, view ledgerview.View, code Recovery) (_ *Purse, err error) {
	p := &Purse{State: Empty, code: code, network: view.Network}
	if p.Product, err = Product(ctx, view, code.Label); err != nil || p.Product.Asset == nil {
		return p, err
	}
	transfers := 0
	for end := p.Product.Events; end > 0 && p.Product.Events-end < maxEvents; {
		first := end - min(end, step)
		events, err := view.Events(ctx, p.Product.Address, first, end)
		if err != nil {
			return p, err
		}
		for i, e := range slices.Backward(events) {
			if e.Kind != entries.Transferred {
				continue
			}
			if transfers++; transfers > maxTransfers || p.recognize(e.Owner, first+uint64(i)) {
				return p, nil
			}
		}
		end = first
	}
	return p, nil
}

// recognize takes note of a transfer, if it was to the purse.
func (p *Purse) recognize(owner entries.PublicKey, index uint64) bool {
	for _, state := range []State{Held, Offered} {
		if key := p.derive(state, index); entries.NewSigner(key).Public() == owner {
			if p.State, p.key = state, key; !p.IsOwnedBy(key) {
				p.State = Gone
			}
			return true
		}
	}
	return false
}

func (p *Purse) derive(state State, index uint64) entries.Key {
	if state == Offered {
		return digest.Derive(p.code.Owner, "purse-offered", digest.Number(index))
	}
	return digest.Derive(p.code.Owner, "purse-held", digest.Number(index))
}

// Holds reports whether the product is [Held] or [Offered].
func (p *Purse) Holds() bool { return p.State == Held || p.State == Offered }

// IsOwnedBy reports whether a key can move the product.
func (p *Purse) IsOwnedBy(key entries.Key) bool {
	return p.Product.Asset != nil && p.Product.BuiltInto == nil && p.Product.Owner == entries.NewSigner(key).Public()
}

// Claim returns the product's label with the purse's last key for it. Show that as a
// claim code only while the product is [Offered].
func (p *Purse) Claim() Claim { return Claim{Label: p.code.Label, Owner: p.key} }

// Claiming returns the calls that take a product by its claim code, both for that
// code's key to sign. The caller gives the transfer its new owner.
func Claiming(label entries.Label, product ledgerview.Node) ([]tp.Call, *tp.Transfer) {
	const mostActions = 100_000
	transfer := &tp.Transfer{Target: target(product)}
	if product.Actions >= mostActions { // the rules would refuse the mark
		return []tp.Call{transfer}, transfer
	}
	mark := entries.Ref{Hash: ledgerview.ClaimMark(label, product.Events), Store: entries.HTTPStore}
	transfer.Target.Seq++
	transfer.Target.Index++
	return []tp.Call{&tp.Log{Target: target(product), Kind: entries.HandedAction, Entry: mark}, transfer}, transfer
}

func target(product ledgerview.Node) tp.Target {
	return tp.Target{Asset: product.Address, Seq: product.Seq, Index: product.Events}
}

func (p *Purse) sign(key entries.Key, calls ...tp.Call) []byte {
	payload := &tp.Payload{Network: p.network, Calls: calls}
	payload.Sign(slices.Repeat([]entries.Signer{entries.NewSigner(key)}, len(calls))...)
	return payload.Encode()
}
