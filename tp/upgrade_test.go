package tp_test

import (
	"bytes"
	"slices"
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/tp"
)

// under returns a payload of calls on assets for a version of the rules.
func (w *world) under(version entries.Rules, m *testnet.Member, calls ...tp.Call) *tp.Payload {
	return w.Sign(m, with(w.Draft(calls...), func(p *tp.Payload) { p.Rules = version }))
}

// asRole returns a payload of version 2 whose ring signature names a role.
func (w *world) asRole(role entries.Role, m *testnet.Member, calls ...tp.Call) *tp.Payload {
	return w.Sign(m, with(w.Draft(calls...), func(p *tp.Payload) { p.Rules, p.Role = 2, w.RoleProof(role) }))
}

func TestSwitchOfTheRules(t *testing.T) {
	scenes{
		"needs the administrators": func(w *world) {
			w.refuses(w.Approve(w.Switch(2), 0), tp.CodeApproval, "2 administrators")
			w.refuses(w.Trade(nil, w.Contain(w.root)), tp.CodeRules, "has not switched to version 2")
			w.refuses(w.under(2, nil, w.Transfer(w.root)), tp.CodeRules, "has not switched")
			w.Upgrade()
			w.accepts(w.under(2, nil, w.Transfer(w.root)))
			w.accepts(w.Trade(nil, w.Contain(w.root)))
		},
		"goes one step, once": func(w *world) {
			w.refuses(w.Switch(3), tp.CodeRules, "at version 1 of the rules cannot switch to version 3")
			w.refuses(w.Switch(1), tp.CodeMalformed, "version 1 of the rules has no such call")
			p := w.Switch(2)
			w.accepts(p)
			w.refuses(p, tp.CodeSequence, "membership counter")
			w.refuses(w.Switch(2), tp.CodeRules, "cannot switch")
		},
		"is alone in its payload": func(w *world) {
			w.refuses(w.Govern(&tp.Upgrade{Counter: 4}, &tp.Upgrade{Counter: 5}), tp.CodeMalformed, "cannot share")
		},
		"to a later version is told apart only when it is valid": func(w *world) {
			w.Upgrade()
			w.refuses(w.Approve(w.Switch(3), 0), tp.CodeApproval, "administrators")
			w.refuses(w.Approve(with(w.Switch(3), func(p *tp.Payload) { p.Result.Epoch++ }), 0, 1), tp.CodeResult, "do not lead")
			w.refuses(w.Switch(3), tp.CodeNewer, "upgrade spoq")
			w.refuses(w.under(3, nil, w.Transfer(w.root)), tp.CodeMalformed, "upgrade spoq")
		},
		"binds no other network": func(w *world) {
			w.Neighbour(w.Scheme).Upgrade()
			w.refuses(w.Trade(nil, w.Contain(w.root)), tp.CodeRules, "has not switched")
		},
		"signatures cover the version": func(w *world) {
			w.Upgrade()
			w.refuses(with(w.Trade(nil, w.Transfer(w.root)), func(p *tp.Payload) { p.Rules = 2 }), tp.CodeSignature, "owner")
			w.refuses(with(w.under(2, nil, w.Transfer(w.root)), func(p *tp.Payload) { p.Rules = 1 }), tp.CodeSignature, "owner")
			w.refuses(w.Approve(with(w.Govern(&tp.Epoch{Counter: 5}), func(p *tp.Payload) { p.Rules = 2 }), 0, 1), tp.CodeMalformed, "belongs in a payload of version 1")
		},
		"a damaged record of the version": func(w *world) {
			upgrade := w.Switch(2)
			w.Ledger.State[w.ID.Rules()] = []byte{0xff}
			w.refuses(upgrade, tp.CodeCorrupt, "unreadable")
			w.refuses(w.under(2, nil, w.Transfer(w.root)), tp.CodeCorrupt, "unreadable")
		},
	}.run(t, entries.Triptych)
}

