package machine_test

import (
	"bytes"
	"errors"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/internal/core/merkle"
	"github.com/spoqchain/spoq/internal/node/machine"
	"github.com/spoqchain/spoq/internal/testrig/chaintest"
	"github.com/spoqchain/spoq/internal/testrig/fuzztest"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/tp"
)

// world is a chain of four validators, with a producer who has published a root.
type world struct {
	*chaintest.Chain
	maker *testnet.Member
	root  entries.Address
}

func newWorld() world {
	n := testnet.New(1, entries.Triptych)
	maker := n.Join("Maker", entries.Producer)
	root := n.Do(maker, n.Create())
	return world{chaintest.New(n, 4), maker, root}
}

// sameRecords fails unless the rules' records in a tree are those of the plain ledger.
func sameRecords(t *testing.T, state merkle.Tree, ledger *testnet.Ledger) {
	t.Helper()
	got := map[entries.Address][]byte{}
	for record, err := range state.List(merkle.Prefix(nil)) {
		if fuzztest.Check(err); record.Address[0] != chain.Prefix {
			got[record.Address] = record.Value
		}
	}
	if !maps.EqualFunc(got, ledger.State, bytes.Equal) {
		t.Fatal("the chain's records are not the ledger's")
	}
}

func code(r *tp.Refusal) tp.Code {
	if r == nil {
		return ""
	}
	return r.Code
}

// mixed returns transactions that depend on, repeat and contend with each other.
func (w world) mixed() [][]byte {
	n := w.Network.Fork()
	rival, forged := n.Trade(nil, n.Transfer(w.root)), n.Trade(n.Outsider("Nobody", entries.Producer), n.Create())
	all := [][]byte{forged.Encode(), nil, []byte("no payload"), {0xff}}
	do := func(p *tp.Payload) { n.Must(p); all = append(all, p.Encode()) }
	do(n.Trade(w.maker, n.Create()))
	do(n.Trade(nil, n.Transfer(w.root)))
	do(n.Trade(nil, n.Log(w.root)))
	stale := n.Trade(w.maker, n.Create())
	do(n.Govern(n.Admit(n.Outsider("Other", entries.Producer))))
	do(n.Trade(w.maker, n.Create()))
	return append(all, rival.Encode(), stale.Encode(), all[4], all[5])
}

func TestBlockIsItsPayloadsOneByOne(t *testing.T) {
	for _, atTheDoor := range []bool{false, true} {
		w := newWorld()
		all := w.mixed()
		if atTheDoor {
			for i, refusal := range fuzztest.Must(w.Machine.Check(w.State, all)) {
				if _, want := w.Ledger.Try(all[i]); code(refusal) != testnet.Code(want) {
					t.Errorf("the door gives transaction %d %v, want %v", i, refusal, want)
				}
			}
		}
		// The second time, what the machine remembers of the first no longer holds.
		for _, accepted := range []int{5, 0} {
			for i, result := range w.Block(all...).Results {
				if want := w.Ledger.Submit(t.Context(), all[i]); code(result.Refusal) != testnet.Code(want) || (result.Place == nil) != (want != nil) {
					t.Errorf("transaction %d: %+v, want %v", i, result, want)
				} else if want == nil {
					accepted--
				}
			}
			if sameRecords(t, w.State, w.Ledger); accepted != 0 {
				t.Errorf("%d payloads too few took effect", accepted)
			}
		}
	}
}

func TestChainHoldsOneNetwork(t *testing.T) {
	w := newWorld()
	before := w.State.Root()
	if got := w.Block(testnet.Found(w.Genesis(w.Scheme)).Encode()).Results[0]; code(got.Refusal) != tp.CodeNetwork || w.State.Root() != before {
		t.Errorf("founding another network: %+v", got)
	}
}

func TestLogListsWhatTookEffect(t *testing.T) {
	w := newWorld()
	for _, size := range []int{1, chain.PagePayloads - 4, 0, chain.PagePayloads + 2, 3} {
		first := len(w.Ledger.Accepted)
		for range size {
			w.Do(nil, w.Log(w.root))
		}
		for i, result := range w.Block(append(slices.Clone(w.Ledger.Accepted[first:]), []byte("refused"))...).Results[:size] {
			if at := uint64(first + i); *result.Place != (chain.Place{Page: at / chain.PagePayloads, Index: at % chain.PagePayloads}) {
				t.Fatalf("payload %d is at %+v", at, result.Place)
			}
		}
	}
	pages := slices.Collect(slices.Chunk(w.Ledger.Accepted, chain.PagePayloads))
	if log := fuzztest.Must(chain.Get[chain.Log](w.State, chain.LogAddress())); log.Pages != 3 || len(pages) != 3 {
		t.Fatalf("%d pages, want %d", log.Pages, len(pages))
	}
	for number, payloads := range pages {
		want := chain.Page{Count: uint64(len(payloads)), Size: uint64(len(bytes.Join(payloads, nil)))}
		for _, payload := range payloads {
			want.Hash = chain.Link(want.Hash, chain.PayloadHash(payload))
		}
		if got := fuzztest.Must(chain.Get[chain.Page](w.State, chain.PageAddress(uint64(number)))); *got != want {
			t.Errorf("page %d is %+v, want %+v", number, got, want)
		}
	}
	// Other blocks give the same records, those of the log included.
	replayed := fuzztest.Must(machine.Start(w.ID, w.Ledger.Payloads(t.Context())))
	if fuzztest.Must(replayed.Put(chain.Record(chain.SeatsAddress(), w.Seats()))).Root() != w.State.Root() {
		t.Error("the history gives another root")
	}
	if !(&chain.Page{Count: 2, Size: chain.PageBytes}).Full() {
		t.Error("large payloads do not fill a page")
	}
}

