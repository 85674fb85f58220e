package tp_test

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/ring"
	"github.com/spoqchain/spoq/tp"
)

// TestWhoMayDoWhat has each party of the paper's table try each call, with
// every proof that it can make.
func TestWhoMayDoWhat(t *testing.T) {
	scenes{
		"only a producer creates": func(w *world) {
			asIntermediary := w.Draft(w.Create())
			asIntermediary.Role = w.RoleProof(entries.Intermediary)
			w.refuses(w.Sign(w.depot, asIntermediary), tp.CodeRole, "role of producer")
			w.refuses(w.Trade(w.depot, w.Create()), tp.CodeRingSignature, "no present member")
			w.refuses(w.SignCalls(&tp.Payload{Network: w.ID, Calls: []tp.Call{w.Create()}}), tp.CodeRole, "role of producer")
			w.accepts(w.Trade(w.rival, w.Create()))
		},
		"only an intermediary splits and unpacks": func(w *world) {
			for _, call := range []tp.Call{w.Split(w.root, testnet.Span(1, 5)), w.Unpack(w.root, 3)} {
				asProducer := w.Draft(call)
				asProducer.Role = w.RoleProof(entries.Producer)
				w.refuses(w.Sign(w.maker, asProducer), tp.CodeRole, "role of intermediary")
				w.refuses(w.Trade(w.maker, call), tp.CodeRingSignature, "no present member")
				w.refuses(w.SignCalls(&tp.Payload{Network: w.ID, Calls: []tp.Call{call}}), tp.CodeRole, "role of intermediary")
			}
		},
		"only the owner acts on an asset": func(w *world) {
			others := []entries.Signer{
				w.maker.Signer(), w.depot.Signer(), w.Signer(w.Config().Council.Admins[0]),
				w.Signer(w.Recall(w.root, nil).BatchKey), w.Signer(w.Key()),
			}
			for _, call := range w.ownerCalls(w.root, w.product) {
				p := w.Trade(w.depot, call)
				for _, other := range others {
					w.refuses(resigned(p, other), tp.CodeSignature, "present owner did not sign")
				}
			}
		},
		"only the batch key creates and recalls": func(w *world) {
			for _, other := range []entries.Signer{w.maker.Signer(), w.owner(w.root)} {
				w.refuses(resigned(w.Trade(w.maker, w.Create()), other), tp.CodeSignature, "batch key did not sign")
				w.refuses(resigned(w.Draft(w.Recall(w.root, entries.Everything())), other), tp.CodeSignature, "batch key did not sign")
			}
		},
		"only the consortium governs": func(w *world) {
			for _, p := range w.honest() {
				if p.Result == nil {
					continue
				}
				message := p.Charter().Message(w.ID)
				for i, other := range []entries.Signer{w.maker.Signer(), w.owner(w.root)} {
					p.Approvals[i].Signature = other.Sign(message)
				}
				w.refuses(p, tp.CodeApproval, "2 administrators")
				for _, m := range []*testnet.Member{w.maker, w.depot} {
					w.refuses(w.Sign(m, &tp.Payload{Network: w.ID, Calls: p.Calls, Role: w.RoleProof(m.Roles)}), tp.CodeApproval, "only the consortium")
				}
			}
		},
		"the consortium does not trade": func(w *world) {
			w.refuses(w.Govern(w.Create()), tp.CodeRole, "role of producer")
			w.refuses(w.Govern(w.Split(w.root, testnet.Span(1, 5))), tp.CodeRole, "role of intermediary")
			w.refuses(w.Govern(w.Transfer(w.root)), tp.CodeMalformed, "does not authorize")
			w.refuses(w.Govern(&tp.Epoch{Counter: w.Counter()}, w.Transfer(w.root)), tp.CodeMalformed, "call 2 cannot share")
		},
		"a member with both roles has both": func(w *world) {
			both := w.Join("Both", entries.Producer|entries.Intermediary)
			w.accepts(w.Trade(both, w.Unpack(w.Do(both, w.Create()), 1)))
		},
	}.run(t, testnet.Schemes...)
}

