package fuzz

import (
	"slices"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/tp"
)

// A stay is a container, with its events when the asset left it.
type stay struct {
	container entries.Address
	events    uint64
}

type notice struct {
	tp.Notify
	producers []*testnet.Member // when it was anchored
}

func (a asset) packed() bool { return a.in != entries.Address{} }

func isAlone(call tp.Call) bool {
	switch call.(type) {
	case *tp.BuildIn, *tp.Upgrade, *tp.Pack, *tp.Open:
		return true
	}
	return false
}

// needsRules2 reports whether a call is new, or meets what version 1 does not know.
func (m *model) needsRules2(call tp.Call) bool {
	var met asset
	switch c := call.(type) {
	case *tp.Upgrade, *tp.Pack, *tp.Open, *tp.Notify:
		return true
	case *tp.Recall:
		met = m.assets[m.network.Root(c.BatchKey)]
	}
	if t := testnet.Target(call); t != nil {
		met = m.assets[t.Asset]
	}
	return met.container || met.packed()
}

// hasRules reports whether an attempt's version fits its calls and the network.
func (m *model) hasRules(a attempt) bool {
	if a.Rules < 2 {
		return !slices.ContainsFunc(a.Calls, m.needsRules2)
	}
	_, upgrade := a.Calls[0].(*tp.Upgrade)
	_, trade := m.keysFor(a.Calls[0])
	return a.Rules == 2 && (upgrade && !m.switched || trade && m.switched)
}

// inside returns what is directly in a container.
func (m *model) inside(container entries.Address) (all []entries.Address) {
	for address, a := range m.assets {
		if a.packed() && a.in == container {
			all = append(all, address)
		}
	}
	return all
}

// around returns an asset, and the containers that it is in from the innermost.
func (m *model) around(address entries.Address) []entries.Address {
	if a := m.assets[address]; a.packed() {
		return append([]entries.Address{address}, m.around(a.in)...)
	}
	return []entries.Address{address}
}

func (m *model) outermost(address entries.Address) entries.Address {
	around := m.around(address)
	return around[len(around)-1]
}

func (m *model) pack(c *tp.Pack) bool {
	for _, t := range c.Assets {
		a, exists := m.assets[t.Asset]
		if !exists || a.packed() || a.seq != t.Seq || a.events != t.Index || a.builtInto != nil || a.stolen || a.owner == c.Owner ||
			a.container && len(m.inside(t.Asset)) == 0 {
			return false
		}
		a.seq, a.events, a.owner, a.in = a.seq+1, a.events+1, entries.Nobody(), c.Container()
		m.assets[t.Asset] = a
	}
	return len(c.Assets) > 0 && m.publish(c.Container(), asset{root: c.Container(), owner: c.Owner, container: true}, c.Entry, entries.Nobody())
}

func (m *model) open(c *tp.Open) bool {
	container := m.assets[c.Container]
	if !container.container || container.packed() || container.stolen || container.seq != c.Seq {
		return false
	}
	container.seq++
	m.assets[c.Container] = container
	for _, t := range c.Assets {
		a := m.assets[t.Asset]
		if a.in != c.Container || a.events != t.Index || !m.mayOwn(t.Owner, container.owner) {
			return false
		}
		a.events, a.owner, a.in = a.events+1, t.Owner, entries.Address{}
		a.stays = append(slices.Clip(a.stays), stay{c.Container, container.events})
		m.assets[t.Asset] = a
	}
	return len(c.Assets) > 0
}

func (m *model) notify(c *tp.Notify) bool {
	root, exists := m.assets[m.network.Root(c.BatchKey)]
	if !exists || c.Counter != uint64(len(root.notices)) {
		return false
	}
	root.notices = append(slices.Clip(root.notices), notice{*clone(c), m.with(entries.Producer)})
	m.assets[root.root] = root
	return wellFormed(c.Ranges) && knownStore(c.Entry) && (c.Kind == 1 || c.Kind == 2)
}
