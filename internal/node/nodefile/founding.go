package nodefile

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/core/digest"
	"github.com/spoqchain/spoq/internal/core/merkle"
	"github.com/spoqchain/spoq/internal/exchange/armor"
	"github.com/spoqchain/spoq/internal/node/machine"
)

// A Founding is the head of a founding file. Its [History] follows it.
type Founding struct {
	Network entries.NetworkID
	chain.Founding
	Cards    []Card // one for each validator, in the roster's order
	Payloads uint64 // in the history
}

// head is a Founding as it is stored.
type head struct {
	_        struct{} `cbor:",toarray"`
	Network  entries.NetworkID
	Founding chain.Founding
	Cards    []Card
	Payloads uint64
}

// A Past is what a network's history leads to.
type Past struct {
	Network  entries.NetworkID
	State    merkle.Tree
	Config   entries.Config
	Payloads uint64
}

// Replay runs a history through the rules. It refuses one that no file can hold.
func Replay(network entries.NetworkID, history History) (*Past, error) {
	var seen tally
	state, err := machine.Start(network, seen.bound(history))
	if err != nil {
		return nil, err
	}
	charter, err := chain.Get[entries.Charter](state, network.Charter())
	if err != nil {
		return nil, fmt.Errorf("the history does not found the network %v", network)
	}
	return &Past{Network: network, State: state, Config: charter.Config, Payloads: seen.payloads}, nil
}

// Propose returns the founding of a chain on this past, with no approval yet.
// The same cards, in any order, give the same founding.
func (p *Past) Propose(cards []Card) (*Founding, error) {
	cards = slices.SortedFunc(slices.Values(cards), func(a, b Card) int { return chain.Compare(a.Validator(), b.Validator()) })
	if err := CheckCards(cards); err != nil {
		return nil, err
	}
	founding := chain.NewFounding(p.Network, nonce(cards), p.State.Root(), p.Config.Era, validators(cards))
	return &Founding{Network: p.Network, Founding: *founding, Cards: cards, Payloads: p.Payloads}, nil
}

// Found returns a founding on a history, approved by these administrators.
func Found(network entries.NetworkID, cards []Card, history History, admins ...entries.Signer) (*Founding, error) {
	past, err := Replay(network, history)
	if err != nil {
		return nil, err
	}
	f, err := past.Propose(cards)
	if err != nil {
		return nil, err
	}
	for _, admin := range admins {
		if err := Approve(&f.Approved, network, past.Config.Council, admin); err != nil {
			return nil, err
		}
	}
	return f, nil
}

// Approve adds an administrator's signature to a roster, unless it is there.
func Approve(a *chain.Approved, network entries.NetworkID, council entries.Council, admin entries.Signer) error {
	seat := slices.Index(council.Admins, admin.Public())
	if seat < 0 {
		return errors.New("the signer is not one of the network's administrators")
	}
	i, signed := slices.BinarySearchFunc(a.Approvals, seat, func(a entries.Approval, seat int) int { return cmp.Compare(int(a.Admin), seat) })
	if !signed {
		a.Approvals = slices.Insert(a.Approvals, i, entries.Approval{Admin: uint8(seat), Signature: admin.Sign(a.Roster.Message(network))})
	}
	return nil
}

// CheckCards refuses cards that cannot be the validators of one network.
func CheckCards(cards []Card) error {
	if len(cards) == 0 || len(cards) > chain.MaxValidators {
		return fmt.Errorf("a network has 1 to %d validators", chain.MaxValidators)
	}
	for i, c := range cards {
		if err := c.validate(); err != nil {
			return err
		}
		for _, other := range cards[:i] {
			switch {
			case c == other:
				return fmt.Errorf("the card of %s is given twice", c.Name)
			case c.Key == other.Key || c.PeerKey == other.PeerKey:
				return fmt.Errorf("%s and %s have a key in common: each node needs its own `spoq node init`", other.Name, c.Name)
			case SameName(c.Name, other.Name):
				return fmt.Errorf("two nodes have the name %s", c.Name)
			case c.Address == other.Address:
				return fmt.Errorf("%s and %s have the same peer address, %s", other.Name, c.Name, c.Address)
			}
		}
	}
	return nil
}

// nonce puts the cards under the administrators' signatures, addresses and all.
func nonce(cards []Card) [32]byte { return digest.Sum("founding-cards", codec.Encode(cards)) }

func validators(cards []Card) []chain.Validator {
	all := make([]chain.Validator, len(cards))
	for i, c := range cards {
		all[i] = c.Validator()
	}
	return all
}

// Write writes the founding file.
func (f *Founding) Write(w io.Writer, history History) error {
	if _, err := w.Write(armor.Founding.Encode(codec.Encode(head{Network: f.Network, Founding: f.Founding, Cards: f.Cards, Payloads: f.Payloads}))); err != nil {
		return err
	}
	return writeHistory(w, history, f.Payloads)
}

// ReadFounding reads the head of a founding file, and checks that it holds
// together. The history is read as it is used, once. Only its replay can tell
// whether it and the approvals are right: see [machine.Found].
func ReadFounding(file io.Reader) (*Founding, History, error) {
	blocks := armor.NewReader(file)
	raw, err := blocks.Next(armor.Founding)
	if err != nil {
		return nil, nil, err
	}
	h, err := codec.Decode[head](raw)
	if err != nil {
		return nil, nil, fmt.Errorf("the founding: %w", err)
	}
	if err := CheckCards(h.Cards); err != nil {
		return nil, nil, err
	}
	f := &Founding{Network: h.Network, Founding: h.Founding, Cards: h.Cards, Payloads: h.Payloads}
	roster := &f.Approved.Roster
	if f.Nonce != nonce(f.Cards) || !slices.Equal(roster.Validators, validators(f.Cards)) || f.Fits(f.Network, f.State, roster.Era) != nil {
		return nil, nil, errors.New("the founding was changed after it was made: ask for it again")
	}
	return f, readHistory(blocks, f.Payloads), nil
}
