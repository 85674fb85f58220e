package wallet

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/internal/node/nodefile"
	"github.com/spoqchain/spoq/wallet/internal/badinput"
	"github.com/spoqchain/spoq/wallet/internal/ledger"
)

// Validators are the nodes that sign a network's blocks.
type Validators struct {
	// Number counts the changes since the founding.
	Number uint64 `json:"number"`
	// Quorum is how many must run for the network to go on.
	Quorum     int         `json:"quorum"`
	Validators []Validator `json:"validators"`
}

// Validator is one of the [Validators].
type Validator struct {
	Name string            `json:"name"`
	Key  entries.PublicKey `json:"key"`
	// Running is the word of the wallet's nodes, which are it or are connected to
	// it. Unlike the rest, it is not proved.
	Running bool `json:"running"`
}

// Validators returns the present validators, by name.
func (w *Wallet) Validators(ctx context.Context) (Validators, error) {
	return look(ctx, w, func(s *session) (Validators, error) {
		head, err := ledger.Head(ctx, s.view.Snapshot)
		if err != nil {
			return Validators{}, err
		}
		roster, running := head.Seats.Latest(), s.running(ctx)
		all := Validators{Number: roster.Number, Quorum: chain.Quorum(len(roster.Validators))}
		for _, v := range byName(roster.Validators) {
			all.Validators = append(all.Validators, Validator{v.Name, v.Key, running[v.Name]})
		}
		return all, nil
	})
}

func byName(validators []chain.Validator) []chain.Validator {
	return slices.SortedFunc(slices.Values(validators), func(a, b chain.Validator) int { return cmp.Compare(a.Name, b.Name) })
}

func (s *session) running(ctx context.Context) map[string]bool {
	return ledger.Running(ctx, s.Settings().Ledger, s.view.Network)
}

// AddValidator proposes the node of a card as a further validator.
func (w *Wallet) AddValidator(ctx context.Context, cardFile []byte) (Change, error) {
	card, err := nodefile.ParseCard(cardFile)
	if err != nil {
		return Change{}, badinput.Wrap(err)
	}
	return w.reseat(ctx, true, newRoster(func(now []chain.Validator) ([]chain.Validator, error) {
		for _, v := range now {
			if v.Key == card.Key {
				return nil, fmt.Errorf("this node is already a validator, as %s", v.Name)
			} else if nodefile.SameName(v.Name, card.Name) {
				return nil, fmt.Errorf("another validator has the name %s: remove it first, or give the new node another name", v.Name)
			}
		}
		return append(now, card.Validator()), nil
	}))
}

// RemoveValidator proposes to take a validator's vote away. Its node may go on
// serving readers.
func (w *Wallet) RemoveValidator(ctx context.Context, name string) (Change, error) {
	return w.reseat(ctx, true, newRoster(func(now []chain.Validator) ([]chain.Validator, error) {
		i := slices.IndexFunc(now, func(v chain.Validator) bool { return v.Name == name })
		if i < 0 {
			return nil, fmt.Errorf("no validator has the name %q: see `spoq validator list`", name)
		} else if len(now) == 1 {
			return nil, errors.New("the last validator cannot be removed: add another first")
		}
		return slices.Delete(now, i, i+1), nil
	}))
}

type rosterSource func(*session, *chain.Head) (*chain.Approved, error)

func newRoster(change func([]chain.Validator) ([]chain.Validator, error)) rosterSource {
	return func(s *session, head *chain.Head) (*chain.Approved, error) {
		_, signer, err := s.roll.Seat(&head.Config)
		if err != nil {
			return nil, err
		}
		now := head.Seats.Latest()
		validators, err := change(slices.Clone(now.Validators))
		if err != nil {
			return nil, err
		}
		slices.SortFunc(validators, chain.Compare)
		next := &chain.Approved{Roster: chain.Roster{Chain: now.Chain, Number: now.Number + 1, Era: head.Config.Era, Validators: validators}}
		return next, nodefile.Approve(next, s.view.Network, head.Config.Council, signer)
	}
}

func rosterFromFile(file []byte) rosterSource {
	return func(s *session, _ *chain.Head) (*chain.Approved, error) {
		change, err := nodefile.ParseChange(file)
		if err != nil {
			return nil, badinput.Wrap(err)
		} else if change.Network != s.view.Network {
			return nil, errors.New("the change is for another network")
		}
		return &change.Approved, nil
	}
}

