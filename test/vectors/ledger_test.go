package vectors

import (
	"bytes"
	"maps"
	"slices"
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/tp"
)

type state = map[entries.Address]blob

type step struct {
	Name    string            `json:"name"`
	Result  string            `json:"result"`
	Payload blob              `json:"payload"`
	Reads   []entries.Address `json:"reads,omitempty"`
	Writes  []entries.Address `json:"writes,omitempty"`
	Records state             `json:"records,omitempty"`
}

// apply gives a payload to the ledger, and returns all that it did.
func apply(ledger *testnet.Ledger, name string, payload []byte) step {
	s := step{Name: name, Result: valid, Payload: payload, Records: state{}}
	records, err := ledger.Try(payload)
	if err != nil {
		s.Result = string(testnet.Code(err))
		return s
	}
	s.Reads, s.Writes = must(tp.Parse(payload)).Addresses()
	for _, r := range records {
		s.Records[r.Address], ledger.State[r.Address] = r.Value, r.Value
	}
	return s
}

// A script collects steps, each with the result that its author expects.
type script struct {
	*testnet.Network
	steps        []step
	maker, depot *testnet.Member
}

func (s *script) raw(name string, result tp.Code, payload []byte) {
	next := apply(s.Ledger, name, payload)
	next.Result = string(result)
	s.steps = append(s.steps, next)
}

func (s *script) add(name string, result tp.Code, p *tp.Payload) { s.raw(name, result, p.Encode()) }

func (s *script) consortium() {
	genesis := s.Genesis(s.Scheme)
	found := testnet.Found(genesis)
	s.add("found under another ID", tp.CodeNetwork, &tp.Payload{Network: s.ID, Calls: found.Calls})
	s.add("found with a quota of 0", tp.CodeMalformed, testnet.Found(*with(new(genesis), func(g *entries.Genesis) { g.Quota = 0 })))
	s.raw("trailing byte", tp.CodeMalformed, append(found.Encode(), 0))
	s.add("found", valid, found)
	s.add("found again", tp.CodeExists, found)
	s.ID = found.Network

	s.maker, s.depot = s.Outsider("Maker", entries.Producer), s.Outsider("Depot", entries.Intermediary)
	admit := s.Govern(s.Admit(s.maker))
	s.add("admit with one of two approvals", tp.CodeApproval, s.Approve(admit, 0))
	s.add("admit with one approval twice", tp.CodeApproval, s.Approve(admit, 0, 0))
	s.add("admit with another result", tp.CodeResult, s.Approve(with(s.Govern(s.Admit(s.maker)), func(p *tp.Payload) { p.Result.Epoch++ }), 0, 1))
	s.add("admit under a name that was not asked for", tp.CodePossession, s.Govern(with(s.Admit(s.maker), func(c *tp.Admit) { c.Request.Name = "Other" })))
	s.add("admit", valid, s.Approve(admit, 0, 2))
	s.add("admit replayed", tp.CodeSequence, admit)
	s.add("admit a name again", tp.CodeName, s.Govern(s.Admit(s.Outsider("Maker", entries.Producer))))
	s.add("admit keys again", tp.CodeKey, s.Govern(s.Admit(with(new(*s.maker), func(m *testnet.Member) { m.Name = "Twin" }))))
	both := with(s.Admit(s.Outsider("Both", entries.Producer|entries.Intermediary)), func(c *tp.Admit) { c.Counter++ })
	s.add("admit two", valid, s.Govern(s.Admit(s.depot), both))
	s.add("revoke a stranger", tp.CodeMember, s.Govern(&tp.Revoke{Counter: s.Counter(), Name: "Nobody"}))
	s.add("admins", valid, s.Govern(&tp.Admins{Counter: s.Counter(), Council: s.Council(1, 1, s.Config().Council.Admins[0])}))
	s.add("quota", valid, s.Govern(&tp.Quota{Counter: s.Counter(), Quota: 1000}))

	pending := s.Trade(s.maker, s.Create())
	s.add("epoch", valid, s.Govern(&tp.Epoch{Counter: s.Counter()}))
	s.add("create for the last epoch", tp.CodeEpoch, pending)
	pending, next := s.Trade(s.maker, s.Create()), s.Outsider("Maker", entries.Producer)
	s.add("rotate without the present key", tp.CodePossession, s.Govern(s.Rotate(next, next)))
	s.add("rotate", valid, s.Govern(s.Rotate(s.maker, next)))
	s.add("create for the last ring", tp.CodeStaleRing, pending)
	s.maker = next
}

