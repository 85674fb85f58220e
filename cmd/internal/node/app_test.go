package node

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"testing"
	"time"

	abci "github.com/cometbft/cometbft/abci/types"
	"github.com/cometbft/cometbft/crypto/ed25519"
	"github.com/cometbft/cometbft/types"

	"github.com/spoqchain/spoq/cmd/internal/node/statedb"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/core/merkle"
	"github.com/spoqchain/spoq/internal/node/machine"
	"github.com/spoqchain/spoq/internal/node/nodeserver"
	"github.com/spoqchain/spoq/internal/testrig/chaintest"
	"github.com/spoqchain/spoq/tp"
)

// A stage is an application whose mempool and blocks the test plays by hand.
type stage struct {
	*app
	headerTime time.Time
	pending    [][]byte
	full       bool
	behind     bool
}

func newStage(t testing.TB, n *network, first merkle.Tree) *stage {
	db := must(statedb.Open(filepath.Join(t.TempDir(), stateFile), true))
	t.Cleanup(func() { check(db.Close()) })
	first.Load = db.Tip().Tree.Load
	db.Add(statedb.Version{Tree: first})
	s, m := &stage{headerTime: time.Now()}, &machine.Machine{Network: n.ID}
	h := newHeads(db, func(height uint64) (*chain.Seal, error) {
		return &chain.Seal{Height: height, Time: chain.At(s.headerTime), Root: db.Tip().Tree.Root()}, nil
	}, time.Hour)
	s.app = &app{machine: m, state: db, heads: h, door: newDoor(m, db, h)}
	s.commit()
	return s
}

func newScene(t testing.TB) (*network, *chaintest.Chain, *stage) {
	n := newNetwork()
	c := chaintest.New(n.Network, 4)
	return n, c, newStage(t, n, c.State)
}

func (s *stage) admits(raw []byte, kind abci.CheckTxType) bool {
	return must(s.CheckTx(context.Background(), &abci.RequestCheckTx{Tx: raw, Type: kind})).IsOK()
}

func (s *stage) empty() bool      { return len(s.pending) == 0 }
func (s *stage) catchingUp() bool { return s.behind }

func (s *stage) add(raw []byte) error {
	if s.full {
		return errors.New("full")
	}
	if s.admits(raw, abci.CheckTxType_New) {
		s.pending = append(s.pending, raw)
	}
	return nil
}

// commit runs a block, and has the rest of the mempool checked again.
func (s *stage) commit(bundles ...[]byte) *abci.ResponseFinalizeBlock {
	response := must(s.FinalizeBlock(context.Background(), &abci.RequestFinalizeBlock{Height: int64(s.state.Tip().Blocks + 1), Txs: bundles}))
	must(s.Commit(context.Background(), nil))
	s.pending = slices.DeleteFunc(s.pending, func(raw []byte) bool {
		return slices.ContainsFunc(bundles, func(b []byte) bool { return bytes.Equal(b, raw) }) || !s.admits(raw, abci.CheckTxType_Recheck)
	})
	return response
}

func bundled(items ...[]byte) []byte { return codec.Encode(bundle{Items: items}) }

func TestTheBundleFormatAndTheGenesisAreFixed(t *testing.T) {
	if got := fmt.Sprintf("%x", codec.Encode(bundle{Nonce: 258, Items: [][]byte{{1, 2}, {0xff}}})); got != "8201821901028242010241ff" {
		t.Errorf("the bundle is %s", got)
	}
	// Each header holds this hash, and the first one this time.
	doc := must(new(origin).genesis())
	if got := fmt.Sprintf("%x %d", doc.ConsensusParams.Hash(), doc.GenesisTime.UnixNano()); got != "5a5e769362014cf54a23352cd4537ed64b191852bf6fbb2f9a374a6891455fc7 0" {
		t.Errorf("the consensus parameters and the time are %s", got)
	}
}

