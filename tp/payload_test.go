package tp_test

import (
	"bytes"
	"maps"
	"slices"
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/tp"
)

func TestNothingCanBeReplayed(t *testing.T) {
	scenes{"": func(start *world) {
		for name, p := range start.honest() {
			w := start.fork(start.t)
			w.accepts(p)
			want := tp.CodeSequence
			switch {
			case name == "found":
				want = tp.CodeExists
			case name == "admins":
				want = tp.CodeApproval // those who signed are out of office
			case p.Role != nil:
				want = tp.CodeSlotUsed
			}
			w.refuses(p, want, "")
		}
	}, "after the asset has come back": func(w *world) {
		first := w.Asset(w.product).Owner
		sale := w.Trade(nil, w.Transfer(w.product))
		w.accepts(sale)
		w.Do(nil, with(w.Transfer(w.product), func(c *tp.Transfer) { c.To = first }))
		w.refuses(sale, tp.CodeSequence, "sequence number 0")
	}}.run(t, testnet.Schemes...)
}

func TestPendingPayloadCannotBeBrokenUp(t *testing.T) {
	scenes{
		"owners' calls": func(w *world) {
			p := w.Trade(nil, w.Transfer(w.root), w.Transfer(w.product))
			for _, keep := range [][]int{{0}, {1}, {1, 0}} {
				part := &tp.Payload{Network: w.ID}
				for _, i := range keep {
					part.Calls, part.Signatures = append(part.Calls, p.Calls[i]), append(part.Signatures, p.Signatures[i])
				}
				w.refuses(part, tp.CodeSignature, "did not sign")
			}
			w.accepts(p)
		},
		"a call is added under another's ring signature": func(w *world) {
			p := w.Trade(w.maker, w.Create())
			p.Calls = []tp.Call{w.Create()}
			w.refuses(w.SignCalls(p), tp.CodeRingSignature, "no present member")
		},
		"another member puts in its own ring signature": func(w *world) {
			p := w.Trade(w.maker, w.Create())
			if err := p.SignRole(w.Scheme, w.Ring(entries.Producer), w.rival.Ring); err != nil {
				w.t.Fatal(err)
			}
			w.refuses(p, tp.CodeSignature, "did not sign")
		},
		"the transfer is redirected": func(w *world) {
			call := w.Transfer(w.product)
			p := w.Trade(nil, call)
			call.To = w.Key()
			w.refuses(p, tp.CodeSignature, "did not sign")
		},
		"the consortium's calls": func(w *world) {
			p := w.Govern(&tp.Epoch{Counter: w.Counter()}, &tp.Quota{Counter: w.Counter() + 1, Quota: 9})
			half := w.Govern(p.Calls[0])
			half.Approvals = p.Approvals
			w.refuses(half, tp.CodeApproval, "administrators")
			w.accepts(p)
		},
		"its fresh keys are taken first": func(w *world) {
			create, sale := w.Create(), w.Transfer(w.product)
			pending := w.Trade(w.maker, create, sale)
			for _, key := range []entries.PublicKey{create.BatchKey, create.Owner, sale.To} {
				w.Do(nil, with(w.Transfer(w.Do(w.rival, w.Create())), func(c *tp.Transfer) { c.To = key }))
			}
			w.accepts(pending)
		},
	}.run(t, testnet.Schemes...)
}

func TestNetworksThatShareALedgerStayApart(t *testing.T) {
	scenes{
		"payload moved to another network": func(w *world) {
			// The other network has the same members, keys and counters.
			genesis := *testnet.Get[entries.Genesis](w.Ledger, w.ID.Genesis())
			genesis.Nonce[0]++
			twin := w.fork(w.t)
			twin.accepts(testnet.Found(genesis))
			twin.ID = genesis.ID()
			for _, m := range []*testnet.Member{w.maker, w.rival, w.depot, w.haven} {
				twin.accepts(twin.Govern(twin.Admit(m)))
			}
			for name, p := range w.honest() {
				want := tp.CodeNetwork
				switch {
				case p.Result != nil:
					want = tp.CodeApproval
				case name == "create":
					want = tp.CodeSignature
				case name == "recall":
					want = tp.CodeNoAsset
				}
				p.Network = twin.ID
				twin.refuses(p, want, "")
			}
			p := w.Trade(w.maker, w.Create())
			p.Network = twin.ID
			twin.refuses(w.SignCalls(p), tp.CodeRingSignature, "no present member")
			twin.refuses(twin.Govern(w.Admit(w.Outsider("New", entries.Producer))), tp.CodePossession, "signing key")
		},
		"owner founds a network to give itself a role": func(w *world) {
			w.Network = w.Neighbour(w.Scheme)
			self := w.Join("Self", entries.Intermediary)
			for _, call := range w.ownerCalls(w.root, w.product) {
				w.refuses(w.Trade(self, call), tp.CodeNetwork, "belongs to another network")
			}
		},
		"network that is not there": func(w *world) {
			for name, p := range w.honest() {
				if p.Network[0]++; name != "found" {
					w.refuses(p, tp.CodeNetwork, "does not hold the network")
				}
			}
		},
	}.run(t, testnet.Schemes...)
}