func (s *script) assets() {
	create := s.Create()
	root, first := s.ID.Root(create.BatchKey), s.Trade(s.maker, create)
	inSlot := func(slot uint64) *tp.Payload {
		return s.Sign(s.maker, with(s.Draft(s.Create()), func(p *tp.Payload) { p.Role.Slot = slot }))
	}
	s.add("create without a role", tp.CodeRole, s.SignCalls(&tp.Payload{Network: s.ID, Calls: first.Calls}))
	s.add("create by an intermediary", tp.CodeRingSignature, s.Trade(s.depot, create))
	s.add("create at the quota", tp.CodeQuota, inSlot(1000))
	s.add("create", valid, first)
	s.add("create in a used slot", tp.CodeSlotUsed, inSlot(first.Role.Slot))
	s.add("create a single product", valid, s.Trade(s.maker, with(s.Create(), func(c *tp.Create) { c.Single = true })))

	for _, kind := range []entries.EventKind{entries.LabelAction, entries.EscrowAction} {
		s.add("log", valid, s.Trade(nil, with(s.Log(root), func(c *tp.Log) { c.Kind = kind })))
	}
	handed := with(s.Log(root), func(c *tp.Log) { c.Kind = entries.HandedAction })
	s.add("log of kind 2 with a locator", tp.CodeMalformed, s.Trade(nil, handed))
	handed.Entry.Locator = entries.Locator{}
	s.add("log", valid, s.Trade(nil, handed))

	giveTo := func(key entries.PublicKey) *tp.Payload {
		return s.Trade(nil, with(s.Transfer(root), func(c *tp.Transfer) { c.To = key }))
	}
	seller, sale := s.Signer(create.Owner), giveTo(s.Key())
	s.add("transfer to a key of small order", tp.CodeKey, giveTo(entries.PublicKey{1}))
	s.add("transfer to the batch key", tp.CodeKey, giveTo(create.BatchKey))
	s.add("transfer of nothing", tp.CodeNoAsset, s.Trade(nil, s.Transfer(root.Child(9))))
	s.add("transfer", valid, sale)
	s.add("transfer replayed", tp.CodeSequence, sale)
	s.add("flag by the former owner", tp.CodeSignature, with(s.Draft(s.Flag(root, entries.MarkedStolen)), func(p *tp.Payload) { p.Sign(seller) }))

	s.add("split with ranges that touch", tp.CodeMalformed, s.Trade(s.depot, s.Split(root, entries.Ranges{{Last: 9}, {First: 10, Last: 19}})))
	s.add("split", valid, s.Trade(s.depot, s.Split(root, entries.Ranges{{Last: 9}, {First: 100, Last: 199}})))
	s.add("split a position again", tp.CodeNotHeld, s.Trade(s.depot, s.Split(root, testnet.Span(199, 200))))
	s.add("split a nested batch", valid, s.Trade(s.depot, with(s.Split(root, testnet.Span(1<<63, 1<<64-1)), func(c *tp.Split) { c.Nested = true })))
	child, product := root.Child(0), root.Product(150)
	s.add("unpack from the parent", tp.CodeNotHeld, s.Trade(s.depot, s.Unpack(root, 150)))
	s.add("unpack", valid, s.Trade(s.depot, s.Unpack(child, 150)))
	s.add("unpack again", tp.CodeExists, s.Trade(s.depot, s.Unpack(child, 150)))
	s.add("split a product", tp.CodeKind, s.Trade(s.depot, s.Split(product, testnet.Span(150, 150))))

	pair := s.Trade(nil, s.Flag(child, entries.MarkedStolen), s.Flag(root, entries.MarkedRetired))
	s.add("half of a payload", tp.CodeSignature, &tp.Payload{Network: s.ID, Calls: pair.Calls[:1], Signatures: pair.Signatures[:1]})
	s.add("flag two", valid, pair)
	s.add("unpack from a stolen batch", tp.CodeStatus, s.Trade(s.depot, s.Unpack(child, 151)))
	s.add("clear", valid, s.Trade(nil, s.Flag(child, entries.Cleared)))
	s.add("build-in", valid, s.Trade(nil, s.BuildIn(product, entries.Hash(s.Seed()))))
	s.add("transfer a part", tp.CodeBuiltIn, s.Trade(nil, s.Transfer(product)))
	s.add("revoke", valid, s.Govern(s.Revoke(s.maker)))
	s.add("create by a revoked member", tp.CodeRingSignature, s.Trade(s.maker, s.Create()))
	s.add("recall", valid, s.Trade(nil, s.Recall(root, testnet.Span(5, 1000))))
	s.add("1,025 calls", tp.CodeLimit, &tp.Payload{Network: s.ID, Calls: slices.Repeat([]tp.Call{new(tp.Epoch)}, 1025), Result: s.Config()})
}

func TestLedger(t *testing.T) {
	for _, scheme := range testnet.Schemes {
		follow(t, load(t, "ledger-"+scheme.String(), func() []step {
			s := &script{Network: testnet.New(5, scheme)}
			s.Ledger = testnet.NewLedger()
			s.consortium()
			s.assets()
			return s.steps
		}))
	}
}

func follow(t *testing.T, steps []step) {
	ledger := testnet.NewLedger()
	for _, want := range steps {
		got := apply(ledger, want.Name, want.Payload)
		if got.Result != want.Result || !slices.Equal(got.Reads, want.Reads) || !slices.Equal(got.Writes, want.Writes) ||
			!maps.EqualFunc(got.Records, want.Records, func(a, b blob) bool { return bytes.Equal(a, b) }) {
			t.Fatalf("%s: got %s with the records %x, want %s with %x", want.Name, got.Result, got.Records, want.Result, want.Records)
		}
	}
}
