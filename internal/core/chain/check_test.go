package chain_test

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/chain"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/core/merkle"
	"github.com/spoqchain/spoq/internal/testrig/chaintest"
	"github.com/spoqchain/spoq/internal/testrig/fuzztest"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/tp"
)

func newChain(validators int) *chaintest.Chain {
	return chaintest.New(testnet.New(1, entries.Triptych), validators)
}

func newEra(c *chaintest.Chain) {
	c.Commit(c.Govern(&tp.Admins{Counter: c.Counter(), Council: c.Council(2, 3)}))
}

func proof(c *chaintest.Chain) []byte {
	return fuzztest.Must(c.State.Prove(math.MaxInt, fuzztest.Must(chain.Needs(c.ID, c.State))...))
}

func head(t *testing.T, c *chaintest.Chain) *chain.Head {
	t.Helper()
	h, err := chain.Check(c.ID, c.Seal(), fuzztest.Must(merkle.Parse(proof(c))))
	if err != nil {
		t.Fatal(err)
	}
	return h
}

func seat(c *chaintest.Chain, a *chain.Approved) {
	c.Forge(chain.Record(chain.SeatsAddress(), &chain.Seats{Now: *a}))
}

func forgeCharter(c *chaintest.Chain, address entries.Address, edit func(*entries.Charter)) {
	charter := testnet.Get[entries.Charter](c.Ledger, address)
	edit(charter)
	c.Forge(entries.Record{Address: address, Value: entries.Encode(charter)})
}

func wantError(t *testing.T, name string, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("%s: got %v, want %q", name, err, text)
	}
}

func TestEveryHonestStateFollowsEveryEarlierOne(t *testing.T) {
	c := newChain(4)
	var heads []*chain.Head
	for _, step := range []func(){
		func() {},
		func() { c.Commit(c.Govern(c.Admit(c.Outsider("Maker", entries.Producer)))) },
		func() { newEra(c) },
		func() { // the administrators leave in the block of their last roster
			change := c.Approved(c.Next(0, c.Validator())).Transaction()
			p := c.Govern(&tp.Admins{Counter: c.Counter(), Council: c.Council(1, 1)})
			c.Must(p)
			c.Block(change, p.Encode())
		},
		func() { c.Block() },
		func() { c.Reseat(c.Next(1)) },
		func() { c.Commit(c.Govern(c.Admit(c.Outsider("Other", entries.Producer)))) },
	} {
		step()
		h := head(t, c)
		if !h.Config.Equal(c.Config()) || h.Root != c.State.Root() || !h.Time.Equal(c.Time) {
			t.Fatalf("the head at %d is not the state's", c.Height)
		}
		for _, earlier := range heads {
			if err := h.Follows(earlier.Checkpoint); err != nil {
				t.Errorf("%d after %d: %v", c.Height, earlier.Checkpoint.Height, err)
			}
			if err := earlier.Follows(h.Checkpoint); !errors.Is(err, chain.ErrBehind) {
				t.Errorf("%d after %d: %v", earlier.Checkpoint.Height, c.Height, err)
			}
		}
		if err := errors.Join(h.Follows(h.Checkpoint), h.Follows(chain.Checkpoint{})); err != nil {
			t.Error(err)
		}
		heads = append(heads, h)
	}
	if last := heads[len(heads)-1].Checkpoint; last.Number != 2 || last.Era != 2 {
		t.Errorf("ended at roster %d and era %d", last.Number, last.Era)
	}
}

func TestMoreThanTwoThirdsMustSign(t *testing.T) {
	for validators, quorum := range map[int]int{1: 1, 2: 2, 3: 3, 4: 3, 6: 5, 7: 5} {
		c := newChain(validators)
		seal := c.Seal()
		clear(seal.Votes[quorum:])
		if _, err := chain.Check(c.ID, seal, c.State); err != nil {
			t.Errorf("%d of %d: %v", quorum, validators, err)
		}
		seal.Votes[0] = nil
		_, err := chain.Check(c.ID, seal, c.State)
		wantError(t, "one vote fewer", err, "validators signed")
	}
}

