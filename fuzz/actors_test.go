package fuzz

import (
	"fmt"
	"slices"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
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
	(*simulation).publish, (*simulation).counterfeit, (*simulation).counterfeit,
	(*simulation).split, (*simulation).split, (*simulation).split, (*simulation).unpack, (*simulation).unpack,
	(*simulation).assemble, (*simulation).log, (*simulation).transfer, (*simulation).transfer,
	(*simulation).flag, (*simulation).flag, (*simulation).recall, (*simulation).membership, (*simulation).membership, (*simulation).membership,
	(*simulation).consortium, (*simulation).consortium,
	(*simulation).pack, (*simulation).pack, (*simulation).open, (*simulation).open, (*simulation).open, (*simulation).cheatWithAContainer,
	(*simulation).notify, (*simulation).notify, (*simulation).upgrade,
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
	original, rogue := recent(s.goods, t.a), s.someone(entries.Producer, t.b/16)
	fake := testnet.Product("fake")
	tree := testnet.Batch("fakes", fake)
	switch t.b % 16 {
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
	case 4: // labels pieced together from a genuine one
		s.forge(original, func(l *entries.Label) { l.Position++ })
		s.forge(original, func(l *entries.Label) { l.Network[0]++ })
		s.forge(original, func(l *entries.Label) { l.Locator = s.Store.Seal(original.Entry, l.Key).Locator })
		if original.Parent != nil {
			s.forge(original, func(l *entries.Label) { l.Locator, l.Key = original.Root().Ref.Locator, original.Root().Label.Key })
		}
		return s.publish(t)
	case 5:
		fake.Tamper = func(e *entries.Entry) { e.Product.Name = "altered" }
	case 6:
		fake.Tamper = func(e *entries.Entry) { e.Author = nil }
	case 7:
		tree.Author = s.Outsider(rogue.Name, entries.Producer)
	case 8:
		tree.Edit = func(e *entries.Entry) { e.Root[9]++ }
	case 9:
		tree.Edit = func(e *entries.Entry) { e.Page, e.Batch = e.Batch.Components, nil }
	case 10:
		fake.Edit = func(e *entries.Entry) { e.Product.Path = append(e.Product.Path, fake.Secret.Key()) }
	case 11:
		fake.List = func(c *entries.Component) { c.Hash = original.Ref.Hash }
	case 12:
		fake.List = func(c *entries.Component) { c.Position = nil }
	case 13:
		fake.List = func(c *entries.Component) { *c.Position++ }
	case 14:
		fake.List = func(c *entries.Component) { c.Range, *c.Position = entries.Range{}, 0 }
	case 15:
		fake.Edit = func(e *entries.Entry) { e.Root[9]++ }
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
	g, holder := s.movable(t, isAsset)
	kind := choose([]entries.EventKind{entries.LabelAction, entries.HandedAction, entries.EscrowAction}, t.b)
	return s.Act(holder, kind, g.Root(), &testnet.Note{Name: "checked"})
}

func (s *simulation) transfer(t turn) tp.Call {
	_, holder := s.movable(t, isAsset)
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
	_, holder := s.movable(t, func(a asset) bool { return a.stolen || kind != entries.Cleared })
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
		next.Name = choose(oddTexts, t.script[0])
	case 4:
		next.Roles = entries.Role(t.script[0] % 2 * 5)
	}
	if t.b%8 < 4 {
		return s.rotation(present, next)
	}
	call := s.Admit(next)
	s.everyone, s.model.requests[string(codec.Encode(call.Request))] = append(s.everyone, next), next
	return call
}

func (s *simulation) rotation(present, next *testnet.Member) tp.Call {
	call := s.Rotate(present, next)
	s.everyone, s.model.requests[string(codec.Encode(call.Request))] = append(s.everyone, next), next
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
	case 5, 6:
		genesis := s.Genesis(entries.Scheme(t.a % 3))
		genesis.Quota, genesis.Council.Threshold = uint64(t.a/3%3), t.a/9%4
		return &tp.Found{Genesis: genesis}
	}
	return &tp.Epoch{}
}
