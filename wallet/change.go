package wallet

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/exchange/armor"
	"github.com/spoqchain/spoq/tp"
)

// Change is a decision of the consortium. It takes effect once enough
// administrators have signed, provided that no other change came first.
type Change struct {
	// Summary says in sentences what is being signed. It is made from the
	// signed calls, never from a text that their proposer wrote.
	Summary    []string `json:"summary"`
	Signatures int      `json:"signatures"`
	Needed     int      `json:"needed"`
	Applied    bool     `json:"applied"`
	// Epoch is the network's once the change is applied.
	Epoch uint64 `json:"epoch"`
	// File is what the next administrator gives to [Wallet.Approve].
	File []byte `json:"-"`
}

// propose signs a new change, and submits it if one signature is enough.
func (w *Wallet) propose(ctx context.Context, makeCall func(s *session, counter uint64) (tp.Call, error)) (Change, error) {
	return w.approve(ctx, true, func(s *session, config *entries.Config) (*tp.Payload, error) {
		if _, _, err := s.seat(config); err != nil {
			return nil, err
		}
		call, err := makeCall(s, config.Counter)
		if err != nil {
			return nil, err
		}
		p := &tp.Payload{Network: s.view.Network, Calls: []tp.Call{call}}
		p.Result, err = s.outcome(ctx, config, p)
		return p, err
	})
}

// Review checks a change against the ledger and describes it. It signs nothing.
func (w *Wallet) Review(ctx context.Context, file []byte) (Change, error) {
	return w.approve(ctx, false, fromFile(file))
}

// Approve signs a change, and submits it if that makes enough signatures.
func (w *Wallet) Approve(ctx context.Context, file []byte) (Change, error) {
	return w.approve(ctx, true, fromFile(file))
}

type changeSource func(*session, *entries.Config) (*tp.Payload, error)

func fromFile(file []byte) changeSource {
	return func(s *session, _ *entries.Config) (*tp.Payload, error) {
		raw, err := armor.Change.Decode(file)
		if err != nil {
			return nil, inputError{err}
		}
		p, err := tp.Parse(raw)
		switch {
		case err != nil:
			return nil, inputError{err}
		case p.Result == nil:
			return nil, badInput("this is no change of the consortium")
		case p.Network != s.view.Network:
			return nil, errors.New("the change is for another network")
		}
		return p, nil
	}
}

func (w *Wallet) approve(ctx context.Context, sign bool, source changeSource) (Change, error) {
	// The lock outlasts the submission, or two changes would name one counter.
	unlock, err := w.lock()
	if err != nil {
		return Change{}, err
	}
	defer unlock()
	var p *tp.Payload
	change, err := look(ctx, w, func(s *session) (Change, error) {
		config, err := s.config(ctx)
		if err == nil {
			p, err = source(s, config)
		}
		if err != nil {
			return Change{}, err
		}
		c := Change{Needed: int(config.Council.Threshold), Epoch: p.Result.Epoch}
		if c.Applied, err = s.inForce(ctx, p); err == nil && !c.Applied {
			err = s.checkChange(ctx, config, p)
		}
		if err == nil && sign && !c.Applied {
			err = s.addApproval(config, p)
		}
		if err != nil {
			return Change{}, err
		}
		c.Signatures, c.File = len(p.Approvals), armor.Change.Encode(p.Encode())
		c.Summary, err = s.summarize(ctx, p)
		return c, err
	})
	if err != nil || !sign || change.Applied || change.Signatures < change.Needed {
		return change, err
	}
	err = w.confirm(ctx, p.Encode(), func(s *session) (bool, error) { return s.inForce(ctx, p) })
	change.Applied = err == nil
	return change, err
}

// inForce reports whether a change is the network's latest.
func (s *session) inForce(ctx context.Context, p *tp.Payload) (bool, error) {
	charter, err := s.view.Charter(ctx)
	return err == nil && charter.Calls == p.Charter().Calls, err
}

