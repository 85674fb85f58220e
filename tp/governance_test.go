package tp_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/tp"
)

func (w *world) badCouncils() map[string]entries.Council {
	twice := w.Key()
	descending := w.Council(1, 2)
	slices.Reverse(descending.Admins)
	return map[string]entries.Council{
		"k of n":    w.Council(0, 1),
		"k <= n":    w.Council(3, 2),
		"differ":    w.Council(2, 0, twice, twice),
		"ascend":    descending,
		"no usable": w.Council(1, 1, smallOrder),
	}
}

func TestGenesis(t *testing.T) {
	w := newWorld(t, entries.Triptych)
	found := func(edit func(*entries.Genesis)) *tp.Payload {
		return testnet.Found(*with(new(w.Genesis(w.Scheme)), edit))
	}
	w.refuses(found(func(g *entries.Genesis) { g.Scheme = 3 }), tp.CodeMalformed, "scheme")
	w.refuses(found(func(g *entries.Genesis) { g.Quota = 0 }), tp.CodeMalformed, "quota")
	for words, council := range w.badCouncils() {
		w.refuses(found(func(g *entries.Genesis) { g.Council = council }), tp.CodeMalformed, words)
	}
	squatter := testnet.Found(w.Genesis(w.Scheme))
	squatter.Network = new(w.Genesis(w.Scheme)).ID()
	w.refuses(squatter, tp.CodeNetwork, "not the hash of its genesis")
}

func TestConsortiumIsKOfN(t *testing.T) {
	w := newWorld(t, entries.Triptych)
	p := w.Govern(&tp.Epoch{Counter: w.Counter()})
	for _, admins := range [][]uint8{nil, {1}, {1, 1}, {2, 0}} {
		w.refuses(w.Approve(p, admins...), tp.CodeApproval, "2 administrators")
	}
	w.refuses(with(w.Approve(p, 0, 2), func(p *tp.Payload) { p.Approvals[1].Admin = 3 }), tp.CodeApproval, "")
	w.refuses(with(w.Approve(p, 0, 1, 2), func(p *tp.Payload) { p.Approvals[2].Signature[0]++ }), tp.CodeApproval, "")
	for _, admins := range [][]uint8{{0, 1}, {0, 2}, {1, 2}, {0, 1, 2}} {
		w.fork(t).accepts(w.Approve(p, admins...))
	}
}

func TestAdministratorsSignTheRingsThatResult(t *testing.T) {
	scenes{"": func(w *world) {
		joiner := w.Outsider("New", entries.Producer|entries.Intermediary)
		p := w.Govern(w.Admit(joiner), with(w.Revoke(w.depot), func(c *tp.Revoke) { c.Counter++ }))
		p.Result.Producers.Hash[0]++
		w.refuses(p, tp.CodeApproval, "administrators")
		w.refuses(w.Approve(p, 0, 1), tp.CodeResult, "do not lead")
		w.accepts(w.Govern(p.Calls...))

		charter := testnet.Get[entries.Charter](w.Ledger, w.ID.Charter())
		if !charter.Config.Council.Approves(charter.Message(w.ID), charter.Approvals) {
			w.t.Error("the stored charter does not carry its approval")
		}
		for role, members := range map[entries.Role][]*testnet.Member{
			entries.Producer: {w.maker, w.rival, joiner}, entries.Intermediary: {w.haven, joiner},
		} {
			var want entries.Ring
			for _, m := range members {
				want = append(want, w.RingKey(m))
			}
			slices.SortFunc(want, func(a, b entries.RingKey) int { return slices.Compare(a[:], b[:]) })
			if !slices.Equal(w.Ring(role), want) || charter.Config.Ring(role).Hash != want.Hash() {
				w.t.Errorf("the ring of the role %v is not its present members", role)
			}
		}
	}}.run(t, testnet.Schemes...)
}

