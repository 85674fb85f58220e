package fuzz

import (
	"bytes"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
	"testing/cryptotest"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/core/codec"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/origin"
	"github.com/spoqchain/spoq/tp"
)

var (
	seeds = flag.Uint64("seeds", 2, "how many simulations to run")
	turns = flag.Int("turns", 2500, "the length of each simulation; every second one uses LSAG, and is a tenth as long")
)

// A simulation is a network of honest and cheating actors beside the model that
// says what must become of them. It panics where the two differ.
type simulation struct {
	*testnet.Network
	model     *model
	neighbour entries.NetworkID
	node      *node // if one is attached

	// What the actors remember.
	goods    []*good
	everyone []*testnet.Member // past, present and refused
	usedKeys []entries.PublicKey
	attempts []attempt
	known    pool
	writings map[entries.Hash]writing

	tally map[string]int
}

// A good is a label that someone made, with the truth about it.
type good struct {
	*testnet.Node
	label  entries.Label
	author *testnet.Member
	part   *part
	forged bool
}

type part struct {
	*good
	salt entries.Key
}

func newSimulation(seed uint64) *simulation {
	n := testnet.New(seed, choose(testnet.Schemes, uint8(seed)))
	s := &simulation{Network: n, neighbour: n.Neighbour(n.Scheme).ID, known: pool{}, writings: map[entries.Hash]writing{}, tally: map[string]int{}}
	s.model = &model{
		network: n.ID, quota: n.Config().Quota, members: map[string]*testnet.Member{}, requests: map[string]*testnet.Member{},
		reserved: map[[32]byte]bool{}, spent: map[slot]bool{}, assets: map[entries.Address]asset{},
	}
	s.model.seat(n.Config().Council)
	s.usedKeys = slices.Clone(s.model.council.Admins)
	s.everyone = []*testnet.Member{n.Outsider("Outsider", bothRoles)}
	for i := range uint8(4) {
		s.submit(s.sign(turn{}, nil, s.membership(turn{a: i, b: 0x7f})))
	}
	s.play(turn{conduct: 31, b: 1})
	return s
}

func (s *simulation) fork() *simulation {
	f := *s
	f.Network, f.model, f.known, f.tally = s.Fork(), s.model.clone(), pool{}, map[string]int{}
	f.Rand, f.writings = rand.New(rand.NewPCG(2, 2)), maps.Clone(s.writings)
	f.goods, f.everyone, f.usedKeys, f.attempts = slices.Clip(s.goods), slices.Clip(s.everyone), slices.Clip(s.usedKeys), slices.Clip(s.attempts)
	for kind, values := range s.known {
		f.known[kind] = slices.Clip(values)
	}
	return &f
}

func (s *simulation) require(holds bool, format string, args ...any) {
	if !holds {
		panic(fmt.Sprintf("after %d payloads: ", len(s.Ledger.Accepted)) + fmt.Sprintf(format, args...))
	}
}

// submit reports whether the ledger took an attempt, as the model says it must.
// testnet's ledger itself checks that a refusal writes nothing.
func (s *simulation) submit(a attempt) bool {
	next, err := s.model.after(a), s.Submit(a.Payload)
	if (err == nil) != (next != nil) {
		s.require(false, "the ledger says %v, and the model disagrees, for %x", err, a.Encode())
	}
	if s.node != nil && testnet.Code(err) != tp.CodeNewer { // that one stops a node
		s.node.offer(a.Encode(), err)
	}
	if err != nil {
		s.require(testnet.Code(err) != "" && testnet.Code(err) != tp.CodeCorrupt, "%v", err)
		s.tally["refused "+string(testnet.Code(err))]++
		return false
	}
	s.model = next
	for _, call := range a.Calls {
		s.tally[fmt.Sprintf("accepted %T", call)]++
	}
	return true
}

func (s *simulation) run(seed uint64, turns int) {
	draw, b := rand.NewChaCha8([32]byte{byte(seed), byte(seed >> 8)}), make([]byte, turnSize)
	for i := range turns {
		must(draw.Read(b))
		// The switch comes after an eighth of the turns, unless an actor was quicker.
		if t := readTurn(b); i == turns/8 {
			s.submit(s.sign(t, nil, &tp.Upgrade{}))
		} else {
			s.play(t)
		}
		s.checkGood(recent(s.goods, b[2]))
		if i%500 == 499 || i == turns-1 {
			s.checkLedger()
			if s.node != nil {
				s.node.checkState()
			}
			for _, g := range s.goods {
				s.checkGood(g)
			}
		}
	}
}

