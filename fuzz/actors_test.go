package fuzz

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/codec"
	"github.com/spoqchain/spoq/internal/testnet"
	"github.com/spoqchain/spoq/tp"
)

// A turn is what one actor does. A simulation draws its bytes, and a fuzzer searches for them.
type turn struct {
	action, conduct uint8
	a, b            uint8  // choose among assets, goods and members
	script          []byte // for [pool.mutate]
}

const turnSize = 7

func readTurn(b []byte) turn { return turn{b[0], b[1], b[2], b[3], b[4:turnSize]} }

// recent chooses from the end of a list, where things have had less time to be retired.
func recent[T any](list []T, choice uint8) T { return list[len(list)-1-int(choice%24)%len(list)] }

// actions return a call that fits the ledger, unless the goods' state forbids it.
// One that is listed twice is taken twice as often.
var actions = []func(*simulation, turn) tp.Call{
	(*simulation).publish, (*simulation).counterfeit,
	(*simulation).split, (*simulation).split, (*simulation).split, (*simulation).unpack, (*simulation).unpack,
	(*simulation).assemble, (*simulation).log, (*simulation).transfer, (*simulation).transfer,
	(*simulation).flag, (*simulation).flag, (*simulation).recall, (*simulation).membership, (*simulation).membership, (*simulation).consortium,
}

// someone returns a present member in a role or, if there is none, an outsider.
func (s *simulation) someone(role entries.Role, choice uint8) *testnet.Member {
	if members := s.model.with(role); len(members) > 0 {
		return choose(members, choice)
	}
	return s.Outsider("Nobody", role)
}

func (s *simulation) build(author *testnet.Member, tree *testnet.Node, part *part) *tp.Create {
	call := s.Build(author, tree)
	for _, product := range tree.Products() {
		s.goods = append(s.goods, &good{Node: product, label: product.Label, author: author, part: part})
	}
	return call
}

func (s *simulation) publish(t turn) tp.Call {
	tree := testnet.Product(fmt.Sprint("item ", len(s.goods)))
	if t.b%4 > 0 {
		tree = s.RandomTree(tree.Name, 2)
	}
	return s.build(s.someone(entries.Producer, t.a), tree, nil)
}

// counterfeit makes goods that must never verify. Most need a producer who
// cheats, and then the ledger has no reason to refuse.
func (s *simulation) counterfeit(t turn) tp.Call {
	original, rogue := recent(s.goods, t.a), s.someone(entries.Producer, t.b/8)
	fake := testnet.Product("fake")
	tree := testnet.Batch("fakes", fake)
	switch t.b % 8 {
	case 0: // under another's name
		return s.build(&testnet.Member{Name: original.author.Name, Signing: s.Seed()}, tree, nil)
	case 1: // by whoever has or had keys; the model knows whether they are a producer's
		return s.build(choose(s.everyone, t.a), tree, nil)
	case 2: // genuine entries under a new root
		call := s.Create()
		call.Entry, call.Single = original.Root().Ref, original.Parent == nil
		s.forge(original, func(l *entries.Label) { l.Root = s.ID.Root(call.BatchKey) })
		return call
	case 3: // one more product for a genuine root, signed with its producer's own key
		entry := clone(original.Entry)
		entry.Product.Serial += "x"
		entry.Sign(original.author.Name, original.author.Signer())
		s.forge(original, func(l *entries.Label) { l.Locator = s.Store.Seal(entry, l.Key).Locator })
		return s.publish(t)
	case 4: // a genuine entry at another position
		s.forge(original, func(l *entries.Label) { l.Position = original.Label.Position + 1 })
		return s.publish(t)
	case 5:
		fake.Tamper = func(e *entries.Entry) { e.Product.Name = "altered" }
	case 6:
		tree.Author = s.Outsider(rogue.Name, entries.Producer)
	case 7:
		fake.List = func(c *entries.Component) { c.Hash = original.Ref.Hash }
	}
	call := s.build(rogue, tree, nil)
	s.goods[len(s.goods)-1].forged = true
	return call
}

func (s *simulation) forge(original *good, change func(*entries.Label)) {
	fake := &good{Node: original.Node, label: original.Label, author: original.author, forged: true}
	change(&fake.label)
	s.goods = append(s.goods, fake)
}

// pick returns a product and the asset that holds it, mostly one that suits. At
// times it returns an asset that held it before, as a seller who kept the keys would.
func (s *simulation) pick(t turn, suits func(asset) bool) (*good, entries.Address) {
	suited := slices.DeleteFunc(slices.Clone(s.goods), func(g *good) bool {
		holder, ok := s.model.assets[s.model.holder(g.Label.Root, g.Label.Position)]
		return !ok || !suits(holder)
	})
	if len(suited) == 0 || t.a >= 224 {
		suited = s.goods
	}
	g := recent(suited, t.a)
	switch root, position := g.Label.Root, g.Label.Position; t.b >> 5 {
	case 6:
		return g, s.model.batchOf(root, position)
	case 7:
		return g, root
	default:
		return g, s.model.holder(root, position)
	}
}

func isBatch(a asset) bool   { return !a.product }
func isProduct(a asset) bool { return a.product }
func isAsset(asset) bool     { return true }

func (s *simulation) split(t turn) tp.Call {
	g, batch := s.pick(t, isBatch)
	switch {
	case t.b%4 == 0 && len(g.Path()) > 1 && g.Parent.Name != "":
		return s.Open(batch, g.Parent)
	case t.b%4 == 1:
		return s.Split(batch, testnet.Span(g.Range.First+entries.Position(t.b>>2&1), g.Label.Position))
	}
	nodes := []*testnet.Node{g.Node}
	if all := g.Root().Products(); t.b%4 == 2 && all[len(all)-1] != g.Node {
		nodes = append(nodes, all[len(all)-1])
	}
	return s.Pack(batch, &testnet.Note{Name: "pallet"}, nodes...)
}

