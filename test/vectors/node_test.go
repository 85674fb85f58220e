package vectors

import (
	"bytes"
	"math"
	"slices"
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/core/merkle"
	"github.com/spoqchain/spoq/internal/node/machine"
	"github.com/spoqchain/spoq/internal/testrig/chaintest"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/tp"
)

type treeCase struct {
	Name      string `json:"name"`
	Addresses []blob `json:"addresses"`
	Values    []blob `json:"values"`
	Root      blob   `json:"root"`
	First     blob   `json:"first"`
	Last      blob   `json:"last"`
	Proof     blob   `json:"proof"`
}

func (c treeCase) build() (root, proof blob) {
	var tree merkle.Tree
	for i, address := range c.Addresses {
		tree = must(tree.Put(entries.Record{Address: entries.Address(address), Value: c.Values[i]}))
	}
	return blobOf(tree.Root()), must(tree.Prove(math.MaxInt, merkle.Range{First: entries.Address(c.First), Last: entries.Address(c.Last)}))
}

func treeCases() (cases []treeCase) {
	all := []entries.Address{{2, 7, 1}, {2, 7, 1, 31: 1}, {2, 7, 0x80}, {0x0a, 0xff}, {0xff}}
	add := func(name string, records int, r merkle.Range) {
		c := treeCase{Name: name, Addresses: []blob{}, Values: []blob{}, First: blobOf(r.First), Last: blobOf(r.Last)}
		for i, address := range all[:records] {
			c.Addresses, c.Values = append(c.Addresses, blobOf(address)), append(c.Values, blob{'a' + byte(i)})
		}
		c.Root, c.Proof = c.build()
		cases = append(cases, c)
	}
	add("the empty state", 0, merkle.Prefix(nil))
	add("the only record", 1, merkle.One(all[0]))
	add("a record that differs in its last bit", 5, merkle.One(all[1]))
	add("absent, beside a leaf", 5, merkle.One(entries.Address{0x0a}))
	add("a whole prefix", 5, merkle.Prefix([]byte{2, 7}))
	add("an empty prefix, beside an inner node", 5, merkle.Prefix([]byte{2, 6}))
	return cases
}

func TestTree(t *testing.T) {
	for _, c := range load(t, "tree", treeCases) {
		root, proof := c.build()
		if !bytes.Equal(root, c.Root) || !bytes.Equal(proof, c.Proof) || must(merkle.Parse(c.Proof)).Root() != entries.Hash(c.Root) {
			t.Errorf("%s: the root is %x and the proof %x", c.Name, root, proof)
		}
	}
}

type chainCase struct {
	Network  blob        `json:"network"`
	History  []blob      `json:"history"`
	Founding blob        `json:"founding"`
	Blocks   []blockCase `json:"blocks"`
	Heads    []headCase  `json:"heads"`
}

type blockCase struct {
	Transactions []blob   `json:"transactions"`
	Results      []string `json:"results"`
	Root         blob     `json:"root"`
}

type headCase struct {
	Name       string `json:"name"`
	Seal       blob   `json:"seal"`
	Proof      blob   `json:"proof"`
	Seen       string `json:"seen,omitempty"`
	Result     string `json:"result"`
	Checkpoint string `json:"checkpoint,omitempty"`
}

func results(block *machine.Block) []string {
	all := []string{}
	for _, r := range block.Results {
		if all = append(all, valid); r.Refusal != nil {
			all[len(all)-1] = string(r.Refusal.Code)
		}
	}
	return all
}