// checkLedger compares the records with the model, and finds exactly one holder
// for the position of every product and on both sides of every cut.
func (s *simulation) checkLedger() {
	m, config := s.model, s.Config()
	s.require(config.Counter == m.counter && config.Epoch == m.epoch && config.Quota == m.quota &&
		bytes.Equal(codec.Encode(config.Council), codec.Encode(m.council)), "the configuration is %+v", config)
	for _, role := range []entries.Role{entries.Producer, entries.Intermediary} {
		ring, members := s.Ring(role), m.with(role)
		s.require(len(ring) == len(members) && !slices.ContainsFunc(members, func(m *testnet.Member) bool {
			return !slices.Contains(ring, s.RingKey(m))
		}), "the ring of %v is not its members", role)
	}

	holdings, count := map[entries.Address]map[entries.Address]*entries.Holdings{}, 0
	for address := range s.Ledger.State {
		if !address.IsAsset() {
			continue
		}
		got, want := s.Asset(address), m.assets[address]
		s.require(got.Root == want.root && got.Owner == want.owner && got.Kind.IsProduct() == want.product &&
			got.Stolen == want.stolen && got.Retired == want.retired && (got.BuiltInto == nil) == (want.builtInto == nil) &&
			got.Seq == want.seq && got.Events == want.events && got.Gone == want.gone && got.Children == want.children,
			"the asset %v is %+v, want %+v", address, got, want)
		if count++; want.product || want.container {
			continue
		}
		if holdings[got.Root] == nil {
			holdings[got.Root] = map[entries.Address]*entries.Holdings{}
		}
		holdings[got.Root][address] = testnet.Get[entries.Holdings](s.Ledger, address.Holdings())
	}
	s.require(count == len(m.assets), "%d assets, want %d", count, len(m.assets))
	s.checkPacking()

	positions := map[entries.Address][]entries.Position{}
	for _, g := range s.goods {
		positions[g.label.Root] = append(positions[g.label.Root], g.label.Position)
	}
	for root, batches := range holdings {
		for _, p := range append(m.edges(root), positions[root]...) {
			var holders []entries.Address
			for address, h := range batches {
				if h.Holds(p) {
					holders = append(holders, address)
				}
			}
			s.require(slices.Equal(holders, []entries.Address{m.batchOf(root, p)}), "position %d is in the batches %v", p, holders)
		}
	}
}

// truth returns whether a good is authentic, and if so its flags.
func (m *model) truth(g *good) (flags map[origin.Flag]bool, authentic bool) {
	root, anchor := m.assets[g.label.Root], g.Root().Ref
	signed := func(p *testnet.Member) bool { return p.Name == g.author.Name && p.Signing == g.author.Signing }
	if g.forged || !slices.ContainsFunc(root.producers, signed) ||
		root.anchor.Hash != anchor.Hash || root.anchor.Locator != anchor.Locator || root.product != (g.Parent == nil) {
		return nil, false
	}
	flags = map[origin.Flag]bool{}
	if p := g.part; p != nil {
		mark := m.assets[m.holder(p.label.Root, p.label.Position)].builtInto
		if flags, authentic = m.truth(p.good); !authentic || mark == nil || *mark != entries.PartMark(p.salt, g.label.Root, g.label.Position) {
			return nil, false
		}
	}
	around := m.around(m.holder(g.label.Root, g.label.Position))
	for flag, set := range map[origin.Flag]bool{
		origin.Stolen:  slices.ContainsFunc(around, func(a entries.Address) bool { return m.assets[a].stolen }),
		origin.Retired: m.assets[around[0]].retired, origin.IssuerRevoked: m.members[g.author.Name] == nil, origin.Recalled: m.isRecalled(g),
	} {
		if set {
			flags[flag] = true
		}
	}
	return flags, true
}

