package fuzz

import (
	"bytes"
	"maps"
	"slices"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/origin"
	"github.com/spoqchain/spoq/tp"
)

// movable is [simulation.pick] for a call that a container takes too. It mostly
// returns the outermost.
func (s *simulation) movable(t turn, suits func(asset) bool) (*good, entries.Address) {
	g, holder := s.pick(t, func(a asset) bool { return suits(a) || a.packed() && suits(s.model.assets[s.model.outermost(a.in)]) })
	if t.a%8 > 0 {
		holder = s.model.outermost(holder)
	}
	return g, holder
}

func (s *simulation) pack(t turn) tp.Call {
	var assets []entries.Address
	for i := range 1 + t.b%3 {
		t.a += 3 * i
		if _, holder := s.movable(t, isAsset); !slices.Contains(assets, holder) && len(s.model.around(holder)) < 8 {
			assets = append(assets, holder)
		}
	}
	return s.Contain(assets...)
}

// anyPacked returns an asset that is directly in an outermost container, and that container.
func (s *simulation) anyPacked(t turn) (asset, container entries.Address, ok bool) {
	g, _ := s.pick(t, isPacked)
	around := s.model.around(s.model.holder(g.Label.Root, g.Label.Position))
	return around[max(0, len(around)-2)], around[len(around)-1], len(around) > 1
}

func isPacked(a asset) bool { return a.packed() }

func (s *simulation) open(t turn) tp.Call {
	packed, container, _ := s.anyPacked(t)
	if t.b%2 == 0 {
		return s.TakeOut(container, packed)
	}
	return s.TakeOut(container, slices.SortedFunc(slices.Values(s.model.inside(container)), func(a, b entries.Address) int { return bytes.Compare(a[:], b[:]) })...)
}

// upgrade comes too late, or is to rules that nobody has. Before the switch, it is rare.
func (s *simulation) upgrade(t turn) tp.Call {
	if !s.model.switched && t.a > 0 {
		return s.consortium(t)
	}
	if t.b%2 == 0 {
		s.submit(s.sign(t, func(a *attempt) { a.Rules = 3 }, &tp.Upgrade{}))
	}
	return &tp.Upgrade{}
}

// A writing is the truth about a notice's entry.
type writing struct {
	call   tp.Notify // that it was written for
	author *testnet.Member
	fault  string
}

func (s *simulation) notify(t turn) tp.Call {
	g, _ := s.pick(t, isAsset)
	w, body := writing{author: s.model.members[g.author.Name]}, entries.Notice{Fields: map[string]string{"name": "right"}}
	switch t.b % 8 {
	case 0: // the batch key has leaked to someone who had the goods
		w.author, w.fault = s.someone(entries.Intermediary, t.a), "a former holder"
	case 1, 2:
		if w.author == g.author {
			s.submit(s.sign(t, nil, s.rotation(g.author, s.Outsider(g.author.Name, g.author.Roles))))
		}
		w.author, w.fault = g.author, "a rotated key"
	case 3:
		body.Fields["serial"], w.fault = "7", "a serial"
	case 4, 5:
		s.submit(s.sign(t, nil, s.recall(t)))
		body = entries.Notice{Reason: "glass"}
	}
	call := s.Notify(&testnet.Note{Author: w.author}, body, g.Node)
	w.call = *clone(call)
	s.writings[call.Entry.Hash] = w
	return call
}

// checkNotices holds that a label reads just those that its producer wrote for it, with
// the key of the time.
func (s *simulation) checkNotices(g *good, report *origin.Report) {
	shown := report.Notices
	for _, n := range s.model.assets[g.label.Root].notices {
		if !n.Ranges.Contains(g.label.Position) {
			continue
		}
		w := s.writings[n.Entry.Hash]
		n.Entry.Store = w.call.Entry.Store
		genuine := w.author != nil && w.author.Name == g.author.Name && w.fault != "a serial" && sameJSON(n.Notify, w.call) &&
			slices.ContainsFunc(n.producers, func(p *testnet.Member) bool { return p.Name == w.author.Name && p.Signing == w.author.Signing }) &&
			(n.Kind == entries.Correction || s.model.isRecalled(g))
		s.require(len(shown) > 0 && (shown[0].Status == origin.Read) == genuine && (shown[0].Text != "" || shown[0].Fields != nil) == genuine,
			"%q shows the notices %+v, of which the first is genuine: %t", g.Name, shown, genuine)
		if shown = shown[1:]; genuine {
			s.tally["notice read"]++
		} else if w.fault != "" {
			s.tally["notice not shown for "+w.fault]++
		}
	}
	s.require(len(shown) == 0, "%q has too many notices", g.Name)
}