func TestChangeOfAdministrators(t *testing.T) {
	scenes{
		"the old ones decide it, and nothing after": func(w *world) {
			old, next := w.Config().Council, w.Council(1, 1, w.Config().Council.Admins[2])
			change := w.Govern(&tp.Admins{Counter: w.Counter(), Council: next})
			coup := *change
			coup.Approvals = []entries.Approval{{Admin: 0, Signature: w.Signer(next.Admins[0]).Sign(change.Charter().Message(w.ID))}}
			w.refuses(&coup, tp.CodeApproval, "2 administrators")
			w.accepts(change)

			p := w.Govern(&tp.Epoch{Counter: w.Counter()})
			late := *p
			late.Approvals = []entries.Approval{{Admin: 0, Signature: w.Signer(old.Admins[0]).Sign(p.Charter().Message(w.ID))}}
			w.refuses(&late, tp.CodeApproval, "1 administrators")
			w.accepts(p)
			era := testnet.Get[entries.Charter](w.Ledger, w.ID.Era(1))
			if !old.Approves(era.Message(w.ID), era.Approvals) || !slices.Equal(era.Config.Council.Admins, next.Admins) || era.Config.Epoch != 0 {
				w.t.Error("the record of the era does not lead from the old administrators to the new")
			}
		},
		"two changes in one payload are one era": func(w *world) {
			w.accepts(w.Govern(&tp.Admins{Counter: 4, Council: w.Council(1, 1)}, &tp.Admins{Counter: 5, Council: w.Council(1, 1)}))
			if era := w.Config().Era; era != 1 {
				w.t.Errorf("era %d", era)
			}
		},
		"the new ones must be able to act": func(w *world) {
			for words, council := range w.badCouncils() {
				w.refuses(w.Govern(&tp.Admins{Counter: w.Counter(), Council: council}), tp.CodeMalformed, words)
			}
		},
	}.run(t, entries.Triptych)
}

func TestConsortiumsCallNamesTheCounter(t *testing.T) {
	w := newWorld(t, entries.Triptych)
	pending := w.honest()
	w.accepts(pending["epoch"])
	for _, p := range pending {
		if p.Result != nil {
			w.refuses(w.Govern(p.Calls...), tp.CodeSequence, "counter 4, and the network is at 5")
		}
	}
	w.refuses(w.Govern(&tp.Quota{Counter: 5}), tp.CodeMalformed, "quota is at least 1")
}

func TestAdmissionAndRotationNeedPossession(t *testing.T) {
	// Each cheat is tried as an admission and as a rotation.
	try := func(w *world, edit func(*tp.Request), code tp.Code, words string) {
		w.t.Helper()
		admit, rotate := w.Admit(w.Outsider("New", entries.Producer)), w.Rotate(w.maker, w.Outsider("Maker", entries.Producer))
		edit(&admit.Request)
		edit(&rotate.Request)
		rotate.Endorsement = rotate.Request.Endorse(w.ID, w.maker.Signer())
		w.refuses(w.Govern(admit), code, words)
		w.refuses(w.Govern(rotate), code, words)
	}
	scenes{
		"another's signing key": func(w *world) {
			try(w, func(r *tp.Request) { r.Credentials.Signing = w.Key() }, tp.CodePossession, "signing key")
		},
		"a signing key that is anyone's": func(w *world) {
			try(w, func(r *tp.Request) { r.Credentials.Signing, r.SigningProof = smallOrder, anyones }, tp.CodePossession, "signing key")
		},
		"another's ring proof": func(w *world) {
			try(w, func(r *tp.Request) { r.RingProof = w.Request(w.rival).RingProof }, tp.CodePossession, "ring key")
		},
		"a ring key that is no point": func(w *world) {
			try(w, func(r *tp.Request) {
				r.Credentials.Signing, r.Credentials.Ring = w.Key(), entries.RingKey{2, 31: 0x80}
				r.SigningProof = w.Signer(r.Credentials.Signing).Sign(r.Possession(w.ID))
			}, tp.CodePossession, "ring key")
		},
		"roles that were not asked for": func(w *world) {
			try(w, func(r *tp.Request) { r.Credentials.Roles |= entries.Intermediary }, tp.CodePossession, "signing key")
		},
		"a name that was not asked for": func(w *world) {
			w.refuses(w.Govern(with(w.Admit(w.Outsider("New", entries.Producer)), func(c *tp.Admit) { c.Request.Name = "Brand" })), tp.CodePossession, "signing key")
		},
		"roles that do not exist": func(w *world) {
			for _, roles := range []entries.Role{0, 4, 5} {
				try(w, func(r *tp.Request) { *r = w.Request(w.Outsider(r.Name, roles)) }, tp.CodeMalformed, "a producer, an intermediary or both")
			}
		},
		"a rotation that the member did not ask for": func(w *world) {
			usurper := w.Outsider("Maker", entries.Producer)
			w.refuses(w.Govern(w.Rotate(usurper, usurper)), tp.CodePossession, "did not ask")
			next := w.Outsider("Maker", entries.Producer)
			w.accepts(w.Govern(w.Rotate(w.maker, next)))
			w.refuses(w.Govern(w.Rotate(w.maker, usurper)), tp.CodePossession, "did not ask")
		},
	}.run(t, testnet.Schemes...)
}