func TestCheckRefusesWhatTheNetworkDoesNotVouchFor(t *testing.T) {
	base := newChain(4)
	first := base.Fork()
	newEra(base)
	base.Commit(base.Govern(base.Admit(base.Outsider("Maker", entries.Producer))))
	roster := base.Seats().Now.Roster
	name := chain.Name(base.ID, roster.Chain)
	signed := func(edit func(*chain.Seal)) func(*chaintest.Chain) *chain.Seal {
		return func(c *chaintest.Chain) *chain.Seal {
			s := c.Seal()
			edit(s)
			c.Vote(s, name, roster.Validators)
			return s
		}
	}
	edited := func(edit func(*chain.Seal)) func(*chaintest.Chain) *chain.Seal {
		return func(c *chaintest.Chain) *chain.Seal { s := c.Seal(); edit(s); return s }
	}
	forged := func(forge func(*chaintest.Chain)) func(*chaintest.Chain) *chain.Seal {
		return func(c *chaintest.Chain) *chain.Seal { forge(c); return c.Seal() }
	}
	const badVote, malformed, unapproved, badConfig = "did not give", "malformed", "lack the approval", "did not approve its configuration"
	for what, test := range map[string]struct {
		seal func(*chaintest.Chain) *chain.Seal
		want string
	}{
		"another state":      {func(*chaintest.Chain) *chain.Seal { return first.Seal() }, "not those that the header"},
		"a later height":     {edited(func(s *chain.Seal) { s.Height++ }), badVote},
		"a later time":       {edited(func(s *chain.Seal) { s.Time.Seconds++ }), badVote},
		"another round":      {edited(func(s *chain.Seal) { s.Round++ }), badVote},
		"one vote twice":     {edited(func(s *chain.Seal) { s.Votes[1] = s.Votes[0] }), badVote},
		"a surplus vote":     {edited(func(s *chain.Seal) { s.Votes = append(s.Votes, nil) }), malformed},
		"height 0":           {signed(func(s *chain.Seal) { s.Height = 0 }), malformed},
		"a negative height":  {signed(func(s *chain.Seal) { s.Height = 1 << 63 }), malformed},
		"a negative round":   {signed(func(s *chain.Seal) { s.Round = 1 << 31 }), malformed},
		"a time of no year":  {signed(func(s *chain.Seal) { s.Time.Seconds = math.MaxInt64 }), malformed},
		"a time before 1 AD": {signed(func(s *chain.Seal) { s.Time.Seconds = math.MinInt64 }), malformed},
		"too many nanos":     {signed(func(s *chain.Seal) { s.Time.Nanos = 1e9 }), malformed},
		"the validators' other chain": {func(c *chaintest.Chain) *chain.Seal {
			return c.SealAs(chain.Name(c.ID, entries.Hash{1}), roster.Validators)
		}, badVote},
		"strangers' votes": {func(c *chaintest.Chain) *chain.Seal {
			return c.SealAs(name, []chain.Validator{c.Validator(), c.Validator(), c.Validator(), c.Validator()})
		}, badVote},
		"a roster without approvals": {forged(func(c *chaintest.Chain) { seat(c, &chain.Approved{Roster: c.Next(4, c.Validator())}) }), unapproved},
		"a roster one approval short": {forged(func(c *chaintest.Chain) {
			a := c.Approved(c.Next(1))
			a.Approvals = a.Approvals[:1]
			seat(c, a)
		}), unapproved},
		"a roster moved to another chain": {forged(func(c *chaintest.Chain) { a := c.Seats().Now; a.Roster.Chain[0]++; seat(c, &a) }), unapproved},
		"a roster of another era's":       {forged(func(c *chaintest.Chain) { seat(c, first.Approved(c.Next(1))) }), unapproved},
		"a roster of no era":              {forged(func(c *chaintest.Chain) { r := c.Next(1); r.Era++; seat(c, c.Approved(r)) }), "never had"},
		"an empty roster":                 {forged(func(c *chaintest.Chain) { seat(c, c.Approved(c.Next(4))) }), "1 to 128"},
		"another genesis": {forged(func(c *chaintest.Chain) {
			c.Forge(entries.Record{Address: c.ID.Genesis(), Value: entries.Encode(new(c.Genesis(c.Scheme)))})
		}), "does not hold the network"},
		"a forged era": {forged(func(c *chaintest.Chain) {
			forgeCharter(c, c.ID.Era(1), func(ch *entries.Charter) { ch.Config.Quota++ })
		}), badConfig},
		"a forged charter": {forged(func(c *chaintest.Chain) {
			forgeCharter(c, c.ID.Charter(), func(ch *entries.Charter) { ch.Config.Quota++ })
		}), badConfig},
		"an era's charter under another number": {forged(func(c *chaintest.Chain) {
			other := first.Fork()
			other.Must(other.Govern(other.Admit(other.Outsider("Maker", entries.Producer))))
			c.Forge(entries.Record{Address: c.ID.Era(1), Value: other.Ledger.State[c.ID.Charter()]})
		}), badConfig},
		"an era that began under another number": {forged(func(c *chaintest.Chain) {
			other := first.Fork()
			other.Must(other.Govern(other.Admit(other.Outsider("Maker", entries.Producer))))
			c.Forge(entries.Record{Address: c.ID.Era(1), Value: other.Ledger.State[c.ID.Charter()]},
				entries.Record{Address: c.ID.Charter(), Value: c.Ledger.State[c.ID.Era(1)]})
		}), badConfig},
		"an era skipped by the former administrators": {forged(func(c *chaintest.Chain) {
			forgeCharter(c, c.ID.Era(1), func(ch *entries.Charter) { ch.Approvals = nil })
			c.Forge(entries.Record{Address: c.ID.Charter(), Value: c.Ledger.State[c.ID.Era(1)]})
		}), badConfig},
		"a vote at no time": {edited(func(s *chain.Seal) {
			header := s.HeaderHash(name, roster.Validators)
			s.Votes[0] = base.VoteAt(s, name, header, roster.Validators[0], chain.Time{Nanos: 1e9})
		}), badVote},
		"a missing era": {forged(func(c *chaintest.Chain) {
			forgeCharter(c, c.ID.Charter(), func(ch *entries.Charter) { ch.Config.Era = math.MaxUint64 })
		}), "lacks a record"},
	} {
		c := base.Fork()
		seal := test.seal(c)
		_, err := chain.Check(c.ID, seal, c.State)
		wantError(t, what, err, test.want)
	}
	_, err := chain.Check(entries.NetworkID{1}, base.Seal(), base.State)
	wantError(t, "another network", err, "does not hold the network")

	if _, err := chain.Needs(entries.NetworkID{1}, base.State); !errors.Is(err, chain.ErrUnset) {
		t.Errorf("the needs of another network: %v", err)
	}
	needs := fuzztest.Must(chain.Needs(base.ID, base.State))
	for i := range needs {
		part := fuzztest.Must(merkle.Parse(fuzztest.Must(base.State.Prove(math.MaxInt, slices.Delete(slices.Clone(needs), i, i+1)...))))
		if _, err := chain.Check(base.ID, base.Seal(), part); !errors.Is(err, merkle.ErrPruned) {
			t.Errorf("without record %d: %v", i, err)
		}
	}
}

