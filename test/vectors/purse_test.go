package vectors

import (
	"bytes"
	"slices"
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/digest"
	"github.com/spoqchain/spoq/internal/core/ledgerview"
	"github.com/spoqchain/spoq/internal/exchange/purse"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/tp"
)

type purseCase struct {
	Network  entries.NetworkID `json:"network"`
	History  []blob            `json:"history"`
	Claim    string            `json:"claim"`
	Recovery string            `json:"recovery"`
	Steps    []purseStep       `json:"steps"`
}

type purseStep struct {
	Do      string      `json:"do"`
	Payload blob        `json:"payload"`
	State   purse.State `json:"state"`
	Key     blob        `json:"key"`
}

// This follows the formulas, and not package purse.
func purseCases() []purseCase {
	n, watch := testnet.New(17, entries.Triptych), testnet.Product("watch")
	asset := n.Publish(n.Join("Maker", entries.Producer), watch)
	key, seed, sale, l := n.Seed(), n.Seed(), n.Transfer(asset), watch.Label
	sale.To = entries.NewSigner(key).Public()
	n.Do(nil, sale)
	body := slices.Concat(l.Network[:], l.Root[:], digest.Number(uint64(l.Position)), l.Locator[:], l.Key[:])
	c := purseCase{Network: n.ID, Claim: spell("spoq-claim:", 1, slices.Concat(body, key[:])), Recovery: spell("spoq-keep:", 1, slices.Concat(body, seed[:]))}
	for _, payload := range n.Ledger.Accepted {
		c.History = append(c.History, payload)
	}
	at := func(index uint64) tp.Target { return tp.Target{Asset: asset, Seq: index, Index: index} }
	next := key
	move := func(to purse.State, index uint64) tp.Call {
		next = digest.Derive(seed, "purse-"+string(to), digest.Number(index))
		return &tp.Transfer{Target: at(index), To: entries.NewSigner(next).Public()}
	}
	add := func(do string, state purse.State, calls ...tp.Call) {
		p := &tp.Payload{Network: n.ID, Calls: calls}
		p.Sign(slices.Repeat([]entries.Signer{entries.NewSigner(key)}, len(calls))...)
		key = next
		c.Steps = append(c.Steps, purseStep{do, p.Encode(), state, blobOf(key)})
	}
	mark := entries.Ref{Hash: digest.Derive(l.Key, "claim-mark", digest.Number(1)), Store: entries.HTTPStore}
	add("take", purse.Held, &tp.Log{Target: at(1), Kind: entries.HandedAction, Entry: mark}, move(purse.Held, 2))
	add("stolen", purse.Held, &tp.Flag{Target: at(3), Kind: entries.MarkedStolen})
	add("clear", purse.Held, &tp.Flag{Target: at(4), Kind: entries.Cleared})
	add("offer", purse.Offered, move(purse.Offered, 5))
	add("take-back", purse.Held, move(purse.Held, 6))
	return []purseCase{c}
}

func TestPurses(t *testing.T) {
	for _, c := range load(t, "purses", purseCases) {
		n := &testnet.Network{ID: c.Network, Ledger: testnet.NewLedger(), Store: testnet.NewStore()}
		submit := func(payload []byte) {
			if err := n.Ledger.Submit(t.Context(), payload); err != nil {
				t.Fatal(err)
			}
		}
		for _, payload := range c.History {
			submit(payload)
		}
		claim, code := must(purse.ParseClaim(c.Claim)), must(purse.ParseRecovery(c.Recovery))
		open := func() *purse.Purse {
			return must(purse.Open(t.Context(), ledgerview.View{Source: n.Ledger, Network: n.ID}, code))
		}
		if code.Code() != c.Recovery || open().State != purse.Empty {
			t.Errorf("the code is written as %s, and its purse is %s", code.Code(), open().State)
		}
		for _, step := range c.Steps {
			p := open()
			payload := must(map[string]func() ([]byte, error){
				"take": func() ([]byte, error) { return p.Take(claim.Owner) }, "offer": p.Offer, "take-back": p.TakeBack,
				"stolen": func() ([]byte, error) { return p.Flag(true) }, "clear": func() ([]byte, error) { return p.Flag(false) },
			}[step.Do]())
			submit(step.Payload)
			if p = open(); !bytes.Equal(payload, step.Payload) || p.State != step.State || p.Claim().Owner != entries.Key(step.Key) {
				t.Errorf("%s: the payload is %x, and the purse is then %s", step.Do, payload, p.State)
			}
		}
	}
}
