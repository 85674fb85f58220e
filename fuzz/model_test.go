package fuzz

import (
	"bytes"
	"maps"
	"math"
	"slices"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/core/group"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/tp"
)

// A model is the ledger's rules once more, over plain maps. It verifies no
// signature: it is told who signed. It leaves out the limits on size, which a
// simulation does not reach.
type model struct {
	network               entries.NetworkID
	counter, epoch, quota uint64
	switched              bool // to version 2 of the rules
	council               entries.Council
	since                 [bothRoles + 1]uint64      // by role
	members               map[string]*testnet.Member // nil once revoked
	requests              map[string]*testnet.Member // the genuine ones, by their encoding
	reserved              map[[32]byte]bool
	spent                 map[slot]bool
	assets                map[entries.Address]asset
}

type slot struct {
	ringKey       entries.Key
	role          entries.Role
	epoch, number uint64
}

type asset struct {
	root                        entries.Address
	owner                       entries.PublicKey
	product, stolen, retired    bool
	builtInto                   *entries.Hash
	seq, events, gone, children uint64

	container bool
	in        entries.Address // the container that it is directly in
	stays     []stay

	// Of a root only.
	anchor    entries.Ref
	producers []*testnet.Member // at its creation
	moves     []move            // oldest first
	recalls   []entries.Ranges
	notices   []notice
}

type move struct {
	entries.Range
	to entries.Address
}

// An attempt is a payload with the truth about it.
type attempt struct {
	*tp.Payload
	member  *testnet.Member     // made the ring signature
	signers []entries.PublicKey // made the signatures or the approvals
	forged  bool                // it is not what they signed
}

func (m *model) clone() *model {
	c := *m
	c.members, c.requests, c.reserved = maps.Clone(m.members), maps.Clone(m.requests), maps.Clone(m.reserved)
	c.spent, c.assets = maps.Clone(m.spent), maps.Clone(m.assets)
	return &c
}

// with returns the present members in a role, by name.
func (m *model) with(role entries.Role) (members []*testnet.Member) {
	for _, name := range slices.Sorted(maps.Keys(m.members)) {
		if member := m.members[name]; member != nil && member.Roles&role != 0 {
			members = append(members, member)
		}
	}
	return members
}

// batchOf returns the asset that the last move of a position led to.
func (m *model) batchOf(root entries.Address, p entries.Position) entries.Address {
	for _, move := range slices.Backward(m.assets[root].moves) {
		if move.First <= p && p <= move.Last {
			return move.to
		}
	}
	return root
}

func (m *model) holder(root entries.Address, p entries.Position) entries.Address {
	if _, ok := m.assets[root.Product(p)]; ok {
		return root.Product(p)
	}
	return m.batchOf(root, p)
}

// edges returns the positions on both sides of every cut under a root.
func (m *model) edges(root entries.Address) []entries.Position {
	edges := []entries.Position{0, math.MaxUint64}
	for _, move := range m.assets[root].moves {
		edges = append(edges, move.First-1, move.First, move.Last, move.Last+1)
	}
	return edges
}

func roleOf(call tp.Call) entries.Role {
	switch call.(type) {
	case *tp.Create:
		return entries.Producer
	case *tp.Split, *tp.Unpack:
		return entries.Intermediary
	}
	return 0
}

// keysFor returns the keys that must sign a call. ok is false for the consortium's calls.
func (m *model) keysFor(call tp.Call) (keys []entries.PublicKey, ok bool) {
	switch call := call.(type) {
	case *tp.Create:
		keys = append(keys, call.BatchKey)
	case *tp.Recall:
		keys = append(keys, call.BatchKey)
	case *tp.Notify:
		keys = append(keys, call.BatchKey)
	case *tp.Open:
		keys = append(keys, m.assets[call.Container].owner)
	case *tp.Pack:
		for _, t := range call.Assets {
			keys = append(keys, m.assets[t.Asset].owner)
		}
	default:
		t := testnet.Target(call)
		if t == nil {
			return nil, false
		}
		keys = append(keys, m.assets[t.Asset].owner)
	}
	return keys, true
}

// after returns the model that an attempt leads to, or nil if it must be refused.
func (m *model) after(a attempt) *model {
	next := m.clone()
	switch {
	case a.forged || len(a.Calls) == 0 || !m.hasRules(a):
		return nil
	case next.found(a):
		return next
	case a.Network != m.network: // the others have no members, and nobody signs as their administrators
		return nil
	}
	_, trade := m.keysFor(a.Calls[0])
	if trade && !next.spend(a) || !trade && !m.approved(a) {
		return nil
	}
	signers := a.signers
	for _, call := range a.Calls {
		keys, onAsset := next.keysFor(call)
		if onAsset != trade || isAlone(call) && len(a.Calls) > 1 || len(keys) > len(signers) || !slices.Equal(keys, signers[:len(keys)]) || !next.apply(call) {
			return nil
		}
		signers = signers[len(keys):]
	}
	return next
}