// reseat is approve for a change of validators.
func (w *Wallet) reseat(ctx context.Context, sign bool, source rosterSource) (Change, error) {
	w.glance(ctx)
	unlock, err := w.keys.Lock()
	if err != nil {
		return Change{}, err
	}
	defer unlock()
	var next *chain.Approved
	change, err := look(ctx, w, func(s *session) (Change, error) {
		head, err := ledger.Head(ctx, s.view.Snapshot)
		if err == nil {
			next, err = source(s, head)
		}
		if err != nil {
			return Change{}, err
		}
		c := Change{Needed: int(head.Config.Council.Threshold), Epoch: head.Config.Epoch, Applied: isLatest(s.view.Network, head, next)}
		if c.Applied {
			c.Summary = []string{describeRoster(&next.Roster)}
		} else if c.Summary, err = s.signRoster(ctx, head, next, sign); err != nil {
			return Change{}, err
		}
		c.Signatures, c.File = len(next.Approvals), nodefile.Change{Network: s.view.Network, Approved: *next}.File()
		return c, nil
	})
	if err != nil || !sign || change.Applied || change.Signatures < change.Needed {
		return change, err
	}
	err = w.conn().Confirm(ctx, next.Transaction(), func(now ledger.Moment) (bool, error) {
		head, err := ledger.Head(ctx, now.Snapshot)
		return err == nil && isLatest(now.Network, head, next), err
	})
	change.Applied = err == nil
	return change, err
}

func isLatest(network entries.NetworkID, head *chain.Head, a *chain.Approved) bool {
	return head.Seats.Latest().Message(network) == a.Roster.Message(network)
}

// signRoster checks and describes the roster that is to come next. With sign, it
// adds this wallet's approval.
func (s *session) signRoster(ctx context.Context, head *chain.Head, next *chain.Approved, sign bool) (summary []string, err error) {
	network, now, council := s.view.Network, head.Seats.Latest(), head.Config.Council
	if err := (&chain.Seats{Now: chain.Approved{Roster: *now}}).Allows(network, &entries.Config{Era: head.Config.Era, Council: anyOf(council)}, next); err != nil {
		return nil, err
	}
	for _, v := range chain.Missing(&next.Roster, now) {
		summary = append(summary, fmt.Sprintf("Add the validator %s, with the key %v.", v.Name, v.Key))
	}
	for _, v := range chain.Missing(now, &next.Roster) {
		summary = append(summary, fmt.Sprintf("Remove the validator %s, with the key %v.", v.Name, v.Key))
	}
	summary = append(summary, describeRoster(&next.Roster))
	doubt := doubtQuorum(now, &next.Roster, s.running(ctx))
	if doubt != "" {
		summary = append(summary, "Beware: "+doubt+".")
	}
	if !sign {
		return summary, nil
	}
	_, signer, err := s.roll.Seat(&head.Config)
	if err == nil && doubt != "" {
		err = s.guard(doubt)
	}
	if err != nil {
		return nil, err
	}
	return summary, nodefile.Approve(next, network, council, signer)
}

// anyOf returns the council with which to check the signatures that a file has so far.
func anyOf(council entries.Council) entries.Council {
	return entries.Council{Threshold: 1, Admins: council.Admins}
}

func describeRoster(r *chain.Roster) string {
	var names []string
	for _, v := range byName(r.Validators) {
		names = append(names, v.Name)
	}
	return fmt.Sprintf("The network then needs %d of its %d validators to run: %s.", chain.Quorum(len(names)), len(names), strings.Join(names, ", "))
}

// doubtQuorum says why the next roster may halt the network, or returns "". A new
// validator has yet to show that it votes, and so does not count.
func doubtQuorum(now, next *chain.Roster, running map[string]bool) string {
	var unseen []string
	for _, v := range byName(next.Validators) {
		if !running[v.Name] || !slices.Contains(now.Validators, v) {
			unseen = append(unseen, v.Name)
		}
	}
	quorum, known := chain.Quorum(len(next.Validators)), len(next.Validators)-len(unseen)
	if known >= quorum {
		return ""
	}
	return fmt.Sprintf("the network would need %d validators, with %d known to run (not %s), and halts until it has them", quorum, known, strings.Join(unseen, ", "))
}
