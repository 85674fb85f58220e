package testnet

import (
	"cmp"
	"slices"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/tp"
)

// Upgrade switches the network to version 2 of the rules.
func (n *Network) Upgrade() { n.Must(n.Switch(2)) }

// Switch returns the approved payload that switches to a version of the rules.
func (n *Network) Switch(version entries.Rules) *tp.Payload {
	return n.govern(&tp.Payload{Rules: version, Network: n.ID, Calls: []tp.Call{&tp.Upgrade{Counter: n.Counter()}}})
}

// RulesFor returns the lowest version of the rules that calls can have in the present state.
func (n *Network) RulesFor(calls ...tp.Call) entries.Rules {
	for _, call := range calls {
		var touched entries.Address
		switch c := call.(type) {
		case *tp.Upgrade, *tp.Pack, *tp.Open, *tp.Notify:
			return 2
		case *tp.Recall:
			touched = n.ID.Root(c.BatchKey)
		}
		if t := Target(call); t != nil {
			touched = t.Asset
		}
		if !n.Asset(touched).Packing.IsZero() {
			return 2
		}
	}
	return 0
}

// Contain returns the call that packs assets.
func (n *Network) Contain(assets ...entries.Address) *tp.Pack {
	call := &tp.Pack{Entry: n.Ref(), Owner: n.Key()}
	for _, asset := range assets {
		call.Assets = append(call.Assets, n.event(asset))
	}
	return call
}

// TakeOut returns the call that opens a container for some assets.
func (n *Network) TakeOut(container entries.Address, assets ...entries.Address) *tp.Open {
	call := &tp.Open{Container: container, Seq: n.Asset(container).Seq}
	for _, asset := range assets {
		call.Assets = append(call.Assets, tp.Taken{Asset: asset, Index: n.Asset(asset).Events, Owner: n.Key()})
	}
	return call
}

// Pallet is [Network.Contain] with an entry that the labels under the nodes can read.
func (n *Network) Pallet(note *Note, nodes []*Node, assets ...entries.Address) *tp.Pack {
	call := n.Contain(assets...)
	note.Entry = entries.NewEntry(call.Container())
	note.Entry.Split = &entries.Split{Asset: call.Container(), Name: note.Name, Time: Time}
	call.Entry = n.index(call.Container(), n.keep(note), nodes)
	return call
}

// ActOnPallet stores an action that the labels under the nodes can read, and returns
// the call that logs it on a container.
func (n *Network) ActOnPallet(container entries.Address, note *Note, nodes ...*Node) *tp.Log {
	call := n.Log(container)
	note.Entry = entries.NewEntry(container)
	note.Entry.Action = &entries.Action{Asset: container, Index: call.Target.Index, Name: note.Name, Time: Time}
	call.Entry = n.index(container, n.keep(note), nodes)
	return call
}

// Notify stores a notice for ascending nodes of one root, and returns the call that anchors it.
func (n *Network) Notify(note *Note, body entries.Notice, nodes ...*Node) *tp.Notify {
	root := nodes[0].Label.Root
	call := &tp.Notify{BatchKey: n.batchKeys[root], Kind: body.Kind(), Ranges: rangesOf(nodes)}
	if count := Get[entries.NoticeCount](n.Ledger, root.Notices()); count != nil {
		call.Counter = uint64(*count)
	}
	body.Place, body.Time = entries.NoticePlace(call.Counter, call.Kind, call.Ranges), Time
	note.Entry = entries.NewEntry(root)
	note.Entry.Notice = &body
	call.Entry = n.keyring(n.keep(note), nodes)
	return call
}

// index stores a keyring for each root among the nodes, and the list of those.
func (n *Network) index(container entries.Address, note *Note, nodes []*Node) entries.Ref {
	index := entries.NewEntry(container)
	index.Keyring = new(entries.Keyring)
	for len(nodes) > 0 {
		root := nodes[0].Root()
		under := slices.DeleteFunc(slices.Clone(nodes), func(t *Node) bool { return t.Root() != root })
		nodes = slices.DeleteFunc(slices.Clone(nodes), func(t *Node) bool { return t.Root() == root })
		slot := entries.Slot{First: access.IndexSlot(root.Secret.Key(), note.Ref.Hash), Value: n.keyring(note, under).Locator}
		index.Keyring.Slots = append(index.Keyring.Slots, slot)
	}
	slices.SortFunc(index.Keyring.Slots, func(a, b entries.Slot) int { return cmp.Compare(a.First, b.First) })
	finish(index, note.Index, nil, nil)
	ref := n.Store.Seal(index, access.IndexKey(container, note.Ref.Hash))
	ref.Hash = note.Ref.Hash
	return ref
}
