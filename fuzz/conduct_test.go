package fuzz

import (
	"bytes"
	"reflect"
	"slices"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/tp"
)

// sign returns calls as a payload that the right people have signed. cheat, if
// there is one, runs before they do.
func (s *simulation) sign(t turn, cheat func(*attempt), calls ...tp.Call) attempt {
	a, scratch := attempt{Payload: &tp.Payload{Network: s.ID, Calls: calls}}, s.model.clone()
	if _, trade := s.model.keysFor(calls[0]); slices.ContainsFunc(calls, s.model.needsRules2) || trade && s.model.switched && t.a%4 == 1 {
		a.Rules = 2
	}
	for _, call := range calls {
		if target := testnet.Target(call); target != nil {
			asset := scratch.assets[target.Asset]
			target.Seq, target.Index = asset.seq, *asset.list(call)
		} else if counter := counterOf(call); counter != nil {
			*counter = scratch.counter
		}
		if role := roleOf(call); role != 0 && a.Role == nil {
			if a.Rules == 2 && t.b%2 == 0 {
				role = entries.Producer
			}
			a.member, a.Role = s.someone(role, t.b), &tp.RoleProof{Role: role, Epoch: s.model.epoch, Since: s.model.since[role]}
			for s.model.spent[slot{a.member.Ring, role, a.Role.Epoch, a.Role.Slot}] {
				a.Role.Slot++
			}
		}
		scratch.apply(call)
	}
	if found, ok := calls[0].(*tp.Found); ok {
		a.Network = found.Genesis.ID()
	} else if counterOf(calls[0]) != nil {
		for i := range s.model.council.Threshold {
			a.Approvals = append(a.Approvals, entries.Approval{Admin: i})
		}
	}
	if cheat != nil {
		cheat(&a)
	}
	if counterOf(calls[0]) != nil {
		s.approve(&a)
	} else {
		s.signCalls(&a)
	}
	return a
}

// signer returns the i-th signer of an attempt: the right one, unless a cheat has named another.
func (s *simulation) signer(a *attempt, i int, right entries.PublicKey) entries.Signer {
	if i == len(a.signers) {
		a.signers = append(a.signers, right)
	}
	signer := s.Signer(a.signers[i])
	a.signers[i] = signer.Public()
	return signer
}

// result returns what an attempt's calls lead to, or else the present configuration.
func (s *simulation) result(a *attempt) *entries.Config {
	p := &tp.Payload{Rules: a.Rules, Network: s.ID, Calls: a.Calls}
	if result, err := tp.Outcome(p, s.Ledger.Declared(p)); err == nil {
		return result
	}
	return s.Config()
}

func (s *simulation) approve(a *attempt) {
	if a.Result == nil {
		a.Result = s.result(a)
	}
	for i := range a.Approvals {
		approval := &a.Approvals[i]
		approval.Signature = s.signer(a, i, choose(s.model.council.Admins, approval.Admin)).Sign(a.Charter().Message(a.Network))
	}
}

func (s *simulation) signCalls(a *attempt) {
	if a.Role != nil {
		s.Sign(a.member, a.Payload)
		if a.forged { // a fresh tag would make the quota endless
			a.Role.Tag[0]++
		}
	}
	var signers []entries.Signer
	scratch := s.model.clone()
	for _, call := range a.Calls {
		keys, _ := scratch.keysFor(call)
		for _, key := range keys {
			signers = append(signers, s.signer(a, len(signers), key))
		}
		scratch.apply(call)
	}
	a.Sign(signers...)
}

// play has an actor make a call, honestly half of the time.
func (s *simulation) play(t turn) {
	calls := []tp.Call{choose(actions, t.action)(s, t)}
	s.known.learn(calls[0])
	var cheat func(*attempt)
	switch t.conduct % 32 {
	case 0, 1, 2: // changes a call, and signs it properly
		cheat = func(a *attempt) { s.known.mutate(a.Calls[0], t.script) }
	case 3, 4: // the same, for one of its numbers
		cheat = func(a *attempt) {
			numbers := slices.DeleteFunc(fields(reflect.ValueOf(a.Calls[0])), func(f reflect.Value) bool { return !f.CanUint() })
			alter(choose(numbers, t.script[0]), int(t.script[1]%3), int(t.script[2]%9))
		}
	case 5: // signs with a key that once owned something, or approved something
		cheat = func(a *attempt) { a.signers = []entries.PublicKey{recent(s.usedKeys, t.script[0])} }
	case 6: // signs for a role that it may lack, or have lost
		cheat = func(a *attempt) { a.member = choose(s.everyone, t.script[0]) }
	case 7, 8: // names another slot, epoch, ring or role, or other administrators
		cheat = func(a *attempt) { s.misattribute(a, t) }
	case 9: // takes the call to a network that shares the ledger
		cheat = func(a *attempt) { a.Network = s.neighbour }
	case 10: // has administrators sign another result
		cheat = func(a *attempt) {
			if a.Approvals != nil {
				a.Result = clone(s.result(a)) // it shares a new council with its call
				before := codec.Encode(a.Result)
				s.known.mutate(a.Result, t.script)
				a.forged = !bytes.Equal(before, codec.Encode(a.Result))
			}
		}
	case 11, 12: // changes a payload that others have signed
		a := s.sign(t, nil, calls...)
		before := a.Encode()
		s.known.mutate(a.Payload, t.script)
		a.forged = !bytes.Equal(before, a.Encode())
		s.submit(a)
		return
	case 13: // holds the payload back, and submits one that was held back or has been seen
		old := recent(s.attempts, t.script[0]%4)
		s.attempts = append(s.attempts, s.sign(t, nil, calls...))
		s.submit(old)
		return
	case 16: // names another version of the rules
		cheat = func(a *attempt) { a.Rules = entries.Rules(1 + t.script[0]%3) }
	case 14, 15: // makes two calls at once
		t.a += t.script[1] % 2
		calls = append(calls, choose(actions, t.script[0])(s, t))
	}
	a := s.sign(t, cheat, calls...)
	if s.submit(a) {
		s.attempts, s.usedKeys = append(s.attempts, a), append(s.usedKeys, a.signers...)
	}
}

func (s *simulation) misattribute(a *attempt, t turn) {
	switch {
	case a.Approvals != nil:
		a.Approvals = [][]entries.Approval{a.Approvals[1:], slices.Repeat(a.Approvals[:1], len(a.Approvals)), append(a.Approvals, entries.Approval{Admin: t.script[1] % 4})}[t.script[0]%3]
	case a.Role == nil:
		a.member, a.Role = s.someone(entries.Producer, t.a), s.RoleProof(entries.Producer)
	default:
		switch t.script[0] % 7 {
		case 0:
			a.Role.Slot = 0
		case 1:
			a.Role.Slot = s.model.quota
		case 2:
			a.Role.Epoch--
		case 3:
			a.Role.Since--
		case 4:
			a.Role.Role ^= bothRoles
			a.member, a.Role.Since = s.someone(a.Role.Role, t.a), s.model.since[a.Role.Role]
		case 5:
			a.Role = nil
		case 6:
			a.forged = true
		}
	}
}