func TestCallsTakeEffectTogetherOrNotAtAll(t *testing.T) {
	w := newWorld(t, entries.Triptych)
	first, second := w.Unpack(w.root, 1), w.Unpack(w.root, 1)
	second.Target.Seq++
	second.Target.Index++
	w.refuses(w.Trade(w.depot, first, second), tp.CodeExists, "call 2: the product is already published")
	second.Position = 2
	w.accepts(w.Trade(w.depot, first, second))
	if gone := *testnet.Get[entries.Gone](w.Ledger, w.root.Gone(0)); !slices.Equal(gone, entries.Gone{7, 1, 2}) {
		t.Errorf("gone: %v", gone)
	}

	// A call sees what the one before it did: the seller cannot sign twice.
	sale, again := w.Transfer(w.product), w.Transfer(w.product)
	again.Target.Seq, again.Target.Index = 1, 1
	p := w.Trade(nil, sale, again)
	w.refuses(p, tp.CodeSignature, "call 2: the asset's present owner")
	w.accepts(resigned(p, w.owner(w.product), w.Signer(sale.To)))
}

func TestPayloadCarriesTheProofsItNeedsAndNoOthers(t *testing.T) {
	w := newWorld(t, entries.Triptych)
	sale := func(edit func(*tp.Payload)) *tp.Payload { return with(w.Trade(nil, w.Transfer(w.product)), edit) }
	found := testnet.Found(w.Genesis(w.Scheme))
	for name, c := range map[string]struct {
		payload *tp.Payload
		code    tp.Code
		words   string
	}{
		"no call":               {&tp.Payload{Network: w.ID}, tp.CodeMalformed, "at least one call"},
		"no signature":          {sale(func(p *tp.Payload) { p.Signatures = nil }), tp.CodeSignature, "0 signatures, and its calls on assets need 1"},
		"a spare signature":     {sale(func(p *tp.Payload) { p.Signatures = append(p.Signatures, anyones) }), tp.CodeSignature, "2 signatures"},
		"a spare result":        {sale(func(p *tp.Payload) { p.Result = w.Config() }), tp.CodeMalformed, "does not authorize"},
		"a spare approval":      {sale(func(p *tp.Payload) { p.Approvals = make([]entries.Approval, 1) }), tp.CodeMalformed, "does not authorize"},
		"a spare role":          {w.Sign(w.maker, sale(func(p *tp.Payload) { p.Role = w.RoleProof(entries.Producer) })), tp.CodeMalformed, "no call needs"},
		"two roles":             {w.Trade(w.maker, w.Create(), w.Unpack(w.root, 1)), tp.CodeRole, "call 2 needs"},
		"a build-in in company": {w.Trade(nil, w.Transfer(w.root), w.BuildIn(w.product, entries.Hash{})), tp.CodeMalformed, "call 2 cannot share"},
		"a genesis in company":  {with(found, func(p *tp.Payload) { p.Calls = append(p.Calls, p.Calls[0]) }), tp.CodeMalformed, "call 1 cannot share"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := tp.Parse(c.payload.Encode())
			wantRefusal(t, err, c.code, c.words)
			_, err = new(tp.Processor).Apply(c.payload, w.Ledger.Declared(c.payload))
			wantRefusal(t, err, c.code, c.words)
		})
	}
}