func TestThoseSeenToLeaveFoolNobody(t *testing.T) {
	c := newChain(4)
	founders := c.Fork()
	c.Reseat(c.Next(1))
	reseated := c.Fork()
	newEra(c)
	seen := head(t, c).Checkpoint

	const validators, administrators = "validators who have been replaced", "administrators who have been replaced"
	for what, test := range map[string]struct {
		from  *chaintest.Chain
		forge func(*chaintest.Chain)
		want  string
	}{
		"the former validators":           {c, func(f *chaintest.Chain) { seat(f, &founders.Founding.Approved) }, validators},
		"a rival of the present roster":   {c, func(f *chaintest.Chain) { seat(f, founders.Approved(founders.Next(4, f.Validator()))) }, validators},
		"a state without the new era":     {reseated, func(*chaintest.Chain) {}, administrators},
		"a rival of the new era":          {reseated, newEra, administrators},
		"a roster by the former ones":     {c, func(f *chaintest.Chain) { seat(f, reseated.Approved(reseated.Next(3, f.Validator()))) }, administrators},
		"a second chain of the network's": {c, func(f *chaintest.Chain) { *f = *chaintest.New(f.Network, 4) }, "another chain"},
	} {
		f := test.from.Fork()
		test.forge(f)
		f.Height = seen.Height + 100
		// Each passes at first contact, which is what a checkpoint is for.
		wantError(t, what, head(t, f).Follows(seen), test.want)
	}
}