func TestRosterWaitsOneBlock(t *testing.T) {
	w := newWorld()
	change, rival := w.Approved(w.Next(0, w.Validator())), w.Approved(w.Next(1))
	block := w.Block(change.Transaction(), rival.Transaction())
	if seats := w.Seats(); block.Change == nil || len(block.Change.Roster.Validators) != 5 || block.Results[0].Place != nil ||
		block.Results[1].Refusal == nil || seats.Now.Roster.Number != 0 || seats.Next == nil {
		t.Fatalf("%+v with %+v", block, seats)
	}
	block = w.Block(change.Transaction())
	if seats := w.Seats(); block.Change != nil || len(seats.Now.Roster.Validators) != 5 || seats.Next != nil {
		t.Fatalf("%+v with %+v", block, seats)
	}
}

func TestBadChangeOfValidatorsChangesNothing(t *testing.T) {
	w := newWorld()
	former := w.Fork()
	w.Commit(w.Govern(&tp.Admins{Counter: w.Counter(), Council: w.Council(2, 3)}))
	present := w.Seats().Now.Roster.Validators
	edited := func(r chain.Roster, edit func(*chain.Roster)) *chain.Approved { edit(&r); return w.Approved(r) }
	short := w.Approved(w.Next(1))
	short.Approvals = short.Approvals[1:]
	alone, full := chaintest.New(w.Network.Fork(), 1), chaintest.New(w.Network.Fork(), chain.MaxValidators)
	for what, test := range map[string]struct {
		on     *chaintest.Chain
		change *chain.Approved
		want   string
	}{
		"too few approvals":      {w.Chain, short, "lack the approval"},
		"former administrators":  {w.Chain, former.Approved(former.Next(1)), "not by the present"},
		"former ones, as if not": {w.Chain, former.Approved(w.Next(1)), "lack the approval"},
		"another chain":          {w.Chain, edited(w.Next(1), func(r *chain.Roster) { r.Chain[0]++ }), "another chain"},
		"a number skipped":       {w.Chain, edited(w.Next(1), func(r *chain.Roster) { r.Number++ }), "propose it again"},
		"out of order":           {w.Chain, edited(w.Next(1), func(r *chain.Roster) { slices.Reverse(r.Validators) }), "in order"},
		"no change":              {w.Chain, w.Approved(w.Next(0)), "exactly one"},
		"a swap":                 {w.Chain, w.Approved(w.Next(1, w.Validator())), "exactly one"},
		"a key twice":            {w.Chain, w.Approved(w.Next(0, chain.Validator{Key: present[0].Key, Name: "twin"})), "must differ"},
		"a name twice":           {w.Chain, w.Approved(w.Next(0, chain.Validator{Key: w.Key(), Name: present[0].Name})), "have the name"},
		"a weak key":             {w.Chain, w.Approved(w.Next(0, chain.Validator{Name: "weak"})), "no usable"},
		"a name that is no text": {w.Chain, w.Approved(w.Next(0, chain.Validator{Key: w.Key(), Name: "a\n"})), "ASCII"},
		"an oversized change":    {w.Chain, w.Approved(w.Next(0, chain.Validator{Name: strings.Repeat("a", 40_000)})), "unreadable"},
		"the last one removed":   {alone, alone.Approved(alone.Next(1)), "1 to 128"},
		"one too many":           {full, full.Approved(full.Next(0, full.Validator())), "1 to 128"},
	} {
		before := test.on.State.Root()
		block := test.on.Block(test.change.Transaction())
		if r := block.Results[0].Refusal; r == nil || !strings.Contains(r.Message, test.want) || block.Change != nil || block.State.Root() != before {
			t.Errorf("%s: got %v, want %q", what, r, test.want)
		}
	}
}

