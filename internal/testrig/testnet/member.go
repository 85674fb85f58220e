package testnet

import (
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/anyring"
	"github.com/spoqchain/spoq/tp"
)

// Member is a name with one set of private keys, whether admitted or not.
type Member struct {
	Name          string
	Roles         entries.Role
	Signing, Ring entries.Key // seeds
}

// Signer returns the key with which m signs entries.
func (m *Member) Signer() entries.Signer { return entries.NewSigner(m.Signing) }

// Outsider returns fresh keys that the ledger has not seen.
func (n *Network) Outsider(name string, roles entries.Role) *Member {
	m := &Member{name, roles, n.Seed(), n.Seed()}
	n.learn(m.Signing)
	return m
}

// RingKey returns m's public key in n's scheme.
func (n *Network) RingKey(m *Member) entries.RingKey { return anyring.Public(n.Scheme, m.Ring) }

// Request returns m's request for its name and roles.
func (n *Network) Request(m *Member) tp.Request {
	return must(tp.NewRequest(n.ID, n.Scheme, m.Name, m.Roles, m.Signing, m.Ring))
}

// Counter returns the membership counter.
func (n *Network) Counter() uint64 { return n.Config().Counter }

// Admit returns the call that admits m.
func (n *Network) Admit(m *Member) *tp.Admit {
	return &tp.Admit{Counter: n.Counter(), Request: n.Request(m)}
}

// Rotate returns the call that replaces present's keys and roles by next's.
func (n *Network) Rotate(present, next *Member) *tp.Rotate {
	request := n.Request(next)
	return &tp.Rotate{Counter: n.Counter(), Request: request, Endorsement: request.Endorse(n.ID, present.Signer())}
}

// Revoke returns the call that revokes m.
func (n *Network) Revoke(m *Member) *tp.Revoke { return &tp.Revoke{Counter: n.Counter(), Name: m.Name} }

// Join admits a new member.
func (n *Network) Join(name string, roles entries.Role) *Member {
	m := n.Outsider(name, roles)
	n.Must(n.Govern(n.Admit(m)))
	return m
}

// Govern returns the consortium's calls as a payload that just enough
// administrators approve. If the calls lead nowhere, its Result is the present
// configuration.
func (n *Network) Govern(calls ...tp.Call) *tp.Payload {
	return n.govern(&tp.Payload{Rules: n.RulesFor(calls...), Network: n.ID, Calls: calls})
}

func (n *Network) govern(p *tp.Payload) *tp.Payload {
	var err error
	if p.Result, err = tp.Outcome(p, n.Ledger.Declared(p)); err != nil {
		p.Result = n.Config()
	}
	admins := make([]uint8, n.Config().Council.Threshold)
	for i := range admins {
		admins[i] = uint8(i)
	}
	return n.Approve(p, admins...)
}

// Approve replaces p's approvals by those of the present administrators with
// these indexes, and returns p.
func (n *Network) Approve(p *tp.Payload, admins ...uint8) *tp.Payload {
	council, message := n.Config().Council, p.Charter().Message(p.Network)
	p.Approvals = nil
	for _, i := range admins {
		p.Approvals = append(p.Approvals, entries.Approval{Admin: i, Signature: n.Signer(council.Admins[i]).Sign(message)})
	}
	return p
}

// Approvals returns the signatures of just enough present administrators.
func (n *Network) Approvals(message entries.Hash) (approvals []entries.Approval) {
	council := n.Config().Council
	for i := range council.Threshold {
		approvals = append(approvals, entries.Approval{Admin: i, Signature: n.Signer(council.Admins[i]).Sign(message)})
	}
	return approvals
}