func TestABlockHasLimits(t *testing.T) {
	n, _, s := newScene(t)
	many := func(count int, item []byte) []byte { return bundled(slices.Repeat([][]byte{item}, count)...) }
	plain, signed := many(bundleItems, n.transfer()), many(bundleItems, n.Trade(n.maker, n.Create()).Encode())
	for name, c := range map[string]struct {
		bundles [][]byte
		want    int
	}{
		"items":             {append(slices.Repeat([][]byte{plain}, blockItems/bundleItems), bundled([]byte{1})), blockItems / bundleItems},
		"bundles":           {slices.Repeat([][]byte{{1}}, blockItems+1), blockItems},
		"ring signatures":   {[][]byte{signed, plain, signed, plain, bundled(n.Ledger.Accepted[2])}, 4},
		"within all limits": {[][]byte{signed, signed, plain, bundled()}, 4},
	} {
		proposed := must(s.PrepareProposal(t.Context(), &abci.RequestPrepareProposal{Txs: c.bundles})).Txs
		accepts := func(bundles [][]byte) bool {
			return must(s.ProcessProposal(t.Context(), &abci.RequestProcessProposal{Txs: bundles})).IsAccepted()
		}
		if len(proposed) != c.want || !accepts(proposed) || accepts(c.bundles) != (c.want == len(c.bundles)) {
			t.Errorf("%s: %d bundles are proposed, and all are accepted: %v", name, len(proposed), accepts(c.bundles))
		}
	}
	if items(many(bundleItems+1, nil)) != nil || items(bundled(make([]byte, bundleBytes))) != nil {
		t.Error("a bundle past its limits is read")
	}
	if len(items(many(bundleItems, make([]byte, tp.MaxPayload/bundleItems)))) != bundleItems || len(items(bundled(make([]byte, tp.MaxPayload)))) != 1 {
		t.Error("the largest bundles that the door makes are not read")
	}
}

func TestTheMempoolTakesOnlyUsefulBundles(t *testing.T) {
	n, c, s := newScene(t)
	poison := n.poison(c.Seats().Now.Roster)
	mixed := bundled(append(poison, n.transfer())...)
	for _, kind := range []abci.CheckTxType{abci.CheckTxType_New, abci.CheckTxType_Recheck} {
		if s.admits([]byte("no bundle"), kind) || s.admits(bundled(poison...), kind) || !s.admits(mixed, kind) {
			t.Errorf("%v: it is not just the bundle with a valid payload that passes", kind)
		}
	}
	if s.commit(mixed); s.admits(mixed, abci.CheckTxType_Recheck) {
		t.Error("a bundle stays after its payload has taken effect")
	}
}

func TestOnlyAnOldHeaderCallsForAnEmptyBlock(t *testing.T) {
	_, _, s := newScene(t)
	if s.door.review(s, time.Now()); !s.empty() || s.admits(codec.Encode(bundle{Nonce: 1}), abci.CheckTxType_New) {
		t.Fatal("a block is asked for while the header is fresh")
	}
	s.headerTime = time.Unix(0, 0)
	s.commit()
	s.door.review(s, time.Now())
	if s.door.review(s, time.Now()); len(s.pending) != 1 || s.admits(codec.Encode(bundle{Nonce: 1}), abci.CheckTxType_New) {
		t.Fatalf("there are %d requests for a block, or one for another height passes", len(s.pending))
	}
	if s.commit(); !s.empty() {
		t.Error("the request outlives a block")
	}
}

func TestHeightsAreServedOnlyOnceSealed(t *testing.T) {
	n, _, s := newScene(t)
	before := s.state.Tip().Tree.Root()
	s.commit(bundled(n.transfer()))
	if state := must(s.heads.State(t.Context(), 0)); state.Seal.Height != 2 || state.Tree.Root() != before {
		t.Errorf("header %d is served with a state that it does not hold", state.Seal.Height)
	}
	if _, err := s.heads.State(t.Context(), 3); !errors.Is(err, nodeserver.ErrNotYet) {
		t.Errorf("a later height gives %v", err)
	}
	s.commit()
	check(s.heads.Wait(t.Context(), 3))
	if must(s.heads.Newest()).Tree.Root() == before || must(s.heads.State(t.Context(), 2)).Tree.Root() != before {
		t.Error("the heights 2 and 3 do not have the states before and after the payload")
	}
	s.heads.seal = func(height uint64) (*chain.Seal, error) { return &chain.Seal{Height: height}, nil }
	if _, err := s.FinalizeBlock(t.Context(), &abci.RequestFinalizeBlock{Height: 4}); err == nil {
		t.Error("the node goes on from a state that the header does not hold")
	}
}