func TestNoKeyOrNameIsAssignedTwice(t *testing.T) {
	scenes{
		"name": func(w *world) {
			w.accepts(w.Govern(w.Revoke(w.rival)))
			for _, name := range []string{"Maker", "Rival"} {
				w.refuses(w.Govern(w.Admit(w.Outsider(name, entries.Intermediary))), tp.CodeName, "assigned twice")
			}
			for _, name := range []string{"", "Maker ", "Maker\n", "\xc2\x85", strings.Repeat("x", 129)} {
				w.refuses(w.Govern(w.Admit(w.Outsider(name, entries.Producer))), tp.CodeMalformed, "member's name")
			}
		},
		"member's key": func(w *world) {
			w.accepts(w.Govern(w.Revoke(w.rival)))
			w.accepts(w.Govern(w.Rotate(w.depot, w.Outsider("Depot", entries.Intermediary))))
			for _, m := range []*testnet.Member{w.maker, w.rival, w.depot} {
				for _, reuse := range []func(*testnet.Member){
					func(x *testnet.Member) { x.Signing = m.Signing },
					func(x *testnet.Member) { x.Ring = m.Ring },
				} {
					w.refuses(w.Govern(w.Admit(with(w.Outsider("New", entries.Intermediary), reuse))), tp.CodeKey, "assigned twice")
					w.refuses(w.Govern(w.Rotate(w.maker, with(w.Outsider("Maker", entries.Producer), reuse))), tp.CodeKey, "assigned twice")
				}
			}
		},
		"administrator's key": func(w *world) {
			former := w.Config().Council.Admins[0]
			w.accepts(w.Govern(&tp.Admins{Counter: w.Counter(), Council: w.Council(1, 0, w.Config().Council.Admins[1:]...)}))
			for _, key := range []entries.PublicKey{former, w.maker.Signer().Public(), w.Recall(w.root, nil).BatchKey} {
				w.refuses(w.Govern(&tp.Admins{Counter: w.Counter(), Council: w.Council(1, 1, key)}), tp.CodeKey, "assigned twice")
			}
		},
	}.run(t, testnet.Schemes...)
}

func TestKeysHavePeriods(t *testing.T) {
	w := newWorld(t, entries.Triptych)
	next := w.Outsider("Maker", entries.Intermediary)
	w.accepts(w.Govern(w.Rotate(w.maker, next)))
	w.refuses(w.Trade(next, w.Create()), tp.CodeRingSignature, "no present member")
	w.Do(next, w.Unpack(w.root, 1))
	w.accepts(w.Govern(w.Revoke(next)))

	member := testnet.Get[entries.Member](w.Ledger, w.ID.Member("Maker"))
	for counter, want := range []*testnet.Member{nil, w.maker, w.maker, w.maker, w.maker, next, nil, nil} {
		got, ok := member.At(uint64(counter))
		if ok != (want != nil) || ok && (got.Signing != want.Signer().Public() || got.Roles != want.Roles) {
			t.Errorf("at counter %d the member has %+v, %v", counter, got, ok)
		}
	}
	for _, m := range []*testnet.Member{next, w.Outsider("Nobody", entries.Producer)} {
		w.refuses(w.Govern(w.Revoke(m)), tp.CodeMember, "no present member")
		w.refuses(w.Govern(w.Rotate(m, w.Outsider(m.Name, m.Roles))), tp.CodeMember, "no present member")
	}
}

func TestOutcomeRefusesWhatApplyWould(t *testing.T) {
	w := newWorld(t, entries.Triptych)
	for code, p := range map[tp.Code]*tp.Payload{
		tp.CodeMalformed: {Network: w.ID, Calls: []tp.Call{w.Transfer(w.root)}},
		tp.CodeNetwork:   {Calls: []tp.Call{&tp.Epoch{}}},
		tp.CodeSequence:  {Network: w.ID, Calls: []tp.Call{&tp.Epoch{}}},
	} {
		_, err := tp.Outcome(p, w.Ledger.Declared(p))
		wantRefusal(t, err, code, "")
	}
}