func (s *simulation) unpack(t turn) tp.Call {
	g, batch := s.pick(t, isBatch)
	return s.Open(batch, g.Node)
}

// assemble publishes a product that lists a part, and returns the call that builds the part in.
func (s *simulation) assemble(t turn) tp.Call {
	g, holder := s.pick(t, isProduct)
	whole, p := testnet.Product(fmt.Sprint("machine ", len(s.goods))), &part{g, s.Seed()}
	whole.Edit = func(e *entries.Entry) { e.Product.Parts = []entries.Part{{Label: g.label, Salt: p.salt}} }
	s.submit(s.sign(t, nil, s.build(s.someone(entries.Producer, t.b), whole, p)))
	return s.BuildIn(holder, entries.PartMark(p.salt, whole.Label.Root, whole.Label.Position))
}

func (s *simulation) log(t turn) tp.Call {
	g, holder := s.pick(t, isAsset)
	kind := choose([]entries.EventKind{entries.LabelAction, entries.HandedAction, entries.EscrowAction}, t.b)
	return s.Act(holder, kind, g.Root(), &testnet.Note{Name: "checked"})
}

func (s *simulation) transfer(t turn) tp.Call {
	_, holder := s.pick(t, isAsset)
	call := s.Transfer(holder)
	switch t.b % 16 {
	case 0:
		call.To = s.model.assets[holder].owner
	case 1:
		call.To = choose(s.everyone, t.a).Signer().Public()
	}
	return call
}

func (s *simulation) flag(t turn) tp.Call {
	kind := choose([]entries.EventKind{entries.MarkedStolen, entries.MarkedStolen, entries.Cleared, entries.MarkedRetired}, t.b)
	_, holder := s.pick(t, func(a asset) bool { return a.stolen || kind != entries.Cleared })
	return s.Flag(holder, kind)
}

func (s *simulation) recall(t turn) tp.Call {
	g, _ := s.pick(t, isAsset)
	return s.Recall(g.Label.Root, entries.Ranges{g.Range})
}

func (s *simulation) membership(t turn) tp.Call {
	present := choose(s.everyone, t.a)
	if t.b%8 == 0 {
		return s.Revoke(present)
	}
	next := s.Outsider(fmt.Sprint("Member ", len(s.everyone)), entries.Role(1+t.a%3))
	if t.b%8 < 4 {
		next.Name = present.Name
	}
	switch t.b >> 3 % 16 { // requests with good proofs that must fail all the same
	case 0:
		next.Name = present.Name
	case 1:
		next.Signing = present.Signing
	case 2:
		next.Ring = present.Ring
	case 3:
		pool{}.mutate(next, t.script)
	}
	s.everyone = append(s.everyone, next)
	if t.b%8 < 4 {
		call := s.Rotate(present, next)
		s.model.requests[string(codec.Encode(call.Request))] = next
		return call
	}
	call := s.Admit(next)
	s.model.requests[string(codec.Encode(call.Request))] = next
	return call
}

func (s *simulation) consortium(t turn) tp.Call {
	switch t.b % 8 {
	case 0, 1:
		return &tp.Quota{Quota: uint64(t.a % 16)}
	case 2, 3:
		return &tp.Admins{Council: s.Council(t.a%4, 2, s.model.council.Admins[0])}
	case 4:
		return &tp.Found{Genesis: *testnet.Get[entries.Genesis](s.Ledger, s.ID.Genesis())}
	}
	return &tp.Epoch{}
}

// sign returns calls as a payload that the right people have signed. cheat, if
// there is one, runs before they do.
func (s *simulation) sign(t turn, cheat func(*attempt), calls ...tp.Call) attempt {
	a, scratch := attempt{Payload: &tp.Payload{Network: s.ID, Calls: calls}}, s.model.clone()
	for _, call := range calls {
		if target := testnet.Target(call); target != nil {
			asset := scratch.assets[target.Asset]
			target.Seq, target.Index = asset.seq, *asset.list(call)
		} else if counter := counterOf(call); counter != nil {
			*counter = scratch.counter
		}
		if role := roleOf(call); role != 0 && a.Role == nil {
			a.member, a.Role = s.someone(role, t.b), &tp.RoleProof{Role: role, Epoch: s.model.epoch, Since: s.model.since[role]}
			for s.model.spent[slot{a.member, role, a.Role.Epoch, a.Role.Slot}] {
				a.Role.Slot++
			}
		}
		scratch.apply(call)
	}
	if counterOf(calls[0]) != nil {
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

func (s *simulation) approve(a *attempt) {
	if a.Result == nil {
		a.Result = s.Govern(a.Calls...).Result
	}
	for i := range a.Approvals {
		approval := &a.Approvals[i]
		approval.Signature = s.signer(a, i, choose(s.model.council.Admins, approval.Admin)).Sign(a.Charter().Message(a.Network))
	}
}

func (s *simulation) signCalls(a *attempt) {
	if a.Role != nil {
		s.Sign(a.member, a.Payload)
	}
	var signers []entries.Signer
	scratch := s.model.clone()
	for _, call := range a.Calls {
		if key, ok := scratch.keyFor(call); ok {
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
	case 0, 1, 2, 3, 4: // changes a call, and signs it properly
		cheat = func(a *attempt) { s.known.mutate(a.Calls[0], t.script) }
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
				a.Result = s.Govern(a.Calls...).Result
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
		switch t.script[0] % 6 {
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
		}
	}
}