// outcome returns what a change leads to, from rings that are verified.
func (s *session) outcome(ctx context.Context, config *entries.Config, p *tp.Payload) (*entries.Config, error) {
	state, err := s.state(ctx, p)
	if err != nil {
		return nil, err
	}
	// The node is not asked twice: it could answer the check and the rules differently.
	state[p.Network.Charter()] = entries.Encode(&entries.Charter{Config: *config})
	for _, role := range []entries.Role{entries.Producer, entries.Intermediary} {
		ring, err := s.ring(ctx, config, role)
		if err != nil {
			return nil, err
		}
		state[p.Network.Ring(role)] = entries.Encode(&ring)
	}
	result, err := tp.Outcome(p, state)
	if err != nil {
		return nil, fmt.Errorf("the ledger would refuse: %w", err)
	}
	return result, nil
}

func (s *session) checkChange(ctx context.Context, config *entries.Config, p *tp.Payload) error {
	result, err := s.outcome(ctx, config, p)
	if refusal, ok := errors.AsType[*tp.Refusal](err); ok && refusal.Code == tp.CodeSequence {
		return errors.New("the change has lapsed, or took effect before a later one: propose it again only if it is still needed")
	} else if err != nil {
		return err
	}
	if !result.Equal(p.Result) {
		return errors.New("the change claims another result than its calls have: do not sign it")
	}
	sofar := entries.Council{Threshold: 1, Admins: config.Council.Admins}
	if len(p.Approvals) > 0 && !sofar.Approves(p.Charter().Message(p.Network), p.Approvals) {
		return errors.New("the change has a signature that is no present administrator's: have it proposed again")
	}
	return nil
}

// seat returns this wallet's place among the administrators.
func (s *session) seat(config *entries.Config) (uint8, entries.Signer, error) {
	seed, err := adminTable.get(s.keys, only)
	if err != nil {
		return 0, entries.Signer{}, err
	}
	if seed != nil {
		signer := entries.NewSigner(*seed)
		if i := slices.Index(config.Council.Admins, signer.Public()); i >= 0 {
			return uint8(i), signer, nil
		}
	}
	return 0, entries.Signer{}, errors.New("this wallet is not one of the network's administrators: ask one of them")
}

func (s *session) addApproval(config *entries.Config, p *tp.Payload) error {
	seat, signer, err := s.seat(config)
	if err != nil {
		return err
	}
	i, signed := slices.BinarySearchFunc(p.Approvals, seat, func(a entries.Approval, seat uint8) int { return cmp.Compare(a.Admin, seat) })
	if !signed {
		p.Approvals = slices.Insert(p.Approvals, i, entries.Approval{Admin: seat, Signature: signer.Sign(p.Charter().Message(p.Network))})
	}
	return nil
}

func (s *session) summarize(ctx context.Context, p *tp.Payload) ([]string, error) {
	var lines []string
	var applicants []Member
	say := func(format string, args ...any) { lines = append(lines, fmt.Sprintf(format, args...)) }
	for _, call := range p.Calls {
		switch c := call.(type) {
		case *tp.Admit:
			say("Admit %s as %v, with the key %v.", quoteName(c.Request.Name), c.Request.Credentials.Roles, c.Request.Credentials.Signing)
			doubt, err := s.doubtName(ctx, c.Request.Name, applicants...)
			applicants = append(applicants, Member{Name: c.Request.Name})
			if err != nil {
				return nil, err
			} else if doubt != "" {
				say("Beware: %s.", doubt)
			}
		case *tp.Rotate:
			say("Give %s the new key %v, as %v.", quoteName(c.Request.Name), c.Request.Credentials.Signing, c.Request.Credentials.Roles)
		case *tp.Revoke:
			say("Revoke %s for good. Its products will verify as flagged.", quoteName(c.Name))
		case *tp.Epoch:
			say("Begin epoch %d.", p.Result.Epoch)
		case *tp.Quota:
			say("Set the quota to %d calls for each member, role and epoch.", c.Quota)
		case *tp.Admins:
			say("Replace all administrators by any %d of these %d:", c.Council.Threshold, len(c.Council.Admins))
			for _, admin := range c.Council.Admins {
				say("  %v", admin)
			}
		}
	}
	return lines, nil
}