// found reports whether an attempt founds another network, and notes it if so.
func (m *model) found(a attempt) bool {
	call, ok := a.Calls[0].(*tp.Found)
	if !ok || len(a.Calls) > 1 || a.Role != nil {
		return false
	}
	g, empty := call.Genesis, model{reserved: map[[32]byte]bool{}}
	return g.ID() == a.Network && slices.Contains(testnet.Schemes, g.Scheme) && g.Quota > 0 && empty.seat(g.Council) &&
		a.Network != m.network && m.reserve(a.Network)
}

func (m *model) approved(a attempt) bool {
	for i, approval := range a.Approvals {
		if slices.Index(m.council.Admins, a.signers[i]) != int(approval.Admin) || i > 0 && approval.Admin <= a.Approvals[i-1].Admin {
			return false
		}
	}
	return len(a.Approvals) >= int(m.council.Threshold)
}

func (m *model) spend(a attempt) bool {
	var needed entries.Role
	for _, call := range a.Calls {
		needed |= roleOf(call)
	}
	if needed == 0 || a.Role == nil {
		return needed == 0 && a.Role == nil
	}
	if a.Rules == 2 && a.Role.Role == entries.Producer {
		needed = entries.Producer
	}
	s := slot{a.member.Ring, needed, m.epoch, a.Role.Slot}
	// Whoever has a member's key is that member, under any name.
	member := slices.ContainsFunc(m.with(needed), func(m *testnet.Member) bool { return m.Ring == s.ringKey })
	ok := member && needed != bothRoles && a.Role.Role == needed &&
		a.Role.Since == m.since[needed] && a.Role.Epoch == m.epoch && s.number < m.quota && !m.spent[s]
	m.spent[s] = true
	return ok
}

// apply runs a call that is duly signed. After false, m is of no further use.
func (m *model) apply(call tp.Call) bool {
	if t := testnet.Target(call); t != nil {
		a, exists := m.assets[t.Asset]
		length := a.list(call)
		if !exists || t.Seq != a.seq || t.Index != *length || a.builtInto != nil || a.packed() {
			return false
		}
		a.seq++
		*length++
		ok := m.owned(&a, t, call)
		m.assets[t.Asset] = a
		if split, isSplit := call.(*tp.Split); isSplit && ok {
			return m.split(a.root, t, split.Ranges)
		}
		return ok
	}
	switch c := call.(type) {
	case *tp.Create:
		root := m.network.Root(c.BatchKey)
		a := asset{root: root, owner: c.Owner, product: c.Single, anchor: c.Entry, producers: m.with(entries.Producer)}
		return m.reserve(c.BatchKey) && m.publish(root, a, c.Entry, c.BatchKey)
	case *tp.Recall:
		root, exists := m.assets[m.network.Root(c.BatchKey)]
		ok := exists && c.Counter == uint64(len(root.recalls)) && wellFormed(c.Ranges)
		root.recalls = append(slices.Clip(root.recalls), c.Ranges)
		m.assets[root.root] = root
		return ok
	case *tp.Notify:
		return m.notify(c)
	case *tp.Pack:
		return m.pack(c)
	case *tp.Open:
		return m.open(c)
	}
	return m.govern(call)
}

// list returns the length of the list that an owner's call adds to.
func (a *asset) list(call tp.Call) *uint64 {
	switch call.(type) {
	case *tp.Split:
		return &a.children
	case *tp.Unpack:
		return &a.gone
	}
	return &a.events
}

func (m *model) owned(a *asset, t *tp.Target, call tp.Call) bool {
	before, free := *a, !a.stolen && !a.retired
	switch c := call.(type) {
	case *tp.Split:
		return free && !a.product && !a.container && m.publish(t.Asset.Child(t.Index), asset{root: a.root, owner: c.Owner}, c.Entry, a.owner)
	case *tp.Unpack:
		return free && !a.product && c.Root == a.root && m.holder(a.root, c.Position) == t.Asset &&
			m.publish(a.root.Product(c.Position), asset{root: a.root, owner: c.Owner, product: true}, c.Entry, a.owner)
	case *tp.Log:
		return knownStore(c.Entry) && (c.Kind == entries.LabelAction || c.Kind == entries.EscrowAction ||
			c.Kind == entries.HandedAction && c.Entry.Locator == entries.Locator{})
	case *tp.Transfer:
		a.owner = c.To
		return m.mayOwn(c.To, before.owner)
	case *tp.Flag:
		a.stolen = c.Kind == entries.MarkedStolen || a.stolen && c.Kind != entries.Cleared
		a.retired = c.Kind == entries.MarkedRetired || a.retired
		return a.stolen != before.stolen || a.retired != before.retired && len(m.inside(t.Asset)) == 0
	case *tp.BuildIn:
		a.builtInto = &c.Mark
		return free && a.product
	}
	return false
}