func TestOnlyAMarkedChangeAndAValidFoundingPass(t *testing.T) {
	c := newChain(2)
	if _, err := chain.ParseChange(append([]byte{0}, c.Approved(c.Next(1)).Transaction()[1:]...)); err == nil {
		t.Error("parsed a change without its mark")
	}
	wantError(t, "no validators", chain.NewFounding(c.ID, c.Seed(), entries.Hash{}, 0, nil).Fits(c.ID, entries.Hash{}, 0), "1 to 128")
}

func TestOldTruthIsRefused(t *testing.T) {
	h := head(t, newChain(1))
	if err := errors.Join(h.Fresh(h.Time.Add(time.Hour), time.Hour), h.Fresh(h.Time.Add(-chain.DefaultMaxAge), time.Second)); err != nil {
		t.Error(err)
	}
	if err := h.Fresh(h.Time.Add(time.Hour+1), time.Hour); !errors.Is(err, chain.ErrStale) {
		t.Errorf("past the bound: %v", err)
	}
	wantError(t, "a slow clock", h.Fresh(h.Time.Add(-chain.DefaultMaxAge-1), time.Hour), "clock")
}

func TestCheckpointSurvivesCopying(t *testing.T) {
	c := newChain(2)
	newEra(c)
	c.Reseat(c.Next(1))
	c.Reseat(c.Next(0, c.Validator()))
	want := head(t, c).Checkpoint
	text := want.String()
	if got, err := chain.ParseCheckpoint(`"` + strings.ToUpper(text[:40]) + "\r\n" + text[40:] + `",`); err != nil || got != want {
		t.Errorf("got %v, %v", got, err)
	}
	if _, err := chain.ParseCheckpoint(text[:len(text)-2]); !errors.Is(err, codec.ErrMistyped) {
		t.Errorf("cut short: %v", err)
	}
}

// FuzzCheck holds that no seal and proof pass for anything but the state that
// the validators signed, and that no input to this package's parsers panics.
func FuzzCheck(f *testing.F) {
	c := newChain(4)
	newEra(c)
	c.Reseat(c.Next(1))
	want := fuzztest.Must(chain.Check(c.ID, c.Seal(), c.State))
	f.Add(codec.Encode(c.Seal()), proof(c))
	f.Add(c.Approved(c.Next(1)).Transaction(), []byte(want.Checkpoint.String()))
	f.Fuzz(func(t *testing.T, a, b []byte) {
		if next, err := chain.ParseChange(a); !fuzztest.Refused(t, err) {
			if !fuzztest.Refused(t, want.Seats.Allows(c.ID, &want.Config, next)) && next.Roster.Message(c.ID) != new(c.Next(1)).Message(c.ID) {
				t.Fatal("allowed a change that nobody approved")
			}
		}
		if seen, err := chain.ParseCheckpoint(string(b)); !fuzztest.Refused(t, err) {
			fuzztest.Refused(t, want.Follows(seen))
		}
		seal, err := codec.Decode[chain.Seal](a)
		if fuzztest.Refused(t, err) {
			return
		}
		state, err := merkle.Parse(b)
		if fuzztest.Refused(t, err) {
			return
		}
		if got, err := chain.Check(c.ID, seal, state); !fuzztest.Refused(t, err) &&
			(got.Checkpoint != want.Checkpoint || got.Root != want.Root || !got.Time.Equal(want.Time)) {
			t.Fatalf("passed %+v", got)
		}
		seal.Root = state.Root() // so that the records are read
		if got, err := chain.Check(c.ID, seal, state); !fuzztest.Refused(t, err) && got.Root != want.Root {
			t.Fatal("passed a root that nobody signed")
		}
	})
}