func TestPayloadHasOneEncoding(t *testing.T) {
	w := newWorld(t, entries.Triptych)
	for name, p := range w.honest() {
		if parsed, err := tp.Parse(p.Encode()); err != nil || !bytes.Equal(parsed.Encode(), p.Encode()) {
			t.Errorf("%s does not survive parsing: %v", name, err)
		}
	}
	raw := w.Govern(&tp.Epoch{Counter: 4}).Encode()
	call := func(body ...byte) []byte {
		return bytes.Replace(raw, []byte{0x81, 0x82, 4, 0x81, 4}, append([]byte{0x81, 0x82}, body...), 1)
	}
	for words, bad := range map[string][]byte{
		"payload is unreadable: malformed":   append(bytes.Clone(raw), 0),
		"payload is unreadable: not a spoq":  nil,
		"payload is unreadable: not the one": call(0x18, 4, 0x81, 4),
		"newer than this build":              append([]byte{0x82, 3}, raw[2:]...),
		"call 1 is of no known type":         call(19, 0x81, 4),
		"call 1 is unreadable: not the one":  call(4, 0x81, 0x18, 4),
		"call 1 is unreadable: malformed":    call(4, 0x82, 4, 4),
	} {
		_, err := tp.Parse(bad)
		wantRefusal(t, err, tp.CodeMalformed, words)
	}
}

func TestChangedPayloadIsRefused(t *testing.T) {
	w := newWorld(t, entries.Triptych)
	for name, p := range w.honest() {
		raw := p.Encode()
		for i := w.Rand.IntN(5); i < len(raw); i += 5 {
			changed := bytes.Clone(raw)
			changed[i] ^= 1 << w.Rand.IntN(8)
			if _, err := w.Ledger.Try(changed); testnet.Code(err) == "" {
				t.Errorf("%s with byte %d changed: got %v, want a refusal", name, i, err)
			}
		}
	}
}

// TestRulesNeedEachAddressThatIsDeclared withholds or garbles one record at a
// time. The other direction, that nothing undeclared is read or written, holds
// in every test: testnet's ledger enforces it.
func TestRulesNeedEachAddressThatIsDeclared(t *testing.T) {
	w := newWorld(t, entries.Triptych)
	for name, p := range w.honest() {
		state := w.Ledger.Declared(p)
		want, err := w.Ledger.Processor.Apply(p, state)
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		for address := range state {
			// A member's call declares both rings, as it cannot know the member's roles.
			spare := name == "revoke" && address == w.ID.Ring(entries.Producer)
			withheld, garbled := maps.Clone(state), maps.Clone(state)
			delete(withheld, address)
			garbled[address] = []byte("garbage")
			for _, bad := range []tp.State{withheld, garbled} {
				got, err := w.Ledger.Processor.Apply(p, bad)
				if spare && !sameRecords(got, want) || !spare && testnet.Code(err) != tp.CodeCorrupt {
					t.Errorf("%s without %v: got %v", name, address, err)
				}
			}
		}
	}
}

func sameRecords(a, b []entries.Record) bool {
	return slices.EqualFunc(a, b, func(a, b entries.Record) bool { return a.Address == b.Address && bytes.Equal(a.Value, b.Value) })
}

func TestResultIsDeterministicAndAscending(t *testing.T) {
	w := newWorld(t, entries.Triptych)
	order := func(a, b entries.Address) int { return bytes.Compare(a[:], b[:]) }
	for name, p := range w.honest() {
		warm, _ := w.Ledger.Processor.Apply(p, w.Ledger.Declared(p))
		cold, _ := new(tp.Processor).Apply(p, w.Ledger.Declared(p))
		reads, writes := p.Addresses()
		if len(warm) == 0 || !sameRecords(warm, cold) || !slices.IsSortedFunc(reads, order) || !slices.IsSortedFunc(writes, order) ||
			!slices.IsSortedFunc(warm, func(a, b entries.Record) int { return order(a.Address, b.Address) }) {
			t.Errorf("%s: results differ or are out of order", name)
		}
	}
}

// Payloads on different assets write no common address, so an engine can run
// them side by side.
func TestUnrelatedPayloadsDoNotConflict(t *testing.T) {
	w := newWorld(t, entries.Triptych)
	payloads := w.honest()
	names := []string{"create", "split", "transfer"}
	for _, a := range names {
		_, writes := payloads[a].Addresses()
		for _, b := range names {
			reads, more := payloads[b].Addresses()
			if a != b && slices.ContainsFunc(append(reads, more...), func(x entries.Address) bool { return slices.Contains(writes, x) }) {
				t.Errorf("%s writes what %s touches", a, b)
			}
		}
	}
}