func chainCases() []chainCase {
	c := chaintest.New(testnet.New(1, entries.Triptych), 4)
	out := chainCase{Network: blobOf(c.ID), History: []blob{c.Ledger.Accepted[0]}, Founding: codec.Encode(c.Founding)}
	block := func(transactions ...[]byte) {
		b := blockCase{Transactions: []blob{}, Results: results(c.Block(transactions...)), Root: blobOf(c.State.Root())}
		for _, raw := range transactions {
			b.Transactions = append(b.Transactions, raw)
		}
		out.Blocks = append(out.Blocks, b)
	}
	founders := c.Fork()
	change := c.Approved(c.Next(1)).Transaction()
	block([]byte("no payload"), c.Approved(c.Next(2)).Transaction(), change, change)
	former := c.Fork()
	era := c.Govern(&tp.Admins{Counter: c.Counter(), Council: c.Council(2, 3)})
	c.Must(era)
	block(era.Encode(), testnet.Found(c.Genesis(c.Scheme)).Encode())
	block()

	seen := must(chain.Check(c.ID, c.Seal(), c.State)).Checkpoint.String()
	head := func(name, result, seen string, of *chaintest.Chain, seal *chain.Seal) {
		h := headCase{name, codec.Encode(seal), must(of.State.Prove(math.MaxInt, must(chain.Needs(c.ID, of.State))...)), seen, result, ""}
		if result == valid {
			h.Checkpoint = must(chain.Check(c.ID, seal, of.State)).Checkpoint.String()
		}
		out.Heads = append(out.Heads, h)
	}
	seated := func(a *chain.Approved) (*chaintest.Chain, *chain.Seal) {
		f := c.Fork()
		f.Forge(chain.Record(chain.SeatsAddress(), &chain.Seats{Now: *a}))
		return f, f.Seal()
	}
	head("the first header, with three votes of four", valid, "", founders, with(founders.Seal(), func(s *chain.Seal) { s.Votes[2] = nil }))
	head("a roster waits", valid, "", former, former.Seal())
	head("the state of the checkpoint", valid, seen, c, c.Seal())
	head("two votes of three", "quorum", "", c, with(c.Seal(), func(s *chain.Seal) { s.Votes[0] = nil }))
	head("another state's records", "root", "", founders, c.Seal())
	head("votes on another chain", "vote", "", c, c.SealAs("other", c.Seats().Now.Roster.Validators))
	head("an older state", "behind", seen, former, former.Seal())
	f, seal := seated(&chain.Approved{Roster: c.Next(1)})
	head("a roster that nobody approved", "approval", "", f, seal)
	f, seal = seated(&c.Founding.Approved)
	head("former validators", "replaced", seen, f, seal)
	f, seal = seated(former.Approved(*with(new(c.Next(1)), func(r *chain.Roster) { r.Era = 0 })))
	head("former administrators", "replaced", seen, f, seal)
	return []chainCase{out}
}

var headReasons = reasons{
	"quorum": {"validators signed"}, "root": {"not those that the header"}, "vote": {"did not give"},
	"approval": {"lack the approval"}, "behind": {"older than one"}, "replaced": {"have been replaced"},
}

func raw(blobs []blob) (all [][]byte) {
	for _, b := range blobs {
		all = append(all, b)
	}
	return all
}

func TestChain(t *testing.T) {
	for _, c := range load(t, "chain", chainCases) {
		m := machine.Machine{Network: entries.NetworkID(c.Network)}
		state := must(machine.Start(m.Network, (&testnet.Ledger{Accepted: raw(c.History)}).Payloads(t.Context())))
		state = must(machine.Found(m.Network, state, must(codec.Decode[chain.Founding](c.Founding))))
		for i, b := range c.Blocks {
			block := must(m.Apply(state, raw(b.Transactions)))
			if state = block.State; state.Root() != entries.Hash(b.Root) || !slices.Equal(results(block), b.Results) {
				t.Errorf("block %d gives %v and the root %v", i+1, results(block), state.Root())
			}
		}
		for _, h := range c.Heads {
			head, err := chain.Check(m.Network, must(codec.Decode[chain.Seal](h.Seal)), must(merkle.Parse(h.Proof)))
			if err == nil && h.Seen != "" {
				err = head.Follows(must(chain.ParseCheckpoint(h.Seen)))
			}
			if got := headReasons.of(err); got != h.Result || err == nil && head.Checkpoint.String() != h.Checkpoint {
				t.Errorf("%s: got %s, want %s", h.Name, got, h.Result)
			}
		}
	}
}