func TestRingSignatureIsAPresentMembers(t *testing.T) {
	scenes{
		"outsider": func(w *world) {
			w.refuses(w.Trade(w.Outsider("Maker", entries.Producer), w.Create()), tp.CodeRingSignature, "no present member")
		},
		"revoked member": func(w *world) {
			pending := w.Trade(w.maker, w.Create())
			w.accepts(w.Govern(w.Revoke(w.maker)))
			w.refuses(pending, tp.CodeStaleRing, "sign again")
			pending.Role.Since = w.Config().Producers.Since
			w.refuses(w.SignCalls(pending), tp.CodeRingSignature, "no present member")
			w.refuses(w.Trade(w.maker, w.Create()), tp.CodeRingSignature, "no present member")
			w.accepts(w.Trade(w.rival, w.Create()))
		},
		"rotated key": func(w *world) {
			next := w.Outsider("Maker", entries.Producer)
			w.accepts(w.Govern(w.Rotate(w.maker, next)))
			w.refuses(w.Trade(w.maker, w.Create()), tp.CodeRingSignature, "no present member")
			w.accepts(w.Trade(next, w.Create()))
		},
		"older ring": func(w *world) {
			create, split := w.Trade(w.maker, w.Create()), w.Trade(w.depot, w.Split(w.root, testnet.Span(1, 2)))
			w.Join("Third", entries.Producer)
			w.refuses(create, tp.CodeStaleRing, "sign again")
			w.accepts(split) // its ring has not changed
		},
		"part of the ring": func(w *world) {
			p := w.Draft(w.Create())
			if err := p.SignRole(w.Scheme, entries.Ring{w.RingKey(w.maker)}, w.maker.Ring); err != nil {
				w.t.Fatal(err)
			}
			w.refuses(w.SignCalls(p), tp.CodeRingSignature, "no present member")
		},
		"emptied ring": func(w *world) {
			w.accepts(w.Govern(w.Revoke(w.maker)))
			w.accepts(w.Govern(w.Revoke(w.rival)))
			w.refuses(w.Trade(w.maker, w.Create()), tp.CodeRingSignature, "has no members")
		},
		"no ring yet": func(w *world) {
			w.Network = w.Neighbour(w.Scheme)
			w.refuses(w.Trade(w.maker, w.Create()), tp.CodeRingSignature, "has no members")
		},
		"ring that is no ring": func(w *world) {
			p := w.Trade(w.maker, w.Create())
			raw := []byte("garbage")
			w.Ledger.State[w.ID.Ring(entries.Producer)] = raw
			testnet.Forge(w.Ledger, w.ID.Charter(), func(c *entries.Charter) { c.Config.Producers.Hash = entries.HashRing(raw) })
			w.refuses(p, tp.CodeCorrupt, "unreadable")
		},
		"ring from the future": func(w *world) {
			testnet.Forge(w.Ledger, w.ID.Charter(), func(c *entries.Charter) { c.Config.Producers.Since = 99 })
			w.refuses(w.Govern(&tp.Epoch{Counter: w.Counter()}), tp.CodeCorrupt, "was not read")
		},
		"ring that nobody approved": func(w *world) {
			outsider := w.Outsider("Outsider", entries.Producer)
			testnet.Forge(w.Ledger, w.ID.Ring(entries.Producer), func(r *entries.Ring) { (*r)[0] = w.RingKey(outsider) })
			w.refuses(w.Trade(outsider, w.Create()), tp.CodeCorrupt, "not the one that was approved")
			delete(w.Ledger.State, w.ID.Ring(entries.Producer))
			w.refuses(w.Trade(outsider, w.Create()), tp.CodeCorrupt, "not the one that was approved")
		},
	}.run(t, testnet.Schemes...)
}

func (w *world) inSlot(m *testnet.Member, slot uint64, call tp.Call) *tp.Payload {
	p := w.Draft(call)
	p.Role.Slot = slot
	return w.Sign(m, p)
}

func TestSlotIsUsedOnce(t *testing.T) {
	scenes{
		"used slot": func(w *world) {
			w.accepts(w.inSlot(w.maker, 99, w.Create()))
			w.refuses(w.inSlot(w.maker, 99, w.Create()), tp.CodeSlotUsed, "already used")
			w.Join("Third", entries.Producer)
			w.refuses(w.inSlot(w.maker, 99, w.Create()), tp.CodeSlotUsed, "already used")
			w.accepts(w.inSlot(w.rival, 99, w.Create()))
		},
		"used slot under another tag": func(w *world) {
			w.accepts(w.inSlot(w.maker, 99, w.Create()))
			p := w.inSlot(w.maker, 99, w.Create())
			p.Role.Tag[0] ^= 1
			w.refuses(w.SignCalls(p), tp.CodeRingSignature, "another tag")
		},
		"refused payload spends no slot": func(w *world) {
			w.refuses(w.inSlot(w.depot, 99, w.Unpack(w.root, 7)), tp.CodeExists, "already published")
			w.accepts(w.inSlot(w.depot, 99, w.Unpack(w.root, 8)))
		},
		"quota": func(w *world) {
			w.accepts(w.Govern(&tp.Quota{Counter: w.Counter(), Quota: 100}))
			w.accepts(w.inSlot(w.maker, 99, w.Create()))
			w.refuses(w.inSlot(w.maker, 100, w.Create()), tp.CodeQuota, "quota of 100")
		},
		"epoch": func(w *world) {
			w.accepts(w.inSlot(w.maker, 99, w.Create()))
			pending, early := w.Trade(w.maker, w.Create()), w.Draft(w.Create())
			early.Role.Epoch++
			w.refuses(w.Sign(w.maker, early), tp.CodeEpoch, "present epoch, 0")
			w.accepts(w.Govern(&tp.Epoch{Counter: w.Counter()}))
			w.refuses(pending, tp.CodeEpoch, "present epoch, 1")
			w.accepts(w.inSlot(w.maker, 99, w.Create()))
		},
	}.run(t, testnet.Schemes...)
}