func TestPendingPayloadsOutliveTheSwitch(t *testing.T) {
	w := newWorld(t, entries.Triptych)
	pending := w.honest()
	w.Upgrade()
	for name, p := range pending {
		if reads, _ := p.Addresses(); slices.Contains(reads, w.ID.Rules()) || p.Encode()[1] != 1 {
			t.Errorf("%s is not of version 1 alone", name)
		}
		// A change of the consortium lapses with any other, and the switch is one.
		if _, err := w.Ledger.Try(p.Encode()); (err != nil) != (p.Result != nil) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestAProducerSplitsAndUnpacks(t *testing.T) {
	scenes{"": func(w *world) {
		w.Upgrade()
		split := func() tp.Call { return w.Split(w.root, testnet.Span(100, 199)) }
		w.refuses(w.Sign(w.maker, with(w.Draft(split()), func(p *tp.Payload) { p.Role = w.RoleProof(entries.Producer) })), tp.CodeRole, "intermediary")
		w.refuses(w.asRole(entries.Producer, w.depot, split()), tp.CodeRingSignature, "no present member")
		w.refuses(w.asRole(entries.Producer|entries.Intermediary, w.depot, split()), tp.CodeRole, "intermediary")
		w.refuses(w.asRole(entries.Intermediary, w.depot, w.Create()), tp.CodeRole, "producer")
		w.refuses(resigned(w.asRole(entries.Producer, w.maker, split()), w.maker.Signer()), tp.CodeSignature, "owner")
		w.accepts(w.asRole(entries.Producer, w.maker, split()))
		w.accepts(w.asRole(entries.Producer, w.maker, w.Unpack(w.root, 9)))
		w.accepts(w.asRole(entries.Intermediary, w.depot, w.Unpack(w.root, 10)))
	}}.run(t, testnet.Schemes...)
}

func TestNoticesOnTheLedger(t *testing.T) {
	notice := func(w *world, kind entries.NoticeKind, edit func(*tp.Notify)) *tp.Payload {
		call := &tp.Notify{BatchKey: w.Recall(w.root, nil).BatchKey, Kind: kind, Ranges: testnet.Span(1, 9), Entry: w.Ref()}
		edit(call)
		return w.Trade(nil, call)
	}
	numbered := func(n uint64) func(*tp.Notify) { return func(c *tp.Notify) { c.Counter = n } }
	upgraded(scenes{
		"need the batch key": func(w *world) {
			w.refuses(resigned(notice(w, entries.Correction, numbered(0)), w.owner(w.root)), tp.CodeSignature, "the batch key")
			w.refuses(notice(w, entries.Correction, func(c *tp.Notify) { c.BatchKey = w.Key() }), tp.CodeNoAsset, "not on the ledger")
		},
		"are numbered and stamped, and change no asset": func(w *world) {
			w.Do(nil, w.Contain(w.root))
			before, p := bytes.Clone(w.Ledger.State[w.root]), notice(w, entries.RecallNotice, numbered(0))
			w.refuses(notice(w, entries.Correction, numbered(1)), tp.CodeSequence, "notice 1")
			w.accepts(p)
			w.refuses(p, tp.CodeSequence, "has had 1")
			got := testnet.Get[entries.NoticeAnchor](w.Ledger, w.root.Notice(0))
			if got.Stamp != w.Counter() || got.Kind != entries.RecallNotice || got.Entry != p.Calls[0].(*tp.Notify).Entry || !bytes.Equal(before, w.Ledger.State[w.root]) {
				w.t.Errorf("the anchor is %+v", got)
			}
		},
		"are well formed": func(w *world) {
			w.refuses(notice(w, 0, numbered(0)), tp.CodeMalformed, "no known kind")
			w.refuses(notice(w, 3, numbered(0)), tp.CodeMalformed, "no known kind")
			w.refuses(notice(w, entries.Correction, func(c *tp.Notify) { c.Ranges = nil }), tp.CodeMalformed, "ranges")
			w.refuses(notice(w, entries.Correction, func(c *tp.Notify) { c.Entry.Store = 0 }), tp.CodeMalformed, "store")
			w.Ledger.State[w.root.Notices()] = []byte{0xff}
			w.refuses(notice(w, entries.Correction, numbered(0)), tp.CodeCorrupt, "unreadable")
		},
		"leave room for recalls": func(w *world) {
			testnet.Forge(w.Ledger, w.root.Notices(), func(c *entries.NoticeCount) { *c = 4095 })
			w.accepts(notice(w, entries.Correction, numbered(4095)))
			w.refuses(notice(w, entries.Correction, numbered(4096)), tp.CodeLimit, "4,096")
			testnet.Forge(w.Ledger, w.root.Notices(), func(c *entries.NoticeCount) { *c = 8191 })
			w.accepts(notice(w, entries.RecallNotice, numbered(8191)))
			w.refuses(notice(w, entries.RecallNotice, numbered(8192)), tp.CodeLimit, "8,192")
			w.accepts(w.Trade(nil, w.Recall(w.root, entries.Everything())))
		},
	}).run(t, entries.Triptych)
}

// upgraded returns scenes that begin with the switch.
func upgraded(all scenes) scenes {
	for name, scene := range all {
		all[name] = func(w *world) {
			w.Upgrade()
			scene(w)
		}
	}
	return all
}
