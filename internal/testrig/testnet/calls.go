package testnet

import (
	"slices"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/tp"
)

// The builders in this file return a call that fits the present state, with a
// fresh owner and the anchor of an entry that no store has.

// Span returns the set of the positions from first to last.
func Span(first, last entries.Position) entries.Ranges {
	return entries.Ranges{{First: first, Last: last}}
}

// Ref returns the anchor of an entry that no store has.
func (n *Network) Ref() entries.Ref {
	return entries.Ref{Store: entries.FolderStore, Hash: entries.Hash(n.Seed()), Locator: entries.Locator(n.Seed())}
}

// Create returns the call for a new root batch.
func (n *Network) Create() *tp.Create {
	key := n.Key()
	n.batchKeys[n.ID.Root(key)] = key
	return &tp.Create{BatchKey: key, Entry: n.Ref(), Owner: n.Key()}
}

// Split returns the call that moves ranges to a new sub-batch.
func (n *Network) Split(batch entries.Address, ranges entries.Ranges) *tp.Split {
	a := n.Asset(batch)
	return &tp.Split{Target: tp.Target{Asset: batch, Seq: a.Seq, Index: a.Children}, Ranges: ranges, Entry: n.Ref(), Owner: n.Key()}
}

// Unpack returns the call that publishes a product.
func (n *Network) Unpack(batch entries.Address, position entries.Position) *tp.Unpack {
	a := n.Asset(batch)
	return &tp.Unpack{Target: tp.Target{Asset: batch, Seq: a.Seq, Index: a.Gone}, Root: a.Root, Position: position, Entry: n.Ref(), Owner: n.Key()}
}

func (n *Network) event(asset entries.Address) tp.Target {
	a := n.Asset(asset)
	return tp.Target{Asset: asset, Seq: a.Seq, Index: a.Events}
}

// Log returns the call that anchors an action for label holders.
func (n *Network) Log(asset entries.Address) *tp.Log {
	return &tp.Log{Target: n.event(asset), Kind: entries.LabelAction, Entry: n.Ref()}
}

// Transfer returns the call that gives an asset away.
func (n *Network) Transfer(asset entries.Address) *tp.Transfer {
	return &tp.Transfer{Target: n.event(asset), To: n.Key()}
}

// Flag returns the call that sets an asset's status.
func (n *Network) Flag(asset entries.Address, kind entries.EventKind) *tp.Flag {
	return &tp.Flag{Target: n.event(asset), Kind: kind}
}

// BuildIn returns the call that marks a part.
func (n *Network) BuildIn(part entries.Address, mark entries.Hash) *tp.BuildIn {
	return &tp.BuildIn{Target: n.event(part), Mark: mark}
}

// Recall returns the call that recalls positions of a root.
func (n *Network) Recall(root entries.Address, ranges entries.Ranges) *tp.Recall {
	call := &tp.Recall{BatchKey: n.batchKeys[root], Ranges: ranges}
	if count := Get[entries.RecallCount](n.Ledger, root.Recalls()); count != nil {
		call.Counter = uint64(*count)
	}
	return call
}

// Target returns the target of an owner's call, else nil.
func Target(call tp.Call) *tp.Target {
	switch call := call.(type) {
	case *tp.Split:
		return &call.Target
	case *tp.Unpack:
		return &call.Target
	case *tp.Log:
		return &call.Target
	case *tp.Transfer:
		return &call.Target
	case *tp.Flag:
		return &call.Target
	case *tp.BuildIn:
		return &call.Target
	}
	return nil
}

// Draft returns calls on assets as an unsigned payload. If one of them needs a
// role, the payload names an unused slot of the present epoch and ring.
func (n *Network) Draft(calls ...tp.Call) *tp.Payload {
	p := &tp.Payload{Rules: n.RulesFor(calls...), Network: n.ID, Calls: calls}
	for _, call := range calls {
		switch call.(type) {
		case *tp.Create:
			p.Role = n.RoleProof(entries.Producer)
		case *tp.Split, *tp.Unpack:
			p.Role = n.RoleProof(entries.Intermediary)
		default:
			continue
		}
		break
	}
	return p
}

// RoleProof returns an unsigned proof for an unused slot.
func (n *Network) RoleProof(role entries.Role) *tp.RoleProof {
	config := n.Config()
	n.slot++
	return &tp.RoleProof{Role: role, Epoch: config.Epoch, Slot: n.slot - 1, Since: config.Ring(role).Since}
}

// Sign has m make the ring signature, if p has a role, then calls
// [Network.SignCalls]. One who is not in the ring signs for a ring in which it
// has taken another's place.
func (n *Network) Sign(m *Member, p *tp.Payload) *tp.Payload {
	if p.Role != nil {
		ring := n.Ring(p.Role.Role)
		if key := n.RingKey(m); !slices.Contains(ring, key) {
			ring = append(ring[:max(1, len(ring))-1], key)
		}
		check(p.SignRole(n.Scheme, ring, m.Ring))
	}
	return n.SignCalls(p)
}

// SignCalls signs each call with its batch key or its asset's present owner,
// and returns p.
func (n *Network) SignCalls(p *tp.Payload) *tp.Payload {
	var signers []entries.Signer
	for _, call := range p.Calls {
		switch call := call.(type) {
		case *tp.Create:
			signers = append(signers, n.Signer(call.BatchKey))
		case *tp.Recall:
			signers = append(signers, n.Signer(call.BatchKey))
		case *tp.Notify:
			signers = append(signers, n.Signer(call.BatchKey))
		case *tp.Open:
			signers = append(signers, n.Signer(n.Asset(call.Container).Owner))
		case *tp.Pack:
			for _, t := range call.Assets {
				signers = append(signers, n.Signer(n.Asset(t.Asset).Owner))
			}
		default:
			if t := Target(call); t != nil {
				signers = append(signers, n.Signer(n.Asset(t.Asset).Owner))
			}
		}
	}
	p.Sign(signers...)
	return p
}

// Trade returns calls on assets as a signed payload. If none needs a role, m
// may be nil.
func (n *Network) Trade(m *Member, calls ...tp.Call) *tp.Payload { return n.Sign(m, n.Draft(calls...)) }

// Do submits a call that has to take effect. It returns the address of the
// asset that the call made, if it made one.
func (n *Network) Do(m *Member, call tp.Call) (made entries.Address) {
	n.Must(n.Trade(m, call))
	switch call := call.(type) {
	case *tp.Create:
		return n.ID.Root(call.BatchKey)
	case *tp.Split:
		return call.Target.Asset.Child(call.Target.Index)
	case *tp.Unpack:
		return call.Root.Product(call.Position)
	case *tp.Pack:
		return call.Container()
	}
	return made
}