func (m *model) isRecalled(g *good) bool {
	return slices.ContainsFunc(m.assets[g.label.Root].recalls, func(r entries.Ranges) bool { return r.Contains(g.label.Position) })
}

// checkGood holds that no counterfeit verifies, and that no honest product fails.
func (s *simulation) checkGood(g *good) {
	report := s.Verify(g.label, origin.Options{})
	s.tally["verdict "+string(report.Verdict)]++
	flags, authentic := s.model.truth(g)
	if !authentic {
		s.require(report.Verdict == origin.Failed || report.Verdict == origin.Unknown, "the counterfeit %q is %s", g.Name, report.Verdict)
		return
	}
	want := origin.Verified
	if len(flags) > 0 {
		want = origin.Flagged
	}
	s.require(report.Verdict == want && slices.Equal(slices.Sorted(slices.Values(report.Flags)), slices.Sorted(maps.Keys(flags))),
		"%q is %s with %v, want %s with %v: %s", g.Name, report.Verdict, report.Flags, want, flags, report.Reason)
	s.require(report.Producer == g.author.Name && report.Product.Name == g.Name &&
		report.Trail[len(report.Trail)-1].Asset == s.model.holder(g.label.Root, g.label.Position), "%q has the report %+v", g.Name, report)
	s.checkContainers(g, report)
	s.checkNotices(g, report)
}

func TestSimulation(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	tally := map[string]int{}
	for seed := range *seeds {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			cryptotest.SetGlobalRandom(t, seed)
			s := newSimulation(seed)
			s.attachNode(seed)
			s.run(seed, *turns/choose([]int{1, 10}, uint8(seed)))
			for what, n := range s.tally {
				tally[what] += n
			}
			// One replay verifies ring signatures in batches, the other one by one.
			batched := must(tp.Replay(func(yield func(*tp.Payload) bool) {
				for _, raw := range s.Ledger.Accepted {
					if !yield(must(tp.Parse(raw))) {
						return
					}
				}
			}))
			single := testnet.NewLedger()
			for _, raw := range s.Ledger.Accepted {
				check(single.Submit(t.Context(), raw))
			}
			if !maps.EqualFunc(batched, s.Ledger.State, bytes.Equal) || !maps.EqualFunc(single.State, s.Ledger.State, bytes.Equal) {
				t.Error("a replay gives other bytes")
			}
		})
	}
	for _, what := range slices.Sorted(maps.Keys(tally)) {
		t.Logf("%7d %s", tally[what], what)
	}
	// Every call, every refusal but corrupt and limit, every verdict, every fate of a notice,
	// every cheat with a container, and every change of validators.
	if want := 19 + 25 + 4 + 4 + len(containerCheats) + len(misconducts) + 2; len(tally) < want && !t.Failed() {
		t.Errorf("the actors met %d kinds of outcome, want %d", len(tally), want)
	}
}

func TestSimulationFollowsFromItsSeed(t *testing.T) {
	var runs [2][][]byte
	for i := range runs {
		cryptotest.SetGlobalRandom(t, 1)
		s := newSimulation(0)
		s.run(0, 100)
		runs[i] = s.Ledger.Accepted
	}
	if !slices.EqualFunc(runs[0], runs[1], bytes.Equal) {
		t.Error("two runs differ")
	}
}

// FuzzCalls searches for a few turns after which the ledger or a verdict
// differs from the model. Calls are changed first and signed afterwards.
func FuzzCalls(f *testing.F) {
	for action := range byte(len(actions)) {
		f.Add([]byte{action, 31, 1, 2, 0, 0, 0})
		f.Add([]byte{action, 0, 3, 1, action, 1, 1, 6, action, 2, 3, 1, 2, 3})
	}
	start := fixture(func() *simulation {
		s := newSimulation(0)
		s.run(0, 30)
		return s
	})
	f.Fuzz(func(t *testing.T, script []byte) {
		s := start(t).fork()
		before := len(s.Ledger.Accepted)
		for b := range slices.Chunk(script[:min(len(script)/turnSize, 4)*turnSize], turnSize) {
			s.play(readTurn(b))
			s.checkGood(recent(s.goods, b[2]))
		}
		if len(s.Ledger.Accepted) > before {
			s.checkLedger()
			s.checkGood(recent(s.goods, 0))
		}
	})
}