// FuzzApplication runs blocks of valid, hostile and damaged transactions. None
// may fail, the records must be those that the rules give one by one, and
// CometBFT must take each change of validators and seat whom the state names.
func FuzzApplication(f *testing.F) {
	n := newNetwork()
	c := chaintest.New(n.Network, 2)
	start, roster := n.Ledger.Clone(), c.Seats().Now.Roster
	added := n.change(roster, append(slices.Clone(roster.Validators), c.Validator())...)
	removed := n.change(added.Roster, added.Roster.Validators[1:]...)
	known := append([][]byte{
		added.Transaction(), removed.Transaction(), n.change(roster, roster.Validators[0]).Transaction(),
		n.Trade(n.maker, n.Create()).Encode(), n.Trade(nil, n.Transfer(n.asset)).Encode(), n.transfer(), n.transfer(),
		n.Govern(n.Revoke(n.maker)).Encode(),
	}, n.poison(roster)...)
	const endBlock, rawItem, rawBundle, damage = 0x80, 0x81, 0x82, 0x40
	f.Add([]byte{0, 2, 1, 5, 4, 6, endBlock, 1, 7, 3, endBlock, endBlock}, []byte("raw"))
	f.Add([]byte{rawItem, rawBundle, damage | 5, 8, 12, 17, 18, 20, 21, endBlock, 2}, bundled(known[5]))
	f.Fuzz(func(t *testing.T, script, raw []byte) {
		if len(script) > 64 {
			return
		}
		s, ledger := newStage(t, n, c.State), start.Clone()
		var seats []*types.Validator
		for _, v := range roster.Validators {
			seats = append(seats, types.NewValidator(ed25519.PubKey(v.Key[:]), 1))
		}
		set := types.NewValidatorSet(seats)
		var bundles [][]byte
		for _, step := range append(slices.Clone(script), endBlock) {
			switch {
			case step == rawItem:
				bundles = append(bundles, bundled(raw))
			case step == rawBundle:
				bundles = append(bundles, raw)
			case step < endBlock:
				item := slices.Clone(known[int(step&^damage)%len(known)])
				if step&damage != 0 && len(item) > 0 && len(raw) > 2 {
					item[(int(raw[0])<<8|int(raw[1]))%len(item)] ^= raw[2]
				}
				bundles = append(bundles, bundled(item))
			default:
				for _, b := range bundles {
					s.admits(b, abci.CheckTxType_New)
					for _, item := range items(b) {
						if p, err := tp.Parse(item); err == nil && p.Network == n.ID {
							_ = ledger.Submit(t.Context(), item) // a refusal changes nothing
						}
					}
				}
				signers := set.Copy() // of the next header
				response := s.commit(bundles...)
				if err := set.UpdateWithChangeSet(must(types.PB2TM.ValidatorUpdates(response.ValidatorUpdates))); err != nil || len(response.TxResults) != len(bundles) {
					t.Fatalf("CometBFT would halt: %v", err)
				}
				now := must(chain.Get[chain.Seats](s.state.Tip().Tree, chain.SeatsAddress())).Now.Roster.Validators
				if !slices.EqualFunc(now, signers.Validators, func(v chain.Validator, seat *types.Validator) bool { return bytes.Equal(v.Key[:], seat.PubKey.Bytes()) }) {
					t.Fatal("the state names other validators than those who sign it")
				}
				bundles = nil
			}
		}
		records := map[entries.Address][]byte{}
		for record, err := range s.state.Tip().Tree.List(merkle.Prefix(nil)) {
			if check(err); record.Address[0] != chain.Prefix {
				records[record.Address] = record.Value
			}
		}
		if !maps.EqualFunc(records, ledger.State, bytes.Equal) {
			t.Fatal("the records differ from those that the rules give")
		}
	})
}