func (m *model) split(address entries.Address, t *tp.Target, ranges entries.Ranges) bool {
	root := m.assets[address]
	for _, r := range ranges {
		for _, p := range append(m.edges(address), r.First) {
			if r.First <= p && p <= r.Last && m.batchOf(address, p) != t.Asset {
				return false
			}
		}
		root.moves = append(slices.Clip(root.moves), move{r, t.Asset.Child(t.Index)})
	}
	m.assets[address] = root
	return wellFormed(ranges)
}

func wellFormed(ranges entries.Ranges) bool {
	for i, r := range ranges {
		if r.First > r.Last || i > 0 && (r.First == 0 || r.First-1 <= ranges[i-1].Last) {
			return false
		}
	}
	return len(ranges) > 0
}

func knownStore(ref entries.Ref) bool { return 1 <= ref.Store && ref.Store <= 3 }

func (m *model) publish(address entries.Address, a asset, entry entries.Ref, signer entries.PublicKey) bool {
	_, exists := m.assets[address]
	m.assets[address] = a
	return !exists && knownStore(entry) && m.mayOwn(a.owner, signer)
}

func (m *model) mayOwn(key, previous entries.PublicKey) bool {
	return group.ValidEd25519(key) && key != previous && !m.reserved[key]
}

func (m *model) reserve(key [32]byte) bool {
	free := !m.reserved[key]
	m.reserved[key] = true
	return free
}

// counterOf returns the membership counter that a consortium's call names, or nil.
func counterOf(call tp.Call) *uint64 {
	switch c := call.(type) {
	case *tp.Admit:
		return &c.Counter
	case *tp.Rotate:
		return &c.Counter
	case *tp.Revoke:
		return &c.Counter
	case *tp.Epoch:
		return &c.Counter
	case *tp.Quota:
		return &c.Counter
	case *tp.Admins:
		return &c.Counter
	case *tp.Upgrade:
		return &c.Counter
	}
	return nil
}

func (m *model) govern(call tp.Call) bool {
	if counter := counterOf(call); counter == nil || *counter != m.counter {
		return false
	}
	m.counter++
	switch c := call.(type) {
	case *tp.Admit:
		_, taken := m.members[c.Request.Name]
		return !taken && entries.ValidateName(c.Request.Name) == nil && m.grant(c.Request)
	case *tp.Rotate:
		present := m.members[c.Request.Name]
		return m.withdraw(c.Request.Name) && c.Endorsement == c.Request.Endorse(m.network, present.Signer()) && m.grant(c.Request)
	case *tp.Revoke:
		return m.withdraw(c.Name)
	case *tp.Upgrade:
		m.switched = true
	case *tp.Epoch:
		m.epoch++
	case *tp.Quota:
		m.quota = c.Quota
	case *tp.Admins:
		return m.seat(c.Council)
	}
	return m.quota > 0
}

func (m *model) touch(roles entries.Role) {
	for _, role := range []entries.Role{entries.Producer, entries.Intermediary} {
		if roles&role != 0 {
			m.since[role] = m.counter
		}
	}
}

func (m *model) grant(r tp.Request) bool {
	member := m.requests[string(codec.Encode(r))]
	if member == nil {
		return false
	}
	m.members[member.Name] = member
	m.touch(member.Roles)
	return 0 < member.Roles && member.Roles <= bothRoles && m.reserve(r.Credentials.Signing) && m.reserve(r.Credentials.Ring)
}

func (m *model) withdraw(name string) bool {
	member := m.members[name]
	if member != nil {
		m.members[name] = nil
		m.touch(member.Roles)
	}
	return member != nil
}

func (m *model) seat(council entries.Council) bool {
	for i, key := range council.Admins {
		if !group.ValidEd25519(key) || i > 0 && bytes.Compare(council.Admins[i-1][:], key[:]) >= 0 ||
			!slices.Contains(m.council.Admins, key) && !m.reserve(key) {
			return false
		}
	}
	m.council = council
	return 0 < council.Threshold && int(council.Threshold) <= len(council.Admins)
}