func TestTagsLinkOnlyWithinAScope(t *testing.T) {
	scenes{"": func(w *world) {
		var tags []ring.Tag
		for _, edit := range []func(*tp.Payload){
			func(*tp.Payload) {},
			func(p *tp.Payload) { p.Network[0]++ },
			func(p *tp.Payload) { p.Role.Role = entries.Intermediary },
			func(p *tp.Payload) { p.Role.Epoch++ },
			func(p *tp.Payload) { p.Role.Slot++ },
		} {
			p := w.Draft(w.Create())
			p.Role.Slot = 99
			tag := w.Sign(w.maker, with(p, edit)).Role.Tag
			if slices.Contains(tags, tag) {
				w.t.Errorf("scope %d repeats a tag", len(tags))
			}
			tags = append(tags, tag)
		}
	}}.run(t, testnet.Schemes...)
}

func TestSigningNeedsAKeyInARing(t *testing.T) {
	scenes{"": func(w *world) {
		p := w.Draft(w.Create())
		inRing := p.SignRole(w.Scheme, w.Ring(entries.Producer), w.depot.Ring)
		if inRing == nil || p.SignRole(w.Scheme, nil, w.maker.Ring) == nil || p.SignRole(9, w.Ring(entries.Producer), w.maker.Ring) == nil {
			w.t.Error("signed without a key in the ring, without a ring or without a scheme")
		}
		if !strings.Contains(fmt.Sprint(inRing), "not in this ring") {
			w.t.Errorf("a key outside the ring gives %v", inRing)
		}
		if _, err := tp.NewRequest(w.ID, 9, "New", entries.Producer, w.Seed(), w.Seed()); err == nil {
			w.t.Error("made a request without a scheme")
		}
	}}.run(t, testnet.Schemes...)
}

func TestRingIsDecodedOnceForEachVersion(t *testing.T) {
	scenes{"": func(w *world) {
		w.Ledger.Processor = new(tp.Processor)
		p := w.Trade(w.maker, w.Create())
		decoded := make([]*tp.DecodedRing, 8)
		var group sync.WaitGroup
		for i := range decoded {
			group.Go(func() { decoded[i] = w.Ledger.Processor.RingFor(p, w.Ledger.Declared(p)) })
		}
		group.Wait()
		ringNow := func() *tp.DecodedRing {
			p := w.Trade(w.rival, w.Create())
			return w.Ledger.Processor.RingFor(p, w.Ledger.Declared(p))
		}
		w.Do(w.depot, w.Unpack(w.root, 1))
		w.Join("Another", entries.Intermediary)
		w.accepts(w.Govern(&tp.Epoch{Counter: w.Counter()}))
		if decoded = slices.Compact(append(decoded, ringNow())); len(decoded) != 1 {
			w.t.Errorf("one version of the ring was decoded %d times", len(decoded))
		}
		w.Join("Third", entries.Producer)
		if next := ringNow(); next == decoded[0] || next != ringNow() {
			w.t.Error("the next version was not decoded exactly once")
		}
	}}.run(t, testnet.Schemes...)
}

func TestRingCacheIsBoundedAndKeepsWhatIsInUse(t *testing.T) {
	w := newWorld(t, entries.Triptych)
	p := w.Trade(w.maker, w.Create())
	first := w.Ledger.Processor.RingFor(p, w.Ledger.Declared(p))
	for range 20 {
		other := w.Neighbour(w.Scheme)
		other.Do(other.Join("Maker", entries.Producer), other.Create())
		if w.Ledger.Processor.RingFor(p, w.Ledger.Declared(p)) != first {
			t.Fatal("a ring in use was decoded again")
		}
	}
	if held := w.Ledger.Processor.RingsHeld(); held != 16 {
		t.Errorf("the processor holds %d rings, want 16", held)
	}
}