// checkContainers holds that a history has each container for the time inside, and that
// the outermost one's owner holds the product.
func (s *simulation) checkContainers(g *good, report *origin.Report) {
	m := s.model
	var check func(link origin.Link)
	check = func(link origin.Link) {
		a, stays := m.assets[link.Asset], 0
		for _, e := range link.Events {
			if e.Kind != "packed" {
				continue
			}
			want := stay{a.in, m.assets[a.in].events}
			if stays < len(a.stays) {
				want = a.stays[stays]
			}
			s.require(e.Container != nil && want == stay{e.Container.Asset, uint64(len(e.Container.Events))}, "%q was in %+v, want %+v", g.Name, e.Container, want)
			check(*e.Container)
			stays++
		}
	}
	for _, link := range report.Trail {
		check(link)
	}
	if holder := report.Trail[len(report.Trail)-1].Asset; m.assets[holder].packed() {
		owner := m.assets[m.outermost(holder)].owner
		key := s.Signer(owner)
		r := s.Verify(g.label, origin.Options{Proof: new(entries.ProveOwnership(holder, key, ""))})
		s.require((r.Ownership == origin.CheckPassed) == (key.Public() == owner), "the holder of %q cannot prove it", g.Name)
	}
}

// checkPacking holds that every asset has one holder, and each container the true counts.
func (s *simulation) checkPacking() {
	counts := map[entries.Address]entries.Packing{}
	for address, a := range s.model.assets {
		around := s.model.around(address)
		for i, container := range around[1:] {
			c := counts[container]
			if c.Packed++; i == 0 {
				c.Contents++
			}
			counts[container] = c
		}
		s.require((s.Asset(address).Owner == entries.Nobody()) == a.packed(), "%v has no holder, or two", address)
	}
	for address, a := range s.model.assets {
		got, want := s.Asset(address), counts[address]
		want.In, want.Nesting = a.in, got.Packing.Nesting
		s.require(got.Packing == want && (got.Kind == entries.Container) == a.container, "%v is %+v, want %+v", address, got, want)
	}
}

// containerCheats each return what must be refused, for an asset in an outermost container.
var containerCheats = map[string]func(s *simulation, t turn, packed, container entries.Address) attempt{
	"selling what is packed": func(s *simulation, t turn, packed, container entries.Address) attempt {
		return s.sign(t, s.signedBy(container), s.Transfer(packed))
	},
	"selling what is packed, under version 1": func(s *simulation, t turn, packed, _ entries.Address) attempt {
		return s.sign(t, func(a *attempt) { a.Rules = 0 }, s.Transfer(packed))
	},
	"packing another's asset": func(s *simulation, t turn, _, container entries.Address) attempt {
		create := s.publish(t).(*tp.Create)
		s.submit(s.sign(t, nil, create))
		return s.sign(t, s.signedBy(container, container), s.Contain(container, s.ID.Root(create.BatchKey)))
	},
	"packing one twice": func(s *simulation, t turn, _, container entries.Address) attempt {
		call := s.Contain(container, container)
		call.Assets[1].Seq, call.Assets[1].Index = call.Assets[1].Seq+1, call.Assets[1].Index+1
		return s.sign(t, s.signedBy(container, container), call)
	},
	"a cycle": func(s *simulation, t turn, packed, container entries.Address) attempt {
		return s.sign(t, s.signedBy(container, container), s.Contain(container, choose([]entries.Address{packed, s.Contain(container).Container()}, t.b)))
	},
	"opening after selling": func(s *simulation, t turn, packed, container entries.Address) attempt {
		seller := s.signedBy(container)
		s.submit(s.sign(t, nil, s.Transfer(container)))
		return s.sign(t, seller, s.TakeOut(container, packed))
	},
	"washing a theft by packing": func(s *simulation, t turn, _, container entries.Address) attempt {
		s.submit(s.sign(t, nil, s.Flag(container, entries.MarkedStolen)))
		return s.sign(t, nil, s.Contain(container))
	},
	"washing a theft by opening": func(s *simulation, t turn, packed, container entries.Address) attempt {
		s.submit(s.sign(t, nil, s.Flag(container, entries.MarkedStolen)))
		return s.sign(t, nil, s.TakeOut(container, packed))
	},
}

// signedBy returns the cheat of signing with the keys that own these assets now.
func (s *simulation) signedBy(assets ...entries.Address) func(*attempt) {
	var keys []entries.PublicKey
	for _, address := range assets {
		keys = append(keys, s.model.assets[address].owner)
	}
	return func(a *attempt) { a.signers = keys }
}

func (s *simulation) cheatWithAContainer(t turn) tp.Call {
	packed, container, ok := s.anyPacked(t)
	if !ok || s.Signer(s.model.assets[container].owner).Public() != s.model.assets[container].owner {
		return s.pack(t)
	}
	name := choose(slices.Sorted(maps.Keys(containerCheats)), t.script[0])
	s.require(!s.submit(containerCheats[name](s, t, packed, container)), "%s succeeds", name)
	s.tally["cheat refused: "+name]++
	return s.Flag(container, entries.Cleared)
}
