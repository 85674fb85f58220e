package wallet

import (
	"context"
	"errors"
	"fmt"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/exchange/armor"
	"github.com/spoqchain/spoq/tp"
	"github.com/spoqchain/spoq/wallet/internal/badinput"
	"github.com/spoqchain/spoq/wallet/internal/ledger"
)

// Change is a decision of the consortium. It takes effect once enough
// administrators have signed, provided that no other change came first.
type Change struct {
	// Summary says in sentences what is being signed. It is made from the
	// signed calls, never from a text that their proposer wrote.
	Summary    []string `json:"summary"`
	Signatures int      `json:"signatures"`
	Needed     int      `json:"needed"`
	// Applied is set for a founding once nodes can start from it.
	Applied bool `json:"applied"`
	// Epoch is the network's once the change is applied.
	Epoch uint64 `json:"epoch"`
	// Rules is set for a switch of the rules, to their version.
	Rules entries.Rules `json:"rules,omitempty"`
	// Network is set for a founding.
	Network entries.NetworkID `json:"network,omitzero"`
	// File is what the next administrator gives to [Wallet.Approve]. A founding,
	// which may be large, has none.
	File []byte `json:"-"`
}

// propose signs a new change, and submits it if one signature is enough.
func (w *Wallet) propose(ctx context.Context, makeCall func(counter uint64) tp.Call) (Change, error) {
	return w.proposeAll(ctx, func(_ *session, counter uint64) ([]tp.Call, error) { return []tp.Call{makeCall(counter)}, nil })
}

// proposeAll is propose for several calls, whose counters follow the given one.
func (w *Wallet) proposeAll(ctx context.Context, makeCalls func(s *session, counter uint64) ([]tp.Call, error)) (Change, error) {
	return w.approve(ctx, true, proposal(ctx, 1, makeCalls))
}

func proposal(ctx context.Context, rules entries.Rules, makeCalls func(s *session, counter uint64) ([]tp.Call, error)) changeSource {
	return func(s *session, config *entries.Config) (*tp.Payload, error) {
		if _, _, err := s.roll.Seat(config); err != nil {
			return nil, err
		}
		calls, err := makeCalls(s, config.Counter)
		if err != nil {
			return nil, err
		}
		p := &tp.Payload{Rules: rules, Network: s.view.Network, Calls: calls}
		p.Result, err = s.roll.Outcome(ctx, config, p)
		return p, err
	}
}

// Review checks a change against the ledger and describes it. It signs nothing.
func (w *Wallet) Review(ctx context.Context, file []byte) (Change, error) {
	if armor.Validators.In(file) {
		return w.reseat(ctx, false, rosterFromFile(file))
	}
	return w.approve(ctx, false, fromFile(file))
}

// Approve signs a change, and submits it if that makes enough signatures.
func (w *Wallet) Approve(ctx context.Context, file []byte) (Change, error) {
	if armor.Validators.In(file) {
		return w.reseat(ctx, true, rosterFromFile(file))
	}
	return w.approve(ctx, true, fromFile(file))
}

type changeSource func(*session, *entries.Config) (*tp.Payload, error)

func fromFile(file []byte) changeSource {
	return func(s *session, _ *entries.Config) (*tp.Payload, error) {
		raw, err := armor.Change.Decode(file)
		if err != nil {
			return nil, badinput.Wrap(err)
		}
		p, err := tp.Parse(raw)
		switch {
		case err != nil:
			return nil, badinput.Wrap(err)
		case p.Result == nil:
			return nil, badinput.Errorf("this is no change of the consortium")
		case p.Version() > tp.LatestRules:
			return nil, fmt.Errorf("the change switches to version %d of the rules, which this build lacks: upgrade spoq", p.Version())
		case p.Network != s.view.Network:
			return nil, errors.New("the change is for another network")
		}
		return p, nil
	}
}

func (w *Wallet) approve(ctx context.Context, sign bool, source changeSource) (Change, error) {
	w.glance(ctx)
	// The lock outlasts the submission, or two changes would name one counter.
	unlock, err := w.keys.Lock()
	if err != nil {
		return Change{}, err
	}
	defer unlock()
	return w.approveLocked(ctx, sign, source)
}

func (w *Wallet) approveLocked(ctx context.Context, sign bool, source changeSource) (Change, error) {
	var p *tp.Payload
	change, err := look(ctx, w, func(s *session) (Change, error) {
		config, err := s.roll.Config(ctx)
		if err == nil {
			p, err = source(s, config)
		}
		if err != nil {
			return Change{}, err
		}
		c := Change{Needed: int(config.Council.Threshold), Epoch: p.Result.Epoch}
		if p.Version() > 1 {
			c.Rules = p.Version()
		}
		if c.Applied, err = s.roll.InForce(ctx, p); err == nil && !c.Applied {
			err = s.roll.CheckChange(ctx, config, p)
		}
		if err == nil && sign && !c.Applied {
			err = s.roll.AddApproval(config, p)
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
	err = w.conn().Confirm(ctx, p.Encode(), func(now ledger.Moment) (bool, error) { return w.at(now).roll.InForce(ctx, p) })
	change.Applied = err == nil
	return change, w.explainSwitch(p, err)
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
		case *tp.Upgrade:
			lines = append(lines, s.describeUpgrade(p.Version())...)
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
