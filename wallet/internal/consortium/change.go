package consortium

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/tp"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
)

// InForce reports whether a change is the network's latest.
func (r Roll) InForce(ctx context.Context, p *tp.Payload) (bool, error) {
	charter, err := r.Ledger.Charter(ctx)
	return err == nil && charter.Calls == p.Charter().Calls, err
}

// Outcome returns what a change leads to, from rings that are verified.
func (r Roll) Outcome(ctx context.Context, config *entries.Config, p *tp.Payload) (*entries.Config, error) {
	state, err := r.Ledger.State(ctx, p)
	if err != nil {
		return nil, err
	}
	// The node is not asked twice: it could answer the check and the rules differently.
	state[p.Network.Charter()] = entries.Encode(&entries.Charter{Config: *config})
	for _, role := range []entries.Role{entries.Producer, entries.Intermediary} {
		ring, err := r.Ring(ctx, config, role)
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

// CheckChange refuses a change that the ledger would refuse, or whose file lies
// about its result or its signatures.
func (r Roll) CheckChange(ctx context.Context, config *entries.Config, p *tp.Payload) error {
	result, err := r.Outcome(ctx, config, p)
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

// Seat returns this wallet's place among the administrators.
func (r Roll) Seat(config *entries.Config) (uint8, entries.Signer, error) {
	seed, err := keystore.Admin.Get(r.Keys, keystore.Only)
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

// AddApproval signs a change, unless this wallet has.
func (r Roll) AddApproval(config *entries.Config, p *tp.Payload) error {
	seat, signer, err := r.Seat(config)
	if err != nil {
		return err
	}
	i, signed := slices.BinarySearchFunc(p.Approvals, seat, func(a entries.Approval, seat uint8) int { return cmp.Compare(a.Admin, seat) })
	if !signed {
		p.Approvals = slices.Insert(p.Approvals, i, entries.Approval{Admin: seat, Signature: signer.Sign(p.Charter().Message(p.Network))})
	}
	return nil
}