func TestFoundingIsOfOneHistory(t *testing.T) {
	w := newWorld()
	start := fuzztest.Must(machine.Start(w.ID, w.Ledger.Payloads(t.Context())))
	for what, edit := range map[string]func(*chain.Founding){
		"nonce":      func(f *chain.Founding) { f.Nonce[0]++ },
		"state":      func(f *chain.Founding) { f.State[0]++ },
		"approvals":  func(f *chain.Founding) { f.Approved.Approvals = f.Approved.Approvals[1:] },
		"number":     func(f *chain.Founding) { f.Approved.Roster.Number++; f.Approved = *w.Approved(f.Approved.Roster) },
		"era":        func(f *chain.Founding) { f.Approved.Roster.Era++; f.Approved = *w.Approved(f.Approved.Roster) },
		"validators": func(f *chain.Founding) { r := w.Next(1); r.Number = 0; f.Approved = *w.Approved(r) },
	} {
		f := *w.Founding
		edit(&f)
		if _, err := machine.Found(w.ID, start, &f); err == nil {
			t.Errorf("founded with other %s", what)
		}
	}
	history := func(payloads ...[]byte) (merkle.Tree, error) {
		return machine.Start(w.ID, (&testnet.Ledger{Accepted: payloads}).Payloads(t.Context()))
	}
	for _, length := range []int{0, 2} {
		if _, err := machine.Found(w.ID, fuzztest.Must(history(w.Ledger.Accepted[:length]...)), w.Founding); err == nil {
			t.Errorf("founded on the first %d payloads", length)
		}
	}
	if _, err := history(w.Ledger.Accepted[0], w.Ledger.Accepted[2]); testnet.Code(err) == "" || !strings.Contains(err.Error(), "payload 2") {
		t.Errorf("a history with a gap: %v", err)
	}
	change := w.Approved(chain.Roster{Number: 1, Validators: []chain.Validator{w.Validator()}})
	if _, err := history(w.Ledger.Accepted[0], change.Transaction()); err == nil {
		t.Error("a history seated a validator")
	}
	broken := errors.New("unreadable")
	if _, err := machine.Start(w.ID, func(yield func([]byte, error) bool) { yield(nil, broken) }); !errors.Is(err, broken) {
		t.Errorf("a history that cannot be read: %v", err)
	}
}

func TestFailedReadIsNeitherUnsetNorARefusal(t *testing.T) {
	w := newWorld()
	all := append(w.mixed(), w.Approved(w.Next(1)).Transaction())
	want := fuzztest.Must(w.Machine.Apply(w.State, all)).State.Root()
	broken := errors.New("the disk failed")
	nodes := map[entries.Hash]*merkle.Node{}
	var keep func(*merkle.Node) *merkle.Node
	keep = func(n *merkle.Node) *merkle.Node {
		flat := *n
		if nodes[n.Hash] = &flat; n.Kind == merkle.Inner {
			flat.Left, flat.Right = keep(n.Left), keep(n.Right)
		}
		return &merkle.Node{Hash: n.Hash}
	}
	top := keep(w.State.Top)
	for failAt := 1; ; failAt++ {
		loads := 0
		block, err := w.Machine.Apply(merkle.Tree{Top: top, Load: func(n *merkle.Node) (*merkle.Node, error) {
			if loads++; loads == failAt {
				return nil, broken
			}
			return nodes[n.Hash], nil
		}}, all)
		if loads < failAt {
			if err != nil || block.State.Root() != want {
				t.Errorf("without a failure: %v", err)
			}
			return
		}
		if !errors.Is(err, broken) {
			t.Fatalf("load %d failed, and the block gave %v", failAt, err)
		}
	}
}

// FuzzBlocks holds that, however transactions are ordered, repeated, damaged,
// cut into blocks and shown to the door, a node has the plain ledger's records.
func FuzzBlocks(f *testing.F) {
	w := newWorld()
	pool := append(w.mixed(), w.Approved(w.Next(1)).Transaction(), w.Approved(w.Next(0, w.Validator())).Transaction())
	f.Add([]byte{4, 0x85, 6, 0x47, 8, 13, 14, 0x4d, 15}, pool[5])
	f.Fuzz(func(t *testing.T, script, extra []byte) {
		c := w.Fork()
		c.Machine = &machine.Machine{Network: c.ID}
		var block [][]byte
		for _, step := range append(slices.Clone(script[:min(len(script), 24)]), 0x40) {
			raw := extra
			if i := int(step & 15); i < len(pool) {
				raw = pool[i]
			}
			if block = append(block, raw); step&0x80 != 0 {
				fuzztest.Must(c.Machine.Check(c.State, block))
			}
			if step&0x40 == 0 {
				continue
			}
			for i, result := range c.Block(block...).Results {
				if result.Refusal != nil {
					fuzztest.Printable(t, result.Refusal.Message)
				}
				if p, err := tp.Parse(block[i]); err == nil && p.Network == c.ID {
					if want := c.Ledger.Submit(t.Context(), block[i]); code(result.Refusal) != testnet.Code(want) {
						t.Fatalf("got %v, want %v", result.Refusal, want)
					}
				}
			}
			sameRecords(t, c.State, c.Ledger)
			fuzztest.Check(c.Seats().Now.Check(c.ID, c.Config().Council))
			block = nil
		}
	})
}
